"""The commands that run many solves."""

import re
import sys
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any

import click

from selmaint_mp.cli import arguments
from selmaint_mp.cli.outputs import Outputs, outputs
from selmaint_mp.errors import InputError
from selmaint_mp.untyped import Json

if TYPE_CHECKING:
    from selmaint_mp.results import Study

_seed = click.option("--seed", type=int, metavar="N", help="For the heuristics. [0]")
_seeds = click.option(
    "--seeds", type=int, default=1, metavar="N", help="Runs of each heuristic. [1]"
)
_iterations = click.option("--iterations", type=int, metavar="N", help="For de, ga and tabu.")
_model = click.option(
    "--model", metavar="FILE.py:FUNCTION", help="Work on the edited model that this builds."
)
_by = click.option(
    "--by", multiple=True, metavar="KEY,KEY", help="Group by problem, family, components and so on."
)
_FOR_EACH_INSTANCE = ("methods", "rank_tests")  # the tables that a grouped one takes the place of


def _deliver_runs(study: "Study", by: tuple[str, ...], out: Outputs, kind: str) -> None:
    """Show and save a comparison. With `by`, its grouped table comes first."""
    from selmaint_mp.cli import display

    if keys := arguments.words(by):
        try:
            summary = study.summary(keys)
        except InputError:  # the runs are worth having without it
            out.deliver(study, display.show_study, study, kind=kind)
            raise
        tables = {k: rows for k, rows in study.tables.items() if k not in _FOR_EACH_INSTANCE}
        study = replace(
            study,
            tables=summary.tables | tables,
            notes=list(dict.fromkeys(summary.notes + study.notes)),
            settings=study.settings | summary.settings,
        )
    out.deliver(study, display.show_study, study, kind=kind)


def _finish(study: "Study") -> None:
    sys.exit(0 if any(result.plan is not None for result in study.results) else 1)


@click.command(
    epilog="""\b
Examples:
  selmaint compare pandey-two-modes
  selmaint compare garg-2 --methods de,ga,ga/paper,tabu --seeds 20 --plot runs.png
  selmaint compare garg-2 --methods de/paper --grid mutation=0.3,0.6 --evaluations 5000
  selmaint compare garg-2 --entrant long=tabu,tenure=9 --entrant short=tabu,tenure=2
  selmaint compare plant.json --methods ga --starts cold,relaxation,exact --time-limit 5
  selmaint compare garg-1 garg-2 --formulations patterns,outer,minlp
  selmaint compare plant.json --methods tabu,mine.py:annealing --time-limit 5
  selmaint compare "library/mission-plain-*" --evaluations 20000 --by family,components"""
)
@arguments.instance
@click.argument("more", nargs=-1, metavar="[INSTANCE]...")
@click.option(
    "--methods", "--method", multiple=True, metavar="M,M", help="[auto and the heuristics]"
)
@click.option(
    "--entrant",
    multiple=True,
    metavar="LABEL=M,KEY=VALUE",
    help="A method with parameters or options of its own.",
)
@click.option("--grid", multiple=True, metavar="KEY=A,B,C", help="Enter once for each value.")
@click.option(
    "--starts",
    multiple=True,
    metavar="S,S",
    help="Enter each search once from each: cold, relaxation, exact, exact:SECONDS or a file.",
)
@click.option(
    "--formulations", "--formulation", multiple=True, metavar="F,F", help="Measure whole models."
)
@_model
@click.option("--dominance/--no-dominance", default=None, help="Drop dominated patterns. [on]")
@_seeds
@_seed
@click.option("--target", type=float, default=1e-6, metavar="G", help="The gap of a hit. [1e-6]")
@arguments.time_limit
@arguments.evaluations
@arguments.parameters
@_iterations
@click.option("--population", type=int, metavar="N", help="For de and ga.")
@_by
@outputs("convergence", "boxes", "profiles")
def compare(
    source: arguments.Source,
    more: tuple[str, ...],
    methods: tuple[str, ...],
    entrant: tuple[str, ...],
    grid: tuple[str, ...],
    starts: tuple[str, ...],
    formulations: tuple[str, ...],
    seed: int | None,
    by: tuple[str, ...],
    out: Outputs,
    **options: Any,
) -> None:
    """Run several methods on each INSTANCE, and show each one's gap to the optimum.

    An INSTANCE may be a pattern in quotes, such as "library/mission-plain-*".
    """
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.compare import compare
    from selmaint_mp.io.instances import matching

    names = [name for pattern in (source.instance, *more) for name in matching(pattern)]
    alone = names == [source.instance]
    if len(set(names)) < len(names):
        raise InputError("INSTANCE: one is there twice")
    with display.progress("comparing") as update:
        family = {name: replace(source, instance=name).load() for name in names}
        study = compare(
            family[source.instance] if alone else family,
            [*(arguments.words(methods) or ()), *map(_entrant, entrant)],
            grid=_axes(grid, "--grid"),
            starts=arguments.words(starts),
            formulations=arguments.words(formulations) or (),
            seed=seed or 0,
            progress=update,
            **options,
        )
    _deliver_runs(study, by, out, "profiles" if len(names) > 1 else "convergence")
    _finish(study)


def _entrant(text: str) -> dict[str, object]:
    """Return the entrant that LABEL=METHOD,KEY=VALUE,... stands for."""
    from selmaint_mp.experiments.entrants import SHARED, Entrant

    head, *settings = re.split(r",\s*(?=\w+=)", text)  # a value may hold commas of its own
    label, _, method = head.rpartition("=")
    given, named = arguments.values(settings, "--entrant"), Entrant.of(method)
    options = {key: given.pop(key) for key in SHARED if key in given and named.has_option(key)}
    return {"method": method, **options, "parameters": given or None} | (
        {"label": label} if label else {}
    )


def _axes(items: tuple[str, ...], flag: str) -> dict[str, list[Json]]:
    texts = arguments.pairs(items, flag)
    if len(texts) < len(items):
        raise InputError(f"{flag}: names the same field twice")
    return {key: _values(f"{flag} {key}", text) for key, text in texts.items()}


def _values(what: str, text: str) -> list[Json]:
    """Return the values in a list with commas, or in a range FIRST:LAST:STEP."""
    if text.count(":") != 2:
        return [arguments.value_of(word.strip()) for word in text.split(",")]
    try:
        first, last, step = map(Decimal, text.split(":"))
        count = int((last - first) / step) + 1
    except (InvalidOperation, ArithmeticError, ValueError):
        count = 0
    if not 1 <= count <= 10_000:
        raise InputError(f"{what}: {text!r} is not FIRST:LAST:STEP with 1 to 10,000 values")
    return [arguments.value_of(str(first + k * step)) for k in range(count)]


@click.command(
    epilog="""\b
Examples:
  selmaint sweep pandey-two-modes --vary limits.cost=50:400:50 --vary limits.time=3,5,7,9
  selmaint sweep pandey-horizon --vary missions=3:8:1 --plot missions.png
  selmaint sweep pandey-imperfect --scale age=0.5:2:0.25"""
)
@arguments.instance
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=A,B,C",
    help="Or KEY=FIRST:LAST:STEP. One or two fields in all.",
)
@click.option(
    "--scale", multiple=True, metavar="FIELD=A,B,C", help="Multiply a field of every component."
)
@click.option("--method", default="auto", metavar="M", help="[auto]")
@_model
@_seed
@arguments.time_limit
@arguments.evaluations
@arguments.parameters
@_iterations
@outputs("sensitivity")
def sweep(
    source: arguments.Source,
    vary: tuple[str, ...],
    scale: tuple[str, ...],
    out: Outputs,
    **options: Any,
) -> None:
    """Solve INSTANCE for each value of one or two of its fields."""
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.sweep import sweep

    fields, factors = _axes(vary, "--vary"), _axes(scale, "--scale")
    with display.progress("sweeping") as update:
        study = sweep(source.load(), fields, scale=factors, progress=update, **options)
    out.deliver(study, display.show_study, study, kind="sensitivity")
    _finish(study)


@click.command(epilog="\b\nExample:\n  selmaint alternatives pandey-two-modes --count 10")
@arguments.instance
@click.option("--count", type=int, default=5, metavar="N", help="How many plans. [5]")
@click.option("--formulation", metavar="F", help="Of the model that takes the cuts.")
@_model
@click.option("--time-limit", type=float, metavar="SECONDS", help="For all plans together. [300]")
@outputs()
def alternatives(source: arguments.Source, out: Outputs, **options: Any) -> None:
    """List the best plans of INSTANCE in order, and how each differs from the best."""
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.alternatives import alternatives

    with display.progress("solving") as update:
        study = alternatives(source.load(), progress=update, **options)
    out.deliver(study, display.show_study)
    _finish(study)


@click.command(
    epilog="""\b
Examples:
  selmaint pareto pandey-imperfect --set limits.cost=null --plot front.png
  selmaint pareto garg-2 --against time --methods ga/paper,priority
  selmaint pareto pandey-two-modes --against cost,time --plot front.pdf
  selmaint pareto molaei-insurance --points 12"""
)
@arguments.instance
@click.option("--against", multiple=True, metavar="NAME,NAME", help="One or more resources. [cost]")
@click.option(
    "--methods",
    "--method",
    multiple=True,
    metavar="M,M",
    help="Heuristics to score by hypervolume.",
)
@_model
@click.option("--points", type=int, metavar="N", help="Stop at this many, spread evenly. [all]")
@_seeds
@_seed
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each front. [300]")
@arguments.evaluations
@arguments.parameters
@outputs("pareto", "pareto_3d")
def pareto(
    source: arguments.Source,
    against: tuple[str, ...],
    methods: tuple[str, ...],
    seed: int | None,
    out: Outputs,
    **options: Any,
) -> None:
    """Trace the exact front of reliability against cost, time or several resources."""
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.pareto import pareto

    with display.progress("tracing") as update:
        problem, rivals = source.load(), arguments.words(methods) or ()
        whole = set(against) <= set(problem.traded)  # a resource's name may hold a comma
        names = (against if whole else arguments.words(against)) or None
        study = pareto(problem, names, rivals, seed=seed or 0, progress=update, **options)
    out.deliver(study, display.show_study, study, kind="pareto")
    _finish(study)


@click.command(
    epilog="""\b
Examples:
  selmaint campaign study.toml --workers 4 --output summary.tex
  selmaint campaign study.toml --certify --by family,components
  selmaint campaign study.toml --scheduler tcp://127.0.0.1:8786"""
)
@click.argument("file")
@click.option("--workers", type=int, metavar="N", help="Local processes. [one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster instead.")
@click.option("--retry", is_flag=True, help="Do the runs that failed again.")
@click.option("--certify", is_flag=True, help="Store certificates and tables, for verify.")
@click.option("--proof-time-limit", type=float, metavar="SECONDS", help="For each proof. [120]")
@_by
@outputs("profiles", "convergence", "boxes")
def campaign(file: str, by: tuple[str, ...], out: Outputs, **options: Any) -> None:
    """Run the instances, methods and seeds of a TOML file. Run it again to resume."""
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.campaign import campaign

    with display.progress("running") as update:
        study = campaign(file, progress=update, **options)
    _deliver_runs(study, by, out, "profiles")
    _finish(study) if study.settings["complete"] and study.settings["sound"] else sys.exit(1)


@click.command(
    epilog="\b\nExample:\n  selmaint insurance molaei-insurance --set objective=min_cost"
)
@arguments.instance
@arguments.time_limit
@outputs()
def insurance(source: arguments.Source, time_limit: float | None, out: Outputs) -> None:
    """Show what it costs to plan a robust INSTANCE while ignoring its insurance."""
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.insurance import ignoring_insurance

    with display.progress("solving"):
        study = ignoring_insurance(source.load(), time_limit=time_limit)
    out.deliver(study, display.show_study)
    _finish(study)


@click.command(epilog="\b\nExample:\n  selmaint uncertainty made-up-pumping-station")
@arguments.instance
@arguments.time_limit
@outputs()
def uncertainty(source: arguments.Source, time_limit: float | None, out: Outputs) -> None:
    """Show what it costs to plan an uncertain INSTANCE for its mean values."""
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.uncertainty import ignoring_uncertainty

    with display.progress("solving"):
        study = ignoring_uncertainty(source.load(), time_limit=time_limit)
    out.deliver(study, display.show_study)
    _finish(study)


@click.command(
    epilog="""\b
Examples:
  selmaint library "mission-plain-*"
  selmaint compare "library/mission-plain-100-*" --methods ga,tabu --evaluations 20000"""
)
@click.argument("patterns", nargs=-1, metavar="[PATTERN]...")
@outputs()
def library(patterns: tuple[str, ...], out: Outputs) -> None:
    """List the benchmark instances, with their best known plans' objectives and bounds."""
    from selmaint_mp.cli import display
    from selmaint_mp.experiments.library import library

    out.deliver(library(*patterns), display.show_study)


COMMANDS = (compare, sweep, alternatives, pareto, campaign, library, insurance, uncertainty)

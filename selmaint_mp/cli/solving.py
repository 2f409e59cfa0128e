"""The commands that work on one plan: list, solve and evaluate."""

import math
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from selmaint_mp.cli import arguments
from selmaint_mp.cli.outputs import Outputs, outputs
from selmaint_mp.errors import InputError, check_number

if TYPE_CHECKING:
    from selmaint_mp.problems.base import Problem
    from selmaint_mp.results import Result

_PLOTS = (
    "blocks",
    "network",
    "schedule",
    "reliability",
    "components",
    "states",
    "gantt",
    "policy",
    "missions",
)


@click.command("list")
@arguments.as_json
def list_instances(as_json: bool) -> None:
    """List the bundled instances."""
    from selmaint_mp.cli import display
    from selmaint_mp.io.instances import bundled, load

    rows = [
        {"name": name, "problem": p.problem, "components": p.component_count, "source": p.source}
        for name in bundled()
        for p in [load(name)]
    ]
    if as_json:
        display.print_json({"instances": rows})
    else:
        display.table("bundled instances", rows)


@click.command(
    epilog="""\b
Examples:
  selmaint solve pandey-two-modes
  selmaint solve pandey-imperfect --set limits.cost=null --set imperfect=false
  selmaint solve plant.json --set objective=min_cost --set min_reliability=0.95
  selmaint solve parts.csv --settings parts.toml --method priority --output work.csv
  selmaint solve pandey-horizon --certificate proof.json --plot schedule.png
  selmaint solve plant.json --method ga --seed 3 --initial earlier.json"""
)
@arguments.instance
@click.option(
    "--method",
    default="auto",
    show_default=True,
    metavar="M",
    help="Exact: auto, milp, minlp, enumerate. Heuristic: de, ga, tabu, priority, benefit, tsai. "
    "For a policy: nothing, corrective, myopic, or FILE.py:FUNCTION.",
)
@click.option(
    "--formulation",
    metavar="F",
    help="By problem: patterns, outer, chain, piecewise, network, shutdowns or minlp. "
    "Or FILE.py:FUNCTION, which builds a model.",
)
@click.option("--solver", metavar="S", help="highs, scip or any other installed Pyomo solver.")
@click.option("--solver-option", multiple=True, metavar="KEY=VALUE", help="Passed to the solver.")
@arguments.time_limit
@click.option("--gap", type=float, metavar="G", help="Stop at this relative gap. [1e-6]")
@click.option("--dominance/--no-dominance", default=None, help="Drop dominated patterns. [on]")
@click.option("--seed", type=int, metavar="N", help="For the random choices of a heuristic. [0]")
@click.option(
    "--initial",
    multiple=True,
    metavar="FILE",
    help="A plan or result to start from, or relaxation, exact or exact:SECONDS.",
)
@click.option("--preset", metavar="P", help="de and ga: default, or paper for the paper's own.")
@click.option("--population", type=int, metavar="N", help="de and ga: how many plans.")
@click.option("--iterations", type=int, metavar="N", help="Generations, or moves of tabu search.")
@arguments.evaluations
@arguments.parameters
@click.option("--threshold", type=float, help="priority: replace below this reliability. [0.65]")
@click.option("--age-threshold", type=float, help="priority: replace above this age. [none]")
@click.option("--certificate", metavar="FILE", help="Write a proof that `verify` can check.")
@click.option("--proof-time-limit", type=float, metavar="SECONDS", help="[--time-limit, or 120]")
@outputs(*_PLOTS, "convergence")
def solve(
    source: arguments.Source,
    solver_option: tuple[str, ...],
    initial: tuple[str, ...],
    certificate: str | None,
    proof_time_limit: float | None,
    out: Outputs,
    **options: Any,
) -> None:
    """Find the best plan for INSTANCE, a bundled name or a JSON, CSV or xlsx file.

    Ctrl-C stops early and prints the best plan so far.
    """
    from selmaint_mp.cli import display
    from selmaint_mp.exact.options import names_a_start
    from selmaint_mp.io.files import check_writable
    from selmaint_mp.io.instances import load_plan
    from selmaint_mp.solving import api, plugins
    from selmaint_mp.tables.cells import cell

    if certificate:
        check_writable(certificate)
        if proof_time_limit is not None:
            check_number("--proof-time-limit", proof_time_limit, 1e-9, math.inf, float)
    elif proof_time_limit is not None:
        raise InputError("--proof-time-limit: applies only with --certificate")
    with display.progress("solving") as update:
        problem = source.load()
        if certificate:
            problem.require("certificate")
        starts = [start if names_a_start(start) else load_plan(start, problem) for start in initial]
        for name in ("method", "formulation"):
            options[name] = plugins.resolve(options[name])
        result = api.solve(
            problem,
            solver_options=arguments.values(solver_option, "--solver-option") or None,
            initial=starts or None,
            progress=lambda point: update(
                "  ".join(f"{key} {cell(point[key], key)}" for key in ("objective", "bound", "gap"))
            ),
            **options,
        )
        if certificate and (result.plan is not None or result.status == "infeasible"):
            update("making the proof")
            seconds = 1.0 if result.interrupted else proof_time_limit or options["time_limit"]
            result = _with_certificate(problem, result, certificate, seconds)
        elif certificate:
            result.notes.append("No certificate was written, since there is nothing to certify.")
    plan, kind = result.plan, _usual_plot(problem)
    drawn: list[object] = []
    if out.plot and plan:
        drawn = [problem, result if kind == "policy" else plan]
        drawn = [result] if out.kind == "convergence" else drawn
    del problem  # a large one holds the memory that writing the result needs
    out.deliver(result, display.show_result, *drawn, kind=kind)
    sys.exit(0 if plan is not None else 1)


def _with_certificate(
    problem: "Problem", result: "Result", path: str, seconds: float | None
) -> "Result":
    """Write a result's certificate. If that fails, the result is kept and says why."""
    from selmaint_mp.certificates.make import certify
    from selmaint_mp.cli import display
    from selmaint_mp.io.files import write_json

    try:
        proof = certify(problem, result, time_limit=seconds)
        write_json(path, proof.to_dict())
    except (InputError, MemoryError, KeyboardInterrupt) as error:
        cause = str(error).removeprefix("certificate: ") or type(error).__name__
        warning = f"Warning: no certificate was written to {path}: {cause}."
        if not sys.stdout.isatty():  # where nobody may read the result's notes
            click.echo(warning, err=True)
        return replace(result, notes=[*result.notes, warning])
    return display.with_proof(result, proof, path)


def _usual_plot(problem: "Problem") -> str:
    if problem.adaptive:
        return "policy"
    if problem.usual_plot:
        return problem.usual_plot
    return "schedule" if problem.scheduled or "block diagram" in problem.lacks else "network"


@click.command(
    epilog="""\b
Examples:
  selmaint evaluate pandey-imperfect --action C2=replace --action C3=minimal_repair
  selmaint solve pandey-multistate --output result.json
  selmaint evaluate pandey-multistate result.json --over-time 11 --output states.xlsx"""
)
@arguments.instance
@arguments.plan_flags
@click.option("--over-time", type=int, metavar="N", help="Add reliabilities and states at N times.")
@outputs(*_PLOTS)
def evaluate(
    source: arguments.Source,
    plan_file: str | None,
    action: tuple[str, ...],
    over_time: int | None,
    out: Outputs,
) -> None:
    """Report what a plan achieves. The exit status is 1 if it breaks a limit.

    PLAN is a JSON file that maps components to actions, a saved result, or a work list in CSV or
    xlsx. A component that is left out does nothing.
    """
    from selmaint_mp.cli import display
    from selmaint_mp.solving import api

    problem = source.load()
    plan = arguments.plan(problem, plan_file, action)
    try:
        found = api.evaluate(problem, plan)
    except InputError as error:
        raise InputError(f"{plan_file}: {error}" if plan_file else str(error)) from None
    if over_time is not None:
        found.details.update(api.over_time(problem, plan, over_time).tables)
    out.deliver(found, display.show_evaluation, problem, plan, kind=_usual_plot(problem))
    sys.exit(0 if found.feasible else 1)


COMMANDS = (list_instances, solve, evaluate)

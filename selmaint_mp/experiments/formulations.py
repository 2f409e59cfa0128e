"""How large a formulation is, how tight its relaxation, and how long it takes."""

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING

from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Options
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.experiments.statistics import shifted_geometric_mean
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Goal, Result, Rows
from selmaint_mp.solving.api import solve_with
from selmaint_mp.solving.models import build_model, given
from selmaint_mp.solving.relaxing import root_bound
from selmaint_mp.tables.cells import Row

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model

_SIZES = ("constraints", "variables", "binaries", "nonzeros")
_COLUMNS = (
    *("formulation", "reduced", *_SIZES, "root_bound", "root_gap", "nodes", "build_seconds"),
    *("solve_seconds", "proved", "own_gap", "status", "objective", "gap"),
)
# Each shift is a size below which differences say little. These are usual in integer programming.
_SHIFTS = {
    **dict.fromkeys(_SIZES, 1.0),
    "root_gap": 0.01,
    "nodes": 100.0,
    "build_seconds": 1.0,
    "solve_seconds": 1.0,
    "own_gap": 0.01,
    "gap": 0.01,
}
MEANS = (
    "The formulations' figures are shifted geometric means, with shifts of 1 for sizes, 1% for "
    "gaps, 100 nodes and 1 s. A run without a proof counts with the time that it took, and a "
    "missing gap as 100%."
)


def fitted(problem: Problem, options: Options) -> Options:
    """Return the options with dominance on by default, in just those formulations that have it."""
    has_it = not options.builder and options.formulation in Strategy.of(problem).with_dominance
    return replace(options, dominance=options.dominance is not False if has_it else None)


def _declared_root_bound(problem: Problem, model: "Model", seconds: float) -> float | None:
    """Return the linear relaxation's bound for a formulation of a user's own problem."""
    from pyomo.environ import TransformationFactory

    from selmaint_mp.exact.custom.model import is_nonlinear
    from selmaint_mp.exact.solvers import adapter

    if is_nonlinear(model):
        return None
    relaxed = TransformationFactory("core.relax_integer_vars").create_using(model)
    try:
        bound = adapter.run(relaxed, Solver(), Clock(seconds), 0.0, False, False).bound
    except Stopped:
        return None
    return problem.objective_of(max(bound, 0)) if math.isfinite(bound) else None


def measure(problem: Problem, options: Options) -> Result:
    """Build the whole model and solve it. `statistics["model"]` describes it as it was built."""
    from selmaint_mp.exact.solvers import adapter  # noqa: F401  (so that its import is not timed)
    from selmaint_mp.models.pieces import is_reference
    from selmaint_mp.models.size import dimensions, reduction

    options = fitted(problem, options)
    name, seconds = options.formulation, options.time_limit or AUTO_TIME_LIMIT
    if not options.builder and name in Strategy.of(problem).without_model:
        return solve_with(problem, options)
    claim, started = problem.claims().get(name or ""), time.perf_counter()
    if options.builder:
        model = given(problem, options)
        options = replace(options, formulation=None, builder=lambda _: model)
    else:
        model = build_model(problem, name, dominance=options.dominance)
        if not claim:  # an author's claim holds only for a model that is solved by its name
            options = replace(options, formulation=None, dominance=None, model=model)
    built: Row = {"build_seconds": time.perf_counter() - started, "reduced": reduction(model)}
    built |= dimensions(model)
    if is_reference(model):
        built["root_bound"] = root_bound(model, seconds)
    elif claim in ("exact", "relaxation"):
        built["root_bound"] = _declared_root_bound(problem, model, seconds)
    result = solve_with(problem, replace(options, whole_model=True))
    return replace(result, statistics=result.statistics | {"model": built})


def facts(goal: Goal, result: Result, best: float | None) -> Row:
    """Return what `measure` found. The root gap is the relaxation's distance to the best plan."""
    statistics = result.statistics
    model = statistics.get("model") or {"reduced": "pricing", **statistics}
    row = {name: model.get(name) for name in ("reduced", *_SIZES, "root_bound", "build_seconds")}
    return row | {"root_gap": goal.gap(best, row["root_bound"]), "nodes": statistics.get("nodes")}


def table(runs: Rows, family: bool) -> Rows:
    """Return a row for each formulation: its run on one instance, or its means on a family."""
    by_name: dict[str, Rows] = {}
    for run in runs:
        proved = run.get("seconds_to_proof") is not None
        row = run | {"solve_seconds": run.get("seconds"), "proved": proved}
        by_name.setdefault(run["formulation"], []).append(row)
    if family:
        return [_means(rows) for rows in by_name.values()]
    return [{name: run.get(name) for name in _COLUMNS} for (run,) in by_name.values()]


def _means(runs: Rows) -> Row:
    row = {
        "formulation": runs[0]["formulation"],
        "reduced": ", ".join(sorted({run.get("reduced") or "-" for run in runs})),
        "instances": len(runs),
        "proved": sum(run["proved"] for run in runs),
    }
    for name, shift in _SHIFTS.items():
        values = [run[name] for run in runs if run.get(name) is not None]
        if values and name.endswith("gap"):
            values += [1.0 for run in runs if run.get(name) is None and not run["proved"]]
        mean = shifted_geometric_mean(values, shift) if values else None
        row[name] = round(mean) if mean is not None and name in (*_SIZES, "nodes") else mean
    return row

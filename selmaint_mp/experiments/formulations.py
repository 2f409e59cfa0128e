"""How large a formulation is, how tight its root, and how long it takes."""

import math
import time
from dataclasses import replace
from typing import Any

from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Options
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Result
from selmaint_mp.solving.api import solve_with
from selmaint_mp.solving.models import build_model


def _root_bound(model: Any, seconds: float) -> float | None:
    """Return the bound of the linear relaxation, or of a nonlinear model's first node."""
    from pyomo.core import Reals, Var

    from selmaint_mp.exact.solvers import adapter

    form = model._formulation[0]
    whole = (
        [] if form.nonlinear else [v for v in model.component_data_objects(Var) if v.is_integer()]
    )
    saved = [(var, var.domain, var.bounds) for var in whole]
    for var, _, bounds in saved:
        var.domain, var.bounds = Reals, bounds
    solver = Solver("scip", {"limits/nodes": 1}) if form.nonlinear else Solver()
    try:
        bound = adapter.run(model, solver, Clock(seconds), 0.0, False, form.nonlinear).bound
    except Stopped:
        return None
    finally:
        for var, domain, _ in saved:
            var.set_value(None)
            var.domain = domain
    return form.problem.objective_of(max(form.score(bound), 0)) if math.isfinite(bound) else None


def measure(problem: Problem, options: Options) -> tuple[Result, dict[str, Any]]:
    """Build the whole model, and solve it with no reduction beyond dominance."""
    from selmaint_mp.exact.solvers import adapter  # noqa: F401  (so that its import is not timed)

    strategy, name, model = Strategy.of(problem), options.formulation, None
    started = time.perf_counter()
    if options.builder:
        model = options.builder(problem)
        options = replace(options, builder=lambda _: model)
    elif name not in strategy.without_model:
        model = build_model(
            problem, name, dominance=True if name in strategy.with_dominance else None
        )
        options = replace(options, formulation=None, model=model)
    facts: dict[str, Any] = dict.fromkeys(("variables", "constraints", "root_bound", "nodes"))
    built = None if model is None else time.perf_counter() - started
    first = {}
    if hasattr(model, "_formulation"):
        first = model._formulation[0].size()  # type: ignore[union-attr]
        first["root_bound"] = _root_bound(model, options.time_limit or AUTO_TIME_LIMIT)
    result = solve_with(problem, options)
    facts |= {key: value for key, value in (result.statistics | first).items() if key in facts}
    return result, facts | {"build_seconds": built, "solve_seconds": result.seconds}

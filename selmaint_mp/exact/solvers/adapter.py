"""The one place where a Pyomo model meets a solver."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.core import Constraint, Var

from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers.solver import Solver

_SCIP = ("scip", "scip_direct")
_GLOBAL = ("scip", "baron", "couenne", "gurobi")
_LOCAL = ("ipopt", "knitro", "conopt", "snopt", "minos")

# The binaries settle every other variable, so local NLP solves and long cut loops only cost time.
_SCIP_OPTIONS = {
    "numerics/feastol": 1e-8,
    "display/verblevel": 0,
    "nlp/disable": True,
    "separating/maxroundsroot": 8,
    "separating/maxrounds": 1,
}


@dataclass(frozen=True)
class Outcome:
    """If `solved`, the model's variables hold the solution. The bound is on its objective."""

    solved: bool
    bound: float = -math.inf
    infeasible: bool = False
    finished: bool = False
    nodes: int = 0


def check(solver: Solver, nonlinear: bool = False) -> None:
    """Refuse a solver that is missing or unfit, and options that it would silently ignore."""
    if solver.name == "highs":
        if nonlinear:
            raise InputError("solver: highs cannot solve a nonlinear model; use scip")
        import highspy

        trial = highspy.Highs()
        trial.setOptionValue("output_flag", False)
        for key, value in solver.options.items():
            if trial.setOptionValue(key, value) != highspy.HighsStatus.kOk:
                raise InputError(f"solver option: HiGHS does not accept {key}={value!r}")
    elif solver.name in _SCIP:
        import pyscipopt

        for key, value in solver.options.items():
            try:
                pyscipopt.Model().setParam(key, value)
            except (KeyError, ValueError, TypeError, LookupError):
                raise InputError(f"solver option: SCIP does not accept {key}={value!r}") from None
    elif any(name in solver.name for name in _LOCAL):
        raise InputError(f"solver: {solver.name} is a local solver, so it proves no bound")
    else:
        _other(solver.name)


def run(
    model: Any, solver: Solver, clock: Clock, gap: float, warm: bool, nonlinear: bool
) -> Outcome:
    """Solve a model to an absolute gap on its objective, with a fresh solver object every time."""
    settings = {
        "load_solutions": False,
        "raise_exception_on_nonoptimal_result": False,
        "rel_gap": 0.0,
        "abs_gap": gap,
    }
    if warm and solver.name != "highs":
        for var in model.component_data_objects(Var):
            if var.value is None and var.is_integer():
                var.set_value(0, skip_validation=True)  # SCIP's warm start needs every value
    if solver.name == "highs":
        return _highs(model, solver, clock, settings | {"warmstart_discrete_vars": warm})
    if solver.name in _SCIP:
        return _scip(model, solver, clock, settings | {"warmstart_discrete_vars": warm})

    engine, modern = _other(solver.name)
    try:
        if modern:
            known = {key: value for key, value in settings.items() if key in engine.config}
            options = dict(solver.options)
            outcome = _read(engine.solve(model, solver_options=options, **known, **_limit(clock)))
        else:
            outcome = _legacy(engine, model, solver, clock)
    except Exception as error:
        raise InputError(f"solver: {solver.name} failed on this model: {error}") from error
    if nonlinear and not any(name in solver.name for name in _GLOBAL):
        return Outcome(outcome.solved)
    return outcome


def _limit(clock: Clock) -> dict[str, float]:
    return {"time_limit": max(clock.remaining, 0.01)} if math.isfinite(clock.remaining) else {}


def _read(results: Any) -> Outcome:
    end = results.termination_condition
    solved = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if solved:
        results.solution_loader.load_vars()
    # Every model here is bounded, so "infeasible or unbounded" is the former.
    infeasible = end in (
        TerminationCondition.provenInfeasible,
        TerminationCondition.infeasibleOrUnbounded,
    )
    bound = results.objective_bound
    usable = bound is not None and math.isfinite(bound) and end != TerminationCondition.error
    extra = results.extra_info
    return Outcome(
        solved=solved,
        bound=bound if usable else -math.inf,
        infeasible=infeasible,
        finished=infeasible or end == TerminationCondition.convergenceCriteriaSatisfied,
        nodes=max(0, extra.value().get("mip_node_count") or extra.value().get("NNodes") or 0),
    )


@contextmanager
def _quiet(level: int = logging.ERROR) -> Iterator[None]:
    logger = logging.getLogger("pyomo")
    previous = logger.level
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.setLevel(previous)


def _load_highs(model: Any) -> Any:
    from pyomo.contrib.solver.solvers.highs import Highs

    engine = Highs()
    engine.set_instance(model)
    for key in engine.config.auto_updates:
        engine.config.auto_updates[key] = False  # nothing changes between here and the solve
    rows = sum(1 for _ in model.component_data_objects(Constraint, active=True))
    if engine._solver_model.getNumRow() != rows:
        raise InputError("model: HiGHS refused its rows; a coefficient is 1e15 or more")
    return engine


def _highs(model: Any, solver: Solver, clock: Clock, settings: dict[str, Any]) -> Outcome:
    import highspy

    engine = _load_highs(model)
    clock.check()
    # HiGHS fixes its number of threads at the first solve in a process, unless it is reset.
    if "threads" in solver.options:
        highspy.Highs.resetGlobalScheduler(True)
    options = dict(solver.options)
    # Pyomo would swallow a KeyboardInterrupt and lose the incumbent. Cancelling keeps it.
    with clock.cancelling(engine._solver_model.cancelSolve), _quiet():
        return _read(engine.solve(model, solver_options=options, **settings, **_limit(clock)))


def _scip(model: Any, solver: Solver, clock: Clock, settings: dict[str, Any]) -> Outcome:
    from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

    class Timed(ScipDirect):
        """Starts the solver's time limit after the model is translated, with what is left."""

        def _create_solver_model(self, model: Any, config: Any) -> Any:
            made = super()._create_solver_model(model, config)
            clock.check()
            config.time_limit = _limit(clock).get("time_limit")
            return made

    options = _SCIP_OPTIONS | dict(solver.options)
    try:
        results = Timed().solve(model, solver_options=options, **settings)
    except Exception as error:
        if not str(error).startswith("SCIP:"):  # how PySCIPOpt reports numerical failure
            raise
        return Outcome(solved=False)
    if results.termination_condition == TerminationCondition.interrupted:
        clock.interrupt()  # SCIP catches Ctrl-C itself
    return _read(results)


def _other(name: str) -> tuple[Any, bool]:
    """Return an installed Pyomo solver, and whether it has the newer interface."""
    import pyomo.environ as pyo
    from pyomo.contrib.solver.common.factory import SolverFactory

    for factory in (SolverFactory, pyo.SolverFactory):
        if name in factory:
            with _quiet(logging.CRITICAL):
                engine, modern = factory(name), factory is SolverFactory
                if engine.available() if modern else engine.available(exception_flag=False):
                    return engine, modern
    raise InputError(
        f"solver: {name!r} is not an installed Pyomo solver; highs and scip come with the package"
    )


def _legacy(engine: Any, model: Any, solver: Solver, clock: Clock) -> Outcome:
    limit = {"timelimit": math.ceil(clock.remaining)} if math.isfinite(clock.remaining) else {}
    with _quiet():
        results = engine.solve(model, load_solutions=False, options=dict(solver.options), **limit)
        end = str(results.solver.termination_condition)
        infeasible = end in ("infeasible", "infeasibleOrUnbounded")
        solved = len(results.solution) > 0 and not infeasible
        if solved:
            model.solutions.load_from(results)
    bound = results.problem.lower_bound
    usable = end == "optimal" and isinstance(bound, int | float) and math.isfinite(bound)
    return Outcome(
        solved, bound if usable else -math.inf, infeasible, infeasible or end == "optimal"
    )

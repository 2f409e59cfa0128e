"""Driving any other installed solver through Pyomo: a program such as CBC, or a library."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers.chatter import without_chatter
from selmaint_mp.exact.solvers.messages import Answer, Report, Request, finite_bound
from selmaint_mp.exact.solvers.programs import LOG_ROUNDING, PROGRAMS
from selmaint_mp.exact.solvers.solver import Setting, SolverOptions
from selmaint_mp.models import pyomo_internals
from selmaint_mp.untyped import Pyomo

_TURN = threading.RLock()  # Pyomo redirects the whole process's output while a library solves

_CPLEX_LIBRARY = ("cplex_direct", "cplex_persistent")  # Pyomo's `timelimit` does not reach it
_DEFAULTS: dict[str, dict[str, Setting]] = {
    "cbc": {"timeMode": "elapsed"},
    "gurobi": {"MIPGap": 0},
    **{name: {"mip_tolerances_mipgap": 0} for name in ("cplex", *_CPLEX_LIBRARY)},
}


@contextmanager
def _turn(request: Request | None = None) -> Iterator[None]:
    """Wait until no other thread is using a solver, and keep Pyomo's log quiet meanwhile."""
    while not _TURN.acquire(timeout=0.05):
        if request:
            request.check()
    logger = logging.getLogger("pyomo")
    previous = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        # Pyomo's redirection must lie inside this one, which SCIP may begin in another thread.
        with without_chatter():
            yield
    finally:
        logger.setLevel(previous)
        _TURN.release()


def _made(name: str) -> Pyomo:
    """Return a new solver object, with Pyomo's newer interface if it has one, or None."""
    if name in ModernFactory and (engine := ModernFactory(name)).available():
        return engine
    if name in pyo.SolverFactory:
        engine = pyo.SolverFactory(name)
        if engine.available(exception_flag=False):
            return engine
    return None


def _engine(name: str) -> Pyomo:
    engine = _made(name)
    if engine is None:
        library = f"{name}_direct"
        hint = f"{library} is, so use that" if _made(library) else "highs and scip always are"
        raise InputError(f"solver: {name!r} is not an installed Pyomo solver; {hint}")
    return engine


def check(name: str, options: SolverOptions) -> None:
    """Refuse a missing solver, and try each option on a model of one variable."""
    with _turn():
        _engine(name)
        for key, value in options.items():
            model = pyo.ConcreteModel()
            model.x = pyo.Var(domain=pyo.Binary)
            model.row = pyo.Constraint(expr=2 * model.x >= 1)
            model.objective = pyo.Objective(expr=model.x)
            try:
                _solve(name, Request(model, {key: value}, Clock(10)), lambda _: None)
            except Exception as error:
                raise InputError(
                    f"solver option: {name} does not accept {key}={value!r}: {error}"
                ) from None


def solve(name: str, request: Request, report: Report) -> Answer:
    with _turn(request):
        try:
            return _solve(name, request, report)
        except Exception as error:
            if request.stopped:  # a program that is interrupted may leave no answer
                return Answer()
            raise InputError(f"solver: {name} failed on this model: {error}") from error


def _solve(name: str, request: Request, report: Report) -> Answer:
    engine = _engine(name)
    if name in ModernFactory:
        return _modern(engine, request)
    if name not in PROGRAMS:
        return _legacy(name, engine, request)
    from_log = Answer()

    def remember(answer: Answer) -> None:
        nonlocal from_log
        report(from_log := answer)

    pyomo_internals.run_program_with(engine, partial(PROGRAMS[name].run, request, remember))
    return _legacy(name, engine, request).after(from_log)


def _modern(engine: Pyomo, request: Request) -> Answer:
    settings = {
        "load_solutions": False,
        "raise_exception_on_nonoptimal_result": False,
        "rel_gap": 0.0,
        "abs_gap": request.gap,
        "time_limit": request.seconds,
    }
    known = {key: value for key, value in settings.items() if key in engine.config}
    if request.warm and "warmstart_discrete_vars" in engine.config:
        known["warmstart_discrete_vars"] = True
    results = engine.solve(request.model, solver_options=dict(request.options), **known)
    end = results.termination_condition
    if end == TerminationCondition.interrupted:
        request.clock.interrupt()  # the library caught Ctrl-C itself
    values = None
    if results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
        values = {id(var): value for var, value in results.solution_loader.get_vars().items()}
    # Every model here is bounded, so "infeasible or unbounded" is the former.
    infeasible = end in (
        TerminationCondition.provenInfeasible,
        TerminationCondition.infeasibleOrUnbounded,
    )
    return Answer(
        values=values,
        bound=finite_bound(None if end == TerminationCondition.error else results.objective_bound),
        infeasible=infeasible,
        finished=infeasible or end == TerminationCondition.convergenceCriteriaSatisfied,
    )


def _legacy(name: str, engine: Pyomo, request: Request) -> Answer:
    if isinstance(engine, PersistentSolver):
        engine.set_instance(request.model)
    options, settings = _DEFAULTS.get(name, {}).copy(), {}
    if (seconds := request.seconds) is not None:
        if name in PROGRAMS:
            options |= PROGRAMS[name].time_limit(seconds)
        elif name in _CPLEX_LIBRARY:
            options["timelimit"] = seconds
        else:
            settings["timelimit"] = math.ceil(seconds)
    options.update(request.options)
    started = time.monotonic()
    results = engine.solve(request.model, load_solutions=False, options=options, **settings)
    # CBC calls a model infeasible if it is cut short during preprocessing.
    timed_out = name == "cbc" and time.monotonic() - started >= _cbc_limit(options)
    return _legacy_answer(results, request, cut_short=timed_out or request.stopped)


def _cbc_limit(options: SolverOptions) -> float:
    limits = [float(value) for key, value in options.items() if key.lower().startswith("sec")]
    return min(limits, default=math.inf)


def _legacy_answer(results: Pyomo, request: Request, cut_short: bool) -> Answer:
    end = str(results.solver.termination_condition)
    infeasible = end in ("infeasible", "infeasibleOrUnbounded") and not cut_short
    values = None
    if len(results.solution) and end not in ("infeasible", "intermediateNonInteger", "unbounded"):
        values = _legacy_values(results, request.model)
    low, high = results.problem.lower_bound, results.problem.upper_bound
    bound = finite_bound(low if request.minimises else high)
    if end not in ("optimal", "maxTimeLimit", "maxEvaluations", "intermediateNonInteger"):
        bound = -math.inf
    elif end != "optimal" and math.isfinite(bound):
        bound -= (1 if request.minimises else -1) * LOG_ROUNDING * abs(bound)
    return Answer(values, bound, infeasible, finished=infeasible or end == "optimal")


def _legacy_values(results: Pyomo, model: Pyomo) -> dict[int, float] | None:
    """Read a solution in the only public way, which is through the model's variables."""
    variables = list(model.component_data_objects(pyo.Var))
    before = [var.value for var in variables]
    results.solver.status = pyo.SolverStatus.ok  # or a run that was cut short is not loaded
    model.solutions.load_from(results)
    values = {id(var): var.value for var in variables if var.value is not None and not var.stale}
    for var, value in zip(variables, before, strict=True):
        var.set_value(value, skip_validation=True)
    return values if len(results.solution(0).variable) else None

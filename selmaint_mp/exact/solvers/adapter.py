"""The one place where a Pyomo model meets a solver."""

import math
import numbers
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from threading import Event

from pyomo.core import Constraint, Objective, SOSConstraint, Var, value
from pyomo.core.expr import identify_variables

from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, InputWarning
from selmaint_mp.exact.solvers import highs, highs_runs, isolation
from selmaint_mp.exact.solvers.doubtful_options import doubtful, sets_a_gap
from selmaint_mp.exact.solvers.messages import Answer, Driver, Request
from selmaint_mp.exact.solvers.programs import PROGRAMS
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.untyped import Pyomo

_GLOBAL = ("scip", "baron", "couenne", "gurobi")
_LOCAL = ("ipopt", "knitro", "conopt", "snopt", "minos")
_WITH_SOS = ("scip", "cplex", "cbc", "xpress", "gurobi_persistent")

_WORTH_A_PROCESS = 500  # variables; a smaller model is often solved in less time than a fork costs
_NO_GAP = 1e-6  # of a scaled objective, within solvers' tolerances
_FRACTIONAL = 1e-4  # further from a whole number than any usual tolerance allows


@dataclass(frozen=True)
class Outcome:
    """If `solved`, the model's variables hold the solution. The bound is on its objective."""

    solved: bool
    bound: float = -math.inf
    infeasible: bool = False
    finished: bool = False
    at_users_gap: bool = False  # finished at a gap in its options, wider than the one asked for
    claimed: float = -math.inf  # the solver's own bound, where a second run did not confirm it
    nodes: int = 0


def has_sos(solver: Solver) -> bool:
    """Whether the solver takes special ordered sets as they are."""
    return any(name in solver.name for name in _WITH_SOS)


def check(solver: Solver, nonlinear: bool = False) -> None:
    """Refuse a solver that is missing or unfit, and options that it would silently ignore."""
    _check_types(solver)
    name = solver.family
    if name == "highs":
        if nonlinear:
            raise InputError("solver: highs cannot solve a nonlinear model; use scip")
        highs_runs.configured(solver.options)
    elif name == "scip":
        from selmaint_mp.exact.solvers import scip

        scip.check(solver.options)
    elif any(local in name for local in _LOCAL):
        raise InputError(f"solver: {solver.name} is a local solver, so it proves no bound")
    else:
        from selmaint_mp.exact.solvers import installed  # imports all of Pyomo, which is slow

        installed.check(name, solver.options)
    for key in doubtful(solver.options):
        message = (
            f"solver option: {key} can make a solver's bound false, so it is used only to find "
            "plans, and the bound comes from a second run without it"
        )
        warnings.warn(message, InputWarning, stacklevel=1)


def _check_types(solver: Solver) -> None:
    if not isinstance(solver.name, str):
        raise InputError(f"solver: must be a name, not {solver.name!r}")
    if not isinstance(solver.options, Mapping):
        raise InputError(f"solver_options: must map names to values, not {solver.options!r}")
    for key, given in solver.options.items():
        plain = given is None or isinstance(given, str | numbers.Real)
        if not isinstance(key, str) or not plain or given != given:
            raise InputError(f"solver option: {key}={given!r} must be a name with a number or text")


def run(
    model: Pyomo,
    solver: Solver,
    clock: Clock,
    gap: float,
    warm: bool,
    nonlinear: bool,
) -> Outcome:
    """Solve a model to an absolute gap on its objective, with a fresh solver every time.

    With `warm`, the values of its integer variables are a start. Raises `Stopped` if time runs
    out before the solver has started.
    """
    if not has_sos(solver):
        for sos in model.component_data_objects(SOSConstraint, active=True):
            raise InputError(f"solver: {solver.name} cannot take the SOS {sos.name}; use scip")
    variables = {id(var): var for var in model.component_data_objects(Var)}
    request = Request(model, solver.options, clock, gap, warm)
    answer, claimed = _guarded(solver, request, variables), -math.inf
    objective = _load(model, variables, answer)
    if nonlinear and not any(name in solver.name for name in _GLOBAL):
        return Outcome(answer.values is not None)
    if nonlinear and solver.confirms:
        claimed = _bound(answer)
        second = Answer()
        with suppress(Stopped):
            again = replace(request, warm=warm or answer.values is not None)
            second = _guarded(solver.without_reductions() or Solver("scip"), again, variables)
        answer = _agreed(answer, second, _load(model, variables, second) < objective)
        objective = _load(model, variables, answer)
    return Outcome(
        solved=answer.values is not None,
        bound=answer.bound,
        infeasible=answer.infeasible,
        finished=answer.finished,
        at_users_gap=sets_a_gap(solver.options) and objective - answer.bound > gap + _NO_GAP,
        claimed=-math.inf if answer.finished else claimed,
        nodes=answer.nodes,
    )


def _bound(answer: Answer) -> float:
    return math.inf if answer.infeasible else answer.bound


def _agreed(first: Answer, second: Answer, second_is_better: bool) -> Answer:
    """Return the better solution, and the weaker of two claims, which holds if either does."""
    weaker = min(first, second, key=_bound)
    return replace(
        weaker,
        values=second.values if second_is_better else first.values,
        finished=first.finished and second.finished,
        nodes=first.nodes,
    )


def _guarded(solver: Solver, request: Request, variables: Mapping[int, Pyomo]) -> Answer:
    """Return an answer, from a second run if the first fails or its options void its claims."""
    answer = _answer(solver.family, replace(request, options=solver.options), variables)
    if unsafe := doubtful(solver.options):
        safe = {key: given for key, given in solver.options.items() if key not in unsafe}
        rerun: Solver | None = replace(solver, options=safe)
        answer = Answer(answer.values if _is_whole(answer, variables) else None)
    else:
        rerun = solver.without_reductions() if answer.failed else None
    if rerun is not None:
        with suppress(Stopped):
            answer = _guarded(rerun, request, variables).after(answer)
    return answer


def _answer(name: str, request: Request, variables: Mapping[int, Pyomo]) -> Answer:
    """Choose the solver's driver, and where it runs."""
    request = replace(request, stop=Event())
    request.check()
    driver: Driver
    if name == "highs":
        driver = highs.solve
    elif name == "scip":
        from selmaint_mp.exact.solvers import scip

        driver = scip.solve
    else:
        from selmaint_mp.exact.solvers import installed

        driver = partial(installed.solve, name)
        if name not in PROGRAMS:
            return driver(request, lambda _: None)  # a library's licence may not survive a fork
    if len(variables) >= _WORTH_A_PROCESS and isolation.can_fork():
        return isolation.in_process(driver, request)
    return isolation.in_thread(driver, request)


def _is_whole(answer: Answer, variables: Mapping[int, Pyomo]) -> bool:
    return all(
        abs(number - round(number)) < _FRACTIONAL
        for key, number in (answer.values or {}).items()
        if key in variables and variables[key].is_integer()
    )


def _load(model: Pyomo, variables: dict[int, Pyomo], answer: Answer) -> float:
    """Put a solution in the model's variables, and return its objective, or inf for none."""
    if answer.values is None:
        return math.inf
    if not answer.values.keys() <= variables.keys():  # the model uses variables of another block
        for part in model.component_data_objects((Constraint, Objective), active=True):
            variables.update((id(var), var) for var in identify_variables(part.expr))
    for key, number in answer.values.items():
        if key in variables:
            variables[key].set_value(number, skip_validation=True)
    objectives = model.component_data_objects(Objective, active=True)
    return sum(value(objective, exception=False) or 0.0 for objective in objectives)

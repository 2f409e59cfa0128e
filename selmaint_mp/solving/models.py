"""Handing a Pyomo model to the user, and solving it after they have extended it."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from inspect import signature
from typing import TYPE_CHECKING

from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.features.crews.evaluation import choice_name
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.problems.open_ended import OpenEnded
from selmaint_mp.results import Plan
from selmaint_mp.search import Search
from selmaint_mp.untyped import Pyomo

if TYPE_CHECKING:
    from selmaint_mp.solving.open_model import OpenModel

_DESCENT_SECONDS = 10.0  # the descent only finds the scale of the objective, and a first plan
_DEEPEST = 12_000  # calls; a level of an expression takes up to four, and the stack holds this many


@contextmanager
def deep_expressions() -> Iterator[None]:
    """Expressions are read by recursion, and a running total has a level for each term."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _DEEPEST))
    try:
        yield
    except RecursionError:
        raise InputError(
            "model: an expression is nested thousands of levels deep; write a running total as "
            "one sum, or as variables that constraints link"
        ) from None
    finally:
        if usual < _DEEPEST:
            sys.setrecursionlimit(usual)


def build_model(
    problem: Problem,
    formulation: str | None = None,
    *,
    dominance: bool | None = None,
    pieces: int | None = None,
) -> Pyomo:
    """Return a formulation of the problem as a Pyomo ConcreteModel, in the instance's units.

    Edit it as you like, then pass it to `solve(problem, model=model)`. A `horizon` whose number of
    missions is free is solved first, and the model has the best number.

    Args:
        problem: The instance.
        formulation: Its name. The default can always be edited: where `patterns` would be too
            large, it is `outer` or `chain`.
        dominance: Whether to leave out dominated patterns, which makes a model that refuses
            edits. By default that is done only for a named formulation that is otherwise too large.
        pieces: The number of pieces in `piecewise`. It is the same as naming "piecewise/16".

    Returns:
        The model, whose variable `choose` holds the plan.

    Examples:
        >>> problem = sm.load("pandey-imperfect")
        >>> model = sm.build_model(problem)
        >>> model.available["time"] = 6
        >>> sm.solve(problem, model=model).edits
        ['available[time]']
    """
    from selmaint_mp.models.pieces import reference_of  # imports Pyomo, which is slow

    strategy = Strategy.of(problem)
    if pieces is not None:
        if formulation != "piecewise":
            raise InputError("pieces: applies only to the formulation piecewise")
        formulation = f"{formulation}/{pieces}"
    name = strategy.formulation(Options(formulation=formulation, dominance=dominance))
    if problem.claims():
        return strategy.build(
            Search(problem.space, Clock()), name or strategy.model_default(), None
        )
    strategy.check_model(name or strategy.model_default())
    fixed, known, others = strategy.prepared(), None, math.inf
    if isinstance(fixed, OpenEnded) and fixed.is_open:
        from selmaint_mp.solving.missions import choose_missions

        fixed, known = choose_missions(fixed, Options(), Clock(AUTO_TIME_LIMIT), lambda *_: None)
        others = known.statistics["other_missions_bound"]
    strategy = Strategy.of(fixed)
    search = Search(fixed.space, Clock())
    if known and known.vector is not None:
        search.offer(known.vector)
    strategy.offer_obvious(search)
    with search.portion(1, _DESCENT_SECONDS):
        strategy.find_start(search)
    model = strategy.build(search, name or strategy.model_default(), dominance)
    reference = reference_of(model)
    reference.asked_for, reference.others, reference.last_plan = problem, others, search.vector
    return model


def read_plan(problem: Problem, model: Pyomo) -> Plan:
    """Return the plan in the `choose` variables of a model that Pyomo has solved.

    Values that are fractional, or that break one of the model's constraints as it now stands, as
    those left from an earlier solve can, are refused.

    Args:
        problem: The instance that the model was built from.
        model: The solved model.

    Returns:
        The actions by component.

    Examples:
        >>> import pyomo.environ as pyo
        >>> problem = sm.load("pandey-imperfect")
        >>> model = sm.build_model(problem, "patterns")
        >>> outcome = pyo.SolverFactory("appsi_highs").solve(model)
        >>> sm.read_plan(problem, model) == sm.solve(problem).plan
        True
    """
    from selmaint_mp.models.solution import require_solution  # imports Pyomo, which is slow

    require_solution(model)
    return plan_in(problem, model)


def plan_in(problem: Problem, model: Pyomo) -> Plan:
    from selmaint_mp.models.solution import choices_in  # imports Pyomo, which is slow

    plan: Plan = {}
    for index, var in choices_in(model).items():
        if var.value is not None and var.value > 0.5:
            if problem.scheduled:
                plan.setdefault(index[0], []).append(index[-1])
            else:
                plan[index[0]] = index[-1]
    if len(plan) < len(problem.action_names):
        raise InputError("model: holds no solution; solve it and load the solution first")
    if problem.choice_names != problem.action_names:
        jobs = getattr(model, "assign", {}).items()
        crews = {index[0]: index[-1] for index, var in jobs if (var.value or 0) > 0.5}
        plan = {name: choice_name(action, crews.get(name)) for name, action in plan.items()}
    problem = problem.for_plan(plan)
    return problem.decode(problem.encode(plan))


def is_ours(model: Pyomo) -> bool:
    """Whether a model came from `build_model`."""
    from selmaint_mp.models.pieces import is_reference  # imports Pyomo, which is slow

    return is_reference(model)


def given(problem: Problem, options: Options) -> Pyomo:
    """Return the model in the options, or else the one that their function builds, or None.

    A formulation that is named besides the function becomes its argument `formulation`.
    """
    if options.builder is None:
        return options.model
    if options.formulation is None:
        return options.builder(problem)
    try:
        signature(options.builder).bind(problem, formulation=options.formulation)
    except TypeError:
        raise InputError(
            f"model: to build the formulation {options.formulation}, its function needs an "
            "argument named formulation"
        ) from None
    return options.builder(problem, formulation=options.formulation)


def opened(problem: Problem, model: Pyomo, options: Options, clock: Clock) -> "OpenModel":
    """Return a model from `build_model`, ready to be solved."""
    from selmaint_mp.solving.open_model import OpenModel  # imports Pyomo, which is slow

    require_model_of(problem, model)
    with without_garbage_collection():
        return OpenModel(model, options, clock)


def require_model_of(problem: Problem, model: Pyomo) -> None:
    from selmaint_mp.models.pieces import reference_of  # imports Pyomo, which is slow

    if not is_ours(model):
        raise InputError("model: did not come from build_model()")
    if reference_of(model).asked_for != problem:
        raise InputError("model: was built from another instance")


def with_cuts(model: Pyomo) -> Pyomo:
    """Add to a model, as `cuts`, those that solving it has found. They hold for every plan."""
    from pyomo.core import ConstraintList  # imports Pyomo, which is slow

    from selmaint_mp.models.pieces import reference_of

    if found := reference_of(model).found_cuts:
        model.cuts = ConstraintList(doc="Valid inequalities that were found while solving")
        for cut in found:
            model.cuts.add(cut)
    return model

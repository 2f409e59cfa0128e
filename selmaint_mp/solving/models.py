"""Handing a Pyomo model to the user, and solving it after they have extended it."""

import math
from typing import TYPE_CHECKING, Any

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.open_ended import OpenEnded
from selmaint_mp.results import Plan
from selmaint_mp.search import Search

if TYPE_CHECKING:
    from selmaint_mp.models.choice import ChoiceModel


def build_model(
    problem: Problem, formulation: str | None = None, *, dominance: bool | None = None
) -> Any:
    """Return a formulation of the problem as a Pyomo ConcreteModel.

    Add constraints on `model.choose`, then pass the model to `solve(problem, model=model)`.
    A dominated pattern may be the best once a constraint is added, so `dominance` is applied
    only on request, or where the model would be too large without it. A `horizon` whose
    number of missions is free is solved first, and the model has the best number.
    """
    from selmaint_mp.models.extension import fingerprint  # imports Pyomo, which is slow

    strategy = Strategy.of(problem)
    name = strategy.formulation(Options(formulation=formulation, dominance=dominance))
    if problem.claims():
        return strategy.build(
            Search(problem.space, Clock()), name or strategy.model_default(), None
        )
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
    strategy.descend(search)
    form = strategy.build(search, name or strategy.model_default(), dominance)
    form.name, form.asked_for = name or strategy.model_default(), problem
    form.others = others
    form.model._formulation = (form, fingerprint(form.model))
    return form.model


def read_plan(problem: Problem, model: Any) -> Plan:
    """Return the plan in the `choose` variables of a model that has been solved."""
    if not hasattr(model, "choose"):
        raise InputError("model: has no variable named choose")
    plan: Plan = {}
    for index, var in model.choose.items():
        if var.value is not None and var.value > 0.5:
            if problem.scheduled:
                plan.setdefault(index[0], []).append(index[-1])
            else:
                plan[index[0]] = index[-1]
    if len(plan) < len(problem.action_names):
        raise InputError("model: holds no solution; solve it and load the solution first")
    problem = problem.for_plan(plan)
    return problem.decode(problem.encode(plan))


def formulation_of(problem: Problem, model: Any) -> "ChoiceModel":
    if not hasattr(model, "_formulation"):
        raise InputError("model: did not come from build_model()")
    form = model._formulation[0]
    if form.asked_for != problem:
        raise InputError("model: was built from another instance")
    return form


def solve_model(search: Search, form: "ChoiceModel", options: Options, starts: list[Ints]) -> None:
    """Solve a model that may have been extended. No heuristic can know the additions."""
    from selmaint_mp.exact.solvers.cut_loop import close, try_plan
    from selmaint_mp.models.extension import Extension, fingerprint

    model = form.model
    extension = form.extension = Extension(model, model._formulation[1])
    if extension.restricts and form.reduced:
        raise InputError(
            "model: dominance dropped patterns that the added constraints may need; build it "
            "with dominance=False or with the formulation outer"
        )
    if options.method == "milp" and (form.nonlinear or extension.nonlinear):
        raise InputError("model: is nonlinear, so it goes with the method minlp")
    solver = options.engine(form.nonlinear or extension.nonlinear)
    search.statistics["formulation"] = form.name
    if form.nonlinear or extension.nonlinear:
        search.statistics["method"] = "minlp"
    try:
        with extension.scaled():
            for vector in starts:
                if not try_plan(search, form, solver, vector):
                    search.note("A starting plan breaks the model's constraints and was not used.")
            if close(search, form, solver):
                search.prove_complete()
    finally:
        form.forget_exclusions()
        model._formulation = (form, fingerprint(model))
    if search.vector is not None:
        form.start(search.vector)
        extension.restore(search.vector)
    if search.infeasible and extension.restricts:
        search.note("No plan meets the limits together with the added constraints.")

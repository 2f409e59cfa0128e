"""Handing a Pyomo model to the user, and solving it after they have extended it."""

import math
from contextlib import suppress
from dataclasses import replace
from inspect import signature
from typing import TYPE_CHECKING, Any

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.open_ended import OpenEnded
from selmaint_mp.results import Plan
from selmaint_mp.search import Search

if TYPE_CHECKING:
    from selmaint_mp.models.choice import ChoiceModel
    from selmaint_mp.solving.open_model import OpenModel

_DESCENT_SECONDS = 10.0  # the descent only finds the scale of the objective, and a first plan


def build_model(
    problem: Problem,
    formulation: str | None = None,
    *,
    dominance: bool | None = None,
    pieces: int | None = None,
) -> Any:
    """Return a formulation of the problem as a Pyomo ConcreteModel, in the instance's units.

    Edit it as you like, then pass it to `solve(problem, model=model)`. A dominated pattern may be
    the best once a model is edited, so `dominance` is applied only on request, or where the model
    would be too large without it. `pieces` is for `piecewise`, and is the same as naming it
    "piecewise/16". A `horizon` whose number of missions is free is solved first, and the model has
    the best number.
    """
    from selmaint_mp.models.extension import fingerprint  # these import Pyomo, which is slow
    from selmaint_mp.models.pieces import is_reference, reference_of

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
        strategy.descend(search)
    form = strategy.build(search, name or strategy.model_default(), dominance)
    if is_reference(form):
        reference = reference_of(form)
        reference.asked_for, reference.others, reference.last_plan = problem, others, search.vector
        return form
    form.name, form.asked_for = name or strategy.model_default(), problem
    form.others = others
    form.model._formulation = (form, fingerprint(form.model))
    return form.model


def read_plan(problem: Problem, model: Any) -> Plan:
    """Return the plan in the `choose` variables of a model that Pyomo has solved.

    Values that are fractional, or that break one of the model's constraints as it now stands, as
    those left from an earlier solve can, are refused.
    """
    from selmaint_mp.models.solution import require_solution  # imports Pyomo, which is slow

    require_solution(model)
    return plan_in(problem, model)


def plan_in(problem: Problem, model: Any) -> Plan:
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


def is_ours(model: Any) -> bool:
    """Whether a model came from `build_model`."""
    return hasattr(model, "_reference") or hasattr(model, "_formulation")


def given(problem: Problem, options: Options) -> Any:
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


def opened(
    problem: Problem, model: Any, options: Options, clock: Clock
) -> "OpenModel | _Prescaled":
    """Return a model from `build_model`, ready to be solved."""
    from selmaint_mp.solving.open_model import OpenModel  # imports Pyomo, which is slow

    if hasattr(model, "_formulation") and model._formulation[0].asked_for == problem:
        return _Prescaled(replace(options, model=model, builder=None, formulation=None))
    require_model_of(problem, model)
    return OpenModel(model, options, clock)


def require_model_of(problem: Problem, model: Any) -> None:
    from selmaint_mp.models.pieces import is_reference, reference_of  # imports Pyomo

    if not is_ours(model):
        raise InputError("model: did not come from build_model()")
    if not is_reference(model) or reference_of(model).asked_for != problem:
        raise InputError("model: was built from another instance")


def with_cuts(model: Any) -> Any:
    """Add to a model, as `cuts`, those that solving it has found. They hold for every plan."""
    from pyomo.core import ConstraintList  # imports Pyomo, which is slow

    from selmaint_mp.models.pieces import reference_of

    if found := reference_of(model).found_cuts:
        model.cuts = ConstraintList(doc="Valid inequalities that were found while solving")
        for cut in found:
            model.cuts.add(cut)
    return model


class _Prescaled:
    """One solve of a model that scales itself."""

    def __init__(self, options: Options) -> None:
        self.options, self.form = options, options.model._formulation[0]
        self.problem, self.space = self.form.problem, self.form.problem.space

    def solve(self, search: Search, starts: list[Ints]) -> None:
        form = self.form
        with suppress(Stopped):
            _solve_model(search, form, self.options, starts)
        if form.extension.restricts:
            search.edits = [row.name for row in form.extension.rows] or ["choose"]
        if form.others < math.inf:
            search.note(
                "The model fixes the number of missions, and the bound covers the others too."
            )
            search.bound, search.infeasible = min(search.bound, form.others), False


def _solve_model(search: Search, form: "ChoiceModel", options: Options, starts: list[Ints]) -> None:
    """Solve a model that may have been extended. No heuristic can know the additions."""
    from selmaint_mp.exact.solvers.cut_loop import close
    from selmaint_mp.exact.solvers.prescaled import try_plan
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

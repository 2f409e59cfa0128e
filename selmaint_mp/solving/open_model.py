"""Solving a reference model as the user has left it."""

import math
from contextlib import suppress
from itertools import repeat

import numpy as np
from pyomo.core import BooleanVar, Var
from pyomo.core.base.boolean_var import BooleanVarData

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact.decomposition.edited_model import linear_rules
from selmaint_mp.exact.needless_work import drop_needless_work
from selmaint_mp.exact.options import EXACT, Options
from selmaint_mp.exact.solvers.completion import CompletedSpace
from selmaint_mp.exact.solvers.cut_loop import descend, solve_model
from selmaint_mp.exact.solvers.handover import Handover
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.models.editing.edits import Edits, listed
from selmaint_mp.models.editing.parts import components_of, with_functions_as_disjunctions
from selmaint_mp.models.editing.points import Point
from selmaint_mp.models.pieces import Item, Model, reference_of
from selmaint_mp.results import Goal
from selmaint_mp.search import Search, Verdict
from selmaint_mp.solving import methods
from selmaint_mp.solving.stored_edits import edits_of
from selmaint_mp.spaces.space import DEAD, Space

_INSTANCE_SHARE, _INSTANCE_SECONDS = 0.2, 30.0  # for the unedited optimum, as a start


class OpenModel:
    """One solve of a user's model. It changes nothing in the model but its variables' values."""

    def __init__(self, model: Model, options: Options, clock: Clock) -> None:
        self._given, model = model, with_functions_as_disjunctions(model)
        self.model, self.options, self.reference = model, options, reference_of(model)
        self.problem, self.edits = self.reference.problem, Edits(model)
        self._edited = CompletedSpace(model, self.edits, options.engine, clock)
        self.space: Space = self._edited if self.edits.names else self.problem.space
        self.handover: Handover | None = None
        if options.method not in EXACT:
            self._edited.require_no_solver()

    def solve(self, search: Search, starts: list[Ints]) -> None:
        search.edits = self.edits.names
        with suppress(InputError):  # nonlinear edits can be solved, though not certified
            _, constraints, edited = edits_of(self.model, self.edits)
            search.constraints = [constraint.model_dump(mode="json") for constraint in constraints]
            search.edited_model = edited.model_dump(mode="json") if edited else None
        search.statistics["formulation"] = self.reference.formulation
        if not self._edited.own_objective:
            goal = Goal(self.edits.objective.name, maximised=self._edited.sign < 0)
            search.statistics["goal"] = goal._asdict()
        try:
            if self.options.method in EXACT:
                with suppress(Stopped):
                    self._close(search, starts)
            else:
                methods.run(search, Strategy.of(self.problem), self.options, starts)
            if self.options.method in (*EXACT, "enumerate"):
                drop_needless_work(search, self.problem.space, self._edited.scores_the_loss)
        finally:
            self._store(search)
        self._explain(search)

    def _close(self, search: Search, starts: list[Ints]) -> None:
        for vector in starts:
            if not search.offer(vector):
                search.note("A starting plan breaks the model's constraints and was not used.")
        if self.reference.last_plan is not None:
            search.offer(self.reference.last_plan)
        if not self.options.by_solver:
            try:
                self._by_decomposition(search)
                if not (search.closed or search.clock.expired):
                    search.note("The whole model went to a solver, because a gap was left.")
            except TooLargeError as error:
                self._start_from_the_instance(search)
                took = (
                    "The unedited optimum was tried"
                    if search.closed
                    else "The whole model went to a solver"
                )
                search.note(f"{took}, because {error}.")
            if search.closed:
                return
            search.clock.check()
        self._as_a_whole(search)

    def _by_decomposition(self, search: Search) -> None:
        strategy = Strategy.of(self.problem)
        search.statistics.update(route="decomposition", method="decomposition")
        if self.edits.names:
            rules = linear_rules(self._edited, strategy.quantities)
            strategy.prove_edited(search, rules, self.options)
        else:
            strategy.offer_obvious(search)
            strategy.prove(search, None, self.options)
        search.statistics["formulation"] = self.reference.formulation

    def _start_from_the_instance(self, search: Search) -> None:
        """Try the unedited optimum. Its bound still holds if the edits only restrict the plans."""
        if not self.edits.names:
            return
        strategy = Strategy.of(self.problem)
        plain = Search(self.problem.space, search.clock, search.gap)
        strategy.offer_obvious(plain)
        with plain.portion(_INSTANCE_SHARE, _INSTANCE_SECONDS), suppress(TooLargeError):
            strategy.prove(plain, None, Options())
        if plain.vector is not None and not search.offer(plain.vector):
            descend(search, plain.vector)
        search.statistics["route"] = "unedited optimum"  # unless that leaves a gap
        if self.edits.only_restrict and plain.infeasible:
            search.prove_complete()
        elif self.edits.only_restrict and plain.bounded and plain.bound < math.inf:
            search.raise_dual_bound(plain.bound)

    def _as_a_whole(self, search: Search) -> None:
        self.handover = handover = Handover(self.model, search, self._edited)
        if handover.nonlinear and self.options.method == "milp":
            raise InputError("model: is nonlinear, so it goes with the method minlp")
        search.statistics.update(
            route="whole model", method="minlp" if handover.nonlinear else "milp"
        )
        search.statistics.pop("reduced", None)
        solver = self.options.engine(handover.nonlinear)
        if search.vector is None and self.reference.last_plan is not None:
            descend(search, self.reference.last_plan)
        if solve_model(search, handover, solver) is Verdict.NO_PLAN:
            search.prove_complete()

    def _store(self, search: Search) -> None:
        """Leave the best plan in the variables, with the true losses, or else no values at all."""
        vector, edited = search.vector, self._edited
        point = None
        if vector is not None:
            self.reference.last_plan = vector
            point = edited.point(vector[None], edited.witnesses.get(vector.tobytes(), {}))
            added = (item for item in self.edits.own_items() if self._as_given(item) is not None)
            search.values = {item.name: _value(point, item) for item in added}
        for name in edited.truth.functions:  # which are most of the variables, so do them at once
            component = self._given.find_component(name)
            if component.ctype is Var and len(component):
                values = repeat(None) if point is None else point.component(name)[0].tolist()
                for var, number in zip(component.values(), values, strict=False):
                    _assign(var, number)
        for component in components_of(self.model, Var, BooleanVar):
            for var in () if component.name in edited.truth.functions else component.values():
                if (given := self._as_given(var)) is not None:
                    _assign(given, None if point is None else _value(point, var))

    def _as_given(self, item: Item) -> Item:
        """Return an item in the user's own model, of which this may be a clone."""
        return item if self._given is self.model else self._given.find_component(item)

    def _explain(self, search: Search) -> None:
        if self.reference.others < math.inf:
            self._cover_other_missions(search)
        if not search.edits:
            return
        search.note(f"This is for the model as it was edited: {listed(search.edits)}.")
        if search.infeasible:
            search.note("No plan meets the limits together with the added constraints.")
        elif search.vector is not None and (
            broken := self.problem.report(search.vector).violations
        ):
            search.note(f"The instance itself would not allow this plan: {listed(broken)}.")
        if self._edited.undecided < search.score and not search.closed:
            search.note(
                "For some plans, the solver's values of the added variables broke a constraint "
                "when checked, so those plans are neither used nor ruled out. Check their scale."
            )

    def _cover_other_missions(self, search: Search) -> None:
        if search.edits:
            search.note(
                "The model fixes the number of missions, and the result is for that number."
            )
        else:
            search.note(
                "The model fixes the number of missions, and the bound covers the others too."
            )
            search.bound, search.infeasible = min(search.bound, self.reference.others), False


def _assign(var: Item, number: float | None) -> None:
    if var.fixed:
        return
    if isinstance(var, BooleanVarData):
        var.set_value(None if number is None else bool(number))
    else:
        var.set_value(DEAD if number == math.inf else number, skip_validation=True)


def _value(point: Point, item: Item) -> float | None:
    number = point.true(item)[0] if item in point.truth else np.ravel(point.of(item).value)[0]
    return None if math.isnan(number) else float(number)

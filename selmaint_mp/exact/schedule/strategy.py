"""Solving `horizon` with a fixed number of missions, and `spares`."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact import remedies, schedule_model
from selmaint_mp.exact.blocks.priced_graphs import unlimited_bound
from selmaint_mp.exact.decomposition.master import TINY
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.schedule.least_cost import least_cost
from selmaint_mp.exact.schedule.least_peak import least_peak
from selmaint_mp.exact.schedule.route import LabelRoute
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.heuristics.evaluation import evaluated
from selmaint_mp.search import Search, Verdict
from selmaint_mp.spaces.schedule import HIGHEST_LOSS, Schedule
from selmaint_mp.spaces.schedule_form import ScheduleForm

if TYPE_CHECKING:
    from selmaint_mp.models.editing.edited_space import EditedSpace
    from selmaint_mp.models.pieces import Model
    from selmaint_mp.spaces.linear_rules import LinearRules

_GOALS = ("time", "loss")
_ARCS = 60_000  # of a network model, beyond which HiGHS spends minutes on its root
_ARCS_A_SECOND = 5_000  # of the time left, so that building the model takes a small part of it
_LONGEST_INTERVAL = 9  # between the actions of an obvious plan; local search finds longer ones
_NEAR_THE_FLOOR = 1e-5  # a search for any plan looks this far past the floor, beyond its own gap
_SIDE_SECONDS = 10  # at most, for a remedy or a starting plan, which are not what was asked for


def _schedule(search: Search) -> Schedule:
    assert isinstance(search.space, Schedule)
    return search.space


def _needs_descent(search: Search) -> bool:
    """A plan that only has to stay behind another number of missions needs no polish."""
    return search.vector is None or math.isinf(search.cutoff)


class ScheduleStrategy(Strategy):
    formulations = {"patterns": "milp", "network": "milp", "minlp": "minlp"}  # noqa: RUF012
    aliases = {"horizon": "network", "outer": "network"}  # noqa: RUF012

    without_model = ("patterns",)
    quantities = (
        *("choose", "use", "hazard", "subsystem_loss", "network_loss", "loss"),
        *("first_loss", "longest_break"),
    )

    def model_default(self) -> str:
        return "network"

    def obvious_plans(self, search: Search) -> list[Ints]:
        """Besides none and all, the last action of each component in turn, at the best interval."""
        schedule = _schedule(search)
        last = (schedule.sizes - 1).reshape(-1, schedule.periods)
        turn = np.indices(last.shape).sum(axis=0)
        intervals = range(1, _LONGEST_INTERVAL + 1)
        plans = np.array([(last * (turn % k == 0)).ravel() for k in intervals])
        score, violation = evaluated(search, plans)
        return [*super().obvious_plans(search), plans[np.lexsort((score, violation))[0]]]

    def find_start(self, search: Search) -> None:
        schedule_model.find_start(self, search)

    def check_model(self, formulation: str) -> None:
        if formulation == "patterns":
            raise InputError(
                "formulation: the patterns of a schedule are found by pricing while solving, so "
                "there is no whole model of them; use network or minlp"
            )
        schedule_model.check_size(self.problem, formulation)

    def build(self, search: Search, formulation: str, dominance: bool | None) -> "Model":
        arcs = min(_ARCS, _ARCS_A_SECOND * search.clock.remaining)
        return schedule_model.whole_model(self.problem, search, formulation, arcs, bool(dominance))

    def prove(self, search: Search, formulation: str | None, options: Options) -> None:
        schedule = _schedule(search)
        if formulation == "patterns" and not schedule.in_series:
            raise InputError(
                "formulation: patterns need the subsystems in series, and this instance has a "
                "structure; use the method auto, or the formulation network"
            )
        if options.by_solver and (schedule.by_time or not schedule.in_series):
            if formulation == "patterns":
                raise InputError(
                    "formulation: under min_time the patterns are combined without a solver; use "
                    "the method auto, or the formulation network"
                )
            formulation = formulation or "network"
        search.raise_dual_bound(0)
        search.raise_dual_bound(unlimited_bound(schedule, search.clock))
        if search.bound >= search.primal_bound and search.vector is None:
            search.prove_complete()
        elif formulation is None and not options.by_solver:
            self._by_any_route(search, options)
        elif formulation == "patterns":
            self._by_patterns(search, options)
        elif formulation or not self._tried_patterns(search, options):
            self._by_model(search, formulation or "network", options)

    def prove_edited(self, search: Search, rules: "LinearRules", options: Options) -> None:
        from selmaint_mp.exact.schedule.rules import solve_under  # the driver is slow to import

        schedule: Schedule = self.problem.space
        by_peak = schedule.by_time and cast("EditedSpace", search.space).own_objective
        solve_under(search, schedule, rules, by_peak, options.engine(nonlinear=False))

    def _by_any_route(self, search: Search, options: Options) -> None:
        """Take the routes in order of how soon they usually close the gap."""
        schedule = _schedule(search)
        # Patterns hold a parallel subsystem's loss exactly, where the label search has tangents.
        patterns_first = schedule.in_series and (schedule.by_time or schedule.has_redundancy)
        if patterns_first and self._tried_patterns(search, options):
            return
        search.statistics.update(formulation="network", method="branch and bound")
        self._route(search).run()

    def _route(self, search: Search) -> LabelRoute:
        return LabelRoute(search, ScheduleForm.of(_schedule(search)), self.rng)

    def _tried_patterns(self, search: Search, options: Options) -> bool:
        """Return False if the patterns turn out to be too many."""
        try:
            self._by_patterns(search, options)
        except TooLargeError as error:
            search.note(f"Turned to state graphs: {error}.")
            return False
        return True

    def _by_patterns(self, search: Search, options: Options) -> None:
        schedule = _schedule(search)
        search.statistics["formulation"] = "patterns"
        schedule.check_sequences()
        if _needs_descent(search):
            self.descend(search)
        if schedule.by_time:
            least_peak(search, schedule)
        elif math.isinf(search.primal_bound) and not self._may_have_a_plan(search):
            search.prove_complete()
        else:
            least_cost(search, schedule, options.engine(False), options.by_solver)

    def _may_have_a_plan(self, search: Search) -> bool:
        """Look for a first plan by raising the lowest reliability. Return False if there is none.

        Near the edge of feasibility that needs few patterns, while no cost bounds them yet.
        """
        schedule = _schedule(search)
        eased = replace(schedule, loss_cap=math.inf, goal="loss")
        cutoff = min(schedule.loss_cap * (1 + _NEAR_THE_FLOOR) + TINY, HIGHEST_LOSS)
        other = Search(eased, search.clock, cutoff=cutoff)
        least_peak(other, eased)
        if other.vector is not None:
            search.offer(other.vector)
            self.descend(search)
        return search.vector is not None or other.bound <= schedule.loss_cap

    def _by_model(self, search: Search, formulation: str, options: Options) -> None:
        from selmaint_mp.exact.solvers.cut_loop import solve_model  # imports Pyomo

        search.statistics["formulation"] = formulation
        if _needs_descent(search):
            self.find_start(search)
        if options.formulation is None:
            with search.portion(0.5):
                self.relax(search)
            if search.infeasible:
                return
        solver = options.engine(nonlinear=formulation == "minlp")
        if solve_model(search, self.build(search, formulation, True), solver) is Verdict.NO_PLAN:
            search.prove_complete()

    def rounded_relaxation(self, clock: Clock) -> Ints:
        search = Search(self.problem.space, clock.portion(1, _SIDE_SECONDS))
        route = self._route(search)
        route.dual.by_tangents(math.inf, search.clock)
        return route.dual.plan.ravel()

    def relax(self, search: Search) -> None:
        self._route(search).bound()

    def _lower_peak(self, search: Search) -> None:
        """Minimise the longest break or the largest loss."""
        schedule = _schedule(search)
        if schedule.in_series:
            least_peak(search, schedule)
        elif schedule.hopeless:
            search.prove_complete()
        else:
            search.raise_dual_bound(0 if schedule.by_time else schedule.first_loss)
            self._route(search).run()

    def explain(self, search: Search) -> None:
        schedule = _schedule(search)
        if schedule.hopeless:
            search.note(
                f"The first mission comes before any break, and its reliability is only "
                f"{math.exp(-schedule.first_loss):.6g}."
            )

        def least(quantity: int, caps: Floats) -> tuple[float | None, bool]:
            time, loss = np.where(np.arange(2) == quantity, np.inf, caps).tolist()
            eased = replace(schedule, time_cap=time, loss_cap=loss, goal=_GOALS[quantity])
            other = Search(eased, search.clock)
            with other.portion(0.5, _SIDE_SECONDS), suppress(TooLargeError):
                self.descend(other)
                self._lower_peak(other)
            amount = other.score / (schedule.periods if eased.by_time else 1)
            return (None if other.vector is None else amount), other.closed

        def limit_at(quantity: int, amount: float) -> tuple[str, float]:
            if quantity == 0:
                return "limits.time", amount * schedule.periods
            return "min_reliability", math.exp(-amount)

        caps = np.array([schedule.time_cap, schedule.loss_cap])
        remedies.by_minimising(search, caps, least, limit_at)

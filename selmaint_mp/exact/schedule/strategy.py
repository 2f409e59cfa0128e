"""Solving `horizon` with a fixed number of missions, and `spares`."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact import remedies
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.schedule import paths
from selmaint_mp.exact.schedule.sequences import least_cost, least_peak
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.heuristics.evaluation import evaluated
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.search import Search
from selmaint_mp.spaces.schedule import Schedule

if TYPE_CHECKING:
    from selmaint_mp.models.choice import ChoiceModel

_GOALS = ("time", "loss")
_ARCS = 60_000
_MAX_ENTRIES = 150  # of a plan, beyond which auto does not expect a network model to close


def _schedule(search: Search) -> Schedule:
    assert isinstance(search.space, Schedule)
    return search.space


class ScheduleStrategy(Strategy):
    formulations = {"patterns": "milp", "network": "milp", "minlp": "minlp"}  # noqa: RUF012
    aliases = {"horizon": "network", "outer": "network"}  # noqa: RUF012

    without_model = ("patterns",)

    def model_default(self) -> str:
        return "network"

    def obvious_plans(self, search: Search) -> list[Ints]:
        """Besides none and all, the last action of each component in turn, at the best interval."""
        schedule = _schedule(search)
        last = (schedule.sizes - 1).reshape(-1, schedule.periods)
        turn = np.indices(last.shape).sum(axis=0)
        plans = np.array([(last * (turn % k == 0)).ravel() for k in range(1, 10)])
        score, violation = evaluated(search, plans)
        return [*super().obvious_plans(search), plans[np.lexsort((score, violation))[0]]]

    def build(self, search: Search, formulation: str, dominance: bool | None) -> "ChoiceModel":
        from selmaint_mp.models.schedule import ScheduleModel  # imports Pyomo, which is slow

        if formulation == "patterns":
            raise InputError(
                "formulation: the patterns of a schedule are found by pricing while solving, so "
                "there is no whole model of them; use network or minlp"
            )
        schedule = _schedule(search)
        unit = search.ceiling if math.isfinite(search.ceiling) else search.bound
        width = max(4, int(min(_ARCS, 5e3 * search.clock.remaining) / schedule.sizes.sum()))
        return ScheduleModel(
            self.problem, schedule, unit, width, search.vector, formulation == "minlp"
        )

    def prove(self, search: Search, formulation: str | None, options: Options) -> None:
        schedule = _schedule(search)
        if schedule.by_time and options.by_solver:
            if formulation == "patterns":
                raise InputError(
                    "formulation: under min_time the patterns are combined without a solver; use "
                    "the method auto, or the formulation network"
                )
            formulation = formulation or "network"
        search.prove(0)
        bound = paths.unlimited_bound(schedule, search.clock)
        if bound >= search.ceiling and (bound == math.inf or search.vector is None):
            search.prove(bound)
            return search.prove_complete()
        search.prove(bound)
        if search.vector is None or math.isinf(search.cutoff):
            self.descend(search)

        if formulation in (None, "patterns"):
            try:
                search.statistics["formulation"] = "patterns"
                if schedule.by_time:
                    return least_peak(search, schedule)
                if math.isinf(search.ceiling) and not self._find_any(search):
                    return search.prove_complete()
                return least_cost(search, schedule, options.engine(False), options.by_solver)
            except TooLargeError as error:
                if formulation:
                    raise
                search.note(f"Turned to networks of states: {error}.")
        search.statistics["formulation"] = formulation = formulation or "network"
        if options.formulation is None:
            with search.portion(0.5):
                self.relax(search)
            if search.infeasible or (search.closed and not options.by_solver):
                return None
            wide = (schedule.members[1:] - schedule.members[:-1]).max() > 1
            if options.method == "auto" and wide and len(schedule.sizes) > _MAX_ENTRIES:
                raise TooLargeError("the schedule is too large for a solver to close its gap")

        from selmaint_mp.exact.solvers.cut_loop import close  # imports Pyomo, which is slow

        solver = options.engine(nonlinear=formulation == "minlp")
        if close(search, self.build(search, formulation, None), solver):
            search.prove_complete()
        return None

    def _find_any(self, search: Search) -> bool:
        """Look for a first plan by raising the lowest reliability. Return False if there is none.

        Near the edge of feasibility that needs few patterns, while no cost bounds them yet.
        """
        schedule = _schedule(search)
        eased = replace(schedule, loss_cap=math.inf, goal="loss")
        cutoff = min(schedule.loss_cap * (1 + 1e-5) + 1e-200, 100)

        other = Search(eased, search.clock, cutoff=cutoff)
        least_peak(other, eased)
        if other.vector is not None:
            search.offer(other.vector)
            self.descend(search)
        return search.vector is not None or other.bound <= schedule.loss_cap

    def rounded_relaxation(self, clock: Clock) -> Ints:
        schedule = self.problem.space
        oracle = paths.PathOracle(schedule, paths.fitting_width(schedule, clock), clock)
        plan = paths.path_prices(oracle, clock.portion(1, 20), math.inf)[1]
        return 0 * schedule.sizes if plan is None else plan

    def relax(self, search: Search) -> None:
        schedule, clock = _schedule(search), search.clock
        if search.statistics.get("path_bound"):
            return
        oracle = paths.PathOracle(schedule, paths.fitting_width(schedule, clock), clock)
        prices, plan = paths.path_prices(oracle, clock.portion(0.8), search.ceiling)
        search.prove(prices.bound)
        search.statistics["path_bound"] = True
        if prices.bound == math.inf:
            search.prove_complete()
        elif plan is not None and not search.closed:
            improve(Neighbourhood(search, self.rng), plan)

    def explain(self, search: Search) -> None:
        schedule = _schedule(search)
        if schedule.hopeless:
            search.note(
                f"The first mission comes before any break, and its reliability is only "
                f"{math.exp(-schedule.first_loss):.6g}."
            )

        def least(quantity: int, caps: Floats) -> tuple[float | None, bool]:
            time_cap, loss_cap = np.where(np.arange(2) == quantity, np.inf, caps).tolist()
            eased = replace(schedule, time_cap=time_cap, loss_cap=loss_cap, goal=_GOALS[quantity])
            other = Search(eased, search.clock)
            with other.portion(0.5, 10), suppress(TooLargeError):
                self.descend(other)
                least_peak(other, eased)
            amount = other.score / (schedule.periods if eased.by_time else 1)
            return (None if other.vector is None else amount), other.closed

        def limit_at(quantity: int, amount: float) -> tuple[str, float]:
            if quantity == 0:
                return "limits.time", amount * schedule.periods
            return "min_reliability", math.exp(-amount)

        remedies.by_minimising(
            search, np.array([schedule.time_cap, schedule.loss_cap]), least, limit_at
        )

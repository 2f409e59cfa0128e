"""Solving `horizon` with a fixed number of missions, and `spares`."""

import math
from typing import TYPE_CHECKING

from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact import paths
from selmaint_mp.exact.sequences import by_pricing
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.problems.schedule import Schedule
from selmaint_mp.search import Search
from selmaint_mp.solving import remedies
from selmaint_mp.solving.options import Options
from selmaint_mp.solving.strategy import Strategy

if TYPE_CHECKING:
    from selmaint_mp.models.choice import ChoiceModel

_ARCS = 60_000
_MAX_ENTRIES = 150  # of a plan, beyond which auto does not expect a network model to close


def _schedule(search: Search) -> Schedule:
    assert isinstance(search.space, Schedule)
    return search.space


class ScheduleStrategy(Strategy):
    formulations = {"patterns": "milp", "network": "milp", "minlp": "minlp"}  # noqa: RUF012
    aliases = {"horizon": "network", "outer": "network"}  # noqa: RUF012

    def model_default(self) -> str:
        return "network"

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
        if formulation == "patterns" and schedule.by_time:
            raise InputError("formulation: patterns applies to min_cost; use network for min_time")
        search.prove(0)
        bound = paths.unlimited_bound(schedule, search.clock)
        if bound >= search.ceiling and (math.isinf(bound) or search.vector is None):
            search.prove(bound)
            return search.prove_complete()
        search.prove(bound)
        if search.vector is None or math.isinf(search.cutoff):
            self.descend(search)

        if formulation in (None, "patterns") and not schedule.by_time:
            try:
                search.statistics["formulation"] = "patterns"
                return by_pricing(search, schedule, options.engine(False), options.by_solver)
            except TooLargeError as error:
                if formulation:
                    raise
                search.note(f"Turned to networks of states: {error}.")
        search.statistics["formulation"] = formulation = formulation or "network"
        if options.formulation is None:
            with search.portion(0.5):
                self.relax(search)
            if search.closed and not options.by_solver:
                return None
            wide = (schedule.members[1:] - schedule.members[:-1]).max() > 1
            if options.method == "auto" and wide and len(schedule.sizes) > _MAX_ENTRIES:
                raise TooLargeError("the schedule is too large for a solver to close its gap")

        from selmaint_mp.exact.loop import close  # imports Pyomo, which is slow

        solver = options.engine(nonlinear=formulation == "minlp")
        if close(search, self.build(search, formulation, None), solver):
            search.prove_complete()
        return None

    def relax(self, search: Search) -> None:
        schedule, clock = _schedule(search), search.clock
        if search.statistics.get("path_bound"):
            return
        oracle = paths.PathOracle(schedule, paths.fitting_width(schedule, clock), clock)
        prices, plan = paths.path_prices(oracle, clock.portion(0.8), search.ceiling)
        search.prove(prices.bound)
        search.statistics["path_bound"] = True
        if math.isinf(prices.bound):
            search.prove_complete()
        elif plan is not None and not search.closed:
            improve(Neighbourhood(search, self.rng), plan)

    def explain(self, search: Search) -> None:
        schedule, problem = _schedule(search), self.problem
        if schedule.hopeless:
            search.note(
                f"The first mission comes before any break, and its reliability is only "
                f"{math.exp(-schedule.first_loss):.6g}."
            )

        def attempt(key: str, value: float | None) -> tuple[float | None, bool]:
            other = problem.updated({key: value})
            found = Search(other.space, search.clock, gap=1.0)
            with found.portion(0.3, 5):
                try:
                    ScheduleStrategy(other).prove(found, None, Options())
                except TooLargeError:
                    self.descend(found)
            if found.vector is None:
                return None, found.infeasible
            return other.report(found.vector).metrics[problem.limit_metrics[key]], True

        with search.portion(1, 30):
            remedies.by_bisection(search, problem.limit_values(), attempt)

"""The exact route for a schedule on a network: price the floor, then search ever more labels."""

import math
from dataclasses import replace

from selmaint_mp.exact.decomposition.master import ROUNDING, above
from selmaint_mp.exact.network_schedule.label_search import search_labels, widest_beam
from selmaint_mp.exact.network_schedule.paths import VALUES, Paths
from selmaint_mp.exact.network_schedule.pricing import price
from selmaint_mp.exact.stacked_networks import widths
from selmaint_mp.search import Search
from selmaint_mp.spaces.network_schedule import NetworkSchedule

_FIRST_BEAM = 1000
_WIDENING = 5  # from one beam to the next, so that the earlier ones cost a quarter of the last
_PRICING_SHARE = 0.3  # of the time left, for one round of prices
_TIGHTENINGS = 2  # dropped arcs shorten the secants, and the better prices drop further arcs
_PROBE_SHARE = 0.3  # of the time left, for one level that is not the last
_NEAR = 0.03  # of the best level: within this, ask at once whether any plan is better
_JUST_BELOW = 1 - 1e-9  # as near to a score as sums of floating-point numbers can tell


class LeastCost:
    def __init__(self, search: Search, schedule: NetworkSchedule) -> None:
        self.search, self.schedule = search, schedule
        first, *self._wider = widths(schedule.dynamics, len(VALUES))
        self.paths = Paths.of(schedule, first, search.clock)
        self.worst = above(max(self.paths.dearest(), 0.0))  # a cost that no path reaches

    @property
    def threshold(self) -> float:
        """A cost, without the schedule's offset, from which on no plan is of interest."""
        return min(self.search.target - self.schedule.offset, self.worst)

    def _prove(self, bound: float) -> None:
        """Arcs are dropped at the threshold, so a bound says nothing beyond it."""
        if min(bound, self.threshold) >= self.worst or self.schedule.hopeless:
            self.search.prove_complete()
        else:
            self.search.prove(min(bound, self.threshold) + self.schedule.offset * (1 - ROUNDING))

    def bound(self) -> None:
        """Price the limits, and drop the arcs that then cannot be in a better plan."""
        self.search.clock.check()
        self._prove(self.paths.lightest()[0])
        if not self.search.closed:
            self.paths = price(
                self.paths, self.threshold, self.search.clock.portion(_PRICING_SHARE)
            )
            self._prove(self.paths.lightest()[0])

    def run(self) -> None:
        """Go on until the search closes, or neither finer networks nor a wider beam can help."""
        search, widest = self.search, widest_beam(self.schedule)
        beam = min(_FIRST_BEAM, widest)
        self.bound()
        while not search.closed:
            found = search_labels(self.paths, self.threshold, beam, search.clock)
            for plan in found.plans:
                search.offer(plan.ravel())
            self._prove(found.bound)
            refine = self._wider and not self.paths.nets.exact
            if search.closed or not (refine or (found.cut and beam < widest)):
                return
            beam = min(beam * _WIDENING, widest) if found.cut else beam
            if refine:
                self._refine()
            for _ in range(_TIGHTENINGS):
                if not search.closed:
                    self.paths = self.paths.below(self.threshold)
                    self.bound()

    def _refine(self) -> None:
        self.paths = Paths.of(self.schedule, self._wider.pop(0), self.search.clock, self.paths)
        self.worst = above(max(self.paths.dearest(), 0.0))
        self.bound()


def least_level(search: Search, schedule: NetworkSchedule) -> None:
    """Minimise the longest break or the largest loss, by asking which caps on it leave a plan."""
    search.prove(0)
    unsettled = 0.0  # the highest level that got no answer
    while not search.closed:
        search.clock.check()
        low = max(search.bound, unsettled)
        last = low >= search.ceiling * (1 - _NEAR) or math.isinf(search.ceiling)
        highest = min(search.target, search.ceiling * _JUST_BELOW)
        level = highest if last else min((low + search.ceiling) / 2, highest)
        capped = _capped(schedule, level)
        probe = Search(capped, search.clock, gap=1.0)  # any plan will do
        with probe.portion(1 if last else _PROBE_SHARE):
            LeastCost(probe, capped).run()
        if probe.vector is not None:
            search.offer(probe.vector)
        elif probe.infeasible and math.isinf(level):
            search.prove_complete()
        elif probe.infeasible:
            search.prove(level)
        elif last:
            return search.clock.check()
        else:
            unsettled = level
    return None


def _capped(schedule: NetworkSchedule, level: float) -> NetworkSchedule:
    """Return the schedule of least cost whose plans are those that score a level or less."""
    if schedule.by_time:
        return replace(
            schedule, goal="cost", time_cap=min(schedule.time_cap, level / schedule.periods)
        )
    return replace(schedule, goal="cost", system_cap=min(schedule.system_cap, level))

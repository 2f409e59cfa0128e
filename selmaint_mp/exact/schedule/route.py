"""The route for a schedule of any size: price it on networks of states, then search it jointly."""

import math
from itertools import count

import numpy as np

from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.master import CAP_SLACK, ROUNDING, TINY
from selmaint_mp.exact.schedule.joint_search import Room, search_jointly, widest_beam
from selmaint_mp.exact.schedule.limit_prices import LimitPricer
from selmaint_mp.exact.schedule.priced_paths import PricedPaths, network_widths, schedule_paths
from selmaint_mp.exact.schedule.replanning import replan
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.search import Search
from selmaint_mp.spaces.schedule import Schedule

_FIRST_BEAM = 250
_WIDENING = 4  # from one beam to the next, so that the earlier ones cost a third of the last
_PRICING_SHARE = 0.4  # of the time left, for one round of prices
_REPAIR_SHARE = 0.15  # of the time left; the searches that follow find better plans, but later
_WORTH_REFINING = 0.1  # of the gap: finer networks are tried while the last ones closed this much
_REPLANNING = 0.5  # labels for each that the search of the whole schedule extended
_TRUE_WIDTH = 300  # wider networks are slow to take apart, and add only poor sequences
_BISECTIONS = 5  # for one beam; a finer level needs a wider beam more than another step
_OFFERED = 20  # plans of one search; on merged networks the best may not truly fit


class NetworkRoute:
    def __init__(self, search: Search, schedule: Schedule, rng: np.random.Generator) -> None:
        self.search, self.schedule, self.rng = search, schedule, rng
        self.width, *self._wider = network_widths(schedule)
        self.pricer = LimitPricer(schedule, schedule_paths(schedule, self.width, search.clock))
        self._true_paths: PricedPaths | None = None
        self._refining_pays = True

    def run(self) -> None:
        """Widen the beam and refine the networks while that helps, then plan parts anew."""
        widest = widest_beam(self.schedule)
        beam = min(_FIRST_BEAM, widest)
        search_whole = self._shorten_breaks if self.schedule.by_time else self._lower_cost
        self.bound()
        while not self.search.closed:
            beam_was_full = search_whole(beam)
            widen = beam_was_full and beam < widest
            refine = self._can_refine and (self._refining_pays or not widen)
            if self.search.closed or not (widen or refine):
                break
            if widen:
                beam = min(beam * _WIDENING, widest)
            if refine:
                self._refine()
        self._replan(math.inf)

    def bound(self) -> None:
        """Price the limits, and repair the plan that the prices lean to."""
        search = self.search
        self._prove(self.pricer.by_tangents(search.ceiling, self._pricing_clock()))
        if not search.closed:
            with search.portion(_REPAIR_SHARE):
                improve(Neighbourhood(search, self.rng), self.pricer.plan.ravel())
        if not search.closed:
            self._refine()

    @property
    def _can_refine(self) -> bool:
        return bool(self._wider) and not self.pricer.paths.nets.exact

    def _refine(self) -> None:
        """Price again on finer networks, and with true patterns where there is redundancy."""
        search, pricer, before = self.search, self.pricer, self.search.bound
        if self._can_refine:
            self.width, self._true_paths = self._wider.pop(0), None
            pricer.paths = schedule_paths(self.schedule, self.width, search.clock, pricer.paths)
        if not pricer.patterns:
            self._prove(pricer.by_tangents(search.ceiling, self._pricing_clock()))
        if self.schedule.has_redundancy and not search.closed:
            self._prove(pricer.by_patterns(search.ceiling, self._pricing_clock(), search.vector))
        gap = min(search.ceiling - before, before)
        self._refining_pays = search.bound - before > _WORTH_REFINING * gap

    def _pricing_clock(self) -> Clock:
        self.search.clock.check()
        return self.search.clock.portion(_PRICING_SHARE)

    def _prove(self, bound: float) -> None:
        if bound >= self.pricer.worst:
            self.search.prove_complete()
        else:
            self.search.prove(bound)
            root = self.search.statistics.get("root_score", 0.0)
            self.search.statistics["root_score"] = max(root, min(bound, self.search.score))

    def _lower_cost(self, beam: int) -> bool:
        """Search all components jointly. Return whether the beam was too narrow for all labels."""
        search, offset, worst = self.search, self.schedule.offset, self.pricer.worst
        room = Room(*np.split(self.pricer.caps, 2))
        threshold = min(search.target, worst) - offset
        found = search_jointly(self.pricer.paths, room, threshold, beam, search.clock, _OFFERED)
        for plan in found.plans:
            search.offer(plan.ravel())
        if found.bound >= worst - offset:
            search.prove_complete()
        search.prove(found.bound + offset * (1 - ROUNDING))
        if found.cut:
            self._replan(_REPLANNING * found.work)
        return found.cut

    def _shorten_breaks(self, beam: int) -> bool:
        """Bisect for the shortest breaks that hold a plan. Return whether the beam was full.

        While it is not, go on to the level just below the best plan's, which may prove it.
        """
        search, low, cut = self.search, self.search.bound, False
        for step in count():
            high = min(search.target, self.pricer.worst)
            halving = step < _BISECTIONS and search.vector is not None
            level, before = min((low + high) / 2, high) if halving else high, search.score
            cut = self._search_level(level, beam) or cut
            if search.score == before:
                low = level
            if search.closed or (not halving and (cut or search.score == before)):
                break
        return cut

    def _search_level(self, level: float, beam: int) -> bool:
        """Look for any plan with this score or less. Return whether the beam was full."""
        paths, periods = self._true(), self.schedule.periods
        room = Room(np.full(periods, level / periods * (1 + CAP_SLACK)), self.pricer.caps[periods:])
        found = search_jointly(paths, room, TINY, beam, self.search.clock)
        for plan in found.plans:
            self.search.offer(plan.ravel())
        if paths.nets.exact and found.bound > 0:
            self.search.prove(level)
            if level >= self.pricer.worst:
                self.search.prove_complete()
        return found.cut

    def _true(self) -> PricedPaths:
        """Return networks that leave out states rather than merge them, so their plans are real."""
        if self._true_paths is None:
            width, guide = min(self.width, _TRUE_WIDTH), self.pricer.paths
            self._true_paths = schedule_paths(self.schedule, width, self.search.clock, guide, False)
        return self._true_paths

    def _replan(self, work: float) -> None:
        """Improve the best plan a few subsystems at a time, for so many labels."""
        search = self.search
        if search.vector is None or search.closed or self.schedule.by_time:
            return
        replan(search, self.schedule, self._true(), work, self.rng)

"""The route for a schedule of any size: find Lagrange multipliers, then search its labels."""

import math
from itertools import count

import numpy as np

from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.priced_graphs import PricedGraphs, graph_widths
from selmaint_mp.exact.decomposition.master import CAP_SLACK, ROUNDING, TINY
from selmaint_mp.exact.kernels.labels import search_labels, widest_beam
from selmaint_mp.exact.schedule.multipliers import Lagrangian
from selmaint_mp.exact.schedule.replanning import replan
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.search import Search
from selmaint_mp.spaces.schedule_form import Peak, ScheduleForm

_FIRST_BEAM = 250
_WIDENING = 4  # from one beam to the next, so that the earlier ones cost a third of the last
_PRICING_SHARE = 0.4  # of the time left, for one round of column generation
_REPAIR_SHARE = 0.15  # of the time left; the searches that follow find better plans, but later
_WORTH_REFINING = 0.1  # of the gap: finer graphs are tried while the last ones closed this much
_REPLANNING = 0.5  # labels for each that the search of the whole schedule extended
_TRUE_WIDTH = 300  # wider graphs are slow to take apart, and add only poor sequences
_BISECTIONS = 5  # for one beam; a finer level needs a wider beam more than another step
_OFFERED = 20  # plans of one search; on merged graphs the best may not truly fit


class LabelRoute:
    """Works on a search whose plans and scores are those of a form."""

    def __init__(self, search: Search, form: ScheduleForm, rng: np.random.Generator) -> None:
        self.search, self.form, self.rng = search, form, rng
        self.width, *self._wider = graph_widths(form.schedule)
        self.dual = Lagrangian(form, self.width, search.clock)
        self._true_graphs: PricedGraphs | None = None
        self._refining_pays = True

    def run(self) -> None:
        """Widen the beam and refine the graphs while that helps, then plan parts anew."""
        widest, peak = widest_beam(self.form), self.form.peak
        beam, overflowed = min(_FIRST_BEAM, widest), False
        self.bound()
        while not self.search.closed:
            overflowed = self._lower_peak(peak, beam) if peak else self._lower_cost(beam)
            widen = overflowed and beam < widest
            refine = self._can_refine and (self._refining_pays or not widen)
            if self.search.closed or not (widen or refine):
                break
            if widen:
                beam = min(beam * _WIDENING, widest)
            if refine:
                self._refine()
        if overflowed or not self.dual.priced.graphs.exact:
            self._replan(math.inf)

    def bound(self) -> None:
        """Find multipliers, and repair the plan that they lean to."""
        search = self.search
        self._prove_root(self.dual.by_tangents(search.primal_bound, self._pricing_clock()))
        if not search.closed:
            with search.portion(_REPAIR_SHARE):
                improve(Neighbourhood(search, self.rng), self.dual.plan.ravel())
        if not search.closed:
            self._refine()

    @property
    def _can_refine(self) -> bool:
        return bool(self._wider) and not self.dual.priced.graphs.exact

    def _refine(self) -> None:
        """Price again on finer graphs, and with true patterns where those are few enough."""
        search, dual, before = self.search, self.dual, self.search.bound
        if self._can_refine:
            self.width, self._true_graphs = self._wider.pop(0), None
            dual.refine(self.width, search.clock)
        if not dual.has_patterns:
            self._prove_root(dual.by_tangents(search.primal_bound, self._pricing_clock()))
        schedule = self.form.schedule
        if schedule.has_redundancy and schedule.in_series and not search.closed:
            self._prove_root(
                dual.by_patterns(search.primal_bound, self._pricing_clock(), search.vector)
            )
        gap = min(search.primal_bound - before, abs(before))
        self._refining_pays = search.bound - before > _WORTH_REFINING * gap

    def _pricing_clock(self) -> Clock:
        self.search.clock.check()
        return self.search.clock.portion(_PRICING_SHARE)

    def _prove(self, bound: float) -> None:
        if bound >= self.dual.worst:
            self.search.prove_complete()
        else:
            self.search.raise_dual_bound(bound)

    def _prove_root(self, bound: float) -> None:
        search = self.search
        self._prove(bound)
        if bound < self.dual.worst:
            root = search.statistics.get("root_score", -math.inf)
            search.statistics["root_score"] = max(root, min(bound, search.score))

    def _lower_cost(self, beam: int) -> bool:
        """Search all components together. Return whether the beam overflowed."""
        search, form, worst = self.search, self.form, self.dual.worst
        threshold = min(search.target, worst) - form.offset
        found = search_labels(self.dual.priced, form.sides, threshold, beam, search.clock, _OFFERED)
        for plan in found.plans:
            search.offer(plan.ravel())
        if found.bound >= worst - form.offset:
            search.prove_complete()
        bound, error = found.bound + form.offset, ROUNDING * abs(form.offset)
        is_zero = search.score == 0 and bound >= -2 * error  # which no relative gap would close
        search.raise_dual_bound(0.0 if is_zero else bound - error)
        if found.overflowed:
            self._replan(_REPLANNING * found.work)
        return found.overflowed

    def _lower_peak(self, peak: Peak, beam: int) -> bool:
        """Bisect for the lowest level that holds a plan. Return whether the beam overflowed.

        While it does not, go on to the level just below the best plan's, which may prove it.
        """
        search, low, overflowed = self.search, self.search.bound, False
        for step in count():
            high = min(search.target, self.dual.worst)
            halving = step < _BISECTIONS and search.vector is not None
            level, before = min((low + high) / 2, high) if halving else high, search.score
            overflowed = self._search_level(peak, level, beam) or overflowed
            if search.score == before:
                low = level
            if search.closed or (not halving and (overflowed or search.score == before)):
                break
        return overflowed

    def _search_level(self, peak: Peak, level: float, beam: int) -> bool:
        """Look for any plan with this score or less. Return whether the beam overflowed."""
        priced, sides = self._true(), self.form.sides.copy()
        sides[peak.rows] = level / peak.factor * (1 + CAP_SLACK)
        found = search_labels(priced, sides, TINY, beam, self.search.clock)
        for plan in found.plans:
            self.search.offer(plan.ravel())
        if priced.graphs.exact and found.bound > 0:
            self._prove(level)
        return found.overflowed

    def _true(self) -> PricedGraphs:
        """Return graphs that leave out states rather than merge them, so their plans are real."""
        if self._true_graphs is None:
            width = min(self.width, _TRUE_WIDTH)
            self._true_graphs = self.dual.priced.rebuilt(width, self.search.clock, merge=False)
        return self._true_graphs

    def _replan(self, work: float) -> None:
        """Improve the best plan a few modules at a time, for so many labels."""
        search, form = self.search, self.form
        if search.vector is None or search.closed or form.peak or form.schedule.modules.count == 1:
            return
        replan(search, self._true(), work, self.rng)

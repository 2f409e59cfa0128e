"""Lagrange multipliers for a schedule's linking rows, by column generation over its modules.

The master first mixes what tangents give, which is quick and handles all modules at once. That lets
a module's components average out their risks, as no plan can. So it then mixes true patterns, which
the label search finds.
"""

import math
from contextlib import suppress

import numpy as np

from selmaint_mp.arrays import Floats, Ints, owners
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.blocks.priced_graphs import PricedGraphs
from selmaint_mp.exact.blocks.tangent_points import TangentPoints
from selmaint_mp.exact.decomposition.master import ROUNDING, TINY, Master, above, generate
from selmaint_mp.exact.kernels.labels import search_labels
from selmaint_mp.spaces.schedule_form import ScheduleForm

_GROUPS = 40  # runs of modules that the master mixes; more make it slow and gain little
_TOLERANCE = 3e-4  # of the master, well below the gaps that these bounds leave
_SMOOTHING = 0.7  # multipliers that move slowly keep the tangents useful from one to the next
_STEPS_FOR_A_PROPOSAL, _STEPS_AT_THE_END = 4, 60  # of Frank and Wolfe, which move the tangents
_COLUMN_BEAM = 300  # labels; enough to find a subsystem's best pattern nearly always
_COLUMNS = 8  # patterns that one search adds
_BOUND_BEAM = 30_000  # labels; three components over a dozen periods need a tenth of this


class Lagrangian:
    """The Lagrangian dual of a form. `priced` holds its graphs at the latest multipliers.

    A column holds what a module adds to each row. Under a peak, one more block chooses the level
    that the rows of the peak must stay within.
    """

    def __init__(self, form: ScheduleForm, width: int, clock: Clock) -> None:
        self.form, self.modules = form, form.schedule.modules
        self._points = TangentPoints(PricedGraphs.unpriced(form, width, clock))
        self.sides, self._level = form.sides.copy(), np.zeros(len(form.sides))
        if peak := form.peak:
            highest, self.sides[peak.rows] = form.sides[peak.rows[0]], 0
            self._level[0], self._level[peak.rows] = peak.factor * highest, -highest
        count = self.modules.count
        self._edges = np.linspace(0, count, min(count, _GROUPS) + 1).astype(int)
        self._groups = len(self._edges) - 1 + bool(peak)
        self.plan = self._points.plan
        self._patterns: list[Floats] = []  # the true columns of each module
        self._pattern_master = self._master()  # its columns stay true on finer graphs
        self.worst = self._worst()

    @property
    def priced(self) -> PricedGraphs:
        return self._points.priced

    @property
    def touching(self) -> Floats:
        return self._points.touching

    def _worst(self) -> float:
        """Return a score above that of all paths, so that a bound there leaves no plan."""
        offset = self.form.offset
        return above(self.priced.dearest() + self._level[0] + abs(offset)) + 2 * min(offset, 0)

    def refine(self, width: int, clock: Clock) -> None:
        self._points.priced = self.priced.rebuilt(width, clock)
        self.worst = self._worst()

    @property
    def has_patterns(self) -> bool:
        return bool(self._patterns)

    # Tangents

    def by_tangents(self, primal_bound: float, clock: Clock) -> float:
        """Price with tangents, and return the bound. `plan` is then the one that it leans to."""
        plans: list[Ints] = []
        group = owners(self._edges)[self.modules.of_component]

        def oracle(multipliers: Floats) -> tuple[Floats, Ints, float]:
            least = self._points.move(multipliers, _STEPS_FOR_A_PROPOSAL, clock)
            plans.append(self._points.plan)
            columns = self.form.sums_by_group(self._points.quantities(), group)
            return self._answer(multipliers, columns, least)

        enough, first = self._enough(primal_bound), self.priced.multipliers
        found = generate(oracle, self._master(), clock, enough, _TOLERANCE, _SMOOTHING, first)
        if len(found.mix):
            rounds = found.mix.reshape(-1, self._groups).argmax(axis=0)[group]
            self.plan = np.array([plans[r][i] for i, r in enumerate(rounds.tolist())])
        least = self._points.move(found.weights, _STEPS_AT_THE_END, clock)
        return max(found.bound + self.form.offset, self._bound(least))

    # Patterns

    def by_patterns(self, primal_bound: float, clock: Clock, known: Ints | None = None) -> float:
        """Price with true patterns, and return the bound. A known plan keeps multipliers sane."""
        if not self._patterns:
            self._start_patterns(self.plan if known is None else known.reshape(self.plan.shape))

        def oracle(multipliers: Floats) -> tuple[Floats, Ints, float]:
            least = self._points.move(multipliers, 3 * _STEPS_FOR_A_PROPOSAL, proposing)
            self._search_patterns(least, _COLUMN_BEAM, proposing)
            columns = np.array([met[(met @ multipliers).argmin()] for met in self._patterns])
            grouped = np.add.reduceat(columns, self._edges[:-1])
            return self._answer(multipliers, grouped, columns @ multipliers)

        # The patterns' value is only an estimate of the bound, so let it pass a plan's by far.
        proposing, enough = clock.portion(0.6), 2 * self._enough(primal_bound)
        master, first = self._pattern_master, self.priced.multipliers
        found = generate(oracle, master, proposing, enough, _TOLERANCE, _SMOOTHING, first)
        least = self._points.move(found.weights, _STEPS_AT_THE_END, clock.portion(0.3))
        for beam in (_BOUND_BEAM // 30, _BOUND_BEAM):
            least = self._search_patterns(least, beam, clock)
        return self._bound(least)

    def _start_patterns(self, plan: Ints) -> None:
        columns = self.form.sums_by_module(plan)
        self._patterns = list(columns[:, None])
        grouped = np.add.reduceat(columns, self._edges[:-1])
        for level in (0 * self._level, self._level):
            self._pattern_master.add(*self._with_level(grouped, level))

    def _search_patterns(self, least: Floats, beam: int, clock: Clock) -> Floats:
        """Raise the bounds on the modules' priced values, and keep the patterns found."""
        least = least.copy()
        with suppress(Stopped):
            for module, met in enumerate(self._patterns):
                priced = self.priced.of(np.array([module]))
                known = float((met @ priced.multipliers).min())
                found = search_labels(priced, None, known, beam, clock, _COLUMNS)
                columns = self.form.sums(priced.components, found.plans)
                self._patterns[module] = np.vstack((met, columns))
                least[module] = max(least[module], found.bound)
        return least

    # The master

    def _master(self) -> Master:
        scale = self.form.sides[1:]
        return Master(self.sides[1:], self._groups, np.where(scale > 0, scale, 1.0))

    def _enough(self, primal_bound: float) -> float:
        return min(primal_bound, self.worst) - self.form.offset + TINY

    def _best_level(self, multipliers: Floats) -> Floats:
        return self._level * (self._level @ multipliers < 0)

    def _with_level(self, columns: Floats, level: Floats) -> tuple[Floats, Ints]:
        return np.vstack((columns, level))[: self._groups], np.arange(self._groups)

    def _answer(
        self, multipliers: Floats, columns: Floats, least: Floats
    ) -> tuple[Floats, Ints, float]:
        level = self._best_level(multipliers)
        return *self._with_level(columns, level), math.fsum(least) + float(level @ multipliers)

    def _bound(self, least: Floats) -> float:
        """Return the dual bound that follows from the modules' least priced values."""
        multipliers, offset = self.priced.multipliers, self.form.offset
        level = self._best_level(multipliers)
        size = float(multipliers @ (np.abs(self.sides) + np.abs(level))) + abs(offset)
        return (
            math.fsum(least) + float(multipliers @ (level - self.sides)) + offset - ROUNDING * size
        )

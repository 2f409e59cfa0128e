"""Lagrange multipliers for a schedule's linking rows, by column generation over its modules.

The master first mixes what tangents give, which is quick and handles all modules at once. That lets
a module's components average out their risks, as no plan can. So it then mixes true patterns, which
the label search finds.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, owners
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.blocks.priced_graphs import PricedGraphs
from selmaint_mp.exact.decomposition.master import ROUNDING, TINY, Master, above, generate
from selmaint_mp.exact.kernels.labels import search_labels
from selmaint_mp.reliability.modules import Planes
from selmaint_mp.spaces.schedule_form import LOSS, ScheduleForm
from selmaint_mp.spaces.space import DEAD

_GROUPS = 40  # runs of modules that the master mixes; more make it slow and gain little
_TOLERANCE = 3e-4  # of the master, well below the gaps that these bounds leave
_SMOOTHING = 0.7  # multipliers that move slowly keep the tangents useful from one to the next
_STEPS_FOR_A_PROPOSAL, _STEPS_AT_THE_END = 4, 60  # of Frank and Wolfe, which move the tangents
_STEP_SIZES = np.append(0, np.geomspace(0.004, 1, 12))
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
        self.priced = PricedGraphs.unpriced(form, width, clock)
        self.sides, self._level = form.sides.copy(), np.zeros(len(form.sides))
        if peak := form.peak:
            highest, self.sides[peak.rows] = form.sides[peak.rows[0]], 0
            self._level[0], self._level[peak.rows] = peak.factor * highest, -highest
        count = self.modules.count
        self._edges = np.linspace(0, count, min(count, _GROUPS) + 1).astype(int)
        self._groups = len(self._edges) - 1 + bool(peak)
        _, self.plan, values = self.priced.shortest_paths()
        self._mixture = self._vertex(self.plan, values)
        self._patterns: list[Floats] = []  # the true columns of each module
        self._pattern_master = self._master()  # its columns stay true on finer graphs
        self.worst = self._worst()

    def _worst(self) -> float:
        """Return a score above that of all paths, so that a bound there leaves no plan."""
        offset = self.form.offset
        return above(self.priced.dearest() + self._level[0] + abs(offset)) + 2 * min(offset, 0)

    def refine(self, width: int, clock: Clock) -> None:
        self.priced = self.priced.rebuilt(width, clock)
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
            least, actions = self._move_tangents(multipliers, _STEPS_FOR_A_PROPOSAL, clock)
            plans.append(actions)
            quantities = self._mixture[..., :-1].copy()
            quantities[..., LOSS] = self._losses(self._mixture)[self.modules.of_component]
            return self._answer(multipliers, self.form.sums_by_group(quantities, group), least)

        enough, first = self._enough(primal_bound), self.priced.multipliers
        found = generate(oracle, self._master(), clock, enough, _TOLERANCE, _SMOOTHING, first)
        if len(found.mix):
            rounds = found.mix.reshape(-1, self._groups).argmax(axis=0)[group]
            self.plan = np.array([plans[r][i] for i, r in enumerate(rounds.tolist())])
        least = self._move_tangents(found.weights, _STEPS_AT_THE_END, clock)[0]
        return max(found.bound + self.form.offset, self._bound(least))

    def _vertex(self, actions: Ints, values: Floats) -> Floats:
        """Return paths as a point to mix: the 0 or 1 of each action, and then the arc's values."""
        return np.concatenate((np.eye(self.form.allowed.shape[-1])[actions], values), axis=-1)

    def _losses(self, points: Floats) -> Floats:
        return np.minimum(self.modules.losses(points[..., -2], points[..., -1]), DEAD)

    def _move_tangents(self, multipliers: Floats, steps: int, clock: Clock) -> tuple[Floats, Ints]:
        """Give `priced` these multipliers and the best tangents found for them.

        Return the modules' bounds and a plan. The tangents touch at a mixture of paths, which each
        step moves towards the shortest paths under them.
        """
        modules, priced = self.modules, self.priced.at(multipliers)
        best, tangents = np.full(modules.count, -np.inf), priced.tangents
        curved = priced.prices[modules.first, :, LOSS].any(axis=1)
        for _ in range(steps):
            tried = modules.tangents(self._mixture[..., -2], self._mixture[..., -1])
            least, actions, values = replace(priced, tangents=tried).shortest_paths()
            tangents, best = self._either(least > best, tried, tangents), np.maximum(least, best)
            direction = self._vertex(actions, values) - self._mixture
            size = np.where(curved, self._best_steps(priced.prices, direction), 1.0)
            self._mixture += size[modules.of_component, None, None] * direction
            if clock.expired or not size[curved].any():
                break
        self.priced = replace(priced, tangents=tangents)
        return best, actions

    def _best_steps(self, prices: Floats, direction: Floats) -> Floats:
        """Return how far each module's mixture should move to lower its priced value most."""
        linear = self.modules.sums((prices[..., :LOSS] * direction[..., :-2]).sum(axis=(1, 2)))
        logs = (
            self._mixture[:, None, :, -2:] + _STEP_SIZES[:, None, None] * direction[:, None, :, -2:]
        )
        on_losses = (self._losses(logs) * prices[self.modules.first, None, :, LOSS]).sum(axis=-1)
        return _STEP_SIZES[(np.outer(linear, _STEP_SIZES) + on_losses).argmin(axis=1)]

    def _either(self, chosen: Bools, these: Planes, others: Planes) -> Planes:
        components = chosen[self.modules.of_component, None]
        return Planes(
            np.where(components, these.on_risk, others.on_risk),
            np.where(components, these.on_survival, others.on_survival),
            np.where(chosen[:, None], these.constant, others.constant),
        )

    # Patterns

    def by_patterns(self, primal_bound: float, clock: Clock, known: Ints | None = None) -> float:
        """Price with true patterns, and return the bound. A known plan keeps multipliers sane."""
        if not self._patterns:
            self._start_patterns(self.plan if known is None else known.reshape(self.plan.shape))

        def oracle(multipliers: Floats) -> tuple[Floats, Ints, float]:
            least = self._move_tangents(multipliers, 3 * _STEPS_FOR_A_PROPOSAL, proposing)[0]
            self._search_patterns(least, _COLUMN_BEAM, proposing)
            columns = np.array([met[(met @ multipliers).argmin()] for met in self._patterns])
            grouped = np.add.reduceat(columns, self._edges[:-1])
            return self._answer(multipliers, grouped, columns @ multipliers)

        # The patterns' value is only an estimate of the bound, so let it pass a plan's by far.
        proposing, enough = clock.portion(0.6), 2 * self._enough(primal_bound)
        master, first = self._pattern_master, self.priced.multipliers
        found = generate(oracle, master, proposing, enough, _TOLERANCE, _SMOOTHING, first)
        least = self._move_tangents(found.weights, _STEPS_AT_THE_END, clock.portion(0.3))[0]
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
                if len(found.plans):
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

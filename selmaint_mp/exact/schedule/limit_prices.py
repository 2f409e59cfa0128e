"""Prices for a schedule's limits, by column generation over its subsystems.

The programme has a row for each break's time and each period's loss. It first mixes what tangents
give, which is quick and handles all subsystems at once. That lets a subsystem's components average
out their risks, as no plan can. So it then mixes true patterns, which a joint search finds.
"""

import math
from contextlib import suppress

import numpy as np

from selmaint_mp.arrays import Floats, Ints, owners
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.decomposition.master import (
    CAP_SLACK,
    ROUNDING,
    TINY,
    Master,
    above,
    generate,
)
from selmaint_mp.exact.schedule.joint_search import search_jointly
from selmaint_mp.exact.schedule.priced_paths import (
    COST,
    RISK,
    TIME,
    LimitPrices,
    PricedPaths,
)
from selmaint_mp.reliability.blocks import loss_slope
from selmaint_mp.spaces.schedule import Schedule

_GROUPS = 40  # runs of subsystems that the programme mixes; more make it slow and gain little
_TOLERANCE = 3e-4  # of the programme, well below the gaps that these bounds leave
_SMOOTHING = 0.7  # prices that move slowly keep the tangents useful from one proposal to the next
_STEPS_FOR_A_PROPOSAL, _STEPS_AT_THE_END = 4, 60  # of Frank and Wolfe, which move the tangents
_STEP_SIZES = np.append(0, np.geomspace(0.004, 1, 12))[:, None, None]
_FLATTEST = -1e-3  # y; nearer to 0 a subsystem nearly always fails, and its tangent is too steep
_COLUMN_BEAM = 300  # labels; enough to find a subsystem's best pattern nearly always
_COLUMNS = 8  # patterns that one search adds
_BOUND_BEAM = 30_000  # labels; three components over a dozen periods need a tenth of this


class LimitPricer:
    """Weights and columns have the objective, each break's time, and each period's loss."""

    def __init__(self, schedule: Schedule, paths: PricedPaths) -> None:
        self.schedule, self.paths, n = schedule, paths, schedule.periods
        limits = schedule.finite_limits
        self.longest = float(limits[0])
        self.scale = np.where(limits > 0, limits, 1.0)
        self.caps = limits * (1 + CAP_SLACK)
        if schedule.by_time:  # each break is at most a length, which is a choice of its own
            self.caps[:n] = 0
        self.offset = 0.0 if schedule.by_time else schedule.offset
        count = len(schedule.names)
        self.edges = np.linspace(0, count, min(count, _GROUPS) + 1).astype(int)
        self.weights = np.append(1.0, np.zeros(2 * n))
        _, self.plan, self._mixture = paths.lightest()
        self.patterns: list[Patterns] = []
        self._pattern_master = self._master()  # its columns stay true on finer networks

    @property
    def worst(self) -> float:
        """A score above that of all paths, so that a bound there leaves no plan."""
        if self.schedule.by_time:
            return above(self.schedule.periods * self.longest)
        return above(self.paths.dearest() + self.offset)

    # Tangents

    def by_tangents(self, ceiling: float, clock: Clock) -> float:
        """Price with tangents, and return the bound. `plan` is then the one that it leans to."""
        plans: list[Ints] = []

        def oracle(weights: Floats) -> tuple[Floats, Ints, float]:
            least, actions = self._move_tangents(weights, _STEPS_FOR_A_PROPOSAL, clock)
            plans.append(actions)
            return self._answer(weights, self._columns(self._mixture), least)

        found = generate(
            oracle,
            self._master(),
            clock,
            self._enough(ceiling),
            _TOLERANCE,
            _SMOOTHING,
            self.weights,
        )
        self.weights = found.weights
        if len(found.mix):
            rounds = found.mix.reshape(-1, self._groups).argmax(axis=0)
            own = rounds[owners(self.edges)][owners(self.schedule.members)]
            self.plan = np.array([plans[r][i] for i, r in enumerate(own.tolist())])
        least = self._move_tangents(self.weights, _STEPS_AT_THE_END, clock)[0]
        return max(found.bound + self.offset, self.bound(least))

    def _move_tangents(self, weights: Floats, steps: int, clock: Clock) -> tuple[Floats, Ints]:
        """Give `paths` these prices and the best tangents found. Return its bounds and a plan."""
        time, loss = np.split(weights[1:], 2)
        cost, shared = float(not self.schedule.by_time), self.paths.shared[:, None]
        best = np.full(len(shared), -np.inf)
        slopes = np.zeros((len(shared), len(loss)))
        for _ in range(steps):
            point = np.minimum(self._mixture[..., RISK], _FLATTEST)
            tried = LimitPrices(cost, time, loss, loss * np.where(shared, loss_slope(point), 1))
            least, actions, values = self.paths.at(tried).lightest()
            slopes[least > best] = tried.slopes[least > best]
            best = np.maximum(least, best)
            ways = self._mixture + _STEP_SIZES[..., None] * (values - self._mixture)
            size = (self._columns(ways) @ weights).argmin(axis=0)
            self._mixture = np.where(shared[..., None], ways[size, np.arange(len(size))], values)
            if clock.expired or not (size[self.paths.shared] > 0).any():
                break
        self.paths = self.paths.at(LimitPrices(cost, time, loss, slopes))
        return best, actions

    def _columns(self, values: Floats) -> Floats:
        """Return the subsystems' columns, from their arcs' values by subsystem and period."""
        cost = values[..., COST].sum(axis=-1, keepdims=True) * (not self.schedule.by_time)
        return np.concatenate((cost, values[..., TIME], self.paths.losses(values[..., RISK])), -1)

    # Patterns

    def by_patterns(self, ceiling: float, clock: Clock, known: Ints | None = None) -> float:
        """Price with true patterns, and return the bound. A known plan keeps prices in range."""
        if not self.patterns:
            self._start_patterns(self.plan if known is None else known.reshape(self.plan.shape))

        def oracle(weights: Floats) -> tuple[Floats, Ints, float]:
            least = self._move_tangents(weights, 3 * _STEPS_FOR_A_PROPOSAL, proposing)[0]
            self._search_patterns(weights, least, _COLUMN_BEAM, proposing)
            columns = np.array([own.best(weights) for own in self.patterns])
            return self._answer(weights, columns, columns @ weights)

        # The patterns' value is only an estimate of the bound, so let it pass the ceiling by far.
        proposing, enough = clock.portion(0.6), 2 * self._enough(ceiling)
        self.weights = generate(
            oracle, self._pattern_master, proposing, enough, _TOLERANCE, _SMOOTHING, self.weights
        ).weights
        least = self._move_tangents(self.weights, _STEPS_AT_THE_END, clock.portion(0.3))[0]
        for beam in (_BOUND_BEAM // 30, _BOUND_BEAM):
            least = self._search_patterns(self.weights, least, beam, clock)
        return self.bound(least)

    def _start_patterns(self, plan: Ints) -> None:
        self.patterns = [Patterns(self.schedule, g, plan) for g in range(len(self.schedule.names))]
        columns = np.vstack([own.columns for own in self.patterns])
        for weight in (0.0, 2.0):  # which give the shortest and the longest length of a break
            weights = np.full(len(self.weights), weight)
            self._pattern_master.add(*self._answer(weights, columns, columns @ weights)[:2])

    def _search_patterns(self, weights: Floats, least: Floats, beam: int, clock: Clock) -> Floats:
        """Raise the bounds on the subsystems' priced values, and keep the patterns found."""
        least = least.copy()
        with suppress(Stopped):
            for g, own in enumerate(self.patterns):
                paths, known = self.paths.of(np.array([g])), float(own.best(weights) @ weights)
                found = search_jointly(paths, None, known, beam, clock, _COLUMNS)
                own.add(found.plans)
                least[g] = max(least[g], found.bound)
        return least

    # The programme

    @property
    def _groups(self) -> int:
        return len(self.edges) - 1 + self.schedule.by_time

    def _master(self) -> Master:
        return Master(self.caps, self._groups, self.scale)

    def _enough(self, ceiling: float) -> float:
        return min(ceiling, self.worst) - self.offset + TINY

    def _length_column(self, weights: Floats) -> Floats:
        """Return the best choice of the length of the longest break, where that is minimised."""
        n = self.schedule.periods
        length = self.longest if self.schedule.by_time and weights[1 : 1 + n].sum() > n else 0.0
        return length * np.concatenate(([n], -np.ones(n), np.zeros(n)))

    def _answer(
        self, weights: Floats, columns: Floats, least: Floats
    ) -> tuple[Floats, Ints, float]:
        length = self._length_column(weights)
        columns = np.vstack((np.add.reduceat(columns, self.edges[:-1]), length))[: self._groups]
        return columns, np.arange(self._groups), math.fsum(least) + float(length @ weights)

    def bound(self, least: Floats) -> float:
        """Return the bound on the score that follows from the subsystems' least priced values."""
        length = self._length_column(self.weights)
        paid = float(self.weights[1:] @ self.caps - length @ self.weights)
        size = float(self.weights[1:] @ self.caps + np.abs(length) @ self.weights)
        return math.fsum(least) - paid - ROUNDING * size + self.offset * (1 - ROUNDING)


class Patterns:
    """The patterns of one subsystem that have been met, with their true columns."""

    def __init__(self, schedule: Schedule, subsystem: int, plan: Ints) -> None:
        self.schedule, self.subsystem = schedule, subsystem
        self.first, self.last = schedule.members[subsystem : subsystem + 2]
        self.actions = np.zeros((0, self.last - self.first, schedule.periods), dtype=np.int64)
        self.columns = np.zeros((0, 1 + 2 * schedule.periods))
        self.add(plan[None, self.first : self.last])

    def add(self, actions: Ints) -> None:
        if len(actions):
            columns = self.schedule.part(self.subsystem, actions.reshape(len(actions), -1))[:, :-1]
            columns[:, 0] *= not self.schedule.by_time
            self.actions = np.concatenate((self.actions, actions))
            self.columns = np.vstack((self.columns, columns))

    def best(self, weights: Floats) -> Floats:
        return self.columns[(self.columns @ weights).argmin()]

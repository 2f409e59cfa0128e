"""The space of `robust`: one schedule, judged in every scenario."""

from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.spaces.criterion import Criterion
from selmaint_mp.spaces.space import Space, exact_sum, overshoot
from selmaint_mp.spaces.wear import Wear


@dataclass(eq=False)
class Scenarios(Space):
    """A component contributes cost and failures by scenario, and the periods that it acts in."""

    dynamics: Wear
    shutdown_cost: float
    caps: Floats  # on each scenario's cost, then on its failures
    criterion: Criterion
    sizes: Ints = field(init=False)
    groups: Ints = field(init=False)
    shutdown: Floats = field(init=False)  # what one shutdown adds to each scenario's two totals

    def __post_init__(self) -> None:
        self.periods = self.dynamics.periods
        self.sizes = np.repeat(self.dynamics.counts, self.periods)
        self.groups = np.arange(len(self.dynamics.counts) + 1) * self.periods
        self.shutdown = np.repeat((self.shutdown_cost, 0.0), len(self.dynamics.scenarios))

    @cached_property
    def stopping(self) -> Floats:
        """What a shutdown adds, by period and total."""
        return np.tile(self.shutdown, (self.periods, 1))

    @property
    def active(self) -> list[int]:
        """The totals that have a cap or count in the score."""
        scored = [term.total for _, term in self.criterion.terms]
        return sorted({*scored, *np.flatnonzero(np.isfinite(self.caps)).tolist()})

    @cached_property
    def most(self) -> Floats:
        """An upper bound on each total of a feasible plan."""
        return np.minimum(self.dynamics.most() + self.stopping.sum(axis=0), self.caps)

    def level_for(self, score: float) -> float:
        """Return a finite level that no feasible plan with this score or less is above."""
        worst = float(self.criterion.level(self.most)) * 1.001 + 1e-30
        return min(self.criterion.level_of(score), worst)

    def _parts(self, components: Ints, vectors: Ints) -> Floats:
        actions = vectors.reshape(len(vectors), -1, self.periods)
        sums = reduce(np.add, self.dynamics.rows(components, actions))
        return np.concatenate((sums, actions > 0), axis=-1)

    def part(self, group: int, vectors: Ints) -> Floats:
        return self._parts(np.array([group]), vectors)[:, 0]

    def totals(self, vectors: Ints) -> Floats:
        return self._parts(np.arange(len(self.groups) - 1), vectors).sum(axis=1)

    def with_shutdowns(self, totals: Floats) -> Floats:
        stops = totals[..., len(self.caps) :] > 0.5
        return totals[..., : len(self.caps)] + stops @ self.stopping

    def quantities(self, vector: Ints) -> Floats:
        parts = self._parts(np.arange(len(self.groups) - 1), vector[None])[0]
        return self.with_shutdowns(exact_sum(parts))

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        quantities = self.with_shutdowns(totals)
        return self.criterion.score(quantities), overshoot(quantities, self.caps)

    def assess(self, vector: Ints) -> tuple[float, bool]:
        quantities = self.quantities(vector)
        return float(self.criterion.score(quantities)), bool(all(quantities <= self.caps))

"""What a population method or tabu search is run with."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.search import Search
from selmaint_mp.spaces.space import Space

_MAX_GENES = 20_000_000


@dataclass(frozen=True)
class Settings:
    """None stands for the method's own default."""

    rng: np.random.Generator
    initial: Sequence[Ints] = field(default_factory=list)
    preset: str = "default"
    population: int | None = None
    iterations: int | None = None

    def first_population(self, space: Space, default: int) -> Ints:
        """Return the starting plans, followed by random ones."""
        size = self.population or max(5, min(default, _MAX_GENES // len(space.sizes)))
        shape = (max(size, len(self.initial)), len(space.sizes))
        plans = self.rng.integers(space.sizes, size=shape)
        if self.preset == "default":
            # Limits usually allow few actions, so spread the plans from none to all.
            plans *= self.rng.random(shape) < np.linspace(0, 1, shape[0])[:, None]
        for row, vector in enumerate(self.initial):
            plans[row] = vector
        return plans


def ranked(search: Search, plans: Ints) -> tuple[Floats, Floats, Ints]:
    """Evaluate plans and offer the best. Return scores, violations and the order, best first."""
    score, violation = search.space.evaluate(plans)
    search.count("evaluations", len(plans))
    order = np.lexsort((score, violation))
    best = order[0]
    # A batch sums in another order than `assess` does, so let that decide near a limit.
    if violation[best] < 1e-13 and (search.vector is None or score[best] < search.score):
        search.offer(plans[best])
    return score, violation, order

"""A space that is known only through a function that evaluates whole plans."""

from collections.abc import Callable, Sequence

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.spaces.space import Space

_HUGE = 1e30  # stands for infinity in batches, where rows are subtracted from each other
_ENTRIES_AT_ONCE = 2_000_000  # keeps the evaluator's arrays small, and the clock near


class BlackBox(Space):
    """The whole vector is one group, whose row is the score and the violation."""

    def __init__(
        self, counts: Sequence[int], periods: int, measure: Callable[[Ints], tuple[Floats, Floats]]
    ) -> None:
        self.sizes = np.repeat(counts, periods)
        self.groups = np.array([0, len(self.sizes)])
        self.periods = periods
        self.measure = measure

    @property
    def linked(self) -> Ints:
        """The one group is the whole plan, so parents exchange components."""
        return np.arange(0, len(self.sizes) + 1, self.periods)

    def part(self, group: int, vectors: Ints) -> Floats:
        step = max(1, _ENTRIES_AT_ONCE // len(self.sizes))
        rows = np.empty((len(vectors), 2))
        for first in range(0, len(vectors), step):
            batch = slice(first, first + step)
            rows[batch, 0], rows[batch, 1] = self.measure(vectors[batch])
        return np.minimum(rows, _HUGE)

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        return totals[..., 0], totals[..., 1:]

    def assess(self, vector: Ints) -> tuple[float, bool]:
        score, violation = self.measure(vector[None])
        return float(score[0]), bool(violation[0] == 0)

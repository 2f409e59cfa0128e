"""A problem as the methods see it: an integer vector, its domain sizes and a batch evaluator."""

import math
import sys
from abc import ABC, abstractmethod

import numpy as np

from selmaint_mp.arrays import Floats, Ints

DEAD = 1e4
"""The loss of a subsystem that cannot work, in batches. Being finite, it can be subtracted."""


def exact_sum(rows: Floats) -> Floats:
    """Return the correctly rounded sum of each column."""
    return np.array([math.fsum(column) for column in rows.T.tolist()])


def overshoot(totals: Floats, caps: Floats) -> Floats:
    """Return how far the limited totals pass their caps, as a share of the cap."""
    limited = np.isfinite(caps)
    return (totals[..., limited] - caps[limited]) / np.where(caps > 0, caps, 1.0)[limited]


class Space(ABC):
    """Plans are vectors with 0 <= vector[i] < sizes[i], and the score is to be minimised.

    The vector is cut into groups, each of which contributes a row of numbers. Score and limits
    depend only on the sum of those rows, so a change re-evaluates one group and not the plan.
    """

    sizes: Ints
    groups: Ints  # where each group starts in the vector, followed by its length
    lowest = 0.0  # no score is below this
    undecided = math.inf  # a bound on the plans that `assess` could neither accept nor rule out
    periods = 1  # a schedule holds this many consecutive entries for each component

    @property
    def plans_at_once(self) -> int:
        """How many plans may be evaluated between two looks at the clock."""
        return sys.maxsize

    def batches(self, plans: Ints) -> list[Ints]:
        step = self.plans_at_once
        return [plans[first : first + step] for first in range(0, len(plans), step)]

    @abstractmethod
    def part(self, group: int, vectors: Ints) -> Floats:
        """Return the contribution of one group, for each row of values of its entries."""

    @abstractmethod
    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        """Return the scores, and the overshoot of each limit (feasible where none is above 0)."""

    @abstractmethod
    def assess(self, vector: Ints) -> tuple[float, bool]:
        """Return one plan's score and whether it is feasible. This has the last word."""

    def canonical(self, vector: Ints) -> Ints:
        """Return the one that is kept, of the plans that differ from this one by a symmetry."""
        return vector

    @property
    def linked(self) -> Ints:
        """Like `groups`, for the runs of entries that a crossover should keep together."""
        return self.groups

    def totals(self, vectors: Ints) -> Floats:
        spans = zip(self.groups[:-1], self.groups[1:], strict=True)
        return np.sum([self.part(g, vectors[:, a:b]) for g, (a, b) in enumerate(spans)], axis=0)

    def evaluate(self, vectors: Ints) -> tuple[Floats, Floats]:
        """Return the score and the total violation (0 if feasible) of each row of `vectors`."""
        score, excess = self.judge(self.totals(vectors))
        return score, np.maximum(excess, 0).sum(axis=-1)


class Feasibility(Space):
    """The feasible plans of another space, each of which scores 0."""

    def __init__(self, space: Space) -> None:
        self.space, self.sizes, self.groups = space, space.sizes, space.groups

    def part(self, group: int, vectors: Ints) -> Floats:
        return self.space.part(group, vectors)

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        scores, excess = self.space.judge(totals)
        return np.zeros_like(scores), excess

    def assess(self, vector: Ints) -> tuple[float, bool]:
        feasible = self.space.assess(vector)[1]
        self.undecided = 0.0 if self.space.undecided < math.inf else math.inf
        return 0.0, feasible

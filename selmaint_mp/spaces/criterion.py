"""Every objective and robustness criterion of `robust`, as one increasing function of the totals.

The totals are each scenario's cost, then each scenario's expected failures, which are its −ln R.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from selmaint_mp.arrays import Floats

_GRID = np.linspace(0, 1, 20_001) ** 2


@dataclass(frozen=True)
class Term:
    """weight · d^power, where d says how far a total is above its origin.

    For a cost d = (total − origin) / unit. With `saturates` it is the share of reliability lost,
    1 − e^(origin − total).
    """

    total: int
    weight: float = 1.0
    origin: float = 0.0
    unit: float = 1.0
    power: float = 1.0
    saturates: bool = False

    @property
    def linear(self) -> bool:
        return self.power == 1 and self.origin == 0 and not self.saturates

    def distance(self, total: ArrayLike) -> Floats:
        above = np.maximum(np.subtract(total, self.origin), 0)
        return -np.expm1(-above) if self.saturates else above / self.unit

    def __call__(self, total: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum(self.weight * self.distance(total) ** self.power, 1e250)

    def slope(self, total: Floats) -> Floats:
        """Return the derivative from the right, for totals from the origin up."""
        distance = self.distance(total)
        inner = 1 - distance if self.saturates else 1 / self.unit
        return self.weight * self.power * distance ** (self.power - 1) * inner

    def reach(self, value: float) -> float:
        """Return a total above which the term passes a value."""
        distance = (max(value, 0) / self.weight) ** (1 / self.power) * (1 + 1e-9)
        if not self.saturates:
            return (self.origin + distance * self.unit) * (1 + 1e-12)
        return (self.origin - math.log1p(-distance)) * (1 + 1e-12) if distance < 1 else math.inf

    def corners(self, highest: float) -> tuple[Floats, Floats]:
        """Return points (total, value) such that the graph up to `highest` is above their hull.

        They are the lower corners of a staircase, so this needs no convexity.
        """
        if self.linear or highest <= self.origin:
            ends = np.array([0.0, highest])
            return ends, self(ends)
        totals = np.append(0, self.origin + (highest - self.origin) * _GRID)
        return totals, np.append(0, self(totals[:-1]))


@dataclass(frozen=True)
class Row:
    terms: tuple[Term, ...]
    shift: float = 0.0

    def __call__(self, totals: Floats) -> Floats:
        zero = np.zeros(totals.shape[:-1])
        return sum((term(totals[..., term.total]) for term in self.terms), zero) - self.shift

    def times(self, factor: float) -> Row:
        terms = (replace(term, weight=term.weight * factor) for term in self.terms)
        return Row(tuple(term for term in terms if term.weight), self.shift * factor)


@dataclass(frozen=True)
class Criterion:
    """The level is the largest of the rows and 0, and no total is in two terms.

    The score is the level plus `offset`, except with `mean_reliability`. The level is then the
    mean chance of a failure, and the score is −ln of the mean reliability.
    """

    rows: Sequence[Row]
    mean_reliability: bool = False
    offset: float = 0.0

    @property
    def terms(self) -> list[tuple[int, Term]]:
        return [(r, term) for r, row in enumerate(self.rows) for term in row.terms]

    def level(self, totals: Floats) -> Floats:
        return np.maximum(np.max([row(totals) for row in self.rows], axis=0), 0)

    def score(self, totals: Floats) -> Floats:
        level = self.level(totals)
        if not self.mean_reliability:
            return level + self.offset
        logs = [math.log(term.weight) - totals[..., term.total] for _, term in self.terms]
        near_one = -np.log1p(-np.minimum(level, 0.5))
        return np.where(level < 0.5, near_one, -np.logaddexp.reduce(logs, axis=0))

    def level_of(self, score: float) -> float:
        """Return a level that no plan with this score or less is above."""
        return -math.expm1(-score) * (1 + 1e-13) if self.mean_reliability else score - self.offset

    def score_of(self, level: float) -> float:
        """Return a score that no plan with this level or more is below."""
        if not self.mean_reliability:
            return level + self.offset
        return math.inf if level > 1 + 1e-9 else -math.log1p(-min(level * (1 - 1e-13), 1 - 1e-13))

    def highest(self, level: float, caps: Floats) -> Floats:
        """Return the most that each total can be, within its cap and at a level."""
        found = caps.copy()
        for r, term in self.terms:
            found[term.total] = min(found[term.total], term.reach(level + self.rows[r].shift))
        return found

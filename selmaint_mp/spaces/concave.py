"""Quantities that are concave in a table's sums, and the lines that lie below them.

The loss of a mean reliability is one, and a use with a reserve for its deviation is another.
Within a box of ranges for the sums, the chords of such a quantity make a linear lower bound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.features.chance.term import Reserves
from selmaint_mp.reliability.blocks import mean_loss
from selmaint_mp.spaces.coupled import Coupled, table_of
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.table import Table

_ROUNDING = 2e-13  # the share of its terms that a line gives up, to stay below the quantity
_NEVER_BINDS = 1e100  # a cap that only makes dominance heed a column


class Box(NamedTuple):
    """A range for each sum."""

    low: Floats
    high: Floats

    def within(self, column: int, low: float = -math.inf, high: float = math.inf) -> Box:
        lows, highs = self.low.copy(), self.high.copy()
        lows[column], highs[column] = max(lows[column], low), min(highs[column], high)
        return Box(lows, highs)


@dataclass(frozen=True)
class Line:
    """Within its box, the quantity is at least `weights @ sums + constant`."""

    weights: Floats
    constant: float = 0.0

    def cap(self, amount: float) -> float:
        """Return the most that the weighted sum can be if the quantity is at most `amount`."""
        return amount - self.constant + _ROUNDING * (amount + abs(self.constant))

    def bound(self, weighted: float) -> float:
        """Return the least that the quantity can be if the weighted sum is at least so much."""
        return weighted * (1 - _ROUNDING) + self.constant - _ROUNDING * abs(self.constant)


@dataclass(frozen=True)
class ReliabilityLine(Line):
    """Within its box, the loss is at least `least − ln(1 − weights @ sums − constant)`."""

    least: float = 0.0

    def cap(self, amount: float) -> float:
        share = -math.expm1(min(self.least * (1 - _ROUNDING) - amount, 1.0))
        return share - self.constant + _ROUNDING * (abs(share) - self.constant)

    def bound(self, weighted: float) -> float:
        share = max(super().bound(weighted), 0.0)
        return self.least * (1 - _ROUNDING) - math.log1p(-share) if share < 1 else math.inf


class Quantity(Protocol):
    @property
    def curved(self) -> Sequence[int]:
        """The sums in which it is not linear."""

    def at(self, sums: Floats) -> float: ...

    def line(self, box: Box) -> Line: ...

    def errors(self, box: Box, sums: Floats) -> Floats:
        """Return how much of the line's shortfall each of `curved` causes, as a share."""


def _unit(box: Box, column: int) -> Floats:
    return 1.0 * (np.arange(len(box.low)) == column)


@dataclass(frozen=True)
class Sum:
    column: int
    curved = ()

    def at(self, sums: Floats) -> float:
        return float(sums[self.column])

    def line(self, box: Box) -> Line:
        return Line(_unit(box, self.column))

    def errors(self, box: Box, sums: Floats) -> Floats:
        return np.zeros(0)


@dataclass(frozen=True)
class WithReserve:
    """A mean use, plus `quantile` standard deviations.

    With a negative quantile it is convex, and its line is the tangent parallel to the chord.
    """

    mean: int
    variance: int
    quantile: float
    limit_variance: float

    @property
    def curved(self) -> Sequence[int]:
        return (self.variance,)

    def _deviation(self, sums: Floats) -> float:
        return math.sqrt(sums[self.variance] + self.limit_variance)

    def at(self, sums: Floats) -> float:
        return float(sums[self.mean]) + self.quantile * self._deviation(sums)

    def line(self, box: Box) -> Line:
        low, high = self._deviation(box.low), self._deviation(box.high)
        slope = self.quantile / (low + high) if high else 0.0
        weights = _unit(box, self.mean) + slope * _unit(box, self.variance)
        touching = low * high if self.quantile > 0 else (low + high) ** 2 / 4
        return Line(weights, slope * (touching + self.limit_variance))

    def errors(self, box: Box, sums: Floats) -> Floats:
        line, size = self.line(box), sums[self.mean] + abs(self.quantile) * self._deviation(sums)
        return np.array([(self.at(sums) - line.weights @ sums - line.constant) / (size or 1.0)])


@dataclass(frozen=True)
class MeanLoss:
    """The loss of the mean reliability, where the last sums are the losses at the levels."""

    curved: Sequence[int]
    mixture: Floats

    def at(self, sums: Floats) -> float:
        return float(mean_loss(sums[list(self.curved)], self.mixture))

    def _chords(self, box: Box) -> tuple[Floats, Floats]:
        """Return each level's share of the reliability at the low corner, and its chord's slope."""
        low, high = (ends[list(self.curved)] for ends in box)
        shares, width = self.mixture * np.exp(low.min() - low), np.maximum(high - low, 1e-300)
        return shares / shares.sum(), -np.expm1(-width) / width

    def line(self, box: Box) -> Line:
        weights = np.zeros(len(box.low))
        weights[list(self.curved)] = np.prod(self._chords(box), axis=0)
        return ReliabilityLine(weights, -float(weights @ box.low), self.at(box.low))

    def errors(self, box: Box, sums: Floats) -> Floats:
        shares, slopes = self._chords(box)
        rise = np.maximum(sums - box.low, 0)[list(self.curved)]
        return shares * (-np.expm1(-rise) - slopes * rise) / (min(self.at(sums), 1.0) or 1.0)


def _with_reserves(term: Reserves) -> list[WithReserve]:
    columns = zip(term.resources.tolist(), term.quantiles, term.limit_variances, strict=True)
    return [
        WithReserve(resource, term.width + j, float(quantile), float(own))
        for j, (resource, quantile, own) in enumerate(columns)
    ]


@dataclass(frozen=True)
class Concave:
    """Minimise one quantity, with others within their caps.

    The sums are the totals of `table`, whose own objective and caps serve only to list patterns.
    """

    table: Table
    objective: Quantity
    limits: Sequence[tuple[Quantity, float]]

    @staticmethod
    def of(space: Space) -> Concave:
        """Return a space of one break, less its structure and all use terms but the reserves.

        The variances become further sums, after those of the resources.
        """
        table, term = table_of(space), space.term(Reserves) if isinstance(space, Coupled) else None
        use = table.use if term is None else np.hstack((table.use, term.variances))
        first, mixture = use.shape[1], table.mixture
        levels = range(first, first + (1 if mixture is None else len(mixture)))
        plain: list[Quantity] = [Sum(column) for column in range(table.resources)]
        plain.append(Sum(first) if mixture is None else MeanLoss(levels, mixture))
        limited = list(plain)
        for own in _with_reserves(term) if term else ():
            limited[own.mean] = own
        objective = (limited if term and term.used == table.objective else plain)[table.objective]
        caps = term.caps_on_means(table.caps) if term else table.caps
        caps = np.insert(caps, table.resources, [_NEVER_BINDS] * (first - table.resources))
        column = table.objective if table.objective < table.resources else first
        pairs = zip(limited, table.caps.tolist(), strict=True)
        return Concave(
            replace(table, use=use, caps=caps, objective=column),
            objective,
            [(quantity, cap) for quantity, cap in pairs if math.isfinite(cap)],
        )

    @property
    def quantities(self) -> list[Quantity]:
        return [self.objective, *(quantity for quantity, _ in self.limits)]

    @property
    def curved(self) -> list[int]:
        return sorted({column for quantity in self.quantities for column in quantity.curved})

    @property
    def needs_to_work(self) -> bool:
        """Whether only plans under which the system can work are of interest."""
        return max(self.table.active) >= self.table.resources

    def sums(self, vector: Ints) -> Floats:
        return self.table.totals(vector[None])[0]

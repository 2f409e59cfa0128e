"""The whole front of a table, by combining the fronts of its blocks one after another.

Where every quantity is a sum over blocks, a partial plan that another beats in all of them stays
beaten whatever the other blocks do, so only the undominated partial plans are carried on.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeGuard

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.patterns import PatternBuilder
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.spaces.knapsack import whole_units
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.table import Table

_NO_LIMIT = 1e100  # a cap that never binds, which makes the patterns keep a quantity apart
_ROUNDING = 1 + 1e-13  # sums are taken in another order here than in the evaluator
# The most partial plans at a time. Filtering this many takes under a second, and is far slower
# with more than three quantities.
_WIDTH_UP_TO_THREE, _WIDTH_ABOVE_THREE = 300_000, 20_000
_MAX_KEPT = 50_000_000  # partial plans of all blocks together, at 8 bytes each


def is_additive(space: Space) -> TypeGuard[Table]:
    """Whether all quantities are sums over blocks. A subclass may tie blocks, so it is left out."""
    return type(space) is Table and space.mixture is None


class TableFront:
    """The feasible plans that no other beats in the objective and the quantities `traded`.

    Making it raises `TooLargeError` if the partial plans are too many to hold, or if more than
    `work` of them would have to be compared.
    """

    def __init__(
        self, table: Table, traded: Sequence[int], clock: Clock, work: float = math.inf
    ) -> None:
        if not is_additive(table):
            raise TypeError("the blocks' fronts combine only where all quantities are sums")
        caps = table.caps.copy()
        caps[list(traded)] = np.minimum(caps[list(traded)], _NO_LIMIT)
        self._patterns = PatternBuilder(replace(table, caps=caps)).all(clock)
        self._steps: list[Ints] = []  # by block: each kept plan's parent * patterns + pattern
        axes = [*traded, table.objective]
        blocks, caps = _columns(table, [patterns.values for patterns in self._patterns], axes)
        least, most = (
            _still_to_come([f(values, axis=0) for values in blocks]) for f in (np.min, np.max)
        )
        sums = np.zeros((1, len(caps)))
        for block, low, high in zip(blocks, least, most, strict=True):
            work -= len(sums) * len(block)
            if work < 0 or sum(map(len, self._steps)) > _MAX_KEPT:
                raise TooLargeError("the front has too many partial plans")
            # Off the axes, all amounts are equally good that no completion takes past the limit.
            harmless = np.append(
                np.full(len(axes), -math.inf), caps[len(axes) :] - high[len(axes) :]
            )
            kept, sums = _extend(sums, block, _Limits(caps, low, harmless), clock)
            self._steps.append(kept)
        self.points: Floats = sums[:, : len(axes)]
        """The traded quantities, each in a unit of its own, and then the objective."""

    def vectors(self, points: Ints) -> Ints:
        """Return the plans behind some rows of `points`."""
        choices = []
        for kept, patterns in zip(self._steps[::-1], self._patterns[::-1], strict=True):
            points, pattern = np.divmod(kept[points], len(patterns.choices))
            choices.append(patterns.choices[pattern])
        return np.hstack(choices[::-1]).astype(np.int64)


class _Limits:
    """What the limits mean for a partial plan, given the least that the other blocks add."""

    def __init__(self, caps: Floats, to_come: Floats, harmless: Floats) -> None:
        self.caps, self.to_come, self.harmless = caps, to_come, harmless

    def can_be_met(self, sums: Floats) -> Bools:
        return np.all(sums + self.to_come <= self.caps, axis=1)

    def best(self, sums: Floats) -> Ints:
        return undominated(np.maximum(sums, self.harmless))


def _columns(table: Table, blocks: list[Floats], axes: list[int]) -> tuple[list[Floats], Floats]:
    """Return the patterns' values and the caps: on the axes, then where a limit can bind."""
    caps = table.caps * _ROUNDING
    binds = np.sum([values.max(axis=0) for values in blocks], axis=0) > caps
    columns = [*axes, *(q for q in np.flatnonzero(binds).tolist() if q not in axes)]
    values, caps = np.concatenate(blocks)[:, columns], caps[columns]
    for j, quantity in enumerate(columns):
        if quantity < table.resources:  # in whole units, sums that should be equal are
            values[:, j], caps[j] = whole_units(values[:, j], caps[j])
    return np.split(values, np.cumsum([len(values) for values in blocks])[:-1]), caps


def _still_to_come(rows: list[Floats]) -> Floats:
    """Return for each row the sum of those after it."""
    return np.cumsum([np.zeros_like(rows[0]), *rows[:0:-1]], axis=0)[::-1]


def _extend(sums: Floats, block: Floats, limits: _Limits, clock: Clock) -> tuple[Ints, Floats]:
    """Return the undominated pairs of a partial plan and a pattern, by number, and their sums."""
    width = _WIDTH_UP_TO_THREE if sums.shape[1] <= 3 else _WIDTH_ABOVE_THREE
    kept, best = np.zeros(0, dtype=np.int64), sums[:0]
    count = len(sums) * len(block)
    for first in range(0, count, width):
        clock.check()
        pairs = np.arange(first, min(first + width, count))
        new = sums[pairs // len(block)] + block[pairs % len(block)]
        fits = limits.can_be_met(new)
        kept, best = np.append(kept, pairs[fits]), np.vstack((best, new[fits]))
        keep = limits.best(best)
        kept, best = kept[keep], best[keep]
        if len(kept) > width:
            raise TooLargeError(f"the front has more than {width:,} partial plans")
    return kept, best

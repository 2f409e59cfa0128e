"""The multiple-choice knapsack: one pattern from each block, under limits on the sums."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, least, most, offsets, owners
from selmaint_mp.spaces.table import Table


def whole_units(amounts: Floats, cap: float) -> tuple[Floats, float]:
    """Return short decimals as whole numbers of their common unit, with the cap rounded down.

    Other amounts come back as they are. Whatever met the old cap meets the new one.
    """
    for digits in range(7):
        sample = amounts[:64] * 10**digits
        if not np.all(np.abs(sample - np.rint(sample)) <= 1e-13 * sample):
            continue
        scaled = amounts * 10**digits
        whole = np.rint(scaled)
        if 0 < whole.max() < 2**34 and np.all(np.abs(scaled - whole) <= 1e-13 * scaled):
            unit = int(np.gcd.reduce(whole.astype(np.int64)))
            return whole / unit, float(np.floor(cap * 10**digits / unit * (1 + 2e-13)))
    return amounts, cap


@dataclass(frozen=True)
class Patterns:
    """Ways to maintain one block: what each adds to the table's quantities, and its options."""

    values: Floats
    choices: Ints


@dataclass(frozen=True)
class Knapsack:
    """Minimise `offset` plus the sum of column 0, with the other columns' sums within `caps`."""

    values: Floats
    caps: Floats
    start: Ints
    offset: float
    origin: Ints  # each row's number within its block's `Patterns`
    blocks: Sequence[Patterns]
    entries: Ints | None = None  # where the blocks' choices go in a plan, unless in its order

    @staticmethod
    def of(table: Table, blocks: Sequence[Patterns]) -> Knapsack:
        values = np.concatenate([patterns.values for patterns in blocks])[:, table.active]
        # Looser than the evaluator by a hair, because sums are taken in another order here.
        caps = table.caps[table.active[1:]] * (1 + 1e-13)
        for j, quantity in enumerate(table.active[1:]):
            if quantity < table.resources:
                values[:, j + 1], caps[j] = whole_units(values[:, j + 1], caps[j])
        start = offsets([len(patterns.values) for patterns in blocks])
        origin = np.arange(len(values)) - start[owners(start)]
        return Knapsack(values, caps, start, table.offset, origin, blocks)

    def only(self, keep: Bools) -> Knapsack | None:
        """Return the knapsack with some rows, or None if a block is left with none."""
        counts = np.add.reduceat(keep, self.start[:-1], dtype=np.int64)
        if not counts.all():
            return None
        if keep.all():
            return self
        values, origin = self.values[keep], self.origin[keep]
        return replace(self, values=values, start=offsets(counts), origin=origin)

    def trimmed(self, primal_bound: float = math.inf) -> Knapsack | None:
        """Drop rows that no plan within the primal bound holds, and limits that cannot bind."""
        finite = self.only(np.isfinite(self.values.sum(axis=1)))
        if finite is None:
            return None
        floor = least(finite.values, finite.start)
        caps = np.append(primal_bound - self.offset + 1e-12 * primal_bound, self.caps)
        spare = caps * (1 + 1e-12) - floor.sum(axis=0)
        fits = finite.only((finite.values <= (floor + spare)[owners(finite.start)]).all(axis=1))
        if fits is None:
            return None
        binds = most(fits.values, fits.start).sum(axis=0)[1:] > self.caps
        if binds.all():
            return fits
        return replace(fits, values=fits.values[:, np.append(True, binds)], caps=self.caps[binds])

    def vector(self, rows: Ints) -> Ints:
        """Return the plan that takes one given row from each block."""
        pairs = zip(self.blocks, self.origin[rows].tolist(), strict=True)
        choices = np.concatenate([patterns.choices[row] for patterns, row in pairs]).astype(
            np.int64
        )
        return choices if self.entries is None else choices[np.argsort(self.entries)]

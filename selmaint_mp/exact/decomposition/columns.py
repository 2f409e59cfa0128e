"""The columns of a Dantzig-Wolfe form, and the blocks that have too many to list."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, owners
from selmaint_mp.exact.decomposition.master import ROUNDING


class Activity(NamedTuple):
    """The least and the most that some terms can add to each row, rounded outwards."""

    low: Floats
    high: Floats


class _Extremes(NamedTuple):
    """The entries of one block in one row form a *run*. Zeros count, though they are not stored."""

    column: Ints  # of each entry
    amount: Floats
    run: Ints
    row: Ints  # of each run
    block: Ints
    low: Floats
    high: Floats
    has_zero: Bools


@dataclass(frozen=True, eq=False)
class Columns:
    """Patterns in order of block. A plan takes one from each block.

    Both matrices have a line for each pattern: `values` has what it adds to each row of the
    form, and `options` has a 1 for each option of the table that it holds.
    """

    values: sparse.csr_array
    options: sparse.csr_array
    start: Ints

    @staticmethod
    def empty(rows: int, options: int) -> Columns:
        """Return a block of one empty column, since a form needs at least one listed block."""
        return Columns(sparse.csr_array((1, rows)), sparse.csr_array((1, options)), offsets([1]))

    @staticmethod
    def joined(parts: Sequence[Columns]) -> Columns:
        """Return the blocks of several sets of columns, one after another."""
        if len(parts) == 1:
            return parts[0]
        return Columns(
            sparse.vstack([part.values for part in parts], format="csr"),
            sparse.vstack([part.options for part in parts], format="csr"),
            offsets(np.concatenate([np.diff(part.start) for part in parts])),
        )

    def __len__(self) -> int:
        return int(self.start[-1])

    @property
    def blocks(self) -> int:
        return len(self.start) - 1

    @cached_property
    def block(self) -> Ints:
        return owners(self.start)

    @cached_property
    def _magnitudes(self) -> sparse.csr_array:
        return abs(self.values)

    def priced(self, weights: Floats) -> Floats:
        """Return each column's weighted sum over the rows, rounded down."""
        return self.values @ weights - ROUNDING * (self._magnitudes @ np.abs(weights))

    def only(self, keep: Bools) -> Columns | None:
        """Return some of the columns, or None if a block is left with none."""
        counts = np.bincount(self.block[keep], minlength=self.blocks)
        if not counts.all():
            return None
        if keep.all():
            return self
        kept = np.flatnonzero(keep)
        return Columns(self.values[kept], self.options[kept], offsets(counts))

    def of_blocks(self, blocks: Ints) -> tuple[Columns, Ints]:
        """Return some blocks in a given order, and the number of each of their columns."""
        start = offsets(np.diff(self.start)[blocks])
        kept = np.arange(start[-1]) + (self.start[blocks] - start[:-1])[owners(start)]
        return Columns(self.values[kept], self.options[kept], start), kept

    def sums(self, picks: Ints) -> Columns:
        """Return one block, whose columns are the sums of the columns in each line of `picks`."""
        ends = picks.shape[1] * np.arange(len(picks) + 1)
        adding = sparse.csr_array(
            (np.ones(picks.size), picks.ravel(), ends), (len(picks), len(self))
        )
        return Columns(adding @ self.values, adding @ self.options, offsets([len(picks)]))

    @cached_property
    def _extremes(self) -> _Extremes:
        by_row = self.values.tocsc()
        column, row = by_row.indices, owners(by_row.indptr)
        is_first = np.diff(row * self.blocks + self.block[column], prepend=-1) != 0
        first = np.flatnonzero(is_first)
        block = self.block[column[first]]
        has_zero = np.diff(first, append=len(row)) < np.diff(self.start)[block]
        low, high = (
            np.where(has_zero, extreme(found, 0), found)
            for extreme in (np.minimum, np.maximum)
            for found in [extreme.reduceat(by_row.data, first)]
        )
        run = np.cumsum(is_first) - 1
        return _Extremes(column, by_row.data, run, row[first], block, low, high, has_zero)

    @cached_property
    def activity(self) -> Activity:
        runs, rows = self._extremes, self.values.shape[1]
        return Activity(
            np.bincount(runs.row, runs.low - ROUNDING * np.abs(runs.low), rows).astype(float),
            np.bincount(runs.row, runs.high + ROUNDING * np.abs(runs.high), rows).astype(float),
        )

    def incidence(self) -> sparse.csr_array:
        """Return a 1 for each row and block, where the block's columns differ in that row."""
        runs = self._extremes
        differ, shape = runs.low < runs.high, (self.values.shape[1], self.blocks)
        return sparse.csr_array(
            (np.ones(differ.sum()), (runs.row[differ], runs.block[differ])), shape
        )

    def product(self, blocks: Ints) -> Columns:
        """Return one block whose columns are all combinations of some blocks' columns."""
        picks = np.indices(np.diff(self.start)[blocks].tolist()).reshape(len(blocks), -1)
        return self.sums(picks.T + self.start[blocks])

    def fitting(self, room: Floats) -> Bools:
        """Return which columns pass their block's least by no more than the room in any row."""
        runs = self._extremes
        most = runs.low + room[runs.row]
        fits = np.ones(len(self), dtype=bool)
        fits[runs.column[runs.amount > most[runs.run]]] = False
        needs_entry = runs.has_zero & (most < 0)
        if needs_entry.any():
            needed = np.bincount(runs.block[needs_entry], minlength=self.blocks)[self.block]
            fits &= np.bincount(runs.column[needs_entry[runs.run]], minlength=len(self)) == needed
        return fits


class Block(Protocol):
    """A block whose columns are generated as the multipliers call for them."""

    @property
    def activity(self) -> Activity: ...

    def fitting(self, room: Floats) -> Block | None:
        """Return the block less some columns that `Columns.fitting` would drop, or None if all."""

    def within(self, weights: Floats, gap: float, most: int) -> tuple[Columns, float]:
        """Return the cheapest columns at some weights of the rows, and a bound on all others.

        Those are all within the gap of the cheapest, unless they are more than `most`. With a
        gap of 0 this is the pricing problem. It returns no column only if the block has none.
        """

"""The Dantzig-Wolfe form that the checker compiles for itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints, owners
from selmaint_mp.certificates.checker.arithmetic import lowered, raised
from selmaint_mp.certificates.checker.decomposition.curves import Deviation, MeanLoss


class Entries(NamedTuple):
    """The weights of the side variables in the rows."""

    variable: Ints
    row: Ints
    weight: Floats


class Curve(NamedTuple):
    """The side variable `value` is a function of the side variables `arguments`."""

    function: Deviation | MeanLoss
    value: int
    arguments: Ints
    at_least: Ints  # the rows: [the columns' total] − argument <= 0
    at_most: Ints  # the rows: argument − [the columns' total] <= 0
    lines: Ints  # two rows, which a node fills with the lines below and above the curve


@dataclass(frozen=True, eq=False)
class Form:
    """A *solution* takes one column from each block and gives each side variable a value.

    Each plan within the claim is a solution in which every row is at most its side, if each term
    of a side variable is first lowered by the share `margin`. Row 0 is the score.
    """

    sides: Floats
    switch: Ints  # by row: the side variable, always 0 or 1, that switches it on
    entries: Entries
    integer: Bools
    decisions: Bools  # the integers that the others do not imply, on which it pays to branch
    curves: Sequence[Curve]
    margin: float  # it also covers the rounding of any sum over blocks, variables and rows


class _Extremes(NamedTuple):
    """The entries of one block in one row form a *run*. Zeros count, though they are not stored."""

    column: Ints  # of each entry
    amount: Floats
    run: Ints
    row: Ints  # of each run
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Columns:
    """Patterns in order of block, with at most what each adds to each row, and its options."""

    values: sparse.csr_array
    options: sparse.csr_array
    block: Ints
    pattern: Ints  # its number in its block, as first listed
    margin: float

    def only(self, keep: Bools | Ints) -> Columns:
        values, options = self.values[keep], self.options[keep]
        return Columns(values, options, self.block[keep], self.pattern[keep], self.margin)

    def joined(self, other: Columns) -> Columns:
        both = Columns(
            sparse.vstack((self.values, other.values), format="csr"),
            sparse.vstack((self.options, other.options), format="csr"),
            np.append(self.block, other.block),
            np.append(self.pattern, other.pattern),
            self.margin,
        )
        return both.only(np.argsort(both.block, kind="stable"))

    @cached_property
    def start(self) -> Ints:
        """Where each block that has columns starts, followed by their number."""
        return np.append(np.flatnonzero(np.diff(self.block, prepend=-1)), len(self.block))

    def of_block(self, block: int) -> Ints:
        return np.arange(*np.searchsorted(self.block, (block, block + 1)))

    @cached_property
    def _lowered(self) -> sparse.csr_array:
        return self.values - self.margin * abs(self.values)

    def costs(self, multipliers: Floats) -> Floats:
        """Return at most each column's weighted sum, for multipliers from 0."""
        return self._lowered @ multipliers

    @cached_property
    def extremes(self) -> _Extremes:
        by_row, place = self.values.tocsc(), owners(self.start)
        column, row = by_row.indices, owners(by_row.indptr)
        is_first = np.diff(row * len(self.start) + place[column], prepend=-1) != 0
        first = np.flatnonzero(is_first)
        has_zero = np.diff(first, append=len(row)) < np.diff(self.start)[place[column[first]]]
        low, high = (pick.reduceat(by_row.data, first) for pick in (np.minimum, np.maximum))
        low[has_zero], high[has_zero] = np.minimum(low, 0)[has_zero], np.maximum(high, 0)[has_zero]
        return _Extremes(column, by_row.data, np.cumsum(is_first) - 1, row[first], low, high)

    @cached_property
    def activity(self) -> tuple[Floats, Floats]:
        """The least and the most that the blocks add to each row, rounded outwards."""
        runs, rows = self.extremes, self.values.shape[1]
        low, high = lowered(runs.low, self.margin), raised(runs.high, self.margin)
        least, most = (np.bincount(runs.row, ends, rows).astype(float) for ends in (low, high))
        return least, most

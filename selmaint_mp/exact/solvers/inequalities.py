"""A program's rows as one-sided inequalities, measured from the least that each sum can be.

Where exactly one of some binaries is 1, as among a component's actions, the same amount can be
taken off all their weights and off the right-hand side. What is left is what each choice adds to
the best one. That makes bounds tight, and keeps a large common part from hiding small differences.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.exact.solvers.program import LinearRow, Program
from selmaint_mp.rounding import RELAXED


@dataclass(frozen=True)
class Shifted:
    """The weights and right-hand sides, which are loosened for rounding."""

    weights: Floats
    sides: Floats
    taken: Floats  # from each row


class Inequalities:
    """Σ weight · column <= side. Entries are sorted by `row`; `source` is each row's LinearRow."""

    def __init__(self, program: Program, rows: list[LinearRow]) -> None:
        self.rows = rows
        matrix = program.matrix([row.body for row in rows])
        low, high, constant, error = np.array(
            [(row.low, row.high, row.body.constant, row.body.error) for row in rows]
        ).T
        always = np.array([row.when is None for row in rows])
        not_unit = np.bincount(matrix.tocoo().row, np.abs(matrix.data) != 1, len(rows))
        # Such an equation, as of a choice or a flow, is safe for a solver as it stands.
        side = low - constant
        self.plain: Bools = always & (low == high) & (not_unit == 0) & (side == np.rint(side))
        self.matrix = matrix
        self.group = _groups(program, matrix, np.where(self.plain, side, 0))

        upper, lower = np.flatnonzero(high < math.inf), np.flatnonzero(low > -math.inf)
        self.source: Ints = np.concatenate((upper, lower))
        sign = np.repeat((1.0, -1.0), (len(upper), len(lower)))
        stated = np.concatenate((high[upper], low[lower]))
        self.sides: Floats = sign * (stated - constant[self.source])
        self.error = RELAXED * (np.abs(stated) + np.abs(constant[self.source])) + error[self.source]
        self.when = np.array([-1 if row.when is None else row.when for row in rows])[self.source]
        self._sort(sparse.coo_array(sparse.diags_array(sign) @ matrix[self.source]))

    def _sort(self, entries: sparse.coo_array) -> None:
        """Order the entries by row and group. Zeros fill up each group that has a negative one."""
        row, column, weights = entries.row, entries.col, entries.data
        width, group, shifts = len(self.group), self.group, ~self.plain[self.source]
        grouped = np.flatnonzero(group >= 0)
        members = sparse.csr_array((np.ones(len(grouped)), (group[grouped], grouped)), (width,) * 2)
        needs = (weights < 0) & (group[column] >= 0) & shifts[row]
        touched = (np.ones(needs.sum()), (row[needs], group[column[needs]]))
        zeros = sparse.coo_array(sparse.csr_array(touched, entries.shape) @ members)
        row, column = np.append(row, zeros.row), np.append(column, zeros.col)
        weights = np.append(weights, np.zeros(zeros.nnz))

        order = np.lexsort((column, group[column], row))  # stable, so a zero follows its twin
        row, column, weights = row[order], column[order], weights[order]
        first = (np.diff(row, prepend=-1) != 0) | (np.diff(column, prepend=-1) != 0)
        self.row, self.column, self.weights = row[first], column[first], weights[first]
        key = self.row.astype(np.int64) * (width + 1) + group[self.column] + 1
        self._runs = np.flatnonzero(np.diff(key, prepend=-1))
        self._run_group = group[self.column[self._runs]]
        self._may_shift = (self._run_group >= 0) & shifts[self.row[self._runs]]

    def sums(self, amounts: Floats) -> Floats:
        """Return each row's sum of an amount for each entry."""
        return np.bincount(self.row, amounts, len(self.sides)).astype(float)

    def shifted(self, upper: Floats) -> Shifted:
        """Return the rows with each group's least weight taken off, among those that can be 1."""
        if not len(self.row):
            return Shifted(self.weights, self.sides + self.error, np.zeros(len(self.sides)))
        open_ = (upper > 0) & (self.group >= 0)
        sizes = np.bincount(self.group[open_], minlength=len(self.group))
        present = np.add.reduceat(open_[self.column].astype(int), self._runs)
        least = np.minimum.reduceat(np.where(open_[self.column], self.weights, np.inf), self._runs)
        complete = self._may_shift & (present == sizes[self._run_group]) & (present > 0)
        least = np.where(complete, least, 0.0)
        run_rows, count = self.row[self._runs], len(self.sides)
        taken = np.bincount(run_rows, least, count).astype(float)
        error = self.error + RELAXED * np.bincount(run_rows, np.abs(least), count)
        weights = self.weights - np.repeat(least, np.diff(self._runs, append=len(self.row)))
        return Shifted(weights, self.sides - taken + error, taken)

    def extremes(self, weights: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return the least and the most that each entry can contribute."""
        with np.errstate(invalid="ignore"):
            ends = np.where(weights == 0, 0.0, weights * np.stack((lower, upper))[:, self.column])
        return ends.min(axis=0), ends.max(axis=0)


def _groups(program: Program, matrix: sparse.csr_array, sides: Floats) -> Ints:
    """Return each column's set of binaries of which exactly one is 1, or −1 if it is in none."""
    binary = np.array(program.whole) & (np.array(program.lower) >= 0)
    group, count = np.full(len(binary), -1), 0
    for row in np.flatnonzero(np.abs(sides) == 1).tolist():
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        columns = matrix.indices[span]
        if (
            binary[columns] & (group[columns] < 0) & (matrix.data[span] == sides[row])
        ).all() and len(columns):
            group[columns] = count
            count += 1
    return group

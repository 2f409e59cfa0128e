"""The scale of each column of a program, so that a solver's tolerances mean the same for all."""

import numpy as np

from selmaint_mp.arrays import Bools, Floats
from selmaint_mp.exact.solvers.program import Program
from selmaint_mp.exact.solvers.ranges import NEVER, Ranges

RANGE = 100.0
"""What the range of a continuous column is scaled to."""

TINY = 1e-290
"""A size that can still be divided by."""

_WIDE = 1e4  # a range above this may be far from the values that a column takes
_PLAY = 1e-3  # the share by which the range of a column in a nonlinear term is widened
_MOST_NARROWED = 1e-10


def _in_products_and_losses(program: Program) -> list[int]:
    products = [j for p in program.products for j in (p.column, p.left, p.right)]
    return products + [j for loss in program.losses for j in (loss.column, loss.failure)]


def _in_nonlinear_terms(program: Program) -> Bools:
    found = np.zeros(len(program.lower), dtype=bool)
    found[[j for curve in program.curves for j in (curve.column, *curve.leaves.values())]] = True
    found[_in_products_and_losses(program)] = True
    return found


class Columns:
    """Each column is `shift` + `scale` times a variable if it is `open`, and else is `shift`.

    `typical` holds the columns' values at a good solution, or NaN. With `loose`, no range is taken
    as a guide to a column's size, as a user's bounds may be far from its values.
    """

    def __init__(self, ranges: Ranges, typical: Floats | None, loose: bool = False) -> None:
        self.ranges, program = ranges, ranges.program
        whole, nonlinear = ranges.whole, _in_nonlinear_terms(program) & ~ranges.whole
        # SCIP finds no solution of a nonlinear row whose columns can hardly move.
        lower = np.maximum(ranges.lower - _PLAY * np.abs(ranges.lower), program.lower)
        upper = np.minimum(ranges.upper + _PLAY * np.abs(ranges.upper), program.upper)
        lower, upper = np.where(nonlinear, (lower, upper), (ranges.lower, ranges.upper))
        self.lower, self.upper, self.whole = lower, upper, whole
        nonlinear &= lower < upper
        nonlinear[_in_products_and_losses(program)] = True
        self.shift = np.where(nonlinear, 0.0, np.clip(0.0, lower, upper))
        self.open = nonlinear | (upper - lower > TINY)
        self.binary = whole & (lower == 0) & (upper == 1)

        size = np.maximum(upper - self.shift, self.shift - lower)
        wide = ~whole & (upper - lower > (0 if loose else _WIDE))
        likely = self._sizes_by_rows(wide)
        if typical is not None:
            likely = np.where(np.abs(typical) > 0, 10 * np.abs(typical), likely)
        narrowed = np.clip(likely, np.where(np.isfinite(size), size * _MOST_NARROWED, 0), size)
        size = np.maximum(np.where(wide, narrowed, size), TINY)
        as_it_is = whole | ((lower == 0) & (upper == 1) & ~nonlinear & ~wide)
        self.scale = np.where(as_it_is, 1.0, size / RANGE)
        # How far it is likely to be from its shift.
        self.reach = np.minimum(np.where(nonlinear, size, upper - lower), RANGE * self.scale)

    def _largest_by_row(self, amounts: Floats) -> Floats:
        """Return for each column the largest value at which it makes up a row's amount."""
        rows, weights = self.ranges.rows, np.abs(self.ranges.shifted.weights)
        amounts = np.where(amounts < NEVER**0.5, amounts, 0)  # no cutoff is no amount
        found, used = np.zeros(len(self.lower)), weights > TINY
        np.maximum.at(found, rows.column[used], amounts[rows.row[used]] / weights[used])
        return found

    def _sizes_by_rows(self, wide: Bools) -> Floats:
        rows, shifted = self.ranges.rows, self.ranges.shifted
        spans = (self.upper - self.lower)[rows.column]
        others = rows.sums(
            np.abs(shifted.weights) * np.where(wide[rows.column] | np.isinf(spans), 0, spans)
        )
        sizes = np.maximum(self._largest_by_row(np.abs(shifted.sides) + others), np.abs(self.shift))
        return np.where(sizes > TINY, sizes, RANGE)

    def values(self, variables: Floats) -> Floats:
        """Return the columns for a solver's variables, free of the noise of rounding."""
        values = self.shift + self.scale * variables
        noise = 2 * self._largest_by_row(self.ranges.rows.error)
        values[~self.whole & (np.abs(values) <= noise)] = 0
        values = np.clip(values, self.lower, self.upper)
        return np.where(self.whole, np.rint(values), values)

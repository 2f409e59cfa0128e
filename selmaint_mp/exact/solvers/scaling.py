"""The Pyomo model that a solver is given: a scaled relaxation of a program.

Solvers' tolerances are absolute, near 1e-7, so every column and row is brought to a size at which
they are harmless. Whatever is too small or too large even then is changed in the direction that
admits more solutions. So the solver's bound is one on the program.
"""

import math

import numpy as np
from pyomo.core import (
    Binary,
    ConcreteModel,
    ConstraintList,
    Integers,
    Objective,
    Reals,
    VarList,
    log,
)

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers.columns import RANGE, TINY, Columns
from selmaint_mp.exact.solvers.knapsack_rows import SIZE, SMALLEST, knapsack_row
from selmaint_mp.exact.solvers.program import Loss, Product, Program
from selmaint_mp.exact.solvers.ranges import ranges_within
from selmaint_mp.models.pieces import Item, Term, linear
from selmaint_mp.rounding import RELAXED, TOLERANCE

_LONGEST = 100.0  # the most that a row's slack counts for, in units of its largest term
_FAINTEST = 1e-8  # HiGHS drops a weight below 1e-9, in whichever direction that errs
_STEEPEST = 1e5  # of a product, and of the objective in units of its typical value
# Presolve can cut off a plan that meets a rule by a hair. In a nonlinear model, SCIP does so with
# any row, and every plan meets the equations by a hair.
_ROW_MARGIN = 1e-8 * SIZE
_CURVE_MARGIN = 1e-8 * RANGE
_ACCURACY = 1e-9  # how far a solver's bound may be off, as a share of the objective's scale
_CUTOFF_MARGIN = 1e-3  # keeps the best solution well inside the model


class Scaled:
    """A solver's model of the solutions that are about as good as `best`, or better.

    Its objective is SIZE / `unit` times the program's, less `base`. `typical` holds values of the
    columns at a good solution, or NaN. With `exact`, rules get no margin. If the model is `empty`,
    the ranges alone have shown that it has no solution.
    """

    def __init__(
        self,
        program: Program,
        clock: Clock,
        best: float = math.inf,
        typical: Floats | None = None,
        exact: bool = False,
    ) -> None:
        self.program, self.exact, self.best = program, exact, best
        self.cutoff = best + _CUTOFF_MARGIN * abs(best)
        self.ranges = ranges_within(program, self.cutoff, clock)
        self.rows, self.empty = self.ranges.rows, self.ranges.empty
        self.base, self.unit, self.lowest, self._zero = 0.0, abs(best) + TINY, -math.inf, 0.0
        if self.empty:
            return
        self.model = model = ConcreteModel()
        model.x, model.rows = VarList(), ConstraintList()
        # With this binary, which is 0, a model is never empty and a solver always reports a bound.
        self._anchor = self._variable(0, 1, Binary)
        model.rows.add(self._anchor <= 0)
        with np.errstate(all="ignore"):
            self.columns = Columns(self.ranges, typical, loose=exact)
            self._add_variables()
            self._add_rows(clock)
            self._add_objective()
            self._add_nonlinear()

    def _variable(self, lower: float, upper: float, domain: Item) -> Item:
        var = self.model.x.add()
        var.domain, var.bounds = domain, (lower, upper)
        return var

    def _add_variables(self) -> None:
        columns = self.columns
        bounds = ((np.stack((columns.lower, columns.upper)) - columns.shift) / columns.scale).T
        bounds[np.abs(bounds) < _FAINTEST] = 0
        self.variables: list[Item] = [None] * len(bounds)
        for j in np.flatnonzero(columns.open).tolist():
            domain = Binary if columns.binary[j] else Integers if columns.whole[j] else Reals
            self.variables[j] = self._variable(float(bounds[j, 0]), float(bounds[j, 1]), domain)

    def _add_rows(self, clock: Clock) -> None:
        rows, weights = self.rows, self.ranges.shifted.weights
        unscaled = (self.columns.scale == 1) & (self.columns.shift % 1 == 0) | (
            ~self.columns.open & self.columns.whole
        )
        plain = rows.plain & (abs(rows.matrix) @ (1.0 * ~unscaled) == 0)
        for k in np.flatnonzero(plain).tolist():
            self._add_plain(k)

        # Each entry is measured from its column's shift. `least` is at most 0, and `most` at least.
        least, most = rows.extremes(
            weights,
            self.columns.lower - self.columns.shift,
            self.columns.upper - self.columns.shift,
        )
        moved = weights * self.columns.shift[rows.column]
        sides = self.ranges.shifted.sides - rows.sums(moved) + RELAXED * rows.sums(np.abs(moved))
        implied = np.array([row.implied for row in rows.rows])
        needed = ~(plain | implied)[rows.source] & (rows.sums(most) > sides)
        ends = np.searchsorted(rows.row, np.arange(len(sides) + 1))
        for k in np.flatnonzero(needed).tolist():
            if k % 256 == 0:
                clock.check()
            entries = np.arange(ends[k], ends[k + 1])
            entries = entries[(weights[entries] != 0) & self.columns.open[rows.column[entries]]]
            is_rule = rows.rows[rows.source[k]].item is not None
            margin = _ROW_MARGIN if (is_rule or self.program.nonlinear) and not self.exact else 0.0
            self._add_row(
                rows.column[entries],
                weights[entries],
                least[entries],
                most[entries],
                sides[k],
                margin,
            )

    def _add_plain(self, k: int) -> None:
        matrix, row = self.rows.matrix, self.rows.rows[k]
        span = slice(matrix.indptr[k], matrix.indptr[k + 1])
        columns, weights = matrix.indices[span], matrix.data[span]
        side = row.high - row.body.constant - float(weights @ self.columns.shift[columns])
        if self.columns.open[columns].any():
            self.model.rows.add(self._sum(columns, weights * self.columns.open[columns]) == side)
        elif side:
            self.model.rows.add(self._anchor <= -1)

    def _add_row(
        self,
        columns: Ints,
        weights: Floats,
        least: Floats,
        most: Floats,
        side: float,
        margin: float,
    ) -> None:
        """Add Σ weight · (column − shift) <= side."""
        # A binary need weigh no more than it takes to satisfy the row outright.
        excess = most.sum() - side
        heavy = self.columns.binary[columns] & (np.abs(weights) > excess * (1 + 1e-9))
        if heavy.any():
            lighter = np.where(heavy, np.sign(weights) * excess, weights)
            side -= (weights - lighter)[weights > 0].sum()
            weights, least = lighter, np.where(heavy, np.minimum(lighter, 0), least)
            most = np.where(heavy, np.maximum(lighter, 0), most)
        slack = side - least.sum()
        if slack < 0 or not len(columns):
            self.model.rows.add(self._anchor <= -1)
        elif self.columns.binary[columns].all():
            binaries = [self.variables[j] for j in columns.tolist()]
            for row in knapsack_row(weights, binaries, slack, self._carry):
                self.model.rows.add(row)
        else:
            largest = (np.abs(weights) * self.columns.reach[columns]).max()
            factor = SIZE / max(np.clip(slack, largest, _LONGEST * largest), TINY)
            scaled = weights * self.columns.scale[columns] * factor
            dropped = ((most - least) * factor < SMALLEST) | (np.abs(scaled) < _FAINTEST)
            side = (side - least[dropped].sum()) * factor + margin
            if abs(side) < 1e15 and not dropped.all():
                self.model.rows.add(self._sum(columns, scaled * ~dropped) <= side)

    def _carry(self, most: int) -> Item:
        return self._variable(0, most, Integers)

    def _sum(self, columns: Ints, weights: Floats) -> Term:
        return linear(weights, [self.variables[j] for j in columns.tolist()])

    def _add_objective(self) -> None:
        rows, shifted = self.rows, self.ranges.shifted
        entries = np.flatnonzero(rows.row == 0)
        columns, weights = rows.column[entries], shifted.weights[entries]
        least, _ = rows.extremes(shifted.weights, self.columns.lower, self.columns.upper)
        constant = self.program.objective.constant + float(shifted.taken[0])
        self.base = constant + math.fsum((weights * self.columns.shift[columns]).tolist())
        self.lowest = constant + float(least[entries].sum())
        spread = float((np.abs(weights) * self.columns.reach[columns]).max(initial=0))
        size = abs(self.best) if math.isfinite(self.best) else spread
        if size <= TOLERANCE * spread:  # an objective of 0 has no scale of its own
            size, self._zero = spread / RANGE, _ACCURACY * spread
        self.unit = max(size, spread / _STEEPEST, TINY)
        moves = self.columns.open[columns] & (self.columns.reach[columns] > TINY)
        scaled = weights * self.columns.scale[columns] * moves / self.unit * SIZE
        self.model.objective = Objective(expr=self._sum(columns, scaled) + self._anchor)

    def drop_objective(self) -> None:
        self.model.objective.set_value(self._anchor)

    def _term(self, j: int) -> Term:
        shift = float(self.columns.shift[j])
        return (
            shift + float(self.columns.scale[j]) * self.variables[j]
            if self.columns.open[j]
            else shift
        )

    def _add_nonlinear(self) -> None:
        for product in self.program.products:
            self._add_product(product)
        for loss in self.program.losses:
            self._add_loss(loss)
        for curve in self.program.curves:
            size = max(
                float(self.columns.scale[curve.column]),
                abs(self.columns.shift[curve.column]) / RANGE,
            )
            difference = self._term(curve.column) - curve.with_leaves(self._term)
            margin = 0.0 if self.exact else _CURVE_MARGIN
            body = difference / min(max(size, 1e-4), 1e6) + self._anchor
            self.model.rows.add((-margin, body, margin))

    def _add_product(self, product: Product) -> None:
        columns = (product.column, product.left, product.right)
        (result, left, right), scales = (
            (self.variables[j] for j in columns),
            self.columns.scale[[*columns]],
        )
        slope = min(float(scales[1] / scales[0] * scales[2]), _STEEPEST)
        if slope > _FAINTEST:
            self.model.rows.add(result >= slope * left * right)

    def _add_loss(self, loss: Loss) -> None:
        result, failure = self.variables[loss.column], self.variables[loss.failure]
        step, top = float(self.columns.scale[loss.failure]), float(self.columns.upper[loss.failure])
        size = min(float(self.columns.scale[loss.column]), max(RANGE * step, TINY))
        result = float(self.columns.scale[loss.column]) / size * result
        if top < 2e-3:  # 1 − failure would round it away, so use the start of the series
            terms = [(step**n / n / size, n) for n in (1, 2, 3)]
            series = [min(c, _STEEPEST) * failure**n for c, n in terms if c * RANGE**n > 1e-7]
            self.model.rows.add(result >= sum(series))
        else:
            spare = 1e-6 if top > 1 - 1e-6 else 0.0  # keeps the logarithm finite
            self.model.rows.add(result >= -log(1 - step * (1 - spare) * failure) / size)

    def start(self, values: Floats) -> None:
        """Put the columns' values in the variables, where they are known."""
        for j in np.flatnonzero(np.isfinite(values)).tolist():
            if self.variables[j] is not None:
                number = float((values[j] - self.columns.shift[j]) / self.columns.scale[j])
                self.variables[j].set_value(number, skip_validation=True)
        self._anchor.set_value(0)

    def solution(self) -> Floats:
        """Return the solver's value of each column, with whole ones rounded."""
        found = np.array([0.0 if var is None else var.value or 0.0 for var in self.variables])
        return self.columns.values(found)

    def bound(self, solvers: float) -> float:
        """Return the bound on the program's objective that follows from a solver's."""
        bound = max(self.base + (solvers / SIZE - _ACCURACY) * self.unit, self.lowest)
        return (
            self.best if self.best - self._zero <= bound <= self.best else min(bound, self.cutoff)
        )

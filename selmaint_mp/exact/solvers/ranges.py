"""The range of each column over all solutions that are no worse than a known one.

These ranges fix the choices that cannot pay, and say what scale every other column has. They are
only ever too wide, so no such solution is lost.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, IntervalException
from pyomo.contrib.fbbt.fbbt import fbbt
from pyomo.core import ConcreteModel, Constraint, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers.inequalities import Inequalities
from selmaint_mp.exact.solvers.program import Affine, Curve, LinearRow, Program, total
from selmaint_mp.rounding import RELAXED
from selmaint_mp.spaces.space import DEAD

NEVER = 1e300
"""A cutoff that no objective reaches."""

_PASSES = 40
_PROGRESS = 0.9  # passes go on while some range shrinks to this share of itself
_SUMMING = 1e-14  # the share of a row's terms that adding them up can lose
_WIDER = 1 + 1e-11  # for the rounding in a product or a logarithm
_NEARLY_WHOLE = 1e-9


class Ranges:
    """`lower` and `upper` for each column. If `empty`, the rows have no solution at all."""

    def __init__(
        self, program: Program, rows: list[LinearRow], clock: Clock, known: "Ranges | None" = None
    ) -> None:
        self.program, self.rows = program, Inequalities(program, rows)
        self.lower: Floats = np.array((known or program).lower, dtype=float)
        self.upper: Floats = np.array((known or program).upper, dtype=float)
        self.whole = np.array(program.whole, dtype=bool)
        self.empty = False
        products = [(p.column, p.left, p.right) for p in program.products]
        self._products = np.array(products, dtype=int).reshape(-1, 3).T
        losses = [(loss.column, loss.failure) for loss in program.losses]
        self._losses = np.array(losses, dtype=int).reshape(-1, 2).T
        self._curves = [_CurveRange(curve) for curve in program.curves]
        with np.errstate(all="ignore"):
            for _ in range(_PASSES):
                clock.check()
                if not self._narrow() or self.empty:
                    break
        self.shifted = self.rows.shifted(self.upper)

    def _narrow(self) -> bool:
        """Make one pass, and return whether another is worth making."""
        lower, upper = self.lower.copy(), self.upper.copy()
        self._by_rows()
        self._by_products()
        self._by_losses()
        for curve in self._curves:
            curve.narrow(self.lower, self.upper)
        self.lower[self.whole] = np.ceil(self.lower[self.whole] - _NEARLY_WHOLE)
        self.upper[self.whole] = np.floor(self.upper[self.whole] + _NEARLY_WHOLE)
        self.empty |= bool((self.lower > self.upper).any())
        found = (np.isinf(lower) > np.isinf(self.lower)) | (np.isinf(upper) > np.isinf(self.upper))
        return bool((found | (self.upper - self.lower < _PROGRESS * (upper - lower))).any())

    def _by_rows(self) -> None:
        """Each entry may take up no more than what the others leave at their least."""
        rows = self.rows
        shifted = rows.shifted(self.upper)
        weights = shifted.weights
        least, _ = rows.extremes(weights, self.lower, self.upper)
        endless = np.isinf(least)
        least[endless] = 0
        slack = shifted.sides - rows.sums(least) + _SUMMING * rows.sums(np.abs(least))
        endless_in_row = rows.sums(1.0 * endless)
        binding = (rows.when < 0) | (self.lower[rows.when] > 0)
        broken = (slack < 0) & (endless_in_row == 0)
        self.empty |= bool((broken & binding).any())
        self.upper[rows.when[broken & ~binding]] = 0

        # A term that outweighs the rest of its row would take their digits with it.
        heavy = np.abs(least) > 0.6 * rows.sums(np.abs(least))[rows.row]
        rest = np.where(heavy, 0.0, least)
        room = shifted.sides - rows.sums(rest) + _SUMMING * rows.sums(np.abs(rest))
        limit = np.where(heavy, room[rows.row], slack[rows.row] + least) / weights
        usable = (binding & (slack < NEVER / 2))[rows.row] & (endless_in_row[rows.row] == endless)
        up, down = usable & (weights > 0), usable & (weights < 0)
        np.minimum.at(self.upper, rows.column[up], limit[up])
        np.maximum.at(self.lower, rows.column[down], limit[down])

    def _at_most(self, columns: Ints, limits: Floats) -> None:
        np.fmin.at(self.upper, columns, limits * _WIDER + 1e-300)

    def _by_products(self) -> None:
        product, left, right = self._products
        lower, upper = np.maximum(self.lower, 0), self.upper
        np.fmax.at(self.lower, product, lower[left] * lower[right] / _WIDER)
        self._at_most(product, upper[left] * upper[right])
        self._at_most(left, upper[product] / lower[right])
        self._at_most(right, upper[product] / lower[left])

    def _by_losses(self) -> None:
        loss, failure = self._losses
        np.fmax.at(self.lower, loss, -np.log1p(-np.clip(self.lower[failure], 0, 1) / _WIDER))
        self._at_most(loss, np.fmin(-np.log1p(-self.upper[failure] * _WIDER), DEAD))
        self._at_most(failure, -np.expm1(-self.upper[loss]))


def ranges_within(program: Program, cutoff: float, clock: Clock) -> Ranges:
    """Return the ranges where the objective, which becomes the first row, is at most `cutoff`."""
    goal = LinearRow(program.objective, -math.inf, min(cutoff, NEVER), implied=True)
    ranges = Ranges(program, [goal, *program.rows], clock)
    if ranges.empty or (ranges.rows.when < 0).all():
        return ranges
    return Ranges(program, unconditional(ranges), clock, known=ranges)


def unconditional(ranges: Ranges) -> list[LinearRow]:
    """Return the rows, each that a binary switches on loosened by a big M while that is 0."""
    rows, shifted = ranges.rows, ranges.shifted
    _, most = rows.extremes(shifted.weights, ranges.lower, ranges.upper)
    excess = rows.sums(most) * (1 + RELAXED) - shifted.sides
    kept = [row for row in rows.rows if row.when is None]
    uppers = sum(row.high < math.inf for row in rows.rows)
    for k in np.flatnonzero((rows.when >= 0) & (excess > 0)).tolist():
        row, when = rows.rows[rows.source[k]], int(rows.when[k])
        sign, side = (1, row.high) if k < uppers else (-1, -row.low)
        body = Affine().add(row.body, sign)
        if ranges.upper[when] == 0:
            body, side = total([when]), 0.0
        elif ranges.lower[when] == 0:
            if math.isinf(excess[k]):
                raise InputError(f"model: give bounds to the variables in {row.item.name}")
            body.add(total([when], -1.0), float(excess[k]))
        kept.append(replace(row, body=body, low=-math.inf, high=side, when=None))
    return kept


class _CurveRange:
    """Pyomo's interval arithmetic on one nonlinear term, forwards and backwards."""

    _MARGIN = 1e-9  # it does not round outwards

    def __init__(self, curve: Curve) -> None:
        self.columns = list(dict.fromkeys([curve.column, *curve.leaves.values()]))
        self.model = model = ConcreteModel()
        model.x = Var(self.columns)
        term = curve.with_leaves(lambda j: model.x[j])
        model.row = Constraint(expr=model.x[curve.column] == term)
        self._seen: list[tuple[float, float]] = []

    def narrow(self, lower: Floats, upper: Floats) -> None:
        bounds = list(zip(lower[self.columns].tolist(), upper[self.columns].tolist(), strict=True))
        if bounds == self._seen or any(low > high for low, high in bounds):
            return
        self._seen = bounds
        for var, ends in zip(self.model.x.values(), bounds, strict=True):
            var.bounds = ends
        # Where it finds no solution or cannot tell, that is left for the solver to find.
        with suppress(
            InfeasibleConstraintException, IntervalException, ArithmeticError, ValueError
        ):
            fbbt(self.model.row)
            for j, var in self.model.x.items():
                low = -math.inf if var.lb is None else var.lb - self._MARGIN * (1 + abs(var.lb))
                high = math.inf if var.ub is None else var.ub + self._MARGIN * (1 + abs(var.ub))
                lower[j], upper[j] = max(lower[j], low), min(upper[j], high)

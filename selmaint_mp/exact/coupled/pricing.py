"""Prices for the rows of a pattern program, from its linear relaxation.

The relaxation only proposes prices. The bound is their Lagrangian value, computed outside it.
"""

import math
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints, argleast, least, most, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.coupled.pattern_program import PatternProgram
from selmaint_mp.exact.decomposition.master import ROUNDING, above

_TYPICAL_COST = 1e3  # of the whole relaxation, which keeps a block's clear of HiGHS's tolerances
_PENALTY = 1e4 * _TYPICAL_COST  # for breaking a row by its whole size, so that there are prices
_DEAREST = 1e9 * _TYPICAL_COST
_WORTH_ADDING = 1e-9  # of the cost, over all blocks
_OFF_SCALE = 30.0  # times the typical cost, or that many times below it
_MAX_ROUNDS = 300


@dataclass(frozen=True)
class Priced:
    """No solution within the given bounds on the columns costs less than `bound`."""

    bound: float
    prices: Floats  # of the rows
    reduced: Floats  # what a column adds to the bound at 1; if negative, its opposite at 0
    mix: Floats  # the relaxation's value of each column
    broken: bool = False  # whether that mix breaks a row


class Pricer:
    """The relaxation, to which patterns are added as the prices call for them."""

    def __init__(self, program: PatternProgram) -> None:
        self.program, self.block = program, owners(program.start)
        matrix, sides, blocks = program.matrix, program.sides, len(program.start) - 1
        self._sizes = abs(matrix)
        largest = self._sizes.max(axis=1).toarray().ravel() if len(sides) else sides
        self._scale = np.where(sides > 0, sides, np.where(largest > 0, largest, 1.0))
        count = len(self.block)
        one_each = sparse.csc_array(
            (np.ones(count), (self.block, np.arange(count))), shape=(blocks, matrix.shape[1])
        )
        scaled = sparse.diags_array(1 / self._scale) @ matrix if len(sides) else matrix
        self._columns = sparse.vstack((scaled, one_each), format="csc")
        self._columns.data = np.minimum(self._columns.data, 1e9)  # HiGHS refuses far larger ones
        self._unit, self._held = 1.0, np.zeros(0, dtype=np.int64)

        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        n, ones, none = len(sides), np.ones(blocks), np.zeros(0, dtype=np.int32)
        lower, upper = np.append(np.full(n, -np.inf), ones), np.append(sides / self._scale, ones)
        highs.addRows(n + blocks, lower, upper, 0, none, none, np.zeros(0))
        index, unbounded = np.arange(n, dtype=np.int32), np.full(n, np.inf)
        highs.addCols(n, np.full(n, _PENALTY), np.zeros(n), unbounded, n, index, index, -np.ones(n))
        self._add(np.arange(count, matrix.shape[1]))

    def _add(self, columns: Ints) -> None:
        new, zeros = self._columns[:, columns], np.zeros(len(columns))
        starts, rows = new.indptr[:-1].astype(np.int32), new.indices.astype(np.int32)
        self._highs.addCols(len(columns), zeros, zeros, zeros, new.nnz, starts, rows, new.data)
        self._held = np.append(self._held, columns)

    def _solve(self, lower: Bools, upper: Bools, clock: Clock) -> tuple[Floats, Floats, bool]:
        """Return the prices of the rows, the value of each column, and whether a row is broken."""
        highs, held, n = self._highs, self._held, len(self._scale)
        index = np.arange(n, n + len(held), dtype=np.int32)
        costs = np.minimum(self.program.cost[held] / self._unit, _DEAREST)
        highs.changeColsCost(len(held), index, costs)
        # A pattern needs no upper bound, which would take the place of its block's price.
        tops = np.where(held < len(self.block), np.inf, 1.0)
        highs.changeColsBounds(
            len(held), index, lower[held].astype(float), np.where(upper[held], tops, 0)
        )
        highs.setOptionValue("time_limit", highs.getRunTime() + max(clock.remaining, 0.1))
        highs.run()
        solution, mix = highs.getSolution(), np.zeros(len(upper))
        values = np.nan_to_num(np.array(solution.col_value))
        mix[held] = values[n:]
        duals = np.nan_to_num(np.clip(-np.array(solution.row_dual)[:n], 0, _PENALTY))
        return duals * self._unit / self._scale, mix, bool(values[:n].sum() > 1e-9)

    def _lagrangian(self, prices: Floats, lower: Bools, upper: Bools) -> tuple[float, Floats]:
        program, count = self.program, len(self.block)
        error = ROUNDING * (program.cost + prices @ self._sizes)
        weights = program.cost + prices @ program.matrix - error
        patterns = np.where(upper[:count], weights[:count], np.inf)
        lightest = least(patterns, program.start)
        others = np.where(weights > 0, weights * lower, weights * upper)[count:]
        terms = np.concatenate((lightest, others, -prices * program.sides))
        bound = math.fsum(terms.tolist()) - ROUNDING * float(np.abs(terms).sum())
        reduced = np.append(patterns - lightest[self.block], weights[count:])
        return bound + program.table.offset, reduced * (1 - ROUNDING)

    def price(self, clock: Clock, bounds: tuple[Bools, Bools] | None = None) -> Priced:
        """Return the best prices found in the time. The bound is infinite if nothing fits.

        `bounds` says which columns must be 1, and which may be.
        """
        program, count = self.program, len(self.block)
        lower, upper = bounds or (np.zeros_like(program.usable), program.usable)
        upper = np.logical_and(upper, program.usable)
        prices, mix = np.zeros(len(self._scale)), np.zeros(len(upper))
        if not np.logical_or.reduceat(upper[:count], program.start[:-1]).all():
            return Priced(math.inf, prices, mix, mix, broken=True)
        costs = program.cost * upper
        worst = above(float(most(costs[:count], program.start).sum() + costs[count:].sum()))
        bound, reduced = self._lagrangian(prices, lower, upper)
        best, broken = (bound, prices, reduced), True
        self._unit = (bound if bound > 0 else worst if costs.any() else 1.0) / _TYPICAL_COST
        for step in range(_MAX_ROUNDS):
            lightest = argleast(reduced[:count], program.start)
            new = np.setdiff1d(lightest, self._held)
            cost = float(mix @ program.cost)
            on_scale = not cost or 1 / _OFF_SCALE < cost / self._unit / _TYPICAL_COST < _OFF_SCALE
            settled = not broken and cost - best[0] <= _WORTH_ADDING * cost
            if step and (settled or (on_scale and not len(new)) or clock.expired):
                break
            if not on_scale:
                self._unit = cost / _TYPICAL_COST
            self._add(new)
            prices, mix, broken = self._solve(lower, upper, clock)
            bound, reduced = self._lagrangian(prices, lower, upper)
            if bound >= best[0]:
                best = bound, prices, reduced
        bound, prices, reduced = best
        hopeless = bound > worst + program.table.offset
        return Priced(math.inf if hopeless else bound, prices, reduced, mix, broken)

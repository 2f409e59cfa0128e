"""The linear relaxation of a reference model, with a bound that rests on its prices alone."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pyomo.core import Constraint
from scipy import sparse

from selmaint_mp.arrays import Floats
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers.columns import RANGE, TINY, Columns
from selmaint_mp.exact.solvers.handover import flatten, values_at
from selmaint_mp.exact.solvers.highs_runs import Optimum, linear_programme
from selmaint_mp.exact.solvers.knapsack_rows import SIZE
from selmaint_mp.exact.solvers.program import LinearRow, Program
from selmaint_mp.exact.solvers.ranges import Ranges, ranges_within, unconditional
from selmaint_mp.models.editing.edited_space import EditedSpace
from selmaint_mp.models.pieces import Item
from selmaint_mp.rounding import RELAXED

_LARGEST_WEIGHT = 1e12  # of a scaled row or objective; HiGHS refuses 1e15
_SAFE_WEIGHT = 1e7  # of an objective, where HiGHS has failed with a larger one
_PLAY = 1e-7 * RANGE  # in scaled rows, where HiGHS finds no solution at a limit that is just met
_CANCELLED = 1e-9  # a reduced cost that is this share of its terms is 0 but for rounding


@dataclass(frozen=True)
class Relaxed:
    """In units of the score. A price is its change for one more on a rule's right-hand side."""

    bound: float
    values: dict[int, float]  # by the `id` of each variable
    prices: list[tuple[Item, float]]

    def value(self, binary: Item) -> float:
        return min(max(round(self.values[id(binary)], 12), 0.0), 1.0) + 0.0


def relax(space: EditedSpace, clock: Clock) -> Relaxed | None:
    """Let every integer variable take fractions. Return None if even that has no solution."""
    program = flatten(space, clock).program
    if program.nonlinear:
        raise InputError(
            "model: is nonlinear, so it has no linear relaxation; use a linear formulation"
        )
    if any(row.when is not None for row in program.rows):
        program.rows = unconditional(Ranges(program, program.rows, clock))
    program = replace(program, whole=[False] * len(program.whole))
    if np.greater(program.lower, program.upper).any():
        return None
    scale, unit = _scales(space, program, clock)
    lp = _LinearProgramme(program, scale, clock)
    costs = program.matrix([program.objective]).toarray()[0]

    found = lp.minimise(costs, unit)
    if found is None:
        breach, prices = lp.least_breach()
        terms = lp.lagrangian(np.zeros_like(costs), prices)
        if terms.sum() > RELAXED * np.abs(terms).sum():
            return None
        found = lp.minimise(costs, unit, 2 * breach + _PLAY)  # prices of looser rows hold as well
    if found is None:
        raise InputError("model: its relaxation has no finite optimum; give its variables bounds")
    values, prices = found
    bound = program.objective.constant + math.fsum(lp.lagrangian(costs, prices).tolist())
    columns = zip(program.variables, values.tolist(), strict=True)
    return Relaxed(
        max(bound, space.lowest),
        {id(var): value for var, value in columns if var is not None},
        _by_rule(program.rows, prices),
    )


def _scales(space: EditedSpace, program: Program, clock: Clock) -> tuple[Floats, float]:
    """Return the size of each column and of the objective, among solutions like a good plan."""
    plan = space.reference.last_plan
    score, feasible = (math.inf, False) if plan is None else space.assess(plan)
    typical = None if plan is None else values_at(space, program, plan)
    ranges = ranges_within(program, score + abs(score) if feasible else math.inf, clock)
    unit = abs(score) if 0 < abs(score) < math.inf else 1.0
    if ranges.empty:
        return np.ones(len(program.lower)), unit
    with np.errstate(all="ignore"):
        columns = Columns(ranges, typical)
    scale = columns.scale + np.abs(columns.shift) / RANGE
    return np.where(scale > 1e-12 * min(unit, 1.0), scale, min(unit, 1.0)), unit


class _LinearProgramme:
    """A program's rows, scaled for HiGHS. Values and prices come back in the program's units."""

    def __init__(self, program: Program, scale: Floats, clock: Clock) -> None:
        self.program, self.scale, self.clock = program, scale, clock
        self.low, self.high = np.array([_sides(row) for row in program.rows]).T
        self.bounds = np.array([program.lower, program.upper]) / scale
        self.matrix = program.matrix([row.body for row in program.rows])
        scaled = sparse.csr_array(self.matrix @ sparse.diags_array(scale))
        self.factors = _row_factors(scaled, self.low, self.high)
        self.scaled = sparse.csr_array(sparse.diags_array(self.factors) @ scaled)

    def minimise(
        self, costs: Floats, unit: float, play: float = 0.0
    ) -> tuple[Floats, Floats] | None:
        """Return an optimum and its prices, where each scaled row may be missed by `play`."""
        costs = costs * self.scale
        heaviest = _SAFE_WEIGHT if play else _LARGEST_WEIGHT
        weight = min(SIZE / unit, heaviest / max(np.abs(costs).max(), TINY))
        found = self._solve(costs * weight, self.scaled, play, self.bounds)
        return found and (self.scale * found.values, self._prices(found.duals) / weight)

    def least_breach(self) -> tuple[float, Floats]:
        """Return the least play that gives the rows a solution, and prices that show it."""
        rows, columns = self.scaled.shape
        play = sparse.eye_array(rows)  # a variable for each side of each row
        costs = np.append(np.zeros(columns), np.ones(2 * rows))
        bounds = np.hstack((self.bounds, np.tile([[0.0], [np.inf]], 2 * rows)))
        found = self._solve(costs, sparse.hstack((self.scaled, play, -play)), 0.0, bounds)
        if found is None:
            return 0.0, np.zeros(rows)
        return float(found.values[columns:].max()), self._prices(found.duals)

    def _solve(
        self, costs: Floats, matrix: sparse.sparray, play: float, bounds: Floats
    ) -> Optimum | None:
        self.clock.check()
        sides = (self.low * self.factors - play, self.high * self.factors + play)
        found = linear_programme(costs, matrix, sides, (bounds[0], bounds[1]), self.clock)
        if found is None:
            self.clock.check()
        return found

    def _prices(self, duals: Floats) -> Floats:
        """A dual of the wrong sign, which is noise, would price a side that the row lacks."""
        sides = np.where(duals > 0, self.low, self.high)
        return np.where(np.isfinite(sides), duals * self.factors, 0.0)

    def lagrangian(self, costs: Floats, prices: Floats) -> Floats:
        """Return the terms of the bound that some prices prove, whatever the solver got wrong."""
        reduced = costs - self.matrix.T @ prices
        ends = np.where(reduced > 0, self.program.lower, self.program.upper)
        size = np.abs(costs) + abs(self.matrix).T @ np.abs(prices)
        counted = (reduced != 0) & ~((np.abs(reduced) <= _CANCELLED * size) & (np.abs(ends) > 1))
        sides = np.where(prices > 0, self.low, self.high)[prices != 0]
        return np.concatenate((prices[prices != 0] * sides, reduced[counted] * ends[counted]))


def _sides(row: LinearRow) -> tuple[float, float]:
    """Return the sides of a row's sum. A rule's are loosened by the allowance for rounding."""
    low, high, constant = row.low, row.high, row.body.constant
    if row.item is not None:
        error = row.body.error + RELAXED * abs(constant)
        low, high = low - RELAXED * abs(low) - error, high + RELAXED * abs(high) + error
    return low - constant, high - constant


def _row_factors(matrix: sparse.csr_array, low: Floats, high: Floats) -> Floats:
    """Scale each row by its side, or by its largest weight where the side is no guide."""
    largest = abs(matrix).max(axis=1).toarray().ravel()
    side = np.abs(np.where(np.isfinite(high), high, np.where(np.isfinite(low), low, 0.0)))
    largest = np.maximum(np.where(largest > 0, largest, side), TINY)
    size = np.where(side > 0, np.clip(side, largest * RANGE / _LARGEST_WEIGHT, largest), largest)
    return RANGE / size


def _by_rule(rows: list[LinearRow], duals: Floats) -> list[tuple[Item, float]]:
    pairs = zip(rows, duals.tolist(), strict=True)
    return [
        (row.item, dual)
        for row, dual in pairs
        if row.item is not None and row.item.ctype is Constraint
    ]

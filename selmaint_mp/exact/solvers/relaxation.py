"""The linear relaxation of a reference model, with a bound that rests on its prices alone."""

import math
from dataclasses import dataclass

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective, Var
from scipy import sparse

from selmaint_mp.arrays import Floats
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers import adapter
from selmaint_mp.exact.solvers.columns import RANGE, TINY, Columns
from selmaint_mp.exact.solvers.handover import flatten, values_at
from selmaint_mp.exact.solvers.knapsack_rows import SIZE
from selmaint_mp.exact.solvers.program import LinearRow, Program
from selmaint_mp.exact.solvers.ranges import Ranges, ranges_within, unconditional
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.models.edited_space import EditedSpace
from selmaint_mp.models.pieces import Item, Model, linear

_LARGEST_WEIGHT = 1e12  # of a scaled row or objective; HiGHS refuses 1e15
# HiGHS may find no solution where a limit is only just met. Prices from looser rows hold as well.
_ATTEMPTS = ((0.0, Solver()), (1e-7 * RANGE, Solver("highs", {"presolve": "off"})))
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
    rows = program.rows
    if any(row.when is not None for row in rows):
        rows = unconditional(Ranges(program, rows, clock))
    low, high = np.array([(r.low - r.body.constant, r.high - r.body.constant) for r in rows]).T
    matrix = program.matrix([row.body for row in rows])
    costs = program.matrix([program.objective]).toarray()[0]
    empty = np.diff(matrix.indptr) == 0
    if (empty & ((low > 0) | (high < 0))).any() or np.greater(program.lower, program.upper).any():
        return None

    scale, unit = _scales(space, program, clock)
    scaled = sparse.csr_array(matrix @ sparse.diags_array(scale))
    factors = _row_factors(scaled, low, high)
    weight = min(SIZE / unit, _LARGEST_WEIGHT / max(np.abs(costs * scale).max(), TINY))
    scaled = sparse.csr_array(sparse.diags_array(factors) @ scaled)
    for margin, solver in _ATTEMPTS:
        sides = (low * factors - margin, high * factors + margin)
        model = _model(program, scale, scaled, *sides, costs * scale * weight)
        outcome = adapter.run(model, solver, clock, 0.0, False, False, duals=True)
        if outcome.solved and outcome.finished:
            break
        clock.check()
    else:
        model.objective.set_value(0 * model.x[0])
        if adapter.run(model, solver, clock, 0.0, False, False).infeasible:
            return None
        raise InputError("model: its relaxation has no finite optimum; give its variables bounds")

    duals = np.zeros(len(rows))
    duals[list(model.rows)] = [outcome.duals[row] for row in model.rows.values()]
    duals = np.where(np.isfinite(np.where(duals > 0, low, high)), duals * factors / weight, 0.0)
    values = scale * np.array([var.value or 0.0 for var in model.x.values()])
    return Relaxed(
        max(_lagrangian(program, matrix, low, high, costs, duals), space.lowest),
        {
            id(v): x
            for v, x in zip(program.variables, values.tolist(), strict=True)
            if v is not None
        },
        _by_rule(rows, duals),
    )


def _scales(space: EditedSpace, program: Program, clock: Clock) -> tuple[Floats, float]:
    """Return the size of each column and of the objective, among solutions like a good plan."""
    plan = space.reference.last_plan
    score = math.inf if plan is None else space.assess(plan)[0]
    typical = None if plan is None else values_at(space, program, plan)
    for cutoff in (score + abs(score), math.inf):
        ranges = ranges_within(program, cutoff, clock)
        if not ranges.empty:
            with np.errstate(all="ignore"):
                scale = Columns(ranges, typical).scale
            break
    else:
        scale = np.ones(len(program.lower))
    unit = abs(score) if 0 < abs(score) < math.inf else 1.0
    return np.where(scale > 1e-12 * min(unit, 1.0), scale, min(unit, 1.0)), unit


def _row_factors(matrix: sparse.csr_array, low: Floats, high: Floats) -> Floats:
    """Scale each row by its side, or by its largest weight where the side is no guide."""
    largest = np.maximum(abs(matrix).max(axis=1).toarray().ravel(), TINY)
    side = np.abs(np.where(np.isfinite(high), high, np.where(np.isfinite(low), low, 0.0)))
    size = np.where(side > 0, np.clip(side, largest * RANGE / _LARGEST_WEIGHT, largest), largest)
    return RANGE / size


def _model(
    program: Program,
    scale: Floats,
    matrix: sparse.csr_array,
    low: Floats,
    high: Floats,
    costs: Floats,
) -> Model:
    model = ConcreteModel()
    bounds = (np.array([program.lower, program.upper]) / scale).T.tolist()
    model.x = Var(range(len(scale)), bounds=lambda _, j: tuple(bounds[j]))
    variables = list(model.x.values())
    used = np.flatnonzero((np.diff(matrix.indptr) > 0) & (np.isfinite(low) | np.isfinite(high)))
    model.rows = Constraint(used.tolist())
    for k in used.tolist():
        span = slice(matrix.indptr[k], matrix.indptr[k + 1])
        body = linear(matrix.data[span], [variables[j] for j in matrix.indices[span].tolist()])
        model.rows[k] = (float(low[k]), body, float(high[k]))
    model.objective = Objective(expr=linear(costs, variables))
    return model


def _lagrangian(
    program: Program,
    matrix: sparse.csr_array,
    low: Floats,
    high: Floats,
    costs: Floats,
    duals: Floats,
) -> float:
    """Return the bound that some prices prove, whatever the solver that proposed them got wrong."""
    reduced = costs - matrix.T @ duals
    ends = np.where(reduced > 0, program.lower, program.upper)
    rounding = np.abs(reduced) <= _CANCELLED * (np.abs(costs) + abs(matrix).T @ np.abs(duals))
    counted = (reduced != 0) & ~(rounding & (np.abs(ends) > 1))
    sides = np.where(duals > 0, low, high)[duals != 0]
    terms = np.concatenate((duals[duals != 0] * sides, reduced[counted] * ends[counted]))
    return program.objective.constant + math.fsum(terms.tolist())


def _by_rule(rows: list[LinearRow], duals: Floats) -> list[tuple[Item, float]]:
    pairs = zip(rows, duals.tolist(), strict=True)
    return [
        (row.item, dual)
        for row, dual in pairs
        if row.item is not None and row.item.ctype is Constraint
    ]

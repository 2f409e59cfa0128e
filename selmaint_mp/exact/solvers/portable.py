"""Making a model safe for a solver that is run on it with no help from this package.

Solvers' tolerances are absolute, near 1e-7, so a row or a variable far from 1 can be misread. Only
those are rescaled, by a power of ten. All others stay as they are, in the instance's units.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from pyomo.core import (
    Constraint,
    ConstraintList,
    NonNegativeIntegers,
    Objective,
    VarList,
    minimize,
)
from pyomo.core.expr import replace_expressions
from pyomo.repn.standard_repn import generate_standard_repn

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers.flatten import Flattener
from selmaint_mp.exact.solvers.knapsack_rows import is_clustered, knapsack_row
from selmaint_mp.exact.solvers.ranges import ranges_within
from selmaint_mp.models.editing.points import Point, Truth
from selmaint_mp.models.pieces import Item, Model, Term, linear
from selmaint_mp.rounding import cap

SAFE = (0.1, 1e7)
"""The sizes at which a variable's or a row's typical value is left alone."""

_NO_SIZE = 1e-200  # a range this small is 0, widened for rounding

LARGEST = 1e12
"""The largest coefficient. HiGHS refuses a row with one of 1e15."""

# What is rescaled comes to lie between this power of ten and the next.
_ROW_TARGET, _VARIABLE_TARGET = 2, 0


def _power(size: float, target: int) -> int:
    """Return the power of ten to divide by, which is 0 for a size that is safe."""
    if not _NO_SIZE < size < math.inf or SAFE[0] <= size <= SAFE[1]:
        return 0
    return math.floor(math.log10(size)) - target


def _sizes(model: Model, plan: Ints) -> Iterator[tuple[Item, float]]:
    """Yield how large each variable can be where the objective is within twice a good plan's.

    Its value at that plan is no guide, since a flow or a chord that the plan does not use is 0.
    """
    flat = Flattener(Truth(model))
    for row in model.component_data_objects(Constraint, active=True):
        flat.rule(row, None)
    (objective,) = model.component_data_objects(Objective, active=True)
    lowest = int(objective.sense) * objective.expr
    flat.program.objective = flat.body(lowest, objective.name)
    score = float(np.ravel(Point(flat.truth, plan[None], {}).of(lowest).value)[0])
    cutoff = score + abs(score) if math.isfinite(score) else math.inf
    near, anywhere = (ranges_within(flat.program, most, Clock()) for most in (cutoff, math.inf))
    good, every = (np.maximum(abs(r.lower), abs(r.upper)) for r in (near, anywhere))
    sizes = np.where((good > _NO_SIZE) & (not near.empty), good, every)
    for var, size in zip(flat.program.variables, sizes.tolist(), strict=True):
        if var in flat.truth and var.is_continuous() and _NO_SIZE < size < math.inf:
            yield var, size


class Rescaling:
    """Rewrites a reference model in place, with the sizes that it has near a good plan.

    `units` has the units of each variable's entries, and `rows` the constraints that changed.
    """

    def __init__(self, model: Model, plan: Ints) -> None:
        self.model, self.rows = model, dict[str, None]()
        self.units: dict[str, set[float]] = defaultdict(set)
        self.clipped = False
        self._typical: dict[int, float] = {}
        self._replaced: dict[int, Term] = {}
        for var, size in list(_sizes(model, plan)):
            self._rescale_variable(var, size)
        for row in list(model.component_data_objects(Constraint, active=True)):
            self._rescale_row(row)
        for objective in model.component_data_objects(Objective, active=True):
            lowest = self._in_units(int(objective.sense) * objective.expr)  # MPS has no maximum
            form = generate_standard_repn(lowest, quadratic=False)
            objective.set_value(self._written(form, 1.0, form.constant))
            objective.sense = minimize

    def _rescale_variable(self, var: Item, size: float) -> None:
        unit = 10.0 ** _power(size, _VARIABLE_TARGET)
        self._typical[id(var)] = size / unit
        self.units[var.parent_component().name].add(unit)
        if unit != 1:
            var.bounds = [None if end is None else end / unit for end in var.bounds]
            var.set_value(var.value / unit if var.fixed else None, skip_validation=True)
            self._replaced[id(var)] = unit * var

    def _in_units(self, term: Term) -> Term:
        return replace_expressions(term, self._replaced) if self._replaced else term

    def _rescale_row(self, row: Item) -> None:
        low, high = row.lb, row.ub
        if low is None and high is None:
            return
        form = generate_standard_repn(self._in_units(row.body), quadratic=False)
        weights = np.array(form.linear_coefs, dtype=float)
        low, high = (None if side is None else side - form.constant for side in (low, high))
        typical = np.abs(weights) * [self._typical.get(id(var), 1.0) for var in form.linear_vars]
        size = max(abs(low or 0), abs(high or 0), typical.max(initial=0))
        power = _power(size, _ROW_TARGET)
        if self._is_knapsack(form, low, high) and (power or is_clustered(np.abs(weights))):
            sign = 1 if low is None else -1
            self._replace_knapsack(row, sign * weights, form.linear_vars, sign * (low or high or 0))
        elif power or self._replaced or np.abs(weights).max(initial=0) > LARGEST:
            factor = 10.0**-power
            low, high = (None if side is None else side * factor for side in (low, high))
            body = self._written(form, factor)
            row.set_value(body == high if row.equality else (low, body, high))
        if power:
            self.rows[row.parent_component().name] = None

    def _written(self, form: Item, factor: float, constant: float = 0.0) -> Term:
        weights = factor * np.array(form.linear_coefs, dtype=float)
        self.clipped |= bool((np.abs(weights) > LARGEST).any())
        body = linear(np.clip(weights, -LARGEST, LARGEST), form.linear_vars, constant)
        return body if form.is_linear() else body + factor * form.nonlinear_expr

    @staticmethod
    def _is_knapsack(form: Item, low: float | None, high: float | None) -> bool:
        binaries = form.is_linear() and all(var.is_binary() for var in form.linear_vars)
        return binaries and len(form.linear_vars) > 0 and (low is None or high is None)

    def _replace_knapsack(
        self, row: Item, weights: Floats, binaries: list[Item], side: float
    ) -> None:
        slack = side + (cap(abs(side)) - abs(side)) - weights[weights < 0].sum()
        rows = (
            [binaries[0] <= -1]
            if slack < 0
            else knapsack_row(weights, binaries, slack, self._carry)
        )
        row.set_value(rows.pop() if rows else binaries[0] <= 1)
        for low_digits in rows:
            self._list("low_digits", ConstraintList).add(low_digits)
        self.rows[row.parent_component().name] = None

    def _carry(self, most: int) -> Item:
        carry = self._list("carry", VarList).add()
        carry.domain, carry.bounds = NonNegativeIntegers, (0, most)
        return carry

    def _list(self, name: str, kind: Callable[[], Item]) -> Item:
        if self.model.component(f"export_{name}") is None:
            self.model.add_component(f"export_{name}", kind())
        return self.model.component(f"export_{name}")

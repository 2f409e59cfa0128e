"""The value of any Pyomo expression at a batch of plans, with the true losses and no solver."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import BooleanVar, Expression, Var, value
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    UnaryFunctionExpression,
)
from pyomo.core.expr.relational_expr import NotEqualExpression, RelationalExpression

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.models.editing.parts import binary_of, comparisons
from selmaint_mp.models.pieces import Item, Model, Term, reference_of
from selmaint_mp.models.pyomo_internals import apply_operation
from selmaint_mp.rounding import TOLERANCE, allowance

Decisions = Mapping[int, float]
"""Values of the variables that a plan does not settle, by their `id`."""

# The quantities that are −ln R, and so have the allowance of a floor.
_LOSSES = ("loss", "subsystem_loss", "network_loss", "first_loss", "mean_loss", "mission_loss")
_SOLVER_ACCURACY = 1e-7  # of a continuous variable's value, relative to it

Values = Floats | float  # one for each plan, or the same for all

FUNCTIONS: dict[str, Callable[[Values], Floats]] = {
    name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "abs")
}


class Number(NamedTuple):
    """A value for each plan, and how far rounding may have moved it."""

    value: Values
    error: Values = 0.0


class Truth:
    """Which items of a model have true values, and where to find them."""

    def __init__(self, model: Model) -> None:
        self.functions = reference_of(model).true_values
        self.places: dict[int, tuple[str, int]] = {}
        for name in self.functions:
            items = model.find_component(name).values()
            self.places.update((id(item), (name, k)) for k, item in enumerate(items))
        quantities = model.component_objects((Var, Expression))
        losses = (quantity for quantity in quantities if quantity.local_name in _LOSSES)
        self.losses = {id(item) for quantity in losses for item in quantity.values()}
        self._sums: dict[int, tuple[Term, tuple[str, Ints, Floats] | None]] = {}

    def __contains__(self, item: Item) -> bool:
        return id(item) in self.places

    def as_product(self, total: Term) -> tuple[str, Ints, Floats] | None:
        """Return a sum over one integer variable as its name, its entries and their weights."""
        if id(total) not in self._sums:
            pairs = [t.args if type(t) is MonomialTermExpression else (1, t) for t in total.args]
            places = [self.places.get(id(var)) for _, var in pairs]
            known = [place for place in places if place]
            found = None
            alike = len(known) == len(places) and len({name for name, _ in known}) == 1
            if alike and pairs[0][1].is_integer():
                weights = np.array([value(weight) for weight, _ in pairs], dtype=float)
                found = known[0][0], np.array([k for _, k in known]), weights
            self._sums[id(total)] = (total, found)  # holding the sum keeps its id unique
        return self._sums[id(total)][1]


class Point:
    """Some plans, one in each row, with the same values of the other decisions."""

    def __init__(self, truth: Truth, plans: Ints, decisions: Decisions) -> None:
        self.truth, self.plans, self.decisions = truth, plans, decisions
        self._components: dict[str, Floats] = {}
        self._named: dict[tuple[int, bool], Number] = {}

    def component(self, name: str) -> Floats:
        """Return the true values of a component, a row for each plan."""
        if name not in self._components:
            self._components[name] = self.truth.functions[name](self.plans)
        return self._components[name]

    def true(self, item: Item) -> Floats:
        name, k = self.truth.places[id(item)]
        return self.component(name)[:, k]

    def with_only(self, item: Item) -> "Point":
        """Return the point at which one item keeps its value and no other loss is infinite."""
        other = Point(self.truth, self.plans, self.decisions)
        name, k = self.truth.places[id(item)]
        finite = {key: np.nan_to_num(values, posinf=0) for key, values in self._components.items()}
        finite[name][:, k] = self.true(item)
        other._components = finite
        return other

    def of(self, term: Term) -> Number:
        """Return the value of a term. It is NaN where it is undefined or a variable has none."""
        with np.errstate(all="ignore"):
            return self._of(term)

    def _of(self, term: Term, in_loss: bool = False) -> Number:
        if type(term) in native_types or not term.is_potentially_variable():
            return _exact(np.float64(value(term)))
        if not in_loss and id(term) in self.truth.losses:  # once, however many losses it adds up
            loss = self._of(term, in_loss=True)
            return Number(loss.value, np.maximum(loss.error, allowance(loss.value, is_loss=True)))
        if term in self.truth:
            return _exact(self.true(term))
        if term.is_variable_type():
            return self._decision(term)
        if term.is_named_expression_type():
            if (key := (id(term), in_loss)) not in self._named:
                self._named[key] = self._of(term.expr, in_loss)
            return self._named[key]
        if type(term) is LinearExpression and (product := self.truth.as_product(term)):
            name, entries, weights = product
            taken = self.component(name)[:, entries]
            return Number(taken @ weights, TOLERANCE * (np.abs(taken) @ np.abs(weights)))
        if isinstance(term, RelationalExpression):
            holds = reduce(np.logical_and, (self._holds(*step) for step in comparisons(term)))
            return Number(1.0 * (holds != isinstance(term, NotEqualExpression)))
        return _apply(term, [self._of(argument, in_loss) for argument in term.args])

    def _holds(self, small: Term, large: Term, strict: bool) -> Bools:
        low, high = self._of(small), self._of(large)
        surplus, error = np.subtract(high.value, low.value), np.maximum(low.error, high.error)
        return surplus > error if strict else surplus >= -error

    def _decision(self, var: Item) -> Number:
        if var.ctype is BooleanVar and binary_of(var) is not var:
            return self._of(binary_of(var))
        try:
            found = np.float64(var.value if var.fixed else self.decisions[id(var)])
        except KeyError:
            found = np.float64(np.nan)
        if var.fixed or var.ctype is BooleanVar or var.is_integer():
            return _exact(found)
        return Number(found, _SOLVER_ACCURACY * abs(found))


def _exact(number: Values) -> Number:
    return Number(number, allowance(number))


def _times(a: Values, b: Values) -> Floats:
    """Multiply, so that no weight on an infinite loss leaves nothing of it."""
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _apply(term: Term, arguments: list[Number]) -> Number:
    values = [argument.value for argument in arguments]
    if isinstance(term, SumExpression):
        return Number(sum(values), sum(argument.error for argument in arguments))
    if isinstance(term, NegationExpression):
        return Number(-values[0], arguments[0].error)
    if isinstance(term, ProductExpression):
        # A coefficient's own rounding is within that of what it multiplies.
        (a, error_a), (b, error_b) = arguments
        errors = (_times(np.abs(a), error_b), _times(np.abs(b), error_a))
        return Number(_times(a, b), np.nan_to_num(reduce(np.maximum, errors), posinf=0))
    named = FUNCTIONS.get(term.getname()) if isinstance(term, UnaryFunctionExpression) else None
    function = np.vectorize(lambda *row: _or_nan(term, row)) if named is None else named
    found = function(*values)
    if not term.is_numeric_type():  # a logical expression
        return Number(found)
    moved = function(*(argument.value + argument.error for argument in arguments))
    return Number(found, _exact(found).error + np.nan_to_num(np.abs(moved - found), posinf=0))


def _or_nan(term: Term, arguments: tuple[float, ...]) -> float:
    if np.isnan(arguments).any():
        return np.nan
    kind = int if term.is_logical_type() else np.float64
    try:
        return apply_operation(term, list(map(kind, arguments)))
    except (ArithmeticError, ValueError, TypeError):
        return np.nan

"""From Pyomo's expressions to a `Program`. The Pyomo model is only read."""

import math

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import BooleanVar, value
from pyomo.core.expr import (
    DivisionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
    UnaryFunctionExpression,
)

from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers.program import (
    Affine,
    Curve,
    LinearRow,
    Loss,
    Product,
    Program,
    total,
)
from selmaint_mp.models.editing.points import FUNCTIONS, Point, Truth
from selmaint_mp.models.pieces import Item, Row, Term
from selmaint_mp.models.pyomo_internals import apply_operation
from selmaint_mp.rounding import LOSS_RESOLUTION, allowance
from selmaint_mp.spaces.space import DEAD

_ARITHMETIC = (SumExpression, ProductExpression, DivisionExpression, PowExpression)


class UnusableError(InputError):
    """A term that has no value, or that no solver here takes."""


class Flattener:
    """Adds terms and rows to a program.

    With a `point`, all that its one plan settles becomes a constant, and only the other decisions
    are left. `below` says that a term need only be held from below, as in a formulation's losses.
    A loss may be off by `resolution`.
    """

    def __init__(
        self, truth: Truth, point: Point | None = None, resolution: float = LOSS_RESOLUTION
    ) -> None:
        self.program, self.truth, self.point = Program(), truth, point
        self._resolution = resolution
        self._columns: dict[int, int] = {}
        self._named: dict[tuple[int, bool], Affine] = {}

    def column(self, var: Item) -> int:
        if id(var) not in self._columns:
            boolean = var.ctype is BooleanVar
            lower, upper = (0, 1) if boolean else var.bounds
            lower, upper = _side(lower, -math.inf), _side(upper, math.inf)
            if not (boolean or var.is_integer() or var.is_continuous()):
                raise InputError(f"model: the domain of {var.name} must be an interval")
            if var.fixed and var.value is None:
                raise InputError(f"model: {var.name} is fixed, but has no value")
            if var.fixed:
                lower, upper = max(lower, float(var.value)), min(upper, float(var.value))
            whole = boolean or var.is_integer()
            self._columns[id(var)] = self.program.column(lower, upper, whole, var)
        return self._columns[id(var)]

    def body(self, term: Term, name: str, below: bool = False) -> Affine:
        """Return a term as a sum of columns. An error calls it by `name`."""
        try:
            found = self._affine(term, below)
            if not math.isfinite(sum(found.weights, found.constant)):
                raise ValueError("it holds a number that is not finite")
        except (ArithmeticError, ValueError, TypeError) as error:
            raise UnusableError(f"model: {name} cannot be used: {error}") from None
        return found

    def rule(self, item: Item, when: int | None) -> None:
        try:
            low, high = _side(item.lb, -math.inf), _side(item.ub, math.inf)
        except (ArithmeticError, ValueError) as error:
            raise UnusableError(f"model: a side of {item.name} has no value: {error}") from None
        self.program.rows.append(LinearRow(self.body(item.body, item.name), low, high, item, when))

    def definition(self, row: Row) -> LinearRow:
        """Return one of a formulation's own rows, written as `small <= large` or `var == term`."""
        if len(row.args) == 3:
            low, term, high = row.args
            return LinearRow(self._affine(term, False), value(low), value(high))
        equation = not hasattr(row, "strict")
        small, large = row.args[::-1] if equation else row.args
        body = self._affine(small, True)
        self._add(large, -1.0, body, False)
        return LinearRow(body, 0.0 if equation else -math.inf, 0.0)

    def _affine(self, term: Term, below: bool, factor: float = 1.0) -> Affine:
        found = Affine()
        self._add(term, factor, found, below)
        return found

    def _add(self, term: Term, factor: float, into: Affine, below: bool) -> None:
        if type(term) is MonomialTermExpression:
            weight, term = term.args
            factor *= weight if type(weight) is float else value(weight)
        if type(term) in native_types or not term.is_potentially_variable():
            into.constant += factor * value(term)
        elif term.is_variable_type():
            self._add_variable(term, factor, into)
        elif term.is_named_expression_type():
            into.add(self._named_expression(term, below and factor > 0), factor)
        elif self.point and type(term) is LinearExpression and self.truth.as_product(term):
            amount, error = (float(np.ravel(part)[0]) for part in self.point.of(term))
            into.add(Affine(constant=amount, error=error), factor)
        elif isinstance(term, SumExpression):
            for argument in term.args:
                self._add(argument, factor, into, below)
        elif isinstance(term, NegationExpression):
            self._add(term.args[0], -factor, into, below)
        else:
            into.add(self._nonlinear(term, factor, below), factor)

    def _add_variable(self, var: Item, factor: float, into: Affine) -> None:
        if self.point and var in self.truth:
            into.add(self._known(var), factor)
        elif var.fixed and var.value is not None and var not in self.truth:
            into.constant += factor * var.value
        else:
            into.columns.append(self.column(var))
            into.weights.append(factor)
            if id(var) in self.truth.losses:
                into.error += abs(factor) * self._resolution

    def _settled(self, item: Item) -> float:
        assert self.point is not None
        return float(np.nan_to_num(self.point.true(item)[0], posinf=DEAD, neginf=-DEAD))

    def _known(self, item: Item) -> Affine:
        number = self._settled(item)
        is_loss = self._resolution > 0 and id(item) in self.truth.losses
        return Affine(constant=number, error=float(allowance(number, is_loss)))

    def _named_expression(self, item: Item, below: bool) -> Affine:
        defined = item in self.truth
        key = (id(item), below or defined)
        if key not in self._named:
            if defined and self.point:
                self._named[key] = self._known(item)
            else:
                self._named[key] = self._affine(item.expr, below or defined)
                self._named[key].error += self._resolution * (id(item) in self.truth.losses)
        return self._named[key]

    def _nonlinear(self, term: Term, factor: float, below: bool) -> Affine:
        if isinstance(term, ProductExpression | DivisionExpression):
            left, right = term.args
            if (weight := self._constant(right)) is not None:
                weight = weight if isinstance(term, ProductExpression) else 1 / weight
                return self._affine(left, below and factor > 0, weight)
        if isinstance(term, ProductExpression):
            if (weight := self._constant(left)) is not None:
                return self._affine(right, below and factor > 0, weight)
            if below and factor > 0 and (product := self._product(left, right)):
                return product
        is_log = isinstance(term, UnaryFunctionExpression) and term.getname() == "log"
        if is_log and below and factor < 0 and (loss := self._loss(term.args[0])):
            return Affine().add(loss, -1.0)
        number = self._constant(term)
        return self._curve(term) if number is None else Affine(constant=number)

    def _constant(self, term: Term) -> float | None:
        """Return the value of a term that no open decision changes."""
        if type(term) in native_types or not term.is_potentially_variable():
            return float(value(term))
        if term in self.truth:
            return self._settled(term) if self.point else None
        if term.is_variable_type():
            return term.value if term.fixed else None
        arguments = []
        for argument in term.args:
            if (number := self._constant(argument)) is None:
                return None
            arguments.append(number)
        return apply_operation(term, arguments)

    def _as_column(self, body: Affine, below: bool) -> int:
        if body.weights == [1.0] and not body.constant:
            return body.columns[0]
        column = self.program.column(*self.program.range_of(body))
        excess = Affine([column], [-1.0]).add(body)
        self.program.rows.append(LinearRow(excess, -math.inf, 0.0))
        self.program.rows.append(LinearRow(excess, 0.0, math.inf, implied=below))
        return column

    def _product(self, left: Term, right: Term) -> Affine | None:
        factors = [self._affine(left, True), self._affine(right, True)]
        (low, high), (other_low, other_high) = map(self.program.range_of, factors)
        if min(low, other_low) < 0 or math.isinf(high + other_high):
            return None
        column = self.program.column(0.0, high * other_high)
        self.program.products.append(Product(column, *(self._as_column(f, True) for f in factors)))
        return total([column])

    def _loss(self, success: Term) -> Affine | None:
        failure = self._affine(success, True, -1.0)
        failure.constant += 1
        if self.program.range_of(failure)[0] < 0:
            return None
        column = self.program.column(0.0, DEAD)
        self.program.losses.append(Loss(column, self._as_column(failure, True)))
        return total([column])

    def _curve(self, term: Term) -> Affine:
        leaves: dict[int, int] = {}
        waiting = [term]
        while waiting:
            node = waiting.pop()
            if type(node) in native_types or not node.is_potentially_variable():
                continue
            if node.is_variable_type() or node.is_named_expression_type():
                if id(node) not in leaves:
                    leaves[id(node)] = self._as_column(self._affine(node, False), False)
            elif (
                isinstance(node, (*_ARITHMETIC, NegationExpression)) or node.getname() in FUNCTIONS
            ):
                waiting += node.args
            else:
                raise ValueError(
                    f"the solvers do not take {node.getname()}; state it by constraints"
                )
        column = self.program.column(-math.inf, math.inf)
        self.program.curves.append(Curve(column, term, leaves))
        return total([column])


def _side(bound: float | None, absent: float) -> float:
    return absent if bound is None else float(bound)

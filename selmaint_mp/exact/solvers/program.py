"""A model in matrix form: columns with bounds, linear rows, and nonlinear columns apart."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from pyomo.core.expr import AbsExpression, ExpressionReplacementVisitor, UnaryFunctionExpression
from scipy import sparse

from selmaint_mp.models.pieces import Item, Term


@dataclass
class Affine:
    """A constant plus a weighted sum of columns. `error` is how far rounding may have moved it."""

    columns: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    constant: float = 0.0
    error: float = 0.0

    def add(self, other: "Affine", factor: float = 1.0) -> "Affine":
        self.columns += other.columns
        self.weights += other.weights if factor == 1 else [factor * w for w in other.weights]
        self.constant += factor * other.constant
        self.error += abs(factor) * other.error
        return self


def total(columns: list[int], constant: float = 0.0) -> Affine:
    return Affine(list(columns), [1.0] * len(columns), constant)


@dataclass
class LinearRow:
    """low <= body <= high, or only while the binary column `when` is 1."""

    body: Affine
    low: float
    high: float
    item: Item = None  # what it came from, if that is one of the model's rules
    when: int | None = None
    implied: bool = False  # true of every plan, but only of use for finding bounds


@dataclass(frozen=True)
class Product:
    """A column that is the product of two nonnegative ones. A solver holds it from below."""

    column: int
    left: int
    right: int


@dataclass(frozen=True)
class Loss:
    """A column that is −ln(1 − failure), or DEAD where that is infinite. Held from below."""

    column: int
    failure: int


@dataclass(frozen=True)
class Curve:
    """A column that equals any other nonlinear term, whose leaves are columns by their `id`."""

    column: int
    term: Term
    leaves: dict[int, int]

    def with_leaves(self, of_column: Callable[[int], Term]) -> Term:
        """Return the term with another in the place of each leaf."""
        replaced = {key: of_column(j) for key, j in self.leaves.items()}
        return _Replacement(substitute=replaced).walk_expression(self.term)


class _Replacement(ExpressionReplacementVisitor):
    """Pyomo passes `abs` to SCIP only as a plain function, which is not how it builds one."""

    def exitNode(self, node: Term, data: Term) -> Term:
        term = super().exitNode(node, data)
        is_abs = type(term) is AbsExpression
        return UnaryFunctionExpression(term.args, "abs", abs) if is_abs else term


@dataclass
class Program:
    """Minimise `objective`. Everything is in the model's own units."""

    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    whole: list[bool] = field(default_factory=list)
    variables: list[Item] = field(default_factory=list)  # None for a column that was made here
    rows: list[LinearRow] = field(default_factory=list)
    products: list[Product] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    objective: Affine = field(default_factory=Affine)

    @property
    def nonlinear(self) -> bool:
        return bool(self.products or self.losses or self.curves)

    def column(self, lower: float, upper: float, whole: bool = False, variable: Item = None) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        self.whole.append(whole)
        self.variables.append(variable)
        return len(self.lower) - 1

    def binary(self) -> int:
        return self.column(0.0, 1.0, whole=True)

    def range_of(self, body: Affine) -> tuple[float, float]:
        """Return the least and the most that the columns' own bounds allow."""
        ends = [
            sorted((weight * self.lower[j], weight * self.upper[j]))
            for j, weight in zip(body.columns, body.weights, strict=True)
            if weight
        ]
        return body.constant + sum(e[0] for e in ends), body.constant + sum(e[1] for e in ends)

    def matrix(self, bodies: list[Affine]) -> sparse.csr_array:
        """Return the weights of some sums, a row for each."""
        starts = np.cumsum([0, *(len(body.columns) for body in bodies)])
        weights = np.array([w for body in bodies for w in body.weights], dtype=float)
        columns = np.array([j for body in bodies for j in body.columns], dtype=int)
        found = sparse.csr_array((weights, columns, starts), shape=(len(bodies), len(self.lower)))
        found.sum_duplicates()
        found.eliminate_zeros()
        return found

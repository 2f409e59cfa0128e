"""What a feature may add to a form: rows, side variables, curves, and weights in the rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.exact.decomposition.form import Curve, CurveTerm
from selmaint_mp.spaces.linear_rules import VARIABLES, LinearRules, Variables
from selmaint_mp.spaces.table import Table


class Weights:
    """The weights of some items in the rows of a form, gathered a few at a time."""

    def __init__(self) -> None:
        self._entries = [(np.zeros(0), np.zeros(0, dtype=int), np.zeros(0, dtype=int))]

    def add(self, rows: ArrayLike, items: ArrayLike, weights: ArrayLike) -> None:
        """Keep copies, since SciPy sorts a matrix's entries in place when it is merely read."""
        weight, item, row = (part.flatten() for part in np.broadcast_arrays(weights, items, rows))
        self._entries.append((weight, item, row))

    def add_in_rules(self, weights: sparse.sparray, items: Ints | None = None) -> None:
        """Add a matrix with a row for each rule, and a column for each of some items or of all."""
        found = sparse.coo_array(weights)
        self.add(found.row, found.col if items is None else items[found.col], found.data)

    def matrix(self, items: int, rows: int) -> sparse.csr_array:
        """Return a line for each item."""
        weights, *places = map(np.concatenate, zip(*self._entries, strict=True))
        found = sparse.csr_array((weights, places), shape=(items, rows))
        found.eliminate_zeros()
        return found


class Builder:
    """A form in the making. Its first rows are the rules, and its first variables the user's."""

    def __init__(self, table: Table, rules: LinearRules) -> None:
        self.table, self.rules = table, rules
        self.sides: Floats = rules.sides
        self.capped: Bools = np.zeros(len(rules.sides), dtype=bool)
        self.variables = Variables.none()
        self.in_plan: Bools = np.zeros(0, dtype=bool)
        self.curves: list[CurveTerm] = []
        self.on_options, self.on_variables = Weights(), Weights()
        self.on_levels = Weights()  # the system's loss at each level of the mission
        self.on_blocks = Weights()  # the loss of each block's mean reliability
        given = rules.variables
        weights = rules.on(VARIABLES, len(given.names))
        self.add_variables(given.names, weights, given.upper, given.integer, given.lower)
        self.on_options.add_in_rules(options_in_rules(table, rules))

    def add_rows(self, sides: Floats, capped: bool = False) -> Ints:
        """Return the numbers of new rows. No pattern adds more than 1 to one that is `capped`."""
        self.sides = np.append(self.sides, sides)
        self.capped = np.append(self.capped, np.full(len(sides), capped))
        return np.arange(len(self.sides) - len(sides), len(self.sides))

    def add_variables(
        self,
        names: Sequence[str],
        weights: sparse.sparray,
        upper: Floats | float,
        integer: Bools | bool,
        lower: Floats | float = 0.0,
        in_plan: bool = False,
    ) -> Ints:
        """Return the numbers of new side variables, which have these weights in the rules."""
        old, count = self.variables, len(names)
        self.variables = Variables(
            [*old.names, *names],
            np.append(old.lower, np.broadcast_to(lower, count)),
            np.append(old.upper, np.broadcast_to(upper, count)),
            np.append(old.integer, np.broadcast_to(integer, count)),
        )
        self.in_plan = np.append(self.in_plan, np.full(count, in_plan))
        numbers = len(old.names) + np.arange(count)
        self.on_variables.add_in_rules(weights, numbers)
        return numbers

    def add_curve(self, curve: Curve, arguments: int, weights: Floats) -> Ints:
        """Add a curve with a weight in each rule, and return the rows that state its arguments."""
        rows, used = self.add_rows(np.full(arguments, np.inf)), np.flatnonzero(weights)
        self.curves.append(CurveTerm(curve, rows, used, weights[used]))
        return rows

    def by_resource(self, use: Floats) -> sparse.csr_array:
        """Return the weights in the rules of some items, given a line of uses for each."""
        return self.rules.on("use", self.table.resources) @ sparse.csr_array(use.T)


def options_in_rules(table: Table, rules: LinearRules) -> sparse.csr_array:
    """Return each option's weight in each rule, through `choose` and through its own use."""
    by_use = rules.on("use", table.resources) @ sparse.csr_array(table.use.T)
    return rules.on("choose", len(table.use)) + by_use

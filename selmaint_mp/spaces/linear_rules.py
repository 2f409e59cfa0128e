"""An objective and rules that are linear in a model's named quantities and the user's variables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.rounding import RELAXED

VARIABLES = "variables"
"""The key of the user's own variables among the `terms` of some rules."""

ALWAYS = -1
"""The switch of a row that holds without a condition."""

_BINARY = ("choose", "assign", "due", "shutdown", "assign_mission")


@dataclass(frozen=True)
class Variables:
    """Decisions besides the plan."""

    names: Sequence[str]
    lower: Floats
    upper: Floats
    integer: Bools

    @staticmethod
    def none() -> Variables:
        return Variables([], np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))


@dataclass(frozen=True)
class LinearRules:
    """Minimise row 0 plus `offset`, with each other row at most its side.

    `terms` has a matrix for each named quantity that occurs, such as "choose" or "use", with a
    column for each of its entries in the order of the reference model. No quantity is negative.
    A row with a `switch` holds only while that binary among the `variables` is 1. The sides allow
    for the rounding of a total that has no negative terms, and that of row 0 is infinite.
    """

    terms: Mapping[str, sparse.csr_array]
    sides: Floats
    names: Sequence[str]
    switch: Ints
    variables: Variables
    offset: float = 0.0
    edited: bool = True  # whether they may tell apart what is alike in the instance

    def on(self, quantity: str, entries: int) -> sparse.csr_array:
        """Return each row's weights on a quantity that has so many entries."""
        found = self.terms.get(quantity)
        return sparse.csr_array((len(self.sides), entries)) if found is None else found

    def upper_bounds(self, quantity: str, entries: int) -> Floats:
        """Return the most that each entry of a quantity can be, by any one row."""
        room = np.where(self.switch == ALWAYS, self.sides, math.inf)
        for name, weights in self.terms.items():
            if name in _BINARY:
                room = room - weights.minimum(0).sum(axis=1) * (1 + RELAXED)
            else:
                unbounded = abs(weights) if name == VARIABLES else -weights.minimum(0)
                room[unbounded.sum(axis=1) > 0] = math.inf
        positive, found = self.on(quantity, entries).maximum(0).tocoo(), np.full(entries, math.inf)
        positive.eliminate_zeros()
        np.minimum.at(found, positive.col, room[positive.row] / positive.data)
        return found

    def without_objective(self) -> LinearRules:
        """Return the rules under which every feasible plan scores 0."""
        others = sparse.diags_array(np.sign(np.arange(len(self.sides), dtype=float)))
        terms = {name: sparse.csr_array(others @ weights) for name, weights in self.terms.items()}
        return replace(self, terms=terms, offset=0.0)


Term = tuple[str, int, float]
"""A quantity, one of its entries, and the weight on that."""


def rules_of(
    rows: Sequence[tuple[str, Sequence[Term], float]], sizes: Mapping[str, int]
) -> LinearRules:
    """Return an instance's rules from named rows with their sides, the objective first."""
    entries: dict[str, list[tuple[float, int, int]]] = {}
    for row, (_, terms, _) in enumerate(rows):
        for quantity, entry, weight in terms:
            entries.setdefault(quantity, []).append((weight, row, entry))
    matrices = {}
    for quantity, found in entries.items():
        weights, *places = zip(*found, strict=True)
        matrices[quantity] = sparse.csr_array((weights, places), (len(rows), sizes[quantity]))
    names, _, sides = zip(*rows, strict=True)
    switch = np.full(len(rows), ALWAYS)
    return LinearRules(matrices, np.array(sides), names, switch, Variables.none(), edited=False)

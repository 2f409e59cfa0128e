"""A form in the making: its rows, its side variables, and the weights of everything in the rows."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.certificates.checker.arithmetic import lowered
from selmaint_mp.certificates.checker.decomposition.curves import Deviation, MeanLoss
from selmaint_mp.certificates.checker.decomposition.form import Curve
from selmaint_mp.certificates.checker.rules import ALLOWANCE, ALWAYS, Rules

SLACK = 2 * ALLOWANCE
"""The share by which a weight on an amount from 0 is lowered. It covers a rule's allowance, and
the rounding of the few thousand terms that a column may have."""

_DECIMALS = 1e6  # amounts with up to six decimals may be whole multiples of a step
_LARGEST = 1e8  # amount whose multiples of such a step are exact in floating point


class Weights:
    """The weights of some items in the rows, gathered a few at a time."""

    def __init__(self) -> None:
        self._entries = [(np.zeros(0), np.zeros(0, dtype=int), np.zeros(0, dtype=int))]

    def add(self, rows: ArrayLike, items: ArrayLike, weights: ArrayLike) -> None:
        """Keep copies, since SciPy sorts a matrix's entries in place when it is merely read."""
        weight, item, row = (part.flatten() for part in np.broadcast_arrays(weights, items, rows))
        self._entries.append((weight, item, row))

    def add_matrix(self, weights: sparse.sparray, items: Ints | None = None) -> None:
        """Add a matrix with a line for each rule, and a column for each of some items or of all."""
        found = sparse.coo_array(weights)
        self.add(found.row, found.col if items is None else items[found.col], found.data)

    def entries(self) -> tuple[Floats, Ints, Ints]:
        weight, item, row = map(np.concatenate, zip(*self._entries, strict=True))
        return weight, item, row

    def matrix(self, items: int, rows: int) -> sparse.csr_array:
        """Return a line for each item, which must stand for an amount from 0."""
        weight, *places = self.entries()
        return sparse.csr_array((lowered(weight, SLACK), places), shape=(items, rows))


class _ByQuantity(dict[str, sparse.csr_array]):
    """Notes which weights were taken up. To leave out a negative one would be no relaxation."""

    def __init__(self, weights: dict[str, sparse.csr_array]) -> None:
        super().__init__(weights)
        self.left_out = {kind for kind, matrix in weights.items() if matrix.nnz}

    def __getitem__(self, kind: str) -> sparse.csr_array:
        self.left_out.discard(kind)
        return super().__getitem__(kind)


class Builder:
    """Its first rows are the rules, and its first side variables are the user's."""

    def __init__(self, rules: Rules) -> None:
        self.sides, self.switch = rules.sides.copy(), rules.switch
        self.lower, self.upper = rules.lower, rules.upper
        self.integer = self.decisions = rules.integer
        self.capped: list[int] = []  # the rows to which no column adds more than 1
        self.curves: list[Curve] = []
        self.on_options, self.on_variables = Weights(), Weights()
        self.on_levels = Weights()  # the system's loss at each level
        self.on_mildest = Weights()  # the least of those, block by block
        self.on_variables.add_matrix(rules.weights["variable"])
        # With lower weights, terms of opposite signs still leave room for their rounding.
        lower = {kind: matrix - SLACK * abs(matrix) for kind, matrix in rules.weights.items()}
        self.weights = _ByQuantity(lower)
        self.weights.left_out.discard("variable")

    def rows(self, count: int, side: float = 0.0, switch: Ints | int = ALWAYS) -> Ints:
        self.sides = np.append(self.sides, np.full(count, side))
        self.switch = np.append(self.switch, np.broadcast_to(switch, count))
        return np.arange(len(self.sides) - count, len(self.sides))

    def variables(
        self, count: int, upper: float, integer: bool = False, decision: bool = False
    ) -> Ints:
        """Return the numbers of new side variables from 0."""
        self.lower = np.append(self.lower, np.zeros(count))
        self.upper = np.append(self.upper, np.full(count, upper))
        self.integer = np.append(self.integer, np.full(count, integer))
        self.decisions = np.append(self.decisions, np.full(count, decision))
        return np.arange(len(self.lower) - count, len(self.lower))

    def curve(
        self, function: Deviation | MeanLoss, count: int, most: float, weights: sparse.sparray
    ) -> Curve:
        """Add a curve with some weights in the rules, of so many arguments up to `most`."""
        value, arguments = self.variables(1, math.inf), self.variables(count, most)
        at_least, at_most = self.rows(count), self.rows(count)
        self.on_variables.add_matrix(weights, value)
        self.on_variables.add(at_least, arguments, -1.0)
        self.on_variables.add(at_most, arguments, 1.0)
        self.curves.append(Curve(function, value[0], arguments, at_least, at_most, self.rows(2)))
        return self.curves[-1]


def common_step(amounts: Floats, error: float) -> float:
    """Return a decimal whose multiples all the amounts are, to within a share; or else 0."""
    scaled = np.abs(amounts) * _DECIMALS
    whole = np.rint(scaled)
    if whole.max(initial=0) > _LARGEST * _DECIMALS or (abs(scaled - whole) > error * whole).any():
        return 0.0
    return int(np.gcd.reduce(whole.astype(np.int64))) / _DECIMALS

"""The Dantzig-Wolfe form to which every feature and every linear edit of one break compiles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.decomposition.columns import Block, Columns
from selmaint_mp.spaces.linear_rules import Variables


class NotDecomposable(TooLargeError):
    """Something that the form cannot hold. The message names it."""


class Line(NamedTuple):
    """A linear function of a curve's arguments."""

    slopes: Floats
    constant: float

    def at(self, arguments: Floats) -> float:
        return float(self.slopes @ arguments) + self.constant


class Curve(Protocol):
    """A concave function that does not fall in any of its arguments, which are not negative."""

    def at(self, arguments: Floats) -> float: ...

    def secant(self, low: Floats, high: Floats, level: float) -> Line:
        """Return a line below the curve within a box, closest where the curve is at `level`."""

    def tangent(self, point: Floats, high: Floats) -> Line:
        """Return a line above the curve up to `high`, which is close to it at a point."""

    def errors(self, low: Floats, high: Floats, arguments: Floats) -> Floats:
        """Return how much of the secant's shortfall is due to the range of each argument."""


class CurveTerm(NamedTuple):
    """A curve in the totals of the rows `arguments`, with a weight in each of some other `rows`."""

    curve: Curve
    arguments: Ints
    rows: Ints
    weights: Floats


class Solution(NamedTuple):
    """One column from each block and values of the side variables, which meet the linear rows."""

    options: Ints  # of the table, one for each component
    side: Floats
    totals: Floats  # by row, without the curves
    value: float  # of the objective, with lines in place of the curves
    multipliers: Floats  # by row


class Decoder(Protocol):
    """Turns solutions into plans. A form that is only a relaxation may have to search for one."""

    @property
    def is_exact(self) -> bool:
        """Whether each solution is one plan, which its columns and `in_plan` variables state."""

    def plans(self, solution: Solution, clock: Clock) -> Iterator[Ints]:
        """Yield at least one plan, each nearer than the last to what the solution achieves."""

    def tightened(self, solution: Solution) -> Decomposition:
        """Return a tighter form, since no plan achieved what a solution does."""


@dataclass(frozen=True)
class OptionsAsPlan:
    """The decoder of a form in which the options are the whole plan."""

    first_options: Ints
    is_exact = True

    def plans(self, solution: Solution, clock: Clock) -> Iterator[Ints]:
        yield solution.options - self.first_options

    def tightened(self, solution: Solution) -> Decomposition:
        raise AssertionError("an exact form is never tightened")


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Minimise row 0 plus `offset`, with each other row at most its side.

    A row adds up one column from each block, the side variables and the curves. The blocks are
    those of `columns`, which are listed, and the `generated` ones. A row whose side is infinite
    only states an argument of a curve. For each plan with a finite score, the form has a solution
    that is no worse.
    """

    columns: Columns
    generated: Sequence[Block]
    variables: Variables
    side: sparse.csr_array  # what each side variable adds to each row
    in_plan: Bools  # the side variables that are part of a plan, such as who does a job
    sides: Floats
    switch: Ints  # as in `LinearRules`; `presolve` turns such rows into plain ones
    offset: float
    curves: Sequence[CurveTerm]
    decoder: Decoder

"""A node of the branch-and-price tree, and what its rows imply for its columns and variables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Bools, Floats, owners
from selmaint_mp.exact.decomposition.columns import Activity, Block, Columns
from selmaint_mp.exact.decomposition.form import Decomposition
from selmaint_mp.exact.decomposition.master import ROUNDING

NEARLY_WHOLE = 1e-6
"""A value this close to an integer counts as one."""

_PASSES = 6  # of propagation; what is left after so many, the linear programme finds
_PROGRESS = 0.9  # another pass follows if a variable's range shrinks to this share


@dataclass(frozen=True, eq=False)
class Node:
    """The solutions with these columns, whose side variables and row totals lie in these ranges."""

    form: Decomposition
    columns: Columns
    generated: Sequence[Block]
    lower: Floats  # of each side variable
    upper: Floats
    low: Floats  # of each row; only the arguments of curves have one
    high: Floats
    binding: Bools  # the rows that can bind: limits, and the arguments that were branched on
    weights: Floats  # of the rows in the last Lagrangian bound, where pricing starts again
    point: Floats  # the row totals at which curves are estimated best
    bound: float = -math.inf

    @staticmethod
    def root(form: Decomposition) -> Node:
        rows = len(form.sides)
        return Node(
            form,
            form.columns,
            form.generated,
            form.variables.lower,
            form.variables.upper,
            low=np.full(rows, -np.inf),
            high=form.sides,
            binding=np.isfinite(form.sides),
            weights=1.0 * (np.arange(rows) == 0),
            point=np.zeros(rows),
        )

    def with_variable(
        self, variable: int, lower: float = -math.inf, upper: float = math.inf
    ) -> Node:
        lowers, uppers = _narrowed(self.lower, self.upper, variable, lower, upper)
        return replace(self, lower=lowers, upper=uppers)

    def with_argument(self, row: int, low: float = -math.inf, high: float = math.inf) -> Node:
        lows, highs = _narrowed(self.low, self.high, row, low, high)
        return replace(self, low=lows, high=highs)

    def split(self, row: int, at: float) -> list[Node]:
        """Return the two children of spatial branching on an argument of a curve."""
        node = replace(self, binding=self.binding | (np.arange(len(self.low)) == row))
        return [node.with_argument(row, high=at), node.with_argument(row, low=at)]

    @property
    def free(self) -> Bools:
        return self.lower < self.upper

    def side_costs(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return each side variable's weighted sum over the rows, and how far off that may be."""
        side = self.form.side
        variable, terms = owners(side.indptr), side.data * weights[side.indices]
        costs = np.bincount(variable, terms, len(self.lower)).astype(float)
        sizes = np.bincount(variable, np.abs(terms), len(self.lower)).astype(float)
        return costs, ROUNDING * sizes

    def side_terms(self) -> Activity:
        """Return the least and the most of each stored entry of the side variables."""
        side = self.form.side
        variable = owners(side.indptr)
        ends = side.data * np.stack((self.lower, self.upper))[:, variable]
        low, high = ends.min(axis=0), ends.max(axis=0)
        return Activity(low - ROUNDING * np.abs(low), high + ROUNDING * np.abs(high))

    def fixed_terms(self, with_curves: bool = True) -> Activity:
        """Return what the blocks and the curves can add to each row."""
        parts = [self.columns.activity, *(block.activity for block in self.generated)]
        low, high = np.sum(parts, axis=0)
        for curve, arguments, rows, weights in self.form.curves if with_curves else ():
            box = np.maximum(low, self.low)[arguments], np.minimum(high, self.high)[arguments]
            least, most = (curve.at(np.maximum(corner, 0)) for corner in box)
            ends = np.outer(weights, (least * (1 - ROUNDING), most * (1 + ROUNDING)))
            low[rows] += ends.min(axis=1)
            high[rows] += ends.max(axis=1)
        return Activity(low, high)

    def activity(self, with_curves: bool = True) -> Activity:
        rows, count = self.form.side.indices, len(self.low)
        both = zip(self.fixed_terms(with_curves), self.side_terms(), strict=True)
        return Activity(*(fixed + np.bincount(rows, side, count) for fixed, side in both))

    def propagated(self, primal_bound: float) -> Node | None:
        """Return the node less what breaks a row or the primal bound, or None if all does."""
        node = self
        for _ in range(_PASSES):
            before, tighter = node, node._after_a_pass(primal_bound)
            if tighter is None:
                return None
            node = tighter
            narrower = node.upper - node.lower < _PROGRESS * (before.upper - before.lower)
            bounded = np.isinf((before.lower, before.upper)) > np.isinf((node.lower, node.upper))
            if node.columns is before.columns and not (narrower.any() or bounded.any()):
                break
        return node._with_ranges()

    def _after_a_pass(self, primal_bound: float) -> Node | None:
        """Each term may take up no more than what the others of its row leave at their least."""
        side, offset, high = self.form.side, self.form.offset, self.high.copy()
        high[0] = primal_bound - offset + ROUNDING * (abs(primal_bound) + abs(offset))
        least = self.side_terms().low
        is_endless = np.isinf(least)
        least[is_endless] = 0
        endless = np.bincount(side.indices, is_endless, len(high))
        finite_room = high - self.fixed_terms().low - np.bincount(side.indices, least, len(high))
        finite_room += ROUNDING * np.abs(high)
        room = np.where(endless > 0, np.inf, finite_room)
        if (room < 0).any():
            return None
        columns = self.columns.only(self.columns.fitting(room))
        generated = [fitting for block in self.generated if (fitting := block.fitting(room))]
        if columns is None or len(generated) < len(self.generated):
            return None
        usable = endless[side.indices] == is_endless
        limits = (np.where(usable, finite_room[side.indices], np.inf) + least) / side.data
        variable, rising = owners(side.indptr), side.data > 0
        lower, upper = self.lower.copy(), self.upper.copy()
        np.minimum.at(upper, variable[rising], limits[rising])
        np.maximum.at(lower, variable[~rising], limits[~rising])
        return replace(self, columns=columns, generated=generated).between(lower, upper)

    def between(self, lower: Floats, upper: Floats) -> Node | None:
        """Return the node with new bounds on its side variables, or None if they cross."""
        integer = self.form.variables.integer
        lower = np.where(integer, np.ceil(lower - NEARLY_WHOLE), lower)
        upper = np.where(integer, np.floor(upper + NEARLY_WHOLE), upper)
        return replace(self, lower=lower, upper=upper) if (lower <= upper).all() else None

    def _with_ranges(self) -> Node | None:
        """Drop the rows that cannot bind, and narrow each argument to what its terms allow."""
        activity, low, high = self.activity(), self.low.copy(), self.high.copy()
        binding = self.binding & (activity.high > high)
        for term in self.form.curves:
            rows = term.arguments
            low[rows] = np.maximum(low[rows], np.maximum(activity.low[rows], 0))
            high[rows] = np.minimum(high[rows], activity.high[rows])
            binding[rows] = self.binding[rows]
        return replace(self, low=low, high=high, binding=binding) if (low <= high).all() else None


def _narrowed(
    lows: Floats, highs: Floats, place: int, low: float, high: float
) -> tuple[Floats, Floats]:
    lows, highs = lows.copy(), highs.copy()
    lows[place], highs[place] = max(lows[place], low), min(highs[place], high)
    return lows, highs

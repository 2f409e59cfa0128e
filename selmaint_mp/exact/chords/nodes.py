"""A node of the search: a box of ranges for the sums, and the patterns that a plan in it can hold.

Its linear relaxation has the chords in place of the curves. Narrower ranges give closer chords,
which rule out more patterns, which narrows the ranges again.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Floats, least, most, offsets, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.listing import Listing
from selmaint_mp.exact.blocks.patterns import MAX_WIDTH, PatternBuilder
from selmaint_mp.exact.decomposition.knapsack_core import priced
from selmaint_mp.exact.decomposition.master import ROUNDING, price
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.spaces.concave import Box, Concave
from selmaint_mp.spaces.knapsack import Knapsack, whole_units
from selmaint_mp.spaces.space import DEAD

_PROGRESS = 0.7  # another round is worth its time while some range shrinks to this share
_WIDEST_PARALLEL = 20_000  # patterns of a block; past this, the outer formulation is quicker
_POINT = 1e-8  # a range this narrow, as a share of its end, has nothing left to gain

Row = tuple[Floats, float]
"""Weights for the sums, and a cap on the weighted sum."""


def box_of(pool: Knapsack) -> Box:
    """Return the ranges of the sums over all plans of some patterns."""
    low, high = (ends(pool.values, pool.start).sum(axis=0) for ends in (least, most))
    return Box(low * (1 - ROUNDING), high * (1 + ROUNDING))


def limit_rows(problem: Concave, box: Box) -> list[Row]:
    lines = [(quantity.line(box), cap) for quantity, cap in problem.limits]
    return [(line.weights, line.cap(cap)) for line, cap in lines]


def weighted(pool: Knapsack, objective: Floats, rows: Sequence[Row]) -> tuple[Knapsack, float]:
    """Return the knapsack of some weighted sums, and what its objective falls short by.

    The engine takes no negative amounts, so a sum with such weights is measured from its least.
    """
    weights = np.column_stack((objective, *(own for own, _ in rows)))
    values, shifts = pool.values @ weights, np.zeros(weights.shape[1])
    if (weights < 0).any():
        lowest = np.minimum(least(values, pool.start), 0)
        values, shifts = values - lowest[owners(pool.start)], lowest.sum(axis=0) * (1 + ROUNDING)
    caps = np.array([cap for _, cap in rows]) - shifts[1:]
    for j in np.flatnonzero(shifts[1:] == 0).tolist():
        values[:, j + 1], caps[j] = whole_units(values[:, j + 1], caps[j])
    return replace(pool, values=values, caps=caps), float(shifts[0])


@dataclass(frozen=True)
class Node:
    """Holds every plan of its box that scores below the target of the search, or one as good."""

    problem: Concave
    pool: Knapsack  # its values are the sums, and it has no limits
    box: Box
    bound: float = 0.0
    branched: frozenset[int] = frozenset()  # the sums whose ranges do not follow from the rest

    @staticmethod
    def of_all_patterns(problem: Concave, clock: Clock, dominance: bool = True) -> Node:
        parallel = all(isinstance(block, Parallel) for block in problem.table.blocks)
        width = _WIDEST_PARALLEL if parallel else MAX_WIDTH
        listed = PatternBuilder(problem.table, dominance, width).all(clock)
        values, first = np.concatenate([own.values for own in listed]), problem.table.resources
        values[:, first:] = np.minimum(values[:, first:], DEAD)
        start = offsets([len(own.values) for own in listed])
        origin = np.arange(len(values)) - start[owners(start)]
        pool = Knapsack(values, np.zeros(0), start, 0.0, origin, listed)
        return Node(problem, pool, box_of(pool))

    def working(self) -> Node | None:
        """Return the node without the patterns that are down at every level, where that matters."""
        losses = self.pool.values[:, self.problem.table.resources :]
        works = np.asarray((losses < DEAD).any(axis=1))
        pool = self.pool.only(works | (not self.problem.needs_to_work))
        return None if pool is None else replace(self, pool=pool, box=box_of(pool))

    def split(self, column: int, at: float) -> tuple[Node, Node]:
        node = replace(self, branched=self.branched | {column})
        lower, upper = self.box.within(column, high=at), self.box.within(column, low=at)
        return replace(node, box=lower), replace(node, box=upper)

    def rows(self) -> list[Row]:
        rows, units = limit_rows(self.problem, self.box), np.eye(len(self.box.low))
        for j in sorted(self.branched):
            rows += [(units[j], self.box.high[j]), (-units[j], -self.box.low[j])]
        return rows

    def _in_box(self, box: Box) -> Node | None:
        return replace(self, box=box) if all(box.low <= box.high) else None

    def priced(self, target: float, clock: Clock) -> Node | None:
        """Return the node with its bound, less the patterns that cannot score below the target."""
        line, count = self.problem.objective.line(self.box), len(self.pool.values)
        knapsack, _ = weighted(self.pool, line.weights, self.rows())
        cap = line.cap(target)
        core = priced(Listing(replace(knapsack, origin=np.arange(count))), cap, clock)
        if core is None or core.bound >= cap:
            return None
        keep = np.zeros(count, dtype=bool)
        keep[core.knapsack.origin[core.bounds <= cap]] = True
        pool = self.pool.only(keep)
        if pool is None:
            return None
        node, left = replace(self, pool=pool), box_of(pool)
        node = replace(node, bound=max(self.bound, line.bound(core.bound)))
        return node._in_box(
            Box(np.maximum(left.low, self.box.low), np.minimum(left.high, self.box.high))
        )

    def _least(self, weights: Floats, target: float, clock: Clock) -> float:
        """Return a lower bound on a weighted sum, over the plans that score below the target."""
        line = self.problem.objective.line(self.box)
        better = [(line.weights, line.cap(target))] if math.isfinite(target) else []
        knapsack, shift = weighted(self.pool, weights, [*self.rows(), *better])
        fitting = knapsack.trimmed()
        return math.inf if fitting is None else price(fitting, clock)[0].bound + shift

    def narrowed(self, column: int, target: float, clock: Clock) -> Node | None:
        """Return the node with one range cut down to what the relaxation allows."""
        unit = np.eye(len(self.box.low))[column]
        low, high = self._least(unit, target, clock), -self._least(-unit, target, clock)
        return self._in_box(self.box.within(column, low, high))

    def tightened(self, target: float, clock: Clock) -> Node | None:
        """Return the node after a round of narrowing, or None if no plan beats the target."""
        node: Node | None = self
        for column in self.problem.curved:
            clock.check()
            node = node and node.narrowed(column, target, clock)
        return node and node.priced(target, clock)

    def is_far_narrower(self, before: Node) -> bool:
        curved = self.problem.curved
        now, then = ((own.box.high - own.box.low)[curved] for own in (self, before))
        return bool(any((now < _PROGRESS * then) & (then > _POINT * self.box.high[curved])))

"""Decision diagrams: whether a network works, asked of one subsystem at a time.

A level asks whether one subsystem works. A node of the level stands for all the earlier answers
that leave the same question open. Probabilities are only added and multiplied on their way through
the diagram, so a small unreliability keeps its digits.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.reliability.blocks import loss_of

DOWN, UP, ROOT = 0, 1, 2
"""Every level starts with the two nodes whose outcome is settled. The first has one node more."""

MAX_NODES = 100_000
"""Building this many takes a second or two, and every evaluation visits them all."""

Step = Callable[[Hashable, int, bool], Hashable]
"""From what is open, the level and its answer, to what is open next, or to True or False."""


def chances_of(losses: Floats) -> tuple[Floats, Floats]:
    """Return the probabilities of working and of failing, each with all its digits."""
    return np.exp(-losses), -np.expm1(-losses)


@dataclass(frozen=True, eq=False)
class Diagram:
    """Level i asks about subsystem `order[i]`, and leads from node v to `works[i][v]` or
    `fails[i][v]` of the next level."""

    order: Ints
    works: Sequence[Ints]
    fails: Sequence[Ints]

    @property
    def nodes(self) -> int:
        """The number of nodes whose outcome is open."""
        return sum(len(level) - ROOT for level in self.works)

    def width(self, level: int) -> int:
        return len(self.works[level]) if level < len(self.works) else ROOT

    def start(self, shape: tuple[int, ...] = ()) -> Floats:
        """Return the probability of each node of the first level, along the last axis."""
        reach = np.zeros((*shape, self.width(0)))
        reach[..., -1] = 1
        return reach

    def advance(self, level: int, reach: Floats, works: bool) -> Floats:
        """Return the probabilities of the next level's nodes, given this level's and its answer."""
        targets = (self.works if works else self.fails)[level]
        order = np.argsort(targets, kind="stable")
        reached, first = np.unique(targets[order], return_index=True)
        ahead = np.zeros((*reach.shape[:-1], self.width(level + 1)))
        ahead[..., reached] = np.add.reduceat(reach[..., order], first, axis=-1)
        return ahead

    def reaches(self, success: Floats, failure: Floats) -> list[Floats]:
        """Return the probability of each node, level by level. The last axis is the subsystem."""
        found = [self.start(success.shape[:-1])]
        for level, subsystem in enumerate(self.order.tolist()):
            if_works = success[..., subsystem, None] * self.advance(level, found[-1], True)
            if_fails = failure[..., subsystem, None] * self.advance(level, found[-1], False)
            found.append(if_works + if_fails)
        return found

    def retreat(self, level: int, ahead: Floats, success: Floats, failure: Floats) -> Floats:
        """Return each node's mean of the values at the next level, which the first axis holds."""
        return success * ahead[self.works[level]] + failure * ahead[self.fails[level]]

    def chances(self, success: Floats, failure: Floats) -> tuple[Floats, Floats]:
        """Return the probabilities that the network works and that it fails."""
        outcomes = np.eye(ROOT).reshape(ROOT, ROOT, *[1] * (success.ndim - 1))
        for level in reversed(range(len(self.order))):
            subsystem = self.order[level]
            outcomes = self.retreat(
                level, outcomes, success[..., subsystem], failure[..., subsystem]
            )
        return outcomes[-1, UP], outcomes[-1, DOWN]

    def loss(self, losses: Floats) -> Floats:
        """Return the network's loss from the subsystems' losses along the last axis."""
        by_level = replace(self, order=np.arange(len(self.order)))
        return 0.0 + loss_of(*by_level.chances(*chances_of(losses[..., self.order])))

    def importance(self, success: Floats, failure: Floats) -> Floats:
        """Return, level by level, how much likelier the network works if that subsystem does."""
        reaches, risk = self.reaches(success, failure), np.array([1.0, 0.0])
        found = np.zeros(len(self.order))
        for level in reversed(range(len(self.order))):
            found[level] = reaches[level] @ (risk[self.fails[level]] - risk[self.works[level]])
            subsystem = self.order[level]
            risk = self.retreat(level, risk, success[subsystem], failure[subsystem])
        return np.maximum(found, 0)

    def unused(self) -> list[int]:
        """Return the subsystems that never make a difference."""
        levels = zip(self.order.tolist(), self.works, self.fails, strict=True)
        return [subsystem for subsystem, works, fails in levels if np.array_equal(works, fails)]

    def swapped(self, level: int) -> Diagram:
        """Return the diagram that asks a level's question and the next in the other order."""
        order, works, fails = self.order.copy(), list(self.works), list(self.fails)
        order[[level, level + 1]] = order[[level + 1, level]]
        width, (old, new) = self.width(level + 2), (level, level + 1)
        # A node between the two is known by the pair of nodes that it leads to.
        pairs = [arcs[new][works[old]] * width + arcs[new][fails[old]] for arcs in (works, fails)]
        settled = np.array([DOWN, UP]) * (width + 1)
        between = np.append(settled, np.setdiff1d(np.concatenate(pairs), settled))
        sorter = np.argsort(between)
        works[old], fails[old] = (sorter[np.searchsorted(between, p, sorter=sorter)] for p in pairs)
        works[new], fails[new] = np.divmod(between, width)
        return Diagram(order, works, fails)

    def reordered(self, wishes: Sequence[int], widest: int) -> Diagram:
        """Bring the subsystems to the front in this order, while no level grows too wide."""
        diagram = self
        for place, subsystem in enumerate(wishes):
            moved = diagram
            for level in reversed(range(place, diagram.order.tolist().index(subsystem))):
                moved = moved.swapped(level)
                if moved.width(level + 1) > widest:
                    return diagram
            diagram = moved
        return diagram

    def in_series(self) -> list[Diagram]:
        """Cut the diagram wherever all that can still work passes through one node."""
        parts, first, settled = [], 0, False
        for level, works in enumerate(self.works):
            settled = settled or bool((works[ROOT:] == UP).any())
            if not settled and self.width(level + 1) == ROOT + 1:
                parts.append(self._between(first, level + 1))
                first = level + 1
        return [*parts, self._between(first, len(self.order))]

    def _between(self, first: int, last: int) -> Diagram:
        works, fails = list(self.works[first:last]), list(self.fails[first:last])
        works[-1], fails[-1] = np.minimum(works[-1], UP), np.minimum(fails[-1], UP)
        return Diagram(self.order[first:last], works, fails)

    def followed_by(self, other: Diagram) -> Diagram:
        """Return the diagram of this network and another in series."""
        works: list[Ints] = []
        fails: list[Ints] = []
        for level in range(len(self.order)):
            # A node more on each level carries what has come through this network.
            through = self.width(level + 1)
            for arcs, joined in ((self.works, works), (self.fails, fails)):
                open_nodes = np.where(arcs[level][ROOT:] == UP, through, arcs[level][ROOT:])
                joined.append(np.array([DOWN, UP, *open_nodes, *([through] if level else [])]))
        order = np.concatenate((self.order, other.order))
        return Diagram(order, [*works, *other.works], [*fails, *other.fails])


def single(subsystem: int) -> Diagram:
    """Return the diagram of one subsystem that must work."""
    return Diagram(np.array([subsystem]), [np.array([DOWN, UP, UP])], [np.array([DOWN, UP, DOWN])])


def build(order: Sequence[int], question: Hashable, step: Step) -> Diagram:
    """Return the smallest diagram in this order. The last level must settle every question."""
    works: list[list[int]] = []
    fails: list[list[int]] = []
    questions, count = [question], 0
    for level in range(len(order)):
        numbers: dict[Hashable, int] = {False: DOWN, True: UP}
        for answer, arcs in ((True, works), (False, fails)):
            ahead = (step(question, level, answer) for question in questions)
            arcs.append(
                [DOWN, UP, *(numbers.setdefault(question, len(numbers)) for question in ahead)]
            )
        questions = list(numbers)[ROOT:]
        count += len(questions)
        if count > MAX_NODES:
            raise TooLargeError(
                f"its decision diagram has more than the limit of {MAX_NODES:,} nodes"
            )
    return _merged(order, works, fails)


def in_first_order_that_fits(
    orders: Iterable[Sequence[int]], build_in: Callable[[Sequence[int]], Diagram]
) -> Diagram:
    """Return the first diagram within the limits. Its size can depend greatly on the order."""
    tried: list[Sequence[int]] = []
    for order in orders:
        if order not in tried:
            tried.append(order)
            try:
                return build_in(order)
            except TooLargeError as error:
                cause = str(error)
    raise TooLargeError(cause + f" (in each of {len(tried)} orders tried)" * (len(tried) > 1))


def _merged(order: Sequence[int], works: list[list[int]], fails: list[list[int]]) -> Diagram:
    """Make one node of all that lead to the same nodes, from the last level back."""
    renamed = [DOWN, UP]
    arcs: list[Ints] = []
    for level in reversed(range(len(order))):
        pairs = [(renamed[w], renamed[f]) for w, f in zip(works[level], fails[level], strict=True)]
        numbers = {pair: number for number, pair in enumerate(dict.fromkeys(pairs))}
        renamed = [numbers[pair] for pair in pairs]
        arcs.append(np.array(list(numbers) if level else pairs).T)  # the root is always kept
    arcs.reverse()
    return Diagram(np.array(order), [pair[0] for pair in arcs], [pair[1] for pair in arcs])

"""Ruling out a node by going through its blocks and integer variables, one *item* at a time.

A *state* holds the totals of the rows for some choices so far. Every solution has a state that
meets the rows together with the solution's later choices. A state is dropped if it cannot meet a
row, or a weighted sum of the rows, even when all that follows is at its least.
"""

from collections.abc import Sequence

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, offsets, runs
from selmaint_mp.certificates.checker.arithmetic import (
    TINY,
    Unproved,
    dot_down,
    down,
    lowered,
    raised,
    up,
)
from selmaint_mp.certificates.checker.decomposition.node import Node
from selmaint_mp.certificates.checker.effort import Effort, hold, require_room
from selmaint_mp.certificates.checker.merging import digits

MAX_VALUES = 1_000  # of an integer variable
_BATCH = 32  # sums that are tried at once; most states fail one of the newest
_TERMS_PER_WORK = 100


def _suffix_sums(terms: Floats) -> Floats:
    return np.cumsum(terms[::-1], axis=0)[::-1]


class Enumeration:
    """An item from 0 is a block, and −1, −2, ... are the side variables 0, 1, ...

    What is not an item is taken at its least.
    """

    def __init__(self, node: Node, items: Sequence[int], effort: Effort) -> None:
        if node.modules or len(set(items)) < len(items):
            raise Unproved("an enumeration needs listed modules, and each item once")
        self.node, self.effort, self.margin, self.done = node, effort, node.form.margin, 0
        of_curves = [np.concatenate(curve[3:]) for curve in node.form.curves]
        self.rows = rows = np.union1d(np.concatenate([[0], *of_curves]), node.binding)
        entries, self.sides = node.rows[0], node.rows[1][rows]
        self.free = ~np.isin(np.arange(len(node.lower)), [-1 - item for item in items if item < 0])
        columns, is_item = node.columns, np.isin(node.columns.block, items)
        require_room((int(is_item.sum()) + len(items)) * len(rows))
        dense, block = columns.values[is_item][:, rows].toarray(), columns.block[is_item]
        self.choices = [self._values(i) if i < 0 else dense[block == i] for i in items]
        if not all(map(len, self.choices)):
            raise Unproved("an item is no block of the node")
        self.all_choices = np.vstack([dense[:0], *self.choices])
        self.start = offsets([len(added) for added in self.choices])
        self.states = columns.only(~is_item).activity[0][None, rows]

        variable, row, weight = (part[self.free[entries.variable]] for part in entries)
        low, high = (
            np.bincount(row, sign * node.least_terms(variable, sign * weight), len(node.form.sides))
            for sign in (1, -1)
        )
        self.caps = self._left(
            [added.min(axis=0) for added in self.choices], low[rows], self.sides, 1
        )
        # A total below its floor meets the row whatever follows, and so does the floor itself.
        floors = self._left(
            [added.max(axis=0) for added in self.choices], high[rows], self.sides, -1
        )
        self.floors = np.where(np.isfinite(floors), floors, -np.inf)
        self.sums, self.rooms = np.zeros((len(rows), 1)), np.zeros((len(items) + 1, 1))
        self.states = self._kept(self.states)

    def _values(self, item: int) -> Floats:
        node, (variable, row, weight), number = self.node, self.node.rows[0], -1 - item
        if number >= len(node.lower) or not node.form.integer[number]:
            raise Unproved("an item is no integer variable")
        if not node.upper[number] - node.lower[number] < MAX_VALUES:
            raise Unproved("an item has too many values")
        values, its_entries = (
            np.arange(node.lower[number], node.upper[number] + 1),
            variable == number,
        )
        require_room(len(values) * len(self.rows) * int((~self.free).sum()))
        found = np.zeros((len(node.form.sides), len(values)))
        np.add.at(
            found, row[its_entries], lowered(np.outer(weight[its_entries], values), self.margin)
        )
        return found[self.rows].T

    def _left(self, by_item: Sequence[Floats], last: Floats, side: Floats, sign: int) -> Floats:
        """Return what is left of a side before each item, rounded in the direction of a sign."""
        outwards = raised if sign > 0 else lowered
        last = np.where(np.isinf(side), 0, last)
        return _suffix_sums(outwards(-np.array([*by_item, last]), self.margin)) + outwards(
            side, self.margin
        )

    def add(self, multipliers: Floats) -> None:
        """From now on, drop the states that cannot meet the sum of the rows at some multipliers."""
        node, weights = self.node, np.where(np.isinf(self.sides), 0, multipliers[self.rows])
        self.effort.spend(len(self.all_choices) + len(node.lower))
        require_room(self.sums.size + self.rooms.size)
        multipliers = np.bincount(self.rows, weights, len(multipliers)).astype(float)
        paid = -weights * np.where(weights > 0, self.sides, 0)
        last = np.append(node.side_terms(node.prices(multipliers))[self.free], paid)
        by_item = least(dot_down(self.all_choices, weights), self.start)
        rooms = (
            TINY - _suffix_sums(lowered(np.append(by_item, last), self.margin))[: len(self.rooms)]
        )
        self.sums = np.column_stack((self.sums, weights))
        self.rooms = np.column_stack((self.rooms, rooms))
        self.states = self._meeting(self.states, slice(-1, None))

    def _meeting(self, states: Floats, sums: slice) -> Floats:
        totals = dot_down(states, self.sums[:, sums])
        self.effort.spend(totals.size * len(self.rows) // _TERMS_PER_WORK)
        return states[(totals <= self.rooms[self.done, sums]).all(axis=1)]

    def _kept(self, states: Floats) -> Floats:
        if self.done == len(self.choices):
            self._add_errors_of_lines(states)
        states = states[(states <= self.caps[self.done]).all(axis=1)]
        states = np.maximum(states, self.floors[self.done])
        for last in range(self.sums.shape[1], 0, -_BATCH):
            states = self._meeting(states, slice(max(last - _BATCH, 0), last))
        return states

    def _add_errors_of_lines(self, states: Floats) -> None:
        """With all blocks chosen, the arguments are known, and so is how far each line is off."""
        node = self.node
        for function, value, arguments, *rows in node.form.curves:
            at_least, at_most, lines = (np.searchsorted(self.rows, numbers) for numbers in rows)
            box = node.lower[arguments], node.upper[arguments]
            low = np.clip(lowered(states[:, at_least], 2 * self.margin), *box)
            high = np.clip(raised(-states[:, at_most], 2 * self.margin), *box)
            middle = (box[0] + box[1]) / 2
            slopes = function.below(*box, node.upper[value])[0], function.above(middle)[0]
            errors = (
                (function.at(low), -high @ slopes[0]),
                (-function.at(high), low @ slopes[1]),
            )
            for row, (of_curve, of_line) in zip(lines, errors, strict=True):
                terms = np.column_stack((of_curve, of_line, np.full(len(states), self.sides[row])))
                error = lowered(terms, 2 * self.margin).sum(axis=1)
                states[:, row] = np.maximum(states[:, row], error)

    def advance(self) -> None:
        """Make the next item's choice in each way."""
        choices, states = self.choices[self.done], self.states
        self.done += 1
        first = min(1, self.sums.shape[1] - 1)  # the first sum that was added is the strongest
        left, right = (dot_down(totals, self.sums[:, first]) for totals in (states, choices))
        held: list[Floats] = []
        for old, new in self.effort.pairs(
            left, right, up(self.rooms[self.done, first]), len(self.rows) + _BATCH
        ):
            hold(held, self._kept(down(states[old] + choices[new])))
        self.states = np.concatenate(held)
        if len(self.states):  # any states may go on as their least, and like ones lose nothing
            order, start = runs(_labels(self.states[:, 1:]))
            self.states = least(self.states[order], start)


def _labels(totals: Floats) -> Ints:
    """Return numbers from 0 that are equal where lines agree to about 12 digits."""
    mixers = np.random.default_rng(0).integers(2**62, size=totals.shape[1]) * 2 + 1
    return (digits(totals) @ mixers) & (2**62 - 1)

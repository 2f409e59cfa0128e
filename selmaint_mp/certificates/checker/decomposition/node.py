"""A node of the tree: the solutions with some columns, and side variables within some bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints, least, offsets, owners
from selmaint_mp.certificates.checker.arithmetic import TINY, lowered, raised
from selmaint_mp.certificates.checker.decomposition.form import Columns, Entries, Form
from selmaint_mp.certificates.checker.decomposition.modules import Found, Module
from selmaint_mp.certificates.checker.effort import Effort, Exhausted
from selmaint_mp.certificates.checker.rules import ALWAYS

_PASSES = 4  # of propagation
_LARGEST = 1e100  # finite bound, so that no sum overflows where NumPy would not report it


def _within_range(upper: Floats) -> Floats:
    return np.where(upper > _LARGEST, np.inf, np.maximum(upper, -_LARGEST))


class Lagrangian(NamedTuple):
    """The sum of the rows at some multipliers, with each term at its least."""

    costs: Floats  # by column
    reduced: Floats  # by column: its cost less the least of its block
    prices: Floats  # by side variable: the least and the most that its weight can be
    modules: Sequence[tuple[Found, float]]  # the cheapest patterns of each, and at most their cost
    gap: float  # what is left of the sum of the sides; below 0, there is no solution


@dataclass(frozen=True, eq=False)
class Node:
    """Each step returns a node that keeps every solution asked for, or None if there is none."""

    form: Form
    columns: Columns
    modules: Sequence[Module]  # that are not listed yet
    lower: Floats
    upper: Floats

    def least_terms(self, variable: Ints, weight: Floats) -> Floats:
        """Return at most each product of a side variable and a weight."""
        end = np.where(weight > 0, self.lower[variable], self.upper[variable])
        return lowered(weight * np.where(weight == 0, 0, end), self.form.margin)

    def most(self, entries: Entries) -> Floats:
        """Return at least each row's total."""
        terms = -self.least_terms(entries.variable, -entries.weight)
        return self.columns.activity[1] + np.bincount(entries.row, terms, len(self.form.sides))

    @cached_property
    def rows(self) -> tuple[Entries, Floats]:
        """The entries and the sides, with the lines and the big Ms that hold in this node."""
        form, sides, parts = self.form, self.form.sides.copy(), [self.form.entries]
        for function, value, arguments, _, _, lines in form.curves:
            low, high = self.lower[arguments], self.upper[arguments]
            both = function.below(low, high, self.upper[value]), function.above((low + high) / 2)
            for row, sign, (slopes, terms) in zip(lines, (1, -1), both, strict=True):
                sides[row] = -lowered(sign * np.array(terms), form.margin).sum()
                variables = np.append(arguments, value)
                weights = sign * np.append(slopes, -1)
                parts.append(Entries(variables, np.full(len(variables), row), weights))
        rows = np.flatnonzero(form.switch != ALWAYS)
        rows = rows[self.lower[form.switch[rows]] < 1]
        if len(rows):  # while its switch is 0, a row is looser by the most that it can be broken
            big_m = raised(np.maximum(self.most(form.entries)[rows] - sides[rows], 0), form.margin)
            sides[rows] = raised(sides[rows] + big_m, form.margin)
            parts.append(Entries(form.switch[rows], rows, np.where(np.isinf(big_m), 0, big_m)))
        variable, row, weight = map(np.concatenate, zip(*parts, strict=True))
        used = np.isfinite(sides[row]) & (weight != 0)
        return Entries(variable[used], row[used], weight[used]), sides

    @cached_property
    def binding(self) -> Ints:
        """The rows that some solution may break."""
        entries, sides = self.rows
        return np.flatnonzero(self.most(entries) > sides)

    def restricted(
        self, keep: Bools | None = None, lower: Floats | None = None, upper: Floats | None = None
    ) -> Node | None:
        """Return the node with some of its columns, and within further bounds."""
        columns = self.columns if keep is None or keep.all() else self.columns.only(keep)
        lower = self.lower if lower is None else np.maximum(self.lower, -_within_range(-lower))
        upper = self.upper if upper is None else np.minimum(self.upper, _within_range(upper))
        lower = np.where(self.form.integer, np.ceil(lower), lower)
        upper = np.where(self.form.integer, np.floor(upper), upper)
        for function, value, arguments, *_ in self.form.curves:
            if (lower[arguments] <= upper[arguments]).all():
                ends = function.at(np.array([lower[arguments], upper[arguments]]))
                lower[value] = max(lower[value], ends[0] * (1 - self.form.margin))
                upper[value] = min(upper[value], ends[1] * (1 + self.form.margin))
        if len(columns.start) < len(self.columns.start) or (lower > upper).any():
            return None
        return replace(self, columns=columns, lower=lower, upper=upper)

    def propagated(self) -> Node | None:
        """Let no term take up more than the other terms of its row leave at their least."""
        node: Node | None = self
        for _ in range(_PASSES):
            node = node and node._after_a_pass()
        return node

    def _after_a_pass(self) -> Node | None:
        (variable, row, weight), sides = self.rows
        margin, low = self.form.margin, self.columns.activity[0]
        terms = self.least_terms(variable, weight)
        is_endless = np.isinf(terms)
        terms[is_endless] = 0
        endless, total, size = (
            np.bincount(row, summand, len(sides)) for summand in (is_endless, terms, abs(terms))
        )
        finite_room = sides - low - total + margin * (abs(sides) + abs(low) + size) + TINY
        room = np.where(endless > 0, np.inf, finite_room)
        if (room < 0).any():
            return None
        runs, keep = self.columns.extremes, np.ones(len(self.columns.block), dtype=bool)
        keep[runs.column[runs.amount > raised(runs.low + room[runs.row], margin)[runs.run]]] = False
        most = np.where(endless[row] == is_endless, finite_room[row], np.inf) + terms
        with np.errstate(over="ignore"):
            limits, rising = raised(most, 2 * margin) / weight, weight > 0
        lower, upper = self.lower.copy(), self.upper.copy()
        np.minimum.at(upper, variable[rising], limits[rising])
        np.maximum.at(lower, variable[~rising], limits[~rising])
        return self.restricted(keep, lower, upper)

    def prices(self, multipliers: Floats) -> Floats:
        """Return the least and the most that each side variable weighs at some multipliers."""
        (variable, row, weight), margin = self.rows[0], 2 * self.form.margin
        terms, count = weight * multipliers[row], len(self.lower)
        return 0.0 + np.array(
            [np.bincount(variable, bound(terms, margin), count) for bound in (lowered, raised)]
        )

    def side_terms(self, prices: Floats) -> Floats:
        """Return at most what each side variable adds at the least and the most of its weight."""
        every = np.arange(len(self.lower))
        return np.minimum(*(self.least_terms(every, weights) for weights in prices))

    def lagrangian(
        self, multipliers: Floats, boxes: int, effort: Effort, more: Floats | None = None
    ) -> Lagrangian:
        """The multipliers are from 0. A module's search keeps so many `boxes`, and `more` is a
        further weight on each side variable."""
        columns, sides, margin = self.columns, self.rows[1], self.form.margin
        effort.spend(len(columns.block))
        costs, prices = columns.costs(multipliers), self.prices(multipliers)
        prices = prices if more is None else prices + more
        cheapest, terms = least(costs, columns.start), self.side_terms(prices)
        reduced = lowered(costs - cheapest[owners(columns.start)], margin)
        found = []
        for module in self.modules:
            search = module.search(columns, costs, prices[0, module.outputs])
            found.append(search.cheapest(boxes, effort))
            cheapest[np.isin(columns.block[columns.start[:-1]], module.parts)] = 0
            reduced[np.isin(columns.block, module.parts)] = 0
            terms[module.outputs] = 0
        paid = -multipliers * np.where(multipliers > 0, sides, 0)
        every = np.concatenate((cheapest, terms, [cost for _, cost in found], paid))
        return Lagrangian(costs, reduced, prices, found, TINY - float(lowered(every, margin).sum()))

    def reduced(self, found: Lagrangian) -> Node | None:
        """Drop the columns and the values that alone pass the gap (reduced-cost fixing)."""
        if found.gap < 0:
            return None
        if math.isinf(found.gap):
            return self
        low, high = found.prices.copy()
        for module in self.modules:  # whose outputs were not taken at their bounds
            low[module.outputs] = high[module.outputs] = 0
        lower, upper, margin = self.lower.copy(), self.upper.copy(), self.form.margin
        rising, falling = low > 0, high < 0
        with np.errstate(over="ignore"):
            reach = found.gap * (1 + margin) / np.where(rising, low, np.where(falling, -high, 1))
        upper[rising] = raised(self.lower[rising] + reach[rising], margin)
        lower[falling] = lowered(self.upper[falling] - reach[falling], margin)
        return self.restricted(found.reduced <= found.gap, lower, upper)

    def listed(self, found: Lagrangian, boxes: int, effort: Effort) -> Node | None:
        """Return the node in which each module is one block, of its patterns within the gap."""
        if found.gap < 0:
            return None
        columns = self.columns.only(self._in_no_module)
        lower, upper = self.lower.copy(), self.upper.copy()
        for module, (_, cost) in zip(self.modules, found.modules, strict=True):
            # The gap was taken from a bound on the cost, so no pattern is cheaper than that.
            gap = found.gap + self.form.margin * (abs(found.gap) + abs(cost))
            prices = found.prices[0, module.outputs]
            search = module.search(self.columns, found.costs, prices, 2 * gap)
            patterns = search.within(cost + gap, boxes, effort)
            if patterns.dropped < math.inf:
                raise Exhausted("a module has too many patterns within the gap")
            if not len(patterns.picks):
                return None
            columns = columns.joined(self.as_columns(module, patterns.picks, patterns.losses))
            lower[module.outputs] = upper[module.outputs] = 0  # they are now part of the columns
        return Node(self.form, columns, (), lower, upper)

    @property
    def _in_no_module(self) -> Bools:
        parts = np.concatenate([[], *(module.parts for module in self.modules)])
        return ~np.isin(self.columns.block, parts)

    def as_columns(self, module: Module, picks: Ints, losses: Floats) -> Columns:
        """Return whole patterns of a module, as a block with the number of its first part."""
        columns, (variable, row, weight), count = self.columns, self.form.entries, len(picks)
        edges = offsets(np.full(count, picks.shape[1]))
        shape = count, len(columns.block)
        adding = sparse.csr_array((np.ones(picks.size), picks.ravel(), edges), shape=shape)
        shape = len(self.lower), len(self.form.sides)
        by_output = sparse.csr_array((weight, (variable, row)), shape=shape)[module.outputs]
        amounts = sparse.hstack((adding, sparse.csr_array(losses)), format="csr")
        weights = sparse.vstack((columns.values, by_output), format="csr")
        values = amounts @ (weights - self.form.margin * abs(weights))
        block = np.full(count, module.parts[0])
        return Columns(values, adding @ columns.options, block, np.arange(count), columns.margin)

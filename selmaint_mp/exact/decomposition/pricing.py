"""The Lagrangian bound of a node, and the core of columns that its reduced costs leave."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Floats, Ints, argleast, least, offsets
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.columns import Columns
from selmaint_mp.exact.decomposition.linearised import Linearised
from selmaint_mp.exact.decomposition.master import (
    ROUNDING,
    TINY,
    Master,
    Multipliers,
    Values,
    generate,
)
from selmaint_mp.exact.decomposition.node import Node

_NEW_COLUMNS = 4  # of a generated block in one round
_WORTH_ADDING = 1e-9  # of a block's cost, that a new column must save
_SEEDS = 3  # columns of each block, which price best at the last multipliers
_FEW_ROWS, _MOST_GROUPS = 12, 100  # with few rows, runs of blocks share a convexity row
_SMALLEST_SIDE = 1e-6  # of a row's range; a smaller side says nothing of the row's scale
_BEYOND = 1e-9  # of the objective's range, by which a bound must pass its end to show infeasibility


@dataclass(frozen=True)
class Priced:
    """A Lagrangian bound on a node, which is infinite if it has no solution."""

    node: Node
    bound: float
    multipliers: Floats  # by row of the form, and 1 for the objective
    weights: Floats  # on the totals, in which the curves' rows are spread over their arguments
    reduced: Floats  # the reduced cost of each listed column
    cheapest: Floats  # what each generated block adds to the bound
    side: Floats  # the side variables in the linear relaxation
    totals: Floats  # its row totals

    def threshold(self, alternatives: int) -> float:
        """Return the score within which there are so many columns besides each block's best."""
        count = self.node.columns.blocks + alternatives
        if count >= len(self.reduced):
            return math.inf
        return self.bound + float(np.partition(self.reduced, count)[count])

    def core(self, threshold: float, most: int) -> tuple[Node | None, float]:
        """Return the solutions that score up to a threshold, all listed, and a bound on the others.

        A generated block gives at most `most` columns.
        """
        node, gap, outside = self.fixed(threshold), threshold - self.bound, threshold
        if node is None:
            return None, outside
        listed = [node.columns]
        for block, cheapest in zip(node.generated, self.cheapest.tolist(), strict=True):
            columns, others = block.within(self.weights, gap, most)
            listed.append(columns)
            outside = min(outside, self.bound + others - cheapest)
        return replace(node, columns=Columns.joined(listed), generated=()), outside

    def fixed(self, threshold: float) -> Node | None:
        """Return the node less the columns and integers that alone pass a threshold."""
        node, gap = self.node, threshold - self.bound
        columns = node.columns.only(self.reduced <= gap)
        if columns is None:
            return None
        costs, error = node.side_costs(self.weights)
        costs = costs * node.form.variables.integer
        with np.errstate(over="ignore"):
            reach = np.where(
                np.abs(costs) > error, gap / np.maximum(np.abs(costs) - error, TINY), np.inf
            )
        lower = np.where(costs < 0, np.maximum(node.lower, node.upper - reach), node.lower)
        upper = np.where(costs > 0, np.minimum(node.upper, node.lower + reach), node.upper)
        return replace(node, columns=columns).between(lower, upper)


class Relaxation:
    """The linear relaxation of a node, solved by column generation.

    The master draws on a *pool*: the listed columns, and those that the other blocks have generated
    so far. Generating is dear, so it is done only once the pool has no better column left.
    """

    def __init__(self, program: Linearised) -> None:
        self.program, self.node = program, program.node
        node, blocks = self.node, self.node.columns.blocks
        groups = min(blocks, _MOST_GROUPS) if len(program.caps) <= _FEW_ROWS else blocks
        listed = np.linspace(0, blocks, groups + 1).astype(int)
        self._edges = np.append(listed, blocks + 1 + np.arange(len(node.generated)))
        self._activity = node.activity(with_curves=False)
        self._master = Master(program.caps, len(self._edges) - 1, self._row_scale())
        self._set_objective(program.objective)
        self._known: set[tuple[int, float]] = set()  # the group and the tag of each master column
        self._generated = [
            block.within(node.weights, 0.0, _NEW_COLUMNS)[0] for block in node.generated
        ]
        self._fill_pool()
        self._unit = np.maximum(np.maximum(np.abs(node.lower), np.abs(node.upper)), TINY)
        self._held = [sparse.csr_array(sparse.diags_array(self._unit) @ node.form.side)]
        bounds = node.lower / self._unit, node.upper / self._unit
        self._master.add_variables(self._held[0] @ self._to_master, *bounds)
        costs = self._pool.values @ node.weights
        for _ in range(_SEEDS):
            chosen = argleast(costs, self._pool.start)
            self._master.add(*self._fresh(chosen))
            costs[chosen] = np.inf

    def _row_scale(self) -> Floats:
        ranges = abs(self.program.rows) @ (self._activity.high - self._activity.low)
        sides = np.abs(self.program.caps)
        scale = np.where(sides > _SMALLEST_SIDE * ranges, sides, ranges)
        return np.where(scale > 0, scale, 1.0)

    def _set_objective(self, objective: Floats) -> None:
        self._to_master = sparse.vstack(
            (sparse.csr_array(objective[None]), self.program.rows)
        ).T.tocsr()

    def _fill_pool(self) -> None:
        """A column's tag is a random sum over its options, by which the master knows it again."""
        self._pool = pool = Columns.joined([self.node.columns, *self._generated])
        self._tags = pool.options @ np.random.default_rng(0).random(pool.options.shape[1])

    def _fresh(self, chosen: Ints) -> tuple[Values, Ints]:
        """Return the sum of some columns over each group for which the master lacks it."""
        keys = list(enumerate(np.add.reduceat(self._tags[chosen], self._edges[:-1]).tolist()))
        is_new = np.array([key not in self._known for key in keys])
        self._known.update(keys)
        sizes = np.diff(self._edges)
        chosen, ends = chosen[np.repeat(is_new, sizes)], offsets(sizes[is_new])
        adding = sparse.csr_array(
            (np.ones(len(chosen)), chosen, ends), (len(ends) - 1, len(self._pool))
        )
        self._held.append(adding @ self._pool.values)
        return self._held[-1] @ self._to_master, np.flatnonzero(is_new)

    def _of_side_variables(self, weights: Floats) -> float:
        """Return the least that the side variables add to a Lagrangian bound."""
        node = self.node
        costs, error = node.side_costs(weights)
        ends = [costs * end - error * np.abs(end) for end in (node.lower, node.upper)]
        return math.fsum(np.minimum(*ends).tolist())

    def _oracle(self, multipliers: Floats) -> tuple[Values, Ints, float]:
        weights = self._to_master @ multipliers
        costs = self._pool.priced(weights)
        chosen = argleast(costs, self._pool.start)
        return *self._fresh(chosen), math.fsum(costs[chosen].tolist()) + self._of_side_variables(
            weights
        )

    def _generate(self, weights: Floats) -> tuple[Floats, float, bool]:
        """Return a bound on each generated block, by how much those fall short of the pool in all,
        and whether the pool has gained a better column."""
        cheapest, shortfall, improved = np.zeros(len(self._generated)), 0.0, False
        for k, (block, known) in enumerate(zip(self.node.generated, self._generated, strict=True)):
            columns, others = block.within(weights, 0.0, _NEW_COLUMNS)
            before, best = float(known.priced(weights).min()), float(columns.priced(weights).min())
            cheapest[k] = min(before, best, others)
            shortfall += before - cheapest[k]
            size = float((abs(columns.values) @ np.abs(weights)).max())  # a cost may cancel to 0
            if best < before - _WORTH_ADDING * abs(before) - ROUNDING * size:
                both = Columns.joined([known, columns])
                self._generated[k], improved = replace(both, start=offsets([len(both)])), True
        if improved:
            self._fill_pool()
        return cheapest, shortfall, improved

    def minimum(self, clock: Clock, enough: float = math.inf) -> Priced:
        """Return the best bound on the objective that is found in the time, or `enough`."""
        return self._minimum(self.program.objective, self.program.offset, clock, enough)

    def range_of(self, row: int, clock: Clock) -> tuple[float, float]:
        """Return bounds on a row's total (optimisation-based bound tightening)."""
        unit = 1.0 * (np.arange(len(self.node.low)) == row)
        low, high = (self._minimum(sign * unit, 0.0, clock).bound for sign in (1, -1))
        return low, -high

    def _minimum(
        self, objective: Floats, offset: float, clock: Clock, enough: float = math.inf
    ) -> Priced:
        ends = objective * np.stack(self._activity)
        size = float(np.abs(ends).max(axis=0).sum())
        worst = float(ends.max(axis=0).sum()) + _BEYOND * size + TINY
        typical = float(np.abs(objective) @ np.abs(self.node.point))
        self._set_objective(objective)
        self._held = [sparse.vstack(self._held, format="csr")]
        self._master.change_costs(self._held[0] @ objective, typical or size or 1.0)
        stop, first = min(worst + _BEYOND * size, enough - offset), None
        while True:
            found = generate(self._oracle, self._master, clock, stop, first=first)
            cheapest, shortfall, improved = self._generate(self._to_master @ found.weights)
            bound, first = found.bound - shortfall * (1 + ROUNDING), found.weights
            if not improved or bound >= stop or clock.expired:
                break
        bound -= ROUNDING * (abs(offset) + float(np.abs(self.program.caps) @ first[1:]))
        return self._priced(found, math.inf if bound >= worst else bound + offset, cheapest)

    def _priced(self, found: Multipliers, bound: float, cheapest: Floats) -> Priced:
        columns, weights = self.node.columns, self._to_master @ found.weights
        costs, held = columns.priced(weights), sparse.vstack(self._held, format="csr")
        mix = np.append(found.mix, np.zeros(held.shape[0] - len(found.mix)))
        multipliers = np.bincount(self.program.source, found.weights[1:], len(weights)).astype(
            float
        )
        multipliers[0], totals = 1.0, mix @ held
        return Priced(
            replace(self.node, weights=weights, point=totals),
            bound,
            multipliers,
            weights,
            reduced=(costs - least(costs, columns.start)[columns.block]) * (1 - ROUNDING),
            cheapest=cheapest,
            side=mix[: len(self._unit)] * self._unit,
            totals=totals,
        )

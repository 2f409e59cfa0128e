"""The Lagrangian bound of a node, and the core of columns that its reduced costs leave."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Floats, Ints, argleast, least
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.columns import Columns
from selmaint_mp.exact.decomposition.linearised import Linearised
from selmaint_mp.exact.decomposition.master import ROUNDING, TINY, Master, generate
from selmaint_mp.exact.decomposition.node import Node

_NEW_COLUMNS = 4  # of a generated block in one round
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
        costs = node.form.side @ self.weights * node.form.variables.integer
        error = ROUNDING * (abs(node.form.side) @ np.abs(self.weights))
        with np.errstate(over="ignore"):
            reach = np.where(
                np.abs(costs) > error, gap / np.maximum(np.abs(costs) - error, TINY), np.inf
            )
        lower = np.where(costs < 0, np.maximum(node.lower, node.upper - reach), node.lower)
        upper = np.where(costs > 0, np.minimum(node.upper, node.lower + reach), node.upper)
        return replace(node, columns=columns).between(lower, upper)


class Relaxation:
    """The linear relaxation of a node, solved by column generation."""

    def __init__(self, program: Linearised) -> None:
        self.program, self.node = program, program.node
        node, blocks = self.node, self.node.columns.blocks
        groups = min(blocks, _MOST_GROUPS) if len(program.caps) <= _FEW_ROWS else blocks
        self._edges = np.linspace(0, blocks, groups + 1).astype(int)
        self._activity = node.activity(with_curves=False)
        self._range = self._activity.high - self._activity.low
        ranges = abs(program.rows) @ self._range
        scale = np.where(
            np.abs(program.caps) > _SMALLEST_SIDE * ranges, np.abs(program.caps), ranges
        )
        self._master = Master(
            program.caps, groups + len(node.generated), np.where(scale > 0, scale, 1.0)
        )
        self._to_rows = program.rows.T.tocsr()
        self._tags = np.random.default_rng(0).integers(2**62, size=node.columns.options.shape[1])
        self._known: set[tuple[int, int]] = set()
        self._objective = program.objective
        self._unit = np.maximum(np.maximum(np.abs(node.lower), np.abs(node.upper)), TINY)
        self._held = [sparse.csr_array(sparse.diags_array(self._unit) @ node.form.side)]
        bounds = node.lower / self._unit, node.upper / self._unit
        self._master.add_variables(self._for_master(self._held[0]), *bounds)
        self._seed()

    def _for_master(self, values: sparse.csr_array) -> sparse.csr_array:
        costs = sparse.csr_array((values @ self._objective)[:, None])
        return sparse.hstack((costs, values @ self._to_rows), format="csr")

    def _seed(self) -> None:
        node, found = self.node, []
        costs = node.columns.values @ node.weights
        for _ in range(_SEEDS):
            chosen = argleast(costs, node.columns.start)
            found.append((node.columns.sums(chosen, self._edges), np.arange(len(self._edges) - 1)))
            costs[chosen] = np.inf
        self._master.add(*self._fresh(found))

    def _fresh(self, found: list[tuple[Columns, Ints]]) -> tuple[sparse.csr_array, Ints]:
        """Return those of some columns that the master lacks, and the group of each."""
        columns = Columns.joined([some for some, _ in found])
        groups = np.concatenate([group for _, group in found])
        tags = np.append(0, np.cumsum(self._tags[columns.options.indices]))  # which may wrap around
        keys = zip(groups.tolist(), np.diff(tags[columns.options.indptr]).tolist(), strict=True)
        places = {key: k for k, key in enumerate(keys) if key not in self._known}
        self._known.update(places)
        new = np.array(list(places.values()), dtype=np.int64)
        self._held.append(columns.values[new])
        return self._for_master(self._held[-1]), groups[new]

    def _lagrangian(self, weights: Floats) -> tuple[Floats, list[Columns], Floats, float]:
        """Return the listed columns' costs, the best generated ones, their bounds, and the least
        that blocks and side variables add up to."""
        node, costs = self.node, self.node.columns.priced(weights)
        generated, cheapest = [], []
        for block in node.generated:
            columns, others = block.within(weights, 0.0, _NEW_COLUMNS)
            generated.append(columns)
            cheapest.append(columns.priced(weights).min(initial=others))
        side = node.form.side @ weights
        error = ROUNDING * (abs(node.form.side) @ np.abs(weights))
        ends = [side * end - error * np.abs(end) for end in (node.lower, node.upper)]
        terms = np.concatenate((least(costs, node.columns.start), cheapest, np.minimum(*ends)))
        return costs, generated, np.array(cheapest), math.fsum(terms.tolist())

    def _oracle(self, multipliers: Floats) -> tuple[sparse.csr_array, Ints, float]:
        weights = self._objective + self._to_rows @ multipliers[1:]
        costs, generated, cheapest, total = self._lagrangian(weights)
        columns, groups = self.node.columns, len(self._edges) - 1
        found = [(columns.sums(argleast(costs, columns.start), self._edges), np.arange(groups))]
        found += [(some, np.full(len(some), groups + k)) for k, some in enumerate(generated)]
        self._priced[multipliers.tobytes()] = weights, costs, cheapest
        return *self._fresh(found), total

    def minimum(self, clock: Clock, enough: float = math.inf) -> Priced:
        """Return the best bound on the objective that is found in the time, or `enough`."""
        return self._minimum(self.program.objective, self.program.offset, clock, enough)

    def range_of(self, row: int, clock: Clock) -> tuple[float, float]:
        """Return bounds on a row's total (optimisation-based bound tightening)."""
        unit = 1.0 * (np.arange(len(self._range)) == row)
        low, high = (self._minimum(sign * unit, 0.0, clock).bound for sign in (1, -1))
        return low, -high

    def _minimum(
        self, objective: Floats, offset: float, clock: Clock, enough: float = math.inf
    ) -> Priced:
        program, node = self.program, self.node
        self._objective = objective
        self._priced: dict[bytes, tuple[Floats, Floats, Floats]] = {}
        self._held = [sparse.vstack(self._held, format="csr")]
        ends = objective * np.stack(self._activity)
        size = float(np.abs(ends).max(axis=0).sum())
        worst = float(ends.max(axis=0).sum()) + _BEYOND * size + TINY
        typical = float(np.abs(objective) @ np.abs(node.point))
        self._master.change_costs(self._held[0] @ objective, typical or size or 1.0)
        found = generate(self._oracle, self._master, clock, min(worst, enough - offset))
        weights, costs, cheapest = self._priced[found.weights.tobytes()]
        held = sparse.vstack(self._held, format="csr")
        mix = np.append(found.mix, np.zeros(held.shape[0] - len(found.mix)))
        multipliers = np.bincount(program.source, found.weights[1:], len(objective)).astype(float)
        multipliers[0] = 1.0
        rounding = ROUNDING * (abs(offset) + float(np.abs(program.caps) @ found.weights[1:]))
        totals = mix @ held
        return Priced(
            replace(node, weights=weights, point=totals),
            math.inf if found.bound >= worst else found.bound + offset - rounding,
            multipliers,
            weights,
            reduced=(costs - least(costs, node.columns.start)[node.columns.block]) * (1 - ROUNDING),
            cheapest=cheapest,
            side=mix[: len(self._unit)] * self._unit,
            totals=totals,
        )

"""A branch and bound for cores with many limits, which takes its nodes by the thousand.

Blocks are fixed in one order, so all nodes of one depth face the same knapsack and differ only in
what they have left of the limits. Prices that are optimal for one of them are thus valid for all,
and good for many. The linear relaxation is solved at a few nodes, and one matrix product with
their prices bounds all the others.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, owners, spread
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.decomposition.knapsack_core import Core
from selmaint_mp.exact.decomposition.master import ROUNDING, TINY, Master
from selmaint_mp.exact.kernels.beam import affordable
from selmaint_mp.search import Search

_BATCH = 20_000  # children made at once, few enough to stay in the processor's cache
_NUMBERS = 20_000_000  # in the batches of all depths together, which take 160 MB
_PRICES_AT_ONCE = 32  # most nodes fall to the first few, and are spared the others
_MOST_PRICES = 384  # of one depth; past this, one more costs more than it prunes
_NODES_FOR_A_PRICE = 4  # a depth gets its k-th prices once k² times this many nodes have survived
_MOST_NODES = 100_000_000  # of one search, about a minute's work; then a solver's cuts get a turn
_NODES_FOR_A_BOUND = 10_000_000  # of one search, where no proof is in sight


@dataclass(frozen=True)
class _Nodes:
    """Partial plans. Each adds a row to one of the nodes `above`."""

    depth: int  # how many blocks they have fixed
    totals: Floats  # by node and quantity
    bounds: Floats
    parent: Ints
    row: Ints
    above: _Nodes | None

    def __len__(self) -> int:
        return len(self.bounds)

    def __getitem__(self, which: Ints) -> _Nodes:
        columns = (self.totals[which], self.bounds[which], self.parent[which], self.row[which])
        return _Nodes(self.depth, *columns, self.above)

    def rows(self, node: int) -> list[int]:
        found, nodes = [], self
        while nodes.above is not None:
            found.append(int(nodes.row[node]))
            node, nodes = int(nodes.parent[node]), nodes.above
        return found


class _Bounds:
    """Linear functions of a node's totals, each a bound on the plans that complete it."""

    def __init__(self, core: Core, order: Ints, search: Search) -> None:
        self.knapsack, self.order, self.search = core.knapsack, order, search
        depths = range(len(order) + 1)
        self.weights = [core.weights[None] for _ in depths]
        self.constants = list(self._constants(core.weights)[:, None])
        self.survivors = [0 for _ in depths]
        self.rng = np.random.default_rng(0)
        values, owner = self.knapsack.values, owners(self.knapsack.start)
        place = np.full(len(core.base), -1)
        place[order] = np.arange(len(order))
        free = place[owner] >= 0
        self.master = Master(self.knapsack.caps, len(order))
        self.master.add(values[free], place[owner][free])
        self.master.rescale(float(values[core.base, 0].sum()) or 1.0)

    def _constants(self, weights: Floats) -> Floats:
        """Return for each depth the least that its open blocks add, less the priced limits."""
        knapsack = self.knapsack
        cheapest = least(knapsack.values @ weights, knapsack.start)
        paid = float(weights[1:] @ knapsack.caps)
        ahead = np.append(np.cumsum(cheapest[self.order][::-1])[::-1], 0.0)
        margin = ROUNDING * (float(np.abs(cheapest).sum()) + abs(paid))
        return ahead + (knapsack.offset - paid - margin)

    def at_root_prices(self, nodes: _Nodes) -> Floats:
        return nodes.totals @ self.weights[nodes.depth][0] + self.constants[nodes.depth][0]

    def stages(self, depth: int) -> range:
        return range(0, len(self.weights[depth]), _PRICES_AT_ONCE)

    def raise_bounds(self, nodes: _Nodes, first: int) -> None:
        """Bound the nodes at some of their depth's prices, from number `first` on."""
        some = slice(first, first + _PRICES_AT_ONCE)
        found = self.weights[nodes.depth][some] @ nodes.totals.T
        found += self.constants[nodes.depth][some, None]
        np.maximum(nodes.bounds, found.max(axis=0), out=nodes.bounds)

    def learn(self, nodes: _Nodes, threshold: float) -> None:
        """Price the relaxations of a few nodes that are below the threshold, and bound all anew."""
        depth = nodes.depth
        self.survivors[depth] += len(nodes)
        due = min(math.isqrt(self.survivors[depth] // _NODES_FOR_A_PRICE), _MOST_PRICES)
        for known in range(len(self.weights[depth]), due):
            self.search.clock.check()
            alive = np.flatnonzero(nodes.bounds < threshold)
            if not len(alive):
                return
            left = self.knapsack.caps - nodes.totals[self.rng.choice(alive), 1:]
            self.master.restrict(left, np.arange(len(self.order)) >= depth)
            weights = np.append(1.0, self.master.solve(self.search.clock)[0])
            self.weights[depth] = np.vstack((self.weights[depth], weights))
            constant = self._constants(weights)[depth]
            self.constants[depth] = np.append(self.constants[depth], constant)
            self.raise_bounds(nodes, known)


class Tree:
    """Searches a core depth first. The prices that one search learns serve the next."""

    def __init__(self, search: Search, core: Core) -> None:
        self.search, self.core, knapsack = search, core, core.knapsack
        weighted = knapsack.values @ core.weights
        self.reduced = weighted - least(weighted, knapsack.start)[owners(knapsack.start)]
        alternative = core.cheapest_alternatives(self.reduced)
        settled = np.isinf(alternative)
        # Dear alternatives first: the tree stays narrow, and the blocks that can adapt come last.
        self.order = np.argsort(-alternative, kind="stable")[np.count_nonzero(settled) :]
        totals = [math.fsum(column) for column in knapsack.values[core.base[settled]].T.tolist()]
        none = np.zeros(1, dtype=int)
        self.top = _Nodes(0, np.array([totals]), np.full(1, -np.inf), none, none, None)
        self.bounds = _Bounds(core, self.order, search)
        self.root = float(self.bounds.at_root_prices(self.top)[0])
        self.batch = max(1, min(_BATCH, _NUMBERS // (len(totals) * (len(self.order) + 1))))
        self.past: list[tuple[float, int]] = []  # the gap and the nodes of each search
        self.lost = math.inf  # the least bound of what the present search has dropped

    def below(self, threshold: float, goal: float) -> float:
        """Offer the best plan that scores below a threshold, and return a bound on all plans."""
        self._check_prospects(threshold, goal)
        self.lost, waiting = math.inf, [self.top]
        reduced_gap, made = max(threshold - self.root, TINY), 1
        while waiting:
            nodes, threshold = waiting.pop(), min(threshold, self.search.target)
            if nodes.depth == len(self.order):
                self._offer_best(nodes)
                continue
            rows, counts = self._branches(nodes, threshold)
            if counts.sum() > 2 * self.batch and len(nodes) > 1:
                parts = min(int(counts.sum()) // self.batch, len(nodes))
                best_first = np.array_split(np.argsort(nodes.bounds), parts)
                waiting += [nodes[part] for part in reversed(best_first)]
                continue
            made += int(counts.sum())
            if made > _MOST_NODES:
                raise TooLargeError("too many plans are near the bound")
            children = self._children(nodes, rows, counts, threshold)
            self.bounds.learn(children, threshold)
            if len(children := self._pruned(children, threshold)):
                waiting.append(children)
        self.past.append((reduced_gap, made))
        self.search.raise_dual_bound(
            min(self.lost, self.core.outside)
        )  # the next search may run out of time
        return self.lost

    def _check_prospects(self, threshold: float, goal: float) -> None:
        """Give up if the growth of the last two searches puts the goal out of reach."""
        if len(self.past) < 2:
            return
        (near, few), (far, many) = np.log(self.past[-2:])
        power = (many - few) / (far - near) if far > near else 0.0
        now, in_the_end = many + power * (np.log(np.array([threshold, goal]) - self.root) - far)
        if now > math.log(_NODES_FOR_A_BOUND) and in_the_end > math.log(_MOST_NODES):
            raise TooLargeError("too many plans are near the bound")

    def _branches(self, nodes: _Nodes, threshold: float) -> tuple[Ints, Ints]:
        """Return the next block's rows by reduced cost, and how many each node can afford."""
        self.search.clock.check()
        block = self.order[nodes.depth]
        rows = np.arange(*self.core.knapsack.start[block : block + 2])
        rows = rows[np.argsort(self.reduced[rows], kind="stable")]
        floor = self.bounds.at_root_prices(nodes)
        counts, dropped = affordable(floor, self.reduced[rows], threshold, math.inf)
        self.lost = min(self.lost, dropped)
        return rows, counts

    def _children(self, nodes: _Nodes, rows: Ints, counts: Ints, threshold: float) -> _Nodes:
        parent, pick = spread(counts)
        totals = nodes.totals[parent] + self.core.knapsack.values[rows][pick]
        children = _Nodes(nodes.depth + 1, totals, nodes.bounds[parent], parent, rows[pick], nodes)
        for first in self.bounds.stages(children.depth):
            self.bounds.raise_bounds(children, first)
            children = self._pruned(children, threshold)
        return children

    def _pruned(self, nodes: _Nodes, threshold: float) -> _Nodes:
        hopeless = nodes.bounds >= threshold
        self.lost = min(self.lost, float(nodes.bounds[hopeless].min(initial=math.inf)))
        return nodes[np.flatnonzero(~hopeless)]

    def _offer_best(self, plans: _Nodes) -> None:
        knapsack = self.core.knapsack
        fits = (plans.totals[:, 1:] <= knapsack.caps).all(axis=1)
        if not fits.any():
            return
        best = int(np.where(fits, plans.totals[:, 0], np.inf).argmin())
        rows = self.core.base.copy()
        rows[self.order[::-1]] = plans.rows(best)
        self.search.offer(knapsack.vector(rows))
        score = float(plans.totals[best, 0])
        self.lost = min(self.lost, score - ROUNDING * abs(score) + knapsack.offset)

"""A search of the knapsack's core: the plans whose reduced costs add up to less than the gap.

It starts from a plan near the linear relaxation and opens the blocks one at a time, those with
the cheapest alternatives first, so every state is a whole plan. A state is dropped when its
Lagrangian bound reaches the incumbent, when another dominates it, or when there are too many.
The least bound of anything dropped is kept, so the bound that comes out is valid in every case.
"""

import math
from itertools import product

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, owners, spread
from selmaint_mp.exact.decomposition.knapsack_core import Core
from selmaint_mp.exact.decomposition.master import HUGE, ROUNDING
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Knapsack

FEW_LIMITS = 3  # with more, hardly a state dominates another
_CHILDREN = 12  # states tried for each one kept; most of the others would fall to their bounds
_COMPARED = 3  # states for each one kept that are checked for dominance, which is the slow step
_MOST_TRAILED = 30_000_000  # states of all steps, whose trail takes 240 MB
_GAP_SHARE = 0.9  # of the gap that a plan must gain; the rest covers rounding
_BISECTIONS = 50  # after which only ties are left to tell apart

# Nearby prices differ from the best by steps that are shares of those.
_ALL_DIRECTIONS = 2  # up to this many limits, prices move in every combination of directions
_SHORTEST_STEP, _LONGEST_STEP = 0.05, 0.5  # a state seldom moves the best prices further
_STEPS_FOR_FEW, _STEPS_FOR_MANY = 5, 2  # which keeps the prices to a few tens
_LEAP = 8  # of one price alone, for states that are far over its limit
_NO_SPAN = 1e-50  # of a use, below which dividing by it could overflow


def nearby_multipliers(knapsack: Knapsack, weights: Floats, budget: float) -> Floats:
    """Return the weights, and others around them, as columns.

    A state that is over a limit, or far under it, has a better bound at another price.
    """
    n = len(weights) - 1
    spans = np.ptp(knapsack.values[:, 1:], axis=0)
    typical = budget / np.where(spans > _NO_SPAN, spans, np.inf)
    size = np.where(weights[1:] > 0, weights[1:], typical)
    if n <= _ALL_DIRECTIONS:
        directions = np.array([d for d in product((-1, 0, 1), repeat=n) if any(d)])
    else:
        directions = np.vstack((np.eye(n), -np.eye(n), np.ones(n), -np.ones(n)))
    shortest = min(_SHORTEST_STEP, 2 / len(knapsack.start))  # more blocks, flatter relaxation
    count = _STEPS_FOR_FEW if n <= _ALL_DIRECTIONS else _STEPS_FOR_MANY
    steps = np.geomspace(shortest, _LONGEST_STEP, count).tolist()
    moved = [weights[1:] + step * size * d for step in steps for d in directions]
    moved += [weights[1:] + _LEAP * size * d for d in np.eye(n)]
    prices = np.maximum(np.array([weights[1:], *moved]), 0)
    return np.column_stack((np.ones(len(prices)), prices)).T


def beam_search(search: Search, core: Core, width: int) -> float:
    """Offer the best plan found with at most `width` states, and return a bound on all others."""
    return _Beam(search, core, width).run()


class _Beam:
    """Scores and bounds are without the knapsack's offset until the end."""

    def __init__(self, search: Search, core: Core, width: int) -> None:
        self.search, self.core, self.width = search, core, width
        knapsack, weights, base = core.knapsack, core.weights, core.base
        self.states = np.array([[math.fsum(column) for column in knapsack.values[base].T.tolist()]])
        self.target = min(search.target - knapsack.offset, HUGE)
        self.lost = math.inf  # the least bound of what has been dropped
        self.trail: list[tuple[int, Ints, Ints]] = []  # a block, and each state's parent and row
        fits = all(self.states[0, 1:] <= knapsack.caps)
        self.best = float(self.states[0, 0]) if fits else math.inf
        self.best_step = 0  # after which the first state is the best plan

        weighted, paid = knapsack.values @ weights, float(weights[1:] @ knapsack.caps)
        self.margin = ROUNDING * (float(self.states[0] @ weights) + paid)
        self.reduced = weighted - weighted[base][owners(knapsack.start)]
        self.cheapest = core.cheapest_alternatives(self.reduced)
        shuffled = np.random.default_rng(0).permutation(len(base))  # ties then come from all over
        order = shuffled[np.argsort(self.cheapest[shuffled], kind="stable")]
        self.order = order[np.isfinite(self.cheapest[order])]

        root = float(least(weighted, knapsack.start).sum()) - paid
        gap = max(min(self.target, 2 * abs(root)) - root, 0)
        self.prices = nearby_multipliers(knapsack, weights, gap or 1.0)
        self.ahead = self._still_to_gain()

    def _still_to_gain(self) -> Floats:
        """Return, by step and prices, what turns a state's weighted value into its bound."""
        knapsack, prices = self.core.knapsack, self.prices
        savings = np.zeros((len(self.order) + 1, prices.shape[1]))
        for k, weights in enumerate(prices.T):
            weighted = knapsack.values @ weights
            by_block = least(weighted, knapsack.start) - weighted[self.core.base]
            savings[:-1, k] = by_block[self.order]
        paid = knapsack.caps @ prices[1:]
        ahead = np.cumsum(savings[::-1], axis=0)[::-1]
        return ahead - (paid + ROUNDING * (self.states[0] @ prices + paid))

    def run(self) -> float:
        search, offset = self.search, self.core.knapsack.offset
        for step, block in enumerate(self.order.tolist()):
            worth_gaining = _GAP_SHARE * search.gap * (self.best + offset)
            self.target = min(self.target, self.best - worth_gaining)
            if search.clock.expired or step * self.width > _MOST_TRAILED:
                self._lose(self._bounds(self.states, step).min())
                break
            floor = self.states @ self.core.weights + self.ahead[step + 1, 0]
            if self.cheapest[block] >= 0 and floor.min() + self.cheapest[block] >= self.target:
                self._lose(floor.min() + self.cheapest[block])  # nor will any later block do
                break
            self._open(block, step + 1, floor)
            if not len(self.states):
                break
        if math.isfinite(self.best):
            search.offer(self._best_plan())
        return min(self.lost, self.best - self.margin) + offset

    def _lose(self, bound: float) -> None:
        self.lost = min(self.lost, float(bound))

    def _bounds(self, states: Floats, step: int) -> Floats:
        return (states @ self.prices + self.ahead[step]).max(axis=1)

    def _open(self, block: int, step: int, floor: Floats) -> None:
        """Replace the states by the best of those that take any row of a block."""
        knapsack = self.core.knapsack
        rows = np.arange(knapsack.start[block], knapsack.start[block + 1])
        rows = rows[np.argsort(self.reduced[rows], kind="stable")]
        counts, dropped = affordable(floor, self.reduced[rows], self.target, _CHILDREN * self.width)
        self._lose(dropped)
        parent, pick = spread(counts)
        changes = knapsack.values[rows] - knapsack.values[self.core.base[block]]
        states = self.states[parent] + changes[pick]
        keep = self._survivors(states, step)
        self.states = states[keep]
        self.trail.append((block, parent[keep].astype(np.int32), rows[pick[keep]].astype(np.int32)))

    def _survivors(self, states: Floats, step: int) -> Ints:
        """Return the states to go on with. A new best plan comes first."""
        caps, bounds = self.core.knapsack.caps, self._bounds(states, step)
        self._lose(bounds[bounds >= self.target].min(initial=math.inf))
        keep = self._lowest(np.flatnonzero(bounds < self.target), bounds, _COMPARED * self.width)
        if len(caps) <= FEW_LIMITS:
            keep = keep[undominated(states[keep])]
        scores = np.where((states[keep, 1:] <= caps).all(axis=1), states[keep, 0], np.inf)
        kept = self._lowest(keep, bounds, self.width)
        if scores.min(initial=math.inf) >= self.best:
            return kept
        record = keep[scores.argmin()]
        self.best, self.best_step = float(scores.min()), step
        return np.append(record, kept[kept != record])

    def _lowest(self, keep: Ints, bounds: Floats, n: int) -> Ints:
        if len(keep) <= n:
            return keep
        order = np.argpartition(bounds[keep], n)
        self._lose(bounds[keep[order[n]]])
        return keep[order[:n]]

    def _best_plan(self) -> Ints:
        rows, state = self.core.base.copy(), 0
        for block, parent, taken in reversed(self.trail[: self.best_step]):
            rows[block], state = taken[state], parent[state]
        return self.core.knapsack.vector(rows)


def affordable(floor: Floats, reduced: Floats, target: float, most: float) -> tuple[Ints, float]:
    """Return how many of the sorted rows each state can afford, and the least bound of the rest."""
    counts = np.searchsorted(reduced, target - floor)
    low, high = floor.min() + reduced[0], min(target, floor.max() + reduced[-1])
    if counts.sum() > most:
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            counts = np.searchsorted(reduced, middle - floor)
            if most / 2 <= counts.sum() <= most:
                break
            low, high = (low, middle) if counts.sum() > most else (middle, high)
        else:  # ties
            counts = np.minimum(
                np.searchsorted(reduced, high - floor, "right"), int(most) // len(floor)
            )
    return counts, float((floor + np.append(reduced, np.inf)[counts]).min())

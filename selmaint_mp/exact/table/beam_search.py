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
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.exact.table.reduced_costs import Core
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Knapsack

FEW_LIMITS = 3  # with more, hardly a state dominates another
_CHILDREN = 12  # states tried for each one kept


def nearby_prices(knapsack: Knapsack, weights: Floats, budget: float) -> Floats:
    """Return the weights, and others around them, as columns.

    A state that is over a limit, or far under it, has a better bound at another price.
    """
    n = len(weights) - 1
    spans = np.ptp(knapsack.values[:, 1:], axis=0)
    typical = budget / np.where(spans > 1e-50, spans, np.inf)
    size = np.where(weights[1:] > 0, weights[1:], typical)
    if n <= 2:
        directions = np.array([d for d in product((-1, 0, 1), repeat=n) if any(d)])
    else:
        directions = np.vstack((np.eye(n), -np.eye(n), np.ones(n), -np.ones(n)))
    smallest = min(0.05, 2 / len(knapsack.start))
    steps = np.geomspace(smallest, 0.5, 5 if n <= 2 else 2).tolist()
    moved = [weights[1:] + step * size * d for step in steps for d in directions]
    moved += [weights[1:] + 8 * size * d for d in np.eye(n)]
    prices = np.maximum(np.array([weights[1:], *moved]), 0)
    return np.column_stack((np.ones(len(prices)), prices)).T


def beam_search(search: Search, core: Core, width: int) -> float:
    """Offer the best plan found with at most `width` states, and return a bound on all others."""
    knapsack, weights, base = core.knapsack, core.weights, core.base
    caps, owner = knapsack.caps, owners(knapsack.start)
    weighted = knapsack.values @ weights
    reduced = weighted - weighted[base][owner]
    states = np.array([[math.fsum(column) for column in knapsack.values[base].T.tolist()]])
    target = min(search.target - knapsack.offset, 1e300)
    paid = float(weights[1:] @ caps)
    margin = 1e-12 * (float(states[0] @ weights) + paid)  # covers the rounding of a bound
    root = float(least(weighted, knapsack.start).sum()) - paid

    reduced[base] = np.inf
    cheapest = least(reduced, knapsack.start)
    reduced[base] = 0
    shuffled = np.random.default_rng(0).permutation(len(base))  # so that ties come from all over
    order = shuffled[np.argsort(cheapest[shuffled], kind="stable")]
    order = order[np.isfinite(cheapest[order])]
    prices = nearby_prices(knapsack, weights, max(min(target, 2 * abs(root)) - root, 0) or 1.0)
    # What the blocks not yet opened could still save, at each set of prices.
    savings = np.column_stack(
        [
            (least(w, knapsack.start) - w[base])[order]
            for w in (knapsack.values @ p for p in prices.T)
        ]
    )
    ahead = np.vstack((np.cumsum(savings[::-1], axis=0)[::-1], np.zeros(prices.shape[1])))
    ahead -= caps @ prices[1:] + 1e-12 * (states[0] @ prices + caps @ prices[1:])

    trail: list[tuple[int, Ints, Ints]] = []
    best, lost = (math.inf, 0), math.inf  # the best score, and the step whose first state has it
    if all(states[0, 1:] <= caps):
        best = (float(states[0, 0]), 0)
    for position, block in enumerate(order.tolist()):
        target = min(target, best[0] - 0.9 * search.gap * (best[0] + knapsack.offset))
        floor = states @ weights + ahead[position + 1, 0]
        if search.clock.expired or position * width > 30_000_000:
            lost = min(lost, float((states @ prices + ahead[position]).max(axis=1).min()))
            break
        if cheapest[block] >= 0 and floor.min() + cheapest[block] >= target:
            lost = min(lost, float(floor.min() + cheapest[block]))  # nor will any later block do
            break
        rows = np.arange(knapsack.start[block], knapsack.start[block + 1])
        rows = rows[np.argsort(reduced[rows], kind="stable")]
        counts, dropped = affordable(floor, reduced[rows], target, _CHILDREN * width)
        parent, pick = spread(counts)
        states = states[parent] + (knapsack.values[rows] - knapsack.values[base[block]])[pick]
        bounds = (states @ prices + ahead[position + 1]).max(axis=1)
        keep: Ints = np.flatnonzero(bounds < target)
        lost = min(lost, dropped, float(bounds[bounds >= target].min(initial=math.inf)))
        if len(keep) > 3 * width:
            keep, dropped = _lowest(keep, bounds, 3 * width)
            lost = min(lost, dropped)
        if len(caps) <= FEW_LIMITS:
            keep = keep[undominated(states[keep])]
        cost = np.where((states[keep, 1:] <= caps).all(axis=1), states[keep, 0], np.inf)
        record = keep[cost.argmin()] if cost.min(initial=math.inf) < best[0] else None
        if len(keep) > width:
            keep, dropped = _lowest(keep, bounds, width)
            lost = min(lost, dropped)
        if record is not None:
            keep = np.append(record, keep[keep != record])
            best = (float(states[record, 0]), position + 1)
        states = states[keep]
        trail.append((block, parent[keep].astype(np.int32), rows[pick[keep]].astype(np.int32)))
        if not len(states):
            break

    if math.isfinite(best[0]):
        rows, state = base.copy(), 0
        for block, parent, taken in reversed(trail[: best[1]]):
            rows[block], state = taken[state], parent[state]
        search.offer(knapsack.vector(rows))
    return min(lost, best[0] - margin) + knapsack.offset


def affordable(floor: Floats, reduced: Floats, target: float, most: float) -> tuple[Ints, float]:
    """Return how many of the sorted rows each state can afford, and the least bound of the rest."""
    counts = np.searchsorted(reduced, target - floor)
    low, high = floor.min() + reduced[0], min(target, floor.max() + reduced[-1])
    if counts.sum() > most:
        for _ in range(50):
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


def _lowest(keep: Ints, bounds: Floats, n: int) -> tuple[Ints, float]:
    """Return the n states with the lowest bounds, and the next bound."""
    if len(keep) <= n:
        return keep, math.inf
    order = np.argpartition(bounds[keep], n)
    return keep[order[:n]], float(bounds[keep[order[n]]])

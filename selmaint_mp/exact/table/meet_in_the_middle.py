"""An exact search of a knapsack's core that meets in the middle.

A plan scores the Lagrangian bound, plus its patterns' reduced costs, plus the priced slack that it
leaves. So the plans within some reach of the bound are found by listing each half of the blocks on
its own, and pairing only those entries that between them nearly use up a limit.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, argleast, least, owners, pieces, spread
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.table.reduced_costs import Core
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Knapsack

_LEVELS = 6


@dataclass(frozen=True)
class _Half:
    """Each entry changes one row of an earlier entry. Entry 0 changes nothing."""

    reduced: Floats
    change: Floats  # by quantity and entry
    parent: Ints
    row: Ints

    def rows(self, entry: int) -> list[int]:
        found = []
        while entry:
            found.append(int(self.row[entry]))
            entry = int(self.parent[entry])
        return found


class Halves:
    def __init__(self, search: Search, knapsack: Knapsack, weights: Floats, most: int) -> None:
        self.search, self.knapsack, self.weights, self.most = search, knapsack, weights, most
        weighted, self.owner = knapsack.values @ weights, owners(knapsack.start)
        self.base = argleast(weighted, knapsack.start)
        self.reduced = weighted - weighted[self.base][self.owner]
        self.reduced[self.base] = np.inf
        self.totals = np.array([math.fsum(own) for own in knapsack.values[self.base].T.tolist()])
        paid = float(weights[1:] @ knapsack.caps)
        self.margin = 1e-12 * (float(self.totals @ weights) + paid)  # covers all rounding
        self.root = float(self.totals @ weights) - paid + knapsack.offset

    def _listed(self, blocks: Ints, reach: float) -> _Half:
        values, start = self.knapsack.values, self.knapsack.start
        reduced, parent, row = np.zeros(1), [np.zeros(1, dtype=int)], [np.zeros(1, dtype=int)]
        for block in blocks.tolist():
            self.search.clock.check()
            rows = start[block] + np.argsort(self.reduced[start[block] : start[block + 1]])
            open_ = np.flatnonzero(reduced <= reach - self.reduced[rows[0]])
            counts = np.searchsorted(self.reduced[rows], reach - reduced[open_], "right")
            if len(reduced) + counts.sum() > self.most:
                raise TooLargeError("too many plans are within reach of the bound")
            old, new = spread(counts)
            parent.append(open_[old])
            row.append(rows[new])
            reduced = np.append(reduced, reduced[parent[-1]] + self.reduced[row[-1]])
        change, done = np.zeros((values.shape[1], len(reduced))), 1
        for block, parents, rows in zip(blocks.tolist(), parent[1:], row[1:], strict=True):
            step = (values[rows] - values[self.base[block]]).T
            change[:, done : done + len(rows)] = change[:, parents] + step
            done += len(rows)
        return _Half(reduced, change, np.concatenate(parent), np.concatenate(row))

    def _best_pair(self, a: _Half, b: _Half, reach: float) -> tuple[float, int, int]:
        room = (self.knapsack.caps - self.totals[1:])[:, None] - a.change[1:]
        prices, used = self.weights[1:], b.change[1:]
        order = np.argsort(-prices * used.std(axis=1)).tolist()
        best, tried = (math.inf, 0, 0), 0
        # Most entries have little reach to spare. Sorting them into levels narrows their windows.
        level = np.minimum((b.reduced / reach * _LEVELS).astype(int), _LEVELS - 1)
        for k in range(_LEVELS):
            right = np.flatnonzero(level == k)
            left = np.flatnonzero(a.reduced <= reach * (1 - k / _LEVELS))
            low, high = np.zeros(len(left), dtype=int), np.full(len(left), len(right))
            for j in order[:1]:
                right = right[np.argsort(used[j, right])]
                high = np.searchsorted(used[j, right], room[j, left], "right")
                if prices[j] > 0:
                    slack = (reach * (1 - k / _LEVELS) - a.reduced[left]) / prices[j]
                    low = np.searchsorted(used[j, right], room[j, left] - slack)
            tried += int((high - low).sum())
            if tried > 40 * self.most:
                raise TooLargeError("too many plans are within reach of the bound")
            for part in pieces(high - low, 200_000):
                self.search.clock.check()
                first, second = spread((high - low)[part])
                first, second = left[part[first]], right[low[part[first]] + second]
                for j in order[1:]:
                    fits = used[j, second] <= room[j, first]
                    first, second = first[fits], second[fits]
                if len(first):
                    cost = a.change[0, first] + b.change[0, second]
                    at = cost.argmin()
                    best = min(best, (float(cost[at]), int(first[at]), int(second[at])))
        return best

    def below(self, threshold: float) -> float:
        """Offer the best plan that scores up to a threshold, and return a bound on all plans."""
        reach = max(threshold - self.root, 0) + 2 * self.margin + 1e-300
        cheapest = least(self.reduced, self.knapsack.start)
        # Dear alternatives first, so that the lists stay short until the end.
        blocks = np.argsort(-cheapest, kind="stable")[np.count_nonzero(cheapest > reach) :]
        a, b = self._listed(blocks[::2], reach), self._listed(blocks[1::2], reach)
        change, first, second = self._best_pair(a, b, reach)
        if math.isfinite(change):
            rows, changed = self.base.copy(), a.rows(first) + b.rows(second)
            rows[self.owner[changed]] = changed
            self.search.offer(self.knapsack.vector(rows))
        return min(threshold, self.totals[0] + change + self.knapsack.offset - self.margin)


def meet_in_the_middle(search: Search, core: Core, most: int) -> float:
    """Raise the threshold until it reaches the incumbent, and return the bound that was proved."""
    halves, outside = Halves(search, core.knapsack, core.weights, most), core.outside
    bound = halves.root - halves.margin
    reach = (min(search.target, outside) - halves.root) / 5
    with suppress(TooLargeError):
        while bound < (goal := min(search.target, outside)):
            if search.ceiling - goal < 0.1 * (
                goal - halves.root
            ):  # no gap at all costs little more
                goal = min(search.ceiling, outside)
            threshold = goal if halves.root + 1.2 * reach >= goal else halves.root + reach
            bound, reach = halves.below(threshold), 1.4 * reach
            if bound < threshold:
                break
    return min(bound, outside)

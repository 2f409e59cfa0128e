"""An exact search of a knapsack's core that meets in the middle.

A plan scores the Lagrangian bound, plus its patterns' reduced costs, plus the priced slack that it
leaves. So the plans within some gap of the bound are found by listing each half of the blocks on
its own, and pairing only those entries that between them nearly use up a limit.
"""

import math
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, argleast, least, owners, pieces, spread
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.decomposition.knapsack_core import Core
from selmaint_mp.exact.decomposition.master import ROUNDING, TINY
from selmaint_mp.search import Search

_LEVELS = 6  # of reduced cost; more narrow the windows little, and each needs its own sort
_PAIRS_PER_ENTRY = 40  # a pair costs about this much less to try than an entry does to list
_PAIRS_AT_ONCE = 200_000  # few enough to stay in the processor's cache
_CHEAP_EXTRA = 0.1  # of the reduced-cost gap, for which the last search goes on to a gap of 0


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
    def __init__(self, search: Search, core: Core, most: int) -> None:
        """Each half may have `most` entries."""
        knapsack, weights = core.knapsack, core.weights
        self.search, self.knapsack, self.weights, self.most = search, knapsack, weights, most
        weighted, self.owner = knapsack.values @ weights, owners(knapsack.start)
        self.base = argleast(weighted, knapsack.start)
        self.reduced = weighted - weighted[self.base][self.owner]
        self.reduced[self.base] = np.inf
        self.totals = np.array(
            [math.fsum(column) for column in knapsack.values[self.base].T.tolist()]
        )
        paid = float(weights[1:] @ knapsack.caps)
        self.margin = ROUNDING * (float(self.totals @ weights) + paid)
        self.root = float(self.totals @ weights) - paid + knapsack.offset - self.margin

    def _listed(self, blocks: Ints, reduced_gap: float) -> _Half:
        values, start = self.knapsack.values, self.knapsack.start
        reduced, parent, row = np.zeros(1), [np.zeros(1, dtype=int)], [np.zeros(1, dtype=int)]
        for block in blocks.tolist():
            self.search.clock.check()
            rows = start[block] + np.argsort(self.reduced[start[block] : start[block + 1]])
            open_ = np.flatnonzero(reduced <= reduced_gap - self.reduced[rows[0]])
            counts = np.searchsorted(self.reduced[rows], reduced_gap - reduced[open_], "right")
            if len(reduced) + counts.sum() > self.most:
                raise TooLargeError("too many plans are near the bound")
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

    def _best_pair(self, a: _Half, b: _Half, reduced_gap: float) -> tuple[float, int, int]:
        room = (self.knapsack.caps - self.totals[1:])[:, None] - a.change[1:]
        prices, used = self.weights[1:], b.change[1:]
        order = np.argsort(-prices * used.std(axis=1)).tolist()
        best, tried = (math.inf, 0, 0), 0
        # Most entries have little gap to spare. Sorting them into levels narrows their windows.
        level = np.minimum((b.reduced / reduced_gap * _LEVELS).astype(int), _LEVELS - 1)
        for k in range(_LEVELS):
            right = np.flatnonzero(level == k)
            left = np.flatnonzero(a.reduced <= reduced_gap * (1 - k / _LEVELS))
            low, high = np.zeros(len(left), dtype=int), np.full(len(left), len(right))
            for j in order[:1]:
                right = right[np.argsort(used[j, right])]
                high = np.searchsorted(used[j, right], room[j, left], "right")
                if prices[j] > 0:
                    slack = (reduced_gap * (1 - k / _LEVELS) - a.reduced[left]) / prices[j]
                    low = np.searchsorted(used[j, right], room[j, left] - slack)
            tried += int((high - low).sum())
            if tried > _PAIRS_PER_ENTRY * self.most:
                raise TooLargeError("too many plans are near the bound")
            for part in pieces(high - low, _PAIRS_AT_ONCE):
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

    def below(self, threshold: float, goal: float) -> float:
        """Offer the best plan that scores up to a threshold, and return a bound on all plans."""
        if self.search.primal_bound - threshold < _CHEAP_EXTRA * (threshold - self.root):
            threshold = self.search.primal_bound
        reduced_gap = max(threshold - self.root, 0) + self.margin + TINY
        cheapest = least(self.reduced, self.knapsack.start)
        # Dear alternatives first, so that the lists stay short until the end.
        blocks = np.argsort(-cheapest, kind="stable")[np.count_nonzero(cheapest > reduced_gap) :]
        a, b = self._listed(blocks[::2], reduced_gap), self._listed(blocks[1::2], reduced_gap)
        change, first, second = self._best_pair(a, b, reduced_gap)
        score = self.totals[0] + change + self.knapsack.offset
        if score + self.margin < self.search.score:  # evaluating a plan can be slow
            rows, changed = self.base.copy(), a.rows(first) + b.rows(second)
            rows[self.owner[changed]] = changed
            self.search.offer(self.knapsack.vector(rows))
        return min(threshold, score - self.margin)

"""The plans one move away from the present one, evaluated incrementally."""

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets, owners, spread
from selmaint_mp.clock import Spent
from selmaint_mp.search import Search

# A group with more moves than these gets a sample of them, so that a step stays cheap.
_PAIRS = 160
_SINGLES = 600
_SWAPPED = 0.6  # the share of drawn entries that take the other's action, which keeps the use


def violation(excess: Floats) -> Floats:
    return np.maximum(excess, 0).sum(axis=-1)


@lru_cache(maxsize=1024)
def _templates(sizes: tuple[int, ...]) -> tuple[Ints, int]:
    """Return moves as rows (entry, step, entry, step), and how many at the end are to be drawn."""
    entry, step = spread(np.array(sizes) - 1)
    singles = np.column_stack((entry, step + 1, entry, step + 1))
    steps = np.array(sizes) - 1
    if len(singles) > _SINGLES:
        return np.zeros((_SINGLES, 4), dtype=int), _SINGLES
    if (steps.sum() ** 2 - (steps**2).sum()) // 2 > _PAIRS:
        return np.vstack((singles, np.zeros((_PAIRS, 4), dtype=int))), _PAIRS
    pairs = [
        (i, a, j, b)
        for i, j in combinations(np.flatnonzero(steps).tolist(), 2)
        for a, b in product(range(1, sizes[i]), range(1, sizes[j]))
    ]
    return np.vstack((singles, np.array(pairs, dtype=int).reshape(-1, 4))), 0


class Neighbourhood:
    """A move changes one or two entries of one group, so it re-evaluates that group alone.

    After a `scan`, `delta[move]` is its effect on the totals, and moves in different groups add
    up. Every plan that gets a score counts as one evaluation, however little work that took.
    """

    def __init__(self, search: Search, rng: np.random.Generator) -> None:
        self.search, self.space, self.rng = search, search.space, rng
        groups = self.space.groups.tolist()
        self._spans = list(map(slice, groups[:-1], groups[1:]))
        self._moves = [_templates(tuple(self.space.sizes[s].tolist())) for s in self._spans]
        self._start = offsets([len(moves) for moves, _ in self._moves])
        self.group = owners(self._start)
        self.vector: Ints = np.full(len(self.space.sizes), -1)
        self._stale = np.ones(len(self._spans), dtype=bool)
        self._scanned = (np.zeros(0), np.zeros(0))
        width = self.space.part(0, np.zeros((1, groups[1]), dtype=int)).shape[1]
        self._parts = np.zeros((len(self._spans), width))
        self.totals = self._parts.sum(axis=0)
        self.delta = np.zeros((width, len(self.group))).T  # columns are contiguous
        self.entries = np.zeros((len(self.group), 2), dtype=int)
        self._values = np.zeros_like(self.entries)

    def go_to(self, vector: Ints) -> None:
        self._stale |= np.logical_or.reduceat(vector != self.vector, self.space.groups[:-1])
        self.vector = vector.copy()

    def after(self, moves: Ints | list[int]) -> Ints:
        vector = self.vector.copy()
        vector[self.entries[moves]] = self._values[moves]
        return vector

    def scan(self) -> tuple[Floats, Floats]:
        """Evaluate the plan and its neighbours. Return their scores and overshoots, by move."""
        if self._stale.any():
            clock = self.search.clock
            affordable = int(min(len(self.group), clock.evaluations_left - 1))
            for group in np.flatnonzero(self._stale).tolist():
                self._refresh(group, affordable)
            self._stale[:] = False
            self.totals = self._parts.sum(axis=0)
            clock.spend(1)  # the plan itself
            self._scanned = self.judge(self.delta, lambda move: [move])
        return self._scanned

    def present(self) -> tuple[Floats, Floats]:
        """Return the score and the overshoot of each limit of the plan that was scanned."""
        return self.space.judge(np.maximum(self.totals, 0))

    def judge(
        self, deltas: Floats, moves_of: Callable[[int], Ints | list[int]]
    ) -> tuple[Floats, Floats]:
        """Return the scores and overshoots after each of some changes in the totals.

        If that ends the budget, keep the best of them, whose moves `moves_of` gives, and stop.
        """
        clock = self.search.clock
        allowed = clock.spend(len(deltas))
        scores, excesses = self.space.judge(np.maximum(self.totals + deltas[:allowed], 0))
        if clock.evaluations_left:
            return scores, excesses
        feasible = np.flatnonzero(violation(excesses) == 0)
        if len(feasible):
            self.search.offer(self.after(moves_of(feasible[scores[feasible].argmin()])))
        raise Spent

    def _refresh(self, group: int, affordable: int) -> None:
        """Evaluate a group, and those of its moves that are among the first `affordable`."""
        span = self._spans[group]
        own, sizes = self.vector[span], self.space.sizes[span]
        moves, drawn = self._moves[group]
        entries = moves[:, ::2].copy()
        values = (own[entries] + moves[:, 1::2]) % sizes[entries]
        if drawn:
            entries[-drawn:], values[-drawn:] = self._draw(own, sizes, drawn)
        first = self._start[group]
        count = max(0, min(len(moves), affordable - first))
        entries, values = entries[:count], values[:count]
        rows = np.tile(own, (count + 1, 1))
        rows[np.arange(count)[:, None], entries] = values
        found = []
        for batch in self.space.batches(rows):
            self.search.clock.check()
            found.append(self.space.part(group, batch))
        parts = np.concatenate(found)
        where = slice(first, first + count)
        self._parts[group], self.delta[where] = parts[-1], parts[:-1] - parts[-1]
        self.entries[where], self._values[where] = entries + span.start, values

    def _draw(self, own: Ints, sizes: Ints, n: int) -> tuple[Ints, Ints]:
        """Return a sample of moves, most of which take an action to another place."""
        rng, periods = self.rng, self.space.periods
        entries = rng.integers(len(own), size=(n, 2))
        acting = np.flatnonzero(own)
        if len(acting):
            first = entries[n // 4 :, 0] = rng.choice(acting, n - n // 4)
            if periods > 1:
                near = first[::2] + rng.choice(
                    [-2, -1, -1, 1, 1, 2, -periods, periods], len(first[::2])
                )
                entries[n // 4 :: 2, 1] = near % len(own)
        values = rng.integers(sizes[entries])
        swapped = np.minimum(own[entries[:, ::-1]], sizes[entries] - 1)
        values = np.where(rng.random((n, 2)) < _SWAPPED, swapped, values)
        entries[: n // 8, 1], values[: n // 8, 1] = entries[: n // 8, 0], values[: n // 8, 0]
        return entries, values

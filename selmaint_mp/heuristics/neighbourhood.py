"""The plans one move away from the present one, evaluated incrementally."""

from functools import lru_cache
from itertools import combinations, product

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets, owners, spread
from selmaint_mp.search import Search

_PAIRS = 160
_SINGLES = 600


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

    `delta[move]` is its effect on the totals, and moves in different groups add up.
    """

    def __init__(self, search: Search, rng: np.random.Generator) -> None:
        self.search, self.space, self.rng = search, search.space, rng
        groups = self.space.groups.tolist()
        self._spans = list(map(slice, groups[:-1], groups[1:]))
        self._moves = [_templates(tuple(self.space.sizes[s].tolist())) for s in self._spans]
        self._start = offsets([len(moves) for moves, _ in self._moves])
        self.group = owners(self._start)
        self.vector: Ints = np.full(len(self.space.sizes), -1)
        width = self.space.totals(np.zeros((1, len(self.vector)), dtype=int)).shape[1]
        self._parts = np.zeros((len(self._spans), width))
        self.totals = self._parts.sum(axis=0)
        self.delta = np.zeros((width, len(self.group))).T  # columns are contiguous
        self.entries = np.zeros((len(self.group), 2), dtype=int)
        self._values = np.zeros_like(self.entries)

    def go_to(self, vector: Ints) -> None:
        changed = np.logical_or.reduceat(vector != self.vector, self.space.groups[:-1])
        self.vector = vector.copy()
        for group in np.flatnonzero(changed).tolist():
            self.search.clock.check()
            self._refresh(group)
        self.totals = self._parts.sum(axis=0)

    def after(self, moves: Ints | list[int]) -> Ints:
        vector = self.vector.copy()
        vector[self.entries[moves]] = self._values[moves]
        return vector

    def judge(self, delta: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """Return the score and the overshoot of each limit after a change in the totals."""
        return self.space.judge(np.maximum(self.totals + delta, 0))

    def _refresh(self, group: int) -> None:
        span = self._spans[group]
        own, sizes = self.vector[span], self.space.sizes[span]
        moves, drawn = self._moves[group]
        entries = moves[:, ::2].copy()
        values = (own[entries] + moves[:, 1::2]) % sizes[entries]
        if drawn:
            entries[-drawn:], values[-drawn:] = self._draw(own, sizes, drawn)
        rows = np.tile(own, (len(moves) + 1, 1))
        rows[np.arange(len(moves))[:, None], entries] = values
        parts = self.space.part(group, rows)
        self.search.count("evaluations", len(moves))
        where = slice(self._start[group], self._start[group + 1])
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
        values = np.where(rng.random((n, 2)) < 0.6, swapped, values)
        entries[: n // 8, 1], values[: n // 8, 1] = entries[: n // 8, 0], values[: n // 8, 0]
        return entries, values

"""The moves within one group of a plan: one entry changes, or two do."""

from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Ints, spread

# A group with more moves than these gets a random draw of them, so that a step stays cheap.
_PAIRS = 160
_SINGLES = 600
_SWAPPED = 0.6  # the share of drawn entries that take the other's action, which keeps the use


class Template(NamedTuple):
    """Each row of `listed` is (entry, step, entry, step). `drawn` more are chosen at random."""

    listed: Ints
    drawn: int

    @property
    def size(self) -> int:
        return len(self.listed) + self.drawn


@lru_cache(maxsize=1024)
def template(sizes: tuple[int, ...]) -> Template:
    """Return the moves of a group whose entries have these numbers of values."""
    steps = np.array(sizes) - 1
    if steps.sum() > _SINGLES:
        return Template(np.zeros((0, 4), dtype=int), _SINGLES)
    entry, step = spread(steps)
    singles = np.column_stack((entry, step + 1, entry, step + 1))
    if (steps.sum() ** 2 - (steps**2).sum()) // 2 > _PAIRS:
        return Template(singles, _PAIRS)
    pairs = [
        (i, a, j, b)
        for i, j in combinations(np.flatnonzero(steps).tolist(), 2)
        for a, b in product(range(1, sizes[i]), range(1, sizes[j]))
    ]
    return Template(np.vstack((singles, np.array(pairs, dtype=int).reshape(-1, 4))), 0)


def moves_from(
    present: Ints, sizes: Ints, moves: Template, periods: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Return the two entries of each move, which may be the same one, and their new values."""
    entries = moves.listed[:, ::2]
    values = (present[entries] + moves.listed[:, 1::2]) % sizes[entries]
    if not moves.drawn:
        return entries, values
    more_entries, more_values = _drawn(present, sizes, moves.drawn, periods, rng)
    return np.vstack((entries, more_entries)), np.vstack((values, more_values))


def _drawn(
    present: Ints, sizes: Ints, count: int, periods: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Return random moves, most of which take an action to another place."""
    entries = rng.integers(len(present), size=(count, 2))
    acting, blind, single = np.flatnonzero(present), count // 4, count // 8
    if len(acting):
        first = entries[blind:, 0] = rng.choice(acting, count - blind)
        if periods > 1:  # half go to a nearby period, or to the next component
            shifts = rng.choice([-2, -1, -1, 1, 1, 2, -periods, periods], len(first[::2]))
            entries[blind::2, 1] = (first[::2] + shifts) % len(present)
    values = rng.integers(sizes[entries])
    swapped = np.minimum(present[entries[:, ::-1]], sizes[entries] - 1)
    values = np.where(rng.random((count, 2)) < _SWAPPED, swapped, values)
    entries[:single, 1], values[:single, 1] = entries[:single, 0], values[:single, 0]
    return entries, values

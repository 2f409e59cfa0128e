"""Grouping rows. A group goes on as its least, number by number, so any grouping is valid."""

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints

_ALIKE = 1e-12  # sums of the same amounts in another order differ by less than this share


def merged(keys: Floats | Ints) -> tuple[Ints, Ints]:
    """Return an order of the rows, and where each run of equal rows starts in it."""
    order = np.lexsort(keys.T) if keys.shape[1] else np.arange(len(keys))
    fresh = np.ones(len(keys), dtype=bool)
    fresh[1:] = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
    return order, np.flatnonzero(fresh)


def digits(values: Floats) -> Ints:
    """Return numbers that are equal where the values agree to about 12 digits."""
    return (np.ascontiguousarray(values).view(np.int64) + 2**11) >> 12


def alike(rows: Floats) -> tuple[Ints, Ints]:
    """Group the rows that agree to 12 digits in all but their last column."""
    return merged(digits(rows[:, :-1]))


def front(rows: Floats, counted: Bools) -> Floats:
    """Group each row with later ones that are no lower, to 12 digits, in the counted columns."""
    kept = []
    while len(rows) > 1:
        first = rows[0, counted]
        covered = (rows[:, counted] >= first - _ALIKE * np.abs(first)).all(axis=1)
        kept.append(rows[covered].min(axis=0))
        rows = rows[~covered]
    return np.vstack((*kept, rows))


def on_grid(
    states: Floats, apart: Ints, most: int, steps: float, size: Floats | float = 1.0
) -> tuple[Ints, Ints]:
    """Group states by the cells of a grid, which is coarsened until at most `most` are in use.

    States that differ in `apart` share no cell. `size` scales the cells of each state.
    """
    low = states.min(axis=0)
    scaled = np.sqrt((states - low) / np.maximum(states.max(axis=0) - low, 1e-300)) / size
    cells = states
    while True:
        order, first = merged(np.column_stack((cells, apart)))
        if len(first) <= most:
            return order, first
        steps *= min(0.7, most / len(first))
        cells = np.floor(scaled * steps)

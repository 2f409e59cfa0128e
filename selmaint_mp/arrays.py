"""Array types, and operations on arrays that are cut into consecutive segments."""

from collections.abc import Sequence
from typing import Any

import numpy as np

Floats = np.ndarray[Any, np.dtype[np.float64]]
Ints = np.ndarray[Any, np.dtype[Any]]  # of any width
Bools = np.ndarray[Any, np.dtype[np.bool_]]


def offsets(sizes: Sequence[int] | Ints) -> Ints:
    """Return where each segment starts, followed by the total length."""
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


def owners(start: Ints) -> Ints:
    """Return the segment that each element belongs to."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Return every pair (i, j) with j < counts[i], as two arrays."""
    start = offsets(counts)
    owner = owners(start)
    return owner, np.arange(len(owner)) - start[owner]


def pieces(counts: Ints, size: int) -> list[Ints]:
    """Return the positions in runs whose counts add up to about `size`."""
    ends = np.cumsum(counts)
    cuts = np.searchsorted(ends, np.arange(size, counts.sum(), size))
    return np.split(np.arange(len(counts)), cuts) if len(cuts) else [np.arange(len(counts))]


def least(values: Floats, start: Ints) -> Floats:
    """Return the minimum of each segment. No segment may be empty."""
    return np.minimum.reduceat(values, start[:-1], axis=0)


def most(values: Floats, start: Ints) -> Floats:
    """Return the maximum of each segment. No segment may be empty."""
    return np.maximum.reduceat(values, start[:-1], axis=0)


def argleast(values: Floats, start: Ints) -> Ints:
    """Return the position in `values` of each segment's first minimum."""
    hits = np.flatnonzero(values == np.repeat(least(values, start), np.diff(start)))
    return hits[np.searchsorted(hits, start[:-1])]


def runs(labels: Ints) -> tuple[Ints, Ints]:
    """Return an order that puts equal labels together, and the `offsets` of those segments."""
    order = np.argsort(labels, kind="stable")
    return order, np.append(np.flatnonzero(np.diff(labels[order], prepend=-1)), len(labels))


def ranks(labels: Ints, keys: Floats) -> Ints:
    """Return each element's place by its key, from 0, among those with its label."""
    order = np.lexsort((keys, labels))
    found = np.empty(len(order), dtype=np.int64)
    found[order] = np.arange(len(order)) - np.searchsorted(labels[order], labels[order])
    return found

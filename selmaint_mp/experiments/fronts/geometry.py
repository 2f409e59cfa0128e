"""Sets of points that are rows of an array, where less is better in every column."""

import moocore
import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.exact.dominance import undominated

TIE = 1e-12  # values closer than this share differ only by rounding
MAX_HULL_AXES = 3  # a convex hull has too many facets beyond this
_ON_FACET = 1e-13  # the rounding of a distance within the unit cube
_REFERENCE = 1.1  # of a hypervolume, a little outside the unit cube so that the ends count


def front(points: Floats) -> Ints:
    """Return the rows that no other beats, one of each tied set, in lexical order."""
    ranks = np.zeros(points.shape)
    for j, column in enumerate(points.T):
        order = np.argsort(column)
        ranks[order[1:], j] = np.cumsum(column[order[:-1]] < column[order[1:]] * (1 - TIE))
    kept = undominated(ranks)
    return kept[np.lexsort(ranks[kept].T[::-1])]


def scaled(points: Floats, like: Floats) -> Floats:
    """Return points in the units in which `like` fills the unit cube."""
    span = np.ptp(like, axis=0)
    return (points - like.min(axis=0)) / np.where(span > 0, span, 1)


def spread(points: Floats, count: int) -> Ints:
    """Return some rows: the best on each axis, then each time the one farthest from all before."""
    cube = scaled(points, points)
    ends = list(dict.fromkeys(cube.argmin(axis=0).tolist()[::-1]))
    chosen: list[int] = []
    distance = np.full(len(cube), np.inf)
    while len(chosen) < min(count, len(cube)):
        chosen.append(ends.pop(0) if ends else int(distance.argmax()))
        distance = np.minimum(distance, np.square(cube - cube[chosen[-1]]).sum(axis=1))
        distance[chosen[-1]] = -1
    return np.array(chosen, dtype=np.int64)


def hypervolume(points: Floats, exact: Floats) -> float:
    """Return the volume that points dominate, with the exact front scaled to the unit cube."""
    if not len(points):
        return 0.0
    return moocore.hypervolume(scaled(points, exact), ref=[_REFERENCE] * exact.shape[1])


def nearest(points: Floats, among: Floats) -> Ints:
    """Return for each point the row of `among` that is closest to it."""
    from scipy.spatial import KDTree  # slow to import

    return KDTree(scaled(among, among)).query(scaled(points, among))[1]


def supported(points: Floats) -> Bools:
    """Return which points of a front are optimal for some sum with positive weights.

    The weights that make a point optimal are the mixtures of the normals of the facets that it
    lies on, in the hull of everything that the front dominates.
    """
    from scipy.spatial import ConvexHull  # slow to import

    if len(points) <= 2:
        return np.ones(len(points), dtype=bool)
    cube = scaled(points, points)
    behind = [
        cube[undominated(np.delete(cube, j, axis=1))] + direction
        for j, direction in enumerate(np.eye(cube.shape[1]))
    ]
    facets = ConvexHull(np.vstack((cube, *behind))).equations
    weighted = np.zeros(cube.shape, dtype=bool)
    for facet in facets[np.all(facets[:, :-1] <= _ON_FACET, axis=1)]:
        weighted[cube @ facet[:-1] + facet[-1] >= -_ON_FACET] |= facet[:-1] < -_ON_FACET
    return np.all(weighted, axis=1)

"""Random components on the links of a network."""

import math
from collections.abc import Callable
from itertools import pairwise

from selmaint_mp.errors import InputError
from selmaint_mp.problems.generation import Draws
from selmaint_mp.problems.mission.families.tabulated import tabulated
from selmaint_mp.untyped import Raw

Ends = list[tuple[str, str]]
Shape = Callable[[int], Ends]
"""From a number of links to the largest network of its kind that has no more. The first node of
the first link is the source, and the last node of the last link is the sink."""

_BRIDGE_EVERY = 50  # links, in a long series with a few bridges


def bridges(count: int) -> Ends:
    """Return one bridge, and one more for each 50 links, in series with single links."""
    ends: Ends = []
    while len(ends) < count:
        first, last = ends[-1][1] if ends else "in", f"n{len(ends) + 1}"
        if len(ends) % _BRIDGE_EVERY == 0 and len(ends) + 5 <= count:
            upper, lower = f"{last}a", f"{last}b"
            ends += [(first, upper), (first, lower), (upper, lower), (upper, last), (lower, last)]
        else:
            ends.append((first, last))
    return ends


def _lattice(rows: int, columns: int) -> Ends:
    nodes = [[f"r{row + 1}c{column + 1}" for column in range(columns)] for row in range(rows)]
    lines = [*nodes, *zip(*nodes, strict=True)]
    return [pair for line in lines for pair in pairwise(line)]


def ladder(count: int) -> Ends:
    """Return two rails with rungs between them, from a corner to the opposite one."""
    return _lattice(2, (count + 2) // 3)


def grid(count: int) -> Ends:
    """Return the fullest lattice that is at most twice as long as wide, from corner to corner."""
    sides = range(2, math.isqrt(count) + 1)
    shapes = [_lattice(rows, min((count + rows) // (2 * rows - 1), 2 * rows)) for rows in sides]
    return max(shapes, key=len, default=[])


def networked(draws: Draws, shape: Shape) -> Raw:
    """A subsystem is a link. Those that the shape has no room for are in series after it."""
    data = tabulated(draws)
    names = [subsystem["name"] for subsystem in data["subsystems"]]
    if len(names) < 5:
        raise InputError(
            f"components: a network needs 5 subsystems or more, so {5 * draws.redundancy} "
            "components with this redundancy"
        )
    ends = shape(len(names))
    while len(ends) < len(names):
        ends.append((ends[-1][1], f"n{len(ends) + 1}"))
    links = dict(zip(names, ends, strict=True))
    return data | {"structure": {"source": ends[0][0], "sink": ends[-1][1], "links": links}}

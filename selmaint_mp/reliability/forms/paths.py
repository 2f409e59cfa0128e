"""A structure as paths, which works while all the subsystems of some path do."""

from collections.abc import Hashable, Sequence
from functools import partial

from selmaint_mp.errors import TooLargeError
from selmaint_mp.reliability import diagrams
from selmaint_mp.reliability.structure import Structure

_MAX_COMPARISONS = 30_000_000  # of one path with another: about two seconds
_MAX_ORDERING_WORK = 10_000_000  # paths times subsystems squared: about one second


def _order(paths: set[int], subsystems: list[int]) -> list[int]:
    """Take next the subsystem after which the paths begin in the fewest different ways.

    That keeps the diagram narrow, and keeps together subsystems that are in series or in parallel.
    """
    if len(paths) * len(subsystems) ** 2 > _MAX_ORDERING_WORK:
        return subsystems
    order, taken, left = [], 0, list(subsystems)

    def variety(subsystem: int) -> tuple[int, int]:
        mask = taken | 1 << subsystem
        beginnings = {path & mask for path in paths}
        return len(beginnings), len({path & ~mask for path in paths})

    while left:
        order.append(min(left, key=variety))
        left.remove(order[-1])
        taken |= 1 << order[-1]
    return order


def of_paths(paths: Sequence[Sequence[int]]) -> Structure:
    """Return the structure. The paths need not be minimal."""
    everywhere = set(paths[0]).intersection(*paths)
    others = list(dict.fromkeys(s for path in paths for s in path if s not in everywhere))
    if not others:
        return Structure.of([], list(everywhere))
    bit = {subsystem: number for number, subsystem in enumerate(others)}
    masks = {sum(1 << bit[s] for s in set(path) - everywhere) for path in paths}
    as_given = list(range(len(others)))
    greedy = _order(masks, as_given)
    orders = (greedy, as_given, greedy[::-1])
    diagram = diagrams.in_first_order_that_fits(orders, partial(_diagram, masks, others))
    return Structure.of([diagram], list(everywhere))


def _diagram(paths: set[int], subsystems: Sequence[int], order: Sequence[int]) -> diagrams.Diagram:
    """The bits of the paths, and the order, are places in `subsystems`."""
    comparisons = 0

    def step(question: Hashable, level: int, works: bool) -> Hashable:
        """A question is the set of paths that may yet work, each as the bits of what it lacks."""
        nonlocal comparisons
        assert isinstance(question, frozenset)
        asked = 1 << order[level]
        left = [path for path in question if not path & asked]
        shorter = [path ^ asked for path in question if path & asked] if works else []
        comparisons += len(question) + len(shorter) * len(left)
        if comparisons > _MAX_COMPARISONS:
            raise TooLargeError("its paths are too many to compare; state it by links or nested")
        for short in shorter:
            left = [path for path in left if path & short != short]
        return 0 in shorter or 0 in left or frozenset(shorter + left) or False

    return diagrams.build([subsystems[place] for place in order], frozenset(paths), step)

"""Limits on the checker's work and memory, so that no file can keep it busy for ever."""

from collections.abc import Iterator

import numpy as np

from selmaint_mp.arrays import Floats, Ints, pieces, spread
from selmaint_mp.certificates.checker.arithmetic import Unproved, up
from selmaint_mp.clock import Clock

MAX_NUMBERS = 40_000_000  # held at once
_CHUNK = 2_000_000  # numbers made at once


class Exhausted(Unproved):
    """The argument may be right, but checking it passes a limit."""


class Effort:
    """Counts the combinations examined, up to the number that a certificate states."""

    def __init__(self, stated: int, clock: Clock) -> None:
        self.stated, self.clock, self.work = stated, clock, 0

    def spend(self, work: int) -> None:
        self.clock.check()
        self.work += work
        if self.work > self.stated:
            raise Exhausted("it takes more work than the certificate states")

    def pairs(
        self, left: Floats, right: Floats, limit: float, columns: int
    ) -> Iterator[tuple[Ints, Ints]]:
        """Yield, in pieces, every pair of positions whose values add up to at most the limit."""
        order = np.argsort(right)
        counts = np.searchsorted(right[order], up(limit - left), "right")
        self.spend(int(counts.sum()) + len(left))
        for rows in pieces(counts, _CHUNK // columns):
            self.clock.check()
            old, new = spread(counts[rows])
            yield rows[old], order[new]


def require_room(numbers: int) -> None:
    if numbers > MAX_NUMBERS:
        raise Exhausted("it needs more memory than the checker's limit")


def hold(held: list[Floats], piece: Floats) -> None:
    held.append(piece)
    require_room(sum(array.size for array in held))

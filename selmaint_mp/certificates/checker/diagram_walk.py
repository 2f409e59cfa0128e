"""Going through the plans of a network, subsystem by subsystem along its decision diagram.

A subsystem's patterns are rows of its use of each resource, followed by its loss. Every number is
a lower bound. No structure is hurt by a subsystem that works, so a row stands for any that is
nowhere lower.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, spread
from selmaint_mp.certificates.checker.arithmetic import Unproved, down
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.clock import Clock
from selmaint_mp.reliability.diagrams import Diagram, chances_of
from selmaint_mp.spaces.network_table import NetworkTable

MARGIN = 1e-9
"""The share by which a sum or product over a whole diagram can err, with room to spare."""

_MOST_NUMBERS = 40_000_000  # in one list of patterns
_BATCH = 500_000  # numbers made at once

Hopeful = Callable[[int, Floats, Floats], Bools]
"""Says which partial plans to keep, from their level, use, and chances of the level's nodes."""


def network_of(claim: Claim) -> NetworkTable:
    table = claim.space
    if type(table) is not NetworkTable or table.counts_dead or table.offset:
        raise Unproved("this argument is for subsystems in a network")
    if table.mixture is not None or any(block.losses != 1 for block in table.blocks):
        raise Unproved("this argument is for one mission of a known length")
    return table


class Walk:
    """Lists patterns and plans whose use may be within `caps`, in no more than the stated work."""

    def __init__(self, table: NetworkTable, caps: Floats, most_work: int, clock: Clock) -> None:
        self.table, self.caps = table, caps * (1 + MARGIN)
        self.work, self.most_work, self.clock = 0, most_work, clock

    def count(self, work: int) -> None:
        self.clock.check()
        self.work += work
        if self.work > self.most_work:
            raise Unproved("it takes more work than the certificate states")

    def _pairs(self, left: int, right: int, width: int) -> tuple[Ints, Ints]:
        if left * right * width > _MOST_NUMBERS:
            raise Unproved("it needs more memory than the checker's limit")
        self.count(left * right)
        return spread(np.full(left, right))

    def undominated(self, rows: Floats) -> Floats:
        """Return rows such that every given one is nowhere lower than one of them."""
        rows = rows * np.append(np.isfinite(self.caps), True)
        kept = [rows[:0]]
        rows = rows[np.lexsort(rows.T)]
        while len(rows):
            self.count(len(rows) // 10)  # comparing is that much quicker than combining
            kept.append(rows[:1])
            rows = rows[(rows < rows[0]).any(axis=1)]
        return np.concatenate(kept)

    def patterns(self, group: int) -> Floats:
        """Return the rows of a subsystem that fit and may meet its own floor."""
        block, floor = self.table.blocks[group], self.table.block_caps[group]
        use, state = np.zeros((1, len(self.caps))), block.empty()
        for i, amounts in enumerate(self.table.uses(group)):
            old, new = self._pairs(len(use), len(amounts), use.shape[1] + state.shape[1])
            use = down(use[old] + amounts[new])
            fits = (use <= self.caps).all(axis=1)
            if not fits.any():
                return np.zeros((0, len(self.caps) + 1))
            use, state = use[fits], block.join(state[old[fits]], i, block.options[i][new[fits]])
        loss = block.loss(state)[:, 0] * (1 - MARGIN)
        return self.undominated(np.column_stack((use, loss))[loss <= floor])

    def plans(
        self, diagram: Diagram, patterns: Sequence[Floats], hopeful: Hopeful | None = None
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield the use and the chances of DOWN and UP of whole plans. Patterns go by level."""
        least = np.array([rows[:, :-1].min(axis=0) for rows in patterns])
        ahead = np.vstack((np.cumsum(least[::-1], axis=0)[::-1], 0 * least[0]))
        waiting = [(0, np.zeros((1, len(self.caps))), diagram.start((1,)))]
        while waiting:
            level, use, reach = waiting.pop()
            if level == len(patterns):
                yield use, reach
                continue
            rows, width = patterns[level], diagram.width(level + 1) + len(self.caps)
            size = max(1, _BATCH // (len(rows) * width))
            if len(use) > size:
                waiting.append((level, use[size:], reach[size:]))
                use, reach = use[:size], reach[:size]
            old, new = self._pairs(len(use), len(rows), width)
            use = use[old] + rows[new, :-1]
            fits = (use + ahead[level + 1] <= self.caps).all(axis=1)
            use, old, new = use[fits], old[fits], new[fits]
            success, failure = chances_of(rows[:, -1:])
            if_works = diagram.advance(level, reach, True)[old] * success[new]
            reach = if_works + diagram.advance(level, reach, False)[old] * failure[new]
            if hopeful is not None:
                keep = hopeful(level + 1, use, reach)
                use, reach = use[keep], reach[keep]
            if len(use):
                waiting.append((level + 1, use, reach))

"""A subsystem's patterns, built one component at a time."""

from collections.abc import Sequence

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.rounding import TOLERANCE
from selmaint_mp.spaces.knapsack import Patterns, whole_units
from selmaint_mp.spaces.table import Table

MAX_PATTERNS = 4_000_000  # of all blocks, which take several hundred megabytes
MAX_WIDTH = 200_000  # patterns of one block
_MAX_NUMBERS = 30_000_000  # in the states of one step, for the same reason
_SHRINKAGE = 5  # dominance seldom drops more than four partial patterns in five


class PatternBuilder:
    """Lists the patterns of a table's blocks.

    With `dominance`, a partial pattern is dropped if it breaks a limit on its own, or if another
    uses no more of anything that matters and leaves the block in a state that is no worse. For a
    parallel block that compares one number; for k-out-of-n and multistate blocks, the whole
    distribution so far, since any part of it may count once more components join.
    """

    def __init__(self, table: Table, dominance: bool = True, width: int = MAX_WIDTH) -> None:
        self.table, self.dominance, self.width = table, dominance, width
        self._columns = sorted({q for q in table.active if q < table.resources})
        self._needs_loss = max(table.active) >= table.resources
        self._caps = table.caps[self._columns] * (1 + TOLERANCE)
        self._use = table.use[:, self._columns]
        # In whole units, sums that should be equal are, whatever their order.
        for j in range(len(self._columns)):
            self._use[:, j], self._caps[j] = whole_units(self._use[:, j], self._caps[j])

    def _of_block(self, group: int, clock: Clock) -> Patterns:
        table, block = self.table, self.table.blocks[group]
        first_rows = table.start[table.groups[group] : table.groups[group + 1]]
        use: Floats = np.zeros((1, len(self._columns)))
        state, choices = block.empty(), np.zeros((1, 0), dtype=np.int32)
        for i, (row, options) in enumerate(zip(first_rows.tolist(), block.options, strict=True)):
            clock.check()
            n, m = len(use), len(options)
            if n * m > _SHRINKAGE * self.width or state.size * options.size > _MAX_NUMBERS:
                raise self._too_wide(group)
            old, new = np.divmod(np.arange(n * m), m)
            use = use[old] + self._use[row + new]
            state = block.join(state[old], i, options[new])
            last = i == len(first_rows) - 1
            if last:
                state = table.shown(block.loss(state))
            if self.dominance and (i or last):
                keys = state if last else block.rank(state)
                keep = undominated(np.hstack((use, keys)) if self._needs_loss else use, clock)
                fits = (use[keep] <= self._caps).all(axis=1)
                keep = keep[fits] if fits.any() else keep[:1]
                old, new, use, state = old[keep], new[keep], use[keep], state[keep]
            if len(use) > self.width:
                raise self._too_wide(group)
            choices = np.column_stack((choices[old], new.astype(np.int32)))
        return Patterns(np.hstack((table.use[choices + first_rows].sum(axis=1), state)), choices)

    def _too_wide(self, group: int) -> TooLargeError:
        return TooLargeError(
            f"subsystem {self.table.blocks[group].name!r} has more than {self.width:,} patterns"
            + (" even after dominance" if self.dominance else " without dominance")
        )

    def all(
        self, clock: Clock, groups: Sequence[int] | None = None, at_most: int = MAX_PATTERNS
    ) -> list[Patterns]:
        found, count = [], 0
        for group in range(len(self.table.blocks)) if groups is None else groups:
            found.append(self._of_block(group, clock))
            count += len(found[-1].values)
            if count > at_most:
                raise TooLargeError(f"the subsystems have more than {at_most:,} patterns in all")
        return found

"""A subsystem's patterns, built one component at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.reliability.blocks import Block
from selmaint_mp.rounding import TOLERANCE
from selmaint_mp.spaces.knapsack import Patterns, whole_units
from selmaint_mp.spaces.table import Table

MAX_PATTERNS = 4_000_000  # of all blocks, which take several hundred megabytes
MAX_WIDTH = 200_000  # patterns of one block
_MAX_NUMBERS = 30_000_000  # in the states of one step, for the same reason
_SHRINKAGE = 5  # dominance seldom drops more than four partial patterns in five


class Keys(NamedTuple):
    """What dominance compares in a block's patterns. Less of each is never worse."""

    amounts: Floats  # a line for each option of the block
    caps: Floats  # past which a partial pattern is of no use
    of_loss: Callable[[Floats], Floats] | None  # how its loss counts, unless that does not matter


def block_patterns(
    block: Block, keys: Keys | None, width: int, clock: Clock
) -> tuple[Ints, Floats]:
    """Return the choices and the losses of a block's patterns, or of the undominated ones.

    A partial pattern is dropped if it passes a cap on its own, or if another has no more of any
    key and leaves the block in a state that is no worse. For a parallel block that compares one
    number; for k-out-of-n and multistate blocks, the whole distribution so far, since any part of
    it may count once more components join.
    """
    state, choices, first = block.empty(), np.zeros((1, 0), dtype=np.int32), 0
    sums: Floats = np.zeros((1, len(keys.caps) if keys else 0))
    for i, options in enumerate(block.options):
        clock.check()
        count, is_last = len(choices) * len(options), i == len(block.options) - 1
        if count > _SHRINKAGE * width or state.size * options.size > _MAX_NUMBERS:
            raise _too_wide(block, width, keys)
        old, new = np.divmod(np.arange(count), len(options))
        state = block.join(state[old], i, options[new])
        if is_last:
            state = block.loss(state)
        if keys:
            sums = sums[old] + keys.amounts[first + new]
        if keys and (i or is_last):
            ranks = (
                (keys.of_loss if is_last else block.rank)(state) if keys.of_loss else state[:, :0]
            )
            keep = undominated(np.hstack((sums, ranks)), clock)
            fits = (sums[keep] <= keys.caps).all(axis=1)
            keep = keep[fits] if fits.any() else keep[:1]
            old, new, sums, state = old[keep], new[keep], sums[keep], state[keep]
        if len(old) > width:
            raise _too_wide(block, width, keys)
        choices, first = np.column_stack((choices[old], new.astype(np.int32))), first + len(options)
    return choices, state


def _too_wide(block: Block, width: int, keys: Keys | None) -> TooLargeError:
    return TooLargeError(
        f"subsystem {block.name!r} has more than {width:,} patterns"
        + (" even after dominance" if keys else " without dominance")
    )


class PatternBuilder:
    """Lists the patterns of a table's blocks, with `dominance` in its own limits and objective."""

    def __init__(self, table: Table, dominance: bool = True, width: int = MAX_WIDTH) -> None:
        self.table, self.dominance, self.width = table, dominance, width
        columns = sorted({q for q in table.active if q < table.resources})
        self._of_loss = table.shown if max(table.active) >= table.resources else None
        self._caps = table.caps[columns] * (1 + TOLERANCE)
        self._use = table.use[:, columns]
        # In whole units, sums that should be equal are, whatever their order.
        for j in range(len(columns)):
            self._use[:, j], self._caps[j] = whole_units(self._use[:, j], self._caps[j])

    def _of_block(self, group: int, clock: Clock) -> Patterns:
        table = self.table
        first_rows = table.start[table.groups[group] : table.groups[group + 1]]
        keys = Keys(self._use[first_rows[0] :], self._caps, self._of_loss)
        choices, losses = block_patterns(
            table.blocks[group], keys if self.dominance else None, self.width, clock
        )
        use = table.use[choices + first_rows].sum(axis=1)
        return Patterns(np.hstack((use, table.shown(losses))), choices)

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

"""Swaps of one action of a plan for another that uses less, and what each would change."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, owners, spread
from selmaint_mp.clock import Clock
from selmaint_mp.features.setups.term import FixedCharges
from selmaint_mp.reliability.blocks import SURE, Parallel, complement
from selmaint_mp.spaces.coupled import Coupled
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import DEAD, Space
from selmaint_mp.spaces.table import Table

_ENTRIES_AT_ONCE = 50_000  # of the plans in one batch, which keeps the clock near
_TOTALS_AT_ONCE = 2_000_000  # numbers; with thousands of set-ups all swaps would take gigabytes


@dataclass(frozen=True)
class Swaps:
    """Entry `entries[i]` of the plan becomes `actions[i]`."""

    entries: Ints
    actions: Ints

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, which: Ints | Bools | slice) -> "Swaps":
        return Swaps(self.entries[which], self.actions[which])

    def applied_to(self, vector: Ints) -> Ints:
        """Return the plan after all swaps. Of several for one entry, the first counts."""
        entries, first = np.unique(self.entries, return_index=True)
        changed = vector.copy()
        changed[entries] = self.actions[first]
        return changed

    def groups(self, space: Space) -> Ints:
        return owners(space.groups)[self.entries]


def action_use(space: Space) -> Floats | None:
    """Return a row of uses for each action of each entry, or None if the space does not tell."""
    if isinstance(space, Table):
        return space.use
    if isinstance(space, Coupled):
        due = space.term(FixedCharges)
        called = due.counters @ due.use.any(axis=1) if due else np.zeros(len(space.running_use))
        return np.column_stack((space.running_use, called))
    entry, action = spread(space.sizes)
    taken = (entry // space.periods, action)
    if isinstance(space, Schedule):
        return np.column_stack((space.dynamics.cost[taken], space.time[taken]))
    if isinstance(space, Scenarios):
        wear = space.dynamics
        return np.column_stack(
            (wear.cost[taken], wear.length[taken], space.shutdown_cost * (action > 0))
        )
    return None


def cheaper_swaps(use: Floats, sizes: Ints, vector: Ints) -> Swaps:
    """Return the swaps that use less of something and more of nothing, by entry, cheapest first."""
    entry, action = spread(sizes)
    present = use[(offsets(sizes)[:-1] + vector)[entry]]
    rows = np.flatnonzero((use <= present).all(axis=1) & (use < present).any(axis=1))
    rows = rows[np.lexsort((use[rows].sum(axis=1), entry[rows]))]
    return Swaps(entry[rows], action[rows])


def changes_in_totals(space: Space, vector: Ints, swaps: Swaps, clock: Clock) -> Iterator[Floats]:
    """Yield what each swap alone adds to the totals, in batches that bound the memory.

    The swaps must be in order of entry.
    """
    if type(space) is Table:  # a subclass has totals of its own
        rows, present = space.start[swaps.entries] + swaps.actions, space.start[:-1] + vector
        use = space.use[rows] - space.use[present[swaps.entries]]
        yield np.hstack((use, _changes_in_loss(space, vector, swaps, clock)))
        return
    found: list[Floats] = []
    held = 0
    for group, within in _by_group(space, swaps):
        first, end = space.groups[group : group + 2]
        step = min(max(1, _ENTRIES_AT_ONCE // (end - first)), space.plans_at_once)
        for start in range(within.start, within.stop, step):
            clock.check()
            batch = swaps[start : min(start + step, within.stop)]
            plans = np.tile(vector[first:end], (len(batch) + 1, 1))
            plans[np.arange(len(batch)), batch.entries - first] = batch.actions
            parts = space.part(group, plans)
            found.append(parts[:-1] - parts[-1])
            if (held := held + parts.size) > _TOTALS_AT_ONCE:
                yield np.vstack(found)
                found, held = [], 0
    if found:
        yield np.vstack(found)


def _by_group(space: Space, swaps: Swaps) -> list[tuple[int, slice]]:
    ends = np.searchsorted(swaps.entries, space.groups).tolist()
    return [(g, slice(ends[g], ends[g + 1])) for g in np.flatnonzero(np.diff(ends)).tolist()]


def _changes_in_loss(table: Table, vector: Ints, swaps: Swaps, clock: Clock) -> Floats:
    """Work out all parallel blocks in one array, and each other block in one pass."""
    logs = np.maximum(table.parallel_options, SURE)
    present, rows = logs[table.start[:-1] + vector], table.start[swaps.entries] + swaps.actions
    state = np.add.reduceat(present, table.groups[:-1])[swaps.groups(table)]
    changed = np.minimum(state + (logs[rows] - present[swaps.entries]), 0)
    before, after = -complement(state), -complement(changed)
    for group, within in _by_group(table, swaps):
        block = table.blocks[group]
        if not isinstance(block, Parallel):
            clock.check()
            first, end = table.groups[group : group + 2]
            losses = block.losses_by_option(vector[first:end])
            unchanged = table.start[swaps.entries[within]] + vector[swaps.entries[within]]
            before[within] = losses[unchanged - table.start[first]]
            after[within] = losses[rows[within] - table.start[first]]
    return np.minimum(table.shown(after), DEAD) - np.minimum(table.shown(before), DEAD)

"""The plans of a fleet: those of one break, with one more entry for each system's mission."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.spaces.space import DEAD, overshoot
from selmaint_mp.spaces.table import Table
from selmaint_mp.spaces.use_terms import UseTerm


@dataclass(eq=False, kw_only=True)
class FleetTable(Table):
    """A table whose groups are systems. Its loss is by how much those that fly miss their floors.

    A system's first block holds only its mission, of which option 0 is none. Its subsystems follow,
    each with a loss for every distinct length of a mission.
    """

    systems: Ints  # the first block of each, followed by the number of blocks
    levels: Ints  # by mission: the loss that goes with its length
    mission_caps: Floats  # the most that the loss of a system may be on each mission
    block_caps: Floats  # the same for each subsystem, on whichever mission it flies

    def __post_init__(self) -> None:
        super().__post_init__()
        self.groups = self.groups[self.systems]

    @cached_property
    def by_subsystem(self) -> Table:
        return Table(self.sizes, self.use, self.blocks, self.labels, self.caps, self.objective)

    @cached_property
    def is_component(self) -> Bools:
        """Whether each entry of a plan is a component's, and not a system's."""
        return ~np.isin(np.arange(len(self.sizes)), self.groups)

    @cached_property
    def assignments(self) -> Ints:
        """The option by which each system flies each mission."""
        return self.start[self.groups[:-1], None] + 1 + np.arange(len(self.levels))

    def on_missions(self, losses: Floats, blocks: Ints | int) -> Floats:
        """Return blocks' losses by mission. One that is below its own floor counts as down."""
        is_down = losses > np.asarray(self.block_caps[blocks])[..., None]
        return np.where(is_down, DEAD, np.minimum(losses, DEAD))[..., self.levels]

    def system_losses(self, vectors: Ints) -> Floats:
        """Return the loss by plan, system and mission, whether or not the system flies it."""
        losses = self.on_missions(self.by_subsystem.losses(vectors), np.arange(len(self.blocks)))
        return np.add.reduceat(losses, self.systems[:-1], axis=1)

    def flies(self, vectors: Ints) -> Bools:
        """Return by plan, system and mission whether the system flies the mission."""
        return vectors[:, self.groups[:-1], None] == 1 + np.arange(len(self.levels))

    def _shortfalls(self, losses: Floats, flies: Bools) -> Floats:
        unit = np.where(self.mission_caps > 0, self.mission_caps, 1.0)
        shares = np.maximum(losses - self.mission_caps, 0) / unit
        return np.minimum(shares, DEAD, where=flies, out=np.zeros_like(shares)).sum(axis=-1)

    def losses(self, vectors: Ints) -> Floats:
        return self._shortfalls(self.system_losses(vectors), self.flies(vectors))[..., None]

    def under_floor(self, vector: Ints) -> list[int]:
        return np.flatnonzero(self.losses(vector[None])).tolist()

    def part(self, group: int, vectors: Ints) -> Floats:
        first, end = self.groups[group : group + 2]
        entries, losses = self.by_subsystem.groups - first, np.zeros((1, len(self.levels)))
        for g in range(self.systems[group] + 1, self.systems[group + 1]):
            by_length = self.blocks[g].evaluate(vectors[:, entries[g] : entries[g + 1]])
            losses = losses + self.on_missions(by_length, g)
        flies = vectors[:, :1] == 1 + np.arange(len(self.levels))
        use = self.use[vectors + self.start[first:end]].sum(axis=1)
        return np.column_stack((use, self._shortfalls(losses, flies)))

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        scores, excess = super().judge(totals)
        return scores, np.concatenate((excess, totals[..., -1:]), axis=-1)


@dataclass(eq=False)
class Places(UseTerm):
    """A counter is the number of systems that fly a mission. Each place left empty is penalised."""

    places: Floats
    penalties: Floats

    def penalty(self, counts: Floats) -> Floats:
        return np.maximum(self.places - counts, 0) @ self.penalties

    def excess(self, counts: Floats, use: Floats) -> Floats:
        return overshoot(counts, self.places)

    def minimising(self, quantity: int) -> Self:
        return replace(self, penalties=0 * self.penalties)

"""An option table whose blocks are not all in series, or have floors of their own."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.reliability.structure import Structure
from selmaint_mp.spaces.space import DEAD, exact_sum, overshoot
from selmaint_mp.spaces.table import Table


def _table_fields(table: Table) -> dict[str, Any]:
    return {entry.name: getattr(table, entry.name) for entry in fields(Table) if entry.init}


def _flat(losses: Floats) -> Floats:
    """Return a row for each plan, of which there may be none."""
    return losses.reshape(len(losses), losses.shape[1] * losses.shape[2])


@dataclass(eq=False, kw_only=True)
class NetworkTable(Table):
    """The system's loss follows from the blocks' losses through `structure`, and each block's loss
    is at most its entry of `block_caps`.

    The loss is no sum over blocks, so a block in a network keeps a total of its own. The totals are
    the uses, the loss of the blocks in series, the loss of each other block, and by how much blocks
    pass their caps. Each loss has a column for every level of `mixture`.
    """

    structure: Structure
    block_caps: Floats

    @staticmethod
    def of(table: Table, structure: Structure, block_caps: Floats) -> NetworkTable:
        return NetworkTable(**_table_fields(table), structure=structure, block_caps=block_caps)

    def for_listing(self) -> Table:
        """Return a table of the same blocks whose dominance heeds losses, whatever is minimised."""
        return replace(self._true, caps=np.append(self.caps[:-1], np.finfo(float).max / 2))

    def floors(self) -> list[tuple[int, float]]:
        return [(g, cap) for g, cap in enumerate(self.block_caps.tolist()) if cap < np.inf]

    def series_and_networks(self, heeds_loss: bool = True) -> Structure:
        return self.structure if heeds_loss else super().series_and_networks()

    def counting_dead(self) -> NetworkTable:
        # The blocks stay as they are, since their floors go by their true losses.
        everything = Structure(np.arange(len(self.blocks)), [])
        table = self if np.isfinite(self.block_caps).any() else self.at_level(0)
        return replace(table, structure=everything, counts_dead=True)

    @cached_property
    def _true(self) -> Table:
        """The same blocks in series, with their true losses and no floors. It bounds nothing."""
        return replace(Table(**_table_fields(self)), counts_dead=False)

    @cached_property
    def _slots(self) -> Ints:
        """Which loss among the totals each block adds to."""
        slots = np.zeros(len(self.blocks), dtype=np.int64)
        slots[self.structure.networked] = 1 + np.arange(len(self.structure.networked))
        return slots

    def losses(self, vectors: Ints) -> Floats:
        return self.shown(self._true.losses(vectors))

    def mean_losses(self, losses: Floats) -> Floats:
        """Return the loss of the mean reliability over the levels, which the last axis holds."""
        no_use = np.zeros((*losses.shape[:-1], self.resources))
        return self.mixed(np.concatenate((no_use, losses), axis=-1))[..., -1]

    def level_losses(self, vector: Ints) -> Floats:
        losses = self.losses(vector[None])[0]
        parts = (losses[self.structure.series], self.structure.network_losses(losses.T).T)
        return exact_sum(np.concatenate(parts))

    def under_floor(self, vector: Ints) -> list[int]:
        """Return the blocks that a plan leaves below their own floors."""
        losses = self.mean_losses(self._true.losses(vector[None])[0])
        return np.flatnonzero(losses > self.block_caps).tolist()

    def _shortfall(self, losses: Floats, caps: Floats) -> Floats:
        return np.maximum(np.minimum(self.mean_losses(losses), DEAD) - caps, 0)

    def part(self, group: int, vectors: Ints) -> Floats:
        use = self.use[vectors + self.start[self.groups[group] : self.groups[group + 1]]]
        true = self.blocks[group].evaluate(vectors)
        losses = np.zeros((len(vectors), 1 + len(self.structure.networked), true.shape[1]))
        losses[:, self._slots[group]] = np.minimum(self.shown(true), DEAD)
        shortfall = self._shortfall(true, self.block_caps[group])
        return np.column_stack((use.sum(axis=1), _flat(losses), shortfall))

    def totals(self, vectors: Ints) -> Floats:
        true = self._true.losses(vectors)
        losses = np.minimum(self.shown(true), DEAD)
        return np.column_stack(
            (
                self.use[vectors + self.start[:-1]].sum(axis=1),
                losses[:, self.structure.series].sum(axis=1),
                _flat(losses[:, self.structure.networked]),
                self._shortfall(true, self.block_caps).sum(axis=1),
            )
        )

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        use, losses, shortfall = np.split(totals, [self.resources, -1], axis=-1)
        slots = 1 + len(self.structure.networked)
        shape = (*totals.shape[:-1], slots, losses.shape[-1] // slots)
        # Totals that moves have added to and taken from can end a hair below 0.
        by_slot = np.maximum(losses, 0).reshape(shape).swapaxes(-1, -2)
        networks = np.minimum(self._by_slot.network_losses(by_slot), DEAD)
        quantities = self.mixed(np.concatenate((use, by_slot[..., 0] + networks.sum(axis=-1)), -1))
        excess = np.concatenate((overshoot(quantities, self.caps), shortfall), axis=-1)
        return quantities[..., self.objective] + self.offset, excess

    @cached_property
    def _by_slot(self) -> Structure:
        networks = [
            replace(network, order=self._slots[network.order])
            for network in self.structure.networks
        ]
        return Structure(np.zeros(1, dtype=np.int64), networks)

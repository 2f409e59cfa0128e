"""The option table: each component picks one row, and blocks turn the picks into losses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.reliability.blocks import Block, Parallel, mean_loss
from selmaint_mp.reliability.structure import Structure
from selmaint_mp.spaces.space import DEAD, Space, exact_sum, overshoot

_TERMS_AT_ONCE = 30_000_000  # products of probabilities, which take a few tenths of a second


@dataclass(eq=False)
class Table(Space):
    """A multiple-choice knapsack over subsystems in series.

    A plan's quantities are the column sums of its rows of `use`, followed by the blocks' summed
    losses. Quantity number `objective`, plus `offset`, is minimised and each is at most its cap.
    With `mixture`, the probabilities of several levels of mission length or demand, the losses at
    those levels combine into one quantity that is no longer a sum over blocks. The first level is
    the mildest: no block has a smaller loss at any other.
    """

    sizes: Ints
    use: Floats
    blocks: Sequence[Block]
    labels: Sequence[str]
    caps: Floats
    objective: int
    offset: float = 0.0
    mixture: Floats | None = None
    counts_dead: bool = False  # a block's loss is then 1 if it cannot work and 0 otherwise
    groups: Ints = field(init=False)
    start: Ints = field(init=False)  # each component's first row

    def __post_init__(self) -> None:
        self.start = offsets(self.sizes)
        self.groups = offsets([len(block.options) for block in self.blocks])

    @property
    def resources(self) -> int:
        return self.use.shape[1]

    @property
    def active(self) -> list[int]:
        """The quantities that matter: the objective, then those with a cap."""
        return [self.objective, *np.flatnonzero(np.isfinite(self.caps)).tolist()]

    def in_full(self, weights: Floats) -> Floats:
        """Return weights for all quantities from those for the active ones, which may repeat."""
        full = np.zeros(len(self.caps))
        np.add.at(full, self.active, weights)
        return full

    @property
    def maximises_reliability(self) -> bool:
        return self.objective >= self.resources and not self.counts_dead

    def uses(self, group: int) -> list[Floats]:
        """Return the rows of `use` for each component of a block."""
        start = self.start[self.groups[group] : self.groups[group + 1] + 1].tolist()
        return [self.use[start[i] : start[i + 1]] for i in range(len(start) - 1)]

    def floors(self) -> list[tuple[int, float]]:
        """Return each block that has a floor of its own, with the most that its loss may be."""
        return []

    def under_floor(self, vector: Ints) -> list[int]:
        """Return the groups that a plan leaves below floors of their own."""
        return []

    @property
    def by_subsystem(self) -> Table:
        """The table of the same options in which each group is one block."""
        return self

    def series_and_networks(self, heeds_loss: bool = True) -> Structure:
        """Return which blocks must work. Unless the loss is heeded, all may be in series."""
        return Structure(np.arange(len(self.blocks)), [])

    def shown(self, loss: Floats) -> Floats:
        """Return a block's loss as this table counts it."""
        return np.isinf(loss).astype(float) if self.counts_dead else loss

    def minimising(self, quantity: int) -> Table:
        """Return the table that minimises a quantity in place of limiting it."""
        caps = self.caps.copy()
        caps[quantity] = np.inf
        return replace(self, caps=caps, objective=quantity, offset=0.0)

    def counting_dead(self) -> Table:
        """Return the table that minimises how many blocks cannot work."""
        blocks = [block.alive_or_dead() for block in self.at_level(0).blocks]
        return replace(self, blocks=blocks, mixture=None, counts_dead=True)

    def at_level(self, level: int) -> Self:
        """Return the table in which one level of the mixture is certain."""
        if self.mixture is None:
            return self
        return replace(self, blocks=[block.at_level(level) for block in self.blocks], mixture=None)

    @property
    def averaged_blocks(self) -> Sequence[Block]:
        """The blocks with each option's mean outcome over the levels, which serve only to show."""
        mixture = self.mixture
        return (
            self.blocks if mixture is None else [block.averaged(mixture) for block in self.blocks]
        )

    @cached_property
    def _others(self) -> list[int]:
        return [g for g, block in enumerate(self.blocks) if not isinstance(block, Parallel)]

    @cached_property
    def plans_at_once(self) -> int:
        terms = sum(self.blocks[g].terms for g in self._others)
        return max(1, _TERMS_AT_ONCE // max(terms, 1))

    @cached_property
    def parallel_options(self) -> Floats:
        """All options of parallel blocks in one array, with zeros for those of other blocks."""
        width = self.blocks[0].losses
        rows = [
            options if isinstance(block, Parallel) else np.zeros((len(options), width))
            for block in self.blocks
            for options in block.options
        ]
        return np.concatenate(rows)

    def losses(self, vectors: Ints) -> Floats:
        """Return the losses by plan, block and mission or demand level."""
        options = self.parallel_options[vectors + self.start[:-1]]
        states = np.add.reduceat(options, self.groups[:-1], axis=1)
        losses = Parallel("", []).loss(states)
        for g in self._others:
            losses[:, g] = self.blocks[g].evaluate(vectors[:, self.groups[g] : self.groups[g + 1]])
        return self.shown(losses)

    def mixed(self, totals: Floats) -> Floats:
        """Return the quantities, given the sums of use and of the losses at each demand level."""
        if self.mixture is None:
            return totals
        loss = mean_loss(totals[..., self.resources :], self.mixture)
        return np.concatenate((totals[..., : self.resources], loss[..., None]), axis=-1)

    def subsystem_losses(self, vectors: Ints) -> Floats:
        """Return the loss of each subsystem's mean reliability. Its blocks share its name."""
        names = [block.name for block in self.blocks]
        firsts = [g for g, name in enumerate(names) if not g or name != names[g - 1]]
        losses = np.add.reduceat(self.losses(vectors), firsts, axis=1)
        return losses[..., 0] if self.mixture is None else mean_loss(losses, self.mixture)

    def level_losses(self, vector: Ints) -> Floats:
        """Return the system's loss at each level."""
        return exact_sum(self.losses(vector[None])[0])

    def quantities(self, vector: Ints) -> Floats:
        use = exact_sum(self.use[vector + self.start[:-1]])
        return self.mixed(np.concatenate((use, self.level_losses(vector))))

    def assess(self, vector: Ints) -> tuple[float, bool]:
        quantities = self.quantities(vector)
        feasible = all(quantities <= self.caps) and not self.under_floor(vector)
        return float(quantities[self.objective] + self.offset), feasible

    def part(self, group: int, vectors: Ints) -> Floats:
        use = self.use[vectors + self.start[self.groups[group] : self.groups[group + 1]]]
        loss = self.shown(self.blocks[group].evaluate(vectors))
        return np.hstack((use.sum(axis=1), np.minimum(loss, DEAD)))

    def totals(self, vectors: Ints) -> Floats:
        loss = np.minimum(self.losses(vectors), DEAD).sum(axis=1)
        rows = vectors + self.start[:-1]
        # One column at a time, because NumPy sums accurately only along a contiguous axis.
        return np.column_stack([*(column[rows].sum(axis=1) for column in self.use.T), loss])

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        quantities = self.mixed(totals)
        return quantities[..., self.objective] + self.offset, overshoot(quantities, self.caps)

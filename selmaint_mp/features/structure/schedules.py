"""Problems with several breaks whose subsystems may form a network."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.features.structure.fields import StructureField, idle_remarks
from selmaint_mp.problems.base import Problem
from selmaint_mp.reliability.structure import Structure
from selmaint_mp.spaces.schedule import Schedule

# A search holds a loss for each of these and each period, for each of its moves.
MAX_NETWORKED = 24
MAX_NODES = 1_000


class Structured(Problem):
    """The system's reliability in each period follows from its field `structure`."""

    @property
    @abstractmethod
    def joined(self) -> tuple[StructureField | None, Sequence[str]]:
        """The field, and the names of the subsystems that it joins."""

    @cached_property
    def network(self) -> Structure | None:
        """The structure, or None where all subsystems are in series. May raise a ValueError."""
        field, names = self.joined
        found = field and field.of_subsystems(names)
        if not found or not found.networks:
            return None
        if len(found.networked) > MAX_NETWORKED or found.nodes > MAX_NODES:
            raise ValueError(
                f"structure: has {len(found.networked):,} subsystems that are not in series with "
                f"the rest, and a decision diagram of {found.nodes:,} nodes; over several breaks "
                f"the limits are {MAX_NETWORKED} and {MAX_NODES:,}"
            )
        return found

    @property
    def space_type(self) -> type[Schedule]:
        return Schedule

    @property
    def system(self) -> Structure:
        """The structure, also where that is a series."""
        return self.network or Structure(np.arange(len(self.joined[1])), [])

    def system_loss(self, losses: Floats) -> Floats:
        """Return the system's loss from the subsystems' losses along the last axis."""
        return self.network.loss(losses) if self.network else losses.sum(axis=-1)

    def remarks(self) -> list[str]:
        idle = idle_remarks(self.network, self.joined[1]) if self.network else []
        return super().remarks() + idle

"""Uses and limits that are no sum over components, though they follow from sums."""

from __future__ import annotations

from abc import ABC
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.spaces.space import overshoot

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(eq=False)
class UseTerm(ABC):
    """Each choice adds to some counters, and a plan's `counts` are their sums.

    Counters are never negative. The last axis of `counts` and of `use` holds the counters and the
    resources, and any axes before it hold plans.
    """

    counters: csr_array  # a row for each choice

    def further_use(self, counts: Floats) -> Floats | float:
        """Return what is used of each resource, besides what the actions themselves use."""
        return 0.0

    def excess(self, counts: Floats, use: Floats) -> Floats:
        """Return the overshoot of each limit of its own. `use` includes that of every term."""
        return counts[..., :0]


@dataclass(eq=False)
class Charges(UseTerm):
    """Uses that are due once if any of some choices is made: set-ups, and the hire of crews.

    A counter is the number of components that call for its charge.
    """

    names: Sequence[tuple[str, str]]  # the kind of each charge, and its name
    use: Floats  # a row for each charge

    def due(self, counts: Floats) -> Floats:
        return (counts > 0.5).astype(float)

    def further_use(self, counts: Floats) -> Floats:
        return self.due(counts) @ self.use


@dataclass(eq=False)
class Workloads(UseTerm):
    """The time that each crew works, which is limited and is paid for by the unit.

    A last counter holds the number of actions that need a crew and have none, which must be 0.
    """

    names: Sequence[str]
    caps: Floats
    rates: Floats  # a row for each crew
    identical: Sequence[Sequence[int]]  # the groups of crews that differ in name alone

    def further_use(self, counts: Floats) -> Floats:
        return counts[..., :-1] @ self.rates

    def excess(self, counts: Floats, use: Floats) -> Floats:
        return overshoot(counts, np.append(self.caps, 0.0))

"""Uses and limits that are no sum over components, though they follow from sums."""

from __future__ import annotations

from abc import ABC
from dataclasses import dataclass
from typing import TYPE_CHECKING

from selmaint_mp.arrays import Floats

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

    def reserve(self, counts: Floats) -> Floats | float:
        """Return what must be left of each resource's limit, though it does not count as used."""
        return 0.0

    def penalty(self, counts: Floats) -> Floats | float:
        """Return what is added to the score, though it uses no resource."""
        return 0.0

    def minimising(self, quantity: int) -> UseTerm:
        """Return the term under which the score is the least limit that a quantity needs."""
        return self

    def excess(self, counts: Floats, use: Floats) -> Floats:
        """Return the overshoot of each limit of its own. `use` includes that of every term."""
        return counts[..., :0]

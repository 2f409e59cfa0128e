"""Uses and limits that are no sum over components, though they follow from sums."""

from __future__ import annotations

from abc import ABC
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Floats, Ints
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

    def reserve(self, counts: Floats) -> Floats | float:
        """Return what must be left of each resource's limit, though it does not count as used."""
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


@dataclass(eq=False)
class Reserves(UseTerm):
    """Uses and limits that are normal, so that a limit must leave room for some deviations.

    A counter is the variance of a resource's use. Below a confidence of one half the reserve is
    negative, and the mean use may pass the limit.
    """

    variances: Floats  # by option of the table and counter
    width: int  # how many resources the table has
    resources: Ints  # of the counters
    quantiles: Floats
    limit_variances: Floats
    used: int | None = None  # a resource whose reserve counts as used, to find the limit it needs

    def _amounts(self, counts: Floats, as_use: bool) -> Floats:
        # Totals that moves have added to and taken from can end a hair below 0.
        own = self.quantiles * np.sqrt(np.maximum(counts, 0) + self.limit_variances)
        amounts = np.zeros((*counts.shape[:-1], self.width))
        amounts[..., self.resources] = own * ((self.resources == self.used) == as_use)
        return amounts

    def further_use(self, counts: Floats) -> Floats:
        return self._amounts(counts, as_use=True)

    def reserve(self, counts: Floats) -> Floats:
        return self._amounts(counts, as_use=False)

    def caps_on_means(self, caps: Floats) -> Floats:
        """Return a table's caps, without those that a feasible plan's mean use may pass."""
        lifted = caps.copy()
        lifted[self.resources[self.quantiles < 0]] = np.inf
        return lifted

"""How a chance constraint limits a plan."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.spaces.use_terms import UseTerm


@dataclass(eq=False)
class ChanceConstraints(UseTerm):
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
        reserves = self.quantiles * np.sqrt(np.maximum(counts, 0) + self.limit_variances)
        amounts = np.zeros((*counts.shape[:-1], self.width))
        amounts[..., self.resources] = reserves * ((self.resources == self.used) == as_use)
        return amounts

    def further_use(self, counts: Floats) -> Floats:
        return self._amounts(counts, as_use=True)

    def reserve(self, counts: Floats) -> Floats:
        return self._amounts(counts, as_use=False)

    def minimising(self, quantity: int) -> UseTerm:
        return replace(self, used=quantity)

    def caps_on_means(self, caps: Floats) -> Floats:
        """Return a table's caps, without those that a feasible plan's mean use may pass."""
        lifted = caps.copy()
        lifted[self.resources[self.quantiles < 0]] = np.inf
        return lifted

"""The core of a knapsack: the patterns whose reduced cost leaves room for a better plan."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.listing import Listing
from selmaint_mp.exact.decomposition.master import ROUNDING, price
from selmaint_mp.spaces.knapsack import Knapsack


@dataclass(frozen=True)
class Core:
    """A priced knapsack. Any plan that is not in it scores at least `outside`."""

    knapsack: Knapsack
    weights: Floats  # 1 for the objective, then the price of each limit
    base: Ints  # a row of each block, together close to the linear relaxation
    bounds: Floats  # for each row, on the plans that hold it
    outside: float

    @property
    def bound(self) -> float:
        """The Lagrangian bound on all plans."""
        return min(float(self.bounds.min()), self.outside)

    def cheapest_alternatives(self, costs: Floats) -> Floats:
        """Return each block's least cost among the rows besides its base, or infinity."""
        others = costs.copy()
        others[self.base] = np.inf
        return least(others, self.knapsack.start)

    def below(self, threshold: float) -> Core:
        """Return the core of the rows that a plan scoring below `threshold` can hold."""
        keep = self.bounds < threshold
        keep[self.base] = True
        knapsack = self.knapsack.only(keep)
        assert knapsack is not None
        outside = min(self.outside, float(self.bounds[~keep].min(initial=math.inf)))
        base = np.cumsum(keep)[self.base] - 1
        return Core(knapsack, self.weights, base, self.bounds[keep], outside)

    def cheapest(self, alternatives: int) -> Core:
        """Return the core of the base and about this many other rows."""
        rows = len(self.base) + alternatives
        if rows >= len(self.bounds):
            return self
        return self.below(float(np.partition(self.bounds, rows)[rows]))


def priced(listing: Listing, primal_bound: float, clock: Clock) -> Core | None:
    """Return the listing with its prices, or None if no plan in it scores up to `primal_bound`."""
    knapsack = listing.knapsack and listing.knapsack.trimmed(primal_bound)
    if knapsack is None:
        return None
    prices, base = price(knapsack, clock)
    if prices.bound == math.inf:
        return None
    weighted = knapsack.values @ prices.weights
    reduced = weighted - least(weighted, knapsack.start)[owners(knapsack.start)]
    bounds = prices.bound + reduced * (1 - ROUNDING)
    return Core(knapsack, prices.weights, base, bounds, min(listing.outside, primal_bound))

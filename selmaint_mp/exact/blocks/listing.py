"""The first step of the route: the patterns that are on offer, and a bound on all others."""

import math
from dataclasses import dataclass
from typing import Protocol

from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.patterns import PatternBuilder
from selmaint_mp.spaces.knapsack import Knapsack
from selmaint_mp.spaces.table import Table


@dataclass(frozen=True)
class Listing:
    """Some patterns of each block. A plan that holds any other scores at least `outside`."""

    knapsack: Knapsack | None  # None if a block has no pattern
    outside: float = math.inf


class Enumerator(Protocol):
    """Gives ever wider listings."""

    bound: float  # on all plans, as known before anything is listed

    def listing(self, step: int, primal_bound: float) -> Listing | None:
        """Return listing number `step`, if any. It may forget plans above the primal bound."""


@dataclass
class Listed:
    """Gives one listing, and no wider one."""

    only: Listing
    bound: float = 0.0

    def listing(self, step: int, primal_bound: float) -> Listing | None:
        return None if step else self.only


@dataclass
class DominanceEnumerator:
    """Lists all undominated patterns at once, if no block has more than `width` of them."""

    table: Table
    width: int
    clock: Clock
    bound: float = 0.0

    def listing(self, step: int, primal_bound: float) -> Listing:
        patterns = PatternBuilder(self.table, width=self.width).all(self.clock)
        return Listing(Knapsack.of(self.table, patterns))

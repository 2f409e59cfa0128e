"""How the crews' work limits a plan, and adds to its use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.spaces.space import overshoot
from selmaint_mp.spaces.use_terms import UseTerm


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

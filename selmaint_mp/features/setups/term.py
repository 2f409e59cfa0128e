"""How fixed charges add to a plan's use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from selmaint_mp.arrays import Floats
from selmaint_mp.spaces.use_terms import UseTerm


@dataclass(eq=False)
class FixedCharges(UseTerm):
    """Uses that are due once if any of some choices is made: set-ups, and the hire of crews.

    A counter is the number of components that call for its charge.
    """

    names: Sequence[tuple[str, str]]  # the kind of each charge, and its name
    use: Floats  # a row for each charge

    def due(self, counts: Floats) -> Floats:
        return (counts > 0.5).astype(float)

    def further_use(self, counts: Floats) -> Floats:
        return self.due(counts) @ self.use

"""What an argument is: the fields in a file, and the check that they establish a claim."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Self

from pydantic import Field

from selmaint_mp.certificates.checker.constraints import Side
from selmaint_mp.clock import Clock
from selmaint_mp.problems.fields import Data, Number
from selmaint_mp.spaces.space import Space

LARGEST = 1e200  # multiplier, so that sums of their products stay finite
MAX_WORK = 2_000_000_000  # some minutes, so that no file keeps the checker busy for ever

Multiplier = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]
Numbers = tuple[Multiplier, ...]
Work = Annotated[int, Field(strict=True, ge=0, le=MAX_WORK)]
Range = tuple[float, float]


@dataclass(frozen=True)
class Claim:
    """No feasible plan of `space` that is within the `ranges` and `sides` scores `target` or less.

    A range belongs to a decision, which is a name for a number that each plan has, such as 1 or 0
    for whether a crew works. All arguments about a space must mean the same number by a name. An
    argument may disregard any range or side, since it then proves more than it is asked.
    """

    space: Space
    target: float
    ranges: Mapping[str, Range] = field(default_factory=dict)
    sides: tuple[Side, ...] = ()  # of the constraints that a user added

    def range_of(self, decision: str, low: float = -math.inf, high: float = math.inf) -> Range:
        """Return the range, ends included, of a decision that is known to lie in [low, high]."""
        own_low, own_high = self.ranges.get(decision, (low, high))
        return max(low, own_low), min(high, own_high)

    def fixed(self, decision: str) -> bool | None:
        """Return the value of a decision that is 1 or 0, or None while it may be either."""
        low, high = self.range_of(decision)
        return True if low > 0 else False if high < 1 else None

    def split(self, decision: str, at: float) -> tuple[Claim, Claim]:
        """Return the claims for the plans where a decision is at most, and at least, a value."""
        halves = self.range_of(decision, high=at), self.range_of(decision, low=at)
        below, above = (replace(self, ranges={**self.ranges, decision: own}) for own in halves)
        return below, above


class Argument(Data):
    """A subclass has a field `kind` that names it, and a place in `arguments.Leaf`."""

    @abstractmethod
    def check(self, claim: Claim, clock: Clock) -> int:
        """Raise `Unproved` unless the claim follows, and return the work that it took.

        This must refuse any space that it was not written for, even a subclass of its own.
        """

    def needing(self, work: int) -> Self:
        """Return the argument as it is stored. If it has a field `work`, that is set."""
        if "work" not in type(self).model_fields:
            return self
        with_room = int(1.1 * work) + 1000  # other machines' last digits may keep a few more rows
        return self.model_copy(update={"work": min(with_room, MAX_WORK)})

"""What an argument is: the fields in a file, and the check that they establish a claim."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

from pydantic import Field

from selmaint_mp.certificates.checker.constraints import Side
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.clock import Clock
from selmaint_mp.problems.fields import Data, Number
from selmaint_mp.spaces.space import Space

LARGEST = 1e200  # multiplier, so that sums of their products stay finite
MAX_WORK = 2_000_000_000  # some minutes, so that no file keeps the checker busy for ever

Multiplier = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]
Numbers = tuple[Multiplier, ...]
Work = Annotated[int, Field(strict=True, ge=0, le=MAX_WORK)]


@dataclass(frozen=True)
class Claim:
    """No feasible plan of `space` that is within the `sides` scores `target` or less.

    An argument may disregard any side, since it then proves more than it is asked. Where the
    `statement` has a whole model, the claim is about that instead.
    """

    space: Space
    target: float
    sides: tuple[Side, ...] = ()  # of the constraints that a user added
    statement: Statement | None = None
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # in format 2

    @staticmethod
    def about(statement: Statement, target: float) -> Claim:
        return Claim(statement.problem.space, target, statement.sides, statement)


class Argument(Data):
    """A subclass has a field `kind` that names it, and a place in `arguments.AnyArgument`."""

    reads_rules: ClassVar[bool] = False  # whether it takes the limits from the claim's statement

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

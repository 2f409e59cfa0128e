"""The components and subsystems of a `multistate` instance."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from selmaint_mp.problems.fields import (
    Amount,
    Data,
    FrozenDict,
    Name,
    Use,
    combined,
    require_distinct,
    require_uses,
)

State = Annotated[int, Field(strict=True, ge=0)]


class Lift(Data):
    """The tabulated use of lifting a component to a state."""

    state: State
    use: Use = Field(default_factory=FrozenDict)
    deviation: Use | None = Field(None, description="The standard deviations of its uses")


class Component(Data):
    name: Name
    capacities: tuple[Amount, ...] = Field(min_length=2, max_length=50, description="From state 0")
    rates: tuple[tuple[Amount, ...], ...] = Field(
        description="For each state from 1, the rates to the states 0, 1, ... below it"
    )
    state: State = Field(description="At the break")
    fixed: Use = Field(default_factory=FrozenDict, description="Added to the use of every action")
    replacement: Use | None = Field(None, description="Lesser lifts use a share of this")
    deviation: Use | None = Field(None, description="Of replacement; lesser lifts have a share")
    actions: tuple[Lift, ...] | None = Field(None, description="In place of replacement")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if list(self.capacities) != sorted(self.capacities) or not self.capacities[-1]:
            raise ValueError("capacities: must not fall from one state to the next, nor all be 0")
        if [len(row) for row in self.rates] != list(range(1, self.best + 1)):
            raise ValueError(f"rates: needs {self.best} lists, of 1, 2, ... rates in that order")
        if self.state > self.best:
            raise ValueError(f"state: {self.state} is above the best state, {self.best}")
        if (self.replacement is None) == (self.actions is None):
            raise ValueError("give either replacement or actions")
        require_distinct((f"state_{lift.state}" for lift in self.actions or ()), "action")
        if any(not self.state < lift.state <= self.best for lift in self.actions or ()):
            raise ValueError(f"actions: a state must be above {self.state} and at most {self.best}")
        require_uses("deviation", self.deviation or {}, self.replacement or ())
        for lift in self.actions or ():
            field = f"deviation of state_{lift.state}"
            require_uses(field, lift.deviation or {}, {*lift.use, *self.fixed})
        return self

    @property
    def best(self) -> int:
        return len(self.capacities) - 1

    def _shares_of(self, whole: Mapping[str, float]) -> dict[int, Mapping[str, float]]:
        """Return what the lift to each state has of something that a replacement has in whole."""
        found: dict[int, Mapping[str, float]] = {}
        for state in range(self.state + 1, self.best + 1):
            gain = (self.capacities[state] - self.capacities[self.state]) / self.capacities[-1]
            share = 1.0 if state == self.best else gain
            found[state] = {name: share * amount for name, amount in whole.items()}
        return found

    def deviations(self) -> Mapping[int, Mapping[str, float] | None]:
        """Return the standard deviations of the uses of the lifts to some states."""
        if self.deviation:
            return self._shares_of(self.deviation)
        return {lift.state: lift.deviation for lift in self.actions or ()}

    def lifts(self, imperfect: bool) -> dict[int, Mapping[str, float]]:
        """Return the states that maintenance can reach, with the use of each (section 5.5.1)."""
        uses: dict[int, Mapping[str, float]] = {a.state: a.use for a in self.actions or ()}
        if self.replacement is not None:
            uses = self._shares_of(self.replacement)
        return {self.state: {}} | {
            state: combined(uses[state], self.fixed)
            for state in sorted(uses)
            if imperfect or state == self.best
        }


class Subsystem(Data):
    name: Name
    components: tuple[Component, ...] = Field(min_length=1, max_length=1000)

"""The components of a `dynamic` instance: Markov chains, or lives as in `mission`."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from selmaint_mp.problems.fields import (
    Count,
    Data,
    FrozenDict,
    Name,
    Probability,
    Use,
    require_distinct,
)
from selmaint_mp.problems.mission import components as single_break
from selmaint_mp.untyped import Json

MAX_CHAIN_STATES = 1_000
MAX_ACTIONS = 100
_ROW_SUM = 1e-9  # how far from 1 a row may add up, which allows for thirds written in decimals

State = Annotated[int, Field(strict=True, ge=0)]


class Lift(Data):
    """An action on a chain, which is on offer in the states below `to`."""

    name: Name
    to: Count = Field(description="The state that it reaches")
    success: Probability = Field(1.0, description="Its chance to do so, or else it changes nothing")
    use: Use = Field(default_factory=FrozenDict)


class ChainComponent(Data):
    """A Markov chain. State 0 is failed, and all others work."""

    name: Name
    state: State = Field(description="At the first break")
    transitions: tuple[tuple[Probability, ...], ...] = Field(
        min_length=2,
        max_length=MAX_CHAIN_STATES,
        description="Row i has the chance of each state after a mission that starts in state i",
    )
    fixed: Use = Field(default_factory=FrozenDict, description="Added to the use of every action")
    actions: tuple[Lift, ...] = Field((), max_length=MAX_ACTIONS)

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.transitions)
        for i, row in enumerate(self.transitions):
            if len(row) != count:
                raise ValueError(f"transitions[{i}]: has {len(row)} entries, for {count} states")
            if abs(math.fsum(row) - 1) > _ROW_SUM:
                raise ValueError(f"transitions[{i}]: sums to {math.fsum(row):.12g}, and not to 1")
        lifts = {f"actions[{a}].to": action.to for a, action in enumerate(self.actions)}
        for field, state in {"state": self.state, **lifts}.items():
            if state >= count:
                raise ValueError(f"{field}: {state} is unknown; the states are 0 to {count - 1}")
        require_distinct(["nothing", *(action.name for action in self.actions)], "action")
        return self


class LifeComponent(single_break.Component):
    """A component of `mission`, given by its physics."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.options is not None:
            raise ValueError("options: say nothing of later missions; give a life or transitions")
        if self.life is None and self.shape is None and self.scale is None:
            raise ValueError("give either transitions and state, or shape and scale, or life")
        # One that works now may fail later, so it may list a minimal repair.
        single_break.Component._check(self.model_copy(update={"working": False}))  # type: ignore[operator]
        return self


def _kind(value: object) -> str:
    if isinstance(value, Mapping):
        return "<chain>" if "transitions" in value or "state" in value else "<life>"
    return "<chain>" if isinstance(value, ChainComponent) else "<life>"


AnyComponent = Annotated[
    Annotated[ChainComponent, Tag("<chain>")] | Annotated[LifeComponent, Tag("<life>")],
    Discriminator(_kind),
]


def without_idle_fields(data: Json, kind: type[Data], of_a_mission: type[Data]) -> Json:
    """Drop the fields that only a single break has, and refuse any of them that is in use."""
    if not isinstance(data, Mapping):
        return data
    foreign = [name for name in of_a_mission.model_fields if name not in kind.model_fields]
    for name in (name for name in foreign if name in data):
        default = of_a_mission.model_fields[name].get_default(call_default_factory=True)
        if data[name] not in (None, default):
            raise ValueError(f"{name}: applies to a single break, and not to a policy; remove it")
    return {name: value for name, value in data.items() if name not in foreign}


class Subsystem(Data):
    name: Name
    k: Count = Field(1, description="How many components must work")
    components: tuple[AnyComponent, ...] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _from_a_mission(cls, data: Json) -> Json:
        return without_idle_fields(data, cls, single_break.Subsystem)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.k > len(self.components):
            raise ValueError(f"k: {self.k} is more than its {len(self.components)} components")
        return self

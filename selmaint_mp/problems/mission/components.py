"""The components and subsystems of a `mission` instance."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator
from pydantic.dataclasses import dataclass

from selmaint_mp.features.load_sharing.fields import Exponent
from selmaint_mp.problems.fields import (
    MAX_OPTIONS,
    AboveOne,
    Amount,
    Count,
    Data,
    Flag,
    FrozenDict,
    Name,
    Positive,
    Probability,
    Shape,
    Use,
    require_distinct,
    require_uses,
)
from selmaint_mp.problems.life_field import LifeField, law_of, require_one_life
from selmaint_mp.reliability.distributions import WEIBULL


# Slotted dataclasses, not models: a large instance holds half a million of these two.
@dataclass(frozen=True, slots=True, config=ConfigDict(extra="forbid", defer_build=True))
class Option:
    """An action whose effect on the component is given outright."""

    name: Name
    reliability: Probability
    use: Use = Field(default_factory=FrozenDict)
    deviation: Use | None = Field(default=None, description="The standard deviations of its uses")


@dataclass(frozen=True, slots=True, config=ConfigDict(extra="forbid", defer_build=True))
class Action:
    """An action whose effect follows from the component's physics."""

    name: Name
    kind: Literal["minimal_repair", "imperfect", "replace"]
    use: Use = Field(default_factory=FrozenDict)
    deviation: Use | None = Field(default=None, description="The standard deviations of its uses")


class Mode(Data):
    """The Weibull parameters of a failure mode."""

    shape: Shape
    scale: Positive


class Component(Data):
    """Either `options`, or the physics: `shape` and `scale` or a `life`, and the rest."""

    name: Name
    options: tuple[Option, ...] | None = Field(None, min_length=1, max_length=MAX_OPTIONS)
    shape: Shape | None = None
    scale: Positive | None = None
    life: LifeField | None = Field(None, description="In place of a Weibull shape and scale")
    age: Amount = Field(0.0, description="Effective age at the break")
    working: Flag = True
    p: AboveOne | None = Field(None, description="In place of the instance's")
    non_maintainable: Mode | None = None
    fixed: Use = Field(default_factory=FrozenDict, description="Added to the use of every action")
    actions: tuple[Action, ...] = Field((), max_length=MAX_OPTIONS)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for item in self.options or self.actions:
            if item.deviation:
                require_uses(
                    f"deviation of {item.name!r}", item.deviation, {*item.use, *self.fixed}
                )
        if self.options is not None:
            physics = (self.shape, self.scale, self.life, self.age, self.p, self.non_maintainable)
            if any(physics) or self.fixed or self.actions or not self.working:
                raise ValueError("give either options or the physics (shape, age, ...), not both")
            require_distinct((option.name for option in self.options), "option")
            return self
        if self.life is None and (self.shape is None or self.scale is None):
            raise ValueError("give either options, or shape and scale, or life")
        require_one_life(self)
        if self.non_maintainable and (law_of(self).family != WEIBULL or law_of(self).location):
            raise ValueError("non_maintainable: needs a Weibull life with no location beside it")
        require_distinct(["nothing", *(action.name for action in self.actions)], "action")
        kinds = [action.kind for action in self.actions]
        if self.working and "minimal_repair" in kinds:
            raise ValueError("actions: minimal repair applies only where working is false")
        if "imperfect" in kinds:
            if kinds.count("replace") != 1 or kinds.count("minimal_repair") > 1:
                raise ValueError(
                    "actions: the cost ratio of imperfect maintenance needs exactly one replace "
                    "action and at most one minimal repair"
                )
            if self._cost("replace") <= 0:
                raise ValueError("actions: imperfect maintenance needs a replacement cost above 0")
            for action in self.actions:
                if action.kind == "imperfect" and not 0 <= self.cost_ratio(action) <= 1 + 1e-12:
                    raise ValueError(
                        f"actions: the cost of {action.name!r}, less that of any minimal repair, "
                        "must lie between 0 and the replacement cost"
                    )
        return self

    def _cost(self, kind: str) -> float:
        return sum(action.use.get("cost", 0.0) for action in self.actions if action.kind == kind)

    def cost_ratio(self, action: Action) -> float:
        """The share of a replacement that an action buys (Pandey 2014, Eq. 2.10 and 3.10).

        The fixed cost and the cost of minimal repair improve nothing, so both are left out.
        """
        return (action.use.get("cost", 0.0) - self._cost("minimal_repair")) / self._cost("replace")


class Subsystem(Data):
    name: Name
    k: Count = Field(1, description="How many components must work")
    min_reliability: Probability | None = Field(None, description="This subsystem's own floor")
    load_sharing: Exponent | None = Field(
        None, description="While j of n components work, their hazard rates are times (n / j)^this"
    )
    components: tuple[Component, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.k > len(self.components):
            raise ValueError(f"k: {self.k} is more than its {len(self.components)} components")
        return self

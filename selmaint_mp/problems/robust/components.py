"""The components and scenarios of a `robust` instance."""

from typing import Self

from pydantic import Field, model_validator

from selmaint_mp.problems.fields import Amount, Data, Name, Probability, Shape, require_distinct

PRICES = ("maintenance_cost", "replacement_cost", "premium")  # a scenario may have its own


class Scenario(Data):
    name: Name
    probability: Probability | None = Field(None, description="Equal if none is given")


class Parameters(Data):
    """One component in one scenario."""

    name: Name = Field(description="The scenario's")
    intensity: Amount = Field(description="lambda: failures up to age t are lambda t^beta")
    shape: Shape
    age_factor: Probability = Field(description="alpha: maintenance multiplies the age by this")
    cover: Probability = Field(0.0, description="tau: the share of maintenance that is insured")
    premium_share: Amount = Field(0.0, description="delta: due on each replacement")
    maintenance_cost: Amount | None = Field(None, description="In place of the component's")
    replacement_cost: Amount | None = Field(None, description="In place of the component's")
    premium: Amount | None = Field(None, description="In place of the component's")


class Component(Data):
    name: Name
    age: Amount = Field(0.0, description="At the start")
    failure_cost: Amount
    maintenance_cost: Amount | None = Field(None, description="Unless each scenario has its own")
    replacement_cost: Amount | None = Field(None, description="Unless each scenario has its own")
    premium: Amount = 0.0
    maintenance_time: Amount = 0.0
    replacement_time: Amount = 0.0
    scenarios: tuple[Parameters, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct((entry.name for entry in self.scenarios), "scenario")
        for entry in self.scenarios:
            for field in ("maintenance_cost", "replacement_cost"):
                if getattr(entry, field) is None and getattr(self, field) is None:
                    raise ValueError(
                        f"{field}: is required, here or in the scenario {entry.name!r}"
                    )
        return self

    def prices(self, scenario: str) -> tuple[float, ...]:
        """Return the costs of maintenance and of replacement, and the premium, in a scenario."""
        entry = next(entry for entry in self.scenarios if entry.name == scenario)
        return tuple(
            getattr(self if getattr(entry, field) is None else entry, field) for field in PRICES
        )


class Budget(Data):
    cost: Amount | None = Field(None, description="In every scenario; null for no limit")


class Weights(Data):
    cost: Amount = 0.5
    reliability: Amount = 0.5

"""The components, sampling plan and simulation of an `opportunity` instance."""

from typing import Literal, Self

from pydantic import Field, model_validator

from selmaint_mp.problems.fields import (
    Amount,
    Count,
    Data,
    Flag,
    Name,
    Positive,
    Probability,
    Shape,
)
from selmaint_mp.problems.life_field import LifeField, require_one_life


class Component(Data):
    name: Name
    shape: Shape | None = None
    scale: Positive | None = None
    life: LifeField | None = Field(None, description="In place of a Weibull shape and scale")
    age: Amount = Field(description="Effective age at the opportunity")
    working: Flag | None = Field(None, description="false if it is down at the stop")
    replace_cost: Amount = Field(description="CC, the price of the part")
    replace_time: Amount
    repair_cost: Amount | None = Field(None, description="C_sp; null where repair does not apply")
    repair_time: Amount | None = None
    restoration: Probability | None = Field(None, description="In place of the instance's")
    corrective: Literal["repair", "replace"] = Field("replace", description="After a failure")
    affects_quality: Flag = False
    failure_cost: Amount | None = Field(None, description="With rejects; null builds it by Eq. 8")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_one_life(self)
        if (self.repair_cost is None) != (self.repair_time is None):
            raise ValueError("give both repair_cost and repair_time, or neither")
        if self.corrective == "repair" and self.repair_cost is None:
            raise ValueError("corrective: repair needs repair_cost and repair_time")
        return self

    @property
    def down(self) -> bool:
        return self.working is False

    def needs(self, action: str) -> tuple[float, float]:
        """Return the time and the cost of parts of an action."""
        if action == "repair":
            return self.repair_time or 0.0, self.repair_cost or 0.0
        return (self.replace_time, self.replace_cost) if action == "replace" else (0.0, 0.0)


class Quality(Data):
    """The sampling plan that detects a failure which only spoils the product."""

    defect_rate: Probability
    defect_rate_after_failure: Probability
    reject_cost: Amount
    sampling_interval: Positive
    sample_size: Count = Field(1, le=100_000)
    acceptance_number: int = Field(0, strict=True, ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.defect_rate_after_failure <= self.defect_rate:
            raise ValueError("defect_rate_after_failure: must be above defect_rate")
        if self.acceptance_number >= self.sample_size or self._detection < 1e-12:
            raise ValueError("acceptance_number: with it, no sample would ever detect a failure")
        return self

    @property
    def _detection(self) -> float:
        from scipy.special import bdtrc  # slow to import

        rate = self.defect_rate_after_failure
        return float(bdtrc(self.acceptance_number, self.sample_size, rate))

    def cost(self, production_rate: float) -> float:
        """Return the cost of the rejects made until a failure is detected (Eq. 8 and 9)."""
        extra = production_rate * (self.defect_rate_after_failure - self.defect_rate)
        return extra * self.sampling_interval / self._detection * self.reject_cost


class Simulation(Data):
    runs: Count = Field(10_000, ge=2)
    seed: int = Field(0, strict=True, ge=0)

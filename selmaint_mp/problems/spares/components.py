"""The components of a `spares` instance."""

from typing import Self

from pydantic import Field, model_validator

from selmaint_mp.problems.fields import (
    Amount,
    Data,
    Name,
    Number,
    Positive,
    Shape,
)
from selmaint_mp.reliability.ordering import Cycle


class Component(Data):
    name: Name
    shape: Shape
    scale: Positive
    preventive_cost: Amount = Field(description="c_p")
    corrective_cost: Amount = Field(description="c_r")
    holding_cost: Amount = Field(description="c_h, for each unit of time that a spare waits")
    shortage_cost: Amount = Field(description="c_s, for each unit of time without a spare")
    lead_time: Amount
    imperfect_cost: Amount | None = Field(None, description="c_imp; null where it does not apply")
    improvement: Number | None = Field(None, ge=1e-3, le=1, description="delta of Eq. 14 and 15")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.corrective_cost < self.preventive_cost:
            raise ValueError("corrective_cost: must be at least preventive_cost")
        if self.imperfect_cost is not None and self.improvement is None:
            raise ValueError("improvement: is required with imperfect_cost")
        return self

    @property
    def cycle(self) -> Cycle:
        costs = (self.preventive_cost, self.corrective_cost, self.holding_cost, self.shortage_cost)
        return Cycle(self.shape, self.scale, self.lead_time, *costs)

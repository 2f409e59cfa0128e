"""`spares`: ordering times, a common period, and an action in each (Eldhadaf et al.)."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.features.structure.fields import StructureField
from selmaint_mp.features.structure.schedules import Structured
from selmaint_mp.problems.base import Report, Samples, below
from selmaint_mp.problems.fields import (
    Count,
    Flag,
    Number,
    Positive,
    Probability,
    require_components,
)
from selmaint_mp.problems.offers import Easing, Rule, TradeOff
from selmaint_mp.problems.spares import sampling
from selmaint_mp.problems.spares.benefit import MAX_WEIGHED, Decision, benefit
from selmaint_mp.problems.spares.columns import FORMS
from selmaint_mp.problems.spares.components import Component
from selmaint_mp.problems.spares.curves import Curves
from selmaint_mp.problems.spares.generator import GENERATOR
from selmaint_mp.problems.timeline import component_curves, system_curve
from selmaint_mp.reliability.ordering import Policy
from selmaint_mp.results import Plan, Rows
from selmaint_mp.rounding import loss_cap
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.untyped import Json

MAX_DECISIONS = 200
_FLOORS = ("min_reliability", "min_component_reliability")


class Spares(Structured):
    problem: Literal["spares"]
    objective: Literal["min_cost"] = "min_cost"
    lifetime: Positive
    period: Positive | None = Field(None, description="null takes the earliest replacement time")
    decisions: Count | None = Field(None, description="null has one for each period of the life")
    initial_reliability: Number = Field(1.0, ge=1e-6, le=1, description="R_0")
    min_reliability: Probability | None = Field(None, description="Of the system, at all times")
    min_component_reliability: Probability | None = None
    discount: Probability = Field(
        1.0, description="Multiplies c_p, except for the component that is due first"
    )
    imperfect: Flag = True
    components: tuple[Component, ...] = Field(min_length=1)
    structure: StructureField | None = Field(
        None, description="Which components must work; by default all of them"
    )

    table_forms = FORMS
    scheduled = True
    rules: ClassVar[Mapping[str, Rule]] = {
        "benefit": Rule(partial(benefit, whole_system=True)),
        "tsai": Rule(partial(benefit, whole_system=False)),
    }
    generator = GENERATOR

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_components((c.name for c in self.components), 1000)
        if not 0 < self.common_period < math.inf:
            raise ValueError("period: is required, since no component has a best replacement time")
        if self.decision_count > MAX_DECISIONS:
            raise ValueError(
                f"lifetime: {self.decision_count:,} decisions at a period of "
                f"{self.common_period:g} are more than the limit of {MAX_DECISIONS}"
            )
        _ = self.policies  # seconds of work on a large instance, which no time limit could cut
        _ = self.network  # a faulty structure is refused with the rest of the file
        return self

    @property
    def joined(self) -> tuple[StructureField | None, Sequence[str]]:
        return self.structure, [component.name for component in self.components]

    @cached_property
    def policies(self) -> list[Policy]:
        """Stage one."""
        return [component.cycle.best() for component in self.components]

    @property
    def common_period(self) -> float:
        return self.period or min(policy.replace_at for policy in self.policies)

    @property
    def ordering_time(self) -> float:
        """The earliest ordering time, brought forward if a spare would otherwise come late."""
        in_time = self.common_period - max(c.lead_time for c in self.components)
        return max(0.0, min(in_time, *(policy.order_at for policy in self.policies)))

    @property
    def decision_count(self) -> int:
        return self.decisions or math.ceil(self.lifetime / self.common_period * (1 - 1e-12))

    @cached_property
    def action_names(self) -> Mapping[str, Sequence[str]]:
        return {
            c.name: ("nothing", "imperfect", "replace")
            if self.imperfect and c.imperfect_cost is not None
            else ("nothing", "replace")
            for c in self.components
        }

    @property
    def objective_name(self) -> str:
        return "cost"

    def suitable_rules(self) -> list[str]:
        return list(self.rules) if len(self.components) <= MAX_WEIGHED else ["tsai"]

    @property
    def traded(self) -> Sequence[str]:
        return ("cost",)

    def trade_off(self, against: Sequence[str]) -> TradeOff:
        return TradeOff(self, "cost", {"reliability": "min_reliability"})

    def easing(self) -> Easing:
        """Replacing everything at every break is the best for both floors at once."""
        every = np.arange(len(self.components))
        losses = self.curves.loss(every, self.curves.initial(every))
        best = np.array([self.system_loss(losses), losses.max()])

        def least(quantity: int, caps: Floats) -> tuple[float | None, bool]:
            return (best[quantity] if best[1 - quantity] <= caps[1 - quantity] else None), True

        caps = np.array([loss_cap(self.min_reliability), self.space.hazard_cap])
        return Easing(caps, least, lambda quantity, loss: (_FLOORS[quantity], math.exp(-loss)))

    @cached_property
    def curves(self) -> Curves:
        return Curves(self)

    @cached_property
    def space(self) -> Schedule:
        return Schedule(
            dynamics=self.curves,
            names=list(self.action_names),
            members=np.arange(len(self.components) + 1),
            structure=self.system,
            time=0 * self.curves.cost,
            failure_cost=np.zeros(len(self.components)),
            time_cap=math.inf,
            loss_cap=loss_cap(self.min_reliability),
            hazard_cap=loss_cap(self.min_component_reliability),
        )

    def report(self, vector: Ints) -> Report:
        space, curves = self.space, self.curves
        every, actions = np.arange(len(self.components)), vector.reshape(-1, space.periods)
        cost, loss = np.moveaxis(curves.simulate(every, actions), -1, 0)
        system = space.quantities(vector)[1 + space.periods : -1]
        violations = [
            below(
                f"the reliability after decision {t + 1}",
                math.exp(-system[t]),
                self.min_reliability,
            )
            for t in np.flatnonzero(system > loss_cap(self.min_reliability)).tolist()
        ] + [
            below(
                f"the reliability of {self.components[i].name} after decision {t + 1}",
                math.exp(-loss[i, t]),
                self.min_component_reliability,
            )
            for i, t in np.argwhere(loss > space.hazard_cap).tolist()
        ]
        first = self.system_loss(curves.loss(every, curves.initial(every)))
        ends = np.exp(-np.append(first, system)).tolist()
        replaced = curves.renews(every[:, None], actions)
        return Report(
            metrics={
                "cost": space.assess(vector)[0],
                "replacement_cost": math.fsum(cost[replaced]),
                "imperfect_cost": math.fsum(cost[~replaced]),
                "reliability": min(ends),
                "component_reliability": math.exp(-loss.max()),
                "period": self.common_period,
                "ordering_time": self.ordering_time,
                "period_reliabilities": ends,
            },
            violations=violations,
            details={
                "ordering": [
                    {"component": c.name}
                    | {k: v if math.isfinite(v) else None for k, v in vars(policy).items()}
                    for c, policy in zip(self.components, self.policies, strict=True)
                ],
                "schedule": self.schedule_rows(vector),
                "decisions": [
                    {
                        "break": t + 1,
                        "time": (t + 1) * self.common_period,
                        "cost": math.fsum(cost[:, t]),
                        "reliability_before": ends[t],
                        "at_next_break": ends[t + 1],
                    }
                    for t in range(space.periods)
                ],
            },
        )

    def worked_example(self, given: Mapping[str, Json]) -> float:
        """Return Eq. 17 for the last decision of a plan."""
        every = np.arange(len(self.components))
        actions = self.encode(given["plan"]).reshape(len(every), -1)
        state = self.curves.states(every, actions)[-2]
        return Decision(self, state).benefits(every, actions[None, :, -1]).item()

    def sample_runs(self, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
        return sampling.sample_runs(self, plan, runs, rng)

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        every = np.arange(len(self.components))
        states = self.curves.states(every, vector.reshape(len(every), -1))
        moments = [(t, share) for t in range(len(states)) for share in shares.tolist()]
        times = [(t + share) * self.common_period for t, share in moments]
        losses = np.array([self.curves.loss(every, states[t], share - 1) for t, share in moments])
        return {
            "reliability": system_curve(times, np.exp(-self.system_loss(losses))),
            "component_reliability": component_curves(self.action_names, times, np.exp(-losses)),
        }

"""`horizon`: several breaks in a finite horizon (Pandey 2014, ch. 4)."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.errors import InputError
from selmaint_mp.features.structure.fields import StructureField
from selmaint_mp.features.structure.schedules import Structured
from selmaint_mp.problems.base import Report, Samples, above, below
from selmaint_mp.problems.fields import (
    AboveOne,
    Amount,
    Flag,
    Positive,
    Probability,
    TimeLimit,
    require_components,
    require_distinct,
)
from selmaint_mp.problems.horizon import sampling
from selmaint_mp.problems.horizon.columns import FORMS
from selmaint_mp.problems.horizon.components import (
    HUGE_HAZARD,
    Action,
    Ageing,
    Component,
    Subsystem,
)
from selmaint_mp.problems.horizon.generator import GENERATOR
from selmaint_mp.problems.life_field import life_remarks, lives_of, require_means
from selmaint_mp.problems.offers import TradeOff
from selmaint_mp.problems.open_ended import MAX_MISSIONS, OpenEnded
from selmaint_mp.problems.timeline import component_curves, system_curve
from selmaint_mp.reliability.blocks import complement
from selmaint_mp.reliability.distributions import Trend
from selmaint_mp.results import Plan, Rows
from selmaint_mp.rounding import cap, loss_cap
from selmaint_mp.spaces.schedule import Schedule

Missions = Annotated[int, Field(strict=True, ge=2, le=MAX_MISSIONS)]


class Horizon(Structured, OpenEnded):
    problem: Literal["horizon"]
    objective: Literal["min_cost", "min_time"] = "min_cost"
    operating_time: Positive = Field(description="Of all missions together, shared out equally")
    missions: Missions | None = Field(None, description="J; null leaves it to be chosen")
    max_missions: Missions | None = Field(None, description="The most that may be chosen")
    limits: TimeLimit = Field(TimeLimit(time=None), description="Shared equally among the breaks")
    min_reliability: Probability | None = Field(None, description="For each mission")
    shutdown_cost: Amount = Field(0.0, description="For each break")
    imperfect: Flag = True
    p: AboveOne | None = Field(None, description="The hazard rises by at most p / (p - 1)")
    hazard_exponent: Literal["m", "1/m"] = "m"
    characteristic_constant: Literal["eq_4_4", "eq_4_6"] = "eq_4_4"
    subsystems: tuple[Subsystem, ...] = Field(min_length=1)
    structure: StructureField | None = Field(
        None, description="Which subsystems must work; by default all of them"
    )

    table_forms = FORMS
    scheduled = True
    generator = GENERATOR

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct((subsystem.name for subsystem in self.subsystems), "subsystem")
        require_components((component.name for component in self.components), 2000)
        pairs = zip(self.components, self._offered, strict=True)
        maintained = [c for c, action in pairs if any(a.kind == "imperfect" for a in action)]
        if self.p is None and any(c.p is None for c in maintained):
            raise ValueError("p: is required for the hazard adjustment of imperfect maintenance")
        require_means(maintained, "imperfect maintenance")
        if self.objective == "min_time" and self.missions is None and self.max_missions is None:
            raise ValueError(
                "missions: min_time needs missions or max_missions, since ever shorter missions "
                "meet any floor with no maintenance at all"
            )
        _ = self.network  # a faulty structure is refused with the rest of the file
        return self

    @property
    def joined(self) -> tuple[StructureField | None, Sequence[str]]:
        return self.structure, [subsystem.name for subsystem in self.subsystems]

    @cached_property
    def components(self) -> list[Component]:
        return [component for subsystem in self.subsystems for component in subsystem.components]

    @cached_property
    def _offered(self) -> list[list[Action]]:
        return [
            [a for a in c.actions if self.imperfect or a.kind == "replace"] for c in self.components
        ]

    @cached_property
    def action_names(self) -> Mapping[str, Sequence[str]]:
        pairs = zip(self.components, self._offered, strict=True)
        return {c.name: ["nothing", *(action.name for action in offered)] for c, offered in pairs}

    @property
    def objective_name(self) -> str:
        return self.objective[len("min_") :]

    def remarks(self) -> list[str]:
        return super().remarks() + life_remarks(self.components, self.operating_time)

    @property
    def traded(self) -> Sequence[str]:
        return ("cost", "time")

    def trade_off(self, against: Sequence[str]) -> TradeOff:
        optimised = "cost" if "cost" in against else "time"  # cost has no limit to move
        limits = {name: f"limits.{name}" for name in against if name != optimised}
        changed = self.updated({"objective": f"min_{optimised}"})
        return TradeOff(changed, optimised, limits | {"reliability": "min_reliability"})

    @property
    def most_missions(self) -> int | None:
        return self.max_missions

    @property
    def is_open(self) -> bool:
        return self.missions is None

    def with_missions(self, missions: int) -> Self:
        return self.updated({"missions": missions})

    def for_plan(self, plan: Plan) -> Self:
        if self.missions is not None:
            return self
        lists = list(plan.values()) if isinstance(plan, Mapping) else []
        most = self.max_missions or MAX_MISSIONS
        if not lists or not isinstance(lists[0], list | tuple) or not 1 <= len(lists[0]) < most:
            raise InputError(
                f"plan: each component needs a list of 1 to {most - 1} actions, one for each break"
            )
        return self.with_missions(len(lists[0]) + 1)

    def bound_from(self, missions: int) -> float:
        """Return a lower bound on the score with this many missions or more."""
        if self.objective == "min_time":
            return 0.0
        return ((missions - 1) * self.shutdown_cost + self._least_component_costs) * (1 - 1e-9)

    @cached_property
    def _least_component_costs(self) -> float:
        """A lower bound on the cost of actions and failures, with any number of missions.

        With k actions, a component whose hazard rises fails least if each of them renews it, at
        equal intervals. One whose hazard falls fails least if it is left alone. Of any other,
        we count only the longest run between actions, from whichever age is best for it.
        """
        lives, time = lives_of(self.components), self.operating_time
        age, failure_cost = np.array([(c.age, c.failure_cost) for c in self.components]).T
        cheapest = np.array(
            [
                c.fixed.cost + min((action.use.cost for action in offered), default=math.inf)
                for c, offered in zip(self.components, self._offered, strict=True)
            ]
        )
        trend = lives.trend
        best = failure_cost * np.minimum(lives.mission_hazard(age, time), HUGE_HAZARD)
        for k in range(1, MAX_MISSIONS):
            gainful = np.flatnonzero((k * cheapest < best) & (trend != Trend.FALLS))
            if not len(gainful):
                break
            life, run = lives.take(gainful), time / (k + 1)
            hazard = np.where(
                trend[gainful] == Trend.RISES,
                (k + 1) * life.cumulative_hazard(run),
                life.least_mission_hazard(0.0, age[gainful] + time, run),
            )
            cost = k * cheapest[gainful] + failure_cost[gainful] * np.minimum(hazard, HUGE_HAZARD)
            best[gainful] = np.minimum(best[gainful], cost)
        with_more_actions = np.where(trend == Trend.FALLS, math.inf, MAX_MISSIONS * cheapest)
        return math.fsum(np.minimum(best, with_more_actions))

    @cached_property
    def _ageing(self) -> Ageing:
        if self.missions is None:
            raise InputError("missions: must be fixed for this, as in --set missions=5")
        length = self.operating_time / self.missions
        printed = self.characteristic_constant == "eq_4_6"
        return Ageing(
            self.components,
            self._offered,
            self.missions,
            length,
            self.p,
            self.hazard_exponent,
            printed,
        )

    @cached_property
    def space(self) -> Schedule:
        ageing = self._ageing
        members = offsets([len(subsystem.components) for subsystem in self.subsystems])
        first = -complement(np.add.reduceat(complement(-ageing.first_hazard), members[:-1]))
        return Schedule(
            dynamics=ageing,
            names=[subsystem.name for subsystem in self.subsystems],
            members=members,
            structure=self.system,
            time=ageing.time,
            failure_cost=ageing.failure_cost,
            time_cap=cap(self.limits.time) / ageing.periods,
            loss_cap=loss_cap(self.min_reliability),
            offset=ageing.periods * self.shutdown_cost
            + math.fsum(ageing.failure_cost * ageing.first_hazard),
            first_loss=float(self.network.loss(first)) if self.network else math.fsum(first),
            goal=self.objective_name,
        )

    def report(self, vector: Ints) -> Report:
        space, ageing, n = self.space, self._ageing, self.space.periods
        cost, *rest = space.quantities(vector).tolist()
        times, losses = rest[:n], [space.first_loss, *rest[n : 2 * n]]
        actions = vector.reshape(-1, n)
        spent = np.take_along_axis(ageing.cost, actions, axis=1).sum(axis=0).tolist()
        reliability = [math.exp(-loss) for loss in losses]
        total, shutdown = cost + space.offset, n * self.shutdown_cost
        violations = [
            above(f"the time of break {t + 1}", time, (self.limits.time or 0) / n)
            for t, time in enumerate(times)
            if time > space.time_cap
        ] + [
            below(f"the reliability of mission {j + 1}", math.exp(-loss), self.min_reliability)
            for j, loss in enumerate(losses)
            if loss > loss_cap(self.min_reliability)
        ]
        periods = zip(reliability, [None, *times], [None, *spent], strict=True)
        return Report(
            metrics={
                "missions": n + 1,
                "cost": total,
                "failure_cost": max(0.0, total - math.fsum(spent) - shutdown),
                "maintenance_cost": math.fsum(spent),
                "shutdown_cost": shutdown,
                "time": n * max(times),
                "reliability": min(reliability),
                "mission_reliabilities": reliability,
            },
            violations=violations,
            details={
                "schedule": self.schedule_rows(vector),
                "missions": [
                    {"mission": j + 1, "break_time": time, "break_cost": paid, "reliability": r}
                    for j, (r, time, paid) in enumerate(periods)
                ],
            },
        )

    def sample_runs(self, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
        return sampling.sample_runs(self.for_plan(plan), plan, runs, rng)

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        ageing, every = self._ageing, np.arange(len(self.components))
        times, hazards = [], []
        for j, state in enumerate(ageing.states(every, vector.reshape(len(every), -1))):
            for share in shares.tolist():
                time = max(share * ageing.length, 1e-300)
                times.append((j + share) * ageing.length)
                hazards.append(ageing.hazards(state, time))
        logs = -np.array(hazards)
        subsystems = complement(np.add.reduceat(complement(logs), self.space.members[:-1], axis=1))
        return {
            "reliability": system_curve(times, np.exp(-self.system_loss(-subsystems))),
            "component_reliability": component_curves(self.action_names, times, np.exp(logs)),
        }

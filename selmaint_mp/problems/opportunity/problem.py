"""`opportunity`: repair, replace or leave each part of a machine (Tambe & Kulkarni 2013)."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.problems.base import Problem, Report, Samples, above, below
from selmaint_mp.problems.fields import (
    Amount,
    Flag,
    Positive,
    Probability,
    TimeLimit,
    require_components,
)
from selmaint_mp.problems.layout import Layout
from selmaint_mp.problems.life_field import life_remarks, lives_of, require_means
from selmaint_mp.problems.offers import TradeOff
from selmaint_mp.problems.opportunity import sampling
from selmaint_mp.problems.opportunity.columns import FORMS
from selmaint_mp.problems.opportunity.components import Component, Quality, Simulation
from selmaint_mp.problems.opportunity.generator import GENERATOR
from selmaint_mp.problems.opportunity.outcomes import COSTS, Outcomes, outcomes
from selmaint_mp.problems.timeline import in_series
from selmaint_mp.reliability.blocks import Parallel, complement
from selmaint_mp.reliability.lives import Lives
from selmaint_mp.results import Plan, Rows
from selmaint_mp.rounding import LOSS_RESOLUTION, cap
from selmaint_mp.spaces.space import exact_sum
from selmaint_mp.spaces.table import Table

MAX_SIMULATED = 20_000_000  # runs times components


class Opportunity(Problem):
    problem: Literal["opportunity"]
    objective: Literal["min_cost"] = "min_cost"
    mission_length: Positive = Field(description="T_PMS, the time to the next opportunity")
    limits: TimeLimit = TimeLimit(time=None)
    min_availability: Probability | None = None
    production_rate: Amount
    profit: Amount = Field(description="Lost for each unit not produced")
    labour_cost: Amount = Field(description="For each unit of time")
    restoration: Probability | None = Field(None, description="The share of age a repair removes")
    imperfect: Flag = Field(True, description="Whether repair is on offer at the opportunity")
    quality: Quality | None = None
    downtime: Literal["analytic", "simulated"] = "analytic"
    simulation: Simulation = Simulation(runs=10_000, seed=0)
    components: tuple[Component, ...] = Field(min_length=1)

    table_forms = FORMS
    generator = GENERATOR

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_components(c.name for c in self.components)
        for c in self.components:
            if c.repair_cost is not None and c.restoration is None and self.restoration is None:
                raise ValueError(f"restoration: is required, since {c.name!r} can be repaired")
            if c.affects_quality and c.failure_cost is None and self.quality is None:
                raise ValueError(f"quality: is required for the failure cost of {c.name!r}")
        require_means((c for c in self.components if not c.down), "the cost of replacing it")
        runs = self.simulation.runs * len(self.components)
        if self.downtime == "simulated" and runs > MAX_SIMULATED:
            raise ValueError(f"simulation.runs: times components, is above {MAX_SIMULATED:,}")
        return self

    @cached_property
    def action_names(self) -> Mapping[str, Sequence[str]]:
        return {c.name: self._offered(c) for c in self.components}

    def _offered(self, component: Component) -> tuple[str, ...]:
        """The machine needs every component, so one that is down cannot be left as it is."""
        repairable = self.imperfect and component.repair_cost is not None
        actions = ("nothing", "repair", "replace") if repairable else ("nothing", "replace")
        return actions[1:] if component.down else actions

    @cached_property
    def lives(self) -> Lives:
        return lives_of(self.components)

    @property
    def objective_name(self) -> str:
        return "cost"

    @property
    def space_type(self) -> type[Table]:
        return Table

    @property
    def traded(self) -> Sequence[str]:
        return ("time", "availability")

    def trade_off(self, against: Sequence[str]) -> TradeOff:
        fields = {"time": "limits.time", "availability": "min_availability"}
        sums = tuple("downtime" if name == "availability" else name for name in against)
        return TradeOff(self, "cost", {name: fields[name] for name in against}, sums=sums)

    def remarks(self) -> list[str]:
        runs, seed = self.simulation.runs, self.simulation.seed
        sampled = (
            f"Downtime is the mean of {runs:,} simulated runs with seed {seed}, and feasibility "
            "and optimality hold for that sample."
        )
        remarks = super().remarks() + life_remarks(self.components, self.mission_length)
        return remarks + [sampled] * (self.downtime == "simulated")

    @cached_property
    def _outcomes(self) -> Outcomes:
        return outcomes(self)

    @cached_property
    def space(self) -> Table:
        found, floor = self._outcomes, self.min_availability
        sizes = np.array([len(names) for names in self.action_names.values()])
        logs = np.split(complement(-found.hazard)[:, None], offsets(sizes)[1:-1])
        # An availability close to 1 is only known to its last binary digit.
        allowed = (
            (1 - floor + LOSS_RESOLUTION * (floor < 1)) * self.mission_length if floor else None
        )
        return Table(
            sizes=sizes,
            use=np.column_stack((found.costs.sum(axis=1), found.time, found.time + found.downtime)),
            blocks=[
                Parallel(c.name, [options])
                for c, options in zip(self.components, logs, strict=True)
            ],
            labels=("cost", "time", "downtime", "reliability"),
            caps=np.array([math.inf, cap(self.limits.time), cap(allowed), math.inf]),
            objective=0,
        )

    def limit_at(self, quantity: int, amount: float) -> tuple[str, float]:
        if quantity == 1:
            return "limits.time", amount
        return "min_availability", 1 - amount / self.mission_length

    def report(self, vector: Ints) -> Report:
        table, found = self.space, self._outcomes
        rows = vector + table.start[:-1]
        cost, time, down, loss = table.quantities(vector).tolist()
        parts = dict(zip(COSTS, exact_sum(found.costs[rows]).tolist(), strict=True))
        availability = 1 - down / self.mission_length  # Eq. 14
        metrics = {
            "cost": cost,
            "action_cost": math.fsum(parts[name] for name in COSTS[:4]),
            "future_risk": math.fsum(parts[name] for name in COSTS[4:]),
            "time": time,
            "expected_downtime": math.fsum(found.downtime[rows]),
            "availability": availability,
            "reliability": math.exp(-loss),
        }
        if self.downtime == "simulated":
            error = float(np.linalg.norm(found.downtime_error[rows]))
            metrics["downtime_standard_error"] = error
        violations = []
        if time > table.caps[1]:
            violations.append(above("time", time, self.limits.time))
        if down > table.caps[2]:
            violations.append(below("availability", availability, self.min_availability))
        columns = {
            "time": found.time[rows],
            "action_cost": found.costs[rows, :4].sum(axis=1),
            "future_risk": found.costs[rows, 4:].sum(axis=1),
            "reliability": np.exp(-found.hazard[rows]),
        }
        values = np.column_stack(list(columns.values())).tolist()
        components = [
            {"component": name, "action": action} | dict(zip(columns, row, strict=True))
            for (name, action), row in zip(self.decode(vector).items(), values, strict=True)
        ]
        costs = [{"kind": name, "cost": amount} for name, amount in parts.items()]
        return Report(metrics, violations, {"components": components, "costs": costs})

    def layout(self) -> Layout:
        return Layout(super().layout().units, {c.name for c in self.components if c.down})

    def sample_runs(self, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
        return sampling.sample_runs(self, plan, runs, rng)

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        age = self._outcomes.age[vector + self.space.start[:-1]]
        times = (shares * self.mission_length).tolist()
        losses = [self.lives.mission_hazard(age, t) if t else 0 * age for t in times]
        return in_series(self.action_names, times, np.array(losses))

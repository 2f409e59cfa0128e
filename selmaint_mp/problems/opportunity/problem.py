"""`opportunity`: repair, replace or leave each part of a machine (Tambe & Kulkarni 2013)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.errors import TooLargeError
from selmaint_mp.problems.base import Problem, Report, above, below
from selmaint_mp.problems.fields import (
    Amount,
    Count,
    Data,
    Flag,
    Name,
    Positive,
    Probability,
    Shape,
    TimeLimit,
    require_components,
)
from selmaint_mp.problems.offers import TradeOff
from selmaint_mp.reliability import weibull
from selmaint_mp.reliability.blocks import Parallel, complement
from selmaint_mp.reliability.renewal import simulated_failures
from selmaint_mp.results import Rows
from selmaint_mp.spaces.space import cap, exact_sum
from selmaint_mp.spaces.table import Table

MAX_SIMULATED = 20_000_000  # runs times components
_COSTS = ("lost_production", "labour", "parts", "lost_life", "future_failures", "future_rejects")


class Component(Data):
    name: Name
    shape: Shape
    scale: Positive
    age: Amount = Field(description="Effective age at the opportunity")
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
        if (self.repair_cost is None) != (self.repair_time is None):
            raise ValueError("give both repair_cost and repair_time, or neither")
        if self.corrective == "repair" and self.repair_cost is None:
            raise ValueError("corrective: repair needs repair_cost and repair_time")
        return self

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


@dataclass(frozen=True)
class _Outcomes:
    """One row for each option."""

    costs: Floats
    time: Floats
    age: Floats
    hazard: Floats
    downtime: Floats
    downtime_error: Floats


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

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_components(c.name for c in self.components)
        for c in self.components:
            if c.repair_cost is not None and c.restoration is None and self.restoration is None:
                raise ValueError(f"restoration: is required, since {c.name!r} can be repaired")
            if c.affects_quality and c.failure_cost is None and self.quality is None:
                raise ValueError(f"quality: is required for the failure cost of {c.name!r}")
        runs = self.simulation.runs * len(self.components)
        if self.downtime == "simulated" and runs > MAX_SIMULATED:
            raise ValueError(f"simulation.runs: times components, is above {MAX_SIMULATED:,}")
        return self

    @cached_property
    def action_names(self) -> Mapping[str, Sequence[str]]:
        return {
            c.name: ("nothing", "repair", "replace")
            if self.imperfect and c.repair_cost is not None
            else ("nothing", "replace")
            for c in self.components
        }

    @property
    def objective_name(self) -> str:
        return "cost"

    @property
    def space_type(self) -> type[Table]:
        return Table

    @property
    def traded(self) -> Sequence[str]:
        return ("time", "availability")

    def trade_off(self, against: str) -> TradeOff:
        field = "limits.time" if against == "time" else "min_availability"
        return TradeOff(self, "cost", against, field)

    def remarks(self) -> list[str]:
        runs, seed = self.simulation.runs, self.simulation.seed
        sampled = (
            f"Downtime is the mean of {runs:,} simulated runs with seed {seed}, and feasibility "
            "and optimality hold for that sample."
        )
        return super().remarks() + [sampled] * (self.downtime == "simulated")

    def _restored(self, c: Component, action: str) -> float:
        if action != "repair":
            return float(action == "replace")
        return (self.restoration or 0.0) if c.restoration is None else c.restoration

    def _failure_costs(self) -> Floats:
        """Return each component's cost of a failure without its rejects, and that of those."""
        rejects = self.quality.cost(self.production_rate) if self.quality else 0.0
        hourly, rows = self.production_rate * self.profit + self.labour_cost, []
        for c in self.components:
            (time, parts), spoilt = c.needs(c.corrective), rejects * c.affects_quality
            whole = time * hourly + parts + spoilt if c.failure_cost is None else c.failure_cost
            rows.append((whole - min(spoilt, whole), min(spoilt, whole)))
        return np.array(rows)

    @cached_property
    def _outcomes(self) -> _Outcomes:
        pairs = [(c, action) for c in self.components for action in self.action_names[c.name]]
        shape, scale, before, restored, time, parts, replaced, corrective_time = np.array(
            [
                (c.shape, c.scale, c.age, self._restored(c, a), *c.needs(a), a == "replace",
                 c.needs(c.corrective)[0])
                for c, a in pairs
            ]
        ).T  # fmt: skip
        age, sizes = before * (1 - restored), [len(own) for own in self.action_names.values()]
        hazard = np.minimum(weibull.mission_hazard(age, self.mission_length, shape, scale), 1e12)
        life = weibull.mean_residual_life(np.stack((before, 0 * before)), shape, scale)
        costs = np.column_stack(
            (
                time * self.production_rate * self.profit,
                time * self.labour_cost,
                parts,
                replaced * parts * life[0] / life[1],  # Eq. 2
                np.repeat(self._failure_costs(), sizes, axis=0) * -np.expm1(-hazard)[:, None],
            )
        )
        failures, error = hazard, 0 * hazard
        if self.downtime == "simulated":
            failures, error = self._simulated(np.split(age, offsets(sizes)[1:-1]))
        downtime, error = failures * corrective_time, error * corrective_time
        return _Outcomes(costs, time, age, hazard, downtime, error)

    def _simulated(self, ages: list[Floats]) -> Floats:
        found, runs = [], self.simulation.runs
        for i, (c, own) in enumerate(zip(self.components, ages, strict=True)):
            rng = np.random.default_rng((self.simulation.seed, i))
            physics = (self.mission_length, c.shape, c.scale, self._restored(c, c.corrective))
            try:
                found.append(simulated_failures(own, *physics, runs, rng))
            except TooLargeError as error:
                raise TooLargeError(f"downtime: {c.name!r} {error}") from None
        return np.hstack(found)

    @cached_property
    def space(self) -> Table:
        found, floor = self._outcomes, self.min_availability
        sizes = np.array([len(own) for own in self.action_names.values()])
        logs = np.split(complement(-found.hazard)[:, None], offsets(sizes)[1:-1])
        # An availability close to 1 is only known to its last binary digit.
        allowed = (1 - floor + 4e-16 * (floor < 1)) * self.mission_length if floor else None
        return Table(
            sizes=sizes,
            use=np.column_stack((found.costs.sum(axis=1), found.time, found.time + found.downtime)),
            blocks=[Parallel(c.name, [own]) for c, own in zip(self.components, logs, strict=True)],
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
        parts = dict(zip(_COSTS, exact_sum(found.costs[rows]).tolist(), strict=True))
        availability = 1 - down / self.mission_length  # Eq. 14
        metrics = {
            "cost": cost,
            "action_cost": math.fsum(parts[name] for name in _COSTS[:4]),
            "future_risk": math.fsum(parts[name] for name in _COSTS[4:]),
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

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        age = self._outcomes.age[vector + self.space.start[:-1]]
        shape, scale = np.array([(c.shape, c.scale) for c in self.components]).T
        times = (shares * self.mission_length).tolist()
        losses = [weibull.mission_hazard(age, t, shape, scale).sum() if t else 0 for t in times]
        pairs = zip(times, losses, strict=True)
        return {"reliability": [{"time": t, "reliability": math.exp(-loss)} for t, loss in pairs]}

"""`robust`: one schedule under insurance and several scenarios (Molaei et al. 2014)."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import InputError, choices
from selmaint_mp.problems.base import Report, Samples, above, below
from selmaint_mp.problems.fields import (
    Amount,
    Count,
    Flag,
    Name,
    Number,
    Positive,
    Probability,
    require_components,
    require_distinct,
)
from selmaint_mp.problems.offers import TradeOff
from selmaint_mp.problems.references import Key, Reference, Referenced
from selmaint_mp.problems.robust import sampling
from selmaint_mp.problems.robust.columns import FORMS
from selmaint_mp.problems.robust.components import Budget, Component, Scenario, Weights
from selmaint_mp.problems.robust.generator import GENERATOR
from selmaint_mp.problems.robust.objective import criterion
from selmaint_mp.problems.timeline import in_series
from selmaint_mp.results import Plan, Rows
from selmaint_mp.rounding import cap, loss_cap
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.wear import Wear
from selmaint_mp.tables.cells import Row


class Robust(Referenced):
    problem: Literal["robust"]
    objective: Literal["min_cost", "max_reliability", "global_criterion"] = "min_cost"
    robustness: Literal["scenario", "expected", "absolute", "deviation", "relative"] = "absolute"
    scenario: Name | None = Field(None, description="The one that robustness=scenario plans for")
    weights: Weights = Field(Weights(), description="u of the global criterion")
    exponent: Number = Field(2.0, ge=1, le=10, description="p of the global criterion")
    limits: Budget = Budget(cost=None)
    min_reliability: Probability | None = Field(
        None, description="Over the horizon, in every scenario"
    )
    operating_time: Positive = Field(description="T, of all periods together")
    periods: Count = Field(le=120, description="J")
    shutdown_cost: Amount = Field(0.0, description="Z, for each period with any action")
    imperfect: Flag = Field(True, description="Whether maintenance is on offer")
    insurance: Flag = Field(True, description="false leaves out cover and premium")
    scenarios: tuple[Scenario, ...] = Field(min_length=1, max_length=20)
    components: tuple[Component, ...] = Field(min_length=1)

    table_forms = FORMS
    scheduled = True
    paper_ga = "molaei"
    generator = GENERATOR

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_components((c.name for c in self.components), 200)
        names = [scenario.name for scenario in self.scenarios]
        require_distinct(names, "scenario")
        for c in self.components:
            if {entry.name for entry in c.scenarios} != set(names):
                raise ValueError(
                    f"components: {c.name!r} must give the scenarios {', '.join(names)}"
                )
        given = [s.probability for s in self.scenarios if s.probability is not None]
        if given and (len(given) < len(names) or abs(math.fsum(given) - 1) > 1e-9):
            raise ValueError("scenarios: give no probability, or one each that add up to 1")
        if self.robustness != "scenario" and self.scenario is not None:
            raise ValueError("scenario: applies only where robustness is scenario")
        named = self.robustness == "scenario" and (self.scenario or len(names) > 1)
        if named and self.scenario not in names:
            raise ValueError(f"scenario: must name one; {choices(self.scenario, names)}")
        if (
            self.objective == "global_criterion"
            and not self.weights.cost + self.weights.reliability
        ):
            raise ValueError("weights: one of them must be above 0")
        return self

    @cached_property
    def action_names(self) -> Mapping[str, Sequence[str]]:
        names = ("nothing", "maintain", "replace") if self.imperfect else ("nothing", "replace")
        return dict.fromkeys((c.name for c in self.components), names)

    @property
    def breaks(self) -> int:
        return self.periods

    @property
    def space_type(self) -> type[Scenarios]:
        return Scenarios

    @property
    def traded(self) -> Sequence[str]:
        return ("cost",)

    def trade_off(self, against: Sequence[str]) -> TradeOff:
        changed = self.for_feasibility().updated({"objective": "max_reliability"})
        note = "Cost and reliability are those of the worst scenario."
        return TradeOff(changed, "reliability", {"cost": "limits.cost"}, (note,))

    @property
    def by_regret(self) -> bool:
        return self.robustness in ("deviation", "relative")

    @property
    def limits_only_restrict(self) -> bool:
        return not self.by_regret  # the limits move the optima that a regret is measured from

    @property
    def objective_name(self) -> str:
        if self.by_regret:
            return "regret"
        return self.objective.removeprefix("min_").removeprefix("max_")

    @property
    def considered(self) -> list[str]:
        """The scenarios that the objective and the limits look at."""
        return [self.scenario] if self.scenario else [s.name for s in self.scenarios]

    def wear(self, scenarios: Sequence[str]) -> Wear:
        length = self.operating_time / self.periods
        return Wear(
            self.components, scenarios, self.periods, length, self.imperfect, self.insurance
        )

    def needed(self) -> list[Key]:
        # The most reliable plans are found at once, and then leave their time to the others.
        kinds = ["ideal reliability", "ideal cost"] * (self.objective == "global_criterion")
        kinds += ["own optimum"] * self.by_regret
        return [(kind, name) for kind in kinds for name in self.considered]

    def behind(self, key: Key, references: Mapping[Key, Reference]) -> Self:
        """Return the instance whose optimum a reference is. The ideal point ignores the limits."""
        kind, name = key
        changes: dict[str, object] = {"robustness": "scenario", "scenario": name}
        if kind != "own optimum":
            goal = "min_cost" if kind == "ideal cost" else "max_reliability"
            changes |= {"objective": goal, "limits": Budget(cost=None), "min_reliability": None}
        return self.given(references, **changes)

    def for_feasibility(self) -> Self:
        robustness = "scenario" if self.scenario else "absolute"
        return self.updated({"objective": "min_cost", "robustness": robustness})

    def _span(self, key: Key) -> tuple[float, float]:
        """Return the least and the most that a reference's optimum can be."""
        if key not in self.references:
            raise InputError("the objective rests on optima that solve() and evaluate() compute")
        known, behind = self.references[key], self.behind(key, self.references)
        highest = behind.highest_score(known.vector, math.nan)
        return min(known.bound, highest), highest

    @cached_property
    def spans(self) -> dict[Key, tuple[float, float]]:
        return {key: self._span(key) for key in self.needed()}

    @cached_property
    def space(self) -> Scenarios:
        """Its score takes each reference at its highest, so a bound on it is a true bound."""
        caps = (cap(self.limits.cost), loss_cap(self.min_reliability))
        return Scenarios(
            self.wear(self.considered),
            self.shutdown_cost,
            np.repeat(caps, len(self.considered)),
            criterion(self, 1),
        )

    def highest_score(self, vector: Ints, score: float) -> float:
        return float(criterion(self, 0).score(self.space.quantities(vector)))

    def remarks(self) -> list[str]:
        open_ = (
            [key for key, (low, high) in self.spans.items() if low < high]
            if self.references
            else []
        )
        warning = (
            "The objective is measured from optima that are not proven, so it may be understated; "
            "the gap allows for that: "
            + ", ".join(f"{kind} in {name}" for kind, name in open_)
            + "."
        )
        return super().remarks() + [warning] * bool(open_)

    def report(self, vector: Ints) -> Report:
        names, actions = [s.name for s in self.scenarios], vector.reshape(-1, self.periods)
        wear, every = self.wear(names), np.arange(len(self.components))
        failures = wear.simulate(every, actions)[..., len(names) :].sum(axis=1)
        paid, replaced = wear.cost[every[:, None], actions], wear.renews(every[:, None], actions)
        stops = int(actions.any(axis=0).sum())
        parts = {
            "failure_cost": (wear.failure_cost * failures).sum(axis=0),
            "maintenance_cost": paid[~replaced].sum(axis=0),
            "replacement_cost": paid[replaced].sum(axis=0),
            "shutdown_cost": np.full(len(names), stops * self.shutdown_cost),
        }
        columns = parts | {
            "cost": sum(parts.values()),
            "reliability": np.exp(-failures.sum(axis=0)),
        }
        rows: dict[str, Row] = {
            name: {key: float(np.asarray(values)[s]) for key, values in columns.items()}
            for s, name in enumerate(names)
        }
        totals, violations = self.space.quantities(vector), []
        for j in np.flatnonzero(totals > self.space.caps).tolist():
            is_loss, s = divmod(j, len(self.considered))
            where = f"in {self.considered[s]}"
            violations.append(
                below(f"the reliability {where}", math.exp(-totals[j]), self.min_reliability)
                if is_loss
                else above(f"the cost {where}", totals[j], self.limits.cost)
            )
        worst = rows[max(self.considered, key=lambda name: rows[name]["cost"])]
        details = {
            "schedule": self.schedule_rows(vector),
            "scenarios": [{"scenario": name} | row for name, row in rows.items()],
        }
        if self.needed():
            details["references"] = [self._reference_row(name) for name in self.considered]
        reliability = min(rows[name]["reliability"] for name in self.considered)
        metrics = {"cost": worst["cost"]} | worst | {"reliability": reliability, "shutdowns": stops}
        return Report(metrics, violations, details)

    def _reference_row(self, name: str) -> Row:
        of_scenario = {key: span for key, span in sorted(self.spans.items()) if key[1] == name}
        values = {
            key[0].replace(" ", "_"): self.behind(key, {}).objective_of(high)
            for key, (_, high) in of_scenario.items()
        }
        return (
            {"scenario": name} | values | {"proven": all(a == b for a, b in of_scenario.values())}
        )

    def sample_runs(self, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
        return sampling.sample_runs(self, plan, runs, rng)

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        names, actions = [s.name for s in self.scenarios], vector.reshape(-1, self.periods)
        values = self.wear(names).simulate(np.arange(len(actions)), actions)
        failures = np.pad(values[..., len(names) :].T, ((0, 0), (1, 0), (0, 0)))
        times = np.linspace(0, self.operating_time, self.periods + 1).tolist()
        tables: dict[str, Rows] = {}
        for name, losses in zip(names, failures.cumsum(axis=1), strict=True):
            for title, rows in in_series(self.action_names, times, losses, scenario=name).items():
                tables.setdefault(title, []).extend(rows)
        return tables

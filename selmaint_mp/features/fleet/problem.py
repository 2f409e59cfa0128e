"""The fields of a fleet, their checks, and what is said of a plan."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import InputError
from selmaint_mp.features.chance.fields import Confidences
from selmaint_mp.features.crews.fields import MAX_CREWS, Crew
from selmaint_mp.features.fleet import reporting
from selmaint_mp.features.fleet.columns import FORMS
from selmaint_mp.features.fleet.generator import GENERATOR
from selmaint_mp.features.fleet.maintenance import Maintenance, fleet_space, fleet_table
from selmaint_mp.features.fleet.space import FleetTable
from selmaint_mp.features.setups.fields import MAX_SETUPS, Setup
from selmaint_mp.problems.base import Problem, Report, Samples
from selmaint_mp.problems.fields import (
    Amount,
    Data,
    Flag,
    FrozenDict,
    Limits,
    Name,
    Positive,
    Probability,
    Use,
)
from selmaint_mp.problems.mission.components import Subsystem
from selmaint_mp.problems.mission.physics import Physics
from selmaint_mp.problems.mission.problem import without_empty_deviations
from selmaint_mp.problems.offers import TradeOff
from selmaint_mp.results import Plan, Rows
from selmaint_mp.rounding import loss_cap
from selmaint_mp.spaces.coupled import Coupled
from selmaint_mp.untyped import Raw

MAX_SYSTEMS = 5_000
MAX_MISSIONS = 100  # each may have a length of its own, and a table holds no more levels

IDLE = "nothing"
"""In a plan, the mission of a system that flies none."""


class FleetMission(Data):
    name: Name
    length: Positive
    min_reliability: Probability = Field(description="What a system must reach to fly it")
    systems: Annotated[int, Field(strict=True, ge=0, le=10**6)] = Field(1, description="Its places")
    penalty: Amount = Field(description="The cost of each place that stays empty")


class System(Data):
    name: Name
    subsystems: tuple[Subsystem, ...] = Field(min_length=1)


class Fleet(Physics, Problem):
    """Which system flies which mission and what is repaired, at the least cost and penalties."""

    problem: Literal["fleet"]
    missions: tuple[FleetMission, ...] = Field(min_length=1, max_length=MAX_MISSIONS)
    systems: tuple[System, ...] = Field(min_length=1, max_length=MAX_SYSTEMS)
    limits: Limits = Field(
        default_factory=FrozenDict, description="The most of each resource; null for no limit"
    )
    imperfect: Flag = Field(True, description="Whether imperfect maintenance is on offer")
    crews: tuple[Crew, ...] | None = Field(None, min_length=1, max_length=MAX_CREWS)
    setups: tuple[Setup, ...] | None = Field(None, max_length=MAX_SETUPS)
    confidence: Confidences | None = None
    limit_deviation: Use | None = None

    table_type: ClassVar = FleetTable
    table_forms = FORMS
    generator = GENERATOR
    usual_plot = "missions"
    lacks: ClassVar = {"block diagram": "its systems are not joined; use the plot missions"}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mission_length is not None:
            raise ValueError("mission_length: in a fleet, each of the missions has its own length")
        self._check_names()
        for k, mission in enumerate(self.missions):
            if not mission.min_reliability and self.maintenance.network:
                raise ValueError(
                    f"missions[{k}].min_reliability: must be above 0, since a subsystem has a floor"
                )
        for name in set(reporting.METRICS).intersection(self.maintenance.resources):
            raise ValueError(f"a resource cannot be named {name!r}, which the result reports")
        return self

    def _check_names(self) -> None:
        """A plan has an entry for each system and each component, so they share their names."""
        entries: dict[str, str] = {}
        subsystems: dict[str, str] = {}
        missions = {IDLE: "a system that stays behind"}
        for k, mission in enumerate(self.missions):
            _claim(missions, mission.name, f"missions[{k}]")
        for k, system in enumerate(self.systems):
            _claim(entries, system.name, f"systems[{k}]")
            for s, subsystem in enumerate(system.subsystems):
                place = f"systems[{k}].subsystems[{s}]"
                _claim(subsystems, subsystem.name, place)
                for i, component in enumerate(subsystem.components):
                    _claim(entries, component.name, f"{place}.components[{i}]")

    @cached_property
    def maintenance(self) -> Maintenance:
        """The break on its own, which checks and evaluates all that the systems share."""
        lengths = {mission.length for mission in self.missions}
        shared = type(self).model_fields.keys() & Maintenance.model_fields.keys()
        return Maintenance.parse(
            {name: getattr(self, name) for name in shared}
            | {
                "problem": "mission",
                "objective": "min_cost",
                "min_reliability": 0.0,
                "mission_length": [{"level": x, "probability": 1 / len(lengths)} for x in lengths],
                "subsystems": [
                    subsystem for system in self.systems for subsystem in system.subsystems
                ],
            }
        )

    @cached_property
    def table(self) -> FleetTable:
        return fleet_table(
            self.maintenance,
            {system.name: system.subsystems[0].name for system in self.systems},
            [mission.length for mission in self.missions],
            np.array([loss_cap(mission.min_reliability) for mission in self.missions]),
        )

    @cached_property
    def space(self) -> Coupled:
        places, penalties = np.array([(m.systems, m.penalty) for m in self.missions], float).T
        return fleet_space(self.maintenance, self.table, places, penalties)

    @property
    def space_type(self) -> type[Coupled]:
        return Coupled

    def _with_systems(self, by_component: Mapping[str, Sequence[str]]) -> dict[str, Sequence[str]]:
        missions = [IDLE, *(mission.name for mission in self.missions)]
        names: dict[str, Sequence[str]] = {}
        for system in self.systems:
            names[system.name] = missions
            names |= {c.name: by_component[c.name] for s in system.subsystems for c in s.components}
        return names

    @cached_property
    def action_names(self) -> Mapping[str, Sequence[str]]:
        return self._with_systems(self.maintenance.action_names)

    @cached_property
    def choice_names(self) -> Mapping[str, Sequence[str]]:
        return self._with_systems(self.maintenance.choice_names)

    @property
    def component_count(self) -> int:
        return self.maintenance.component_count

    def actions_in(self, plan: Plan) -> Plan:
        chosen = zip(self.action_names.items(), self.space.actions(self.encode(plan)), strict=True)
        return {entry: names[action] for (entry, names), action in chosen}

    @property
    def objective_name(self) -> str:
        return reporting.TOTAL

    @property
    def traded(self) -> Sequence[str]:
        return self.maintenance.resources

    def trade_off(self, against: Sequence[str]) -> TradeOff:
        return TradeOff(self, reporting.TOTAL, {name: f"limits.{name}" for name in against})

    def limit_at(self, quantity: int, amount: float) -> tuple[str, float]:
        return self.maintenance.limit_at(quantity, amount)

    def updated(self, changes: Mapping[str, object], origin: str = "") -> Self:
        changed = super().updated(changes, origin)
        added = (name for name in changed.maintenance.resources if name not in self.limits)
        changed.maintenance.require_used(added)
        return changed

    def to_dict(self) -> Raw:
        data = super().to_dict()
        return data | {"systems": list(map(without_empty_deviations, data["systems"]))}

    @cached_property
    def least_losses(self) -> Floats:
        """By system and mission, the loss with the best action for every component."""
        table = self.table
        best = np.vstack([block.best_case(block.empty(), 0) for block in table.blocks])
        return np.add.reduceat(table.on_missions(best, np.arange(len(best))), table.systems[:-1])

    def reliabilities(self, actions: Ints) -> Floats:
        """Return each system's reliability on each mission, after a plan of the table."""
        table = self.table
        losses = table.by_subsystem.losses(actions[None])[0]
        return np.exp(-np.add.reduceat(losses, table.systems[:-1])[:, table.levels])

    def remarks(self) -> list[str]:
        return reporting.remarks(self)

    def report(self, vector: Ints) -> Report:
        return reporting.report(self, vector)

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        raise InputError(
            "a fleet has no one reliability over time; a plan's table 'systems' has that of each "
            "system, and the plot 'missions' draws it"
        )

    def sample_runs(self, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
        return reporting.sample_runs(self, plan, runs, rng)


def _claim(taken: dict[str, str], name: str, place: str) -> None:
    if taken.setdefault(name, place) != place:
        raise ValueError(
            f"{place}.name: {name!r} is also the name of {taken[name]}; names are unique in a fleet"
        )

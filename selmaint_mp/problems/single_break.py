"""What `mission` and `multistate` share: resources, crews, set-ups and three objectives."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.errors import InputError, choices
from selmaint_mp.features.chance.fields import RandomUses, add_crew_chances
from selmaint_mp.features.crews import evaluation as crew_terms
from selmaint_mp.features.crews import report as crew_report
from selmaint_mp.features.crews.fields import MAX_CHOICES, MAX_CREWS, TIME, Crew, check_members
from selmaint_mp.features.random_mission.evaluation import RandomMission
from selmaint_mp.features.random_mission.fields import mean_of
from selmaint_mp.features.setups.evaluation import charges
from selmaint_mp.features.setups.fields import MAX_SETUPS, Setup
from selmaint_mp.features.setups.report import add_setups
from selmaint_mp.problems.base import Report, Samples, above, below
from selmaint_mp.problems.break_sampling import sample_break
from selmaint_mp.problems.fields import (
    LARGEST,
    MAX_RESOURCES,
    Flag,
    FrozenDict,
    Limits,
    Name,
    Probability,
)
from selmaint_mp.problems.offers import TradeOff
from selmaint_mp.problems.timeline import component_curves, system_curve
from selmaint_mp.reliability.blocks import Block
from selmaint_mp.results import Plan, Rows
from selmaint_mp.rounding import cap, loss_cap
from selmaint_mp.spaces.coupled import Choices, Coupled
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.table import Table
from selmaint_mp.spaces.use_terms import UseTerm
from selmaint_mp.tables.cells import Row


class SingleBreak(RandomMission, RandomUses):
    objective: Name = Field(
        "max_reliability", description="max_reliability, or min_ and the name of a resource"
    )
    limits: Limits = Field(
        default_factory=FrozenDict, description="The most of each resource; null for no limit"
    )
    min_reliability: Probability | None = None
    imperfect: Flag = Field(True, description="Whether imperfect maintenance is on offer")
    crews: tuple[Crew, ...] | None = Field(
        None, min_length=1, max_length=MAX_CREWS, description="Who does the actions that take time"
    )
    setups: tuple[Setup, ...] | None = Field(
        None, max_length=MAX_SETUPS, description="Uses that several components share"
    )

    @abstractmethod
    def all_uses(self) -> Iterable[Mapping[str, float]]:
        """Return every use of resources that the components mention."""

    @abstractmethod
    def component_rows(self, vector: Ints) -> Iterable[tuple[str, Row]]:
        """Return, for each component, its subsystem and what there is to say about its action."""

    @abstractmethod
    def component_reliabilities(self, vector: Ints) -> Floats:
        """Return each component's chance to work at the end of the mission."""

    @abstractmethod
    def sample_success(self, vector: Ints, runs: int, rng: np.random.Generator) -> Bools:
        """Draw whether the system works at the end of the mission, in each of some runs."""

    def sample_runs(self, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
        return sample_break(self, plan, runs, rng)

    @property
    @abstractmethod
    def table(self) -> Table:
        """The options and the blocks, without use terms. The methods above take its plans."""

    @property
    def table_type(self) -> type[Table]:
        return Table

    @property
    def is_coupled(self) -> bool:
        """Whether there are `use_terms`. It is known without the table."""
        return bool(self.crews or self.setups or self.quantiles)

    def use_terms(self, choices: Choices) -> list[UseTerm]:
        """Return the uses and limits that are no sum over components."""
        staff, table = self.crews or (), self.table
        terms: list[UseTerm] = [crew_terms.workloads(staff, table, choices)] if staff else []
        if self.setups or any(crew.hire for crew in staff):
            terms.append(charges(staff, self.setups or (), self.action_names, table, choices))
        return [*terms, self.reserves(table, choices)] if self.quantiles else terms

    @cached_property
    def space(self) -> Table | Coupled:
        if not self.is_coupled:
            return self.table
        choices = Choices.of(self.table)
        if self.crews:
            choices = crew_terms.crew_choices(self.crews, self.action_names, self.table)
        return Coupled(self.table, choices, self.use_terms(choices))

    @property
    def space_type(self) -> type[Space]:
        return Coupled if self.is_coupled else self.table_type

    @cached_property
    def choice_names(self) -> Mapping[str, Sequence[str]]:
        if not (self.crews and isinstance(self.space, Coupled)):
            return self.action_names
        return crew_terms.choice_names(self.crews, self.action_names, self.space.choices)

    def actions_in(self, plan: Plan) -> Plan:
        chosen = zip(self.action_names.items(), self.actions_of(self.encode(plan)), strict=True)
        return {component: names[action] for (component, names), action in chosen}

    def actions_of(self, vector: Ints) -> Ints:
        """Return a plan of `space` as a plan of `table`."""
        return self.space.actions(vector) if isinstance(self.space, Coupled) else vector

    @property
    def traded(self) -> Sequence[str]:
        return self.resources

    def trade_off(self, against: Sequence[str]) -> TradeOff:
        changed = self.updated({"objective": "max_reliability"})
        limits = {name: f"limits.{name}" for name in against}
        return TradeOff(changed, "reliability", limits, sums=tuple(against))

    @cached_property
    def _used(self) -> dict[str, None]:
        shared = [setup.use for setup in self.setups or ()]
        shared += [use for crew in self.crews or () for use in (crew.hire, crew.rate)]
        return {resource: None for use in chain(self.all_uses(), shared) for resource in use}

    @cached_property
    def resources(self) -> tuple[str, ...]:
        limited = [name for name, limit in self.limits.items() if limit is not None]
        return tuple(self._used | dict.fromkeys(limited))

    def check_objective(self) -> None:
        if len(self.resources) > MAX_RESOURCES:
            raise ValueError(f"more than the limit of {MAX_RESOURCES} resources")
        if "reliability" in self.resources:
            raise ValueError("a resource cannot be named 'reliability'; use min_reliability")
        self.check_confidence(self.resources)
        known = ["max_reliability", *(f"min_{name}" for name in self.resources)]
        if self.objective not in known:
            hint = choices(self.objective, known)
            raise ValueError(f"objective: {self.objective!r} is unknown; {hint}")
        if self.objective != "max_reliability" and self.min_reliability is None:
            raise ValueError(f"min_reliability: is required with the objective {self.objective}")

    def check_crews(self) -> None:
        """Refuse crews and set-ups that do not fit the components."""
        for field, groups in (("crews", self.crews), ("setups", self.setups)):
            if groups:
                check_members(field, groups, self.action_names)
        if not self.crews:
            return
        if not any(TIME in use for use in self.all_uses()):
            raise ValueError(f"crews: no action uses the resource {TIME!r}, so they have no work")
        if sum(map(len, self.action_names.values())) * len(self.crews) > MAX_CHOICES:
            raise ValueError(f"crews: over {MAX_CHOICES:,} pairs of a crew and an action")

    def updated(self, changes: Mapping[str, object], origin: str = "") -> Self:
        changed = super().updated(changes, origin)
        changed.require_used(name for name in changed.resources if name not in self.limits)
        return changed

    def require_used(self, resources: Iterable[str]) -> None:
        for name in resources:
            if name not in self._used:
                hint = choices(name, self._used)
                raise InputError(f"limits.{name}: no action uses {name!r}; {hint}")

    def remarks(self) -> list[str]:
        idle = [name for name in self.resources if name not in self._used]
        return [
            *super().remarks(),
            *(f"No action uses {name!r}, so its limit has no effect." for name in idle),
            *(crew_report.unserved_remarks(self.crews, self.action_names) if self.crews else ()),
            *self.confidence_remarks(self.limits, bool(self.crews)),
        ]

    @property
    def objective_name(self) -> str:
        return self.objective[len("min_") :]

    def at_mean_values(self) -> Self | None:
        random = {name: levels for name, levels in self.random_fields.items() if len(levels) > 1}
        if not (random or self.quantiles):
            return None
        return self.updated(
            {name: mean_of(levels) for name, levels in random.items()} | {"confidence": None}
        )

    def limit_at(self, quantity: int, amount: float) -> tuple[str, float]:
        """Return the field that limits a quantity of the table, and its value for an amount."""
        if quantity < len(self.resources):
            return f"limits.{self.resources[quantity]}", amount
        return "min_reliability", math.exp(-amount)

    def tabulate(self, uses: Sequence[Mapping[str, float]], blocks: Sequence[Block]) -> Table:
        labels = (*self.resources, "reliability")
        columns = [[use.get(name, 0.0) for use in uses] for name in self.resources]
        caps = [cap(self.limits.get(name)) for name in self.resources]
        return Table(
            sizes=np.array([len(names) for names in self.action_names.values()]),
            use=np.array(columns).reshape(-1, len(uses)).T.copy(),
            blocks=blocks,
            labels=labels,
            caps=np.array([*caps, loss_cap(self.min_reliability)]),
            objective=labels.index(self.objective_name),
            mixture=self.mixture,
        )

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        times = (shares * max(self.lengths)).tolist()
        system, by_component, actions = [], [], self.actions_of(vector)
        for time in times:
            shorter = self.updated({"mission_length": max(time, 1 / LARGEST)})
            system.append(math.exp(-shorter.table.quantities(actions)[-1]))
            by_component.append(shorter.component_reliabilities(actions))
        return {
            "reliability": system_curve(times, np.array(system)),
            "component_reliability": component_curves(
                self.action_names, times, np.array(by_component)
            ),
        }

    def report(self, vector: Ints) -> Report:
        report = self.account(self.actions_of(vector), self.space.quantities(vector))
        if self.crews and isinstance(self.space, Coupled):
            crew_report.add_crews(report, self.crews, self.space, vector)
        if self.setups:
            add_setups(report, self.setups)
        options = self.actions_of(vector) + self.table.start[:-1]
        self.add_chances(report, self.limits, options)
        if self.crews and TIME in self.variances:
            add_crew_chances(report, self.crews, self.variances[TIME][options])
        return report

    def account(self, vector: Ints, quantities: Floats) -> Report:
        """Return the report on a plan of `table`, whose whole use and loss are `quantities`."""
        table = self.table
        *used, loss = quantities.tolist()
        use = dict(zip(self.resources, used, strict=True))
        violations = [
            above(name, amount, self.limits[name])
            for name, amount in use.items()
            if amount > cap(self.limits.get(name)) and name not in self.quantiles
        ]
        if loss > table.caps[-1]:
            violations.append(below("reliability", math.exp(-loss), self.min_reliability))

        blocks = dict.fromkeys(block.name for block in table.blocks)
        shares = np.exp(-table.subsystem_losses(vector[None])[0]).tolist()
        subsystems = dict(zip(blocks, shares, strict=True))
        down = [name for name, share in subsystems.items() if share == 0]

        components = []
        for (name, names), action, (subsystem, facts), amounts in zip(
            self.action_names.items(),
            vector.tolist(),
            self.component_rows(vector),
            table.use[vector + table.start[:-1]].tolist(),
            strict=True,
        ):
            row = {"subsystem": subsystem, "component": name, "action": names[action]} | facts
            for resource, amount in zip(self.resources, amounts, strict=True):
                row[f"{resource} used" if resource in row else resource] = amount
            components.append(row)
        return Report(
            metrics={"reliability": math.exp(-loss)} | use,
            violations=violations,
            details={
                "components": components,
                "subsystems": [{"subsystem": s, "reliability": r} for s, r in subsystems.items()],
                **self.level_tables(table, vector),
            },
            notes=[f"Subsystems that stay down: {', '.join(down)}."] if down else [],
        )

"""`dynamic`: a break before each of many missions, at which all states are seen.

Pandey (2014, section 6.2) leaves it open.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Floats, offsets
from selmaint_mp.errors import InputError, choices
from selmaint_mp.features.crews.fields import check_members
from selmaint_mp.features.setups.fields import MAX_SETUPS, Setup
from selmaint_mp.features.structure.fields import StructureField, idle_remarks
from selmaint_mp.problems.adaptive import FAILURES, Adaptive
from selmaint_mp.problems.dynamic.ageing import Ageing
from selmaint_mp.problems.dynamic.columns import FORMS
from selmaint_mp.problems.dynamic.components import (
    ChainComponent,
    LifeComponent,
    Lift,
    Subsystem,
    without_idle_fields,
)
from selmaint_mp.problems.dynamic.generator import GENERATOR
from selmaint_mp.problems.fields import (
    MAX_RESOURCES,
    Amount,
    Count,
    Flag,
    FrozenDict,
    Limits,
    Number,
    Positive,
    combined,
    require_components,
    require_distinct,
)
from selmaint_mp.problems.layout import Layout, Unit
from selmaint_mp.problems.mission.components import Action
from selmaint_mp.problems.mission.physics import Physics
from selmaint_mp.problems.mission.problem import Mission
from selmaint_mp.reliability.structure import Structure
from selmaint_mp.results import SUCCESSES
from selmaint_mp.spaces.policies import limits
from selmaint_mp.spaces.policies.components import NOT_OFFERED, Chain, Component
from selmaint_mp.spaces.policies.process import COST, Process
from selmaint_mp.untyped import Json

MAX_COMPONENTS = 2_000
MAX_MISSIONS = 10_000
MAX_ENDLESS_DISCOUNT = 0.9999  # with which a simulated run already takes 138,000 missions


class Dynamic(Physics, Adaptive):
    problem: Literal["dynamic"]
    objective: Literal["min_cost", "max_successes"] = Field(
        "min_cost", description="min_cost or max_successes"
    )
    missions: Annotated[Count, Field(le=MAX_MISSIONS)] | None = Field(
        description="Their number, or null for no end"
    )
    discount: Number = Field(
        1.0, gt=0, le=1, description="Break t and its mission count discount^t"
    )
    failure_cost: Amount = Field(0.0, description="Of a mission at whose end the system is down")
    mission_length: Positive | None = Field(None, description="For components with a life")
    limits: Limits = Field(
        default_factory=FrozenDict, description="The most at each break; null for no limit"
    )
    total_limits: Limits = Field(
        default_factory=FrozenDict, description="The most over all breaks; null for no limit"
    )
    imperfect: Flag = Field(True, description="Whether imperfect maintenance is on offer")
    setups: tuple[Setup, ...] | None = Field(
        None, max_length=MAX_SETUPS, description="Uses that several components share"
    )
    subsystems: tuple[Subsystem, ...] = Field(min_length=1)
    structure: StructureField | None = Field(
        None, description="Which subsystems must work; by default all of them"
    )

    table_forms = FORMS
    generator = GENERATOR

    @model_validator(mode="before")
    @classmethod
    def _from_a_mission(cls, data: Json) -> Json:
        return without_idle_fields(data, cls, Mission)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct((subsystem.name for subsystem in self.subsystems), "subsystem")
        require_components((component.name for component in self.components), MAX_COMPONENTS)
        if self.missions is None and self.discount > MAX_ENDLESS_DISCOUNT:
            raise ValueError(
                f"discount: must be below 1, and at most {MAX_ENDLESS_DISCOUNT}, where missions "
                "is null for no end"
            )
        lives = [c for c in self.components if isinstance(c, LifeComponent)]
        if lives and self.mission_length is None:
            raise ValueError("mission_length: is required for components with a life")
        self.check_imperfect([c for c in lives if any(a.kind == "imperfect" for a in self._on(c))])
        if self.survival == "unconditional" and any(c.non_maintainable for c in lives):
            raise ValueError("survival: two failure modes are defined only as conditional")
        check_members("setups", self.setups or (), self.action_names)
        if len(self.resources) > MAX_RESOURCES:
            raise ValueError(f"more than the limit of {MAX_RESOURCES} resources")
        for name in {"objective", "maintenance_cost", FAILURES, SUCCESSES} & set(self.resources):
            raise ValueError(f"a resource cannot be named {name!r}, since a result uses that name")
        _ = self.network  # a faulty structure is refused with the rest of the file
        return self

    @cached_property
    def components(self) -> list[ChainComponent | LifeComponent]:
        return [component for subsystem in self.subsystems for component in subsystem.components]

    @cached_property
    def network(self) -> Structure:
        names = [subsystem.name for subsystem in self.subsystems]
        if self.structure is None:
            return Structure(np.arange(len(names)), [])
        return self.structure.of_subsystems(names)

    def _on(self, component: LifeComponent) -> list[Action]:
        return [a for a in component.actions if self.imperfect or a.kind != "imperfect"]

    def _offered(self, component: ChainComponent | LifeComponent) -> Sequence[Action | Lift]:
        return self._on(component) if isinstance(component, LifeComponent) else component.actions

    @cached_property
    def action_names(self) -> Mapping[str, Sequence[str]]:
        return {c.name: ["nothing", *(a.name for a in self._offered(c))] for c in self.components}

    @cached_property
    def _uses(self) -> list[list[Mapping[str, float]]]:
        return [
            [{}, *(combined(a.use, c.fixed) for a in self._offered(c))] for c in self.components
        ]

    @cached_property
    def resources(self) -> list[str]:
        """Those that an action or a set-up uses."""
        uses = [*(use for uses in self._uses for use in uses), *(s.use for s in self.setups or ())]
        return list(dict.fromkeys(name for use in uses for name in use))

    @property
    def objective_name(self) -> str:
        return SUCCESSES if self.objective == "max_successes" else COST

    def objective_of(self, score: float) -> float:
        """The score of successes is the expected number of failures."""
        return max(self._weight - score, 0.0) if self.objective == "max_successes" else float(score)

    def score_of(self, objective: float) -> float:
        return self.objective_of(objective)

    @cached_property
    def _weight(self) -> float:
        return self.process().weight

    def _idle_limits(self) -> list[tuple[str, str]]:
        fields = (("limits", self.limits), ("total_limits", self.total_limits))
        given = [(f, name) for f, limits in fields for name in limits if limits[name] is not None]
        return [(field, name) for field, name in given if name not in self.resources]

    def updated(self, changes: Mapping[str, object], origin: str = "") -> Self:
        changed = super().updated(changes, origin)
        for field, name in changed._idle_limits():
            if name not in getattr(self, field):
                hint = choices(name, changed.resources)
                raise InputError(f"{field}.{name}: no action uses {name!r}; {hint}")
        return changed

    def remarks(self) -> list[str]:
        remarks = super().remarks()
        remarks += idle_remarks(self.network, [subsystem.name for subsystem in self.subsystems])
        for _, name in self._idle_limits():
            remarks.append(f"No action uses {name!r}, so its limit has no effect.")
        if self.objective == "min_cost" and not self.failure_cost:
            remarks.append("The failure_cost is 0, so it costs least to do nothing.")
        return remarks

    def layout(self) -> Layout:
        units = [Unit(s.name, [c.name for c in s.components], s.k) for s in self.subsystems]
        failed = {
            c.name
            for c in self.components
            if not (c.working if isinstance(c, LifeComponent) else c.state)
        }
        return Layout(units, failed, self.structure)

    def process(self, lumped: bool = True) -> Process:
        components = [self._component(data, lumped) for data in self.components]
        first = offsets([len(subsystem.components) for subsystem in self.subsystems]).tolist()
        number = {name: i for i, name in enumerate(self.action_names)}
        each_break, totals = (
            {name: x for name, x in given.items() if x is not None and name in self.resources}
            for given in (self.limits, self.total_limits)
        )
        if lumped and self.missions:
            totals = {name: x for name, x in totals.items() if x < self.missions * self._most(name)}
        successes = self.objective == "max_successes"
        return Process(
            instance=self,
            components=components,
            subsystems=[(s.k, range(*first[g : g + 2])) for g, s in enumerate(self.subsystems)],
            structure=self.network.whole,
            resources=self.resources,
            use=[self._amounts(uses) for uses in self._uses],
            setups=[np.array([number[name] for name in s.components]) for s in self.setups or ()],
            setup_use=self._amounts([setup.use for setup in self.setups or ()]),
            limits=limits.Limits.of(each_break, totals),
            missions=self.missions,
            discount=self.discount,
            counts_successes=successes,
            failure_cost=1.0 if successes else self.failure_cost,
            start=np.array([component.start for component in components]),
            spent=np.zeros(len(totals), dtype=np.int64),
        )

    def _most(self, resource: str) -> float:
        """Return an amount that no break uses more than."""
        dearest = sum(max(use.get(resource, 0.0) for use in uses) for uses in self._uses)
        return dearest + sum(setup.use.get(resource, 0.0) for setup in self.setups or ())

    def first_break(self, process: Process) -> Mission:
        chances, states = process.reliabilities(process.start[:, None]), process.start[:, None]
        options = {
            component.name: [
                {"name": name, "reliability": min(float(chances[i][0, a]), 1.0), "use": uses[a]}
                for a, name in enumerate(component.actions)
                if component.targets(states[i])[0, a] != NOT_OFFERED
            ]
            for i, (component, uses) in enumerate(zip(process.components, self._uses, strict=True))
        }
        most = dict(self.limits) | {COST: self.limits.get(COST)}
        for name, left in process.limits.left(process.spent).items():
            most[name] = min(x for x in (most.get(name), left) if x is not None)
        subsystems = [
            {"name": s.name, "k": s.k}
            | {"components": [{"name": c.name, "options": options[c.name]} for c in s.components]}
            for s in self.subsystems
        ]
        shared = {"setups": self.setups, "structure": self.structure}
        head = {"format": self.format, "problem": "mission", "limits": most}
        return Mission.parse(head | shared | {"subsystems": subsystems})

    def _amounts(self, uses: Sequence[Mapping[str, float]]) -> Floats:
        rows = [[use.get(name, 0.0) for name in self.resources] for use in uses]
        return np.array(rows, dtype=float).reshape(len(uses), len(self.resources))

    def _component(self, data: ChainComponent | LifeComponent, lumped: bool) -> Component:
        if isinstance(data, ChainComponent):
            lifts = [(action.name, action.to, action.success) for action in data.actions]
            return Chain(data.name, np.array(data.transitions), data.state, lifts)
        assert self.mission_length is not None
        return Ageing(data, self._on(data), self, self.mission_length, self.missions, lumped)

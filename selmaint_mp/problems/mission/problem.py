"""`mission`: one break before one mission (Garg & Singh; Pandey 2014, ch. 2 and 3)."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Bools, Floats, Ints, offsets
from selmaint_mp.errors import InputError
from selmaint_mp.features.load_sharing.evaluation import shared_load
from selmaint_mp.features.load_sharing.fields import (
    check_load_sharing,
    load_sharing_remarks,
    shares_load,
)
from selmaint_mp.features.structure.fields import StructureField, idle_remarks
from selmaint_mp.features.structure.importance import importance
from selmaint_mp.problems.base import Report, below, without_garbage_collection
from selmaint_mp.problems.fields import combined, require_components, require_distinct
from selmaint_mp.problems.layout import Layout, Unit
from selmaint_mp.problems.life_field import life_remarks
from selmaint_mp.problems.mission import sampling
from selmaint_mp.problems.mission.columns import FORMS
from selmaint_mp.problems.mission.components import Action, Component, Subsystem
from selmaint_mp.problems.mission.generator import GENERATOR
from selmaint_mp.problems.mission.physics import Outcomes, Physics, effects
from selmaint_mp.problems.mission.priority import priority
from selmaint_mp.problems.offers import Rule
from selmaint_mp.problems.single_break import SingleBreak
from selmaint_mp.reliability.blocks import Block, Capacity, Parallel, complement
from selmaint_mp.reliability.by_length import ByLength
from selmaint_mp.reliability.structure import Structure
from selmaint_mp.results import Rows
from selmaint_mp.rounding import loss_cap
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.table import Table
from selmaint_mp.tables.cells import Row
from selmaint_mp.untyped import Raw


def without_empty_deviations(data: Raw) -> Raw:
    """Options and actions do not know which fields were given, so drop those that are empty."""
    for component in (c for subsystem in data["subsystems"] for c in subsystem["components"]):
        for item in component.get("options") or component.get("actions", ()):
            if item["deviation"] is None:
                del item["deviation"]
    return data


class Mission(Physics, SingleBreak):
    problem: Literal["mission"]
    subsystems: tuple[Subsystem, ...] = Field(min_length=1)
    structure: StructureField | None = Field(
        None, description="Which subsystems must work; by default all of them"
    )

    table_forms = FORMS
    rules: ClassVar[Mapping[str, Rule]] = {
        "priority": Rule(priority, ("threshold", "age_threshold"))
    }
    generator = GENERATOR

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct((subsystem.name for subsystem in self.subsystems), "subsystem")
        require_components(component.name for component in self.components)
        self.check_objective()
        self.check_levels()
        self.check_crews()
        physical = [component for component in self.components if component.options is None]
        if not physical and not self.imperfect:
            raise ValueError("imperfect: applies only to components given by their physics")
        if physical and self.mission_length is None:
            raise ValueError("mission_length: is required for components given by their physics")
        self.check_imperfect(
            [c for c in physical if any(a.kind == "imperfect" for a in self.offered(c))]
        )
        if self.survival == "unconditional" and any(c.non_maintainable for c in physical):
            raise ValueError("survival: two failure modes are defined only as conditional")
        _ = self.network  # a faulty structure is refused with the rest of the file
        _ = self._shared_loads  # seconds of work on a large instance, which no time limit could cut
        return self

    @cached_property
    def network(self) -> Structure | None:
        """The subsystems' structure, or None where a sum of their losses says everything."""
        names = [subsystem.name for subsystem in self.subsystems]
        found = self.structure and self.structure.of_subsystems(names)
        if found or any(subsystem.min_reliability for subsystem in self.subsystems):
            return found or Structure(np.arange(len(names)), [])
        return None

    @property
    def table_type(self) -> type[Table]:
        return NetworkTable if self.network else Table

    @cached_property
    def components(self) -> list[Component]:
        return [component for subsystem in self.subsystems for component in subsystem.components]

    def suitable_rules(self) -> list[str]:
        """The priority rule needs every component's age."""
        return [] if any(c.options for c in self.components) else list(self.rules)

    def remarks(self) -> list[str]:
        remarks = super().remarks() + life_remarks(self.components, max(self.lengths))
        remarks += load_sharing_remarks(self.subsystems)
        if self.network:
            remarks += idle_remarks(self.network, [subsystem.name for subsystem in self.subsystems])
        tabulated = [c.name for c in self.components if c.options]
        if self.mission_length is None or not tabulated:
            return remarks
        shown = ", ".join(tabulated[:3]) + (", ..." if len(tabulated) > 3 else "")
        cause = "A random" if len(self.lengths) > 1 else "Changing"
        return [
            *remarks,
            f"{cause} mission_length leaves the tabulated components ({shown}) as they were, "
            "since their reliabilities are given outright.",
        ]

    def to_dict(self) -> Raw:
        return without_empty_deviations(super().to_dict())

    def offered(self, component: Component) -> list[Action]:
        return [a for a in component.actions if self.imperfect or a.kind != "imperfect"]

    def all_uses(self) -> Iterable[Mapping[str, float]]:
        for component in self.components:
            yield from (item.use for item in component.options or component.actions)
            yield component.fixed

    @cached_property
    def action_names(self) -> Mapping[str, Sequence[str]]:
        return {
            c.name: [o.name for o in c.options]
            if c.options
            else ["nothing", *(a.name for a in self.offered(c))]
            for c in self.components
        }

    @cached_property
    def outcomes(self) -> Outcomes:
        """The outcome of every option. Ages are NaN where the options are given outright."""
        sizes = [len(names) for names in self.action_names.values()]
        given = np.repeat([c.options is not None for c in self.components], sizes)
        age, constant = np.full((2, len(given)), np.nan)
        hazard = np.empty((len(given), len(self.lengths)))
        reliability = [o.reliability for c in self.components for o in c.options or ()]
        with np.errstate(divide="ignore"):
            hazard[given] = -np.log(reliability)[:, None]
        physical = [c for c in self.components if c.options is None]
        if physical:
            found = effects(self, physical, [self.offered(c) for c in physical]).outcomes(
                self.lengths
            )
            hazard[~given], age[~given] = found.hazard, found.effective_age
            constant[~given] = found.characteristic_constant
        return Outcomes(hazard, age, constant)

    def option_deviations(self) -> Iterable[Mapping[str, float] | None]:
        for component in self.components:
            if not component.options:
                yield None  # of doing nothing
            yield from (item.deviation for item in component.options or self.offered(component))

    def _uses(self, component: Component) -> list[Mapping[str, float]]:
        if component.options:
            return [option.use for option in component.options]
        return [{}, *(combined(a.use, component.fixed) for a in self.offered(component))]

    @cached_property
    def _shared_loads(self) -> dict[str, Block]:
        sharing = list(filter(shares_load, self.subsystems))
        members = [component for subsystem in sharing for component in subsystem.components]
        if not members:
            return {}
        check_load_sharing(sharing, self.action_names, len(self.lengths))
        hazards, first = effects(self, members, list(map(self.offered, members))).hazards, 0
        blocks: dict[str, Block] = {}
        for subsystem in sharing:
            sizes = [len(self.action_names[component.name]) for component in subsystem.components]
            of_subsystem = partial(hazards, first + np.arange(sum(sizes)))
            blocks[subsystem.name] = shared_load(subsystem, sizes, of_subsystem, self.lengths)
            first += sum(sizes)
        return blocks

    @cached_property
    @without_garbage_collection()
    def table(self) -> Table:
        hazard = self.outcomes.hazard
        log_failure = complement(-hazard)
        chances = np.stack((-np.expm1(-hazard.T), np.exp(-hazard.T)), axis=-1)
        start = offsets([len(names) for names in self.action_names.values()]).tolist()

        def cut(rows: Floats, first: int, n: int) -> list[Floats]:
            return [rows[start[i] : start[i + 1]] for i in range(first, first + n)]

        blocks: list[Block] = []
        first = 0
        for subsystem in self.subsystems:
            name, n, k = subsystem.name, len(subsystem.components), subsystem.k
            if name in self._shared_loads:
                blocks.append(self._shared_loads[name])
            elif k == 1:
                blocks.append(Parallel(name, cut(log_failure, first, n)))
            elif k == n and not self.network:  # components in series need no patterns
                blocks += [Parallel(name, [rows]) for rows in cut(log_failure, first, n)]
            else:
                each = [
                    Capacity(name, cut(at_length, first, n), ((0, 1),) * n, (k,))
                    for at_length in chances
                ]
                blocks.append(ByLength.of(each))
            first += n
        uses = [use for component in self.components for use in self._uses(component)]
        table = self.tabulate(uses, blocks)
        if not self.network:
            return table
        block_caps = [loss_cap(subsystem.min_reliability) for subsystem in self.subsystems]
        return NetworkTable.of(table, self.network, np.array(block_caps))

    def account(self, vector: Ints, quantities: Floats) -> Report:
        report = super().account(vector, quantities)
        for g in self.table.under_floor(vector) if isinstance(self.table, NetworkTable) else ():
            subsystem, reached = self.subsystems[g], report.details["subsystems"][g]["reliability"]
            name = f"the reliability of {subsystem.name!r}"
            report.violations.append(below(name, reached, subsystem.min_reliability))
        return report

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        for component in self.components:
            if component.options:
                raise InputError(
                    f"{component.name!r} gives its options outright, so its reliability is known "
                    "only at the end of the mission"
                )
        return super().over_time(vector, shares)

    def sample_success(self, vector: Ints, runs: int, rng: np.random.Generator) -> Bools:
        return sampling.sample_success(self, vector, runs, rng)

    def layout(self) -> Layout:
        units = [Unit(s.name, [c.name for c in s.components], s.k) for s in self.subsystems]
        return Layout(units, {c.name for c in self.components if not c.working}, self.structure)

    def component_reliabilities(self, vector: Ints) -> Floats:
        return np.exp(-self.outcomes.hazard[vector + self.table.start[:-1]]) @ self.length_chances

    def component_rows(self, vector: Ints) -> Iterable[tuple[str, Row]]:
        rows = vector + self.table.start[:-1]
        columns = {"reliability": self.component_reliabilities(vector)}
        if not np.isnan(self.outcomes.effective_age).all():
            columns["effective_age"] = self.outcomes.effective_age[rows]
            columns["m"] = self.outcomes.characteristic_constant[rows]
        if isinstance(self.table, NetworkTable) and self.structure:
            idle = [
                names.index("nothing") if "nothing" in names else 0
                for names in self.action_names.values()
            ]
            columns["importance_before"] = importance(self.table, np.array(idle))
            columns["importance_after"] = importance(self.table, vector)
        names = (subsystem.name for subsystem in self.subsystems for _ in subsystem.components)
        values = np.column_stack(list(columns.values())).tolist()
        return zip(names, (dict(zip(columns, row, strict=True)) for row in values), strict=True)

"""`multistate`: capacities by state against a demand (Pandey 2014, ch. 5)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.features.random_mission.fields import Chances, Demand, MissionLength, chances_of
from selmaint_mp.problems.fields import (
    require_components,
    require_distinct,
)
from selmaint_mp.problems.layout import Layout, Unit
from selmaint_mp.problems.multistate import sampling
from selmaint_mp.problems.multistate.columns import FORMS
from selmaint_mp.problems.multistate.components import Component, Subsystem
from selmaint_mp.problems.multistate.generator import GENERATOR
from selmaint_mp.problems.single_break import SingleBreak
from selmaint_mp.reliability.blocks import Capacity
from selmaint_mp.reliability.by_length import ByLength
from selmaint_mp.reliability.markov import transition_probabilities
from selmaint_mp.results import Rows
from selmaint_mp.spaces.table import Table
from selmaint_mp.tables.cells import Row
from selmaint_mp.untyped import Json


class Multistate(SingleBreak):
    problem: Literal["multistate"]
    mission_length: MissionLength = Field(
        description="A number, levels with their probabilities, or a distribution"
    )
    demand: Demand = Field(description="A number, or levels with their probabilities")
    subsystems: tuple[Subsystem, ...] = Field(min_length=1)

    table_forms = FORMS
    has_states = True
    generator = GENERATOR

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct((subsystem.name for subsystem in self.subsystems), "subsystem")
        require_components(component.name for component in self.components)
        self.check_objective()
        self.check_crews()
        self.check_levels()
        return self

    @cached_property
    def components(self) -> list[Component]:
        return [component for subsystem in self.subsystems for component in subsystem.components]

    @cached_property
    def demands(self) -> Chances:
        return chances_of(self.demand)

    @property
    def random_fields(self) -> dict[str, Chances]:
        return super().random_fields | {"demand": self.demands}

    def all_uses(self) -> Iterable[Mapping[str, float]]:
        for c in self.components:
            yield from (c.replacement or {}, *(lift.use for lift in c.actions or ()), c.fixed)

    def option_deviations(self) -> Iterable[Mapping[str, float] | None]:
        for component, lifts in zip(self.components, self._lifts, strict=True):
            yield from map(component.deviations().get, lifts)

    @cached_property
    def _lifts(self) -> list[dict[int, Mapping[str, float]]]:
        return [component.lifts(self.imperfect) for component in self.components]

    @cached_property
    def action_names(self) -> Mapping[str, Sequence[str]]:
        return {
            c.name: [
                "nothing" if s == c.state else "replace" if s == c.best else f"state_{s}"
                for s in lifts
            ]
            for c, lifts in zip(self.components, self._lifts, strict=True)
        }

    def distributions(self, time: float) -> list[Floats]:
        """Return each component's state probabilities at a time, a row for each action."""
        found = [np.zeros(0)] * len(self.components)
        for best in {c.best for c in self.components}:
            alike = [i for i, c in enumerate(self.components) if c.best == best]
            rates = np.zeros((len(alike), best + 1, best + 1))
            rates[:, *np.tril_indices(best + 1, -1)] = [
                [rate for row in self.components[i].rates for rate in row] for i in alike
            ]
            for i, matrix in zip(alike, transition_probabilities(rates, time), strict=True):
                found[i] = matrix[list(self._lifts[i])]
        return found

    @cached_property
    def table(self) -> Table:
        each = [self._blocks(length) for length in self.lengths]
        uses = [use for lifts in self._lifts for use in lifts.values()]
        return self.tabulate(
            uses, [ByLength.of(by_length) for by_length in zip(*each, strict=True)]
        )

    def _blocks(self, length: float) -> list[Capacity]:
        options = iter(self.distributions(length))
        return [
            Capacity(
                subsystem.name,
                [next(options) for _ in subsystem.components],
                tuple(component.capacities for component in subsystem.components),
                tuple(self.demands),
            )
            for subsystem in self.subsystems
        ]

    def worked_example(self, given: Mapping[str, Json]) -> float:
        """Return the reliability of given state probabilities, by their generating function."""
        loss = 0.0
        for subsystem in given["subsystems"]:
            options = [np.array([row]) for row in subsystem["probabilities"]]
            block = Capacity(
                "", options, tuple(map(tuple, subsystem["capacities"])), (given["demand"],)
            )
            loss += block.evaluate(np.zeros((1, len(options)), dtype=int)).item()
        return math.exp(-loss)

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        states = [
            {"time": time, "component": c.name, "state": state, "probability": chance}
            for time in (shares * max(self.lengths)).tolist()
            for c, rows, action in zip(
                self.components, self.distributions(time), vector, strict=True
            )
            for state, chance in enumerate(rows[action].tolist())
        ]
        return super().over_time(vector, shares) | {"states": states}

    def sample_success(self, vector: Ints, runs: int, rng: np.random.Generator) -> Bools:
        states = (list(lifts)[action] for lifts, action in zip(self._lifts, vector, strict=True))
        return sampling.sample_success(self, states, runs, rng)

    def layout(self) -> Layout:
        units = [Unit(s.name, [c.name for c in s.components]) for s in self.subsystems]
        return Layout(units, {c.name for c in self.components if not c.capacities[c.state]})

    def component_reliabilities(self, vector: Ints) -> Floats:
        """A component works while it has any capacity."""
        return self.length_chances @ [self._working(vector, length) for length in self.lengths]

    def _working(self, vector: Ints, time: float) -> Floats:
        ends = zip(self.components, self.distributions(time), vector, strict=True)
        return np.array([rows[a] @ np.greater(c.capacities, 0) for c, rows, a in ends])

    def component_rows(self, vector: Ints) -> Iterable[tuple[str, Row]]:
        names = (subsystem.name for subsystem in self.subsystems for _ in subsystem.components)
        for name, c, lifts, action in zip(names, self.components, self._lifts, vector, strict=True):
            state = list(lifts)[action]
            yield name, {"from_state": c.state, "to_state": state, "capacity": c.capacities[state]}

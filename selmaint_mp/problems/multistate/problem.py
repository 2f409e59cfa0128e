"""`multistate`: capacities by state against a demand (Pandey 2014, ch. 5)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.problems.fields import (
    Amount,
    Data,
    FrozenDict,
    Name,
    Positive,
    Probability,
    Use,
    combined,
    require_components,
    require_distinct,
)
from selmaint_mp.problems.single_break import SingleBreak
from selmaint_mp.reliability.blocks import Capacity
from selmaint_mp.reliability.markov import transition_probabilities
from selmaint_mp.results import Rows
from selmaint_mp.spaces.table import Table

State = Annotated[int, Field(strict=True, ge=0)]


class Lift(Data):
    """The tabulated use of lifting a component to a state."""

    state: State
    use: Use = Field(default_factory=FrozenDict)


class Component(Data):
    name: Name
    capacities: tuple[Amount, ...] = Field(min_length=2, max_length=50, description="From state 0")
    rates: tuple[tuple[Amount, ...], ...] = Field(
        description="For each state from 1, the rates to the states 0, 1, ... below it"
    )
    state: State = Field(description="At the break")
    fixed: Use = Field(default_factory=FrozenDict, description="Added to the use of every action")
    replacement: Use | None = Field(None, description="Lesser lifts use a share of this")
    actions: tuple[Lift, ...] | None = Field(None, description="In place of replacement")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if list(self.capacities) != sorted(self.capacities) or not self.capacities[-1]:
            raise ValueError("capacities: must not fall from one state to the next, nor all be 0")
        if [len(row) for row in self.rates] != list(range(1, self.best + 1)):
            raise ValueError(f"rates: needs {self.best} lists, of 1, 2, ... rates in that order")
        if self.state > self.best:
            raise ValueError(f"state: {self.state} is above the best state, {self.best}")
        if (self.replacement is None) == (self.actions is None):
            raise ValueError("give either replacement or actions")
        require_distinct((f"state_{lift.state}" for lift in self.actions or ()), "action")
        if any(not self.state < lift.state <= self.best for lift in self.actions or ()):
            raise ValueError(f"actions: a state must be above {self.state} and at most {self.best}")
        return self

    @property
    def best(self) -> int:
        return len(self.capacities) - 1

    def lifts(self, imperfect: bool) -> dict[int, Mapping[str, float]]:
        """Return the states that maintenance can reach, with the use of each (section 5.5.1)."""
        uses: dict[int, Mapping[str, float]] = {a.state: a.use for a in self.actions or ()}
        if self.replacement is not None:
            for state in range(self.state + 1, self.best + 1):
                gain = (self.capacities[state] - self.capacities[self.state]) / self.capacities[-1]
                share = 1.0 if state == self.best else gain
                uses[state] = {name: share * amount for name, amount in self.replacement.items()}
        return {self.state: {}} | {
            state: combined(uses[state], self.fixed)
            for state in sorted(uses)
            if imperfect or state == self.best
        }


class Subsystem(Data):
    name: Name
    components: tuple[Component, ...] = Field(min_length=1, max_length=1000)


class DemandLevel(Data):
    level: Amount
    probability: Probability


Demand = Annotated[
    Annotated[Amount, Tag("number")]
    | Annotated[tuple[DemandLevel, ...], Field(min_length=1, max_length=100), Tag("levels")],
    Discriminator(lambda value: "levels" if isinstance(value, list | tuple) else "number"),
]


class Multistate(SingleBreak):
    problem: Literal["multistate"]
    mission_length: Positive
    demand: Demand = Field(description="A number, or levels with their probabilities")
    subsystems: tuple[Subsystem, ...] = Field(min_length=1)

    has_states = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct((subsystem.name for subsystem in self.subsystems), "subsystem")
        require_components(component.name for component in self.components)
        self.check_objective()
        total = math.fsum(self.demands.values())
        if abs(total - 1) > 1e-9:
            raise ValueError(f"demand: the probabilities add up to {total:.12g}, not 1")
        return self

    @cached_property
    def components(self) -> list[Component]:
        return [component for subsystem in self.subsystems for component in subsystem.components]

    @cached_property
    def demands(self) -> dict[float, float]:
        if not isinstance(self.demand, tuple):
            return {self.demand: 1.0}
        chances: dict[float, float] = {}
        for item in sorted(self.demand, key=lambda item: item.level):
            if item.probability:
                chances[item.level] = chances.get(item.level, 0.0) + item.probability
        return chances

    def all_uses(self) -> Iterable[Mapping[str, float]]:
        for c in self.components:
            yield from (c.replacement or {}, *(lift.use for lift in c.actions or ()), c.fixed)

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
    def space(self) -> Table:
        options = iter(self.distributions(self.mission_length))
        blocks = [
            Capacity(
                subsystem.name,
                [next(options) for _ in subsystem.components],
                tuple(component.capacities for component in subsystem.components),
                tuple(self.demands),
            )
            for subsystem in self.subsystems
        ]
        chances = np.array(list(self.demands.values()))
        uses = [use for lifts in self._lifts for use in lifts.values()]
        return self.tabulate(uses, blocks, chances / chances.sum() if len(chances) > 1 else None)

    def worked_example(self, given: Mapping[str, Any]) -> float:
        """Return the reliability of given state probabilities, by their generating function."""
        loss = 0.0
        for own in given["subsystems"]:
            options = [np.array([row]) for row in own["probabilities"]]
            block = Capacity("", options, tuple(map(tuple, own["capacities"])), (given["demand"],))
            loss += block.evaluate(np.zeros((1, len(options)), dtype=int)).item()
        return math.exp(-loss)

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        states = [
            {"time": time, "component": c.name, "state": state, "probability": chance}
            for time in (shares * self.mission_length).tolist()
            for c, rows, action in zip(
                self.components, self.distributions(time), vector, strict=True
            )
            for state, chance in enumerate(rows[action].tolist())
        ]
        return super().over_time(vector, shares) | {"states": states}

    def component_rows(self, vector: Ints) -> Iterable[tuple[str, dict[str, Any]]]:
        names = (subsystem.name for subsystem in self.subsystems for _ in subsystem.components)
        for name, c, lifts, action in zip(names, self.components, self._lifts, vector, strict=True):
            state = list(lifts)[action]
            yield name, {"from_state": c.state, "to_state": state, "capacity": c.capacities[state]}

"""What a constraint that a user added to a reference model says of the plans of a space."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.errors import InputError
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.constraints import Constraint
from selmaint_mp.rounding import LOSS_RESOLUTION, TOLERANCE
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import DEAD, Space
from selmaint_mp.spaces.table import Table

_SLACK = 2 * TOLERANCE  # of each term: what a model allows for rounding, and as much for our own
_MOST_CONSTRAINTS = 200  # each is a column beside every option

_Name = tuple[str | int, ...]  # a quantity, followed by its index


@dataclass
class Side:
    """One side of a constraint: a plan's options, parts and shutdowns add up to at most `cap`.

    `options` has a number for each value of each entry of a plan, and `parts` one for each number
    in `parts_of`. No loss of a subsystem counts as more than `DEAD`.
    """

    name: str
    cap: float
    options: Floats
    parts: Floats
    stops: Floats  # by period

    def holds(self, space: Space, vector: Ints) -> bool:
        options = self.options[offsets(space.sizes)[:-1] + vector]
        stops = self.stops * vector.reshape(-1, space.periods).any(axis=0)
        parts = self.parts * parts_of(space, vector)
        return math.fsum([*options, *stops, *parts.ravel()]) <= self.cap


def parts_of(space: Space, vector: Ints) -> Floats:
    """Return each subsystem's losses by level or period, or its totals by scenario."""
    if isinstance(space, Table):
        return np.minimum(space.losses(vector[None])[0], DEAD)
    if isinstance(space, Schedule):
        return space.by_subsystem(vector)[:, 1 + space.periods : -1]
    assert isinstance(space, Scenarios)
    actions = vector.reshape(-1, space.periods)
    return space.dynamics.simulate(np.arange(len(actions)), actions).sum(axis=1)


class _Reader:
    """Adds terms to a side. A name that has no place raises `KeyError` or `ValueError`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.space = problem, problem.space
        self.components = {name: i for i, name in enumerate(problem.action_names)}
        self.breaks: dict[str | int, int] = {t + 1: t for t in range(self.space.periods)}
        self.start = offsets(self.space.sizes)
        self.shape = parts_of(self.space, np.zeros_like(self.space.sizes)).shape

    def side(self, constraint: Constraint, sign: int, limit: float) -> Side:
        zeros = np.zeros(self.start[-1]), np.zeros(self.shape), np.zeros(self.space.periods)
        side = Side(constraint.name, sign * limit + _SLACK * abs(limit), *zeros)
        for term in constraint.terms:
            # No quantity is negative, so a lower coefficient allows for its rounding.
            times = sign * term.times - _SLACK * abs(term.times)
            try:
                self._add(side, (term.of, *term.index), times)
            except (KeyError, ValueError):
                raise InputError(
                    f"{constraint.name}: no certificate of this instance can speak of {term.label}"
                ) from None
            side.cap += LOSS_RESOLUTION * abs(term.times) * term.of.endswith("loss")
        return side

    def _add(self, side: Side, term: _Name, times: float) -> None:
        space = self.space
        match term:
            case ("choose", str(name), *when, str(action)) if len(when) == self.problem.scheduled:
                entry = self.components[name] * space.periods + sum(self.breaks[t] for t in when)
                option = self.problem.action_names[name].index(action)
                side.options[self.start[entry] + option] += times
            case _ if isinstance(space, Table):
                self._in_table(space, side, term, times)
            case _ if isinstance(space, Schedule):
                self._in_schedule(space, side, term, times)
            case _:
                assert isinstance(space, Scenarios)
                self._in_scenarios(space, side, term, times)

    def _in_table(self, table: Table, side: Side, term: _Name, times: float) -> None:
        names = [block.name for block in table.blocks]
        match term:
            case ("use", str(resource)):
                column = table.labels[: table.resources].index(resource)
                side.options += times * table.use[:, column]
            case ("loss",) if table.mixture is None:
                side.parts += times
            case ("subsystem_loss", name) if table.mixture is None and name in names:
                side.parts[[known == name for known in names]] += times
            case _:
                raise KeyError(term)

    def _in_schedule(self, schedule: Schedule, side: Side, term: _Name, times: float) -> None:
        match term:
            case ("use", "cost" | "time" as resource, t):
                amounts = schedule.time if resource == "time" else schedule.dynamics.cost
                for i, count in enumerate(schedule.dynamics.counts.tolist()):
                    first = self.start[i * schedule.periods + self.breaks[t]]
                    side.options[first : first + count] += times * amounts[i, :count]
            case ("loss", t):
                side.parts[:, self.breaks[t]] += times
            case ("subsystem_loss", str(name), t):
                side.parts[schedule.names.index(name), self.breaks[t]] += times
            case _:
                raise KeyError(term)

    def _in_scenarios(self, space: Scenarios, side: Side, term: _Name, times: float) -> None:
        names = space.dynamics.scenarios
        match term:
            case ("use", "cost", str(scenario)):
                side.parts[:, names.index(scenario)] += times
                side.stops += times * space.shutdown[names.index(scenario)]
            case ("loss", str(scenario)):
                side.parts[:, len(names) + names.index(scenario)] += times
            case ("subsystem_loss", str(name), str(scenario)):
                side.parts[self.components[name], len(names) + names.index(scenario)] += times
            case ("shutdown", t):
                side.stops[self.breaks[t]] += times
            case ("shutdowns",):
                side.stops += times
            case _:
                raise KeyError(term)


def sides_of(problem: Problem, constraints: Sequence[Constraint]) -> tuple[Side, ...]:
    """Return the constraints in the terms of the problem's space, or refuse one by name."""
    if not constraints:
        return ()
    if problem.is_open:
        raise InputError(f"{constraints[0].name}: a constraint needs a fixed number of missions")
    networked = isinstance(problem.space, Schedule) and not problem.space.in_series
    if networked or type(problem.space) not in (Table, Schedule, Scenarios):
        raise InputError(
            f"{constraints[0].name}: only the argument decomposition can hold this constraint"
        )
    if len(constraints) > _MOST_CONSTRAINTS:
        raise InputError(f"model: has more than {_MOST_CONSTRAINTS} added constraints")
    reader = _Reader(problem)
    return tuple(
        reader.side(constraint, sign, limit)
        for constraint in constraints
        for sign, limit in ((-1, constraint.at_least), (1, constraint.at_most))
        if limit is not None
    )

"""The data that a formulation needs, with the physics worked out."""

from collections.abc import Iterator, Sequence
from functools import singledispatch

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.errors import InputError
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.features.chance.term import ChanceConstraints
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.references import Referenced
from selmaint_mp.reliability.blocks import Block, Capacity, Parallel
from selmaint_mp.results import Rows, Study
from selmaint_mp.spaces.coupled import Coupled
from selmaint_mp.spaces.dynamics import Dynamics
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.state_network import build_network
from selmaint_mp.spaces.table import Table
from selmaint_mp.tables.cells import Row

MAX_STEPS = 100_000
"""The most rows in the table `steps`, whose length can grow exponentially with the breaks."""

_DIGITS = 15  # logarithms and back turn a reliability of 0.9 into 0.8999999999999999


def options(problem: Problem) -> Study:
    """Return every option's use and reliability, as data for a formulation of your own.

    The table `options` has a row for each component and action. Components with several states
    have the probability of each at the end of the mission in a second table, `states`.
    Under a random mission these are means, which do not multiply, so `options_by_level` and
    `states_by_level` repeat them for each level, in the order of a result's table `levels`.

    Over several breaks, what an action achieves depends on the earlier ones. The table `steps`
    then has a row for each break, each state that a component can be in, and each action: the
    state that follows, the cost with that of failures, and the reliability over the period.
    States are numbered from 0 at each break. A note says so if there are too many to list.

    Args:
        problem: The instance.

    Returns:
        A study with those tables.

    Examples:
        >>> first = sm.options(sm.load("pandey-imperfect")).rows[0]
        >>> first["component"], first["action"], round(first["reliability"], 2)
        ('C1', 'nothing', 0.41)
    """
    Strategy.of(problem)  # refuses what is no problem
    listed = problem.for_feasibility() if isinstance(problem, Referenced) else problem
    tables = _tables(listed.space, listed)
    notes = problem.remarks()
    if problem.scheduled and not tables["steps"]:
        notes.append(f"There are over {MAX_STEPS:,} steps, so they are not listed.")
    return Study(kind="options", tables={k: v for k, v in tables.items() if v}, notes=notes)


@singledispatch
def _tables(space: Space, problem: Problem) -> dict[str, Rows]:
    raise InputError(f"options: {problem.problem} has no table of options")


@_tables.register
def _of_a_coupled_table(space: Coupled, problem: Problem) -> dict[str, Rows]:
    tables, term = _tables(space.table, problem), space.term(ChanceConstraints)
    if term is not None:
        names = [f"{space.table.labels[j]} deviation" for j in term.resources.tolist()]
        for row, deviations in zip(
            tables["options"], np.sqrt(term.variances).tolist(), strict=True
        ):
            row |= zip(names, deviations, strict=True)
    return tables


@_tables.register
def _of_one_break(table: Table, problem: Problem) -> dict[str, Rows]:
    tables = _outcomes(table, problem)
    for level, chance in enumerate([] if table.mixture is None else table.mixture.tolist()):
        of_level = {"level": level + 1, "level_probability": chance}
        for name, rows in _outcomes(table.at_level(level), problem).items():
            tables.setdefault(f"{name}_by_level", []).extend(of_level | row for row in rows)
    return tables


def _outcomes(table: Table, problem: Problem) -> dict[str, Rows]:
    rows: Rows = []
    states: Rows = []
    members = [(block, i) for block in table.averaged_blocks for i in range(len(block.options))]
    uses = iter(table.use.tolist())
    for (block, i), (component, actions) in zip(members, problem.action_names.items(), strict=True):
        for action, outcome in zip(actions, block.options[i], strict=True):
            option = {"subsystem": block.name, "component": component, "action": action}
            row = option | _reliability(block, outcome)
            if isinstance(block, Capacity) and "reliability" not in row:
                states += [option | state for state in _states(block.capacities[i], outcome)]
            for resource, amount in zip(table.labels, next(uses), strict=False):
                row[f"{resource} used" if resource in row else resource] = amount
            rows.append(row)
    return {"options": rows, "states": states}


def _reliability(block: Block, outcome: Floats) -> Row:
    """Return an option's reliability, if the block's components simply work or fail."""
    if isinstance(block, Parallel):
        return {"reliability": _rounded(0.0 - np.expm1(outcome[0]))}
    if isinstance(block, Capacity) and set(block.capacities) == {(0, 1)}:
        return {"reliability": _rounded(outcome[1])}
    return {}


def _rounded(probability: float) -> float:
    return float(f"{probability:.{_DIGITS}g}")


def _states(capacities: Sequence[float], chances: Floats) -> Rows:
    pairs = enumerate(zip(capacities, chances.tolist(), strict=True))
    return [{"state": k, "capacity": capacity, "probability": p} for k, (capacity, p) in pairs]


@_tables.register
def _of_a_schedule(schedule: Schedule, problem: Problem) -> dict[str, Rows]:
    subsystems = np.repeat(schedule.names, np.diff(schedule.members)).tolist()
    rows = [
        {
            "subsystem": subsystems[i],
            "component": component,
            "action": action,
            "cost": float(schedule.dynamics.cost[i, a]),
            "time": float(schedule.time[i, a]),
        }
        for i, component, a, action in _numbered(problem)
    ]
    return {"options": rows, "steps": _steps(problem, schedule.dynamics, [{}])}


@_tables.register
def _of_scenarios(space: Scenarios, problem: Problem) -> dict[str, Rows]:
    wear = space.dynamics
    scenarios = [{"scenario": name} for name in wear.scenarios]
    rows = [
        {"component": component, "action": action}
        | scenario
        | {
            "cost": float(wear.cost[i, a, s]),
            "period_length": float(wear.length[i, a]),
            "age_factor": float(wear.factor[i, a, s]),
        }
        for i, component, a, action in _numbered(problem)
        for s, scenario in enumerate(scenarios)
    ]
    return {"options": rows, "steps": _steps(problem, wear, scenarios)}


def _numbered(problem: Problem) -> Iterator[tuple[int, str, int, str]]:
    for i, (component, actions) in enumerate(problem.action_names.items()):
        for a, action in enumerate(actions):
            yield i, component, a, action


def _steps(problem: Problem, dynamics: Dynamics, scenarios: Rows) -> Rows:
    """Return the arcs of each component's exact network, or none if they are too many."""
    rows: Rows = []
    for i, (component, actions) in enumerate(problem.action_names.items()):
        room = (MAX_STEPS - len(rows)) // len(scenarios)
        network = build_network(dynamics, i, max(room // len(actions), 1))
        if not network.exact or network.arcs > room:
            return []
        for t, layer in enumerate(network.layers, start=1):
            costs, hazards = np.hsplit(layer.values, 2)
            arcs = zip(layer.tail.tolist(), layer.action, layer.head.tolist(), strict=True)
            for arc, (state, action, following) in enumerate(arcs):
                step = {"component": component, "break": t, "state": state}
                step |= {"action": actions[action], "next_state": following}
                rows += [
                    step | scenario | {"cost": float(cost), "reliability": float(np.exp(-hazard))}
                    for scenario, cost, hazard in zip(
                        scenarios, costs[arc], hazards[arc], strict=True
                    )
                ]
    return rows

"""Random runs over a horizon, in which each failure gets a minimal repair at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.features.structure.fields import system_works
from selmaint_mp.problems.base import Samples
from selmaint_mp.problems.horizon.components import Action, Component
from selmaint_mp.problems.horizon.state_ranges import constant
from selmaint_mp.problems.life_field import lives_of
from selmaint_mp.reliability import imperfect
from selmaint_mp.reliability.sampling import RemainingLife, naming
from selmaint_mp.results import Plan

if TYPE_CHECKING:
    from selmaint_mp.problems.horizon.problem import Horizon


def sample_runs(problem: Horizon, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
    """A mission succeeds if the system would get through it with no repair."""
    schedule, breaks = problem.decode(problem.encode(plan)), problem.breaks
    length = problem.operating_time / (breaks + 1)
    failure_cost, paid, times = np.zeros(runs), breaks * problem.shutdown_cost, np.zeros(breaks)
    working = {}
    for subsystem in problem.subsystems:
        working[subsystem.name] = np.zeros((breaks + 1, runs), dtype=bool)
        for c in subsystem.components:
            actions = list(map({a.name: a for a in c.actions}.get, schedule[c.name]))
            paid += sum(c.fixed.cost + action.use.cost for action in actions if action)
            times += [c.fixed.time + action.use.time if action else 0.0 for action in actions]
            for mission, life in enumerate(_lives_by_mission(problem, c, actions, length)):
                with naming(c.name):
                    failures = life.count_failures(length, runs, rng)
                failure_cost += c.failure_cost * failures
                working[subsystem.name][mission] |= failures == 0
    samples = {"cost": paid + failure_cost, "failure_cost": failure_cost}
    samples["time"] = np.full(runs, breaks * times.max())
    for mission, success in enumerate(system_works(problem.structure, working), start=1):
        samples[f"reliability of mission {mission}"] = success
    return {"objective": samples[problem.objective_name]} | samples


def _lives_by_mission(
    problem: Horizon, component: Component, actions: Sequence[Action | None], length: float
) -> Iterator[RemainingLife]:
    """Yield the component as it starts each mission (Pandey 2014, Eq. 4.2 to 4.8)."""
    life, age, multiplier = lives_of([component]).take(0), component.age, 1.0
    for action in actions:
        yield RemainingLife(life, age, multiplier)
        began, age = age, age + length
        if action and action.kind == "replace":
            age, multiplier = 0.0, 1.0
        elif action:
            start = age + began * (problem.characteristic_constant == "eq_4_6")
            m = constant(life, np.array([age]), np.array([start]), np.array([multiplier]))
            ratio, p = np.array(component.cost_ratio(action)), component.p or problem.p or np.nan
            age *= imperfect.age_reduction(ratio, m).item()
            multiplier *= imperfect.hazard_adjustment(ratio, m, p, problem.hazard_exponent).item()
    yield RemainingLife(life, age, multiplier)

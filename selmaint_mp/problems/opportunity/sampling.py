"""Random runs from one opportunity to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.problems.base import Samples
from selmaint_mp.problems.opportunity.outcomes import restored_share
from selmaint_mp.reliability.sampling import MAX_FAILURES, RemainingLife, naming, too_many_failures
from selmaint_mp.results import Plan

if TYPE_CHECKING:
    from selmaint_mp.problems.opportunity.problem import Opportunity


def sample_runs(problem: Opportunity, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
    """As in the model, only a component's first failure is paid for, and all count as downtime."""
    length, actions = problem.mission_length, problem.decode(problem.encode(plan))
    hourly = problem.production_rate * problem.profit + problem.labour_cost
    rejects = problem.quality.cost(problem.production_rate) if problem.quality else 0.0
    action_cost, risk, time, downtime = np.zeros((4, runs))
    success = np.ones(runs, dtype=bool)
    for i, component in enumerate(problem.components):
        life, action = problem.lives.take(i), actions[component.name]
        duration, parts = component.needs(action)
        time += duration
        action_cost += duration * hourly + parts
        if action == "replace" and not component.down:  # the life that is thrown away
            lost = RemainingLife(life, component.age).draw(runs, rng)
            action_cost += parts * lost / life.mean_residual_life(0.0)

        left = RemainingLife(life, component.age * (1 - restored_share(problem, component, action)))
        with naming(component.name):
            if problem.downtime == "simulated":
                share = restored_share(problem, component, component.corrective)
                failures = _count_renewals(left, share, length, runs, rng)
            else:
                failures = left.count_failures(length, runs, rng)
        repair_time, repair_parts = component.needs(component.corrective)
        built = repair_time * hourly + repair_parts + rejects * component.affects_quality
        risk += (failures > 0) * (
            built if component.failure_cost is None else component.failure_cost
        )
        downtime += failures * repair_time
        success &= failures == 0
    return {
        "objective": action_cost + risk,
        "action_cost": action_cost,
        "future_risk": risk,
        "expected_downtime": downtime,
        "availability": 1 - (time + downtime) / length,
        "reliability": success,
    }


def _count_renewals(
    first: RemainingLife, restored: float, length: float, runs: int, rng: np.random.Generator
) -> Ints:
    """Draw the number of failures, each of which takes away a share of the effective age."""
    counts, running = np.zeros(runs, dtype=np.int64), np.arange(runs)
    age, left = np.full(runs, first.age), np.full(runs, length)
    for _ in range(MAX_FAILURES):
        lived = RemainingLife(first.life, age).draw(len(running), rng)
        fails = lived <= left
        running, age, left = running[fails], (age + lived)[fails], (left - lived)[fails]
        if not len(running):
            return counts
        counts[running] += 1
        age *= 1 - restored
    raise too_many_failures()

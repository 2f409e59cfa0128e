"""Random runs of a `spares` schedule, whose states have the reliabilities of Eq. 13 to 15."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Bools
from selmaint_mp.features.structure.fields import system_works
from selmaint_mp.problems.base import Samples
from selmaint_mp.problems.spares.components import Component
from selmaint_mp.results import Plan

if TYPE_CHECKING:
    from selmaint_mp.problems.spares.problem import Spares


def sample_runs(problem: Spares, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
    """The cost of a schedule is certain. What is drawn is the system's state in each period."""
    schedule, cost, working = problem.decode(problem.encode(plan)), 0.0, {}
    first_due = min(policy.replace_at for policy in problem.policies)
    for c, policy in zip(problem.components, problem.policies, strict=True):
        actions, share = schedule[c.name], 1 if policy.replace_at == first_due else problem.discount
        cost += actions.count("replace") * share * c.preventive_cost
        cost += actions.count("imperfect") * (c.imperfect_cost or 0.0)
        working[c.name] = _working(problem, c, actions, runs, rng)
    samples: Samples = {"objective": np.full(runs, cost)}
    for period, success in enumerate(system_works(problem.structure, working), start=1):
        samples[f"reliability of period {period}"] = success
    return samples


def _working(
    problem: Spares,
    component: Component,
    actions: Sequence[str],
    runs: int,
    rng: np.random.Generator,
) -> Bools:
    """Draw whether a component works at the end of each period.

    An imperfect action mends a failure since the last action with the chance `improvement`, and
    starts a life that is shorter by the same factor.
    """
    ends, improvement = [], component.improvement or 1.0
    sound, left = np.zeros(runs, dtype=bool), np.zeros(runs)
    for action in ("replace", *actions):
        if action == "replace":
            sound = rng.random(runs) < problem.initial_reliability
            left = component.scale * rng.weibull(component.shape, runs)
        elif action == "imperfect":
            sound = sound & ((left > 0) | (rng.random(runs) < improvement))
            left = improvement * component.scale * rng.weibull(component.shape, runs)
        left = left - problem.common_period
        ends.append(sound & (left > 0))
    return np.array(ends)

"""Runs of a decision process, drawn at random. They need no list of its joint states."""

from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.spaces.policies.evaluation import Value
from selmaint_mp.spaces.policies.policy import Policy
from selmaint_mp.spaces.policies.process import Process


def draw_mission(
    process: Process, states: Ints, actions: Ints, rng: np.random.Generator
) -> tuple[Ints, Bools]:
    """Return the states at the end of a mission, and whether it succeeded, for a batch of cases.

    The numbers drawn do not depend on the actions, so policies can share them.
    """
    cases, ends, up = np.arange(states.shape[1]), [], []
    for component, now, action in zip(process.components, states, actions, strict=True):
        for_action, for_mission = rng.random((2, len(cases)))
        succeeds = for_action < component.success[action]
        possible, chances = component.outcomes(component.targets(now)[cases, action * succeeds])
        reached = chances.cumsum(axis=1)
        passed = reached[:, :-1] <= for_mission[:, None] * reached[:, -1:]
        ends.append(possible[cases, passed.sum(axis=1)])
        up.append(component.works(ends[-1]))
    return np.array(ends), process.works(up)


def draw_runs(policy: Policy, runs: int, rng: np.random.Generator, clock: Clock) -> Floats:
    """Return each run's discounted uses, failures and successes, as a row."""
    process = policy.process
    states = np.repeat(process.start[:, None], runs, axis=1)
    spent = np.tile(process.spent, (runs, 1))
    sums = np.zeros((runs, len(process.resources) + 2))
    for t in range(process.simulated_missions):
        clock.check()
        actions = policy.decide(t, states, spent)
        spent = spent + process.units_of(actions)[:, process.limits.totals]
        states, succeeded = draw_mission(process, states, actions, rng)
        row: Floats = np.column_stack((process.use_of(actions), 1.0 - succeeded, 1.0 * succeeded))
        sums += process.discount**t * row
    return sums


def objectives(process: Process, runs: Floats) -> Floats:
    if process.counts_successes:
        return runs[:, -1]
    return runs[:, :-2] @ process.prices + process.failure_cost * runs[:, -2]


def mean_value(process: Process, runs: Floats) -> Value:
    spread = float(objectives(process, runs).std(ddof=1))
    value = Value.of(process, runs.mean(axis=0))
    return replace(value, standard_error=spread / len(runs) ** 0.5, runs=len(runs))

"""Random runs of a `multistate` mission, in which each component jumps from state to state."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.features.random_mission.fields import draw
from selmaint_mp.problems.multistate.components import Component
from selmaint_mp.rounding import cap

if TYPE_CHECKING:
    from selmaint_mp.problems.multistate.problem import Multistate


def sample_success(
    problem: Multistate, states: Iterable[int], runs: int, rng: np.random.Generator
) -> Bools:
    """Draw whether all subsystems meet the demand at the end, given the states at the start."""
    lengths, demands = draw(problem.mission_length, runs, rng), draw(problem.demand, runs, rng)
    success, first_states = np.ones(runs, dtype=bool), iter(states)
    for subsystem in problem.subsystems:
        capacity = sum(
            np.take(c.capacities, _last_states(c, next(first_states), lengths, rng))
            for c in subsystem.components
        )
        success &= demands <= capacity * cap(1.0)
    return success


def _last_states(
    component: Component, first: int, lengths: Floats, rng: np.random.Generator
) -> Ints:
    """States only fall, so one pass from the first state down makes every jump."""
    states, left = np.full(len(lengths), first), lengths.copy()
    for state in range(first, 0, -1):
        rates = np.array(component.rates[state - 1])
        if rates.any():
            here = np.flatnonzero(states == state)
            left[here] -= rng.exponential(1 / rates.sum(), len(here))
            jumping = here[left[here] > 0]
            states[jumping] = rng.choice(state, len(jumping), p=rates / rates.sum())
    return states

"""The plans that a search starts from."""

from collections.abc import Sequence

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.heuristics.parameters import Evolution


def spread_plans(sizes: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Return random plans that range from no action to every component's last one.

    A limit on use usually allows few actions, and a reliability floor may call for nearly all.
    """
    plans = rng.integers(sizes, size=(count, len(sizes)))
    plans[-1] = sizes - 1
    return plans * (rng.random(plans.shape) < np.linspace(0, 1, count)[:, None])


def first_population(
    sizes: Ints, settings: Evolution, rng: np.random.Generator, initial: Sequence[Ints]
) -> Ints:
    """Return the starting plans, followed by random ones."""
    count = max(settings.population, len(initial))
    if settings.first_population == "spread":
        plans = spread_plans(sizes, count, rng)
    else:
        plans = rng.integers(sizes, size=(count, len(sizes)))
    for row, vector in enumerate(initial):
        plans[row] = vector
    return plans

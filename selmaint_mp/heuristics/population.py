"""The first population of an evolutionary search."""

from collections.abc import Sequence

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.heuristics.parameters import Evolution


def first_population(
    sizes: Ints, own: Evolution, rng: np.random.Generator, initial: Sequence[Ints]
) -> Ints:
    """Return the starting plans, followed by random ones."""
    shape = (max(own.population, len(initial)), len(sizes))
    plans = rng.integers(sizes, size=shape)
    if own.first_population == "spread":
        # Limits usually allow few actions, so spread the plans from none to all.
        plans *= rng.random(shape) < np.linspace(0, 1, shape[0])[:, None]
    for row, vector in enumerate(initial):
        plans[row] = vector
    return plans

"""Failures under the generalised renewal process, by simulation."""

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.reliability.lives import Lives
from selmaint_mp.reliability.sampling import MAX_FAILURES, too_many_failures


def simulated_failures(
    ages: Floats,
    length: float,
    life: Lives,
    restoration: float,
    runs: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return the mean number of failures from each starting age, and its standard error.

    Each failure takes away the share `restoration` of the effective age (Kijima's type II). All
    starting ages see the same random numbers, so that their differences are less noisy.
    """
    age = np.repeat(ages[:, None], runs, axis=1)
    left, count = np.full(age.shape, float(length)), np.zeros(age.shape)
    for _ in range(MAX_FAILURES):
        draw = -np.log1p(-rng.random(runs))
        reached = np.maximum(life.age_at(life.cumulative_hazard(age) + draw), age)
        left -= reached - age
        if not (left >= 0).any():
            return count.mean(axis=1), count.std(axis=1, ddof=1) / np.sqrt(runs)
        count += left >= 0
        age = np.where(left >= 0, (1 - restoration) * reached, age)
    raise too_many_failures()

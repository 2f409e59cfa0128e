"""Random runs of a subsystem that shares its load, from one failure to the next."""

from collections.abc import Sequence

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.features.load_sharing.evaluation import FIRST_INSTANT, load_factor
from selmaint_mp.reliability.sampling import FailureTime

_JUST_AFTER = 1 + 1e-12  # times a failure's time, which is then past the step that caused it


def sample_survivors(
    lives: Sequence[FailureTime],
    components: int,
    exponent: float,
    lengths: Floats,
    rng: np.random.Generator,
) -> Ints:
    """Draw how many components work at the end. `lives` are of those that work at the start."""

    def gathered(time: Floats) -> Floats:
        return np.array([life.hazard_by(time) for life in lives]).reshape(len(lives), len(time))

    unloaded = gathered(np.full(len(lengths), FIRST_INSTANT))
    endurance = rng.standard_exponential(unloaded.shape) - unloaded  # the hazard left to each
    for _ in lives:
        working = endurance > 0
        factor = load_factor(components, np.maximum(working.sum(axis=0), 1), exponent)
        fatal = np.where(working, unloaded + np.maximum(endurance, 0) / factor, 0.0)
        failures = [life.time_to(hazard) for life, hazard in zip(lives, fatal, strict=True)]
        first = np.where(working, failures, np.inf).min(axis=0)
        before, unloaded = unloaded, gathered(np.minimum(first * _JUST_AFTER, lengths))
        endurance -= factor * (np.where(working, unloaded, 0) - np.where(working, before, 0))
        endurance[(failures == first) & (first <= lengths)] = 0
    return np.count_nonzero(endurance > 0, axis=0)

"""Integrals and roots by fixed rules, which are applied to all components at once."""

from collections.abc import Callable

import numpy as np

from selmaint_mp.arrays import Floats

# The tanh-sinh rule on [0, 1]. It copes with singularities and sharp turns at either end.
_STEPS = np.arange(-50, 51) / 16
NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
WEIGHTS = np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2
WEIGHTS /= WEIGHTS.sum()

_LOG_TIMES = (-150.0, 250.0)  # far wider than the times that an instance may hold
_KNEE, _END = 1.0, 80.0  # the hazards at which a survival curve turns down, and is all but gone

Hazard = Callable[[Floats], Floats]
"""From times to cumulative hazards, which never fall."""


def time_to_reach(hazard: Hazard, target: Floats, halvings: int = 55) -> Floats:
    """Return the last time at which a hazard is below a target, by bisecting its logarithm."""
    low, high = (np.full(target.shape, end) for end in _LOG_TIMES)
    for _ in range(halvings):
        middle = (low + high) / 2
        short = hazard(np.exp(middle)) < target
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.exp(low)


def mean_time(hazard: Hazard, count: int) -> Floats:
    """Return the integral of exp(−hazard) over all times, for `count` curves on the last axis.

    It is taken over time up to the knee, and over the logarithm of time from there to the end.
    What is left is taken to fall as a power of time, as the heaviest tails do.
    """
    knee, end = time_to_reach(hazard, np.repeat([[_KNEE], [_END]], count, axis=1), halvings=30)
    nodes, weights, span = NODES[:, None], WEIGHTS[:, None], np.log(end / knee)
    early, late = knee * nodes, knee * np.exp(nodes * span)
    heights = knee * np.exp(-hazard(early)) + span * late * np.exp(-hazard(late))
    before, last = hazard(np.stack((end / np.e, end)))
    with np.errstate(divide="ignore", invalid="ignore"):
        power = last - before
        rest = np.where(power > 1, end * np.exp(-last) / (power - 1), 0.0)
    # Added in a fixed order, so that a curve's integral does not depend on which others are here.
    return np.add.accumulate(weights * heights)[-1] + rest

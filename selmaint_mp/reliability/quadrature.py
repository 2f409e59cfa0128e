"""Integrals and roots, by rules that are applied to all components at once."""

from collections.abc import Callable

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.reliability import panels

# The tanh-sinh rule on [0, 1]. It copes with singularities and sharp turns at either end.
_STEPS = np.arange(-50, 51) / 16
NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
WEIGHTS = np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2
WEIGHTS /= WEIGHTS.sum()

_MISFIT = 1e-11  # the share of the integral that one panel may miss
_NARROWEST = 1e-13  # a panel this narrow has no times left between its ends
_MOST_PANELS = 256  # halved at once in one curve, since rounding noise never becomes smooth
_END_KNOWN_TO = 1e-6  # the share by which 30 halvings can miss a time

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


def _knee_and_end(hazard: Hazard, count: int) -> tuple[Floats, Floats, Floats]:
    """Return both times for each curve, and the area past the end.

    That area is taken to fall as a power of time, as the heaviest tails do.
    """
    knee, end = time_to_reach(hazard, np.repeat([[_KNEE], [_END]], count, axis=1), halvings=30)
    before, last = hazard(np.stack((end / np.e, end)))
    with np.errstate(divide="ignore", invalid="ignore"):
        power = last - before
        return knee, end, np.where(power > 1, end * np.exp(-last) / (power - 1), 0.0)


def mean_time(hazard: Hazard, count: int) -> Floats:
    """Return the integral of exp(−hazard) over all times, for smooth curves on the last axis.

    It is taken over time up to the knee, and over the logarithm of time from there to the end.
    """
    knee, end, rest = _knee_and_end(hazard, count)
    nodes, weights, span = NODES[:, None], WEIGHTS[:, None], np.log(end / knee)
    early, late = knee * nodes, knee * np.exp(nodes * span)
    heights = knee * np.exp(-hazard(early)) + span * late * np.exp(-hazard(late))
    # Added in a fixed order, so that a curve's integral does not depend on which others are here.
    return np.add.accumulate(weights * heights)[-1] + rest


def adaptive_mean_time(hazard: Callable[[Floats, Ints], Floats], count: int) -> Floats:
    """Return the same integral for curves that may have steps, kinks and several modes.

    `hazard` takes times and the numbers of their curves. The variable is ln(1 + time / knee), and
    a panel of it is halved until a polynomial fits the curve there.
    """
    curve = np.arange(count)
    knee, end, rest = _knee_and_end(lambda time: hazard(time, curve), count)
    # A curve that drops to 0 is integrated across the drop, and has no tail.
    after = end * (1 + _END_KNOWN_TO)
    drops = np.isinf(hazard(after, curve))
    total = np.where(drops, 0.0, rest)
    low, width = np.zeros(count), np.log1p(np.where(drops, after, end) / knee)
    while len(curve):
        time = knee[curve, None] * np.expm1(low[:, None] + width[:, None] * panels.NODES)
        heights = (knee[curve, None] + time) * np.exp(-hazard(time, curve[:, None]))
        area = width * (heights * panels.WEIGHTS).sum(axis=1)
        misfit = width * panels.misfit(heights)
        estimate = total + np.bincount(curve, area, count)
        rough = (misfit > _MISFIT * estimate[curve]) & (width > _NARROWEST)
        rough &= np.bincount(curve, rough, count)[curve] <= _MOST_PANELS
        total += np.bincount(curve[~rough], area[~rough], count)
        curve, width = np.repeat(curve[rough], 2), np.repeat(width[rough] / 2, 2)
        low = np.repeat(low[rough], 2) + width * (np.arange(len(width)) % 2)
    return total

"""Bounds for merged states of a component whose hazard rate neither only rises nor only falls.

No age is then the best, so a merged state keeps the whole range of its ages and multipliers, and
a step bounds where any state in that range can go.
"""

from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.reliability.distributions import Trend
from selmaint_mp.reliability.lives import Lives

_INTEGRATION_ERROR = 1e-6  # well above that of the mean residual life of a named distribution


class Span(NamedTuple):
    low: Floats
    high: Floats


def constant(lives: Lives, age: Floats, start: Floats, multiplier: Floats) -> Floats:
    """Return m, with the integral of the survival taken from `start`, which is `age` or later."""
    if not (start > age).any():
        return lives.characteristic_constant(age, multiplier)
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        ahead = np.where(start > age, multiplier * lives.mission_hazard(age, start - age), 0)
        return age * np.exp(ahead) / lives.mean_residual_life(start, multiplier)


def constant_span(lives: Lives, age: Span, start: Span, multiplier: Span) -> Span:
    """Return bounds on `constant` over ranges of its arguments.

    For any life, the integral rises with the age that is known to be reached, and falls with its
    start and with the multiplier. Before that age, the survival is at most 1.
    """
    with np.errstate(over="ignore", divide="ignore"):
        later = np.maximum(start.low, age.high)
        longest = later - start.low + age.high / constant(lives, age.high, later, multiplier.low)
        shortest = age.low / constant(lives, age.low, start.high, multiplier.high)
        low, high = age.low / longest, age.high / shortest
    # A user's own curve may have steps, and then the error of its integral is not known.
    known = lives.trend != Trend.UNKNOWN
    return Span(
        np.where(known, low * (1 - _INTEGRATION_ERROR), 0.0),
        np.where(known, high * (1 + _INTEGRATION_ERROR), np.inf),
    )

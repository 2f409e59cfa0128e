"""The allowance for rounding, which decides whether a plan meets a limit or a floor.

A total may pass its limit by the share `TOLERANCE`. A loss, −ln R, may pass that of its floor by
`LOSS_RESOLUTION` as well, unless the floor is 1. The evaluator applies this through `cap` and
`loss_cap`, and so does a model, through `allowance`. Whatever gives a bound must admit at least
those plans, so it loosens a row by `RELAXED`.
"""

import math

import numpy as np

from selmaint_mp.arrays import Floats

TOLERANCE = 1e-12
"""A total may pass its limit by this share, which absorbs the rounding of 0.1 + 0.2."""

LOSS_RESOLUTION = 4e-16
"""A reliability close to 1 is only known to its last binary digit, and so is its loss."""

RELAXED = 3 * TOLERANCE
"""The share of its terms by which a relaxation loosens a row: the allowance, and its own errors."""

# Of a loss below the resolution. What is left breaks a floor of 1, and meets every lower floor.
_MOST_FORGIVEN = 0.9


def cap(limit: float | None) -> float:
    """Return the largest total that counts as within a limit."""
    return math.inf if limit is None else limit * (1 + TOLERANCE)


def loss_cap(floor: float | None) -> float:
    """Return the largest −ln R that counts as meeting a reliability floor."""
    if not floor:
        return math.inf
    return 0.0 if floor == 1 else cap(-math.log(floor)) + LOSS_RESOLUTION


def allowance(amount: Floats | float, is_loss: bool = False) -> Floats:
    """Return how far an amount may pass any side that it is compared with."""
    size = np.where(np.isfinite(amount), np.abs(amount), 0.0)
    return TOLERANCE * size + is_loss * np.minimum(_MOST_FORGIVEN * size, LOSS_RESOLUTION)


def stated_limit(largest_total: float) -> float:
    """Return the limit as the instance states it. This undoes `cap`."""
    limit = largest_total / (1 + TOLERANCE)
    short = float(f"{limit:.14g}")
    return short if cap(short) == largest_total else limit


def stated_floor(largest_loss: float) -> float:
    """Return the floor as the instance states it. This undoes `loss_cap`."""
    floor = math.exp(-max(largest_loss - LOSS_RESOLUTION, 0.0) / (1 + TOLERANCE))
    near = (float(f"{floor:.14g}"), floor, math.nextafter(floor, 0), math.nextafter(floor, 1))
    return next((stated for stated in near if loss_cap(stated) == largest_loss), floor)

"""Outward rounding. A floating-point operation errs by at most 2^-53 of its result."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from selmaint_mp.arrays import Floats

_STEP = 2.0**-51
TINY = 1e-290  # covers every product that underflows

Value = TypeVar("Value", float, Floats)


class Unproved(Exception):
    """The argument does not establish its claim."""


def down(result: Value) -> Value:
    """Return a number that is at most the exact result of the one operation that gave this."""
    return result - abs(result) * _STEP


def up(result: Value) -> Value:
    return result + abs(result) * _STEP


def lowered(values: Floats, share: float) -> Floats:
    """Return numbers that are lower by a share of their size. Infinite ones stay as they are."""
    return np.minimum(values * (1 - share), values * (1 + share))


def raised(values: Floats, share: float) -> Floats:
    return -lowered(-values, share)


def sum_down(values: Iterable[float]) -> float:
    return down(math.fsum(values))


def dot_down(values: Floats, weights: Floats) -> Floats:
    """Return at most `values @ weights`, for weights from 0, in whatever order it is summed."""
    product = values @ weights
    size = product if values.min(initial=0) >= 0 else np.abs(values) @ weights
    return product - size * ((len(weights) + 1) * _STEP)


def dot_up(values: Floats, weights: Floats) -> Floats:
    return TINY - dot_down(-values, weights)


def multipliers(
    numbers: Sequence[float] | Sequence[Sequence[float]], shape: tuple[int, ...], name: str
) -> Floats:
    """Return numbers from the file as an array, if they have the right shape and sign."""
    try:
        found = np.array(numbers, dtype=float)
    except ValueError:
        raise Unproved(f"the rows of {name} differ in length") from None
    if found.shape != shape:
        raise Unproved(f"{name} has the shape {found.shape}, where {shape} is needed")
    if (found < 0).any():
        raise Unproved(f"{name} holds a negative multiplier")
    return found

"""The Weibull life distribution, accurate for new and for very old parts."""

import numpy as np
from numpy.typing import ArrayLike

from selmaint_mp.arrays import Floats

_ASYMPTOTIC_FROM = 400.0


def cumulative_hazard(age: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Floats:
    """Return H(t) = (t/α)^β."""
    with np.errstate(over="ignore"):
        return np.power(np.divide(age, scale), shape)


def mission_hazard(age: ArrayLike, length: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Floats:
    """Return H(age + length) − H(age), without subtracting two large numbers."""
    with np.errstate(divide="ignore", over="ignore"):
        share = -np.expm1(-np.multiply(shape, np.log1p(np.divide(length, age))))
    return cumulative_hazard(np.add(age, length), shape, scale) * share


def scaled_tail(hazard: Floats, shape: ArrayLike) -> Floats:
    """Return e^z Γ(1/β, z) / z^(1/β − 1) by its asymptotic series, for large z."""
    term = total = np.ones_like(hazard)
    for k in range(1, 14):
        term = term * (np.divide(1, shape) - k) / hazard
        total = total + term
    return total


def mean_residual_life(age: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Floats:
    """Return E[T − t | T > t] (Pandey 2014, Eq. 2.8)."""
    from scipy.special import gamma, gammaincc  # slow to import, and tabulated data never needs it

    hazard = cumulative_hazard(age, shape, scale)
    power = np.divide(1, shape)
    small = np.minimum(hazard, _ASYMPTOTIC_FROM)
    life = np.multiply(scale, power) * gamma(power) * gammaincc(power, small) * np.exp(small)
    if np.any(hazard > _ASYMPTOTIC_FROM):
        large = np.maximum(hazard, _ASYMPTOTIC_FROM)
        old = np.multiply(age, power) / large * scaled_tail(large, shape)
        life = np.where(hazard > _ASYMPTOTIC_FROM, old, life)
    return life

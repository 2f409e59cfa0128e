"""Families of life distributions. Each begins at age 0 and has a shape and a scale."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from enum import IntEnum
from typing import Self

import numpy as np

from selmaint_mp.arrays import Bools, Floats
from selmaint_mp.reliability import quadrature, weibull

# SciPy's special functions are slow to import, so each method imports those that it needs.

_CANCELS = 1e-4  # a difference of hazards below this share of them has lost four digits
_GAUSS = np.polynomial.legendre.leggauss(3)
_AT_ONCE = 2048  # integrals, each of which holds some hundreds of numbers
_GAMMA_TAIL_FROM = 600.0  # in scales; the survival underflows soon after


class Trend(IntEnum):
    """How a hazard rate changes with age. A constant one counts as rising."""

    FALLS = -1
    PEAKS = 0  # it rises and then falls
    RISES = 1
    UNKNOWN = 2


class Family(ABC):
    """All arguments are arrays of one size, with an element for each case."""

    @property
    def group(self) -> Hashable:
        """Families of one group are `joined`, so that their lives are computed together."""
        return self

    def joined(self, members: Sequence[Self]) -> "Family":
        """Return the family in which the shape i stands for the i-th of these members."""
        return self

    @abstractmethod
    def trend(self, shape: Floats) -> np.ndarray: ...

    @abstractmethod
    def cumulative_hazard(self, age: Floats, shape: Floats, scale: Floats) -> Floats: ...

    @abstractmethod
    def mission_hazard(self, age: Floats, length: Floats, shape: Floats, scale: Floats) -> Floats:
        """Return H(age + length) − H(age)."""

    def has_mean(self, shape: Floats) -> Bools:
        return np.ones(shape.shape, dtype=bool)

    def passes_records(self, age: Floats, length: Floats, shape: Floats, scale: Floats) -> Bools:
        """Whether a mission reaches ages of which the life's curve says nothing."""
        return np.zeros(np.broadcast(age, length, shape).shape, dtype=bool)

    def age_at(self, hazard: Floats, shape: Floats, scale: Floats) -> Floats:
        """Return the age at which the cumulative hazard reaches a value."""
        target = np.broadcast_to(hazard, np.broadcast(hazard, shape).shape)
        return quadrature.time_to_reach(lambda t: self.cumulative_hazard(t, shape, scale), target)

    def mean_residual_life(
        self, age: Floats, multiplier: Floats, shape: Floats, scale: Floats
    ) -> Floats:
        """Return E[T − age | T > age], with the hazard rate times a multiplier of 1 or more."""
        cases = np.stack(np.broadcast_arrays(age, multiplier, shape, scale))
        # A population of plans repeats few states many times.
        distinct, place = np.unique(cases.reshape(4, -1), axis=1, return_inverse=True)
        batches = np.array_split(distinct, distinct.shape[1] // _AT_ONCE + 1, axis=1)
        lives = np.concatenate([self._integrated(*batch) for batch in batches])
        return np.where(self.has_mean(cases[2]), lives[place].reshape(cases.shape[1:]), np.inf)

    def _integrated(self, age: Floats, multiplier: Floats, shape: Floats, scale: Floats) -> Floats:
        def gained(time: Floats) -> Floats:
            return multiplier * self.mission_hazard(age, time, shape, scale)

        with np.errstate(over="ignore"):
            return quadrature.mean_time(gained, len(age))


class Weibull(Family):
    def trend(self, shape: Floats) -> np.ndarray:
        return np.where(shape < 1, Trend.FALLS, Trend.RISES)

    def cumulative_hazard(self, age: Floats, shape: Floats, scale: Floats) -> Floats:
        return weibull.cumulative_hazard(age, shape, scale)

    def mission_hazard(self, age: Floats, length: Floats, shape: Floats, scale: Floats) -> Floats:
        return weibull.mission_hazard(age, length, shape, scale)

    def age_at(self, hazard: Floats, shape: Floats, scale: Floats) -> Floats:
        return scale * hazard ** (1 / shape)

    def mean_residual_life(
        self, age: Floats, multiplier: Floats, shape: Floats, scale: Floats
    ) -> Floats:
        shorter = np.maximum(scale * multiplier ** (-1 / shape), 1e-250)
        return weibull.mean_residual_life(age, shape, shorter)


class WithRate(Family):
    """A family whose hazard rate is known, which keeps the digits of a short mission."""

    @abstractmethod
    def rate(self, age: Floats, shape: Floats, scale: Floats) -> Floats: ...

    def mission_hazard(self, age: Floats, length: Floats, shape: Floats, scale: Floats) -> Floats:
        end = self.cumulative_hazard(age + length, shape, scale)
        gain = np.array(end - self.cumulative_hazard(age, shape, scale))
        short = gain < _CANCELS * end
        if short.any():
            age, length, shape, scale = (
                np.broadcast_to(given, short.shape)[short] for given in (age, length, shape, scale)
            )
            gain[short] = sum(
                weight * length / 2 * self.rate(age + length * (1 + node) / 2, shape, scale)
                for node, weight in zip(*_GAUSS, strict=True)
            )
        return gain


def _log_ratio(age: Floats, scale: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(age / scale)


class Lognormal(WithRate):
    """The shape is σ and the scale is e^μ."""

    def trend(self, shape: Floats) -> np.ndarray:
        return np.full(shape.shape, Trend.PEAKS)

    def cumulative_hazard(self, age: Floats, shape: Floats, scale: Floats) -> Floats:
        from scipy.special import log_ndtr

        return 0.0 - log_ndtr(-_log_ratio(age, scale) / shape)

    def rate(self, age: Floats, shape: Floats, scale: Floats) -> Floats:
        from scipy.special import erfcx

        mills = erfcx(_log_ratio(age, scale) / shape / np.sqrt(2))
        return np.sqrt(2 / np.pi) / mills / (shape * age)

    def age_at(self, hazard: Floats, shape: Floats, scale: Floats) -> Floats:
        from scipy.special import ndtri_exp

        return scale * np.exp(-shape * ndtri_exp(-hazard))


class LogLogistic(WithRate):
    def trend(self, shape: Floats) -> np.ndarray:
        return np.where(shape <= 1, Trend.FALLS, Trend.PEAKS)

    def has_mean(self, shape: Floats) -> Bools:
        return shape > 1

    def cumulative_hazard(self, age: Floats, shape: Floats, scale: Floats) -> Floats:
        return np.logaddexp(0, shape * _log_ratio(age, scale))

    def rate(self, age: Floats, shape: Floats, scale: Floats) -> Floats:
        return shape / age * -np.expm1(-self.cumulative_hazard(age, shape, scale))

    def age_at(self, hazard: Floats, shape: Floats, scale: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return scale * np.exp((hazard + np.log(-np.expm1(-hazard))) / shape)


class Gamma(WithRate):
    def trend(self, shape: Floats) -> np.ndarray:
        return np.where(shape < 1, Trend.FALLS, Trend.RISES)

    @staticmethod
    def _log_density(z: Floats, shape: Floats) -> Floats:
        from scipy.special import gammaln

        return (shape - 1) * np.log(z) - z - gammaln(shape)

    def cumulative_hazard(self, age: Floats, shape: Floats, scale: Floats) -> Floats:
        from scipy.special import gammainc, gammaincc

        z, shape = np.broadcast_arrays(age / scale, shape)
        young, old = z < shape, z > _GAMMA_TAIL_FROM
        between, hazard = ~(young | old), np.empty(z.shape)
        hazard[young] = -np.log1p(-gammainc(shape[young], z[young]))
        hazard[between] = -np.log(gammaincc(shape[between], z[between]))
        if old.any():
            tail = weibull.scaled_tail(z[old], 1 / shape[old])
            hazard[old] = -self._log_density(z[old], shape[old]) - np.log(tail)
        return hazard

    def rate(self, age: Floats, shape: Floats, scale: Floats) -> Floats:
        z = age / scale
        young, old = np.minimum(z, _GAMMA_TAIL_FROM), np.maximum(z, _GAMMA_TAIL_FROM)
        hazard = self.cumulative_hazard(young, shape, np.ones(1))
        direct = np.exp(self._log_density(young, shape) + hazard)
        return np.where(z < old, direct, 1 / weibull.scaled_tail(old, 1 / shape)) / scale

    def age_at(self, hazard: Floats, shape: Floats, scale: Floats) -> Floats:
        from scipy.special import gammainccinv

        if np.any(hazard > _GAMMA_TAIL_FROM):
            return super().age_at(hazard, shape, scale)
        return scale * gammainccinv(shape, np.exp(-hazard))


WEIBULL, LOGNORMAL, GAMMA, LOGLOGISTIC = Weibull(), Lognormal(), Gamma(), LogLogistic()

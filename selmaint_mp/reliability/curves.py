"""Lives that are known only by their survival curves, which may have steps and an end.

A family here holds one or more curves. A life's shape is the number of its curve, and its scale is
unused. Age 0 stands for a part that was never started, so it still risks being dead on arrival.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, owners, pieces, spread
from selmaint_mp.reliability import quadrature
from selmaint_mp.reliability.distributions import Family, Trend

if TYPE_CHECKING:
    from scipy.stats import rv_continuous

_NEVER = 1e100  # an age past any that an instance can reach
_TAIL_MARKS = np.array([[20.0], [25.0]])  # hazards at which even 1 − cdf still has digits
_TERMS_AT_ONCE = 1_000_000  # of sums over steps, to bound their memory


class Curves(Family):
    @abstractmethod
    def hazard(self, age: Floats, curve: Ints) -> Floats:
        """Return −ln of the survival, for flat arrays of one size."""

    def _at(self, age: Floats, shape: Floats) -> Floats:
        age, shape = np.broadcast_arrays(age, shape)
        found = self.hazard(age.ravel().astype(float), shape.ravel().astype(np.int64))
        return np.where(age > 0, found.reshape(age.shape), 0.0)

    def trend(self, shape: Floats) -> np.ndarray:
        return np.full(shape.shape, Trend.UNKNOWN)

    def has_mean(self, shape: Floats) -> Bools:
        """Whether the tail falls faster than 1/t, judged between two marks."""
        curves, place = np.unique(shape, return_inverse=True)
        marks = np.repeat(_TAIL_MARKS, len(curves), axis=1)
        first, second = np.log(quadrature.time_to_reach(lambda t: self._at(t, curves), marks, 30))
        ends = self._at(np.exp(second + 1), curves) >= marks[1]  # some level off above 0
        return (ends & (1.001 * (second - first) < marks[1] - marks[0]))[place].reshape(shape.shape)

    def cumulative_hazard(self, age: Floats, shape: Floats, scale: Floats) -> Floats:
        return np.maximum(self._at(age, shape), 0)

    def mission_hazard(self, age: Floats, length: Floats, shape: Floats, scale: Floats) -> Floats:
        """A component that has outlived its curve fails at once."""
        return _gain(self._at(age, shape), self._at(age + length, shape))

    def passes_records(self, age: Floats, length: Floats, shape: Floats, scale: Floats) -> Bools:
        end = self._at(age + length, shape)
        levelled_off = np.isfinite(end) & (end == self._at(np.array(_NEVER), shape))
        return levelled_off | np.isinf(self._at(age, shape))

    def _integrated(self, age: Floats, multiplier: Floats, shape: Floats, scale: Floats) -> Floats:
        start = self._at(age, shape)

        def gained(time: Floats, case: Ints) -> Floats:
            return multiplier[case] * _gain(start[case], self._at(age[case] + time, shape[case]))

        with np.errstate(over="ignore"):
            return np.where(np.isinf(start), 0.0, quadrature.adaptive_mean_time(gained, len(age)))


def _gain(start: Floats, end: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(start), np.inf, np.maximum(end - start, 0))


@dataclass(frozen=True, eq=False)
class Function(Curves):
    """One curve that a user's function gives, up to the age `end` at which it is spent."""

    function: quadrature.Hazard
    end: float

    def hazard(self, age: Floats, curve: Ints) -> Floats:
        found, within = np.full(age.shape, np.inf), age < self.end
        if within.any():
            found[within] = self.function(age[within])
        return np.where(np.isnan(found), np.inf, found)


@dataclass(frozen=True, eq=False)
class InSciPy(Curves):
    """Curves of one SciPy distribution, which one call evaluates together.

    A row of `table` has the age from which a curve is counted, the hazard there (which is above 0
    where negative lives are cut off), the age at which it is spent, and SciPy's parameters.
    """

    distribution: rv_continuous
    table: Floats

    @property
    def group(self) -> Hashable:
        return self.distribution

    @property
    def cut_off(self) -> Floats:
        return self.table[:, 1]

    def joined(self, members: Sequence[Self]) -> InSciPy:
        return InSciPy(self.distribution, np.vstack([member.table for member in members]))

    def hazard(self, age: Floats, curve: Ints) -> Floats:
        found, within = np.full(age.shape, np.inf), age < self.table[curve, 2]
        start, cut_off, _, *parameters = self.table[curve[within]].T
        with np.errstate(all="ignore"):
            found[within] = -self.distribution.logsf(start + age[within], *parameters) - cut_off
        return np.where(np.isnan(found), np.inf, found)


@dataclass(frozen=True, eq=False)
class Steps(Curves):
    """Step curves, one after the other. From `ages[k]` to the next age, the hazard is `hazards[k]`.

    Each curve begins with a hazard of 0 before age 0, and closes with an infinite age.
    """

    ages: Floats
    hazards: Floats
    start: Ints
    last_records: Floats

    @staticmethod
    def of(ages: Floats, hazards: Floats, last_record: float) -> Steps:
        """Return one curve, from rising ages and the cumulative hazard from each of them on."""
        before = np.append(0.0, hazards[:-1])
        ages, hazards = ages[hazards > before], hazards[hazards > before]
        return Steps(
            np.concatenate(([-1.0], ages, [np.inf])),
            np.concatenate(([0.0], hazards, [np.inf])),
            offsets([len(ages) + 2]),
            np.array([last_record]),
        )

    @staticmethod
    def kaplan_meier(failures: Sequence[float], censored: Sequence[float]) -> Steps:
        """Return the product-limit estimate. A unit censored at a failure's age was at risk."""
        ages, failed = np.unique(failures, return_counts=True)
        records = np.sort(np.concatenate((failures, censored)))
        at_risk = len(records) - np.searchsorted(records, ages)
        with np.errstate(divide="ignore"):
            return Steps.of(ages, -np.cumsum(np.log1p(-failed / at_risk)), records[-1])

    @property
    def group(self) -> Hashable:
        return Steps

    def joined(self, members: Sequence[Self]) -> Steps:
        return Steps(
            np.concatenate([member.ages for member in members]),
            np.concatenate([member.hazards for member in members]),
            offsets([len(member.ages) for member in members]),
            np.concatenate([member.last_records for member in members]),
        )

    @cached_property
    def _age_keys(self) -> np.ndarray:
        return _keys(owners(self.start), self.ages)

    def _step_at(self, age: Floats, curve: Ints) -> Ints:
        return np.searchsorted(self._age_keys, _keys(curve, age), side="right") - 1

    def _last_step(self, shape: Floats) -> Ints:
        return self.start[shape.astype(np.int64) + 1] - 2

    def hazard(self, age: Floats, curve: Ints) -> Floats:
        return self.hazards[self._step_at(age, curve)]

    def has_mean(self, shape: Floats) -> Bools:
        return np.isinf(self.hazards[self._last_step(shape)])

    def age_at(self, hazard: Floats, shape: Floats, scale: Floats) -> Floats:
        step = np.searchsorted(_keys(owners(self.start), self.hazards), _keys(shape, hazard))
        return np.maximum(self.ages[step], 0)

    def passes_records(self, age: Floats, length: Floats, shape: Floats, scale: Floats) -> Bools:
        return age + length > self.last_records[shape.astype(np.int64)]

    def _integrated(self, age: Floats, multiplier: Floats, shape: Floats, scale: Floats) -> Floats:
        """Add up the area under each step that is still to come."""
        first, start = self._step_at(age, shape.astype(np.int64)), self._at(age, shape)
        counts, areas = self._last_step(shape) - first, []
        for cases in pieces(counts, _TERMS_AT_ONCE):
            place, later = spread(counts[cases])
            case, step = cases[place], first[cases[place]] + later
            width = self.ages[step + 1] - np.maximum(self.ages[step], age[case])
            height = np.exp(multiplier[case] * (start[case] - self.hazards[step]))
            areas.append(np.bincount(place, width * height, len(cases)))
        return np.concatenate(areas)


def _keys(curve: Ints | Floats, value: Floats) -> np.ndarray:
    """Return keys that sort by curve and then by value, as NumPy sorts complex numbers."""
    keys = np.empty(np.broadcast(curve, value).shape, dtype=complex)
    keys.real, keys.imag = curve, value
    return keys

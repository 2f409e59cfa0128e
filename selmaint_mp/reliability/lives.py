"""The life distributions of many components, of any families, as arrays."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from selmaint_mp.arrays import Bools, Floats, Ints, runs
from selmaint_mp.reliability.curves import Curves
from selmaint_mp.reliability.distributions import Family, Trend

_PIECES = 16  # into which a range of ages is cut, where nothing is known of the hazard's trend


class Law(NamedTuple):
    """One component's life. No failure comes before the age `location`."""

    family: Family
    shape: float = 1.0
    scale: float = 1.0
    location: float = 0.0


@dataclass(frozen=True)
class Lives:
    """A life for each element of an array. Ages and lengths broadcast with that array."""

    families: tuple[Family, ...]
    kind: Ints  # the place of each life's family
    shape: Floats
    scale: Floats
    location: Floats | None  # None where all are 0

    @staticmethod
    def of(laws: Sequence[Law]) -> Lives:
        groups: dict[Hashable, list[Family]] = {}
        for family in dict.fromkeys(law.family for law in laws):
            groups.setdefault(family.group, []).append(family)
        places = {
            family: (kind, number)
            for kind, members in enumerate(groups.values())
            for number, family in enumerate(members)
        }
        families = tuple(members[0].joined(members) for members in groups.values())
        kind, number = np.array([places[law.family] for law in laws]).T
        shape, scale, location = np.array([law[1:] for law in laws], dtype=float).T
        is_curve = np.array([isinstance(law.family, Curves) for law in laws])
        shape[is_curve] = number[is_curve]
        return Lives(families, kind, shape, scale, location if location.any() else None)

    def take(self, rows: Ints | Bools | int) -> Lives:
        location = None if self.location is None else self.location[rows]
        return Lives(self.families, self.kind[rows], self.shape[rows], self.scale[rows], location)

    def _each(
        self, method: Callable[[Family], Callable[..., np.ndarray]], *given: ArrayLike
    ) -> Floats:
        """Call a method of each family on its own elements, with their shapes and scales."""
        if len(self.families) == 1:
            return method(self.families[0])(*map(np.asarray, given), self.shape, self.scale)
        kind, *arguments = np.broadcast_arrays(self.kind, *given, self.shape, self.scale)
        found, (order, start) = np.empty(kind.shape), runs(kind.ravel())
        arguments = [values.ravel() for values in arguments]
        for first, last in pairwise(start.tolist()):
            cases = order[first:last]
            family = self.families[kind.flat[cases[0]]]
            found.flat[cases] = method(family)(*(values[cases] for values in arguments))
        return found

    def _since_location(self, age: ArrayLike) -> ArrayLike:
        return age if self.location is None else np.maximum(np.subtract(age, self.location), 0)

    def _until_location(self, age: ArrayLike) -> Floats | float:
        return 0.0 if self.location is None else np.maximum(np.subtract(self.location, age), 0)

    @property
    def trend(self) -> Ints:
        """Each hazard rate's `Trend`. One that falls after a location has first risen from 0."""
        trend = self._each(lambda family: lambda shape, _: family.trend(shape)).astype(int)
        delayed = self._until_location(0.0) > 0
        return np.where(delayed & (trend == Trend.FALLS), Trend.PEAKS, trend)

    @property
    def has_mean(self) -> Bools:
        """Whether each mean life, and so each mean residual life, is finite."""
        return self._each(lambda family: lambda shape, _: family.has_mean(shape).astype(float)) > 0

    def passes_records(self, age: ArrayLike, length: ArrayLike) -> Bools:
        """Whether each mission reaches ages of which its life's curve says nothing."""
        cases = (self._since_location(age), length)
        return self._each(lambda family: family.passes_records, *cases) > 0

    def cumulative_hazard(self, age: ArrayLike) -> Floats:
        """Return H(age), which is −ln of the chance that a new component lives that long."""
        return self._each(lambda family: family.cumulative_hazard, self._since_location(age))

    def mission_hazard(self, age: ArrayLike, length: ArrayLike) -> Floats:
        """Return H(age + length) − H(age), for a length above 0."""
        if self.location is None:
            return self._each(lambda family: family.mission_hazard, age, length)
        exposed = np.subtract(length, self._until_location(age))
        cases = (self._since_location(age), np.where(exposed > 0, exposed, 1.0))
        return np.where(exposed > 0, self._each(lambda family: family.mission_hazard, *cases), 0.0)

    def least_mission_hazard(
        self, youngest: ArrayLike, oldest: ArrayLike, length: ArrayLike
    ) -> Floats:
        """Return a lower bound on the hazard of a mission that starts at any age in a range.

        If the rate has one peak at most, so has a mission's hazard, which is then least at an end
        of the range. Otherwise, all that is sure is the span that the missions have in common.
        """
        least = np.minimum(
            self.mission_hazard(youngest, length), self.mission_hazard(oldest, length)
        )
        unknown = self.trend == Trend.UNKNOWN
        if not unknown.any():
            return least
        piece = np.subtract(oldest, youngest) / _PIECES
        common = np.subtract(length, piece)
        in_common = least
        for n in range(1, _PIECES + 1):
            start = np.add(youngest, n * piece)
            hazard = self.mission_hazard(start, np.where(common > 0, common, 1.0))
            in_common = np.minimum(in_common, np.where(common > 0, hazard, 0.0))
        return np.where(unknown, in_common, least)

    def age_at(self, hazard: Floats) -> Floats:
        """Return the age at which the cumulative hazard reaches a value."""
        return self._each(lambda family: family.age_at, hazard) + self._until_location(0.0)

    def mean_residual_life(self, age: ArrayLike, multiplier: ArrayLike = 1.0) -> Floats:
        """Return E[T − age | T > age], with the hazard rate times a multiplier of 1 or more."""
        cases = (self._since_location(age), multiplier)
        left = self._each(lambda family: family.mean_residual_life, *cases)
        return left + self._until_location(age)

    def characteristic_constant(self, age: ArrayLike, multiplier: ArrayLike = 1.0) -> Floats:
        """Return m = B / MRL (Pandey 2014, Eq. 2.9): below 1 when young, and above when old."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.divide(age, self.mean_residual_life(age, multiplier))

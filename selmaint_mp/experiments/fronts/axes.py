"""The axes of a front, each turned into an amount of which less is better."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.errors import InputError, choices
from selmaint_mp.experiments.fronts import geometry
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.fields import LARGEST
from selmaint_mp.problems.offers import TradeOff
from selmaint_mp.results import Result

WORST = 1e300  # stands for the infinite loss of a system that cannot work
_STEP = 1e-9  # amounts closer than this share count as one, since a solver cannot tell them apart
_LAST_DIGITS = 2e-15  # a floor close to 1 is met to within its last binary digits


@dataclass(frozen=True)
class Axes(TradeOff):
    """A plan's point is its amount on each limited axis, followed by its score."""

    @staticmethod
    def of(problem: Problem, against: str | Sequence[str] | None) -> "Axes":
        known = problem.traded
        if not known:
            raise InputError(
                f"pareto: {problem.problem} has no limit to trade its objective against"
            )
        if against is None or against == "":
            against = "cost" if "cost" in known else known[0]
        names = list(against) if isinstance(against, list | tuple) else [against]
        for name in names:
            if not isinstance(name, str) or name not in known:
                raise InputError(
                    f"against: {problem.problem} has no {name!r}; {choices(name, known)}"
                )
        if not 0 < len(set(names)) == len(names):
            raise InputError("against: must name at least one quantity, and none twice")
        return Axes(**vars(problem.trade_off([str(name) for name in names])))

    @property
    def names(self) -> list[str]:
        return [*self.limits, self.optimised]

    def _is_floor(self, metric: str) -> bool:
        return self.limits[metric].startswith("min_")

    def _amount(self, metric: str, value: float) -> float:
        if not self._is_floor(metric):
            return value
        return -math.log(max(value, 1 / WORST)) if metric == "reliability" else 1 - value

    def _value(self, metric: str, amount: float) -> float:
        if not self._is_floor(metric):
            return min(amount, LARGEST)
        return math.exp(-amount) if metric == "reliability" else max(1 - amount, 0)

    def point(self, result: Result) -> Floats:
        amounts = [self._amount(name, (result.metrics or {})[name]) for name in self.limits]
        return np.array([*amounts, min(self.problem.score_of(result.objective or 0.0), WORST)])

    def just_better(self, point: Floats) -> Floats:
        """Return, on each axis, the most that counts as better than a point. Below 0 is nothing."""
        floors = np.array([self._is_floor(name) for name in self.limits])
        amounts = point[:-1] * (1 - _STEP) - _LAST_DIGITS * floors
        return np.where(point > 0, np.append(amounts, point[-1] * (1 - geometry.TIE)), -1.0)

    def within(self, amounts: Floats) -> Problem:
        """Return the instance under limits. An infinite amount keeps the instance's own limit."""
        pairs = zip(self.limits.items(), amounts.tolist(), strict=True)
        changes = {field: self._value(name, x) for (name, field), x in pairs if x < math.inf}
        return self.problem.updated(changes) if changes else self.problem

    def front(self, results: Sequence[Result]) -> list[Result]:
        """Return the results that no other beats, in order of their amounts."""
        points = np.array([self.point(result) for result in results]).reshape(-1, len(self.names))
        return [results[i] for i in geometry.front(points)]

    def values(self, results: Sequence[Result]) -> Floats:
        """Return the metrics in the user's units, negated where more is better."""
        floors = [*map(self._is_floor, self.limits), self.optimised == "reliability"]
        values = [[(result.metrics or {})[name] for name in self.names] for result in results]
        return np.array(values).reshape(-1, len(floors)) * np.where(floors, -1, 1)

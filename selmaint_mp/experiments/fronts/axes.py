"""The axes of a front, each turned into an amount of which less is better."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.errors import InputError, choices
from selmaint_mp.exact.options import Options, applies
from selmaint_mp.experiments.fronts import geometry
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.fields import LARGEST
from selmaint_mp.problems.offers import TradeOff
from selmaint_mp.results import Result
from selmaint_mp.solving import models
from selmaint_mp.untyped import Json, Pyomo

WORST = 1e300  # stands for the infinite loss of a system that cannot work
_STEP = 1e-9  # amounts closer than this share count as one, since a solver cannot tell them apart
_LAST_DIGITS = 2e-15  # a floor close to 1 is met to within its last binary digits


def _confidence(problem: Problem) -> Mapping[str, float]:
    return getattr(problem, "confidence", None) or {}


def _with_limited_means(options: Options, means: Mapping[str, float]) -> Options:
    def build(problem: Problem) -> Pyomo:
        from pyomo.core import Constraint  # slow to import

        model = models.given(problem, options)
        if model is None:
            model = models.build_model(problem, options.formulation)
        model.mean_use_limit = Constraint(
            list(means), rule=lambda model, name: model.use[name] <= means[name]
        )
        return model

    return replace(options, builder=build, formulation=None, dominance=None)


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
        return Axes(
            **vars(problem.trade_off([str(name) for name in names]))
        )._without_idle_confidence()

    def _without_idle_confidence(self) -> "Axes":
        """A confidence without a limit restricts no plan, and must not start to as one is set."""
        asked, limits = _confidence(self.problem), getattr(self.problem, "limits", {})
        kept = {name: level for name, level in asked.items() if limits.get(name) is not None}
        if len(kept) == len(asked):
            return self
        return replace(self, problem=self.problem.updated({"confidence": kept or None}))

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
        return self.point_of(result.metrics or {}, result.objective or 0.0)

    def point_of(self, metrics: Mapping[str, Json], objective: float) -> Floats:
        amounts = [self._amount(name, metrics[name]) for name in self.limits]
        return np.array([*amounts, min(self.problem.score_of(objective), WORST)])

    def just_better(self, point: Floats) -> Floats:
        """Return, on each axis, the most that counts as better than a point. Below 0 is nothing."""
        floors = np.array([self._is_floor(name) for name in self.limits])
        amounts = point[:-1] * (1 - _STEP) - _LAST_DIGITS * floors
        return np.where(point > 0, np.append(amounts, point[-1] * (1 - geometry.TIE)), -1.0)

    def within(self, amounts: Floats, options: Options) -> tuple[Problem, Options]:
        """Return what to solve under limits. An infinite amount keeps the instance's own limit.

        An axis shows a mean use, but a limit with a confidence bounds a quantile of the use. That
        limit therefore stays as it is, and a constraint in the model bounds the mean.
        """
        pairs = zip(self.limits, amounts.tolist(), strict=True)
        values = {name: self._value(name, x) for name, x in pairs if x < math.inf}
        means = {name: values.pop(name) for name in _confidence(self.problem) if name in values}
        if means and applies("model", options.method):
            options = _with_limited_means(options, means)
        elif means:  # a rule of thumb follows no model, and can only be given a tighter limit
            stated = getattr(self.problem, "limits", {})
            values |= {name: min(most, stated[name]) for name, most in means.items()}
        changes = {self.limits[name]: value for name, value in values.items()}
        return self.problem.updated(changes) if changes else self.problem, options

    def front(self, results: Sequence[Result]) -> list[Result]:
        """Return the results that no other beats, in order of their amounts."""
        points = np.array([self.point(result) for result in results]).reshape(-1, len(self.names))
        return [results[i] for i in geometry.front(points)]

    def values(self, results: Sequence[Result]) -> Floats:
        """Return the metrics in the user's units, negated where more is better."""
        floors = [*map(self._is_floor, self.limits), self.optimised == "reliability"]
        values = [[(result.metrics or {})[name] for name in self.names] for result in results]
        return np.array(values).reshape(-1, len(floors)) * np.where(floors, -1, 1)


@dataclass(frozen=True)
class Front:
    """The undominated results of one method, in order of their amounts."""

    results: list[Result]
    complete: bool = False  # whether they are proven to be the whole front
    whole: Floats | None = None  # the values of the whole front, if known, as in `Axes.values`
    evaluations: int = 0

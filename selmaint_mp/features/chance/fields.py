"""Random uses and random limits: their fields, their use term, and the chance to keep a limit."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from statistics import NormalDist
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import choices
from selmaint_mp.features.chance.term import ChanceConstraints
from selmaint_mp.features.crews.fields import TIME, Crew
from selmaint_mp.problems.base import Problem, Report
from selmaint_mp.problems.fields import FrozenDict, Name, Number, Use
from selmaint_mp.rounding import cap
from selmaint_mp.spaces.coupled import Choices
from selmaint_mp.spaces.table import Table

Confidences = Annotated[
    dict[Name, Annotated[Number, Field(gt=0, lt=1)]],
    AfterValidator(FrozenDict),
]


def chance_within(limit: float, mean: float, deviation: float) -> float:
    """Return the chance that a normal use is within a limit."""
    if not deviation:
        return float(mean <= cap(limit))
    return math.erfc((mean - limit) / deviation / math.sqrt(2)) / 2


def add_crew_chances(report: Report, crews: Sequence[Crew], variances: Floats) -> None:
    """Add each crew's chance of finishing in its own time, and the chance that all do."""
    by_crew: dict[str | None, list[float]] = defaultdict(list)
    for row, variance in zip(report.details["components"], variances.tolist(), strict=True):
        by_crew[row["crew"]].append(variance)
    for crew, row in zip(crews, report.details["crews"], strict=True):
        deviation = crew.pace * math.sqrt(math.fsum(by_crew[crew.name]))
        time = math.inf if crew.time is None else crew.time
        row |= {"deviation": deviation, "chance": chance_within(time, row["worked"], deviation)}
    every_crew = math.prod(row["chance"] for row in report.details["crews"])
    report.metrics.setdefault("crews_chance", every_crew)


class RandomUses(Problem):
    """A subclass has the field `limits`. Uses and limits are normal and independent."""

    confidence: Confidences | None = Field(
        None, description="For some resources, the least chance of keeping within the limit"
    )
    limit_deviation: Use | None = Field(None, description="The standard deviation of some limits")

    @abstractmethod
    def option_deviations(self) -> Iterable[Mapping[str, float] | None]:
        """Return the standard deviations of each option's uses, in the order of the table."""

    @cached_property
    def variances(self) -> dict[str, Floats]:
        """The variance of each option's use, for each resource that anything makes uncertain."""
        given = list(self.option_deviations())
        deviating = (
            name
            for stated in (self.limit_deviation, *given)
            if stated
            for name in stated
            if stated[name]
        )
        names = dict.fromkeys((*(self.confidence or ()), *deviating))
        return {
            name: np.array([stated.get(name, 0.0) if stated else 0.0 for stated in given]) ** 2
            for name in names
        }

    def limit_variance(self, name: str) -> float:
        return (self.limit_deviation or {}).get(name, 0.0) ** 2

    def _is_random(self, name: str) -> bool:
        return bool(self.limit_variance(name) or self.variances[name].any())

    @property
    def quantiles(self) -> dict[str, float]:
        """How many deviations each resource keeps in reserve, where that makes a difference."""
        found = {
            name: NormalDist().inv_cdf(level) for name, level in (self.confidence or {}).items()
        }
        return {name: z for name, z in found.items() if z and self._is_random(name)}

    def check_confidence(self, resources: Collection[str]) -> None:
        for field in ("confidence", "limit_deviation"):
            for name in getattr(self, field) or ():
                if name not in resources:
                    hint = choices(name, resources)
                    raise ValueError(f"{field}.{name}: there is no resource {name!r}; {hint}")

    def reserves(self, table: Table, picks: Choices) -> ChanceConstraints:
        from scipy.sparse import csr_array  # which is slow to import

        variances = np.column_stack([self.variances[name] for name in self.quantiles])
        return ChanceConstraints(
            counters=csr_array(variances[picks.option]),
            variances=variances,
            width=table.resources,
            resources=np.array([table.labels.index(name) for name in self.quantiles]),
            quantiles=np.array(list(self.quantiles.values())),
            limit_variances=np.array(list(map(self.limit_variance, self.quantiles))),
        )

    def confidence_remarks(self, limits: Mapping[str, float | None], has_crews: bool) -> list[str]:
        remarks = []
        for name in self.variances:
            asked = name in (self.confidence or ())
            if limits.get(name) is None:
                remarks.append(f"{name!r} has no limit, so its uncertainty restricts no plan.")
            elif asked and not self._is_random(name):
                remarks.append(f"{name!r} has no deviation, so its confidence has no effect.")
            elif not asked:
                remarks.append(f"{name!r} has no confidence, so its limit holds for its mean.")
        if has_crews and TIME in self.variances:
            remarks.append("A crew's own time holds for its mean work, whatever the confidence.")
        return remarks

    def add_chances(self, report: Report, limits: Mapping[str, float | None], rows: Ints) -> None:
        """Add to the report on a plan, which takes these options, its chance to keep each limit."""
        for name, variances in self.variances.items():
            mean, limit = report.metrics[name], limits.get(name)
            of_use = math.fsum(variances[rows].tolist())
            row = {"resource": name, "mean": mean, "deviation": math.sqrt(of_use), "limit": limit}
            row |= {"limit_deviation": math.sqrt(self.limit_variance(name)), "chance": None}
            row["confidence"] = (self.confidence or {}).get(name)
            report.details.setdefault("chances", []).append(row)
            if limit is None:
                continue
            spread = math.sqrt(of_use + self.limit_variance(name))
            row["chance"] = chance = chance_within(limit, mean, spread)
            report.metrics.setdefault(f"{name}_chance", chance)
            if name in self.quantiles and mean + self.quantiles[name] * spread > cap(limit):
                report.violations.append(
                    f"the chance that {name} is within its limit of {limit:.15g} is "
                    f"{chance:.15g}, below the confidence of {row['confidence']:.15g}"
                )

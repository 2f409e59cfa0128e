"""What a problem's generator of random instances is made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.untyped import Raw

if TYPE_CHECKING:
    from selmaint_mp.problems.base import Problem

"""Part of an instance file."""


@dataclass
class Draws:
    """The sizes asked for, and random values of those sizes."""

    rng: np.random.Generator
    tightness: float
    components: int
    actions: int
    redundancy: int = 1
    resources: int = 2
    periods: int = 1
    scenarios: int = 1
    identical: bool = False
    crews: int = 0
    setups: int = 0
    system_size: int = 1

    def uniform(self, low: float, high: float, *shape: int, digits: int = 2) -> Floats:
        """Return values by component. Identical components share them within a subsystem."""
        values = self.rng.uniform(low, high, (self.components, *shape)).round(digits)
        if not self.identical:
            return values
        size = self.redundancy if self.redundancy > 1 else 4
        return values[np.arange(self.components) // size * size]

    def table(self, **columns: ArrayLike) -> list[Raw]:
        lists = {key: np.asarray(column).tolist() for key, column in columns.items()}
        return [
            {"name": f"C{i + 1}"} | {key: column[i] for key, column in lists.items()}
            for i in range(self.components)
        ]

    def grouped(self, components: list[Raw]) -> list[Raw]:
        parts = [
            components[i : i + self.redundancy] for i in range(0, self.components, self.redundancy)
        ]
        return [{"name": f"S{s + 1}", "components": members} for s, members in enumerate(parts)]

    @property
    def names(self) -> list[str]:
        return ["cost", "time", *(f"resource_{j + 1}" for j in range(2, self.resources))][
            : self.resources
        ]

    def use(self, amounts: list[float]) -> dict[str, float]:
        return dict(zip(self.names, amounts, strict=True))

    def limits(self, dearest: Floats) -> dict[str, float]:
        return self.use((dearest.sum(axis=0) * (1 - self.tightness)).round(2).tolist())

    def levels(self, whole: list[float]) -> list[Raw]:
        """Return actions that use equal steps of what a replacement does."""
        steps = self.actions - 1
        return [
            {
                "name": "replace" if a == steps else f"imperfect_{a}",
                "kind": "replace" if a == steps else "imperfect",
                "use": self.use([round(amount * a / steps, 2) for amount in whole]),
            }
            for a in range(1, steps + 1)
        ]


@dataclass(frozen=True)
class Family:
    """One kind of random instance."""

    make: Callable[[Draws], Raw]
    sizes: Mapping[str, int] = field(default_factory=dict)  # in place of the generator's
    identical: bool = False


@dataclass(frozen=True)
class Generator:
    families: Mapping[str, Family]
    sizes: Mapping[str, int]  # those that apply, with their defaults
    most_actions: int = 3
    limits: Callable[[Problem, float], Raw] | None = None
    """Limits for a tightness, where they follow from evaluating a plan of the instance."""


def plain_and_identical(make: Callable[[Draws], Raw]) -> dict[str, Family]:
    """Return the two families that every generator has."""
    return {"plain": Family(make), "identical": Family(make, identical=True)}


def slack(tightness: float) -> float:
    """Return how many times a plain plan's use a limit allows."""
    return 1 + 2 * (1 - tightness)


def in_turn(problem: Problem, cycle: int) -> Ints:
    """Return the plan in which one component in `cycle` gets its last action at each break."""
    last = (problem.space.sizes - 1).reshape(-1, problem.space.periods)
    component, period = np.indices(last.shape)
    return (last * ((component + period) % cycle == 0)).ravel()


def limits_around(problem: Problem, cycle: int, spare: float) -> Raw:
    """Return limits that the plan `in_turn` meets, with `spare` times its loss and its time."""
    served = problem.report(in_turn(problem, cycle)).metrics
    found: Raw = {"min_reliability": math.floor(served["reliability"] ** spare * 1e9) / 1e9}
    if "time" in served:
        found["limits"] = {"time": math.ceil(served["time"] * spare)}
    return found

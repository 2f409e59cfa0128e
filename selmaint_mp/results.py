"""What `evaluate` and `solve` return."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any

FORMAT = 1
OPTIMAL_GAP = 1e-6

Plan = dict[str, Any]
"""Each component's name, mapped to an action's name or to a list of them over a horizon."""

Rows = list[dict[str, Any]]


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


def relative_gap(score: float, bound: float) -> float:
    """Return (score − bound) / score for a score that is minimised and never negative."""
    if bound >= score or score <= 0:
        return 0.0
    return 1.0 if math.isinf(score) else (score - max(bound, 0.0)) / score


def plain(value: Any) -> Any:
    """Return `value` as strict JSON data, in which a number that is not finite is None."""
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, str):
        return str(value)
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Record:
    """A dataclass that is stored as JSON with a format number."""

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as strict JSON data."""
        record: Any = self
        return {"format": FORMAT} | {f.name: plain(getattr(self, f.name)) for f in fields(record)}


@dataclass(frozen=True, kw_only=True)
class Evaluation(Record):
    """What one plan achieves, computed without any solver."""

    problem: str
    feasible: bool
    objective: float
    plan: Plan
    metrics: dict[str, Any]
    violations: list[str]
    details: dict[str, Rows] = field(repr=False)
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """The best plan found, and what is proven about it. What is missing is None."""

    problem: str
    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    plan: Plan | None
    metrics: dict[str, Any] | None
    method: str
    seconds: float
    formulation: str | None = None
    solver: str | None = None
    seed: int | None = None
    interrupted: bool = False
    notes: list[str] = field(default_factory=list)
    details: dict[str, Rows] = field(default_factory=dict, repr=False)
    history: Rows = field(default_factory=list, repr=False)
    statistics: dict[str, Any] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, kw_only=True)
class Study(Record):
    """The outcome of an experiment, as named tables. The first table is the summary."""

    kind: str
    tables: dict[str, Rows]
    notes: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    results: list[Result] = field(default_factory=list, repr=False)

    @property
    def rows(self) -> Rows:
        """The rows of the first table."""
        return next(iter(self.tables.values()))

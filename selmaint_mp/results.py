"""What `evaluate` and `solve` return."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from selmaint_mp.errors import InputError, choices
from selmaint_mp.extras import require
from selmaint_mp.tables.cells import Rows as Rows
from selmaint_mp.tables.formats import html_text, markdown_text
from selmaint_mp.tables.grouping import grouped, grouping_notes
from selmaint_mp.untyped import Json, Raw

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
OPTIMAL_GAP = 1e-6
SUCCESSES = "successful_missions"  # the one objective besides a reliability that is maximised

Plan = dict[str, Json]
"""Each component's name, mapped to an action's name or to a list of them over a horizon."""


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


def relative_gap(score: float, bound: float) -> float:
    """Return (score − bound) / score for a score that is minimised and never negative."""
    return signed_gap(score, max(bound, 0.0))


def signed_gap(score: float, bound: float) -> float:
    """Return (score − bound) / |score|, but at most 1, for any score that is minimised."""
    if bound >= score:
        return 0.0
    return 1.0 if math.isinf(score) or score - bound >= abs(score) else (score - bound) / abs(score)


def plain(value: object) -> Json:
    """Return `value` as strict JSON data, in which a number that is not finite is None."""
    if type(value) in (str, int, bool):  # first, since a large result holds a million of these
        return value
    if type(value) is float:
        return value if math.isfinite(value) else None
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, dict | Mapping):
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

    FORMAT: ClassVar[int] = FORMAT

    def to_dict(self) -> dict[str, Json]:
        """Return the fields as strict JSON data."""
        return {"format": self.FORMAT} | plain(self._values())

    def _values(self) -> dict[str, Json]:
        assert is_dataclass(self)
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def _tables(self) -> dict[str, Rows]:
        """Return the tables, the one that most users want first."""
        values = self._values()
        summary = {k: v for k, v in values.items() if not isinstance(v, dict | list | None)}
        metrics = values.get("metrics") or {}
        summary |= {
            k: v for k, v in metrics.items() if k not in summary and not isinstance(v, list)
        }
        details = values.get("details", {})
        if added := values.get("values"):
            details = details | {"values": [{"name": k, "value": v} for k, v in added.items()]}
        first = {k: details[k] for k in ("work_list", "components", "schedule") if k in details}
        return first | {"summary": [summary]} | details

    def select(self, table: str | None = None) -> dict[str, Rows]:
        """Return all tables that have rows, or the one that is named."""
        tables = {name: rows for name, rows in self._tables().items() if rows}
        if table is None:
            return tables or {"summary": [{}]}
        tables |= {"history": self.history} if isinstance(self, Result) else {}
        if table not in tables:
            raise InputError(f"table: there is none named {table!r}; {choices(table, tables)}")
        return {table: tables[table]}

    def to_frame(self, table: str | None = None) -> DataFrame:
        """Return the first table, or the one that is named, as a pandas DataFrame."""
        return require("pandas", "frames").DataFrame(plain(next(iter(self.select(table).values()))))

    def _shown(self) -> dict[str, Rows]:
        return {name: rows for name, rows in self.select().items() if name != "runs"}

    def _repr_html_(self) -> str:
        tables = self._shown()
        first = {"summary": tables["summary"]} if "summary" in tables else {}
        return html_text(first | tables, getattr(self, "notes", []))


@dataclass(frozen=True, kw_only=True)
class Evaluation(Record):
    """What one plan achieves, computed without any solver."""

    problem: str
    feasible: bool
    objective: float
    plan: Plan
    metrics: dict[str, Json]
    violations: list[str]
    details: dict[str, Rows] = field(repr=False)
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class Simulation(Record):
    """Means over random runs. `interval` holds the true objective with the chance `confidence`.

    `metrics` has the mean of each other quantity, and the table "estimates" their intervals.
    """

    problem: str
    objective: float | None
    standard_error: float | None
    interval: tuple[float, float] | None
    confidence: float
    runs: int
    seed: int
    metrics: dict[str, float]
    details: dict[str, Rows] = field(repr=False)
    notes: list[str]

    def _tables(self) -> dict[str, Rows]:
        summary = super()._tables()["summary"][0]
        ends = dict(zip(("low", "high"), summary.pop("interval", ()), strict=False))
        return self.details | {"summary": [summary | ends]}


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """The best plan found, and what is proven about it. What is missing is None.

    For a model that was edited, `edits` names what was added, changed or removed, and `objective`
    and `bound` are that model's. `values` holds the user's own variables and expressions, by name.
    """

    problem: str
    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    plan: Plan | None
    metrics: dict[str, Json] | None
    method: str
    seconds: float
    formulation: str | None = None
    solver: str | None = None
    seed: int | None = None
    interrupted: bool = False
    notes: list[str] = field(default_factory=list)
    details: dict[str, Rows] = field(default_factory=dict, repr=False)
    history: Rows = field(default_factory=list, repr=False)
    statistics: dict[str, Json] = field(default_factory=dict, repr=False)
    edits: list[str] = field(default_factory=list, repr=False)
    constraints: Rows = field(default_factory=list, repr=False)
    """The edits in full, where all are added linear constraints."""
    edited_model: dict[str, Json] | None = field(default=None, repr=False)
    """The objective, variables and rules of a model that has other linear edits."""
    values: dict[str, float | None] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, kw_only=True)
class Relaxation(Record):
    """The optimum of a model in which actions may be taken in fractions.

    `bound` is in the objective's units, and `prices` holds its change for one more unit of each
    limit. `constraint_prices` holds the same for the right-hand side of every rule, by its name.
    `choose` has the indices of the model's variable. If not `feasible`, there is no plan at all.
    """

    problem: str
    formulation: str
    feasible: bool
    bound: float | None
    prices: dict[str | tuple[str | int, ...], float]
    constraint_prices: dict[str, float] = field(repr=False)
    choose: dict[tuple[str | int, ...], float] = field(repr=False)
    notes: list[str]
    seconds: float

    def _tables(self) -> dict[str, Rows]:
        prices = [{"constraint": k, "price": v} for k, v in self.constraint_prices.items()]
        shares = [
            {"component": component, **dict(zip(("break",), when, strict=False))}
            | {"action": action, "share": share}
            for (component, *when, action), share in self.choose.items()
            if share
        ]
        return {"choose": shares, "summary": super()._tables()["summary"], "prices": prices}

    def to_dict(self) -> dict[str, Json]:
        """Return the fields as strict JSON data, with `choose` as rows."""
        keys = (k if isinstance(k, str) else ",".join(map(str, k)) for k in self.prices)
        prices = dict(zip(keys, self.prices.values(), strict=True))
        return super().to_dict() | {"prices": prices, "choose": self._tables()["choose"]}


class Goal(NamedTuple):
    """How the values of an objective compare. A result stores that of an edited model."""

    name: str
    maximised: bool = False
    logarithmic: bool = False

    @staticmethod
    def of(result: Result | None, usual: str) -> Goal:
        """Return a result's goal, where `usual` names the instance's own objective."""
        if result and "goal" in result.statistics:
            return Goal(**result.statistics["goal"])
        return Goal(usual, usual in ("reliability", SUCCESSES), usual == "reliability")

    def score(self, objective: float) -> float:
        """Return a value of which less is better, and on which gaps are measured."""
        if self.logarithmic:
            objective = math.log(objective) if objective > 0 else -math.inf
        return 0.0 - objective if self.maximised else objective

    def gap(self, objective: float | None, level: float | None) -> float | None:
        if objective is None or level is None:
            return None
        return signed_gap(self.score(objective), self.score(level))


def is_reliability(result: Result) -> bool:
    """A result does not name the instance's objective, but only a reliability is maximised."""
    if result.objective is None or "goal" in result.statistics:
        return False
    seen = [point["objective"] for point in result.history if point["objective"] is not None]
    rises = min(seen, default=math.inf) < result.objective < math.inf
    named = result.objective == (result.metrics or {}).get("reliability")
    return rises or named or (result.bound or 0) > result.objective


@dataclass(frozen=True, kw_only=True)
class Certificate(Record):
    """A plan with a proof. `solver_bound` is what the search reported, and is no part of it."""

    FORMAT: ClassVar[int] = 3

    objective: float | None
    proved_bound: float | None
    proved_gap: float | None
    solver_bound: float | None
    notes: list[str]
    versions: dict[str, str] = field(repr=False)
    plan: Plan | None = field(repr=False)
    instance: Raw = field(repr=False)
    proof: dict[str, Json] = field(repr=False)
    references: Rows = field(repr=False)
    constraints: Rows = field(default_factory=list, repr=False)
    edited_model: dict[str, Json] | None = field(default=None, repr=False)
    variables: dict[str, float] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, kw_only=True)
class Verification(Record):
    """What checking a certificate established. If it is not valid, `reason` says why."""

    valid: bool
    status: Status
    objective: float | None
    proved_bound: float | None
    proved_gap: float | None
    solver_bound: float | None
    reason: str | None
    seconds: float
    notes: list[str]
    constraints: list[str] = field(default_factory=list)
    """What was added to the instance. Every claim is about the plans that meet these."""
    edited_model: list[str] = field(default_factory=list)
    """The model that every claim is about, if its rules replace the limits of the instance."""
    details: dict[str, Rows] = field(default_factory=dict, repr=False)
    """For a campaign, the numbers that are wrong and what was checked on each instance."""


@dataclass(frozen=True, kw_only=True)
class Study(Record):
    """The outcome of an experiment, as named tables. The first table is the summary."""

    kind: str
    tables: dict[str, Rows] = field(repr=False)
    notes: list[str] = field(default_factory=list)
    settings: dict[str, Json] = field(default_factory=dict)
    results: list[Result] = field(default_factory=list, repr=False)

    def _tables(self) -> dict[str, Rows]:
        return self.tables

    def __str__(self) -> str:
        return markdown_text(self._shown(), self.notes)

    def summary(self, by: str | Sequence[str] = ()) -> Study:
        """Group the runs of a comparison or a campaign, as papers print them.

        Args:
            by: What the instances of a group share: "problem", "family", "components",
                "instance", or a setting of `generate` such as "tightness". Without any, all
                instances form one group.

        Returns:
            A study with one table, which has a row for each group and method.

        Examples:
            >>> study = sm.compare("library/mission-plain-20-*", ["tabu"], evaluations=500)
            >>> study.summary(by=["family", "components"]).rows[0]["instances"]
            2
        """
        if self.kind not in ("compare", "campaign"):
            raise InputError("summary: needs the outcome of compare or campaign")
        keys = [by] if isinstance(by, str) else list(by)
        rows = grouped(self.tables.get("runs", []), self.settings.get("instances", []), keys)
        notes = [*grouping_notes(rows, self.settings["target"]), *self._assumptions()]
        return Study(kind="summary", tables={"summary": rows}, notes=notes, settings={"by": keys})

    def _assumptions(self) -> list[str]:
        return [note for note in self.notes if note.startswith("Assumed data")]

    @property
    def rows(self) -> Rows:
        """The rows of the first table."""
        return next(iter(self.tables.values()))

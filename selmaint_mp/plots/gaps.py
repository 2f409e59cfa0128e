"""Each run's gap over its course, worked out from what results and studies store."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import EXACT
from selmaint_mp.results import Goal, Result, Rows, Study, is_reliability, signed_gap
from selmaint_mp.tables.cells import Row


@dataclass(frozen=True)
class Course:
    """A run's gap at each point of its history. It is infinite while there is no plan."""

    gaps: Floats
    seconds: Floats
    evaluations: Floats | None  # None where the method counts none
    claimed: Floats | None = None  # the gaps to a bound that the run reported, unless refuted

    @property
    def final(self) -> float:
        return float(self.gaps[-1]) if len(self.gaps) else math.inf


@dataclass(frozen=True)
class Courses:
    by_method: dict[str, list[Course]]
    measure: str  # what the gaps are, in words
    notes: list[str]


def _level(runs: list[tuple[Result, Row]], goal: Goal) -> tuple[float, bool]:
    """Return the score that one instance's gaps are measured to, and whether it is a bound."""
    planned = [
        (goal.score(result.objective), row.get("gap"))
        for result, row in runs
        if result.objective is not None
    ]
    bounds = [s - gap * abs(s) for s, gap in planned if gap is not None and s < math.inf]
    if bounds:
        return max(bounds), True
    return min((score for score, _ in planned), default=0.0), False


def _claimed_gaps(result: Result, row: Row) -> Floats | None:
    refuted = row.get("claim") == "refuted" or result.statistics.get("claim_refuted")
    if refuted or not any("claimed_gap" in point for point in result.history):
        return None
    gaps = [point.get("claimed_gap") for point in result.history]
    return np.array([math.inf if gap is None else gap for gap in gaps])


def _course(result: Result, row: Row, level: float, goal: Goal) -> Course:
    counted = bool(row.get("evaluations", result.method not in EXACT))
    found = [point["objective"] for point in result.history]
    gaps = [math.inf if x is None else signed_gap(goal.score(x), level) for x in found]
    counts = np.array([point.get("evaluations") or 0 for point in result.history], dtype=float)
    seconds = np.array([point["seconds"] for point in result.history])
    evaluations = counts if counted and counts.any() else None
    return Course(np.array(gaps), seconds, evaluations, _claimed_gaps(result, row))


def _runs(runs: Study | Sequence[Result]) -> tuple[Sequence[Result], Rows]:
    """Return the results, each with a row that has its instance and its gap."""
    results = runs.results if isinstance(runs, Study) else runs
    if not isinstance(results, Sequence) or not all(isinstance(r, Result) for r in results):
        raise InputError("plot: this figure needs results, or the outcome of compare or campaign")
    if isinstance(runs, Study) and "runs" in runs.tables:
        return results, [row for row in runs.tables["runs"] if "error" not in row]
    if isinstance(runs, Study):  # each point of a sweep or a front is an instance of its own
        return results, [{"instance": i, "gap": r.gap} for i, r in enumerate(results)]
    return results, [{"gap": result.gap} for result in results]


def courses(runs: Study | Sequence[Result]) -> Courses:
    results, rows = _runs(runs)
    instances: dict[object, list[tuple[Result, Row]]] = {}
    for result, row in zip(results, rows, strict=True):
        instances.setdefault((row.get("instance"), *result.edits), []).append((result, row))
    by_method: dict[str, list[Course]] = {result.method: [] for result in results}
    kinds, bounded = set(), True
    for on_instance in instances.values():
        reliability = any(is_reliability(result) for result, _ in on_instance)
        goal = Goal.of(on_instance[0][0], "reliability" if reliability else "objective")
        level, is_bound = _level(on_instance, goal)
        kinds.add(reliability)
        bounded = bounded and (is_bound or all(result.plan is None for result, _ in on_instance))
        for result, row in on_instance:
            by_method[result.method].append(_course(result, row, level, goal))
    measure = "gap to the " + ("proven bound" if bounded else "best plan found")
    notes = [note for result in results for note in result.notes]
    return Courses(by_method, measure + ", on −ln R" * (kinds == {True}), notes)

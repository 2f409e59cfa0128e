"""Runs measured against a bound, summed up by method, and tested against one another."""

import math
from itertools import combinations
from typing import Any

import numpy as np

from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Result, Rows, relative_gap


def run_row(problem: Problem, result: Result, bound: float | None, target: float) -> dict[str, Any]:
    """Return a run's gap to a bound, and when it first came within the target of it."""

    def gap(objective: float | None) -> float | None:
        if objective is None or bound is None:
            return None
        return relative_gap(problem.score_of(objective), problem.score_of(bound))

    hits = (
        p["seconds"]
        for p in result.history
        if (g := gap(p["objective"])) is not None and g <= target
    )
    return {
        "seed": result.seed,
        "status": result.status,
        "objective": result.objective,
        "gap": gap(result.objective),
        "seconds_to_target": next(hits, None),
        "seconds": result.seconds,
    }


def _filled(runs: Rows, column: str) -> np.ndarray:
    """A run with no plan, or that never reached the target, ranks after all others."""
    return np.array([math.inf if run.get(column) is None else run[column] for run in runs])


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def by_method(runs: Rows) -> dict[str, Rows]:
    groups: dict[str, Rows] = {}
    for run in runs:
        groups.setdefault(run["method"], []).append(run)
    return groups


def summary(runs: Rows) -> Rows:
    """Return one row for each method. Times are medians."""
    rows = []
    for method, own in by_method(runs).items():
        gaps, reached = _filled(own, "gap"), _filled(own, "seconds_to_target")
        best = own[int(gaps.argmin())]
        rows.append(
            {
                "method": method,
                "runs": len(own),
                "status": best["status"],
                "objective": best.get("objective"),
                "gap": best.get("gap"),
                "median_gap": _finite(np.median(gaps)),
                "worst_gap": _finite(gaps.max()),
                "hit_rate": float(np.isfinite(reached).mean()),
                "seconds_to_target": _finite(np.median(reached)),
                "seconds": _finite(np.median(_filled(own, "seconds"))),
            }
        )
    return rows


def rank_tests(runs: Rows) -> Rows:
    """Return two-sided Mann-Whitney tests on the gaps, with Holm's correction for their number."""
    gaps = {
        name: _filled(own, "gap").round(9) for name, own in by_method(runs).items() if len(own) > 1
    }
    rows: Rows = []
    for (first, a), (second, b) in combinations(gaps.items(), 2):
        from scipy.stats import mannwhitneyu  # slow to import

        wins, p = 0.5, 1.0
        if len({*a, *b}) > 1:
            test = mannwhitneyu(b, a)
            wins, p = float(test.statistic) / (len(a) * len(b)), float(test.pvalue)
        rows.append({"first": first, "second": second, "first_is_better": wins, "p_value": p})
    highest = 0.0
    for rank, row in enumerate(sorted(rows, key=lambda row: row["p_value"])):
        highest = row["holm_p_value"] = min(1.0, max(highest, (len(rows) - rank) * row["p_value"]))
    return rows

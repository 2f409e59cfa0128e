"""The tables of a front, and the hypervolumes of the heuristics' fronts."""

from collections.abc import Mapping

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.experiments import statistics
from selmaint_mp.experiments.fronts import geometry
from selmaint_mp.experiments.fronts.axes import Axes, Front
from selmaint_mp.results import Result, Rows
from selmaint_mp.tables.cells import Row

Runs = Mapping[str, Mapping[int | None, Front]]
"""Each heuristic's fronts, by its label and then by seed."""


def _rows(axes: Axes, results: list[Result]) -> Rows:
    return [{name: (result.metrics or {})[name] for name in axes.names} for result in results]


def front_table(axes: Axes, front: Front) -> Rows:
    rows = _rows(axes, front.results)
    for row, result in zip(rows, front.results, strict=True):
        row |= {"status": result.status, "gap": result.gap}
    if rows and len(axes.names) <= geometry.MAX_HULL_AXES:
        for row, supported in zip(rows, _supported(axes, front), strict=True):
            row["supported"] = supported
    return rows


def _supported(axes: Axes, front: Front) -> list[bool | None]:
    """Return whether each point is on the hull of the whole front, or None if that is not known."""
    shown = axes.values(front.results)
    if front.complete:
        return geometry.supported(shown).tolist()
    if front.whole is not None:
        return geometry.supported(front.whole)[geometry.nearest(shown, front.whole)].tolist()
    # A point inside the hull of some points is inside that of all. One on it may not stay there.
    return [None if on_hull else False for on_hull in geometry.supported(shown)]


def _reference(axes: Axes, exact: Front, runs: Runs) -> tuple[str, Floats]:
    """Return the front that hypervolumes are shares of, which no heuristic can beat, by name."""
    if exact.whole is not None:
        return "exact", exact.whole
    found = [
        result for fronts in runs.values() for run in fronts.values() for result in run.results
    ]
    return "best known", axes.values(axes.front([*exact.results, *found]))


def heuristic_tables(axes: Axes, exact: Front, runs: Runs) -> tuple[dict[str, Rows], list[str]]:
    """Return the tables that compare the heuristics' fronts, and the notes on them."""
    name, reference = _reference(axes, exact, runs)
    if not runs or not len(reference):
        return {}, []
    most = geometry.hypervolume(reference, reference)

    def score(front: Front) -> Row:
        volume = geometry.hypervolume(axes.values(front.results), reference)
        share = min(volume / most, 1.0)  # it passes 1 only by rounding
        counts = {"points": len(front.results), "hypervolume": volume, "of_exact": share}
        return counts | {"evaluations": front.evaluations or None}

    scores: dict[str, Rows] = {
        label: [{"method": label, "seed": seed} | score(front) for seed, front in fronts.items()]
        for label, fronts in runs.items()
    }
    shortfalls = {
        label: np.array([1 - run["of_exact"] for run in rows]) for label, rows in scores.items()
    }
    several = any(len(rows) > 1 for rows in scores.values())
    first = {"method": name, "points": len(reference), "hypervolume": most, "of_exact": 1.0}
    tables = {
        "hypervolume": [first, *(_summary(rows, several) for rows in scores.values())],
        "rank_tests": statistics.rank_tests(shortfalls),
        "runs": [run for rows in scores.values() for run in rows] if several else [],
        "heuristic_fronts": [
            {"method": label, "seed": seed} | row
            for label, fronts in runs.items()
            for seed, front in fronts.items()
            for row in _rows(axes, front.results)
        ],
    }
    notes = ["A heuristic's figures are medians over its seeds."] if several else []
    if exact.whole is None:
        notes.append(
            "The whole front is not known, so hypervolumes are shares of the best known one, "
            "which holds the points of all methods."
        )
    elif not exact.complete:
        notes.append(f"Hypervolumes are shares of the whole front of {len(reference):,} points.")
    return {title: rows for title, rows in tables.items() if rows}, notes


def _summary(runs: Rows, with_range: bool) -> Row:
    def median(column: str) -> float:
        return float(np.median([run[column] or 0 for run in runs]))

    shares = [run["of_exact"] for run in runs]
    row = {"method": runs[0]["method"], "points": round(median("points"))}
    row |= {"hypervolume": median("hypervolume"), "of_exact": median("of_exact")}
    if with_range:
        row |= {"worst_of_exact": min(shares), "best_of_exact": max(shares), "runs": len(runs)}
    return row | {"evaluations": round(median("evaluations")) or None}

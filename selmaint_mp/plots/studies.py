"""Figures of many solves."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from selmaint_mp.errors import InputError
from selmaint_mp.plots import canvas
from selmaint_mp.results import Result, Study
from selmaint_mp.tables.cells import cell, is_number


def _require(study: Study, *kinds: str) -> None:
    if getattr(study, "kind", None) not in kinds:
        raise InputError(f"plot: this figure needs the outcome of {' or '.join(kinds)}")


def _steps(result: Result, key: str) -> np.ndarray:
    points = [(p["seconds"], p[key]) for p in result.history if p[key] is not None]
    return np.array(points).reshape(-1, 2)


def convergence(runs: Study | Result | Sequence[Result], ax: Any = None) -> Any:
    """Draw each run's best objective over time, against the proven bound."""
    results = (
        runs.results if isinstance(runs, Study) else [runs] if isinstance(runs, Result) else runs
    )
    ax, lines = canvas.axes(ax), {}
    names = list({result.method: None for result in results})
    ends = [result.objective for result in results if result.objective is not None]
    for result in results:
        alone = sum(other.method == result.method for other in results) == 1
        points, own = _steps(result, "objective"), canvas.style(names.index(result.method))
        look = {"linewidth": 1.6} if alone else {"linewidth": 0.9, "alpha": 0.55}
        (lines[result.method],) = ax.step(
            *points.T, where="post", markevery=[-1] if len(points) else None, ms=4, **own, **look
        )
    settings = runs.settings if isinstance(runs, Study) else {}
    dashes = {"color": "0.15", "linestyle": "--", "linewidth": 1}
    if len(results) == 1 and len(bounds := _steps(results[0], "bound")):
        (lines["proven bound"],) = ax.step(*bounds.T, where="post", **dashes)
    bound = settings.get("bound", next((r.bound for r in results if r.bound is not None), None))
    if bound is not None and ends:
        if "proven bound" not in lines:
            lines["proven bound"] = ax.axhline(bound, **dashes)
        # First plans are often far off, and would flatten all that comes after them.
        seen = np.concatenate([_steps(result, "objective")[1:, 1] for result in results])
        spans = np.abs(np.append(seen, ends) - bound)
        reach = max(1.3 * np.abs(np.array(ends) - bound).max(), 1.1 * np.quantile(spans, 0.8))
        if len(results) == 1 and len(bounds):
            reach = max(reach, 1.1 * np.quantile(np.abs(bounds[:, 1] - bound), 0.5))
        side = -1 if np.append(seen, ends).mean() < bound else 1
        if reach > 1e-5 * abs(bound):
            ax.set_ylim(
                sorted(
                    (
                        bound - side * reach * (1 if len(results) == 1 else 0.06),
                        bound + side * reach,
                    )
                )
            )
    if len(results) > 1:
        canvas.logarithmic(ax)
    ax.ticklabel_format(axis="y", useOffset=False)
    canvas.legend(ax, [(line, name) for name, line in lines.items()])
    notes = [note for result in results for note in result.notes]
    return canvas.finish(ax, "seconds", settings.get("objective", "objective"), notes)


def sensitivity(study: Study, ax: Any = None) -> Any:
    """Draw a sweep's objective against its first field, a line for each value of the second."""
    _require(study, "sweep")
    first, *second = study.settings["fields"]
    values = list({cell(row[first]): row[first] for row in study.rows}.values())
    numeric = all(map(is_number, values))
    place = {cell(x): x if numeric else k for k, x in enumerate(values)}
    ax, entries = canvas.axes(ax), []

    def label(value: Any) -> str:
        return "none" if value is None else cell(value)

    groups = {label(row[second[0]]) if second else "": None for row in study.rows}
    for k, name in enumerate(groups):
        rows = [row for row in study.rows if not second or label(row[second[0]]) == name]
        points = sorted(
            (place[cell(r[first])], math.nan if r["objective"] is None else r["objective"])
            for r in rows
        )
        entries.append((ax.plot(*np.array(points).T, ms=5, **canvas.style(k))[0], name))
    missing = [place[cell(row[first])] for row in study.rows if row["objective"] is None]
    entries = entries if second else []
    marks = [ax.axvline(x, color="0.6", linestyle=":") for x in set(missing)]
    entries += [(mark, "no plan for some" if second else "no plan") for mark in marks[:1]]
    if not numeric or len(values) <= 12:
        ax.set_xticks(list(place.values()), [canvas.text(label(x)) for x in values])
    ax.ticklabel_format(axis="y", useOffset=False)
    canvas.legend(ax, entries, second[0] if second else None)
    return canvas.finish(ax, first, study.settings["objective"], study.notes)


def pareto(study: Study, ax: Any = None) -> Any:
    """Draw the exact front, and any heuristics' fronts."""
    _require(study, "pareto")
    x, y = sorted(study.settings["axes"], key=lambda name: name in ("reliability", "availability"))
    if "time" in (x, y) and "cost" in (x, y):
        x, y = "time", "cost"
    ax, entries = canvas.axes(ax), []

    def points(rows: Any) -> np.ndarray:
        return np.array(sorted((row[x], row[y]) for row in rows)).reshape(-1, 2).T

    colour = canvas.COLOURS[0]
    ax.step(*points(study.rows), where="post", color=colour, linewidth=0.8)
    for supported, face in ((True, colour), (False, "white")):
        rows = [row for row in study.rows if row["supported"] == supported]
        marks = ax.plot(*points(rows), "o", color=colour, mfc=face, ms=5, zorder=3 + supported)
        entries += [(marks[0], "exact, " + ("supported" if supported else "unsupported"))] * bool(
            rows
        )
    others = study.tables.get("heuristic_fronts", [])
    for k, name in enumerate({row["method"]: None for row in others}, 1):
        own = points(row for row in others if row["method"] == name)
        entries.append(
            (ax.plot(*own, "+x123"[k % 5], color=canvas.style(k)["color"], ms=7, zorder=5)[0], name)
        )
    canvas.legend(ax, entries)
    return canvas.finish(
        ax, x, y, study.notes, "" if study.settings["complete"] else "Part of the front"
    )


def profiles(study: Study, ax: Any = None, *, until: str | None = None) -> Any:
    """Draw performance profiles: the share of runs that end within a factor of the quickest.

    A run ends at its "proof", or when it reaches the "target" gap. `until` is by default the
    proof where all the methods are exact, and else the target.
    """
    _require(study, "compare", "campaign")
    runs = study.tables.get("runs", [])
    if until not in (None, "proof", "target"):
        raise InputError(f"until: {until!r} is unknown; choose from proof, target")
    exact = all("seconds_to_proof" in run or "error" in run for run in runs)
    until = until or ("proof" if exact else "target")
    column = f"seconds_to_{until}"
    quickest: dict[Any, float] = {}
    for run in runs:
        if run.get(column) is not None:
            key = run.get("instance")
            quickest[key] = min(quickest.get(key, math.inf), run[column])
    ratios: dict[str, list[float]] = {}
    for run in runs:
        reached = run.get(column)
        ratio = math.inf if reached is None else reached / quickest[run.get("instance")]
        ratios.setdefault(run["method"], []).append(ratio)
    end = 2 * max((r for own in ratios.values() for r in own if r < math.inf), default=1)
    ax, entries = canvas.axes(ax), []
    for k, (name, own) in enumerate(ratios.items()):
        at = np.array([1, *sorted(r for r in own if r < math.inf), end])
        shares = np.searchsorted(np.sort(own), at, "right") / len(own)
        look = {"color": canvas.style(k)["color"], "linestyle": ("-", "--", "-.", ":")[k % 4]}
        entries.append((ax.step(at, shares, where="post", **look)[0], name))
    ax.set(xlim=(1, end), ylim=(-0.02, 1.02))
    canvas.logarithmic(ax)
    canvas.legend(ax, entries)
    reached = "proved" if until == "proof" else f"within a gap of {study.settings['target']:g}"
    x = f"time to {until}, as a multiple of the quickest on the same instance"
    return canvas.finish(ax, x, f"share of runs {reached}", study.notes)

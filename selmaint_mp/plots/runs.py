"""Figures that compare methods by their runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.errors import InputError
from selmaint_mp.plots import canvas
from selmaint_mp.plots.gaps import Course, courses
from selmaint_mp.results import OPTIMAL_GAP, Result, Study, is_reliability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLES = 400  # places along the axis at which the median and the band are taken
_DECADES = 4  # of the gap that are drawn on a logarithmic scale, above a linear part down to 0


def _per_cent(gap: float) -> str:
    return f"{100 * gap:.12f}".rstrip("0").rstrip(".") + "%"


def _gap_axis(ax: Axes, gaps: Floats) -> None:
    """Make the vertical axis show gaps in per cent: logarithmic, but reaching down to 0."""
    shown = gaps[np.isfinite(gaps) & (gaps > OPTIMAL_GAP)]
    low, high = (shown.min(), shown.max()) if len(shown) else (0.01, 0.01)
    last = math.ceil(math.log10(high))
    first = max(math.floor(math.log10(low)), last - _DECADES)
    ax.set_yscale("symlog", linthresh=10.0**first, linscale=0.4)
    steps = (1, 2, 5) if last - first <= 2 else (1,)
    ticks = [0, *(step * 10.0**power for power in range(first, last + 1) for step in steps)]
    ax.set_yticks(ticks, [_per_cent(tick) for tick in ticks])
    ax.set_yticks([], minor=True)
    ax.set_ylim(-0.15 * 10.0**first, 1.3 * high)


def _quartiles(gaps: Floats) -> Floats:
    """Return the three quartiles of each column, which are NaN where they have no plan."""
    no_plan = 1e6  # far enough above any gap to show in whatever is interpolated with it
    found = np.quantile(np.minimum(gaps, no_plan), (0.25, 0.5, 0.75), axis=0)
    return np.where(found > 1, math.nan, found)


def _band(group: list[Course], against: str) -> tuple[Floats, Floats] | None:
    """Return places along the axis with the gap's quartiles there. A run keeps its last gap."""
    efforts = [getattr(course, against) for course in group]
    if any(effort is None or not len(effort) for effort in efforts):
        return None
    every = np.unique(np.concatenate(efforts))
    places = every[every > 0]
    if len(places) > _SAMPLES:
        places = np.geomspace(places[0], places[-1], _SAMPLES)
    gaps = [
        np.append(math.inf, course.gaps)[np.searchsorted(effort, places, "right")]
        for course, effort in zip(group, efforts, strict=True)
    ]
    return places, _quartiles(np.array(gaps))


def convergence(
    runs: Study | Result | Sequence[Result], ax: Axes | None = None, *, against: str | None = None
) -> Axes:
    """Draw each method's median gap over its runs, in a band from the lower to the upper quartile.

    A method that reports bounds has a second, dotted line for the gap that it claims, unless a
    known plan refutes that.

    Args:
        runs: A comparison, a campaign, or a list of results on one instance. A single result is
            drawn as its objective and its bound.
        ax: The axes to draw on, or None for a new figure.
        against: "evaluations" or "seconds". The default is the former if any method counts
            them, and a method that counts none is then a level line at its final gap.

    Returns:
        The axes.

    Examples:
        >>> study = sm.compare("garg-2", ["ga", "tabu"], seeds=3, evaluations=200)
        >>> sm.plots.save(sm.plots.convergence(study), "runs.pdf")
    """
    if against not in (None, "evaluations", "seconds"):
        raise InputError(f"against: {against!r} is unknown; choose from evaluations, seconds")
    found = courses([runs] if isinstance(runs, Result) else runs)
    counted = any(c.evaluations is not None for group in found.by_method.values() for c in group)
    if against == "evaluations" and not counted:
        raise InputError("against: none of these runs counts evaluations; choose seconds")
    against = against or ("evaluations" if counted else "seconds")
    ax = canvas.axes(ax)
    if isinstance(runs, Result):
        return _one_run(ax, runs, against)
    entries: canvas.Entries = []
    drawn = [np.zeros(0)]
    for k, (name, group) in enumerate(found.by_method.items()):
        colour = canvas.colour(k)
        if band := _band(group, against):
            places, (low, median, high) = band
            pale = canvas.tint(colour, 0.35)  # since EPS has no transparency
            ax.fill_between(places, low, high, step="post", color=pale, alpha=0.55, linewidth=0)
            (line,) = ax.step(places, median, where="post", color=colour, ls=canvas.dashes(k))
            line.set(marker=canvas.marker(k), markevery=[-1], markersize=5)
            drawn += [low, median, high]
        else:
            drawn.append(_quartiles(np.array([[course.final] for course in group]))[1])
            line = ax.axhline(drawn[-1][0], color=colour, linewidth=0.9, dashes=(1, 1 + k % 3))
            name += ", no plan" if math.isnan(drawn[-1][0]) else ", final gap"
        entries.append((line, name))
        claims = [
            replace(course, gaps=course.claimed) for course in group if course.claimed is not None
        ]
        if claims and (band := _band(claims, against)):
            drawn.append(band[1][1])
            (line,) = ax.step(band[0], drawn[-1], where="post", color=colour, linewidth=0.9)
            line.set(dashes=(1, 1), marker="x", markevery=[-1], markersize=5)
            entries.append((line, f"{name}, to its claimed bound"))
    canvas.logarithmic(ax)
    _gap_axis(ax, np.concatenate(drawn))
    several = any(len(group) > 1 for group in found.by_method.values())
    canvas.legend(ax, entries, "median and quartiles" if several else None)
    return canvas.finish(ax, against, found.measure, found.notes)


def _one_run(ax: Axes, result: Result, against: str) -> Axes:
    entries: canvas.Entries = []
    claim = "refuted bound" if result.statistics.get("claim_refuted") else "claimed bound"
    names = {"objective": "best plan", "bound": "proven bound", "claimed_bound": claim}
    for k, (key, name) in enumerate(names.items()):
        points = [(p[against], p[key]) for p in result.history if p.get(key) is not None]
        if points:
            steps: Floats = np.array(points).T
            (line,) = ax.step(*steps, where="post", color=canvas.colour(k), ls=canvas.dashes(k))
            line.set(marker=canvas.marker(k), markevery=[-1], markersize=4)
            entries.append((line, name))
    values = [np.asarray(line.get_ydata()) for line in ax.lines]
    # The first plan and the first bound are often far off, and would flatten all that follows.
    later = np.concatenate(
        [[], *(curve[(curve != curve[0]) | (curve == curve[-1])] for curve in values)]
    )
    if len(later) and (span := np.ptp(later)) > OPTIMAL_GAP * np.abs(later).max():
        ax.set_ylim(later.min() - 0.1 * span, later.max() + 0.1 * span)
    ax.ticklabel_format(axis="y", useOffset=False)
    canvas.legend(ax, entries)
    measure = "reliability" if is_reliability(result) else "objective"
    return canvas.finish(ax, against, measure, result.notes, result.method)


def boxes(runs: Study | Sequence[Result], ax: Axes | None = None) -> Axes:
    """Draw a box plot of each method's final gaps, with a dot for each run.

    A box spans the quartiles, and its whiskers the runs within 1.5 times its height. Runs without
    a plan are counted under the method's name.

    Args:
        runs: A comparison, a campaign, or a list of results on one instance.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> study = sm.compare("garg-2", ["ga", "tabu"], seeds=3, evaluations=200)
        >>> sm.plots.save(sm.plots.boxes(study), "runs.pdf")
    """
    found = courses([runs] if isinstance(runs, Result) else runs)
    ax = canvas.axes(ax, (max(4.5, 1.2 + 0.95 * len(found.by_method)), 3.9))
    names, drawn = [], [np.zeros(0)]
    for k, (name, group) in enumerate(found.by_method.items()):
        gaps = np.array([course.final for course in group if course.final < math.inf])
        missing = f"\n({len(group) - len(gaps)} of {len(group)}\nwith no plan)"
        names.append(canvas.text(fill(name, 12)) + missing * (len(gaps) < len(group)))
        drawn.append(gaps)
        median = {"color": "black", "linewidth": 1.6}
        ax.boxplot([gaps], positions=[k], widths=0.55, showfliers=False, medianprops=median)
        aside = np.linspace(-0.2, 0.2, len(gaps) + 2)[1:-1]
        ax.scatter(k + aside, gaps, s=12, color=canvas.colour(k), linewidths=0, zorder=3)
    ax.set_xticks(range(len(names)), names, fontsize="small")
    _gap_axis(ax, np.concatenate(drawn))
    canvas.finish(ax, "method", f"final {found.measure}", found.notes)
    ax.grid(False, axis="x")
    return ax


def profiles(study: Study, ax: Axes | None = None, *, until: str | None = None) -> Axes:
    """Draw performance profiles: the share of runs that end within a factor of the quickest.

    Args:
        study: A comparison or a campaign.
        ax: The axes to draw on, or None for a new figure.
        until: "proof" if a run ends at its proof, or "target" if it ends at the target gap. The
            default is the proof where all the methods are exact.

    Returns:
        The axes.

    Examples:
        >>> study = sm.compare("garg-2", ["ga", "tabu"], seeds=3, evaluations=200)
        >>> sm.plots.save(sm.plots.profiles(study), "runs.pdf")
    """
    canvas.require_kind(study, "compare", "campaign")
    runs = study.tables.get("runs", [])
    if until not in (None, "proof", "target"):
        raise InputError(f"until: {until!r} is unknown; choose from proof, target")
    exact = all("seconds_to_proof" in run or "error" in run for run in runs)
    until = until or ("proof" if exact else "target")
    column = f"seconds_to_{until}"
    quickest: dict[object, float] = {}
    for run in runs:
        if run.get(column) is not None:
            key = run.get("instance")
            quickest[key] = min(quickest.get(key, math.inf), run[column])
    ratios: dict[str, list[float]] = {}
    for run in runs:
        reached = run.get(column)
        ratio = math.inf if reached is None else reached / quickest[run.get("instance")]
        ratios.setdefault(run["method"], []).append(ratio)
    end = 2 * max((r for factors in ratios.values() for r in factors if r < math.inf), default=1)
    ax = canvas.axes(ax)
    entries: canvas.Entries = []
    for k, (name, factors) in enumerate(ratios.items()):
        at = np.array([1, *sorted(r for r in factors if r < math.inf), end])
        shares = np.searchsorted(np.sort(factors), at, "right") / len(factors)
        (line,) = ax.step(at, shares, where="post", color=canvas.colour(k), ls=canvas.dashes(k))
        entries.append((line, name))
    ax.set(xlim=(1, end), ylim=(-0.02, 1.02))
    canvas.logarithmic(ax)
    canvas.legend(ax, entries)
    reached = (
        "proved" if until == "proof" else f"within a gap of {_per_cent(study.settings['target'])}"
    )
    x = f"time to {until}, as a multiple of the quickest on the same instance"
    return canvas.finish(ax, x, f"share of runs {reached}", study.notes)

"""The Gantt chart of a plan: what each crew does, and when."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from selmaint_mp.errors import InputError
from selmaint_mp.features.crews.fields import TIME
from selmaint_mp.plots import canvas, words
from selmaint_mp.plots.plans import action_numbers, plan_title
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Plan, Rows
from selmaint_mp.solving.api import evaluate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_CREWS = 60
_CHART_WIDTHS = (6.0, 14.0)  # in inches; it grows until the shortest job has room for its name
_MARGINS = (3.2, 1.4)  # in inches, for the names of the crews, the legend and the title
_FONT_SIZE = 7
_LINE = 0.13  # the inches that a line of a label takes
_BAR = 0.7  # the height of a bar, in rows
_LEAST_BAR, _TALLEST_BAR = 0.42, 1.3  # in inches
_HATCHES = ("", "///", "...", "\\\\\\", "xx")  # keep the actions apart in black and white
_MOST_FOOTNOTED = 40


class _Label(NamedTuple):
    lines: str
    upright: bool
    height: float  # of the bar that holds it, in inches


def _label(name: str, width: float) -> _Label | None:
    """Return a name as it fits along a bar of this width, or else across it, if it does."""
    room = width - _LINE / 2
    for upright, length, lines_room in ((False, room, _TALLEST_BAR), (True, _TALLEST_BAR, width)):
        if not upright and max(canvas.extent(w, _FONT_SIZE)[0] for w in name.split(" ")) > length:
            continue
        lines = canvas.fitted(name, length, _FONT_SIZE)
        along, across = canvas.extent(lines, _FONT_SIZE)
        if across <= lines_room:
            return _Label(lines, upright, (along if upright else across) + _LINE / 2)
    return None


def _setup_bars(setups: Rows) -> Rows:
    """Return the set-ups that are due, one after another. No crew's time pays for them."""
    bars: Rows = []
    for setup in (setup for setup in setups if setup["due"]):
        start = bars[-1]["end"] if bars else 0.0
        bars.append({"name": setup["setup"], "start": start, "end": start + setup.get(TIME, 0.0)})
    return bars


def _draw_setups(ax: Axes, bars: Rows, row: int) -> canvas.Entries:
    lengths, starts = [bar["end"] - bar["start"] for bar in bars], [bar["start"] for bar in bars]
    drawn = ax.barh(row, lengths, _BAR, starts, color="0.85", edgecolor="0.25", linewidth=0.5)
    return [(drawn[0], "set-up")]


def _write_names(ax: Axes, bars: Rows, labels: Sequence[_Label | None]) -> None:
    """Name each bar on itself, or under the chart if it is too short."""
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
    too_short = []
    for bar, label in zip(bars, labels, strict=True):
        if label is None:
            too_short.append(f"{bar['name']} ({bar.get('crew', 'set-up')}, at {bar['start']:.4g})")
            continue
        place = ((bar["start"] + bar["end"]) / 2, bar["row"])
        shown = ax.text(*place, canvas.text(label.lines), ha="center", va="center", bbox=backing)
        shown.set(fontsize=_FONT_SIZE, rotation=90 * label.upright, in_layout=False)
    if too_short:
        more = len(too_short) - _MOST_FOOTNOTED
        names = "; ".join(too_short[:_MOST_FOOTNOTED]) + f"; and {more:,} more" * (more > 0)
        footnote = canvas.text(fill(f"Too short to name on the chart: {names}.", 110))
        under_the_axis = ax.annotate(footnote, (0, 0), (0, -36), "axes fraction", "offset points")
        under_the_axis.set(va="top", fontsize=_FONT_SIZE)


def _draw_jobs(ax: Axes, problem: Problem, jobs: Rows, rows: dict[str, int]) -> canvas.Entries:
    entries: canvas.Entries = []
    for action, k in action_numbers(problem, {job["action"] for job in jobs}).items():
        with_action = [job for job in jobs if job["action"] == action]
        bars = ax.barh(
            [rows[job["crew"]] for job in with_action],
            [job["end"] - job["start"] for job in with_action],
            _BAR,
            [job["start"] for job in with_action],
            color=canvas.tint(canvas.colour(k), 0.55),
            edgecolor="0.25",
            linewidth=0.5,
            hatch=_HATCHES[k % len(_HATCHES)],
        )
        entries.append((bars[0], words.action(action)))
    return entries


def gantt(problem: Problem, plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw each crew's jobs one after another, with the time that the crew has and the set-ups.

    Args:
        problem: An instance with crews.
        plan: The actions by component, such as `result.plan`.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> problem = sm.load("made-up-pumping-station")
        >>> ax = sm.plots.gantt(problem, sm.solve(problem).plan)
    """
    details = evaluate(problem, plan).details
    if "crews" not in details:
        raise InputError("plot: gantt needs an instance with crews")
    crews, jobs = details["crews"], details["jobs"]
    if len(crews) > _MAX_CREWS:
        raise InputError(f"plot: more than {_MAX_CREWS} crews would not be legible")
    rows = {crew["crew"]: k for k, crew in enumerate(crews)}
    setups = _setup_bars(details.get("setups", []))
    timed = [bar for bar in setups if bar["end"] > bar["start"]]
    lanes = [*rows, *["set-ups"] * bool(timed)]
    bars: Rows = [job | {"name": job["component"], "row": rows[job["crew"]]} for job in jobs]
    bars += [bar | {"row": len(rows)} for bar in setups]
    span = max([*(bar["end"] for bar in bars), *(c["available"] or 0 for c in crews)]) or 1.0
    shares = [(bar["end"] - bar["start"]) / span for bar in bars]
    shortest = min((share for share in shares if share), default=1.0)
    width = float(np.clip(_LINE / shortest, *_CHART_WIDTHS))
    labels = [_label(bar["name"], share * width) for bar, share in zip(bars, shares, strict=True)]
    bar_height = max([_LEAST_BAR, *(label.height for label in labels if label)])
    height = len(lanes) * bar_height / _BAR + (None in labels) * _LEAST_BAR

    ax = canvas.axes(ax, (width + _MARGINS[0], height + _MARGINS[1]))
    entries = _draw_jobs(ax, problem, jobs, rows)
    entries += _draw_setups(ax, timed, len(rows)) if timed else []
    _write_names(ax, bars, labels)
    ends = [
        ax.plot([crew["available"]] * 2, [k - 0.47, k + 0.47], color="black", linewidth=2)[0]
        for k, crew in enumerate(crews)
        if crew["available"] is not None
    ]
    ax.set_yticks(range(len(lanes)), [canvas.text(fill(name, 14)) for name in lanes])
    ax.set(xlim=(0, 1.02 * span), ylim=(len(lanes) - 0.5, -0.5))
    canvas.legend(ax, entries + [(line, "end of the crew's time") for line in ends[:1]])
    return canvas.finish(ax, "time", "crew", problem.remarks(), plan_title(problem, plan))

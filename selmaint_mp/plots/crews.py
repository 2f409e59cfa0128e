"""The Gantt chart of a plan: what each crew does, and when."""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING

from selmaint_mp.errors import InputError
from selmaint_mp.plots import canvas, words
from selmaint_mp.plots.plans import action_numbers, plan_title
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Plan, Rows
from selmaint_mp.solving.api import evaluate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_CREWS = 60
_LETTERS_ACROSS = 75  # of a job's label, that fit in the width of the chart
_LETTERS_UPRIGHT = 7  # and that fit in the height of a bar
_HEIGHT = 0.7  # of a bar, in rows
_HATCHES = ("", "///", "...", "\\\\\\", "xx")  # keep the actions apart in black and white


def _label(ax: Axes, job: dict[str, float], name: str, row: int, span: float) -> None:
    """Name a job's component along its bar or across it, if either has the room."""
    room = (job["end"] - job["start"]) / span * _LETTERS_ACROSS
    along = room >= len(name) + 0.5
    if along or (room >= 1.5 and len(name) <= _LETTERS_UPRIGHT):
        middle = (job["start"] + job["end"]) / 2
        ax.text(
            *(middle, row, canvas.text(name)),
            ha="center",
            va="center",
            fontsize=7,
            rotation=0 if along else 90,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85},
        )


def _draw_jobs(ax: Axes, problem: Problem, jobs: Rows, rows: dict[str, int]) -> canvas.Entries:
    entries: canvas.Entries = []
    for action, k in action_numbers(problem, {job["action"] for job in jobs}).items():
        own = [job for job in jobs if job["action"] == action]
        bars = ax.barh(
            [rows[job["crew"]] for job in own],
            [job["end"] - job["start"] for job in own],
            _HEIGHT,
            [job["start"] for job in own],
            color=canvas.tint(canvas.colour(k), 0.55),
            edgecolor="0.25",
            linewidth=0.5,
            hatch=_HATCHES[k % len(_HATCHES)],
        )
        entries.append((bars[0], words.action(action)))
    return entries


def gantt(problem: Problem, plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw each crew's jobs one after another, with the time that the crew has."""
    details = evaluate(problem, plan).details
    if "crews" not in details:
        raise InputError("plot: gantt needs an instance with crews")
    crews, jobs = details["crews"], details["jobs"]
    if len(crews) > _MAX_CREWS:
        raise InputError(f"plot: more than {_MAX_CREWS} crews would not be legible")
    rows = {crew["crew"]: k for k, crew in enumerate(crews)}
    ax = canvas.axes(ax, (8.0, 1.5 + 0.6 * len(crews)))
    entries = _draw_jobs(ax, problem, jobs, rows)
    span = max(max(crew["worked"], crew["available"] or 0) for crew in crews) or 1.0
    for job in jobs:
        _label(ax, job, job["component"], rows[job["crew"]], span)
    ends = [
        ax.plot([crew["available"]] * 2, [k - 0.47, k + 0.47], color="black", linewidth=2)[0]
        for k, crew in enumerate(crews)
        if crew["available"] is not None
    ]
    ax.set_yticks(range(len(crews)), [canvas.text(fill(name, 20)) for name in rows])
    ax.set(xlim=(0, 1.02 * span), ylim=(len(crews) - 0.4, -0.6))
    canvas.legend(ax, entries + [(line, "end of the crew's time") for line in ends[:1]])
    return canvas.finish(ax, "time", "crew", problem.remarks(), plan_title(problem, plan))

"""The systems of a fleet against its missions."""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.errors import InputError
from selmaint_mp.features.fleet.problem import Fleet
from selmaint_mp.plots import canvas
from selmaint_mp.plots.plans import plan_title
from selmaint_mp.problems import registry
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SYSTEMS, _MOST_MISSIONS = 200, 20
_CELL = (1.2, 0.3)  # in inches
_FILLED = (0.94, 0.84)  # the share of a cell that its box covers


def missions(problem: Problem, plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw which system of a fleet flies which mission.

    Args:
        problem: An instance of `fleet`.
        plan: Each system's mission and each component's action.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes. A cell holds the system's reliability on that mission after the plan's work.

    Examples:
        >>> fleet = sm.load("made-up-survey-fleet")
        >>> ax = sm.plots.missions(fleet, sm.solve(fleet).plan)
    """
    if not isinstance(problem, Fleet):
        registry.refuse("plot: missions", problem, lambda kind: issubclass(kind, Fleet))
    rows, columns = len(problem.systems), len(problem.missions)
    if rows > _MOST_SYSTEMS or columns > _MOST_MISSIONS:
        raise InputError(
            f"plot: more than {_MOST_SYSTEMS} systems or {_MOST_MISSIONS} missions would not be "
            "legible"
        )
    table, actions = problem.table, problem.space.actions(problem.encode(plan))
    flies, reached = table.flies(actions[None])[0], problem.reliabilities(actions)
    is_fit = table.system_losses(actions[None])[0] <= table.mission_caps
    ax = canvas.axes(ax, (3.8 + _CELL[0] * columns, 1.9 + _CELL[1] * rows))
    entries: canvas.Entries = []
    for words, cells, face, ink in (
        ("flies", flies & is_fit, canvas.colour(0), "white"),
        ("flies below a floor", flies & ~is_fit, canvas.colour(1), "white"),
        ("could fly", ~flies & is_fit, canvas.tint(canvas.colour(0), 0.25), "black"),
        ("below a floor", ~flies & ~is_fit, "0.95", "0.4"),
    ):
        systems, flown = np.nonzero(cells)
        if len(systems):
            boxes = ax.bar(flown, _FILLED[1], _FILLED[0], systems - _FILLED[1] / 2, color=face)
            entries.append((boxes[0], words))
        for v, m in zip(systems.tolist(), flown.tolist(), strict=True):
            ax.text(m, v, f"{reached[v, m]:.4f}", ha="center", va="center", color=ink, size="small")
    headings = [
        f"{fill(mission.name, 14)}\nR ≥ {mission.min_reliability:g}\n{count} of {mission.systems}"
        for mission, count in zip(problem.missions, flies.sum(axis=0), strict=True)
    ]
    ax.set_xticks(range(columns), list(map(canvas.text, headings)))
    ax.set_yticks(range(rows), [canvas.text(fill(system.name, 30)) for system in problem.systems])
    ax.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5))
    canvas.legend(ax, entries)
    title = plan_title(problem, plan)
    canvas.finish(ax, "mission, floor and places filled", "system", problem.remarks(), title)
    ax.grid(visible=False)
    return ax

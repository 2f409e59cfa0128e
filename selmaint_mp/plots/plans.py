"""Figures of one plan over time."""

from __future__ import annotations

from collections.abc import Collection
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.errors import InputError, choices
from selmaint_mp.plots import canvas, words
from selmaint_mp.problems import registry
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Plan, Rows
from selmaint_mp.solving.api import evaluate, over_time
from selmaint_mp.tables.cells import cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_COMPONENTS = 200


def check_size(problem: Problem) -> None:
    if len(problem.action_names) > MAX_COMPONENTS:
        raise InputError(f"plot: more than {MAX_COMPONENTS} components would not be legible")


def action_numbers(problem: Problem, used: Collection[str]) -> dict[str, int]:
    """Number the actions of a plan for their colours, so that replacement always has the first."""
    names = {a: None for names in problem.action_names.values() for a in names if a in used}
    others = [name for name in names if name not in ("nothing", "replace")]
    return {name: k for k, name in enumerate(["replace", *others]) if name in names}


def plan_title(problem: Problem, plan: Plan) -> str:
    found = evaluate(problem, plan)
    value = f"{words.quantity(problem.objective_name)} {cell(found.objective)}"
    return f"{problem.name or problem.problem}: {value}" + ", not feasible" * (not found.feasible)


def schedule(problem: Problem, plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw each component's action at each break.

    Args:
        problem: The instance.
        plan: The actions by component, such as `result.plan`.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> problem = sm.load("eldhadaf-spares")
        >>> ax = sm.plots.schedule(problem, sm.solve(problem).plan)
    """
    check_size(problem)
    fixed = problem.for_plan(plan)
    whole = fixed.actions_in(plan)
    grid = np.array(list(whole.values()), dtype=object).reshape(len(whole), -1)
    ax = canvas.axes(ax, (7.5, 1.6 + 0.24 * len(grid)))
    entries: canvas.Entries = []
    for t in np.flatnonzero((grid != "nothing").any(axis=0)).tolist():
        ax.axvspan(t + 0.7, t + 1.3, color="0.94", zorder=0)
    for action, k in action_numbers(problem, set(grid.ravel())).items():
        rows, breaks = np.nonzero(grid == action)
        marks = ax.scatter(breaks + 1, rows, s=55, color=canvas.colour(k), marker=canvas.marker(k))
        entries.append((marks, words.action(action)))
    ax.set_yticks(range(len(grid)), [canvas.text(fill(name, 30)) for name in whole])
    ax.set_xticks(range(1, grid.shape[1] + 1, 1 + grid.shape[1] // 20))
    ax.set(xlim=(0.4, grid.shape[1] + 0.6), ylim=(len(grid) - 0.4, -0.6))
    canvas.legend(ax, entries)
    return canvas.finish(ax, "break", "component", problem.remarks(), plan_title(problem, plan))


def _curves(rows: Rows, by: str, value: str = "reliability") -> dict[str, Floats]:
    """Return the times and the values of each curve, as two rows."""
    points: dict[str, list[tuple[float, float]]] = {}
    for row in rows:
        points.setdefault(str(row.get(by, "system")), []).append((row["time"], row[value]))
    return {name: np.array(curve).T for name, curve in points.items()}


def _lines(ax: Axes, curves: dict[str, Floats]) -> canvas.Entries:
    return [
        (ax.plot(*curve, color=canvas.colour(k), linestyle=canvas.dashes(k), lw=1.3)[0], name)
        for k, (name, curve) in enumerate(curves.items())
    ]


def _floor(ax: Axes, floor: float | None) -> canvas.Entries:
    if not floor:
        return []
    return [(ax.axhline(floor, color="0.3", dashes=(8, 3), linewidth=0.8), "minimum reliability")]


def reliability(problem: Problem, plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw the system's reliability over time, with its floor.

    Args:
        problem: The instance.
        plan: The actions by component, such as `result.plan`.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> problem = sm.load("pandey-imperfect")
        >>> ax = sm.plots.reliability(problem, {"C2": "replace"})
    """
    curves = _curves(over_time(problem, plan).rows, "scenario")
    ax = canvas.axes(ax)
    entries = _lines(ax, curves) + _floor(ax, getattr(problem, "min_reliability", None))
    canvas.legend(ax, entries if len(entries) > 1 else [])
    ax.ticklabel_format(axis="y", useOffset=False)
    return canvas.finish(ax, "time", "system reliability", problem.remarks(), problem.name)


def components(
    problem: Problem, plan: Plan, scenario: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each component's reliability over time (Eldhadaf et al., Fig. 3).

    Of many components, the least reliable are named and the others are grey.

    Args:
        problem: The instance.
        plan: The actions by component, such as `result.plan`.
        scenario: For `robust`, the one to show. By default it is the least reliable.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> problem = sm.load("pandey-imperfect")
        >>> ax = sm.plots.components(problem, {"C2": "replace"})
    """
    check_size(problem)
    tables = over_time(problem, plan).tables
    known = {row["scenario"]: None for row in tables["reliability"] if "scenario" in row}
    if scenario is not None and scenario not in known:
        hint = choices(scenario, known) if known else f"{problem.problem} has none"
        raise InputError(f"plot: no scenario {scenario!r}; {hint}")
    lowest = min(tables["reliability"], key=lambda row: row["reliability"])
    scenario = scenario or lowest.get("scenario")
    rows = [row for row in tables["component_reliability"] if row.get("scenario") == scenario]
    curves = _curves(rows, "component")
    weakest = sorted(curves, key=lambda name: curves[name][1].min())[: len(canvas.COLOURS)]
    ax = canvas.axes(ax)
    grey = [
        ax.plot(*curve, color="0.8", lw=0.8)[0] for n, curve in curves.items() if n not in weakest
    ]
    entries = _lines(ax, {name: curve for name, curve in curves.items() if name in weakest})
    entries += [(line, f"{len(grey)} more reliable") for line in grey[:1]]
    canvas.legend(ax, entries + _floor(ax, getattr(problem, "min_component_reliability", None)))
    ax.ticklabel_format(axis="y", useOffset=False)
    title = ", ".join(filter(None, (problem.name, scenario and f"scenario {scenario}")))
    return canvas.finish(ax, "time", "component reliability", problem.remarks(), title)


def states(
    problem: Problem, plan: Plan, component: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the probabilities of a component's states over time.

    Args:
        problem: An instance of `multistate`.
        plan: The actions by component, such as `result.plan`.
        component: The component's name. By default it is the first.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> problem = sm.load("pandey-multistate")
        >>> ax = sm.plots.states(problem, sm.solve(problem).plan)
    """
    if not problem.has_states:
        registry.refuse("plot: states", problem, lambda kind: kind.has_states)
    component = component or next(iter(problem.action_names))
    if component not in problem.action_names:
        raise InputError(
            f"plot: no component {component!r}; {choices(component, problem.action_names)}"
        )
    rows = over_time(problem, plan).tables["states"]
    curves = _curves([row for row in rows if row["component"] == component], "state", "probability")
    ax = canvas.axes(ax)
    canvas.legend(ax, _lines(ax, {f"state {name}": curves[name] for name in reversed(curves)}))
    action = problem.actions_in(plan)[component]
    title = f"{component}: {'left alone' if action == 'nothing' else words.action(action)}"
    return canvas.finish(ax, "time", "probability", problem.remarks(), title)

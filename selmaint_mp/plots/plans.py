"""Figures of one plan."""

from textwrap import fill
from typing import Any

import numpy as np

from selmaint_mp.errors import InputError, choices
from selmaint_mp.plots import canvas
from selmaint_mp.problems import registry
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Plan
from selmaint_mp.solving.api import evaluate, over_time

MAX_COMPONENTS = 200


def _check_size(problem: Problem) -> None:
    if len(problem.action_names) > MAX_COMPONENTS:
        raise InputError(f"plot: more than {MAX_COMPONENTS} components would not be legible")


def _styles(problem: Problem, used: set[str]) -> dict[str, dict[str, Any]]:
    names = {a: None for own in problem.action_names.values() for a in own if a in used}
    order = sorted((a for a in names if a != "nothing"), key=lambda a: a != "replace")
    return {name: canvas.style(k) for k, name in enumerate(order)}


def _title(problem: Problem, plan: Plan) -> str:
    found = evaluate(problem, plan)
    name = problem.objective_name.replace("_", " ")
    return f"{problem.name or problem.problem}: {name} {found.objective:.6g}" + ", not feasible" * (
        not found.feasible
    )


def blocks(problem: Problem, plan: Plan, ax: Any = None) -> Any:
    """Draw the block diagram of a single break, with the action chosen for each component."""
    if problem.scheduled:
        raise InputError(f"plot: {problem.problem} has several breaks, so plot its schedule")
    problem.require("block diagram")
    _check_size(problem)
    plan = problem.decode(problem.encode(plan))
    groups = [
        (
            s.name + (f", {s.k} of {len(s.components)}" if getattr(s, "k", 1) > 1 else ""),
            [c.name for c in s.components],
        )
        for s in getattr(problem, "subsystems", ())
    ] or [("", [name]) for name in plan]
    lines = [groups[i : i + 7] for i in range(0, len(groups), 7)]
    heights = [max(len(members) for _, members in line) + 0.7 for line in lines]
    ax = canvas.axes(ax, (1.45 * len(lines[0]) + 0.8, 0.62 * sum(heights) + 0.7))
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Rectangle

    styles, wire = (
        _styles(problem, set(plan.values())),
        {"color": "0.35", "linewidth": 1, "zorder": 1},
    )
    middles = (np.array(heights) / 2 - np.cumsum(heights)).tolist()
    for row, (line, middle) in enumerate(zip(lines, middles, strict=True)):
        if row:  # the series goes on from the end of the line above
            turn = middle + heights[row] / 2
            ax.plot([7, 7, -0.05, -0.05], [middles[row - 1], turn, turn, middle], **wire)
        for x, (label, members) in enumerate(line):
            ys = middle + (len(members) - 1) / 2 - np.arange(len(members))
            ax.hlines([middle, middle], [x - 0.05, x + 0.9], [x + 0.04, x + 1], **wire)
            ax.vlines([x + 0.04, x + 0.9], ys[-1], ys[0], **wire)
            ax.hlines(ys, x + 0.04, x + 0.9, **wire)
            ax.text(
                x + 0.47,
                ys[0] + 0.45,
                canvas.text(label[:24]),
                ha="center",
                fontsize=8,
                color="0.3",
            )
            for name, y in zip(members, ys.tolist(), strict=True):
                colour = styles.get(plan[name], {"color": "0.6"})["color"]
                face = 1 - (1 - np.array(to_rgb(colour))) * (0.28 if plan[name] in styles else 0)
                ax.add_patch(
                    Rectangle((x + 0.09, y - 0.38), 0.76, 0.76, fc=face, ec=colour, zorder=2)
                )
                words = [name, *[plan[name]] * (plan[name] in styles)]
                size = min(8.0, max(4.0, 130 / max(map(len, words))))
                shown = "\n".join(word if len(word) < 33 else word[:31] + "…" for word in words)
                ax.text(x + 0.47, y, canvas.text(shown), ha="center", va="center", fontsize=size)
    canvas.finish(ax, "", "", problem.remarks(), _title(problem, plan))
    ax.set(xlim=(-0.1, len(lines[0]) + 0.05), ylim=(-sum(heights), 0.1))
    ax.axis("off")
    return ax


def schedule(problem: Problem, plan: Plan, ax: Any = None) -> Any:
    """Draw each component's action at each break."""
    _check_size(problem)
    fixed = problem.for_plan(plan)
    whole = fixed.decode(fixed.encode(plan))
    grid = np.array(list(whole.values()), dtype=object).reshape(len(whole), -1)
    ax, entries = canvas.axes(ax, (7.5, 1.6 + 0.24 * len(grid))), []
    for t in np.flatnonzero((grid != "nothing").any(axis=0)).tolist():
        ax.axvspan(t + 0.7, t + 1.3, color="0.94", zorder=0)
    for action, own in _styles(problem, set(grid.ravel())).items():
        rows, breaks = np.nonzero(grid == action)
        entries.append((ax.scatter(breaks + 1, rows, s=55, **own), action))
    ax.set_yticks(range(len(grid)), [canvas.text(fill(name, 30)) for name in whole])
    ax.set_xticks(range(1, grid.shape[1] + 1, 1 + grid.shape[1] // 26))
    ax.set(xlim=(0.4, grid.shape[1] + 0.6), ylim=(len(grid) - 0.4, -0.6))
    canvas.legend(ax, entries)
    return canvas.finish(ax, "break", "", problem.remarks(), _title(problem, plan))


def reliability(problem: Problem, plan: Plan, ax: Any = None) -> Any:
    """Draw the system's reliability over time, with its floor."""
    rows, entries = over_time(problem, plan).rows, []
    ax = canvas.axes(ax)
    for k, name in enumerate({row.get("scenario"): None for row in rows}):
        points = np.array(
            [(r["time"], r["reliability"]) for r in rows if r.get("scenario") == name]
        )
        entries.append((ax.plot(*points.T, color=canvas.style(k)["color"])[0], name or "system"))
    if floor := getattr(problem, "min_reliability", None):
        entries.append((ax.axhline(floor, color="0.3", linestyle="--", linewidth=1), "floor"))
    canvas.legend(ax, entries if len(entries) > 1 else [])
    return canvas.finish(ax, "time", "reliability", problem.remarks(), problem.name)


def states(problem: Problem, plan: Plan, component: str | None = None, ax: Any = None) -> Any:
    """Draw a multistate component's state probabilities over time; by default the first's."""
    if not problem.has_states:
        registry.refuse("plot: states", problem, lambda kind: kind.has_states)
    component = component or next(iter(problem.action_names))
    if component not in problem.action_names:
        raise InputError(
            f"plot: no component {component!r}; {choices(component, problem.action_names)}"
        )
    rows = [
        row for row in over_time(problem, plan).tables["states"] if row["component"] == component
    ]
    ax, entries = canvas.axes(ax), []
    for state in sorted({row["state"] for row in rows}, reverse=True):
        points = np.array([(r["time"], r["probability"]) for r in rows if r["state"] == state])
        entries.append(
            (ax.plot(*points.T, markevery=4, ms=4, **canvas.style(state))[0], f"state {state}")
        )
    canvas.legend(ax, entries)
    title = f"{component} after {plan.get(component, 'nothing')}"
    return canvas.finish(ax, "time", "probability", problem.remarks(), title)

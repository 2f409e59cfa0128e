"""The system as a diagram, with a plan on it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.errors import InputError
from selmaint_mp.plots import canvas, shapes, words
from selmaint_mp.plots.plans import MAX_COMPONENTS, action_numbers, check_size, plan_title
from selmaint_mp.plots.shapes import FONT_SIZE, NODE_FONT_SIZE, Point, Shape, Subsystem
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.layout import Layout
from selmaint_mp.results import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from selmaint_mp.features.structure.fields import Group

_LINE_WIDTH = 9.0  # inches, after which a series goes on in a new line
_MAX_BOXES = 2 * MAX_COMPONENTS  # a component is drawn once for each time that it is named
_WIRE = "0.35"
_FAILED = "#B2182B"


def network(problem: Problem, plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw the system as its `structure` joins it, with the action chosen for each component.

    Links are drawn between their nodes, paths as branches in parallel, and nested groups as a
    block diagram. Without a structure, the subsystems are in series. A cross marks a component
    that had failed before the break.

    Args:
        problem: An instance of a single break.
        plan: The actions by component, such as `result.plan`.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> problem = sm.load("garg-1")
        >>> ax = sm.plots.network(problem, sm.solve(problem).plan)
    """
    if problem.scheduled:
        raise InputError(f"plot: {problem.problem} has several breaks, so plot its schedule")
    problem.require("block diagram")
    check_size(problem)
    actions, layout = problem.actions_in(plan), problem.layout()
    numbers = action_numbers(problem, set(actions.values()))
    labels = {
        name: shapes.label(name, words.action(action)) if action in numbers else shapes.label(name)
        for name, action in actions.items()
    }
    shape = shapes.wrapped(_in_series(layout, labels), _LINE_WIDTH)
    width, height = max(shape.width, 4.2) + 0.2, shape.above + shape.below + 0.2
    ax = canvas.axes(ax, (width + 0.1, height + 1.0))
    _draw_wiring(ax, shape)
    for centre, size, name in shape.boxes:
        _draw_box(ax, centre, size, labels[name], numbers.get(actions[name]))
    _draw_marks(ax, shape, layout.failed)
    canvas.entitle(ax, plan_title(problem, plan), problem.remarks(), int(12 * width))
    left = (shape.width - width) / 2
    ax.set(xlim=(left, left + width), ylim=(-shape.below - 0.1, shape.above + 0.1), aspect="equal")
    ax.axis("off")
    return ax


def blocks(problem: Problem, plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw the block diagram of a single break, with the action chosen for each component.

    A cross marks a component that had failed. A system with a `structure` is drawn as `network`.

    Args:
        problem: An instance of a single break.
        plan: The actions by component, such as `result.plan`.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> problem = sm.load("pandey-two-modes")
        >>> ax = sm.plots.blocks(problem, sm.solve(problem).plan)
    """
    return network(problem, plan, ax)


def _in_series(layout: Layout, labels: Mapping[str, str]) -> list[Shape]:
    """Return the parts of the system that all have to work."""
    structure, units = layout.structure, {u.name: Subsystem(u, labels) for u in layout.units}
    if structure is None:
        return [shapes.subsystem(Subsystem(unit, labels)) for unit in layout.units]
    if sum(len(units[name].unit.components) for name in structure.names()) > _MAX_BOXES:
        raise InputError(f"plot: a structure of more than {_MAX_BOXES} boxes would not be legible")
    if structure.links and structure.source and structure.sink:
        from selmaint_mp.plots.meshes import stages

        return stages(structure.links, structure.source, structure.sink, units)
    if structure.paths:
        paths = [[shapes.subsystem(units[name]) for name in path] for path in structure.paths]
        return paths[0] if len(paths) == 1 else [shapes.parallel([*map(shapes.series, paths)])]
    return [_member(member, units) for member in structure.series or [structure]]


def _member(member: str | Group, units: Mapping[str, Subsystem]) -> Shape:
    if isinstance(member, str):
        return shapes.subsystem(units[member])
    inner = [_member(inner, units) for inner in member.members]
    if member.series:
        return shapes.series(inner)
    needs = f"{member.needed} of these {len(inner)} branches" * (member.needed > 1)
    return shapes.parallel(inner).captioned(needs)


def _draw_wiring(ax: Axes, shape: Shape) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.patches import Rectangle

    ax.add_collection(LineCollection(shape.wires, colors=_WIRE, linewidths=1, zorder=2.7))
    for corner, size in shape.frames:
        ax.add_patch(Rectangle(corner, *size, fc="0.96", ec=_WIRE, linewidth=0.8, zorder=2))
    for (x, y), caption in shape.captions:
        ax.text(
            x, y, canvas.text(caption), ha="center", va="center", fontsize=FONT_SIZE, color="0.2"
        )
    for (x, y), name in shape.nodes:
        disc = {"boxstyle": "round,pad=0.3,rounding_size=0.7", "fc": "0.25", "ec": "none"}
        shown = canvas.text(name)
        ax.text(
            x, y, shown, ha="center", va="center", fontsize=NODE_FONT_SIZE, color="white", bbox=disc
        )


def _draw_box(ax: Axes, centre: Point, size: Point, label: str, colour: int | None) -> None:
    from matplotlib.patches import Rectangle

    edge = "0.6" if colour is None else canvas.colour(colour)
    face = "white" if colour is None else canvas.tint(edge, 0.28)
    corner = (centre[0] - size[0] / 2, centre[1] - size[1] / 2)
    ax.add_patch(Rectangle(corner, *size, fc=face, ec=edge, zorder=2.5))
    ax.text(*centre, canvas.text(label), ha="center", va="center", fontsize=FONT_SIZE)


def _draw_marks(ax: Axes, shape: Shape, failed: Collection[str]) -> None:
    """Mark the components that had failed, and those that are drawn more than once."""
    drawn = Counter(name for *_, name in shape.boxes)
    repeated = [name for name, times in drawn.items() if times > 1]
    entries: canvas.Entries = []
    for names, side, mark, colour, meaning in (
        (failed, -1, "X", _FAILED, "failed before the break"),
        (repeated, 1, "D", _WIRE, "drawn more than once"),
    ):
        if boxes := [(centre, size) for centre, size, name in shape.boxes if name in names]:
            centres, sizes = np.array(boxes).swapaxes(0, 1)
            corners = centres + (sizes - 0.04) / 2 * [side, 1]
            (marks,) = ax.plot(*corners.T, mark, color=colour, mec="white", mew=0.5, zorder=4)
            marks.set_markersize(9 if mark == "X" else 6)
            entries.append((marks, meaning))
    canvas.legend(ax, entries, below=True)

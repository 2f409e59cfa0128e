"""Figures of a Pareto front."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.errors import InputError
from selmaint_mp.plots import canvas, words
from selmaint_mp.results import Rows, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D

_PILED_UP = 0.98  # with the median reliability above this, a linear scale shows no differences
_HEURISTIC_MARKS = "+x123"
_MAX_STEMS = 300  # lines down to the floor show where points are, until they hide them


def _names(study: Study) -> list[str]:
    """Return the axes in the order to draw them, with what is maximised last."""
    canvas.require_kind(study, "pareto")
    *limited, optimised = study.settings["axes"]
    return sorted([*limited, optimised], key=lambda name: name in ("reliability", "availability"))


def _points(rows: Rows, names: list[str]) -> Floats:
    return np.array(sorted([row[name] for name in names] for row in rows)).reshape(-1, len(names)).T


def _size(study: Study) -> float:
    """Return the diameter of a mark, which is smaller where there are many."""
    return float(np.clip(70 / np.sqrt(1 + len(study.rows)), 1.8, 5.5))


def _title(study: Study) -> str:
    return "" if study.settings["complete"] else "Part of the front"


def _heuristics(ax: Axes, study: Study, names: list[str]) -> canvas.Entries:
    """Draw each heuristic's front. Of several runs, that is the one with the median hypervolume."""
    rows = study.tables.get("heuristic_fronts", [])
    entries: canvas.Entries = []
    for k, method in enumerate({row["method"]: None for row in rows}):
        shown, label = [row for row in rows if row["method"] == method], method
        runs = [run for run in study.tables.get("runs", []) if run["method"] == method]
        if len(runs) > 1:
            median = sorted(runs, key=lambda run: run["hypervolume"])[len(runs) // 2]
            shown = [row for row in shown if row["seed"] == median["seed"]]
            label = f"{method}, median of {len(runs)} runs"
        mark, colour = _HEURISTIC_MARKS[k % len(_HEURISTIC_MARKS)], canvas.colour(k + 1)
        (marks,) = ax.plot(*_points(shown, names), mark, color=colour, ms=7, zorder=5)
        entries.append((marks, label))
    return entries


def pareto(study: Study, ax: Axes | None = None) -> Axes:
    """Draw the exact front, and any heuristics' fronts.

    With three axes the last is shown by colour. With more, each point of the exact front is a
    line across parallel axes.

    Args:
        study: The outcome of `pareto`.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> front = sm.pareto(sm.load("pandey-imperfect"))
        >>> sm.plots.save(sm.plots.pareto(front), "front.pdf")
    """
    names = _names(study)
    draw = {2: _steps, 3: _coloured}.get(len(names), _parallel)
    return draw(canvas.axes(ax), study, names)


def _steps(ax: Axes, study: Study, names: list[str]) -> Axes:
    colour = canvas.colour(0)
    entries: canvas.Entries = []
    if study.settings["complete"]:  # steps between some of the points would lie below the front
        ax.step(*_points(study.rows, names), where="post", color=colour, linewidth=0.8)
    kinds = ((False, "white", "exact, unsupported"), (None, "0.6", "exact"))
    for supported, face, label in ((True, colour, "exact, supported"), *kinds):
        if rows := [row for row in study.rows if row["supported"] == supported]:
            (marks,) = ax.plot(*_points(rows, names), "o", color=colour, mfc=face, ms=_size(study))
            marks.set_zorder(4 if supported else 3)
            entries.append((marks, label))
    canvas.legend(ax, entries + _heuristics(ax, study, names))
    x, y = map(words.quantity, names)
    return canvas.finish(ax, x, y, study.notes, _title(study))


def _coloured(ax: Axes, study: Study, names: list[str]) -> Axes:
    x, y, z = _points(study.rows, names)
    measure, scale, colours = words.quantity(names[2]), "linear", "viridis"
    if names[2] == "reliability" and len(z) and _PILED_UP < np.median(z) < 1:
        z = np.maximum(1 - z, (1 - z)[z < 1].min())
        measure, scale, colours = "unreliability, 1 − R", "log", "viridis_r"
    marks = ax.scatter(x, y, c=z, s=(1.2 * _size(study)) ** 2, norm=scale, cmap=colours, lw=0)
    ax.figure.colorbar(marks, ax=ax, label=canvas.label(measure))
    if entries := _heuristics(ax, study, names[:2]):
        canvas.legend(ax, entries)
        ax.get_legend().set(loc="best", bbox_to_anchor=None, frame_on=True)  # type: ignore[union-attr]
    x_label, y_label = map(words.quantity, names[:2])
    return canvas.finish(ax, x_label, y_label, study.notes, _title(study))


def _parallel(ax: Axes, study: Study, names: list[str]) -> Axes:
    from matplotlib import colormaps

    points = _points(study.rows, names).T
    if len(points):
        low, high = points.min(axis=0), points.max(axis=0)
        for line in (points - low) / np.where(high > low, high - low, 1):
            ax.plot(line, color=colormaps["viridis"](line[-1]), linewidth=0.6)
        for j, (least, most) in enumerate(zip(low, high, strict=True)):
            ax.vlines(j, 0, 1, color="0.2", linewidth=1)
            ax.text(j, -0.02, f"{least:.6g}", ha="center", va="top", fontsize="small")
            ax.text(j, 1.02, f"{most:.6g}", ha="center", va="bottom", fontsize="small")
    ax.set_xticks(range(len(names)), [canvas.label(words.quantity(name)) for name in names])
    ax.set(yticks=[], xlim=(-0.3, len(names) - 0.7), ylim=(-0.1, 1.1))
    ax.spines[:].set_visible(False)
    canvas.entitle(ax, _title(study), study.notes)
    return ax


def pareto_3d(study: Study, ax: Axes | None = None) -> Axes:
    """Draw a front of three axes in perspective.

    Args:
        study: The outcome of `pareto` against two resources.
        ax: Axes that were made with `projection="3d"`, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> front = sm.pareto(sm.load("pandey-imperfect"), ["cost", "time"])
        >>> sm.plots.save(sm.plots.pareto_3d(front), "front.pdf")
    """
    names = _names(study)
    if len(names) != 3:
        raise InputError(f"plot: pareto_3d needs a front of 3 axes, and this has {len(names)}")
    if ax is not None and ax.name != "3d":
        raise InputError('ax: must be made with projection="3d"')
    space = cast("Axes3D", canvas.axes(ax, (6.5, 5), "3d"))
    x, y, z = _points(study.rows, names)
    space.scatter(x, y, z, c=z, s=(1.2 * _size(study)) ** 2, linewidths=0, depthshade=False)
    if 0 < len(z) <= _MAX_STEMS:
        for point in zip(x, y, z, strict=True):
            space.plot([point[0]] * 2, [point[1]] * 2, [z.min(), point[2]], color="0.75", lw=0.5)
    canvas.legend(space, _heuristics(space, study, names))
    x_label, y_label, z_label = (canvas.label(words.quantity(name)) for name in names)
    space.set(xlabel=x_label, ylabel=y_label, zlabel=z_label)
    space.view_init(elev=22, azim=-65)
    space.set_box_aspect(None, zoom=0.9)  # or the label of the vertical axis is cut off
    canvas.entitle(space, _title(study), study.notes)
    return space

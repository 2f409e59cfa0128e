"""The figure of a sweep."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.plots import canvas, words
from selmaint_mp.results import Study
from selmaint_mp.tables.cells import cell, is_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_TICKS = 12  # up to this many values of the field each get a tick


def _shown(value: object) -> str:
    return "none" if value is None else cell(value).replace("_", " ")


def sensitivity(study: Study, ax: Axes | None = None) -> Axes:
    """Draw a sweep's objective against its first field, with a line for each value of the second.

    A point whose plan is the same as at the previous value has a hollow mark.

    Args:
        study: The outcome of `sweep`.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> study = sm.sweep(sm.load("pandey-imperfect"), {"limits.cost": [10, 20, 30]})
        >>> sm.plots.save(sm.plots.sensitivity(study), "sweep.pdf")
    """
    canvas.require_kind(study, "sweep")
    first, *second = study.settings["fields"]
    values = list({cell(row[first]): row[first] for row in study.rows}.values())
    numeric = all(map(is_number, values))
    place = {cell(x): x if numeric else k for k, x in enumerate(values)}
    lines: dict[str, list[tuple[float, float, bool]]] = {}
    for row in study.rows:
        objective = math.nan if row["objective"] is None else row["objective"]
        name = _shown(row[second[0]]) if second else ""
        point = (place[cell(row[first])], objective, row.get("changes") == 0)
        lines.setdefault(name, []).append(point)

    ax = canvas.axes(ax)
    entries: canvas.Entries = []
    unchanged = []
    for k, (name, points) in enumerate(lines.items()):
        along, objectives, same = np.array(sorted(points)).T
        colour, marker = canvas.colour(k), canvas.marker(k)
        (line,) = ax.plot(along, objectives, color=colour, marker=marker, ms=5)
        entries += [(line, name)] if second else []
        if (kept := same > 0).any():
            hollow = ax.scatter(along[kept], objectives[kept], 28, "white", marker=marker)
            hollow.set(edgecolor=colour, zorder=3)
            unchanged.append(hollow)
    entries += [(marks, "plan unchanged") for marks in unchanged[:1]]
    missing = {place[cell(row[first])] for row in study.rows if row["objective"] is None}
    marks = [ax.axvline(x, color="0.6", linestyle=":") for x in missing]
    entries += [(mark, "no plan for some" if second else "no plan") for mark in marks[:1]]
    if not numeric or len(values) <= _MAX_TICKS:
        ax.set_xticks(list(place.values()), [canvas.text(_shown(x)) for x in values])
    ax.ticklabel_format(axis="y", useOffset=False)
    canvas.legend(ax, entries, words.quantity(second[0]) if second else None)
    x, y = words.quantity(first), words.quantity(study.settings["objective"])
    return canvas.finish(ax, x, y, study.notes)

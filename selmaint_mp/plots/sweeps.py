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
    """Draw a sweep's objective against its first field, a line for each value of the second."""
    canvas.require_kind(study, "sweep")
    first, *second = study.settings["fields"]
    values = list({cell(row[first]): row[first] for row in study.rows}.values())
    numeric = all(map(is_number, values))
    place = {cell(x): x if numeric else k for k, x in enumerate(values)}
    lines: dict[str, list[tuple[float, float]]] = {}
    for row in study.rows:
        objective = math.nan if row["objective"] is None else row["objective"]
        name = _shown(row[second[0]]) if second else ""
        lines.setdefault(name, []).append((place[cell(row[first])], objective))

    ax = canvas.axes(ax)
    entries: canvas.Entries = []
    for k, (name, points) in enumerate(lines.items()):
        (line,) = ax.plot(*np.array(sorted(points)).T, color=canvas.colour(k), ms=5)
        line.set_marker(canvas.marker(k))
        entries += [(line, name)] if second else []
    missing = {place[cell(row[first])] for row in study.rows if row["objective"] is None}
    marks = [ax.axvline(x, color="0.6", linestyle=":") for x in missing]
    entries += [(mark, "no plan for some" if second else "no plan") for mark in marks[:1]]
    if not numeric or len(values) <= _MAX_TICKS:
        ax.set_xticks(list(place.values()), [canvas.text(_shown(x)) for x in values])
    ax.ticklabel_format(axis="y", useOffset=False)
    canvas.legend(ax, entries, words.quantity(second[0]) if second else None)
    x, y = words.quantity(first), words.quantity(study.settings["objective"])
    return canvas.finish(ax, x, y, study.notes)

"""The parts of a block diagram, and how they are joined in series and in parallel.

Lengths are in inches. A shape is wired from (0, 0) on its left to (width, 0) on its right.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import fill
from typing import NamedTuple

from selmaint_mp.plots import canvas
from selmaint_mp.problems.layout import Unit

Point = tuple[float, float]

BOX_WIDTH, BOX_HEIGHT = 1.08, 0.38  # at the least
FONT_SIZE, NODE_FONT_SIZE = 8, 7
_LETTERS = 24  # in a line of a box's text
GAP = 0.08  # between shapes, and the length of a lead


class Subsystem(NamedTuple):
    """A unit, with the text in the box of each of its components."""

    unit: Unit
    labels: Mapping[str, str]


@dataclass
class Shape:
    width: float = 0.0
    above: float = 0.0
    below: float = 0.0
    wires: list[list[Point]] = field(default_factory=list)
    boxes: list[tuple[Point, Point, str]] = field(default_factory=list)  # centre, size, component
    captions: list[tuple[Point, str]] = field(default_factory=list)
    nodes: list[tuple[Point, str]] = field(default_factory=list)
    frames: list[tuple[Point, Point]] = field(default_factory=list)  # lower left corner, and size

    def put(self, other: Shape, x: float, y: float) -> None:
        """Add another shape with its left end at a point, and grow to hold it."""
        self.wires += [[(a + x, b + y) for a, b in wire] for wire in other.wires]
        self.boxes += [((a + x, b + y), size, name) for (a, b), size, name in other.boxes]
        self.captions += [((a + x, b + y), name) for (a, b), name in other.captions]
        self.nodes += [((a + x, b + y), name) for (a, b), name in other.nodes]
        self.frames += [((a + x, b + y), size) for (a, b), size in other.frames]
        self.width = max(self.width, x + other.width)
        self.above, self.below = max(self.above, other.above + y), max(self.below, other.below - y)

    def captioned(self, *phrases: str) -> Shape:
        """Add a caption above. If it is too wide for one line, each phrase starts a new one."""
        room, phrases = self.width - GAP / 2, tuple(filter(None, phrases))
        if lines := ", ".join(phrases):
            if canvas.extent(lines, FONT_SIZE)[0] > room:
                lines = ",\n".join(canvas.fitted(phrase, room, FONT_SIZE) for phrase in phrases)
            height = canvas.extent(lines, FONT_SIZE)[1] + GAP / 2
            self.captions.append(((self.width / 2, self.above + height / 2), lines))
            self.above += height
        return self


def label(*paragraphs: str) -> str:
    """Return the text of a box or a node, with long names on several lines."""
    return "\n".join(fill(paragraph, _LETTERS) for paragraph in paragraphs)


def _boxes(part: Subsystem) -> list[Shape]:
    """Return a subsystem's boxes, all of one size that holds the text of each."""
    names = part.unit.components
    widths, heights = zip(*(canvas.extent(part.labels[n], FONT_SIZE) for n in names), strict=True)
    size = width, height = (
        max(BOX_WIDTH, max(widths) + GAP),
        max(BOX_HEIGHT, max(heights) + GAP),
    )
    return [Shape(width, height / 2, height / 2, boxes=[((width / 2, 0), size, n)]) for n in names]


def node(name: str) -> Shape:
    width, height = canvas.extent(label(name), NODE_FONT_SIZE)
    width, half = width + 2 * GAP, (height + GAP) / 2
    return Shape(width, half, half, [[(0, 0), (width, 0)]], nodes=[((width / 2, 0), label(name))])


def series(members: Sequence[Shape]) -> Shape:
    joined = Shape()
    for member in members:
        start = joined.width + GAP * bool(joined.width)
        joined.wires.append([(joined.width, 0), (start, 0)])
        joined.put(member, start, 0)
    return joined


def _stacked(members: Sequence[Shape], gap: float) -> list[float]:
    """Return the height of each shape's wire, for shapes one under another around the height 0."""
    heights, top = [], 0.0
    for member in members:
        heights.append(top - member.above)
        top -= member.above + member.below + gap
    return [y - (heights[0] + heights[-1]) / 2 for y in heights]


def parallel(members: Sequence[Shape]) -> Shape:
    inner, heights = max(member.width for member in members), _stacked(members, GAP)
    left, right = GAP, inner + 3 * GAP
    joined = Shape(right + GAP, wires=[[(0, 0), (left, 0)], [(right, 0), (right + GAP, 0)]])
    joined.wires += [[(x, heights[0]), (x, heights[-1])] for x in (left, right)]
    for member, y in zip(members, heights, strict=True):
        x = 2 * GAP + (inner - member.width) / 2
        joined.wires += [[(left, y), (x, y)], [(x + member.width, y), (right, y)]]
        joined.put(member, x, y)
    return joined


def subsystem(part: Subsystem) -> Shape:
    unit = part.unit
    needs = f"{unit.k} of {len(unit.components)}" * (unit.k > 1)
    return parallel(_boxes(part)).captioned(unit.name, needs)


def card(part: Subsystem) -> Shape:
    """Return a subsystem as a framed list of components, which a wire may meet from any side."""
    unit, members = part.unit, _boxes(part)
    stack = Shape(members[0].width + GAP)
    for member, y in zip(members, _stacked(members, GAP / 2), strict=True):
        stack.put(member, GAP / 2, y)
    stack.captioned(unit.name, f"{unit.k} of {len(members)}" * (len(members) > 1))
    height = stack.above + stack.below + GAP / 2
    framed = Shape(stack.width, height / 2, height / 2)
    framed.frames.append(((0, -height / 2), (stack.width, height)))
    framed.put(stack, 0, height / 2 - stack.above)
    return framed


def wrapped(members: Sequence[Shape], width: float) -> Shape:
    """Return shapes in series, in lines of about a width. A wire leads back to each new line."""
    rows: list[list[Shape]] = [[]]
    for member in members:
        if rows[-1] and sum(shape.width + GAP for shape in rows[-1]) + member.width > width:
            rows.append([])
        rows[-1].append(member)
    first, *lines = map(series, rows)
    whole = Shape()
    whole.put(first, GAP, 0)
    end = (first.width + GAP, 0.0)
    for line in lines:
        turn = -whole.below - 2 * GAP
        y, right = turn - 2 * GAP - line.above, end[0] + GAP
        whole.wires.append([end, (right, end[1]), (right, turn), (0, turn), (0, y), (GAP, y)])
        whole.put(line, GAP, y)
        end = (line.width + GAP, y)
    whole.width += GAP
    return whole

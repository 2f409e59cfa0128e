"""The parts of a block diagram, and how they are joined in series and in parallel.

Lengths are in inches. A shape is wired from (0, 0) on its left to (width, 0) on its right.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from selmaint_mp.problems.layout import Unit

Point = tuple[float, float]

BOX_WIDTH, BOX_HEIGHT = 1.08, 0.38
GAP = 0.08  # between shapes, and the length of a lead
_CAPTION = 0.17  # the height of a line of text


@dataclass
class Shape:
    width: float = 0.0
    above: float = 0.0
    below: float = 0.0
    wires: list[list[Point]] = field(default_factory=list)
    boxes: list[tuple[Point, str]] = field(default_factory=list)  # components, by their centres
    captions: list[tuple[Point, str]] = field(default_factory=list)
    nodes: list[tuple[Point, str]] = field(default_factory=list)
    frames: list[tuple[Point, Point]] = field(default_factory=list)  # lower left corner, and size

    def put(self, other: Shape, x: float, y: float) -> None:
        """Add another shape with its left end at a point, and grow to hold it."""
        self.wires += [[(a + x, b + y) for a, b in wire] for wire in other.wires]
        self.boxes += [((a + x, b + y), name) for (a, b), name in other.boxes]
        self.captions += [((a + x, b + y), name) for (a, b), name in other.captions]
        self.nodes += [((a + x, b + y), name) for (a, b), name in other.nodes]
        self.frames += [((a + x, b + y), size) for (a, b), size in other.frames]
        self.width = max(self.width, x + other.width)
        self.above, self.below = max(self.above, other.above + y), max(self.below, other.below - y)

    def captioned(self, words: str) -> Shape:
        if words:
            self.captions.append(((self.width / 2, self.above + _CAPTION / 2), words))
            self.above += _CAPTION
        return self


def box(component: str) -> Shape:
    return Shape(BOX_WIDTH, BOX_HEIGHT / 2, BOX_HEIGHT / 2, boxes=[((BOX_WIDTH / 2, 0), component)])


def node(name: str) -> Shape:
    width = 0.15 + 0.06 * min(len(name), 12)
    return Shape(width, 0.1, 0.1, [[(0, 0), (width, 0)]], nodes=[((width / 2, 0), name)])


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


def subsystem(unit: Unit) -> Shape:
    needs = f", {unit.k} of {len(unit.components)}" * (unit.k > 1)
    return parallel([box(name) for name in unit.components]).captioned(unit.name[:20] + needs)


def card(unit: Unit) -> Shape:
    """Return a subsystem as a framed list of components, which a wire may meet from any side."""
    members, stack = [box(name) for name in unit.components], Shape(BOX_WIDTH + GAP)
    for member, y in zip(members, _stacked(members, GAP / 2), strict=True):
        stack.put(member, GAP / 2, y)
    stack.captioned(unit.name[:12] + f", {unit.k} of {len(members)}" * (len(members) > 1))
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

"""Where to draw the nodes and links of a network."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from selmaint_mp.arrays import Floats
from selmaint_mp.plots import shapes
from selmaint_mp.plots.shapes import Point, Shape, Subsystem
from selmaint_mp.reliability.forms.links import distances

Links = Mapping[str, tuple[str, str]]

_STARTS = 4  # of the search for a layout, which has local optima
_REPULSION = 0.1  # keeps apart what the distances alone would put in one place
_CLEARANCE = 0.16  # inches of wire that show between a node and a link's frame


def _reached(links: Links, start: str, without: set[str]) -> set[str]:
    kept = {i: ends for i, ends in enumerate(links.values()) if not without.intersection(ends)}
    return set(distances(kept, start)) if any(start in ends for ends in kept.values()) else {start}


def stages(links: Links, source: str, sink: str, units: Mapping[str, Subsystem]) -> list[Shape]:
    """Return a network as shapes in series, cut at each node that all paths go through."""
    away = distances(dict(enumerate(links.values())), source)
    inner = [
        n for n in away if n not in (source, sink) and sink not in _reached(links, source, {n})
    ]
    stops = [source, *sorted(inner, key=away.__getitem__), sink]
    left, found = dict(links), []
    for first, last in pairwise(stops):
        # The last stage also takes whatever lies beyond the sink or is joined to nothing.
        near = _reached(left, first, {last})
        touching = {name: ends for name, ends in left.items() if last == sink or near & set(ends)}
        left = {name: ends for name, ends in left.items() if name not in touching}
        stage = [shapes.node(first), _mesh(touching, first, last, units)]
        found.append(shapes.series([*stage, shapes.node(sink)] if last == sink else stage))
    return found


def _mesh(links: Links, first: str, last: str, units: Mapping[str, Subsystem]) -> Shape:
    """Return the links between two nodes, which lie at the shape's two ends."""
    cards = [shapes.card(units[name]) for name in links]
    if len(cards) == 1:
        return cards[0]
    nodes = list(dict.fromkeys([first, last, *(n for ends in links.values() for n in ends)]))
    parts = [*map(shapes.node, nodes), *cards]
    # A link is a vertex between its two nodes, so that links in parallel get places of their own.
    wires = [
        (nodes.index(end), len(nodes) + i) for i, ends in enumerate(links.values()) for end in ends
    ]
    places = _stretched(_places(len(parts), wires), parts)
    halves = np.array([part.width / 2 for part in parts])
    places[0, 0] = min(places[0, 0], (places[2:, 0] - halves[2:]).min() - _CLEARANCE)
    places[1, 0] = max(places[1, 0], (places[2:, 0] + halves[2:]).max() + _CLEARANCE)
    points = [(x, y) for x, y in (places - places[0]).tolist()]
    mesh = Shape(points[1][0], wires=[_lead(points[a], points[b], parts[b]) for a, b in wires])
    for part, (x, y) in list(zip(parts, points, strict=True))[2:]:
        part.wires.clear()
        mesh.put(part, x - part.width / 2, y)
    return mesh


def _lead(node: Point, centre: Point, card: Shape) -> list[Point]:
    """Return the wire from a node to a link's frame. It ends there, and passes over any other."""
    x, y = node[0] - centre[0], node[1] - centre[1]
    beyond = max(abs(x) / (card.width / 2), abs(y) / card.above, 1)
    return [node, (centre[0] + x / beyond, centre[1] + y / beyond)]


def _places(count: int, wires: list[tuple[int, int]]) -> Floats:
    """Return places whose distances are close to those in the graph (Kamada and Kawai 1989).

    Vertex 0 is at the origin, and vertex 1 straight to its right.
    """
    graph = coo_array((np.ones(len(wires)), tuple(np.array(wires).T)), shape=(count, count))
    wanted = shortest_path(graph.tocsr(), directed=False)
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max()
    itself = np.eye(count)

    def stress(flat: Floats) -> tuple[float, Floats]:
        offsets = flat.reshape(-1, 1, 2) - flat.reshape(1, -1, 2)
        apart = np.linalg.norm(offsets, axis=2) + itself
        strain = apart / (wanted + itself) - 1
        slope = 2 * strain / (wanted + itself) - 2 * _REPULSION / apart**3
        gradient = 2 * ((slope / apart)[..., None] * offsets).sum(axis=1)
        return float(np.sum(strain**2 + _REPULSION / apart**2)), gradient.ravel()

    centred = np.eye(count) - 1 / count
    sizes, directions = np.linalg.eigh(-centred @ wanted**2 @ centred / 2)
    start = (directions[:, -2:] * np.sqrt(np.abs(sizes[-2:]))).ravel()  # classical scaling
    shakes = np.random.default_rng(0).normal(0, 0.3, (_STARTS, len(start)))
    tries = [minimize(stress, start + shake, jac=True, method="L-BFGS-B") for shake in shakes]
    plane = min(tries, key=lambda found: found.fun).x.reshape(-1, 2) @ [1, 1j]
    plane = (plane - plane[0]) / (plane[1] - plane[0])
    plane = plane.conjugate() if plane[min(2, count - 1)].imag < 0 else plane
    return np.column_stack((plane.real, plane.imag))


def _stretched(places: Floats, parts: list[Shape]) -> Floats:
    """Return the places in inches, stretched each way as little as keeps the parts apart."""
    sizes = np.array([(part.width, part.above + part.below) for part in parts])
    one, other = np.triu_indices(len(parts), 1)
    needed = (sizes[one] + sizes[other]) / 2 + _CLEARANCE
    factors = needed / np.maximum(np.abs(places[one] - places[other]), 1e-9)
    aspects = [np.array([1, tall]) for tall in np.geomspace(0.4, 2.5, 15)]
    scales = [aspect * (factors / aspect).min(axis=1).max() for aspect in aspects]
    return places * min(scales, key=lambda scale: float(np.ptp(places * scale, axis=0).sum()))

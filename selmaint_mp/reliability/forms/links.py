"""A structure as links between nodes, which works while working links join source and sink."""

import random
from collections import defaultdict, deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice

import numpy as np

from selmaint_mp.arrays import Bools
from selmaint_mp.reliability import diagrams
from selmaint_mp.reliability.structure import Structure

Links = Mapping[int, tuple[str, str]]
"""The two nodes that each subsystem joins."""

_SOURCE, _SINK = 0, 1  # the labels of whatever is joined to them
_MOST_GROWN = 200  # orders that are grown and compared by their fronts
_GROWING_WORK = 4_000_000  # those orders times the links squared: under a second
_GROWN_BUILT = 2  # of them, since each diagram that is too large takes a second to find out
_NODES_PER_OPEN_NODE = 3  # about the factor by which a level grows with each node in its front


def _touching(links: Links) -> dict[str, list[tuple[int, str]]]:
    """Return each node's links, with the node at their other end."""
    found = defaultdict(list)
    for link, (one, other) in links.items():
        found[one].append((link, other))
        found[other].append((link, one))
    return found


def distances(links: Links, start: str) -> dict[str, int]:
    """Return the number of links to each node that can be reached, nearest first."""
    touching, found, waiting = _touching(links), {start: 0}, deque([start])
    while waiting:
        node = waiting.popleft()
        for _, other in touching[node]:
            if other not in found:
                found[other] = found[node] + 1
                waiting.append(other)
    return found


def joined(links: Links, working: Sequence[Bools], source: str, sink: str) -> Bools:
    """Return whether working links join the source to the sink in each run, by flooding."""
    steps = distances(links, source)
    within_reach = (link for link, ends in links.items() if ends[0] in steps)
    outwards = sorted(within_reach, key=lambda link: steps[links[link][0]] + steps[links[link][1]])
    reached = {node: np.full(working[0].shape, node == source) for node in steps}
    before, now = 0, working[0].size
    while before < now:
        for link in (*outwards, *reversed(outwards)):
            one, other = (reached[node] for node in links[link])
            passes = working[link] & (one | other)
            one |= passes
            other |= passes
        before, now = now, sum(map(np.count_nonzero, reached.values()))
    return reached[sink]


def _sweep(links: Links, source: str, sink: str) -> list[int]:
    """Return the links from source to sink, so that few nodes are half finished at any time.

    A node's distance from the source less that to the sink puts parts that are in series one after
    the other. A chain of links is followed to its end, so that it stays together too.
    """
    behind, ahead = distances(links, source), distances(links, sink)
    along = sorted(behind, key=lambda node: behind[node] - ahead[node])
    place = {node: number for number, node in enumerate(along)}
    touching, order = _touching(links), dict[int, None]()
    for start in along:
        for link, node in sorted(touching[start], key=lambda pair: place[pair[1]]):
            while link not in order:
                order[link] = None
                if len(touching[node]) == 2 and node not in (source, sink):
                    link, node = next(pair for pair in touching[node] if pair[0] != link)
    return list(order | dict.fromkeys(links))


@dataclass(frozen=True)
class _Front:
    """The nodes that matter on one level: those carried in, then those that its link brings."""

    fresh: tuple[int, ...]  # the labels that the new nodes start with
    ends: tuple[int, int]  # the positions of the link's nodes
    kept: tuple[int, ...]  # the positions of the nodes with links still to come


def _fronts(pairs: list[tuple[str, str]], source: str, sink: str) -> list[_Front]:
    last = {node: level for level, pair in enumerate(pairs) for node in pair}
    nodes, fronts = [source, sink], []
    for level, pair in enumerate(pairs):
        new = [node for node in pair if node not in nodes]
        nodes += new
        kept = tuple(i for i, node in enumerate(nodes) if last[node] > level)
        ends = nodes.index(pair[0]), nodes.index(pair[1])
        fronts.append(_Front((-1, -2)[: len(new)], ends, kept))
        nodes = [nodes[i] for i in kept]
    return fronts


def _grown(links: Links, start: str, ties: random.Random) -> list[int]:
    """Return the links as a region grows from a node, each time by the node that opens the fewest.

    A node is open while some of its neighbours are outside the region.
    """
    touching, place = _touching(links), dict[str, int]()
    outside = {node: {other for _, other in links} for node, links in touching.items()}

    def opened(node: str) -> tuple[int, int, float]:
        inside = {other for _, other in touching[node] if other in place}
        closed = sum(len(outside[other]) == 1 for other in inside)
        return bool(outside[node]) - closed, len(outside[node]) - len(inside), ties.random()

    border = {start: None}
    while border:
        node = min(border, key=opened)
        del border[node]
        place[node] = len(place)
        for _, other in touching[node]:
            outside[other].discard(node)
            if other not in place:
                border[other] = None
    return sorted(
        links, key=lambda link: sorted((place.get(end, 0) for end in links[link]), reverse=True)
    )


def _orders(links: Links, source: str, sink: str) -> Iterator[list[int]]:
    """Yield the sweep from source to sink, and then the narrowest of many grown orders."""
    yield _sweep(links, source, sink)

    def likely_nodes(order: list[int]) -> int:
        fronts = _fronts([links[link] for link in order], source, sink)
        return sum(_NODES_PER_OPEN_NODE ** len(front.kept) for front in fronts)

    ties = random.Random(0)
    starts = [source, sink, *distances(links, source)]
    count = min(_MOST_GROWN, 2 + _GROWING_WORK // len(links) ** 2)
    grown = [_grown(links, start, ties) for start in islice(cycle(starts), count)]
    yield from sorted(grown, key=likely_nodes)[:_GROWN_BUILT]


def of_links(links: Links, source: str, sink: str) -> Structure:
    """Return the structure. The sink must be within reach, and no link may be a loop."""
    build_in = partial(_diagram, links, source, sink)
    return Structure.of([diagrams.in_first_order_that_fits(_orders(links, source, sink), build_in)])


def _diagram(links: Links, source: str, sink: str, order: Sequence[int]) -> diagrams.Diagram:
    fronts = _fronts([links[link] for link in order], source, sink)

    def step(question: Hashable, level: int, works: bool) -> Hashable:
        """A question labels the nodes of the front, alike where working links join them."""
        assert isinstance(question, tuple)
        front = fronts[level]
        labels = question + front.fresh
        if works:
            joined = {labels[end] for end in front.ends}
            if joined == {_SOURCE, _SINK}:
                return True
            common = min(joined & {_SOURCE, _SINK} or joined)
            labels = tuple(common if label in joined else label for label in labels)
        left = [labels[i] for i in front.kept]
        if _SOURCE not in left or _SINK not in left:
            return False
        numbers = {_SOURCE: _SOURCE, _SINK: _SINK}
        return tuple(numbers.setdefault(label, len(numbers)) for label in left)

    return diagrams.build(order, (_SOURCE, _SINK), step)

"""A component's sequences of actions as the paths of a layered network of bounded width.

Where a layer would be too wide, nearby states merge into one that is as good as any of them. Every
sequence is still a path, and no path adds up to more than its sequence does, so the network is a
relaxation. It is exact for sequences that meet no merged state.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.spaces.dynamics import Dynamics


@dataclass(frozen=True)
class Layer:
    """The arcs of one period, in order of their tails."""

    tail: Ints
    action: Ints
    head: Ints
    values: Floats
    exact: Bools  # for each head, whether it stands for one state

    def only(self, keep: Bools) -> Layer:
        return Layer(
            self.tail[keep], self.action[keep], self.head[keep], self.values[keep], self.exact
        )


@dataclass(frozen=True)
class StateGraph:
    layers: list[Layer]

    @property
    def arcs(self) -> int:
        return sum(len(layer.tail) for layer in self.layers)

    @property
    def exact(self) -> bool:
        return all(layer.exact[layer.head].all() for layer in self.layers[:-1])

    def to_go(self, weights: Sequence[Floats]) -> list[Floats]:
        """Return, for each layer's tails and then the end, the least weight of a path onwards."""
        rest = [np.zeros(len(self.layers[-1].exact))]
        for t in reversed(range(len(self.layers))):
            layer = self.layers[t]
            best = np.full(len(self.layers[t - 1].exact) if t else 1, np.inf)
            np.minimum.at(best, layer.tail, weights[t] + rest[0][layer.head])
            rest.insert(0, best)
        return rest

    def shortest(self, weights: Sequence[Floats]) -> tuple[float, list[int]]:
        """Return the least weight of a path, and its arc in each layer."""
        rest, node, arcs = self.to_go(weights), 0, []
        for t, layer in enumerate(self.layers if np.isfinite(rest[0][0]) else ()):
            low, high = np.searchsorted(layer.tail, (node, node + 1))
            arcs.append(
                low + int((weights[t][low:high] + rest[t + 1][layer.head[low:high]]).argmin())
            )
            node = layer.head[arcs[-1]]
        return float(rest[0][0]), arcs

    def through(self, weights: Sequence[Floats]) -> list[Floats]:
        """Return, for each arc, the least weight of a path through it."""
        rest, so_far, found = self.to_go(weights), np.zeros(1), []
        for t, layer in enumerate(self.layers):
            reach = so_far[layer.tail] + weights[t]
            found.append(reach + rest[t + 1][layer.head])
            so_far = np.full(len(layer.exact), np.inf)
            np.minimum.at(so_far, layer.head, reach)
        return found

    def path(self, actions: Ints) -> list[int] | None:
        """Return a sequence's arc in each layer, or None if it is not in the network."""
        node, arcs = 0, []
        for layer, action in zip(self.layers, actions.tolist(), strict=True):
            low, high = np.searchsorted(layer.tail, (node, node + 1))
            hits = np.flatnonzero(layer.action[low:high] == action)
            if not len(hits):
                return None
            arcs.append(int(low + hits[0]))
            node = layer.head[arcs[-1]]
        return arcs

    def is_exact_for(self, actions: Ints) -> bool:
        arcs = self.path(actions) or []
        pairs = zip(self.layers[:-1], arcs, strict=False)
        return all(layer.exact[layer.head[arc]] for layer, arc in pairs)


def _labels(rows: np.ndarray) -> Ints:
    """Return a number for each row, the same for equal rows."""
    order = np.lexsort(rows.T)
    fresh = (rows[order][1:] != rows[order][:-1]).any(axis=1)
    labels = np.empty(len(rows), dtype=np.int64)
    labels[order] = np.append(0, np.cumsum(fresh))
    return labels


def cells(states: Floats, width: int) -> Ints:
    """Return a cell for each state, on about the finest grid that fills at most `width` cells."""
    labels = _labels(states)
    if labels.max() < width:
        return labels
    low = states.min(axis=0)
    # The square root makes cells finer among the good states, which are the ones that get used.
    scaled = np.sqrt((states - low) / np.maximum(states.max(axis=0) - low, 1e-300))
    steps = float(width)
    while True:
        labels = _labels(np.floor(scaled * steps * (1 - 1e-9)))
        if labels.max() < width:
            return labels
        steps *= min(0.9, (width / (labels.max() + 1)) ** 0.8)


def build_network(
    dynamics: Dynamics,
    component: int,
    width: int,
    allows: Callable[[int, Ints, Floats], Bools] | None = None,
    protected: Sequence[Ints] = (),
    whole: bool = False,
) -> StateGraph:
    """Return a network with about `width` states in a layer, exact for the protected sequences.

    Steps that `allows` rejects are left out. With `whole` they stay, and all the states that
    only they lead to share one node in each layer.
    """
    i, count = np.array(component), int(dynamics.counts[component])
    state, exact = dynamics.initial(i[None]), np.ones(1, dtype=bool)
    kept = np.array(protected, dtype=int).reshape(-1, dynamics.periods)
    at = np.zeros(len(kept), dtype=int)
    layers, reachable = [], np.ones(1, dtype=bool)
    for t in range(dynamics.periods):
        tail, action = np.divmod(np.arange(len(state) * count), count)
        after, values = dynamics.step(i, t, state[tail], action, ~exact[tail])
        marked = np.zeros(len(tail), dtype=bool)
        marked[at * count + kept[:, t]] = True
        fits = allows(component, action, values[:, 1]) if allows else np.ones(len(tail), dtype=bool)
        keep, fits = fits | whole, fits & reachable[tail]
        alive = keep[at * count + kept[:, t]]
        kept, at = kept[alive], (np.cumsum(keep) - 1)[(at * count + kept[:, t])[alive]]
        tail, action, marked = tail[keep], action[keep], marked[keep]
        after, values, fits = after[keep], values[keep], fits[keep]
        if not len(tail) or t == dynamics.periods - 1:
            head, state, exact = np.zeros(len(tail), dtype=int), state[:0], np.ones(1, dtype=bool)
        else:
            # A replacement leads to one known state, however the component came to it.
            sure = exact[tail] | dynamics.renews(i, action)
            same = _labels(np.column_stack((after, sure)))
            apart = np.isin(same, same[marked | dynamics.renews(i, action)])
            cell = np.full(len(tail), -1)
            cell[fits] = cells(after[fits], width) if fits.any() else ()
            head = _labels(np.column_stack((np.where(apart, same, -1), np.where(apart, -1, cell))))
            order = np.argsort(head, kind="stable")
            first = np.flatnonzero(np.diff(head[order], prepend=-1))
            state = np.minimum.reduceat(after[order], first)
            alike = (np.maximum.reduceat(after[order], first) == state).all(axis=1)
            exact, at = alike & np.logical_and.reduceat(sure[order], first), head[at]
            reachable = np.logical_or.reduceat(fits[order], first)
        layers.append(
            Layer(
                tail.astype(np.int32), action.astype(np.int16), head.astype(np.int32), values, exact
            )
        )
    return StateGraph(layers)

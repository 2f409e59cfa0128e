"""The state graphs of all components, stacked so that one pass over the periods serves all.

A node is a state of a component before a period, and an arc is an action. Where there are too many
states, nearby ones merge into one that is as good as any of them. That is a state-space relaxation:
no path weighs more than its sequence of actions, so the shortest paths give a dual bound.

Earlier graphs and weights can guide the merging, which is then finest along the shortest paths.
The guide decides only how tight the bound is, never whether it holds.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, least, most, offsets, ranks, runs, spread
from selmaint_mp.clock import Clock
from selmaint_mp.spaces.dynamics import Dynamics

_MAX_NUMBERS = 30_000_000  # in all arcs together: 240 MB, and about as much again in weights
_NARROWEST = 4  # states in a stage, to tell new from worn; the largest instances need 320 MB
_FIRST_WIDTH = 32  # quick to build, and fine enough to guide the next graphs
_FIRST_NUMBERS = 2_000_000  # unless that would put off the first bound by more than a second
_WIDEST = 8192  # beyond this, merging costs the bound less than its prices' inexactness does
_WIDENING = 4  # from one width to the next, so that the earlier ones cost a third of the last
_FINEST = 10.0**15 - 1  # steps of a grid that parts all states that differ beyond rounding
_HASH_BITS = 40  # of a cell's number; a collision merges two cells, which is still a relaxation


@dataclass(frozen=True)
class Stage:
    """The nodes before one period, in order of their components, and an arc for each action."""

    owner: Ints  # by node: its component
    head: Ints  # by action and node: the node of the next stage
    values: Floats  # by total, action and node: what the arc adds
    barred: Bools  # by action and node

    @cached_property
    def counts(self) -> Ints:
        """The number of nodes of each component."""
        return np.bincount(self.owner)


Measure = Callable[[int, Ints, Ints, Floats], tuple[Floats, Bools]]
"""From a period, components, actions and the rows of `Dynamics.step` to `Stage.values`, and to
which arcs are allowed."""

Weigh = Callable[[int, Stage], Floats]
"""From a period and its stage to each arc's weight, which is infinite where it is barred."""

Weights = Sequence[Floats]  # by period, action and node


@dataclass(frozen=True)
class StateGraphs:
    """Component i starts at node i of the first stage, and ends at node i after the last."""

    stages: list[Stage]
    exact: bool  # whether the paths are just the sequences, with their true values

    @property
    def count(self) -> int:
        return len(self.stages[0].owner)

    @property
    def arcs(self) -> int:
        return sum(stage.head.size for stage in self.stages)

    def weights(self, weigh: Weigh) -> list[Floats]:
        return [weigh(period, stage) for period, stage in enumerate(self.stages)]

    def cost_to_go(self, weights: Weights) -> list[Floats]:
        """Return the cost-to-go from each node of each stage, and then from the ends."""
        rest = [np.zeros(self.count)]
        for stage, arcs in zip(self.stages[::-1], weights[::-1], strict=True):
            rest.append((arcs + rest[-1][stage.head]).min(axis=0))
        return rest[::-1]

    def shortest_paths(self, weights: Weights) -> tuple[Floats, Ints, Floats]:
        """Return each component's least weight, and by period that path's actions and values."""
        rest, node = self.cost_to_go(weights), np.arange(self.count)
        actions, values = [], []
        for period, stage in enumerate(self.stages):
            through = weights[period][:, node] + rest[period + 1][stage.head[:, node]]
            actions.append(through.argmin(axis=0))
            values.append(stage.values[:, actions[-1], node].T)
            node = stage.head[actions[-1], node]
        return rest[0], np.stack(actions, axis=1), np.stack(values, axis=1)

    def of(self, components: Ints) -> StateGraphs:
        """Return the graphs of some components, which are numbered from 0 in the order given."""
        stages = []
        shift = np.arange(len(components)) - components  # of the nodes that arcs lead to
        for stage in self.stages[::-1]:
            first = np.searchsorted(stage.owner, components)
            counts = np.searchsorted(stage.owner, components, "right") - first
            owner, place = spread(counts)
            nodes = first[owner] + place
            head = stage.head.take(nodes, axis=-1) + shift[owner]
            values, barred = stage.values.take(nodes, axis=-1), stage.barred.take(nodes, axis=-1)
            stages.append(Stage(owner, head, values, barred))
            shift = offsets(counts)[:-1] - first
        return StateGraphs(stages[::-1], self.exact)


def least_by(labels: Ints, values: Floats, count: int) -> Floats:
    """Return the least of the values with each label, such as the arcs into each node."""
    found = np.full(count, np.inf)
    np.minimum.at(found, labels.ravel(), values.ravel())
    return found


def widths(dynamics: Dynamics, totals: int) -> list[int]:
    """Return ever larger widths, up to the largest whose arcs with so many values fit in memory."""
    arcs = len(dynamics.counts) * dynamics.periods * int(dynamics.counts.max())
    numbers = arcs * (totals + 1)
    widest = min(_MAX_NUMBERS // numbers, _WIDEST)
    found = [max(_NARROWEST, min(_FIRST_WIDTH, _FIRST_NUMBERS // numbers))]
    while found[-1] < widest:
        found.append(min(found[-1] * _WIDENING, widest))
    return found


def build_graphs(
    dynamics: Dynamics,
    measure: Measure,
    width: int,
    clock: Clock,
    guide: tuple[StateGraphs, Weigh] | None = None,
    merge: bool = True,
) -> StateGraphs:
    """Return graphs with about `width` states of each component in a stage.

    Without `merge` the least promising states are left out instead. Every path then has its true
    values, which suits a search for plans and gives no bound.
    """
    count, stages, exact = len(dynamics.counts), [], True
    owner = np.arange(count)
    state, merged = dynamics.initial(owner), np.zeros(count, dtype=bool)
    promise, grid = _Promise(count, guide), _Grid(count, width, state.shape[1])
    for period in range(dynamics.periods):
        clock.check()
        stage, after = _stage(dynamics, measure, period, owner, state, merged)
        stages.append(stage)
        if period == dynamics.periods - 1:
            break
        # A barred arc needs no head, but each component needs a node, even one with no way on.
        stuck = np.bincount(owner, (~stage.barred).any(axis=0), count) == 0
        tail, action = np.nonzero((~stage.barred | stuck[owner]).T)
        renews = dynamics.renews(owner[tail], action)
        rank = promise.rank(period, stage, tail, action, renews)
        if not merge:
            kept = renews | (rank < width)
            stage.barred[action[~kept], tail[~kept]] = True
            exact = exact and bool(kept.all())
            tail, action, renews, rank = tail[kept], action[kept], renews[kept], rank[kept]
        owner, after = owner[tail], after[action, tail]
        cell = grid.cells(owner, after, renews, rank)
        order, start = runs(cell)
        owner, state = owner[order[start[:-1]]], least(after[order], start)
        # A replacement leads to one known state, however the component came to it.
        unsure = (merged[tail] & ~renews) | (after != state[cell]).any(axis=1)
        merged = np.bincount(cell, unsure) > 0
        exact = exact and not merged.any()
        stage.head[:] = np.searchsorted(owner, stage.owner)
        stage.head[action, tail] = cell
        promise.advance(tail, action, cell)
    return StateGraphs(stages, exact)


def _stage(
    dynamics: Dynamics, measure: Measure, period: int, owner: Ints, state: Floats, merged: Bools
) -> tuple[Stage, Floats]:
    """Return a stage whose arcs all lead to the end, and the state after each arc."""
    action, node = np.indices((int(dynamics.counts.max()), len(owner)))
    component = owner[node]
    offered = action < dynamics.counts[component]
    action = action * offered
    after, rows = dynamics.step(component, period, state[node], action, merged[node])
    values, allowed = measure(period, component, action, rows)
    return Stage(owner, component, values, ~(offered & allowed)), after


class _Promise:
    """Estimates the shortest path through each new arc, by following it in the guide's graphs."""

    def __init__(self, count: int, guide: tuple[StateGraphs, Weigh] | None) -> None:
        self.guide = guide
        self.rest = guide[0].cost_to_go(guide[0].weights(guide[1])) if guide else []
        self.so_far, self.twin = np.zeros(count), np.arange(count)  # by new node

    def rank(self, period: int, stage: Stage, tail: Ints, action: Ints, renews: Bools) -> Ints:
        """Return each arc's place among its component's. Replacements take no room, so go last."""
        if self.guide is None:
            return np.zeros(len(tail), dtype=int)
        graphs, weigh = self.guide
        self._reach = self.so_far + weigh(period, stage)
        self._twin = graphs.stages[period].head[:, self.twin]
        self._through = self._reach + self.rest[period + 1][self._twin]
        return ranks(stage.owner[tail], np.where(renews, np.inf, self._through[action, tail]))

    def advance(self, tail: Ints, action: Ints, head: Ints) -> None:
        """Let each new node go on as the best of the arcs into it."""
        if self.guide is not None:
            order = np.lexsort((self._through[action, tail], head))
            best = order[runs(head[order])[1][:-1]]
            self.so_far = self._reach[action[best], tail[best]]
            self.twin = self._twin[action[best], tail[best]]


class _Grid:
    """Sorts states into cells, on about the finest grid that fills `width` for each component."""

    def __init__(self, count: int, width: int, numbers: int) -> None:
        self.width, self.steps = width, np.full(count, float(width))
        self.multipliers = np.random.default_rng(0).integers(1, 2**62, size=numbers + 1)

    def cells(self, owner: Ints, states: Floats, renews: Bools, rank: Ints) -> Ints:
        """Number the cells in order of their owners. A component's replacements share one."""
        start = np.searchsorted(owner, np.arange(len(self.steps) + 1))
        few = np.bincount(owner, ~renews) <= self.width
        # Cells double in size with the rank. Steeper or gentler rules gave weaker bounds.
        level = np.log2(1 + 2 * rank / self.width).astype(np.int64) * ~few[owner]
        low, high = least(states, start)[owner], most(states, start)[owner]
        # The square root makes cells finer among the good states, which are the ones that get used.
        scaled = np.sqrt((states - low) / np.where(high > low, high - low, 1)) / 2 ** level[:, None]
        while True:
            corner = (scaled * np.where(few, _FINEST, self.steps)[owner, None]).astype(np.int64)
            hashed = np.column_stack((corner, level)) @ self.multipliers
            key = np.where(renews, 0, (hashed >> 20) % 2**_HASH_BITS | 2**_HASH_BITS)
            cell: Ints = np.unique(key + (owner << _HASH_BITS + 1), return_inverse=True)[1]
            room = self.width / (most(cell, start) - least(cell, start) + 1)
            crowded = (room < 0.8) & ~few & (self.steps >= 1)
            if not crowded.any():
                break
            self.steps *= np.where(crowded, 0.9 * room, 1)
        # The next stage starts from these steps, moved towards those that would fill it.
        self.steps = np.minimum(self.steps * np.where(few, 1, np.minimum(room, 2) ** 0.7), _FINEST)
        return cell

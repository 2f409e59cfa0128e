"""The minimum over joint actions in Bellman's equation, taken one component's axis at a time.

It follows the diagram of joint actions in one of two ways. Depth first, paths share their
beginnings, and an action's array covers only the states in which it is on offer. Level by level,
the paths that meet in a node are merged by a minimum, which is valid only for sure actions.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.spaces.policies.components import NOT_OFFERED
from selmaint_mp.spaces.policies.grid import Axis, Grid, Stage
from selmaint_mp.spaces.policies.joint_actions import NO_ARC
from selmaint_mp.spaces.policies.process import Process

_CALL = 3_000  # the entries that NumPy works through in the time that a step spends in Python
_MERGED_ENTRIES = 40_000_000  # of all the arrays of one level, about 400 MB


class Best(NamedTuple):
    """The least values, and the joint actions that attain them, each as one number."""

    values: Floats
    codes: Ints

    def improve(self, states: tuple[slice, ...], other: Best) -> None:
        values = self.values[states]
        np.copyto(self.codes[states], other.codes, where=other.values < values)
        np.minimum(values, other.values, out=values)


class _Action(NamedTuple):
    """An action along its component's axis. It is on offer in the first `offered_in` states."""

    axis: int
    offered_in: int
    target: Ints | None  # a single place if that is the same from all; None if nothing moves
    unchanged: Ints
    success: float
    code: int

    @staticmethod
    def of(i: int, axis: Axis, action: int, success: float, place_value: int) -> _Action:
        count = int((axis.target[:, action] != NOT_OFFERED).sum())
        target = axis.target[:count, action]
        still = not action and np.array_equal(target, np.arange(len(axis.after)))
        moved = None if still else target[:1] if (target == target[:1]).all() else target
        return _Action(i, count, moved, axis.target[:count, 0], success, action * place_value)

    @property
    def offered(self) -> tuple[slice, ...]:
        return (*[slice(None)] * self.axis, slice(self.offered_in))

    @property
    def width(self) -> int:
        """The length of the axis in what `mean` returns."""
        return self.offered_in if self.target is None or self.success < 1 else len(self.target)

    def reach(self, array: np.ndarray) -> np.ndarray:
        return array if self.target is None else array.take(self.target, axis=self.axis)

    def mean(self, values: Floats) -> Floats:
        if self.success == 1:
            return self.reach(values)
        missed = values.take(self.unchanged, axis=self.axis)
        missed *= 1 - self.success
        missed += self.success * self.reach(values)
        return missed


def place_values(process: Process) -> list[int]:
    """Return what each component's action is multiplied by in a code, and then their number."""
    counts = [len(component.actions) for component in process.components]
    if math.prod(counts) >= 2**63:
        raise TooLargeError("the joint actions are too many to number")
    return [math.prod(counts[:i]) for i in range(len(counts) + 1)]


class Bellman:
    """`tie_break` is added to the score for each action, so that a tie goes to the lesser work."""

    def __init__(self, grid: Grid, stage: Stage, tie_break: float, clock: Clock) -> None:
        self.stage, self.clock, self.diagram = stage, clock, grid.joint_actions
        diagram, places = self.diagram, place_values(grid.process)
        self._code_type = np.min_scalar_type(places[-1])
        self._actions = [
            [
                _Action.of(i, stage.axes[i], a, success, places[i])
                for a, success in enumerate(grid.process.components[i].success.tolist())
            ]
            for i in diagram.order
        ]
        self._arcs = [
            [
                [
                    (actions[a], child, cost + tie_break * (a > 0))
                    for a, child, cost in diagram.arcs(level, node)
                    if actions[a].offered_in
                ]
                for node in range(len(diagram.child[level]))
            ]
            for level, actions in enumerate(self._actions)
        ]
        self._spent_places = [stage.spent_place(stage.spent + use) for use in diagram.terminals]
        self._estimate_work()

    def _estimate_work(self) -> None:
        """Count, from each node on, the passes over its array and the steps of either way."""
        diagram = self.diagram
        passes = steps = np.ones(len(diagram.terminals))
        self._depth_first: list[tuple[Floats, Floats]] = []
        self._by_levels = [(len(diagram.terminals), len(diagram.terminals))]  # arcs, and width
        for i, child, actions in reversed(
            list(zip(diagram.order, diagram.child, self._actions, strict=True))
        ):
            present = (child != NO_ARC) & np.array([action.offered_in > 0 for action in actions])
            shares = np.array([action.width for action in actions]) / self.stage.shape_after[i]
            acting = present[:, 1:].sum(axis=1)
            passes = acting + (present * shares * passes[child]).sum(axis=1)
            steps = acting + (present * steps[child]).sum(axis=1)
            self._depth_first.insert(0, (passes, steps))
            arcs, width = self._by_levels[0]
            self._by_levels.insert(0, (arcs + int(acting.sum()), max(width, len(child))))

    def _merging_pays(self, level: int, node: int, size: int) -> bool:
        if level < self.diagram.first_sure:
            return False
        (passes, steps), (arcs, width) = self._depth_first[level], self._by_levels[level]
        fits = width * size <= max(_MERGED_ENTRIES, 2 * size)
        return fits and arcs * (size + _CALL) < passes[node] * size + steps[node] * _CALL

    def __call__(self, after: Floats) -> Best:
        """Return the best for each state before the break, from the values of those after it."""
        return self._from_node(0, 0, after)

    def _from_node(self, level: int, node: int, values: Floats) -> Best:
        if level == len(self._arcs):
            return self._at_terminal(node, Best(values, np.zeros(values.shape, self._code_type)))
        if self._merging_pays(level, node, values.size):
            return self._merged(level, node, values)
        (nothing, child, _), *others = self._arcs[level][node]
        best = self._from_node(level + 1, child, nothing.mean(values))
        for action, child, cost in others:
            self.clock.check()
            found = self._from_node(level + 1, child, action.mean(values))
            np.add(found.values, cost, out=found.values)
            np.add(found.codes, action.code, out=found.codes)
            best.improve(action.offered, found)
        return best

    def _merged(self, first: int, start: int, values: Floats) -> Best:
        layer = {start: Best(values.copy(), np.zeros(values.shape, self._code_type))}
        for arcs in self._arcs[first:]:
            following: dict[int, Best] = {}
            # The fullest nodes go first, so that an action's child mostly has its arrays already.
            for node in sorted(layer, reverse=True):
                self.clock.check()
                best = layer.pop(node)
                (nothing, idle_child, _), *others = arcs[node]
                acted = [
                    (a, child, Best(a.reach(best.values) + cost, a.reach(best.codes) + a.code))
                    for a, child, cost in others
                ]
                idle = Best(nothing.reach(best.values), nothing.reach(best.codes))
                if following.setdefault(idle_child, idle) is not idle:
                    following[idle_child].improve((), idle)
                for action, child, found in acted:
                    if child not in following:
                        shape = idle.values.shape
                        empty = Best(np.full(shape, np.inf), np.zeros(shape, self._code_type))
                        following[child] = empty
                    following[child].improve(action.offered, found)
            layer = following
        best = self._at_terminal(*layer.popitem())
        while layer:
            best.improve((), self._at_terminal(*layer.popitem()))
        return best

    def _at_terminal(self, terminal: int, best: Best) -> Best:
        """Move along the last axis by what a path spends. The values returned are a new array."""
        place = self._spent_places[terminal]
        if len(place) == best.values.shape[-1] == 1 and place[0] == 0:
            return Best(best.values.copy(), best.codes)
        values = best.values.take(place, axis=-1)
        values[..., place < 0] = np.inf
        return Best(values, best.codes.take(place, axis=-1))

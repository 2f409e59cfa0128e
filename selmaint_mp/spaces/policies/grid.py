"""The joint states of each break, as an array with an axis for each component.

A last axis holds what has been spent of the total limits. Only the axes are listed here, so the
size of an instance is known before any array over its joint states exists.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.spaces.policies.components import NOT_OFFERED, Component
from selmaint_mp.spaces.policies.joint_actions import JointActions
from selmaint_mp.spaces.policies.limits import positions
from selmaint_mp.spaces.policies.process import Process

MAX_STATES = 20_000_000
"""At one break. The induction holds some twenty arrays of that size, which is about 3 GB."""
MAX_STATES_IN_ALL = 400_000_000
"""Over all breaks. The policy stores two to four bytes for each."""
MAX_AXIS = 50_000
"""The states of one component, or the amounts that may have been spent, at one break."""

_MAX_LISTED = 3_000_000  # entries of all stages' axes, each of which takes some 100 bytes
_MAX_AXES = 60  # NumPy allows 64
_WORTH_ALL_STATES = 2_000_000  # up to here, a policy also covers states that cannot be reached
_DENSE_ENTRIES = 10_000  # a larger matrix of one component is held as a sparse one
_FIRST_DEPTH, _DEEPER = 12, 1.5


class Axis(NamedTuple):
    """A component's states before a break and after it, and what the mission makes of them."""

    before: Ints
    after: Ints
    target: Ints  # by place in `before` and action, a place in `after` or `NOT_OFFERED`
    mission: Floats  # the chance of each end from each place in `after`; it may be sparse
    ends_working: Bools


@dataclass(frozen=True, eq=False)
class Stage:
    """A break and its mission. After the last mission, a component has only failed or not."""

    process: Process
    axes: Sequence[Axis]
    spent: Ints
    spent_after: Ints | None  # None at the last break, where it no longer matters

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return (*(len(axis.before) for axis in self.axes), len(self.spent))

    @cached_property
    def shape_after(self) -> tuple[int, ...]:
        amounts = 1 if self.spent_after is None else len(self.spent_after)
        return (*(len(axis.after) for axis in self.axes), amounts)

    @cached_property
    def shape_at_end(self) -> tuple[int, ...]:
        return (*(len(axis.ends_working) for axis in self.axes), self.shape_after[-1])

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def largest(self) -> int:
        shapes = zip(self.shape, self.shape_after, self.shape_at_end, strict=True)
        return math.prod(map(max, shapes))

    @cached_property
    def fails(self) -> Bools:
        """Whether the mission has failed, by the states at its end."""
        up = np.meshgrid(*(a.ends_working for a in self.axes), [0], indexing="ij", sparse=True)
        return ~self.process.works(up)

    def expected(self, values: Floats) -> Floats:
        """Return the mean over the mission's ends of some values, by the states after the break."""
        values = np.broadcast_to(values, self.shape_at_end)
        return _along_each_axis(values, [axis.mission.T for axis in self.axes])

    def carried(self, chances: Floats) -> Floats:
        """Return the distribution of the mission's ends, from that of the states it starts in."""
        return _along_each_axis(chances, [axis.mission for axis in self.axes])

    def spent_place(self, spent: Ints) -> Ints:
        """Return the place of some totals on the last axis after the break, or −1 past a limit."""
        if self.spent_after is not None:
            return positions(spent, self.spent_after)
        limits = self.process.limits
        return np.where((spent <= limits.caps[limits.totals]).all(axis=1), 0, -1)

    def places(self, index: Ints) -> list[Ints]:
        """Return the place on each axis of some joint states. `np.unravel_index` is slower."""
        found = []
        for length in reversed(self.shape):
            rest = index // length
            found.append(index - rest * length)
            index = rest
        return found[::-1]

    def cases(self, places: Sequence[Ints]) -> tuple[Ints, Ints]:
        """Return the components' states and the totals spent at some places."""
        states = [axis.before[place] for axis, place in zip(self.axes, places, strict=False)]
        return np.array(states), self.spent[places[-1]]

    def index_of(self, states: Ints, spent: Ints) -> Ints:
        """Return the number of each joint state, or −1 for one that the stage does not hold."""
        places = [_places(now, axis.before) for now, axis in zip(states, self.axes, strict=True)]
        stacked = np.array([*places, positions(spent, self.spent)])
        index = np.zeros(len(spent), dtype=np.int64)
        for place, length in zip(stacked, self.shape, strict=True):
            index = index * length + place
        return np.where((stacked >= 0).all(axis=0), index, -1)


def _along_each_axis(array: Floats, matrices: Sequence[Floats]) -> Floats:
    """Multiply by a matrix along each component's axis. Each product moves its axis to the back."""
    amounts = array.shape[-1]
    for matrix in matrices:
        array = array.reshape(matrix.shape[0], -1).T @ matrix
    lengths = [matrix.shape[1] for matrix in matrices]
    return np.ascontiguousarray(array.reshape(amounts, -1).T).reshape(*lengths, amounts)


class Grid:
    """The stages of a process. An endless one has a single stage, which follows itself.

    Ages have no end either, so that stage holds those reached within `depth` missions. If any are
    left out the grid is `cut_off`: a path that leaves it ends there, at no further cost.
    """

    def __init__(self, process: Process, depth: int = _FIRST_DEPTH, whole: bool = True) -> None:
        """With `whole`, a small grid holds all of a chain's states, reachable or not."""
        self.process, self.depth, self.cut_off = process, depth, False
        if len(process.components) > _MAX_AXES:
            raise _too_many(f"{len(process.components)} components have too many states")
        known = [c.every_state for c in process.components]
        whole &= math.prod(len(s) for s in known if s is not None) <= _WORTH_ALL_STATES
        first = [
            states if whole and states is not None else np.array([start])
            for states, start in zip(known, process.start, strict=True)
        ]
        self.stages = [self._endless(first)] if process.missions is None else self._finite(first)

    @cached_property
    def joint_actions(self) -> JointActions:
        return JointActions(self.process)

    def stage(self, t: int) -> Stage:
        return self.stages[0 if self.process.missions is None else t]

    @cached_property
    def start(self) -> int:
        """The number of the joint state at the first break."""
        return int(
            self.stages[0].index_of(self.process.start[:, None], self.process.spent[None])[0]
        )

    def _finite(self, before: list[Ints]) -> list[Stage]:
        process, spent, in_all = self.process, self.process.spent[None], 0
        assert process.missions is not None
        stages: list[Stage] = []
        listed = 0
        settled = False  # whether the last stage leads to its own states
        for t in range(process.missions):
            if t == process.missions - 1:
                axes = [_axis(c, s, None) for c, s in zip(process.components, before, strict=True)]
                stage = Stage(process, axes, spent, None)
            elif not settled:
                _check_size(math.prod(map(len, before)) * len(spent), t)
                ends = [_ends(c, s) for c, s in zip(process.components, before, strict=True)]
                axes = list(map(_axis, process.components, before, ends))
                stage = Stage(process, axes, spent, self._spent_after(spent))
                assert stage.spent_after is not None
                settled = all(map(np.array_equal, [*before, spent], [*ends, stage.spent_after]))
                before, spent = ends, stage.spent_after
                if (listed := listed + sum(stage.shape)) > _MAX_LISTED:
                    raise TooLargeError("the ages and amounts left are too many to list by break")
            _check_size(stage.largest, t)
            if (in_all := in_all + stage.size) > MAX_STATES_IN_ALL:
                raise TooLargeError(
                    f"all breaks together have more than the limit of {MAX_STATES_IN_ALL:,} states"
                )
            stages.append(stage)
        return stages

    def _endless(self, first: list[Ints]) -> Stage:
        axes = []
        for component, states in zip(self.process.components, first, strict=True):
            depth = self.depth if component.every_state is None else math.inf
            states, closed = _closure(partial(_with_ends, component), states, depth)
            self.cut_off |= not closed
            axes.append(_axis(component, states, states))
            _check_size(math.prod(len(axis.before) for axis in axes), 0)
        spent, _ = _closure(self._spent_after, self.process.spent[None], math.inf)
        stage = Stage(self.process, axes, spent, spent)
        _check_size(stage.largest, 0)
        return stage

    def _spent_after(self, spent: Ints) -> Ints:
        if not spent.shape[1]:
            return spent
        limits, uses = self.process.limits, self.joint_actions.terminals
        if len(spent) > MAX_AXIS or len(spent) * len(uses) > MAX_STATES // 4:
            raise TooLargeError("too many different amounts of the total limits may be left")
        sums = (spent[:, None] + uses).reshape(-1, spent.shape[1])
        sums = sums[(sums <= limits.caps[limits.totals]).all(axis=1)]
        return np.unique(sums)[:, None] if sums.shape[1] == 1 else np.unique(sums, axis=0)


def deepening(grid: Grid) -> Iterator[Grid]:
    """Yield a grid, and while that is cut off, ever deeper ones up to the limit on states."""
    yield grid
    with suppress(TooLargeError):
        while grid.cut_off:
            grid = Grid(grid.process, math.ceil(grid.depth * _DEEPER))
            yield grid


def _closure(grow: Callable[[Ints], Ints], known: Ints, steps: float) -> tuple[Ints, bool]:
    """Return what some steps add to a set, and whether a further one would add nothing."""
    while len(grown := grow(known)) > len(known):
        if (steps := steps - 1) < 0:
            return known, False
        known = grown
    return known, True


def _too_many(what: str) -> TooLargeError:
    return TooLargeError(f"{what}, and the limit is {MAX_STATES:,} at a break")


def _check_size(states: int, t: int) -> None:
    if states > MAX_STATES:
        count = f"{states:,}" if states < 10**15 else f"10^{len(str(states)) - 1}"
        raise _too_many(f"break {t} has at least {count} states")


def _in_order(component: Component, states: Ints) -> Ints:
    states = np.unique(states)
    if len(states) > MAX_AXIS:
        raise TooLargeError(f"{component.name!r} has more than the limit of {MAX_AXIS:,} states")
    return states[np.argsort(component.works(states), kind="stable")]


def _places(states: Ints, known: Ints) -> Ints:
    """Return the place of each state among some others, or −1."""
    place = np.full(max(states.max(initial=0), known.max()) + 2, -1)  # the last is NOT_OFFERED's
    place[known] = np.arange(len(known))
    return place[states]


def _after(component: Component, before: Ints) -> Ints:
    targets = component.targets(before)
    return _in_order(component, targets[targets != NOT_OFFERED])


def _ends(component: Component, before: Ints) -> Ints:
    """Return the states that the next break may see. A chain that has all its states keeps them."""
    if component.every_state is not None and len(before) == len(component.every_state):
        return before
    ends, chances = component.outcomes(_after(component, before))
    return _in_order(component, ends[chances > 0])


def _with_ends(component: Component, before: Ints) -> Ints:
    return _in_order(component, np.append(before, _ends(component, before)))


def _axis(component: Component, before: Ints, following: Ints | None) -> Axis:
    after = _after(component, before)
    ends, chances = component.outcomes(after)
    if following is None:
        column, working = component.works(ends) * 1, np.array([False, True])
    else:
        column, working = _places(ends, following), component.works(following)
    kept = (column >= 0) & (chances > 0)
    entries, shape = (np.nonzero(kept)[0], column[kept]), (len(after), len(working))
    if math.prod(shape) <= _DENSE_ENTRIES:
        mission = np.zeros(shape)
        np.add.at(mission, entries, chances[kept])
    else:
        from scipy.sparse import csr_array  # which is slow to import

        mission = csr_array((chances[kept], entries), shape=shape)
    return Axis(before, after, _places(component.targets(before), after), mission, working)

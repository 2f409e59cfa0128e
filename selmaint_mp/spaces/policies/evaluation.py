"""The exact value of a policy, by carrying the distribution of the joint states forward."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.spaces.policies.components import NOT_OFFERED
from selmaint_mp.spaces.policies.grid import MAX_STATES, Grid, Stage, deepening
from selmaint_mp.spaces.policies.policy import Policy
from selmaint_mp.spaces.policies.process import Process

_PRECISION = 1e-9  # of an endless horizon's value, which is a thousandth of the optimal gap
_ROUNDING = 1e-15  # of the worst score, which is a few of its last binary digits
_STATES_AT_ONCE = 2**15  # keeps a batch's arrays in the processor's cache
_KEPT_ENTRIES = 4_000_000  # of a stationary policy's moves, about 100 MB


@dataclass(frozen=True)
class Value:
    """What a policy achieves. The true score is within `error` of `score`."""

    process: Process = field(repr=False)
    use: Floats  # expected and discounted, like the next two
    failures: float
    successes: float
    error: float = 0.0
    by_mission: Floats | None = None  # a row for each, with the uses, failures and successes
    standard_error: float | None = None  # of a value that was simulated
    runs: int = 0

    @staticmethod
    def of(process: Process, sums: Floats, error: float = 0, rows: Floats | None = None) -> Value:
        return Value(process, sums[:-2], float(sums[-2]), float(sums[-1]), float(error), rows)

    @property
    def score(self) -> float:
        return float(self.use @ self.process.prices + self.process.failure_cost * self.failures)

    @property
    def objective(self) -> float:
        return self.successes if self.process.counts_successes else self.score


def resolution(process: Process) -> float:
    """Return the least score that can be told from 0."""
    return _ROUNDING * process.worst_mission * process.weight


def precision(process: Process, score: float) -> float:
    """Return the error that is accepted in a score, where the horizon has no end."""
    return _PRECISION * process.objective_of(score) + resolution(process)


class Moves(NamedTuple):
    """What a break does to some joint states: a sparse matrix to those after it, and the uses."""

    states: Ints
    use: Floats  # for each of them
    source: Ints  # of each entry, a place in `states`
    target: Ints
    chance: Floats

    @staticmethod
    def of(stage: Stage, index: Ints, places: list[Ints], actions: Ints) -> Moves:
        process = stage.process
        units = process.units_of(actions)
        spent = stage.spent_place(stage.spent[places[-1]] + units[:, process.limits.totals])
        allowed = (units <= process.limits.caps).all() and (spent >= 0).all()
        target, stride, doubtful = spent.astype(np.int64), stage.shape_after[-1], []
        for i, axis in reversed(list(enumerate(stage.axes))):
            reached = axis.target.take(places[i] * axis.target.shape[1] + actions[i])
            allowed = allowed and reached.min() != NOT_OFFERED
            target += stride * reached
            success = process.components[i].success
            if (success < 1).any():
                doubtful.append(
                    (success[actions[i]], stride * (axis.target[places[i], 0] - reached))
                )
            stride *= len(axis.after)
        if not allowed:
            raise RuntimeError("a policy of the package's own chose actions that are not allowed")
        source, chance = np.arange(len(index)), np.ones(len(index))
        for success, setback in doubtful:
            split = np.flatnonzero(success[source] < 1)
            case = source[split]
            chance = np.append(chance, chance[split] * (1 - success[case]))
            chance[split] *= success[case]
            source, target = (
                np.append(source, case),
                np.append(target, target[split] + setback[case]),
            )
        return Moves(index, process.use_of(actions), source, target, chance)


def _branching(process: Process) -> int:
    """Return about how many outcomes a break has, where half of the uncertain actions are taken."""
    return 2 ** (sum(bool((c.success < 1).any()) for c in process.components) // 2)


def moves_in_batches(
    policy: Policy, t: int, stage: Stage, index: Ints, clock: Clock
) -> Iterator[Moves]:
    at_once = max(_STATES_AT_ONCE // _branching(stage.process), _STATES_AT_ONCE // 8)
    for first in range(0, len(index), at_once):
        clock.check()
        batch = index[first : first + at_once]
        places = stage.places(batch)
        yield Moves.of(stage, batch, places, policy.decide_on(t, stage, batch, places))


def all_moves(policy: Policy, t: int, stage: Stage, clock: Clock) -> list[Moves] | None:
    """Return the moves from every state of a stage, or None if they are too many to keep."""
    if stage.size * _branching(stage.process) > _KEPT_ENTRIES:
        return None
    return list(moves_in_batches(policy, t, stage, np.arange(stage.size), clock))


def _missions(policy: Policy, grid: Grid, clock: Clock) -> Iterator[tuple[Floats, Floats]]:
    """Yield each mission's expected uses, failures and successes, and the distribution after it."""
    chances = np.zeros(grid.stages[0].size)
    chances[grid.start] = 1
    kept, kept_for = None, None
    for t in range(grid.process.missions) if grid.process.missions else itertools.count():
        clock.check()
        stage = grid.stage(t)
        repeats = t + 1 != grid.process.missions and grid.stage(t + 1) is stage
        if stage is not kept_for:
            kept = None
            if repeats and t >= policy.stationary_from:
                kept, kept_for = all_moves(policy, t, stage, clock), stage
        after, use = np.zeros(stage.shape_after), np.zeros(len(grid.process.resources))
        for moves in kept or moves_in_batches(policy, t, stage, np.flatnonzero(chances), clock):
            weights = chances[moves.states]
            np.add.at(after.ravel(), moves.target, weights[moves.source] * moves.chance)
            use += weights @ moves.use
        ends = stage.carried(after)
        outcome = (ends * stage.fails).sum(), (ends * ~stage.fails).sum()
        chances = ends.ravel()
        yield np.append(use, outcome), chances


def value_on(grid: Grid, policy: Policy, clock: Clock) -> Value:
    """Return a policy's value. Where the grid is cut off, the error covers what leaves it."""
    process = grid.process
    if process.missions is None:
        return _endless_value(grid, policy, clock)
    rows = np.array([row for row, _ in _missions(policy, grid, clock)])
    return Value.of(process, process.discount ** np.arange(len(rows)) @ rows, rows=rows)


def _endless_value(grid: Grid, policy: Policy, clock: Clock) -> Value:
    """Add up missions until the rest may be taken to repeat the last one.

    Under a stationary policy the distribution never again changes by more than it last did, in
    the sum of absolute differences. So the k-th mission from here is within k such changes of it.
    """
    process = grid.process
    discount, worst = process.discount, process.worst_mission
    sums, lost = np.zeros(len(process.resources) + 2), 0.0
    before, change = np.zeros(0), math.inf  # the distribution at break t, and its last change
    for t, (row, after) in enumerate(_missions(policy, grid, clock)):
        missing = max(1 - row[-2:].sum(), 0.0) if grid.cut_off else 0.0
        sums += discount**t * row
        lost += discount**t * missing
        if t > policy.stationary_from:
            change = float(np.abs(after - before).sum())
        rest, drift = discount ** (t + 1) / (1 - discount), min(1.0, change / (1 - discount))
        estimate, before = sums + rest * row, after
        if rest * drift * worst <= precision(process, Value.of(process, estimate).score) / 4:
            break
    return Value.of(process, estimate, worst * (rest * (drift + missing) + lost))


def _value_of_one_mission(policy: Policy) -> Value:
    process, actions = policy.process, policy.first_actions()
    each = process.reliabilities(process.start[:, None])
    success, failure = process.mission_chances(
        [r[:, a] for r, a in zip(each, actions, strict=True)]
    )
    row = np.concatenate((process.use_of(actions[:, None])[0], failure, success))
    return Value.of(process, row, rows=row[None])


def exact_value(policy: Policy, clock: Clock, grid: Grid | None = None) -> Value:
    """Return a policy's value, or raise `TooLargeError`. `grid` saves building one."""
    process = policy.process
    if process.missions == 1:
        return _value_of_one_mission(policy)
    for deeper in deepening(grid or Grid(process)):
        value = value_on(deeper, policy, clock)
        if not deeper.cut_off or value.error <= precision(process, value.score):
            return value
    raise TooLargeError(f"the ages that the policy reaches make more than {MAX_STATES:,} states")

"""Backward induction, and modified policy iteration where the horizon has no end."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.policies.bellman import Bellman, place_values
from selmaint_mp.spaces.policies.evaluation import Value, all_moves, precision, value_on
from selmaint_mp.spaces.policies.grid import Grid, Stage, deepening
from selmaint_mp.spaces.policies.policy import Policy
from selmaint_mp.spaces.policies.process import Process

# Where successes count, actions are free, and one is taken only if it gains more than this.
_TIE_BREAK = 1e-13
_NOISE = 2e-14  # of the largest value: what one application of Bellman's operator may round away
_TOLERATED = 100  # times the usual error, on the deepest grid; it is a tenth of the optimal gap
_SWEEPS = 200  # of one policy's evaluation, each a small fraction of an improvement's work
_SWEPT_TO = 1e-3  # of the last improvement's spread, below which sweeps gain little


class TablePolicy(Policy):
    """A joint action for each state of a grid. For any other state, `elsewhere` solves afresh."""

    def __init__(
        self, grid: Grid, codes: Sequence[Ints], elsewhere: Callable[[Process], Policy]
    ) -> None:
        super().__init__(grid.process)
        self.grid, self.codes, self._elsewhere = grid, codes, elsewhere
        self.stationary_from = 0 if grid.process.missions is None else math.inf

    def _actions(self, t: int, index: Ints) -> Ints:
        codes = self.codes[min(t, len(self.codes) - 1)].take(index).astype(np.intp)
        actions = np.empty((len(self.process.components), len(index)), dtype=np.intp)
        for row, component in zip(actions, self.process.components, strict=True):
            rest = codes // len(component.actions)
            np.subtract(codes, rest * len(component.actions), out=row)
            codes = rest
        return actions

    def decide(self, t: int, states: Ints, spent: Ints) -> Ints:
        index = self.grid.stage(t).index_of(states, spent)
        actions = self._actions(t, index)
        for case in np.flatnonzero(index < 0):
            rest = self.process.restarted(t, states[:, case], spent[case])
            actions[:, case] = self._elsewhere(rest).first_actions()
        return actions

    def decide_on(self, t: int, stage: Stage, index: Ints, places: Sequence[Ints]) -> Ints:
        if stage is self.grid.stage(t):
            return self._actions(t, index)
        return super().decide_on(t, stage, index, places)

    @staticmethod
    def codes_of(process: Process, actions: Ints) -> Ints:
        return np.array(place_values(process)[:-1]) @ actions


class Optimum(NamedTuple):
    """A policy with its value, which is found apart from the induction, and a dual bound."""

    policy: Policy
    value: Value
    bound: float
    grid: Grid | None = None


def tie_break(process: Process) -> float:
    return _TIE_BREAK if process.counts_successes else 0.0


def tie_breaks(process: Process) -> float:
    """Return the most that breaking ties adds to a score."""
    return tie_break(process) * len(process.components) * process.weight


def after_break(stage: Stage, next_values: Floats | float) -> Floats:
    """Return the score to come after a break's actions, from the values at the next break."""
    process = stage.process
    return stage.expected(process.failure_cost * stage.fails + process.discount * next_values)


def optimum(process: Process, clock: Clock) -> Optimum:
    """Return an optimal policy. A grid is held to the limits before it is worked on."""
    for grid in deepening(Grid(process)):
        solve = _policy_iteration if process.missions is None else _backward_induction
        codes, bound = solve(grid, clock)
        policy = TablePolicy(grid, codes, optimal_policy)
        value, bound = value_on(grid, policy, clock), bound - tie_breaks(process)
        if value.error <= precision(process, value.score):
            break
    if value.error > _TOLERATED * precision(process, value.score):
        raise TooLargeError("the ages that the best policy reaches make too many states")
    return Optimum(policy, value, max(bound, 0.0), grid)


def optimal_policy(process: Process) -> Policy:
    return optimum(process, Clock()).policy


def _backward_induction(grid: Grid, clock: Clock) -> tuple[list[Ints], float]:
    codes, values, bellman = [], np.zeros(1), None
    for stage in reversed(grid.stages):
        clock.check()
        if bellman is None or bellman.stage is not stage:
            bellman = Bellman(grid, stage, tie_break(grid.process), clock)
        values = after_break(stage, values)
        values, best = bellman(values)
        codes.append(best)
    return codes[::-1], float(values.flat[grid.start])


def _policy_iteration(grid: Grid, clock: Clock) -> tuple[list[Ints], float]:
    """Improve a policy until MacQueen's bounds on the optimum meet.

    If Bellman's operator raises every value by between `least` and `most`, then all its further
    applications raise it by between those amounts times discount / (1 − discount).
    """
    process, stage = grid.process, grid.stages[0]
    bellman = Bellman(grid, stage, tie_break(process), clock)
    values, ahead = np.zeros(stage.shape), process.discount / (1 - process.discount)
    while True:
        clock.check()
        improved, codes = bellman(after_break(stage, values))
        least, most = _range_of_change(improved - values, grid.cut_off)
        noise = _NOISE * float(np.abs(improved).max())
        bound = float(improved.flat[grid.start]) + ahead * (least - noise)
        if most - least <= noise or ahead * (most - least) <= precision(process, bound) / 4:
            return [codes], bound
        policy = TablePolicy(grid, [codes], optimal_policy)
        values = _swept(policy, improved, _SWEPT_TO * (most - least), clock)


def _range_of_change(change: Floats, cut_off: bool) -> tuple[float, float]:
    """A path that leaves the grid ends in one more state, whose value stays 0."""
    least, most = float(change.min()), float(change.max())
    return (min(least, 0.0), max(most, 0.0)) if cut_off else (least, most)


def _swept(policy: TablePolicy, values: Floats, spread: float, clock: Clock) -> Floats:
    """Return values nearer to a policy's own, or as they are if its moves are too many to keep."""
    process, stage = policy.process, policy.grid.stages[0]
    batches = all_moves(policy, 0, stage, clock)
    if batches is None:
        return values
    cost = np.concatenate([moves.use @ process.prices for moves in batches])
    if tie_break(process):
        everywhere = np.arange(stage.size)
        cost += tie_break(process) * (policy.decide_on(0, stage, everywhere, ()) > 0).sum(axis=0)
    for _ in range(_SWEEPS):
        clock.check()
        after = after_break(stage, values).ravel()
        ahead = [np.bincount(m.source, m.chance * after[m.target]) for m in batches]
        swept = (cost + np.concatenate(ahead)).reshape(stage.shape)
        least, most = _range_of_change(swept - values, policy.grid.cut_off)
        values = swept
        if most - least <= spread:
            break
    return values

"""The optimum of a single break, taken at every break with no thought for later missions."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.policies.bellman import Bellman
from selmaint_mp.exact.policies.induction import TablePolicy, after_break, tie_break
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Result
from selmaint_mp.spaces.policies.components import NOT_OFFERED
from selmaint_mp.spaces.policies.grid import Grid, Stage
from selmaint_mp.spaces.policies.joint_actions import JointActions
from selmaint_mp.spaces.policies.policy import Policy
from selmaint_mp.spaces.policies.process import COST, Process

Solve = Callable[[Problem, Options], Result]

_LISTED = 20_000  # joint actions; trying more takes longer than a solve of the single break
_PAIRS_AT_ONCE = 200_000  # of a case and a joint action, which bounds the memory
_GAP = 1e-9  # of a single break, so that a chain of them stays well within the optimal gap


def myopic(problem: Adaptive, process: Process, solve: Solve, clock: Clock) -> Policy:
    """Return the rule as a table over all states if they are few enough, or else case by case."""
    with suppress(TooLargeError):
        grid = Grid(process)

        @cache
        def codes(stage: Stage) -> Ints:
            return Bellman(grid, stage, tie_break(process), clock)(after_break(stage, 0.0)).codes

        if not grid.cut_off:
            table = list(map(codes, grid.stages))
            return TablePolicy(grid, table, partial(MyopicByCase, problem, solve=solve))
    return MyopicByCase(problem, process, solve)


class MyopicByCase(Policy):
    """It tries all joint actions where they are few, and otherwise solves a `mission`."""

    def __init__(
        self, problem: Adaptive, process: Process, solve: Solve, first_actions: Ints | None = None
    ) -> None:
        super().__init__(process)
        self._problem, self._solve = problem, solve
        self._solved: dict[bytes, Ints] = {}
        self.listed: Ints | None = None
        if first_actions is not None:
            self._solved[process.start.tobytes() + process.spent.tobytes()] = first_actions
            return
        with suppress(TooLargeError):
            diagram = JointActions(process)
            self.listed = diagram.listed() if diagram.count() <= _LISTED else None

    def decide(self, t: int, states: Ints, spent: Ints) -> Ints:
        cases, same = np.unique(np.hstack((states.T, spent)), axis=0, return_inverse=True)
        count = len(states)
        if self.listed is None:
            found = [self._by_solving(case[:count], case[count:])[:, None] for case in cases]
        else:
            batches = math.ceil(len(cases) * self.listed.shape[1] / _PAIRS_AT_ONCE)
            found = [
                self._by_trying(self.listed, batch[:, :count].T, batch[:, count:])
                for batch in np.array_split(cases, batches)
            ]
        return np.hstack(found)[:, same.ravel()]

    def _by_trying(self, listed: Ints, states: Ints, spent: Ints) -> Ints:
        process = self.process
        allowed = (process.units_of(listed) <= process.limits.room(spent)[:, None]).all(axis=-1)
        for component, now, actions in zip(process.components, states, listed, strict=True):
            allowed &= (component.targets(now) != NOT_OFFERED)[:, actions]
        each = zip(process.reliabilities(states), listed, strict=True)
        _, failure = process.mission_chances([chances[:, actions] for chances, actions in each])
        cost = process.use_of(listed) @ process.prices + tie_break(process) * (listed > 0).sum(0)
        score = np.where(allowed, cost + process.failure_cost * failure, np.inf)
        return listed[:, score.argmin(axis=1)]

    def _by_solving(self, states: Ints, spent: Ints) -> Ints:
        key = states.tobytes() + spent.tobytes()
        if key not in self._solved:
            now = self.process.restarted(0, states, spent)
            self._solved[key] = best_break(self._problem, now, self._solve, Clock())[0]
        return self._solved[key]


def best_break(
    problem: Adaptive, process: Process, solve: Solve, clock: Clock
) -> tuple[Ints, float]:
    """Return the best actions for the first mission alone, and a dual bound on its score.

    Where actions are priced, this is branch and bound on their cost. The most reliable plan under
    a cap bounds the chance of failure of all cheaper ones.
    """
    mission = problem.first_break(process)
    priced = bool(process.prices.any())
    best, actions, bound = math.inf, np.zeros(len(process.components), dtype=np.intp), math.inf
    ranges = [(0.0, math.inf, 0.0)]  # the least and the most cost, and the least cost of failure
    while ranges and not clock.expired:
        low, high, risk = ranges.pop()
        high = min(high, best - risk)
        if low > high:
            continue
        capped = mission.updated({f"limits.{COST}": high}) if high < math.inf else mission
        seconds = clock.remaining if math.isfinite(clock.remaining) else None
        found = solve(capped, Options(time_limit=seconds and max(seconds, 1e-3), gap=_GAP))
        if found.interrupted:
            clock.interrupt()
        if found.plan is None or found.objective is None:
            raise Stopped
        chosen = np.array([c.actions.index(found.plan[c.name]) for c in process.components])
        cost = float(process.use_of(chosen[:, None])[0] @ process.prices)
        if (score := cost + process.failure_cost * (1 - found.objective)) < best:
            best, actions = score, chosen
        risk = process.failure_cost * (1 - (1.0 if found.bound is None else found.bound))
        cheaper = cost * (1 - _GAP)
        bound = min(bound, max(low, cheaper) + risk)
        if priced and low < cheaper:
            middle = (low + min(cheaper, best - risk)) / 2
            ranges += [(max(low, middle), cheaper, risk), (low, middle, risk)]
    return actions, min(best, bound, *(low + risk for low, _, risk in ranges))

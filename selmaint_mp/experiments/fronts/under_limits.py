"""The general route to a front: optimise one metric under limits on the others.

A weighted sum would miss the points that lie inside the convex hull. A limit misses none. What no
known point dominates is a union of boxes, each given by its upper corner. Solving under a corner's
limits either finds a point in its box, which splits it, or shows that the box is empty.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Bools, Floats
from selmaint_mp.clock import Clock
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.exact.options import Options, applies
from selmaint_mp.experiments.fronts import geometry
from selmaint_mp.experiments.fronts.axes import Axes, Front
from selmaint_mp.results import Result, Status
from selmaint_mp.solving.api import solve_with

_OUTLINE = 16  # solves spread over the range first, so that an early stop leaves an even spread
_TRIES = 32  # limits drawn for each of those solves, since most may have a known answer

_ROUNDING = 1e-10  # a plan passes a limit by less than this share, or amount, through rounding


def trace(
    axes: Axes,
    options: Options,
    clock: Clock,
    points: float,
    say: Callable[[str], None],
    is_done: Callable[[], bool] = bool,
) -> Front:
    """Return the front that a method finds, or as many points of it as there is time for.

    It asks nothing of the problem but to be solved with `options`, under the limits of `axes`.
    `is_done` can end it after any solve.
    """
    walk = _Walk(axes, options, clock, points)
    for limits in walk.limits():
        walk.solve(limits)
        say(f"{len(walk.solved)} solves")
        if clock.expired or walk.has_enough() or is_done():
            break
    results, complete = axes.front(walk.results), walk.proven and not len(walk.corners)
    return Front(results, complete, axes.values(results) if complete else None, walk.evaluations)


class _Walk:
    def __init__(self, axes: Axes, options: Options, clock: Clock, wanted: float) -> None:
        self.axes, self.options, self.clock, self.wanted = axes, options, clock, wanted
        width = len(axes.names)
        self.corners = np.full((1, width), math.inf)  # of the boxes still open, the oldest first
        self.solved = np.zeros((0, width))  # each solve's limits, and the score that it reached
        self.points = np.zeros((0, width))
        self.results: list[Result] = []
        self.proven = True
        self.evaluations = 0

    def has_enough(self) -> bool:
        return len(self.points) >= self.wanted and len(geometry.front(self.points)) >= self.wanted

    def limits(self) -> Iterator[Floats]:
        """Yield the limits to solve under, each chosen once those before it have been."""
        yield self.corners[0, :-1]
        if self.results:
            yield from (limits for limits in self._outline() if self._may_be_new(limits))
        while len(self.corners):
            yield self.corners[0, :-1]

    def _outline(self) -> Iterator[Floats]:
        """Yield limits at the low end of each axis, and then ever more finely between the ends."""
        from scipy.stats.qmc import Halton  # slow to import

        low = np.zeros(len(self.axes.limits))
        for j, name in enumerate(self.axes.limits):
            if (least := self._least(name)) is not None:
                low[j] = least
                yield np.where(np.arange(len(low)) == j, least, math.inf)
        high = self.points[:, :-1].max(axis=0)
        solves = _OUTLINE if math.isinf(self.wanted) else 2 * int(self.wanted)
        for shares in Halton(len(low), scramble=False).random(_TRIES * min(solves, 1000))[1:]:
            if len(self.solved) > solves:
                return
            yield np.minimum(low + shares * (high - low), high)

    def _least(self, resource: str) -> float | None:
        """Return the least that any plan uses, where that is a solve too. It only guides."""
        if self.options.method != "auto" or self.axes.optimised != "reliability":
            return None
        problem = self.axes.problem
        floor = getattr(problem, "min_reliability", None) or 0
        other = problem.updated({"objective": f"min_{resource}", "min_reliability": floor})
        result = solve_with(other, Options(time_limit=self._seconds(1 / 8), explain=False))
        if result.interrupted:
            self.clock.interrupt()
        return result.objective

    def _seconds(self, share: float) -> float:
        return max(self.clock.remaining * share, 1e-3)

    def _may_be_new(self, limits: Floats) -> bool:
        """Whether a plan within the limits could beat the best one known there."""
        best = self._best_within(limits)
        score = math.inf if best is None else self.points[best, -1]
        looser = np.all(self.solved[:, :-1] >= limits, axis=1)
        return not np.any(self.solved[looser, -1] >= score)

    def _best_within(self, limits: Floats) -> int | None:
        within = np.flatnonzero(np.all(self.points[:, :-1] <= limits, axis=1))
        return int(within[self.points[within, -1].argmin()]) if len(within) else None

    def solve(self, limits: Floats) -> None:
        best = self._best_within(limits) if applies("initial", self.options.method) else None
        starts = None if best is None else [self.results[best].plan or {}]
        share = 2 / max(min(self.wanted - len(self.results), _OUTLINE), 2)
        options = replace(self.options, time_limit=self._seconds(share), initial=starts)
        result = solve_with(*self.axes.within(limits, options))
        self.evaluations += result.statistics.get("evaluations", 0)
        if result.interrupted:
            self.clock.interrupt()
        self.proven &= result.status in (Status.OPTIMAL, Status.INFEASIBLE)
        point = None if result.plan is None else self.axes.point(result)
        if point is not None and np.any(point[:-1] > limits * (1 + _ROUNDING) + _ROUNDING):
            # The limit did not hold the axis, so the solve says nothing about its box.
            self.proven, point = False, None
        if point is None:
            self.solved = np.vstack((self.solved, np.append(limits, math.inf)))
        else:
            # A plan may pass a limit by rounding, and must split the box that it was found in.
            point = np.minimum(point, np.append(limits, math.inf))
            self.solved = np.vstack((self.solved, np.append(limits, point[-1])))
            self.points = np.vstack((self.points, point))
            self.results.append(result)
            self._split(point)
        self.corners = self.corners[~_emptied(self.corners, self.solved[-1:])]

    def _split(self, point: Floats) -> None:
        """Replace each box that holds a point by its parts that beat the point on some axis."""
        better = self.axes.just_better(point)
        holds = np.all(better < self.corners, axis=1)
        on_axis = np.eye(len(point), dtype=bool)[:, None]
        parts = np.where(on_axis, better, self.corners[holds]).reshape(-1, len(point))
        parts = parts[np.all(parts >= 0, axis=1) & ~_emptied(parts, self.solved)]
        corners = np.vstack((self.corners[~holds], parts))
        self.corners = corners[undominated(-corners)]  # a box within another needs no solve


def _emptied(corners: Floats, solved: Floats) -> Bools:
    """Return the boxes whose score a solve under limits at least as loose did not reach."""
    looser = np.all(solved[:, :-1] >= corners[:, None, :-1], axis=2)
    missed = np.isinf(solved[:, -1]) | (solved[:, -1] > corners[:, None, -1])
    return np.any(looser & missed, axis=1)

"""A user's method that looks for a whole front in one run, as NSGA-II does."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps

import numpy as np
from numpy.typing import ArrayLike

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.options import Options
from selmaint_mp.experiments.fronts import geometry
from selmaint_mp.experiments.fronts.axes import Axes, Front
from selmaint_mp.experiments.fronts.combining import summed
from selmaint_mp.experiments.fronts.under_limits import trace
from selmaint_mp.heuristics.evaluation import NEARLY_FEASIBLE
from selmaint_mp.heuristics.task import Task
from selmaint_mp.results import Result, Status


class _Archive:
    """The feasible plans that no other plan of a run has beaten."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self.points = np.zeros((0, len(axes.names)))
        self.vectors: list[Ints] = []
        self.used = False

    def points_of(self, vectors: Ints) -> Floats:
        if sums := summed(self.axes):
            table, traded = sums
            totals = table.totals(vectors)
            return np.column_stack((totals[:, traded], table.judge(totals)[0]))
        found = map(self.axes.problem.evaluation, vectors)
        return np.array([self.axes.point_of(plan.metrics, plan.objective) for plan in found])

    def add(self, vectors: Ints, violation: Floats) -> Floats:
        """Keep the plans that are worth keeping, and return the points of all of them."""
        points, feasible = self.points_of(vectors), violation < NEARLY_FEASIBLE
        candidates = [*self.vectors, *vectors[feasible]]
        together = np.vstack((self.points, points[feasible]))
        kept = geometry.front(together)
        self.points, self.vectors = together[kept], [candidates[i] for i in kept]
        return points

    def results(self, method: str) -> list[Result]:
        """Return the archive's plans as the evaluator finds them."""
        found = (plan for plan in map(self.axes.problem.evaluation, self.vectors) if plan.feasible)
        return [
            Result(
                problem=plan.problem,
                status=Status.FEASIBLE,
                objective=plan.objective,
                bound=None,
                gap=None,
                plan=plan.plan,
                metrics=plan.metrics,
                method=method,
                seconds=0.0,
            )
            for plan in found
        ]


class FrontTask(Task):
    """The task that `pareto` gives a user's method. It can also evaluate all axes at once."""

    def __init__(self, task: Task, archive: _Archive) -> None:
        vars(self).update(vars(task))
        self._archive = archive
        self.axes = archive.axes.names

    def objectives(self, vectors: ArrayLike) -> tuple[Floats, Floats]:
        """Return each row's values on `axes`, all to be minimised, and its violation.

        A reliability R is given as −ln R. Each row counts as one evaluation.
        """
        self._archive.used = True
        affordable = self.evaluations_left
        rows = np.atleast_2d(vectors)
        try:
            _, violation = self.evaluate(rows)
        except Stopped:  # the rows that the budget still paid for count towards the front
            paid = rows[: int(min(affordable, len(rows)))].astype(np.int64)
            if len(paid):
                self._archive.add(paid, self._search.space.evaluate(paid)[1])
            raise
        return self._archive.add(rows.astype(np.int64), violation), violation


def heuristic_front(
    axes: Axes, options: Options, clock: Clock, points: float, say: Callable[[str], None]
) -> Front:
    """Return a heuristic's front: from one run if it calls `objectives`, or else under limits."""
    if (method := options.heuristic) is None:
        return trace(axes, options, clock, points, say)
    archive = _Archive(axes)

    @wraps(method)
    def with_axes(task: Task, /, **parameters: object) -> object:
        return method(FrontTask(task, archive), **parameters)

    options = replace(options, heuristic=with_axes)
    traced = trace(axes, options, clock, points, say, lambda: archive.used)
    if not archive.used:
        return traced
    return Front(axes.front(archive.results(options.method)), evaluations=traced.evaluations)

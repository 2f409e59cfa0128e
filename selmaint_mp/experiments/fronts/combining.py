"""The quick route to a front, for a table whose quantities are all sums over its subsystems."""

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.one_break.front import TableFront, is_additive
from selmaint_mp.experiments.fronts import geometry
from selmaint_mp.experiments.fronts.axes import WORST, Axes, Front
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.results import Result, Status
from selmaint_mp.spaces.table import Table

_WORK_FOR_A_POINT = 500_000  # partial plans, which take about as long as a solve under limits
# Of points times components. Either limit is about 300 MB.
_MAX_ACTIONS, _MAX_DETAILS = 10_000_000, 500_000
_SPREAD_FIRST = 200  # points, so that a stop while they are evaluated leaves an outline


def combine(axes: Axes, clock: Clock, points: float) -> Front | None:
    """Return the front, or None if this route is invalid or too long.

    Both the problem, by naming its `sums`, and the kind of space must have opted in.
    """
    problem = axes.problem
    if not (sums := summed(axes)):
        return None
    table, traded = sums
    try:
        found = TableFront(table, traded, clock.portion(0.5), points * _WORK_FOR_A_POINT)
    except (TooLargeError, Stopped):
        return None
    rows = geometry.front(np.minimum(found.points, WORST))
    if not len(rows):
        return Front([], complete=True)
    values = found.points[rows]
    if table.maximises_reliability:
        values[:, -1] = -np.exp(-values[:, -1])
    count = int(min(points, len(rows), max(2, _MAX_ACTIONS // len(table.sizes))))
    first = geometry.spread(values, count if count <= points < len(rows) else _SPREAD_FIRST)
    rest = np.random.default_rng(0).permutation(np.setdiff1d(np.arange(len(rows)), first))
    vectors = found.vectors(rows[np.append(first, rest)[:count]])
    results = _evaluated(problem, vectors, clock)
    extremes = rows[np.append(values.argmin(axis=0), values.argmax(axis=0))]
    ends = _evaluated(problem, found.vectors(extremes), Clock())
    if results is None or ends is None:
        return None
    whole = _in_units_of(values, axes.values(ends))
    return Front(axes.front(results), len(results) == len(rows), whole)


def summed(axes: Axes) -> tuple[Table, list[int]] | None:
    """Return the table and its quantity for each limited axis, if all of them are plain sums."""
    if not axes.sums or not is_additive(table := axes.problem.space):
        return None
    return table, [list(table.labels).index(label) for label in axes.sums]


def _in_units_of(values: Floats, ends: Floats) -> Floats:
    """Return sums as metrics, which are linear in them, given the metrics at their extremes."""
    return ends.min(axis=0) + geometry.scaled(values, values) * np.ptp(ends, axis=0)


@without_garbage_collection()
def _evaluated(problem: Problem, vectors: Ints, clock: Clock) -> list[Result] | None:
    """Return each plan's result from the evaluator, or None if that rejects one of them."""
    results = []
    share = clock.elapsed / len(vectors)
    for vector in vectors:
        found = problem.evaluation(vector)
        if not found.feasible:
            return None
        results.append(
            Result(
                problem=problem.problem,
                status=Status.OPTIMAL,
                objective=found.objective,
                bound=found.objective,
                gap=0.0,
                plan=found.plan,
                metrics=found.metrics,
                method="auto",
                seconds=share,
                notes=found.notes,
                details=found.details if vectors.size <= _MAX_DETAILS else {},
            )
        )
        if clock.expired:
            break
    return results

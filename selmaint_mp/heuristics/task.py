"""What a user's method is given: the evaluator, the clock, and a way to report plans and bounds."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Concatenate

import numpy as np
from numpy.typing import ArrayLike

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Spent, Stopped
from selmaint_mp.errors import InputError
from selmaint_mp.heuristics.evaluation import offered
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Goal, Plan
from selmaint_mp.search import Claim, Search


class Task:
    """A problem as a vector of whole numbers, with 0 <= vector[i] < sizes[i].

    A user's method is a function of a task, and its further arguments are its `parameters`. It
    hands in plans through `evaluate` or `report`, or returns one. Both calls keep the best feasible
    plan, and end the run when the time or the budget of evaluations is used up.

    `problem` is the instance, `seed` the run's seed, and `initial` holds any starting vectors.

    >>> def do_nothing(task):
    ...     task.report(plan=0 * task.sizes, bound=1.0)
    """

    def __init__(
        self, search: Search, problem: Problem, seed: int, initial: Sequence[Ints]
    ) -> None:
        self._search = search
        self.problem = problem
        self.sizes = search.space.sizes.copy()
        self.seed = seed
        self.initial = [vector.copy() for vector in initial]

    @property
    def evaluations_left(self) -> float:
        """How many more rows `evaluate` will take, which is infinite without a budget."""
        return self._search.clock.evaluations_left

    @property
    def seconds_left(self) -> float:
        """What remains of the time limit, which is infinite without one and 0 after Ctrl-C."""
        return self._search.clock.remaining

    def evaluate(self, vectors: ArrayLike) -> tuple[Floats, Floats]:
        """Return each row's score, which is to be minimised, and its violation (0 if feasible).

        Each row counts as one evaluation. The score of a reliability R is −ln R.
        """
        score, violation = offered(self._search, _rows(vectors, self.sizes, "task.evaluate"))
        self._end_iteration()
        return score, violation

    def report(self, plan: Plan | ArrayLike | None = None, bound: float | None = None) -> None:
        """Hand in a plan, a dual bound, or both.

        `plan` is a vector, or maps components to actions, and counts as one evaluation. `bound` is
        in the objective's units, and claims that no plan is better. The tightest one becomes
        `result.statistics["claimed_bound"]`, and never makes a result optimal.
        """
        search = self._search
        if bound is not None:
            self._claim(bound)
        if plan is not None:
            vector = as_vector(plan, self.problem, self.sizes)
            counted = search.clock.spend(1)
            keep(search, vector)
            if not counted:
                raise Spent
        self._end_iteration()

    def _claim(self, bound: object) -> None:
        if isinstance(bound, bool) or not isinstance(bound, Real) or math.isnan(bound):
            raise InputError(f"task.report: bound: must be a number, not {bound!r}")
        search, objective = self._search, float(bound)
        edited = search.statistics.get("goal")  # of a model whose objective was changed
        score = Goal(**edited).score(objective) if edited else self.problem.score_of(objective)
        if score > (search.claim.score if search.claim else -math.inf):
            search.claim = Claim(score, objective)
            search.record()

    def _end_iteration(self) -> None:
        self._search.iteration += 1
        if self._search.clock.expired:
            raise Stopped


Heuristic = Callable[Concatenate[Task, ...], object]
"""A user's function of a task, and of any parameters."""


def _rows(vectors: object, sizes: Ints, caller: str) -> Ints:
    """Return one vector or several as rows, and refuse any that is no plan."""
    try:
        rows = np.atleast_2d(np.asarray(vectors, dtype=float))
    except (TypeError, ValueError):
        rows = np.zeros((0, 0))
    shaped = rows.ndim == 2 and len(rows) > 0 and rows.shape[1] == len(sizes)
    if not shaped or not ((rows == np.rint(rows)) & (rows >= 0) & (rows < sizes)).all():
        raise InputError(
            f"{caller}: needs rows of {len(sizes)} whole numbers, each from 0 and "
            "below its entry in task.sizes"
        )
    return rows.astype(np.int64)


def as_vector(plan: object, problem: Problem, sizes: Ints) -> Ints:
    """Return the vector of one plan, which is given by names or by numbers."""
    if isinstance(plan, Mapping):
        return problem.encode(dict(plan))
    rows = _rows(plan, sizes, "task.report")
    if len(rows) > 1:
        raise InputError(f"task.report: takes one plan, not {len(rows)}; task.evaluate takes many")
    return rows[0]


def keep(search: Search, vector: Ints) -> None:
    """Offer a plan of a user's method, and say so if it cannot be kept."""
    if not search.offer(vector):
        search.note("A plan that the method handed in breaks a limit, and was not kept.")

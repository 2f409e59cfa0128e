"""What a user's own heuristic is given."""

from collections.abc import Callable, Sequence
from typing import Concatenate

import numpy as np
from numpy.typing import ArrayLike

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Stopped
from selmaint_mp.errors import InputError
from selmaint_mp.heuristics.evaluation import offered
from selmaint_mp.problems.base import Problem
from selmaint_mp.search import Search


class Task:
    """A problem as a vector of whole numbers, with 0 <= vector[i] < sizes[i].

    A heuristic is a function of a task. It calls `evaluate`, which keeps the best feasible plan
    and ends the run when the time or the budget of evaluations is used up, so it need neither
    return a plan nor watch the clock. Its further arguments are its `parameters`.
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

    def evaluate(self, vectors: ArrayLike) -> tuple[Floats, Floats]:
        """Return each row's score, which is to be minimised, and its violation (0 if feasible)."""
        rows = np.atleast_2d(np.asarray(vectors, dtype=float))
        whole = (
            rows.ndim == 2 and rows.shape[1] == len(self.sizes) and (rows == np.rint(rows)).all()
        )
        if not whole or not len(rows) or (rows < 0).any() or (rows >= self.sizes).any():
            raise InputError(
                f"task.evaluate: needs rows of {len(self.sizes)} whole numbers, each from 0 and "
                "below its entry in task.sizes"
            )
        score, violation = offered(self._search, rows.astype(np.int64))
        self._search.iteration += 1
        if self._search.clock.expired:
            raise Stopped
        return score, violation


Heuristic = Callable[Concatenate[Task, ...], object]
"""A user's function of a task, and of any parameters."""

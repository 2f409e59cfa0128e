"""A program that is scaled afresh for each solve, and to which cuts are added."""

import math
from abc import ABC, abstractmethod

import numpy as np

from selmaint_mp.arrays import Floats, Ints, argleast
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers import completion
from selmaint_mp.exact.solvers.adapter import Outcome
from selmaint_mp.exact.solvers.covers import covers
from selmaint_mp.exact.solvers.knapsack_rows import SIZE
from selmaint_mp.exact.solvers.program import LinearRow, Program, total
from selmaint_mp.exact.solvers.scaling import Scaled
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.search import Search

_SOLVERS_GAP = 0.4  # of the search's, which leaves room for the margins on a solver's bound


class Tightening(ABC):
    """The program's first columns are binaries, and a plan sets one in each of their `segments`."""

    def __init__(self, program: Program, segments: Ints) -> None:
        self.program, self.segments = program, segments
        self.excluded: dict[bytes, LinearRow] = {}
        self.solution: Floats = np.zeros(0)
        self.claimed = -math.inf  # the last solve's bound, if nothing confirmed it

    @abstractmethod
    def size(self) -> dict[str, int]: ...

    @abstractmethod
    def plan_of(self, taken: Ints) -> Ints:
        """Return the plan that sets some binaries."""

    @abstractmethod
    def values_at(self, vector: Ints) -> Floats | None:
        """Return each column's value at a plan, NaN if unknown; or None if it has no such plan."""

    def holds(self, vector: Ints) -> bool:
        return vector.tobytes() not in self.excluded and self.values_at(vector) is not None

    def solve(self, search: Search, solver: Solver, clock: Clock) -> tuple[Outcome, float]:
        """Return the solver's outcome, and a bound on the plans that the program still holds."""
        best = search.vector
        typical = None if best is None else self.values_at(best)
        self._scaled = scaled = Scaled(self.program, clock, search.primal_bound, typical)
        warm = False
        if best is not None and typical is not None and not scaled.empty:
            warm = best.tobytes() not in self.excluded and search.score <= scaled.cutoff
            scaled.start(typical)
        share = (
            abs(search.primal_bound) / scaled.unit
            if abs(search.primal_bound) < scaled.unit
            else 1.0
        )
        gap = _SOLVERS_GAP * search.gap * SIZE * share
        outcome = completion.run(scaled, solver, clock, gap, warm)
        self.claimed = scaled.bound(outcome.claimed) if outcome.claimed > -math.inf else -math.inf
        if outcome.solved:
            self.solution = scaled.solution()
        return outcome, scaled.cutoff if outcome.infeasible else scaled.bound(outcome.bound)

    def is_too_coarse(self, search: Search, bound: float) -> bool:
        """Whether the best score now lies far below the one that the last solve was scaled to."""
        scaled, score = self._scaled, search.primal_bound
        return score < scaled.best and scaled.unit > completion.COARSEST * abs(score)

    def _taken(self) -> Ints:
        return argleast(-self.solution[: self.segments[-1]], self.segments)

    def vector(self) -> Ints:
        """Return the plan of the last solution."""
        return self.plan_of(self._taken())

    def tighten(self, vector: Ints) -> bool:
        """Add valid rows that the last solution breaks. Return whether there were any."""
        rows = list(covers(self._scaled.ranges, self.solution))
        self.program.rows += rows
        return bool(rows)

    def exclude(self, vector: Ints) -> None:
        """Add the no-good cut that rules out the plan of the last solution."""
        taken = self._taken().tolist()
        self.excluded[vector.tobytes()] = row = LinearRow(total(taken), -math.inf, len(taken) - 1)
        self.program.rows.append(row)

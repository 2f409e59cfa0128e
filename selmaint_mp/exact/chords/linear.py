"""A node's chords as a plain knapsack, for the table engine to solve in whole patterns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.exact.blocks.listing import Listing
from selmaint_mp.exact.chords.nodes import Row, weighted
from selmaint_mp.exact.decomposition.knapsack_route import solve_table
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Knapsack
from selmaint_mp.spaces.space import Space, overshoot
from selmaint_mp.spaces.table import Table


class Linear(Space):
    """The plans of a table, scored and limited by weighted sums of its totals."""

    def __init__(self, table: Table, objective: Floats, rows: Sequence[Row]) -> None:
        self.table, self.objective, self.rows = table, objective, rows
        self.sizes, self.groups = table.sizes, table.groups
        self._weights = np.column_stack((objective, *(weights for weights, _ in rows)))
        self._caps = np.array([cap for _, cap in rows])

    def part(self, group: int, vectors: Ints) -> Floats:
        return self.table.part(group, vectors)

    def totals(self, vectors: Ints) -> Floats:
        return self.table.totals(vectors)

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        sums = totals @ self._weights
        return sums[..., 0], overshoot(sums[..., 1:], self._caps)

    def assess(self, vector: Ints) -> tuple[float, bool]:
        score, excess = self.judge(self.totals(vector[None])[0])
        return float(score), bool(all(excess <= 0))


@dataclass
class _Listed:
    knapsack: Knapsack
    bound: float = 0.0

    def listing(self, step: int, ceiling: float) -> Listing:
        return Listing(self.knapsack)


def solve_linear(search: Search, pool: Knapsack, solver: Solver) -> float:
    """Search the plans of some patterns in a `Linear` space, and return a bound on them."""
    space = search.space
    assert isinstance(space, Linear)
    knapsack, _ = weighted(pool, space.objective, space.rows)
    return math.inf if solve_table(search, _Listed(knapsack), solver) else search.bound

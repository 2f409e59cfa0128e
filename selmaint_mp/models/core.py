"""The pattern model on the core of a knapsack: the small model that reductions leave."""

import numpy as np
from pyomo.core import Binary, Constraint, Objective, Var

from selmaint_mp.arrays import Ints, least, owners
from selmaint_mp.models.formulation import SIZE, Formulation, linear
from selmaint_mp.spaces.knapsack import Knapsack
from selmaint_mp.spaces.space import exact_sum


class CoreModel(Formulation):
    def __init__(self, knapsack: Knapsack, unit: float) -> None:
        super().__init__("core", unit)
        self.knapsack = knapsack
        floor = least(knapsack.values, knapsack.start)
        sizes = np.diff(knapsack.start)
        self._open = sizes > 1
        self._open[0] = True  # a model needs a variable
        self._rows = np.flatnonzero(np.repeat(self._open, sizes))
        # Coefficients are what a pattern adds to the least that its block can do with.
        self._extra = (knapsack.values - floor[owners(knapsack.start)])[self._rows]
        base = exact_sum(floor)
        self._base = float(base[0]) + knapsack.offset
        self.segments = np.append(0, np.cumsum(sizes[self._open]))

        model = self.model
        model.pattern = Var(range(len(self._rows)), domain=Binary)
        self.binaries = binaries = list(model.pattern.values())
        ends = self.segments.tolist()
        model.one_pattern = Constraint(
            range(len(ends) - 1),
            rule=lambda _, b: (
                linear(np.ones(ends[b + 1] - ends[b]), binaries[ends[b] : ends[b + 1]]) == 1
            ),
        )
        spare = (knapsack.caps * (1 + 1e-13) - base[1:]).tolist()
        model.limit = Constraint(
            range(len(spare)), rule=lambda _, j: self.at_most(self._extra[:, j + 1], spare[j])
        )
        model.objective = Objective(expr=0)
        self.build_scaled_part()

    def build_scaled_part(self) -> None:
        costs = np.minimum(self._extra[:, 0], self.ceiling) / self.unit * SIZE
        self.model.objective.set_value(linear(costs, self.binaries))

    def score(self, objective: float) -> float:
        return self._base + super().score(objective)

    def _all_rows(self) -> Ints:
        rows = self.knapsack.start[:-1].copy()
        rows[self._open] = self._rows[self.chosen()]
        return rows

    def vector(self) -> Ints:
        return self.knapsack.vector(self._all_rows())

    def rows_of(self, vector: Ints) -> Ints | None:
        knapsack, rows, first = self.knapsack, [], 0
        for b, patterns in enumerate(knapsack.blocks):
            choices = patterns.choices[knapsack.origin[knapsack.start[b] : knapsack.start[b + 1]]]
            same = np.flatnonzero((choices == vector[first : first + choices.shape[1]]).all(axis=1))
            if not len(same):
                return None
            rows.append(same[0])
            first += choices.shape[1]
        return np.array(rows)[self._open] + self.segments[:-1]

    def tighten(self, vector: Ints) -> bool:
        used = exact_sum(self.knapsack.values[self._all_rows(), 1:])
        broken = np.flatnonzero(used > self.knapsack.caps).tolist()
        for j in broken:
            self.cut_cover(self.knapsack.values[self._rows, j + 1])
        return bool(broken)

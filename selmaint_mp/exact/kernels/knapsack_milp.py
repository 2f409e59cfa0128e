"""The core of a knapsack as a program for a solver: one binary for each pattern that is left."""

import math
from itertools import pairwise

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.exact.solvers.program import Affine, LinearRow, Program, total
from selmaint_mp.exact.solvers.tightening import Tightening
from selmaint_mp.spaces.knapsack import Knapsack


class CoreModel(Tightening):
    def __init__(self, knapsack: Knapsack) -> None:
        self.knapsack, program = knapsack, Program()
        patterns = [program.binary() for _ in range(len(knapsack.values))]
        ends = knapsack.start.tolist()
        program.rows += [LinearRow(total(patterns[a:b]), 1.0, 1.0) for a, b in pairwise(ends)]
        scores, *uses = knapsack.values.T.tolist()
        for amounts, cap in zip(uses, knapsack.caps.tolist(), strict=True):
            program.rows.append(LinearRow(Affine(patterns, amounts), -math.inf, cap))
        program.objective = Affine(patterns, scores, knapsack.offset)
        super().__init__(program, knapsack.start)

    def size(self) -> dict[str, int]:
        """Count what a solver sees, which is no block with only one pattern."""
        sizes = np.diff(self.segments)
        rows = len(self.program.rows) - int((sizes == 1).sum())
        return {"variables": int(sizes[sizes > 1].sum()), "constraints": rows}

    def plan_of(self, taken: Ints) -> Ints:
        return self.knapsack.vector(taken)

    def values_at(self, vector: Ints) -> Floats | None:
        knapsack, taken, first = self.knapsack, [], 0
        in_order = vector if knapsack.entries is None else vector[knapsack.entries]
        for patterns, (a, b) in zip(knapsack.blocks, pairwise(self.segments), strict=True):
            choices = patterns.choices[knapsack.origin[a:b]]
            picked = in_order[first : first + choices.shape[1]]
            same = np.flatnonzero((choices == picked).all(axis=1))
            if not len(same):
                return None
            taken.append(a + same[0])
            first += len(picked)
        return np.bincount(taken, minlength=len(knapsack.values)).astype(float)

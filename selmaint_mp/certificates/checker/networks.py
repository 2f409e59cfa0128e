"""Checks that no plan of one mesh is feasible and scores `target` or less.

It goes through the plans of the whole system, and drops a partial plan that would fail too often
even if each later subsystem's pattern could be chosen after seeing which earlier ones work.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field, StrictInt

from selmaint_mp.arrays import Bools, Floats
from selmaint_mp.certificates.checker.arithmetic import TINY, Unproved, multipliers
from selmaint_mp.certificates.checker.claim import Argument, Claim, Numbers, Work
from selmaint_mp.certificates.checker.diagram_walk import MARGIN, Walk, network_of
from selmaint_mp.certificates.checker.effort import MAX_NUMBERS
from selmaint_mp.clock import Clock
from selmaint_mp.reliability.diagrams import MAX_NODES, Diagram, chances_of
from selmaint_mp.spaces.network_table import NetworkTable

MAX_LEVELS = 200  # of one diagram, since putting them in order takes their square in steps
MAX_BUDGETS = 16
_LARGEST_LOSS = 600.0  # whose reliability is well above TINY


class _Hindsight:
    """The least mean of `ends`, the values of DOWN and UP, by level, budget and node.

    The budget is a weighted sum of the resources, in whole steps beyond what the cheapest patterns
    take. What a pattern takes is rounded down, and what a plan leaves is not.
    """

    def __init__(
        self,
        walk: Walk,
        diagram: Diagram,
        patterns: Sequence[Floats],
        weights: Floats,
        steps: int,
        ends: tuple[float, float],
    ) -> None:
        costs = [rows[:, :-1] @ weights for rows in patterns]
        budget = np.where(weights > 0, walk.caps, 0) @ weights * (1 + MARGIN)
        self.spare = budget - np.append(
            np.cumsum([prices.min() for prices in costs][::-1])[::-1], 0
        )
        self.weights, self.steps = weights, steps
        self.step = max(self.spare[0], budget * MARGIN, TINY) / steps
        self.values = [np.full((steps + 1, 2), ends, dtype=float)]
        for level, cost in reversed(list(enumerate(costs))):
            if_works = self.values[0][:, diagram.works[level]]
            if_fails = self.values[0][:, diagram.fails[level]]
            best = np.ones_like(if_works)  # where nothing fits, any value would be valid
            taken = np.minimum(cost - cost.min(), (steps + 1) * self.step) / self.step
            chances = chances_of(patterns[level][:, -1])
            for left, success, failure in zip(steps + 1 - taken.astype(int), *chances, strict=True):
                walk.count(1 + best.size // 100)
                mean = success * if_works[:left] + failure * if_fails[:left]
                np.minimum(best[steps + 1 - left :], mean, out=best[steps + 1 - left :])
            self.values.insert(0, best)

    def least(self, level: int, use: Floats, reach: Floats) -> Floats:
        spare = np.clip(self.spare[level] - use @ self.weights, 0, (self.steps + 1) * self.step)
        whole = np.minimum(spare / self.step, self.steps).astype(np.int64)
        mean = np.einsum("ij,ij->i", reach, self.values[level][whole])
        return mean - np.abs(mean) * MARGIN - TINY


class DiagramProof(Argument):
    kind: Literal["diagram"] = "diagram"
    work: Work = Field(description="Combinations to be examined")
    order: tuple[StrictInt, ...] = Field(description="The subsystems, by number from 0")
    budgets: tuple[Numbers, ...] = Field(
        min_length=1, max_length=MAX_BUDGETS, description="Each has a weight for every resource"
    )
    steps: StrictInt = Field(ge=1, le=MAX_NUMBERS, description="Into which a budget is cut")

    def check(self, claim: Claim, clock: Clock) -> int:
        table = network_of(claim)
        caps = table.caps.copy()
        caps[table.objective] = min(caps[table.objective], claim.target)
        walk, diagram = Walk(table, caps[:-1], self.work, clock), self._diagram(table)
        budgets = multipliers(self.budgets, (len(self.budgets), table.resources), "budgets")
        if budgets[:, np.isinf(walk.caps)].any():
            raise Unproved("budgets: a resource with no limit has a weight")
        patterns = [walk.patterns(group) for group in diagram.order.tolist()]
        if not all(len(rows) for rows in patterns):
            return walk.work

        limit = caps[-1] * (1 + MARGIN)
        if _LARGEST_LOSS < limit < math.inf:  # it is then enough that the system cannot work
            for rows in patterns:
                rows[np.isfinite(rows[:, -1]), -1] = 0
            limit = 1.0
        # Of the chances of failing and of working, the smaller keeps its digits.
        likely_up = limit < math.log(2)
        ends, most = ((1, 0), -math.expm1(-limit)) if likely_up else ((0, -1), -math.exp(-limit))
        bounds = [
            _Hindsight(walk, diagram, patterns, budget, self.steps, ends) for budget in budgets
        ]

        def hopeful(level: int, use: Floats, reach: Floats) -> Bools:
            keep = np.ones(len(use), dtype=bool)
            for bound in bounds:
                keep[keep] = bound.least(level, use[keep], reach[keep]) <= most
            return keep

        if next(walk.plans(diagram, patterns, hopeful), None) is not None:
            raise Unproved("a plan within the limits may score less than is claimed")
        return walk.work

    def _diagram(self, table: NetworkTable) -> Diagram:
        if sorted(self.order) != list(range(len(table.blocks))) or len(self.order) > MAX_LEVELS:
            raise Unproved(f"order must name each subsystem once, and {MAX_LEVELS} at the most")
        diagram = table.structure.whole.reordered(self.order, MAX_NODES // len(self.order))
        cells = (diagram.nodes + 2 * len(self.order)) * (self.steps + 1) * len(self.budgets)
        if cells > MAX_NUMBERS:
            raise Unproved("it needs more memory than the checker's limit")
        return diagram

"""A Lagrangian bound for crews and set-ups on subsystems in series.

It is a weighted sum as in `crews.py`, with two more inequalities: the loss is within its cap, and
for a charge and a block, 1 ≤ z if the work on any of the block's components calls for the charge.
The latter is far tighter than one for each component. It is no sum over options, so the least
weight of each block is found by going through all its patterns.
"""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Floats
from selmaint_mp.certificates.checker.arithmetic import Unproved, sum_down, up
from selmaint_mp.certificates.checker.claim import Argument, Claim, Multiplier, Numbers
from selmaint_mp.certificates.checker.format2.crews import Calls, Part, WeightedSum, rounding
from selmaint_mp.clock import Clock
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

_MAX_WIDTH = 400_000  # patterns of one block
_MAX_PATTERNS = 20_000_000


class CrewPriceProof(Argument):
    kind: Literal["crew_prices"] = "crew_prices"
    grains: Numbers = Field(description="By crew: the unit in which its time is counted")
    sum: WeightedSum
    loss: Multiplier = Field(ge=0, description="The weight of the loss")
    block_calls: Calls = Field(description="Each a charge, a block and the weight")

    def check(self, claim: Claim, clock: Clock) -> int:
        part = Part(claim)
        table, loss_cap = part.table, part.all_caps[-1]
        if type(table) is not Table or table.mixture is not None or table.counts_dead:
            raise Unproved("prices need subsystems in series, under one mission and one demand")
        if self.loss and math.isinf(loss_cap):
            raise Unproved("loss: has no limit, and so no weight")
        widths = [math.prod(map(len, block.options)) for block in table.blocks]
        if max(widths) > _MAX_WIDTH or sum(widths) > _MAX_PATTERNS:
            raise Unproved("there are too many patterns to go through")
        if part.is_settled():
            return 0
        part.check_calls(self.block_calls, len(table.blocks))
        amounts, cap = part.limit(self.sum, self.grains, self.block_calls)
        by_block: dict[int, list[tuple[int, float]]] = {}
        for charge, block, weight in self.block_calls:
            by_block.setdefault(block, []).append((charge, weight))
        lightest = []
        for g in range(len(table.blocks)):
            clock.check()
            lightest.append(self._lightest(part, g, amounts, by_block.get(g, [])))
        margin = rounding(len(self.block_calls))
        allowed = up(cap + (self.loss * loss_cap * (1 + margin) if self.loss else 0))
        if not sum_down(lightest) * (1 - margin) > allowed:
            raise Unproved("at these prices a plan may score less than is claimed")
        return sum(widths)

    def _lightest(
        self, part: Part, g: int, amounts: Floats, calls: list[tuple[int, float]]
    ) -> float:
        table, of_option = part.table, part.space.choices.of_option
        start = table.start[table.groups[g] : table.groups[g + 1] + 1]
        sizes = np.diff(start)
        patterns = np.arange(sizes.prod())[:, None] // (np.cumprod(sizes) // sizes) % sizes
        options = patterns + start[:-1]
        losses = np.concatenate(
            [table.blocks[g].evaluate(batch) for batch in table.batches(patterns)]
        )
        weights = amounts[options].sum(axis=1) + self.loss * np.minimum(losses[:, 0], DEAD)
        edges = of_option[start[0] : start[-1] + 1]
        for charge, weight in calls:
            always = np.logical_and.reduceat(part.callers(charge)[: edges[-1]], edges[:-1])
            weights += weight * always[options - start[0]].any(axis=1)
        return float(weights.min())

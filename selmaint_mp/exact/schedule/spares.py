"""Solving `spares`, which is a schedule of components in series."""

import math

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.exact import remedies
from selmaint_mp.exact.schedule.strategy import ScheduleStrategy
from selmaint_mp.search import Search

_FLOORS = ("min_reliability", "min_component_reliability")


class SparesStrategy(ScheduleStrategy):
    def explain(self, search: Search) -> None:
        """Replacing everything at every break is the best for both floors at once."""
        schedule, curves = self.problem.space, self.problem.curves
        every = np.arange(len(curves.counts))
        losses = curves.loss(every, curves.initial(every))
        best = np.array([math.fsum(losses), losses.max()])

        def least(quantity: int, caps: Floats) -> tuple[float | None, bool]:
            return (best[quantity] if best[1 - quantity] <= caps[1 - quantity] else None), True

        caps = np.array([schedule.loss_cap, schedule.hazard_cap])
        remedies.by_minimising(search, caps, least, lambda q, loss: (_FLOORS[q], math.exp(-loss)))

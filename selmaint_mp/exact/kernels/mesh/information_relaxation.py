"""A bound that lets each part's pattern be chosen after seeing which earlier parts work.

That can only help, and it makes the best completion a dynamic programme over the diagram's nodes
and one budget. The budget is a weighted sum of the resources, on a grid with uses rounded down.
"""

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.kernels.mesh.parts import Mesh

_MOST_NUMBERS = 6_000_000  # in one table: 48 MB
_ROUNDING = 1e-11  # covers the error of sums and products over thousands of levels

# The values of the nodes DOWN and UP. Whichever probability is the smaller keeps its digits.
_FAILURE, _LESS_SUCCESS = (1.0, 0.0), (0.0, -1.0)


class InformationRelaxation:
    """The least loss from each node on, for each budget beyond what the cheapest patterns take.

    No budget above `most` may be asked for. `likely_up` says whether the losses that matter are
    small ones; either choice gives valid bounds.
    """

    def __init__(
        self,
        network: Mesh,
        weights: Floats,
        most: float,
        steps: int,
        likely_up: bool,
        clock: Clock,
    ) -> None:
        self.weights, self.likely_up = weights, likely_up
        costs = [part.use @ weights for part in network.parts]
        self.least_ahead = np.append(np.cumsum([cost.min() for cost in costs][::-1])[::-1], 0.0)
        span = min(most - self.least_ahead[0], sum(np.ptp(cost) for cost in costs))
        steps = max(4, min(steps, _MOST_NUMBERS // (network.diagram.nodes + 2 * len(costs))))
        self.steps, self.step = (steps, span / steps) if span > 0 else (0, np.inf)

        values = np.tile(_FAILURE if likely_up else _LESS_SUCCESS, (self.steps + 1, 1))
        self.values = [values]
        for level in reversed(range(len(costs))):
            clock.check()
            extra = (costs[level] - costs[level].min()) / self.step * (1 - _ROUNDING)
            taken = np.minimum(extra, self.steps + 1).astype(np.int64)
            self.values.append(self._retreat(network, level, taken))
        self.values.reverse()

    def _retreat(self, network: Mesh, level: int, taken: Ints) -> Floats:
        """Return a level's values from the next one's, given the steps that each pattern takes."""
        part, ahead = network.parts[level], self.values[-1]
        if_works = np.ascontiguousarray(ahead[:, network.diagram.works[level]])
        if_fails = np.ascontiguousarray(ahead[:, network.diagram.fails[level]])
        best, least_loss = np.full_like(if_works, np.inf), None
        for row in np.lexsort((part.loss, taken)).tolist():
            left = self.steps + 1 - taken[row]
            if left > 0 and (least_loss is None or part.loss[row] < least_loss):
                least_loss, (success, failure) = part.loss[row], part.chances
                mean = success[row] * if_works[:left] + failure[row] * if_fails[:left]
                np.minimum(best[-left:], mean, out=best[-left:])
        return best

    def _losses(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            if self.likely_up:
                return -np.log1p(-values * (1 - _ROUNDING))
            return np.maximum(-np.log(-values) - _ROUNDING, 0)

    def least_loss(self, level: int, reach: Floats, left: Floats) -> Floats:
        """Return a bound on the loss of each partial plan, given what it leaves of each limit."""
        extra = left @ self.weights * (1 + _ROUNDING) - self.least_ahead[level]
        spare = extra / self.step
        values = self.values[level][np.clip(spare, 0, self.steps).astype(np.int64)]
        return self._losses(np.einsum("ij,ij->i", reach, values))

"""Tolls that share out the cost of a shutdown among the components, period by period.

A component pays a period's toll if it acts then, and a shutdown earns back all tolls of its period.
No plan then weighs less than each component's lightest path, plus what shutdowns can gain. That
holds for any tolls, and the best are those at which all components agree when to stop.
"""

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.state_graphs import Stage, StateGraphs, least_by

# Tolls set by plain minima stall about 1.5% short of the best bound, so paths that are nearly as
# light count too. "Nearly" falls between these shares of a component's part of a shutdown.
_SOFTEST, _HARDEST = 0.1, 0.02
_NEGLIGIBLE = 1e-100  # a weight of a shutdown that is not worth sharing out


def arc_weights(weights: Floats, tolls: Floats, period: int, stage: Stage) -> Floats:
    """Return the weighted totals of a stage's arcs, with the toll on each action."""
    return _tolled(np.tensordot(weights, stage.values, 1), tolls[stage.owner, period])


def _tolled(arcs: Floats, tolls: Floats) -> Floats:
    return np.vstack((arcs[:1], arcs[1:] + tolls))


class TollNetworks:
    """StateGraphs under one set of weights for the totals. Tolls are by component and period."""

    def __init__(self, nets: StateGraphs, weights: Floats, shutdown: float) -> None:
        self.nets, self.shutdown = nets, shutdown
        self.untolled = [np.tensordot(weights, stage.values, 1) for stage in nets.stages]

    def with_tolls(self, tolls: Floats) -> list[Floats]:
        stages = enumerate(self.nets.stages)
        return [_tolled(self.untolled[t], tolls[stage.owner, t]) for t, stage in stages]

    def with_shutdowns(self, stops: Bools) -> list[Floats]:
        """Return the arcs' weights where actions are possible in some periods only."""
        return self.with_tolls(np.tile(np.where(stops, 0, np.inf), (self.nets.count, 1)))

    def gains(self, tolls: Floats) -> Floats:
        """Return, for each period, by how much its tolls exceed a shutdown."""
        return np.maximum(tolls.sum(axis=0) - self.shutdown, 0)

    def balanced(self, tolls: Floats, passes: int, clock: Clock) -> Floats:
        """Return better tolls, by making each period's the best for all others in turn."""
        if self.shutdown < _NEGLIGIBLE:
            return np.zeros_like(tolls)
        tolls = tolls.copy()
        for share in np.geomspace(_HARDEST, _SOFTEST, passes)[::-1].tolist():
            if not clock.expired:
                self._balance(tolls, share * self.shutdown / self.nets.count)
        return tolls

    def _balance(self, tolls: Floats, softness: float) -> None:
        stages, count = self.nets.stages, self.nets.count
        rest = [np.zeros(count)]
        for stage, arcs in zip(stages[::-1], self.with_tolls(tolls)[::-1], strict=True):
            rest.insert(0, _soft_least(arcs + rest[0][stage.head], softness))
        so_far = np.zeros(count)
        for t, stage in enumerate(stages):
            reach = so_far + self.untolled[t]
            through = reach + rest[t + 1][stage.head]
            idle = _soft_least_by(stage.owner, through[0], count, softness)
            acting = _soft_least_by(stage.owner[None], through[1:], count, softness)
            tolls[:, t] = _levelling_tolls(acting - idle, self.shutdown)
            reach[1:] += tolls[stage.owner, t]
            so_far = _soft_least_by(stage.head, reach, len(rest[t + 1]), softness)

    def likely_shutdowns(self, tolls: Floats) -> Bools:
        """Decide one period after another, as the lightest paths onwards prefer."""
        stages, count = self.nets.stages, self.nets.count
        rest = self.nets.cost_to_go(self.with_tolls(tolls))
        stops, so_far = np.zeros(len(stages), dtype=bool), np.zeros(count)
        for t, stage in enumerate(stages):
            reach = so_far + self.untolled[t]
            through = reach + rest[t + 1][stage.head]
            idle = least_by(stage.owner, through[0], count).sum()
            stops[t] = (
                least_by(stage.owner, through.min(axis=0), count).sum() + self.shutdown < idle
            )
            actions = slice(None) if stops[t] else slice(1)
            so_far = least_by(stage.head[actions], reach[actions], len(rest[t + 1]))
        return stops


def _levelling_tolls(extra: Floats, shutdown: float) -> Floats:
    """Return tolls that raise the components' extra weight of acting to that of the shutdown."""
    sums = shutdown + np.append(0, np.cumsum(np.sort(extra)))
    level = (sums / np.arange(1, len(sums) + 1)).min()
    return np.maximum(level - extra, 0)


def _soft_least(values: Floats, softness: float) -> Floats:
    lowest = values.min(axis=0)
    return lowest - softness * np.log(np.exp((lowest - values) / softness).sum(axis=0))


def _soft_least_by(labels: Ints, values: Floats, count: int, softness: float) -> Floats:
    labels = np.broadcast_to(labels, values.shape)
    lowest = least_by(labels, values, count)
    shares = np.exp((lowest[labels] - values) / softness)
    return lowest - softness * np.log(np.bincount(labels.ravel(), shares.ravel(), count))

"""The state graphs of `robust` under Lagrange multipliers.

The rows "a component acts only in a period with a shutdown" are relaxed. A component then pays a
multiplier, its *share* of the shutdown, if it acts, and a shutdown earns back all shares of its
period. No plan weighs less than the shortest paths less what shutdowns can gain. That holds for any
shares, and the best are those at which all components agree when to stop.
"""

from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.state_graphs import Stage, StateGraphs, least_by

# Shares set by plain minima stall about 1.5% short of the best bound, so paths that are nearly as
# light count too. "Nearly" falls between these fractions of a component's part of a shutdown.
_SOFTEST, _HARDEST = 0.1, 0.02
_NEGLIGIBLE = 1e-100  # a weight of a shutdown that is not worth sharing out


def arc_weights(weights: Floats, shares: Floats, period: int, stage: Stage) -> Floats:
    """Return the weighted totals of a stage's arcs, with the share on each action."""
    return _with_shares(np.tensordot(weights, stage.values, 1), shares[stage.owner, period])


def _with_shares(arcs: Floats, shares: Floats) -> Floats:
    return np.vstack((arcs[:1], arcs[1:] + shares))


class WeightedGraphs:
    """StateGraphs under one set of weights for the totals. Shares are by component and period."""

    def __init__(self, graphs: StateGraphs, weights: Floats, shutdown: Floats) -> None:
        self.graphs, self.shutdown = graphs, shutdown  # the weight of one, by period
        self.typical = float(np.median(shutdown) or shutdown.max())
        self.free = [np.tensordot(weights, stage.values, 1) for stage in graphs.stages]

    def with_shares(self, shares: Floats) -> list[Floats]:
        stages = enumerate(self.graphs.stages)
        return [_with_shares(self.free[t], shares[stage.owner, t]) for t, stage in stages]

    def with_shutdowns(self, stops: Bools) -> list[Floats]:
        """Return the arcs' weights where actions are possible in some periods only."""
        return self.with_shares(np.tile(np.where(stops, 0, np.inf), (self.graphs.count, 1)))

    def gains(self, shares: Floats) -> Floats:
        """Return, for each period, by how much its shares exceed a shutdown."""
        return np.maximum(shares.sum(axis=0) - self.shutdown, 0)

    def balanced(self, shares: Floats, passes: int, clock: Clock) -> Floats:
        """Return better shares, by making each period's the best for all others in turn."""
        if self.typical < _NEGLIGIBLE:
            return np.zeros_like(shares)
        shares = shares.copy()
        for part in np.geomspace(_HARDEST, _SOFTEST, passes)[::-1].tolist():
            if not clock.expired:
                self._balance(shares, part * self.typical / self.graphs.count)
        return shares

    def _balance(self, shares: Floats, softness: float) -> None:
        stages, count = self.graphs.stages, self.graphs.count
        rest = [np.zeros(count)]
        for stage, arcs in zip(stages[::-1], self.with_shares(shares)[::-1], strict=True):
            rest.insert(0, _soft_least(arcs + rest[0][stage.head], softness))
        so_far = np.zeros(count)
        for t, stage in enumerate(stages):
            reach = so_far + self.free[t]
            through = reach + rest[t + 1][stage.head]
            idle = _soft_least_by(stage.owner, through[0], count, softness)
            acting = _soft_least_by(stage.owner[None], through[1:], count, softness)
            shares[:, t] = _levelling_shares(acting - idle, self.shutdown[t])
            reach[1:] += shares[stage.owner, t]
            so_far = _soft_least_by(stage.head, reach, len(rest[t + 1]), softness)

    def likely_shutdowns(self, shares: Floats) -> Bools:
        """Decide one period after another, as the shortest paths onwards prefer."""
        stages, count = self.graphs.stages, self.graphs.count
        rest = self.graphs.cost_to_go(self.with_shares(shares))
        stops, so_far = np.zeros(len(stages), dtype=bool), np.zeros(count)
        for t, stage in enumerate(stages):
            reach = so_far + self.free[t]
            through = reach + rest[t + 1][stage.head]
            idle = least_by(stage.owner, through[0], count).sum()
            stops[t] = (
                least_by(stage.owner, through.min(axis=0), count).sum() + self.shutdown[t] < idle
            )
            actions = slice(None) if stops[t] else slice(1)
            so_far = least_by(stage.head[actions], reach[actions], len(rest[t + 1]))
        return stops


@dataclass(frozen=True)
class ShutdownMultipliers:
    """A plan with a level up to `top` has a level of at least weights · totals + `constant`."""

    weights: Floats  # for the active totals
    shares: Floats  # by component and period
    on_rows: Floats  # for the rows of the criterion
    constant: float
    top: float
    weighted: WeightedGraphs  # under these weights
    bound: float  # on the level; if it passes the top, no plan is left below that


def _levelling_shares(extra: Floats, shutdown: float) -> Floats:
    """Return shares that raise the components' extra weight of acting to that of the shutdown."""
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

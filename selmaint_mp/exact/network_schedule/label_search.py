"""A search that takes all components through the periods together, and checks the true floor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.exact.network_schedule.paths import COST, RISK, TIME, Paths
from selmaint_mp.exact.schedule.label_beam import LabelBeam, Step, actions_of
from selmaint_mp.spaces.network_schedule import NetworkSchedule

# The actions so far soon make a period's prices too high or too low. A label therefore has a bound
# for each of these multiples of the prices of its time and of its floor.
_MULTIPLES = ((1, 1), (1, 0), (1, 0.5), (1, 2), (1, 5), (0, 1), (4, 2))
_MEMORY = 600_000_000  # bytes
_NUMBERS_A_SECOND = 1e8  # at least; a step between two looks at the clock must end within a second
_OFFERED = 20  # plans of one search; on merged networks the best may not truly fit


@dataclass(frozen=True)
class Found:
    plans: Ints  # by plan, component and period, the best first
    bound: float  # on the cost of every plan, found or not, and at most the threshold
    cut: bool  # whether the beam dropped a label


def widest_beam(schedule: NetworkSchedule) -> int:
    counts = schedule.dynamics.counts
    extended = int(counts.max()) * (len(_MULTIPLES) + 3) + 3 * len(schedule.names)
    trail = len(counts) * (schedule.periods + 24)
    work = extended + 4 * schedule.structure.nodes + 4 * len(counts)
    return int(min(_MEMORY / (trail + 16 * extended), _NUMBERS_A_SECOND / work))


def search_labels(paths: Paths, threshold: float, beam: int, clock: Clock) -> Found:
    """Return the best plans that cost less than the threshold, and a bound."""
    search = _LabelSearch(paths, threshold, beam, clock)
    plans, _, bound = search.best_plans(_OFFERED)
    return Found(plans, bound, search.cut)


@dataclass(frozen=True)
class _Labels:
    """Within a period. The last axis of each array is the label."""

    origin: Ints  # the label at the start of the period
    bounds: Floats  # by multiple of the prices
    used: Floats  # the period's cost and time so far
    risks: Floats  # by subsystem, with the least risk of each component that has yet to act

    def take(self, rows: Ints) -> _Labels:
        arrays = (self.origin, self.bounds, self.used, self.risks)
        return _Labels(*(own.take(rows, axis=-1) for own in arrays))


class _LabelSearch(LabelBeam):
    def __init__(self, paths: Paths, threshold: float, beam: int, clock: Clock) -> None:
        super().__init__(paths.nets, threshold, beam)
        self.paths, self.clock = paths, clock
        self.members = paths.schedule.members
        self.subsystem = owners(self.members)
        self.rest = paths.nets.to_go(paths.nets.weights(paths.weigh))
        self.variants = [paths.at(paths.prices.times(*own)) for own in _MULTIPLES]
        self.constants = np.array([own.constants() for own in self.variants])

    def _period(self, t: int, nodes: Ints, spent: Floats) -> tuple[Ints, Ints, Floats]:
        stage = self.paths.nets.stages[t]
        through = np.array([own.weigh(t, stage) for own in self.variants])
        through += self.rest[t + 1][stage.head]
        onwards = through.min(axis=1)
        extra = through - np.where(np.isfinite(onwards), onwards, 0)[:, None]
        constants = self.constants[:, t] + self.constants[0, t + 1 :].sum()
        bounds = spent * (1 - ROUNDING) + constants[:, None]
        for own in nodes:
            bounds += onwards.take(own, axis=1)
        safest = np.where(np.isfinite(through[0]), stage.values[RISK], 0).min(axis=0)
        risks = np.add.reduceat(safest[nodes], self.members[:-1])
        labels = _Labels(np.arange(len(spent)), bounds, np.zeros((2, len(spent))), risks)
        steps = []
        for component, own in enumerate(nodes):
            self.clock.check()
            labels, step = self._act(t, component, own[labels.origin], labels, extra, safest)
            steps.append(step)
        actions = actions_of(np.arange(len(labels.origin)), steps)
        return labels.origin.astype(np.int32), actions, spent[labels.origin] + labels.used[COST]

    def _act(
        self, t: int, component: int, node: Ints, labels: _Labels, extra: Floats, safest: Floats
    ) -> tuple[_Labels, Step]:
        """Extend labels by each action of a component. Return them, their parents and actions."""
        values = self.paths.nets.stages[t].values
        bounds = labels.bounds[:, None] + extra.take(node, axis=2)
        in_time = labels.used[TIME] + values[TIME].take(node, axis=1) <= self.paths.time_cap
        kept = self._within_beam(np.where(in_time, bounds.max(axis=0), np.inf).ravel())
        action, old = np.divmod(kept, max(len(node), 1))
        arcs, new = values[:, action, node[old]], labels.take(old)
        new.bounds[:] = bounds[:, action, old]
        new.used[:] += arcs[[COST, TIME]]
        subsystem = self.subsystem[component]
        new.risks[subsystem] += arcs[RISK] - safest[node[old]]
        if component + 1 == self.members[subsystem + 1]:
            fit = np.flatnonzero(self.paths.meets_floor(np.minimum(new.risks, 0).T))
            new, old, action = new.take(fit), old[fit], action[fit]
        return new, (old.astype(np.int32), action.astype(np.int8))

"""A search that takes several components through the periods together, one action at a time.

The same search prices one subsystem, plans a few anew within what the others leave of the limits,
and solves a whole schedule.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.exact.schedule.label_beam import LabelBeam, Step, actions_of
from selmaint_mp.exact.schedule.priced_paths import COST, RISK, TIME, PricedPaths
from selmaint_mp.reliability.blocks import complement
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import DEAD

# Within a period, the actions so far soon make its prices too high or too low. A label therefore
# has a bound for each of these multiples of them. More of them dropped hardly any more labels.
_MULTIPLES = (1.0, 0.0, 0.6, 1.6, 4.0)
_MEMORY = 700_000_000  # bytes
_BYTES_OF_A_COMPONENT = 24  # in a label within a period: its node and step, in a few copies


@dataclass(frozen=True)
class Room:
    """What the searched components may use, by period."""

    time: Floats
    loss: Floats


@dataclass(frozen=True)
class Found:
    plans: Ints  # by plan, component and period, the best first
    values: Floats
    bound: float  # on every plan, found or not, and at most the threshold
    cut: bool  # whether the beam dropped a label
    work: int  # the labels that were extended


def widest_beam(schedule: Schedule) -> int:
    """Return the most labels that fit in memory, when all components are searched together."""
    dynamics = schedule.dynamics
    trail = len(dynamics.counts) * (dynamics.periods + _BYTES_OF_A_COMPONENT)
    extended = 2 * 8 * int(dynamics.counts.max()) * 2 * len(_MULTIPLES)  # bounds, in two copies
    return _MEMORY // (trail + extended)


def search_jointly(
    paths: PricedPaths, room: Room | None, threshold: float, beam: int, clock: Clock, plans: int = 1
) -> Found:
    """Return the best plans with a value below the threshold, and a bound on that value.

    With `room`, plans must fit, and their value is the cost, or 0 where that has no price. Without,
    it is the priced value.
    """
    search = _JointSearch(paths, room, threshold, beam, clock)
    found, values, bound = search.best_plans(plans)
    return Found(found, values, bound, search.cut, search.work)


@dataclass(frozen=True)
class _Labels:
    """Within a period. The last axis of each array is the label."""

    origin: Ints  # the label at the start of the period
    bounds: Floats  # by multiple of the prices
    used: Floats  # the period's cost, time and loss so far, and the present subsystem's risk


_LOSS, _OPEN_RISK = 2, 3


class _JointSearch(LabelBeam):
    def __init__(
        self, paths: PricedPaths, room: Room | None, threshold: float, beam: int, clock: Clock
    ) -> None:
        super().__init__(paths.nets, threshold, beam)
        self.paths, self.room, self.clock = paths, room, clock
        self.work = 0
        self.rest = paths.nets.to_go(paths.nets.weights(paths.weigh))
        self.variants = self._variants()
        self.intercepts = np.array([own.intercepts() for own in self.variants])
        self.constants = self.intercepts.sum(axis=1) - [self._paid(own) for own in self.variants]

    def _variants(self) -> list[PricedPaths]:
        paths, prices = self.paths, self.paths.prices
        if self.room is None:
            return [paths]
        found = [
            replace(prices, loss=k * prices.loss, slopes=k * prices.slopes) for k in _MULTIPLES
        ]
        if prices.time.any():
            found += [replace(prices, time=k * prices.time) for k in _MULTIPLES[1:]]
        return [paths.at(own) for own in found]

    def _paid(self, paths: PricedPaths) -> Floats:
        """Return what the room is worth in each period."""
        if self.room is None:
            return np.zeros(len(paths.prices.time))
        worth = paths.prices.time * self.room.time + paths.prices.loss * self.room.loss
        return worth + ROUNDING * np.abs(worth)

    def _period(self, t: int, nodes: Ints, spent: Floats) -> tuple[Ints, Ints, Floats]:
        stage = self.paths.nets.stages[t]
        through = np.array([own.weigh(t, stage) for own in self.variants])
        through += self.rest[t + 1][stage.head]
        onwards = through.min(axis=1)
        extra = through - np.where(np.isfinite(onwards), onwards, 0)[:, None]
        bounds = spent + (self.constants[:, t] + self.constants[0, t + 1 :].sum())[:, None]
        for own in nodes:
            bounds += onwards.take(own, axis=1)
        bounds *= 1 - ROUNDING * np.sign(bounds)
        labels = _Labels(np.arange(len(spent)), bounds, np.zeros((4, len(spent))))
        steps = []
        for component, own in enumerate(nodes):
            self.clock.check()
            labels, step = self._act(t, component, own[labels.origin], extra, labels)
            steps.append(step)
        fit = np.flatnonzero(self._fit(t, labels))
        origin, (cost, time, loss, _) = labels.origin[fit], labels.used[:, fit]
        prices = self.paths.prices
        value = prices.cost * cost
        if self.room is None:
            value += prices.time[t] * time + prices.loss[t] * loss
        return origin.astype(np.int32), actions_of(fit, steps), spent[origin] + value

    def _fit(self, t: int, labels: _Labels) -> Ints:
        fit = labels.bounds.max(axis=0) < self.threshold
        if self.room is not None:
            fit &= labels.used[TIME] <= self.room.time[t]
            fit &= labels.used[_LOSS] <= self.room.loss[t]
        return fit

    def _act(
        self, t: int, component: int, node: Ints, extra: Floats, labels: _Labels
    ) -> tuple[_Labels, Step]:
        """Extend labels by each action of a component. Return them, their parents and actions."""
        self.work += len(node)
        bounds = labels.bounds[:, None] + extra.take(node, axis=2)
        kept = self._within_beam(bounds.max(axis=0).ravel())
        action, old = np.divmod(kept, max(len(node), 1))
        bounds = bounds.reshape(len(bounds), -1).take(kept, axis=1)
        values = self.paths.nets.stages[t].values[:, action, node[old]]
        used = labels.used.take(old, axis=1)
        used[[COST, TIME]] += values[[COST, TIME]]
        subsystem = self.paths.subsystem[component]
        used[_OPEN_RISK if self.paths.shared[subsystem] else _LOSS] += values[RISK]
        if self.paths.shared[subsystem] and component + 1 == self.paths.members[subsystem + 1]:
            self._close_subsystem(t, subsystem, bounds, used)
        step = (old.astype(np.int32), action.astype(np.int8))
        return _Labels(labels.origin[old], bounds, used), step

    def _close_subsystem(self, t: int, subsystem: int, bounds: Floats, used: Floats) -> None:
        """Put a subsystem's true loss in place of its tangents, now that its risk is known."""
        risk = used[_OPEN_RISK]
        loss = np.minimum(0.0 - complement(risk), DEAD)
        for k, own in enumerate(self.variants):
            tangent = own.prices.slopes[subsystem, t] * risk + self.intercepts[k, subsystem, t]
            bounds[k] += own.prices.loss[t] * loss * (1 - ROUNDING) - tangent
        used[_LOSS] += loss
        used[_OPEN_RISK] = 0

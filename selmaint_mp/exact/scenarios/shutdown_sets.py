"""The tree of the sets of shutdowns that the prices of `robust` allow.

A branch decides for one more period whether it has a shutdown. It carries the true states that its
components can be in, and is cut as soon as its Lagrangian bound reaches a threshold.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, argleast, least, runs
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.prices import ROUNDING
from selmaint_mp.exact.scenarios.shutdown_prices import ShutdownPrices
from selmaint_mp.spaces.scenarios import Scenarios

# Both count the numbers in states, so that they mean the same memory for any number of scenarios.
_BATCH = 100_000  # advanced at once; a batch waits for each period, so this bounds the memory
_MAX_IN_ONE_SET = 2_000_000  # a set cannot be split, and trebles at a shutdown


@dataclass(frozen=True)
class _Branches:
    """Sets of shutdowns so far, with the states that each allows, by set and then by component."""

    stops: Bools  # by set and period
    bounds: Floats  # by set
    branch: Ints  # this and the rest are by state
    component: Ints
    node: Ints
    state: Floats
    spent: Floats

    def only(self, sets: Bools, states: Bools | bool = True) -> _Branches:
        kept = np.flatnonzero(sets[self.branch] & states)
        branch = (np.cumsum(sets) - 1)[self.branch[kept]]
        rest = (self.component[kept], self.node[kept], self.state[kept], self.spent[kept])
        return _Branches(self.stops[sets], self.bounds[sets], branch, *rest)

    def joined(self, other: _Branches) -> _Branches:
        return _Branches(
            np.vstack((self.stops, other.stops)),
            np.append(self.bounds, other.bounds),
            np.append(self.branch, other.branch + len(self.bounds)),
            np.append(self.component, other.component),
            np.append(self.node, other.node),
            np.vstack((self.state, other.state)),
            np.append(self.spent, other.spent),
        )

    def batches(self, size: int, most: int | None) -> list[_Branches]:
        """Return batches whose states hold about `size` numbers, those with low bounds first."""
        order = np.argsort(self.bounds, kind="stable")
        sizes = np.bincount(self.branch, minlength=len(order))[order] * self.state.shape[1]
        if sizes.max(initial=0) > _MAX_IN_ONE_SET:
            raise TooLargeError("too many sequences of actions come close to the bound")
        batch = np.empty(len(order), dtype=int)
        batch[order] = (np.cumsum(sizes) - sizes) // size
        return [self.only(batch == number) for number in np.unique(batch)[:most].tolist()]


class ShutdownTree:
    """The bound of a branch is what its states have spent, plus their lightest paths onwards."""

    def __init__(self, space: Scenarios, prices: ShutdownPrices, most_work: float) -> None:
        self.space, self.prices, self.active = space, prices, space.active
        self.nets, self.shutdown = prices.networks.nets, prices.networks.shutdown
        self.rest = self.nets.to_go(prices.networks.with_tolls(prices.tolls))
        self.constant = prices.constant - ROUNDING * (self.rest[0].sum() + prices.tolls.sum())
        gains = prices.networks.gains(prices.tolls)
        self.gains_from = np.append(np.cumsum(gains[::-1])[::-1], 0)  # by period
        self.work_left = most_work  # in states advanced

    def spend(self, work: float) -> None:
        self.work_left -= work
        if self.work_left < 0:
            raise TooLargeError("too many sets of shutdowns come close to the bound")

    def leaves(
        self, threshold: float, clock: Clock, beam: int | None = None
    ) -> Iterator[tuple[Bools, float]]:
        """Yield each set whose bound is below the threshold, with that bound, the best early.

        With `beam`, only the best branches go on, as many as hold that many numbers in states.
        """
        every = np.arange(self.nets.count)
        first = (0 * every, every, every, self.space.dynamics.initial(every), np.zeros(len(every)))
        waiting = [_Branches(np.zeros((1, 0), dtype=bool), np.zeros(1), *first)]
        while waiting:
            clock.check()
            sets = waiting.pop()
            if sets.stops.shape[1] == self.space.periods:
                for row in np.argsort(sets.bounds).tolist():
                    yield sets.stops[row], float(sets.bounds[row])
                continue
            self.spend(0 if beam else len(sets.node))
            running, stopping = (self._advance(sets, stop, threshold) for stop in (False, True))
            waiting += running.joined(stopping).batches(beam or _BATCH, 1 if beam else None)[::-1]

    def _advance(self, sets: _Branches, stop: bool, threshold: float) -> _Branches:
        """Add a period to each set, and keep the sets and states that stay below the threshold."""
        t, count, dynamics = sets.stops.shape[1], self.nets.count, self.space.dynamics
        actions = int(dynamics.counts[0]) if stop else 1
        old, action = np.divmod(np.arange(len(sets.node) * actions), actions)
        branch, component = sets.branch[old], sets.component[old]
        state, values = dynamics.step(component, t, sets.state[old], action)
        spent = sets.spent[old] + values[:, self.active] @ self.prices.weights
        node = self.nets.stages[t].head[action, sets.node[old]]
        through = spent + self.rest[t + 1][node]

        pair = branch * count + component
        start = runs(pair)[1]
        best = least(through, start)
        stops = np.column_stack((sets.stops, np.full(len(sets.stops), stop)))
        bounds = best.reshape(-1, count).sum(axis=1) + self.shutdown * stops.sum(axis=1)
        bounds += self.constant - self.gains_from[t + 1]
        keep = through - best[pair] < (threshold - bounds)[branch]
        if stop:  # every replacement leads to the same state, so the cheapest will do
            renewed = dynamics.renews(component, action)
            renewed[argleast(np.where(renewed, through, np.inf), start)] = False
            keep &= ~renewed
        found = _Branches(stops, bounds, branch, component, node, state, spent)
        return found.only(bounds < threshold, keep)

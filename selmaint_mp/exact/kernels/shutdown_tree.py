"""The tree of the sets of shutdowns that the multipliers of `robust` allow.

A branch decides for one more period whether it has a shutdown. It carries the true states that its
components can be in, and is cut as soon as its Lagrangian bound reaches a threshold.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, argleast, least
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.shutdown_graphs import ShutdownMultipliers
from selmaint_mp.exact.decomposition.master import ROUNDING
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

    def only(self, sets: Bools) -> _Branches:
        kept = np.flatnonzero(sets[self.branch])
        branch = (np.cumsum(sets) - 1)[self.branch[kept]]
        rest = (self.component[kept], self.node[kept], self.state[kept], self.spent[kept])
        return _Branches(self.stops[sets], self.bounds[sets], branch, *rest)

    def batches(self, size: int, most: int | None) -> list[_Branches]:
        """Return batches whose states hold about `size` numbers, those with low bounds first."""
        order = np.argsort(self.bounds, kind="stable")
        sizes = np.bincount(self.branch, minlength=len(order))[order] * self.state.shape[1]
        if sizes.max(initial=0) > _MAX_IN_ONE_SET:
            raise TooLargeError("too many sequences of actions come close to the bound")
        if 0 < sizes.sum() <= size:
            return [self]
        batch = np.empty(len(order), dtype=int)
        batch[order] = (np.cumsum(sizes) - sizes) // size
        return [self.only(batch == number) for number in np.unique(batch)[:most].tolist()]


class ShutdownTree:
    """The bound of a branch is what its states have spent, plus their costs-to-go."""

    def __init__(
        self, space: Scenarios, multipliers: ShutdownMultipliers, most_work: float
    ) -> None:
        self.space, self.multipliers, self.active = space, multipliers, space.active
        self.graphs, self.shutdown = multipliers.weighted.graphs, multipliers.weighted.shutdown
        self.to_go = self.graphs.cost_to_go(multipliers.weighted.with_shares(multipliers.shares))
        self.constant = multipliers.constant - ROUNDING * (
            self.to_go[0].sum() + multipliers.shares.sum()
        )
        gains = multipliers.weighted.gains(multipliers.shares)
        self.gains_from = np.append(np.cumsum(gains[::-1])[::-1], 0)  # by period
        # By period. A set with that shutdown then holds all plans of the set without.
        self.stopping_is_free = space.stopping[:, self.active].sum(axis=1) == 0
        self.work, self.most_work = 0.0, most_work  # in states advanced

    def can_spend(self, work: float) -> bool:
        return self.work + work <= self.most_work

    def spend(self, work: float) -> None:
        self.work += work
        if self.work > self.most_work:
            raise TooLargeError("too many sets of shutdowns come close to the bound")

    def leaves(
        self, threshold: float, clock: Clock, beam: int | None = None
    ) -> Iterator[tuple[Bools, float]]:
        """Yield each set whose bound is below the threshold, with that bound, the best early.

        With `beam`, only the best branches go on, as many as hold that many numbers in states.
        """
        every = np.arange(self.graphs.count)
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
            longer = self._advance(sets, threshold)
            waiting += longer.batches(beam or _BATCH, 1 if beam else None)[::-1]

    def _advance(self, sets: _Branches, threshold: float) -> _Branches:
        """Add a period to each set, and keep the sets and states that stay below the threshold.

        The sets without a shutdown in it come first, and then the same sets with one.
        """
        (count, t), dynamics = sets.stops.shape, self.space.dynamics
        actions = int(dynamics.counts[0])
        old, action = np.divmod(np.arange(len(sets.node) * actions), actions)
        component = sets.component[old]
        state, values = dynamics.step(component, t, sets.state[old], action)
        spent = sets.spent[old] + values[:, self.active] @ self.multipliers.weights
        node = self.graphs.stages[t].head[action, sets.node[old]]

        arc = np.append(np.arange(0, len(old), actions), np.arange(len(old)))
        stopping = np.arange(len(arc)) >= len(sets.node)
        branch = sets.branch[old[arc]] + count * stopping
        through = (spent + self.to_go[t + 1][node])[arc]
        pair = branch * self.graphs.count + component[arc]
        start = np.searchsorted(pair, np.arange(2 * count * self.graphs.count + 1))
        best = least(through, start)
        stops = np.column_stack((np.tile(sets.stops, (2, 1)), np.arange(2 * count) >= count))
        bounds = best.reshape(2 * count, -1).sum(axis=1) + stops @ self.shutdown[: t + 1]
        bounds += self.constant - self.gains_from[t + 1]
        if self.stopping_is_free[t]:
            bounds[:count] = np.inf

        # Every replacement leads to the same state, so the cheapest will do.
        needless = dynamics.renews(component, action)[arc]
        needless[argleast(np.where(needless, through, np.inf), start)] = False
        alive = bounds < threshold
        kept = alive[branch] & ~needless & (through - best[pair] < (threshold - bounds)[branch])
        branch, arc = (np.cumsum(alive) - 1)[branch[kept]], arc[kept]
        states = (component[arc], node[arc], state[arc], spent[arc])
        return _Branches(stops[alive], bounds[alive], branch, *states)

"""The exact search of `robust`: list the sets of shutdowns that the prices allow, then their plans.

Once the periods with a shutdown are known, the components are independent. Sets are built period
by period. Each carries the states that its components can be in, and is dropped as soon as its
Lagrangian bound passes a threshold. Ever higher thresholds end at the optimum.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, spread
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.exact.scenarios.shutdown_prices import Networks, ShutdownPrices
from selmaint_mp.search import Search

_CHUNK = 150_000
_MAX_PAIRS = 3_000_000


@dataclass(frozen=True)
class _Sets:
    """Sets of shutdowns so far, with the states that each allows, by set and then by component."""

    stops: Bools
    bounds: Floats
    owner: Ints  # a state's set times the number of components, plus its component
    node: Ints
    state: Floats
    spent: Floats

    def only(self, keep: Bools, n: int) -> "_Sets":
        kept = keep[self.owner // n]
        owner = (np.cumsum(keep) - 1)[self.owner[kept] // n] * n + self.owner[kept] % n
        rest = (self.node[kept], self.state[kept], self.spent[kept])
        return _Sets(self.stops[keep], self.bounds[keep], owner, *rest)


class ShutdownSearch:
    def __init__(self, nets: Networks, prices: ShutdownPrices) -> None:
        self.nets, self.prices, self.space = nets, prices, nets.space
        self.active = nets.space.active
        self.each = float(prices.weights @ self.space.shutdown[self.active])
        self.rest = nets.to_go(prices.weights, prices.tolls)[0]
        self.constant = prices.constant - 1e-11 * (self.rest[0].sum() + prices.tolls.sum())
        # What the periods from each one on can still save, where their tolls exceed a shutdown.
        savings = np.minimum(self.each - prices.tolls.sum(axis=0), 0)
        self.savings = np.append(np.cumsum(savings[::-1])[::-1], 0)

    def _advance(self, sets: _Sets, t: int, stop: bool, threshold: float) -> _Sets:
        n, wear = self.nets.count, self.space.dynamics
        m = int(wear.counts[0]) if stop else 1
        old, action = np.divmod(np.arange(len(sets.owner) * m), m)
        owner = sets.owner[old]
        state, values = wear.step(owner % n, t, sets.state[old], action)
        spent = sets.spent[old] + values[:, self.active] @ self.prices.weights
        node = self.nets.heads[t][action, sets.node[old]]
        total = spent + self.rest[t + 1][node]
        first = np.flatnonzero(np.diff(owner, prepend=-1))
        best = np.minimum.reduceat(total, first)
        stops = np.column_stack((sets.stops, np.full(len(sets.stops), stop)))
        bounds = best.reshape(-1, n).sum(axis=1) + self.each * stops.sum(axis=1)
        bounds += self.savings[t + 1] + self.constant
        keep = total - best[owner] < (threshold - bounds)[owner // n]
        if stop:  # every replacement leads to the same state, so the cheapest will do
            renewed = action == m - 1
            cheapest = np.minimum.reduceat(np.where(renewed, total, np.inf), first)
            winners = np.flatnonzero(renewed & (total == cheapest[owner]))
            renewed[winners[np.diff(owner[winners], prepend=-1) > 0]] = False
            keep &= ~renewed
        found = _Sets(stops, bounds, owner[keep], node[keep], state[keep], spent[keep])
        return found.only(bounds < threshold, n)

    def sets(self, threshold: float, clock: Clock, beam: int = 0) -> Iterator[tuple[Bools, Floats]]:
        """Yield all sets with a bound below the threshold, or with `beam` some of the best."""
        n, every = self.nets.count, np.arange(self.nets.count)
        state = self.space.dynamics.initial(every)
        waiting = [
            _Sets(np.zeros((1, 0), dtype=bool), np.zeros(1), every, every, state, np.zeros(n))
        ]
        while waiting:
            clock.check()
            sets = waiting.pop()
            t = sets.stops.shape[1]
            if t == self.space.periods:
                yield sets.stops, sets.bounds
                continue
            a, b = (self._advance(sets, t, stop, threshold) for stop in (False, True))
            sets = _Sets(
                np.vstack((a.stops, b.stops)),
                np.append(a.bounds, b.bounds),
                np.append(a.owner, b.owner + n * len(a.stops)),
                np.append(a.node, b.node),
                np.vstack((a.state, b.state)),
                np.append(a.spent, b.spent),
            )
            order = np.argsort(sets.bounds, kind="stable")
            sizes = np.bincount(sets.owner // n, minlength=len(order))[order]
            if sizes.max(initial=0) > _MAX_PAIRS:
                raise TooLargeError("too many sequences of actions come close to the bound")
            piece = np.empty(len(order), dtype=int)
            piece[order] = (np.cumsum(sizes) - sizes) // (beam or _CHUNK)
            for number in np.unique(piece)[: 1 if beam else None][::-1].tolist():
                waiting.append(sets.only(piece == number, n))

    def _sequences(self, stops: Bools, slack: float, clock: Clock) -> list[tuple[Floats, Ints]]:
        """Return each component's undominated totals and actions, within `slack` of its best."""
        nets, wear, weights = self.nets, self.space.dynamics, self.prices.weights
        rest = nets.to_go(weights, np.tile(np.where(stops, 0, np.inf), (nets.count, 1)))[0]
        spare = slack - rest[0].sum()
        i = node = np.arange(nets.count)
        state, totals = wear.initial(i), np.zeros((len(i), len(weights)))
        actions = np.zeros((len(i), len(stops)), dtype=np.int8)
        for t, stop in enumerate(stops.tolist()):
            m = int(wear.counts[0]) if stop else 1
            old, action = np.divmod(np.arange(len(i) * m), m)
            state, values = wear.step(i[old], t, state[old], action)
            totals, node = totals[old] + values[:, self.active], nets.heads[t][action, node[old]]
            keep = np.flatnonzero(totals @ weights + rest[t + 1][node] - rest[0][i[old]] <= spare)
            if stop and len(keep) > 40 * nets.count:
                clock.check()
                if len(keep) > _CHUNK:
                    raise TooLargeError("too many sequences of actions come close to the bound")
                keys = np.hstack((totals, state))
                own = [keep[i[old[keep]] == c] for c in range(nets.count)]
                keep = np.concatenate([rows[undominated(keys[rows])] for rows in own])
            i, node, state, totals = i[old[keep]], node[keep], state[keep], totals[keep]
            actions = actions[old[keep]]
            actions[:, t] = action[keep]
        own = [np.flatnonzero(i == c) for c in range(nets.count)]
        return [(totals[rows], actions[rows]) for r in own for rows in [r[undominated(totals[r])]]]

    def _feasible_scores(self, totals: Floats) -> Floats:
        full = np.zeros((len(totals), len(self.space.caps)))
        full[:, self.active] = totals * (1 - 1e-13)
        fits = (full <= self.space.caps).all(axis=1)
        return np.where(fits, self.space.criterion.score(full), np.inf)

    def settle(self, search: Search, stops: Bools, threshold: float, beam: int = 0) -> None:
        """Offer the best plan with these shutdowns, of those whose bound is below the threshold."""
        weights, budget = self.prices.weights, threshold - self.constant
        lists = self._sequences(stops, budget - self.each * stops.sum(), search.clock)
        if not all(len(own) for own, _ in lists):
            return
        floors = np.array([own.min(axis=0) for own, _ in lists])
        least = np.array([(own @ weights).min() for own, _ in lists])
        totals = stops.sum() * self.space.shutdown[self.active][None]
        picks = np.zeros((1, 0), dtype=int)
        for i, (own, _) in enumerate(lists):
            search.clock.check()
            order = np.argsort(own @ weights)
            room = budget - least[i + 1 :].sum() - totals @ weights
            counts = np.searchsorted(own[order] @ weights, room, "right")
            if counts.sum() > _MAX_PAIRS:
                raise TooLargeError("too many plans come close to the bound")
            old, new = spread(counts)
            totals = totals[old] + own[order[new]]
            scores = self._feasible_scores(totals + floors[i + 1 :].sum(axis=0))
            keep = np.flatnonzero(scores < search.ceiling)
            if beam:
                keep = keep[np.argsort(totals[keep] @ weights)[:beam]]
            if i < len(lists) - 1:
                keep = keep[undominated(totals[keep])]
            totals, picks = totals[keep], np.column_stack((picks[old[keep]], order[new[keep]]))
        for row in np.argsort(scores[keep]).tolist():
            plan = np.concatenate(
                [own[pick] for (_, own), pick in zip(lists, picks[row], strict=True)]
            )
            if search.offer(plan.astype(np.int64)):
                break

    def _needed(self, search: Search) -> float:
        return min(self.space.criterion.level_of(search.ceiling), self.prices.ceiling)

    def guess(self, search: Search) -> None:
        """Look for good plans among a few of the most promising sets."""
        for stops, bounds in self.sets(self._needed(search), search.clock, beam=6_000):
            for row in np.argsort(bounds)[:12].tolist():
                near = bounds[row] + 0.1 * (self._needed(search) - bounds[row])
                self.settle(search, stops[row], near, beam=300)

    def below(self, search: Search, threshold: float) -> None:
        """Offer the best plan of all whose Lagrangian bound is below the threshold."""
        for stops, bounds in self.sets(threshold, search.clock):
            for row in np.argsort(bounds).tolist():
                threshold = min(threshold, self._needed(search))
                if bounds[row] < threshold:
                    search.count("shutdown_sets", 1)
                    self.settle(search, stops[row], threshold)

"""Subsystems in series as one block, whose summed loss must be within one of several caps.

Pricing is a multiple-choice knapsack for each cap. Dynamic programming over the fronts of cost and
loss gives the exact cost-to-go, so listing the patterns within a gap never enters a dead end.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints, least, offsets
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.decomposition.columns import Activity, Columns
from selmaint_mp.exact.dominance import undominated

_ROUNDING = 1e-15  # of one more term in a sum
_NO_CAP = 1e300  # which only an infinite loss passes
_MOST_PAIRS = 20_000_000  # of a partial pattern and a part's column, which take about a gigabyte
_COMPARED = 4  # times as many partial patterns as are kept; dominance may drop the others
_MOST_KEYS = 12  # with more, dominance drops too little to pay for itself


class _Front(NamedTuple):
    """Partial patterns in which the loss rises and the cost falls."""

    losses: Floats
    costs: Floats
    sources: Ints  # a part's columns, or pairs of a place in a part's front and one in the next

    def before(self, later: _Front, room: float) -> _Front:
        """Return the front of the sums of these and later ones, up to some loss."""
        _require_room(len(self.losses) * len(later.losses))
        losses = (self.losses[:, None] + later.losses).ravel()
        order = losses.argsort(kind="stable")  # which merges the sorted runs
        order = order[: np.count_nonzero(losses <= room)]
        costs = (self.costs[:, None] + later.costs).ravel()[order]
        falls = _falls(costs)
        order = order[falls]
        return _Front(losses[order], costs[falls], order)

    def cost_within(self, room: Floats) -> Floats:
        return np.append(math.inf, self.costs)[self.losses.searchsorted(room, "right")]


def _falls(costs: Floats) -> Bools:
    """Return which costs are below all those before them along the last axis."""
    falls = costs < math.inf
    falls[..., 1:] = costs[..., 1:] < np.minimum.accumulate(costs[..., :-1], axis=-1)
    return falls


@dataclass(frozen=True, eq=False)
class SeriesBlock:
    """A pattern takes a column of each part, such that one column of `losses` is within its cap."""

    parts: Columns
    losses: Floats  # by column of the parts and cap; infinite where a column does not go with it
    caps: Floats
    keys: Floats  # by column of the parts: amounts of which less is never worse
    clock: Clock

    @staticmethod
    def of(
        parts: Columns, losses: Floats, caps: Floats, keys: sparse.csr_array, clock: Clock
    ) -> SeriesBlock:
        dense = keys[:, np.unique(keys.indices)].toarray()
        return SeriesBlock(parts, losses, np.minimum(caps, _NO_CAP), dense, clock)

    @property
    def activity(self) -> Activity:
        return self.parts.activity

    @cached_property
    def by_loss(self) -> tuple[Ints, Floats]:
        """By cap and part, the columns in order of loss and those losses, padded with infinity."""
        start = self.parts.start
        columns = start[:-1, None] + np.arange(np.diff(start).max())
        exists = columns < start[1:, None]
        columns = np.where(exists, columns, 0)
        losses = np.where(exists, self.losses.T[:, columns], math.inf)
        order = losses.argsort(axis=2)
        return np.take_along_axis(columns[None], order, 2), np.take_along_axis(losses, order, 2)

    def cap_after(self, k: int, done: int) -> float:
        """The cap grows with each part, so that rounding never undoes what fitted before."""
        return self.caps[k] * (1 + _ROUNDING * self.parts.blocks * (2 + done))

    def fitting(self, room: Floats) -> SeriesBlock | None:
        keep, start = self.parts.fitting(room), self.parts.start
        lowest = least(np.where(keep[:, None], self.losses, math.inf), start).sum(axis=0)
        reachable = lowest <= self.caps * (1 + _ROUNDING * self.parts.blocks)
        keep &= np.isfinite(self.losses[:, reachable]).any(axis=1)
        parts = self.parts.only(keep)
        if parts is None or parts is self.parts:
            return None if parts is None else self
        return replace(self, parts=parts, losses=self.losses[keep], keys=self.keys[keep])

    def within(self, weights: Floats, gap: float, most: int) -> tuple[Columns, float]:
        """It also returns the cheapest pattern under each cap, which the master may need."""
        self.clock.check()
        costs = self.parts.priced(weights)
        error = 4 * _ROUNDING * self.parts.blocks * float(np.abs(costs).max()) * self.parts.blocks
        on_offer = np.flatnonzero(self.by_loss[1][:, :, 0].max(axis=1) < math.inf).tolist()
        knapsacks = [_Knapsack(self, k, costs) for k in on_offer]
        limit = min(knapsack.least_cost for knapsack in knapsacks) + gap + error
        found, others = [], limit
        for knapsack in knapsacks:
            if knapsack.least_cost <= limit and gap > 0:
                picks, dropped = knapsack.within(limit + error, most)
                found.append(picks)
                others = min(others, dropped - error)
            elif knapsack.least_cost < math.inf:
                found.append(knapsack.cheapest()[None])
        return self.parts.sums(np.vstack(found)), others if gap > 0 else limit - 2 * error


class _Knapsack:
    """The patterns under one cap. `to_go[j]` is the front of the parts from j on."""

    def __init__(self, block: SeriesBlock, k: int, costs: Floats) -> None:
        self.block, self.k, self.costs, self.losses = block, k, costs, block.losses[:, k]
        self.spans = list(pairwise(block.parts.start.tolist()))
        columns, losses = (by_cap[k] for by_cap in block.by_loss)
        in_order = np.where(losses < math.inf, costs[columns], math.inf)
        falls = _falls(in_order)
        every = losses[falls], in_order[falls], columns[falls]
        ends = pairwise(offsets(falls.sum(axis=1)).tolist())
        self.parts = [_Front(*(values[a:b] for values in every)) for a, b in ends]
        rooms = block.cap_after(k, len(self.spans) + 1) - np.append(0, losses[:-1, 0]).cumsum()
        self.to_go = [_Front(np.zeros(1), np.zeros(1), np.zeros(1, dtype=np.int64))]
        for part, room in zip(self.parts[::-1], rooms[::-1].tolist(), strict=True):
            self.to_go.insert(0, part.before(self.to_go[0], room))
        self.least_cost = float(self.to_go[0].cost_within(np.array(block.cap_after(k, 0))))

    def _bounds(self, done: int, losses: Floats, costs: Floats) -> Floats:
        """Return the least cost of any pattern that starts as each partial one does."""
        return costs + self.to_go[done].cost_within(self.block.cap_after(self.k, done) - losses)

    def cheapest(self) -> Ints:
        picks, place = [], int(np.flatnonzero(self.to_go[0].costs == self.least_cost)[0])
        for part, (front, later) in zip(self.parts, pairwise(self.to_go), strict=True):
            in_part, place = divmod(int(front.sources[place]), len(later.losses))
            picks.append(part.sources[in_part])
        return np.array(picks)

    def within(self, limit: float, most: int) -> tuple[Ints, float]:
        """Return undominated patterns up to a cost, and the least cost that was left out."""
        block, dropped = self.block, math.inf
        picks, losses, costs = np.zeros((1, 0), dtype=np.int64), np.zeros(1), np.zeros(1)
        keys = np.zeros((1, block.keys.shape[1]))
        for done, (first, end) in enumerate(self.spans, 1):
            block.clock.check()
            _require_room(len(losses) * (end - first))
            losses = (losses[:, None] + self.losses[first:end]).ravel()
            costs = (costs[:, None] + self.costs[first:end]).ravel()
            bounds = self._bounds(done, losses, costs)
            kept = np.flatnonzero((bounds <= limit) & (bounds < math.inf))
            kept = kept[np.argsort(bounds[kept], kind="stable")]
            dropped = min(dropped, bounds[kept[_COMPARED * most :]].min(initial=math.inf))
            old, new = np.divmod(kept[: _COMPARED * most], end - first)
            kept, keys = kept[: len(old)], keys[old] + block.keys[first + new]
            best = self._undominated(keys, losses[kept] * (done < len(self.spans)))
            dropped = min(dropped, bounds[kept[best[most:]]].min(initial=math.inf))
            best = best[:most]
            picks, keys = np.column_stack((picks[old[best]], first + new[best])), keys[best]
            losses, costs = losses[kept[best]], costs[kept[best]]
        return picks, dropped

    @staticmethod
    def _undominated(keys: Floats, losses: Floats) -> Ints:
        keys = np.column_stack((keys, losses))
        keys = keys[:, (keys != keys[:1]).any(axis=0)]
        return np.arange(len(keys)) if keys.shape[1] > _MOST_KEYS else np.sort(undominated(keys))


def _require_room(pairs: int) -> None:
    if pairs > _MOST_PAIRS:
        raise TooLargeError("a system has too many patterns of nearly the same cost")

"""A network in a series as one block, whose columns are patterns of all its subsystems together.

They are too many to list, so a beam search through the decision diagram generates them. A partial
pattern is a probability on each node of its level. It is bounded by an information relaxation, in
which the remaining subsystems may choose after seeing which earlier ones work.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Floats, Ints, least, most, spread
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.columns import Activity, Columns
from selmaint_mp.exact.decomposition.master import TINY
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.reliability.diagrams import DOWN, Diagram
from selmaint_mp.spaces.space import DEAD

_STEPS_PER_PART, _MOST_STEPS = 6, 120  # of the grid of costs; each part may hide up to a step
_NARROW, _WIDE = 40, 1_500  # partial patterns in the first beam, and at least in the second
_NUMBERS = 4_000_000  # that are bounded at once
_MOST_CHILDREN = 300_000  # of one level
_ROUNDING = 1e-11  # covers the error of sums and products over the levels of a diagram


@dataclass(frozen=True, eq=False)
class DiagramBlock:
    """The diagram's level i is about block i of `parts`."""

    diagram: Diagram
    parts: Columns
    losses: Floats  # by column of the parts and level of the mission
    on_levels: sparse.csr_array  # the weights of the network's losses in the rows
    must_work: bool  # whether a pattern under which it cannot work is of no use
    clock: Clock

    def loss(self, losses: Floats) -> Floats:
        """Return the network's losses, from those of its parts along the last axis but one."""
        return np.minimum(self.diagram.loss(losses.swapaxes(-1, -2)), DEAD)

    @cached_property
    def loss_range(self) -> Floats:
        ends = np.stack([extreme(self.losses, self.parts.start) for extreme in (least, most)])
        return self.loss(ends) * np.array([[1 - _ROUNDING], [1 + _ROUNDING]])

    @cached_property
    def activity(self) -> Activity:
        rising, falling = self.on_levels.maximum(0), self.on_levels.minimum(0)
        ends = self.loss_range @ rising + self.loss_range[::-1] @ falling
        return Activity(*(np.stack(self.parts.activity) + ends))

    def fitting(self, room: Floats) -> DiagramBlock | None:
        keep = self.parts.fitting(room)
        parts = self.parts.only(keep)
        if parts is None or (self.must_work and (self.loss_range[0] > DEAD / 2).all()):
            return None
        return self if parts is self.parts else replace(self, parts=parts, losses=self.losses[keep])

    def within(self, weights: Floats, gap: float, most: int) -> tuple[Columns, float]:
        pricing = _Pricing(self, weights, gap)
        found = pricing.beam(_NARROW)
        if len(found.costs) > most:  # what is dearer than all these would not be returned
            pricing.narrow(float(np.partition(found.costs, most)[most]) - pricing.least_cost)
        if found.dropped < pricing.limit:
            found = pricing.beam(max(_WIDE, most))
        order = np.argsort(found.costs, kind="stable")
        count = min(int(np.searchsorted(found.costs[order], pricing.limit, "right")), most)
        others = min(found.dropped, pricing.limit, found.costs[order[count:]].min(initial=math.inf))
        return self._columns(found.picks[order[:count]] if count else pricing.best[None]), others

    def _columns(self, picks: Ints) -> Columns:
        summed = self.parts.sums(picks)
        by_loss = sparse.csr_array(self.loss(self.losses[picks])) @ self.on_levels
        return replace(summed, values=summed.values + by_loss)


class _Found(NamedTuple):
    picks: Ints  # by pattern and part: a column of the parts
    costs: Floats
    dropped: float  # the least bound of the partial patterns that the beam had no room for


class _Pricing:
    """The search for the patterns that cost at most `gap` more than the cheapest."""

    def __init__(self, block: DiagramBlock, weights: Floats, gap: float) -> None:
        self.block, self.gap, self.prices = block, gap, block.on_levels @ weights
        self.signs = np.where(self.prices < 0, -1.0, 1.0)
        self.costs, self.failures = block.parts.priced(weights), -np.expm1(-block.losses)
        spans = [np.arange(*ends) for ends in pairwise(block.parts.start.tolist())]
        # The pattern of the likeliest parts works if any does.
        safest = [span[self.failures[span].sum(axis=1).argmin()] for span in spans]
        self.best, self.least_cost = np.array(safest), math.inf
        self._judged(np.array([safest, [span[self.costs[span].argmin()] for span in spans]]))
        self.cheapest = least(self.costs, block.parts.start)
        self.least_for_loss = float((block.loss_range * self.prices).min(axis=0).sum())
        self.choices = [self._thinned(span) for span in spans]

    @property
    def limit(self) -> float:
        return self.least_cost + self.gap + _ROUNDING * abs(self.least_cost)

    def narrow(self, gap: float) -> None:
        self.gap = min(self.gap, gap)
        self.choices = [self._thinned(span) for span in self.choices]

    def _judged(self, picks: Ints) -> tuple[Ints, Floats]:
        """Return the useful ones of some whole patterns with their costs, and note the best."""
        losses = self.block.loss(self.block.losses[picks])
        useful = (losses < DEAD).any(axis=1) | (not self.block.must_work)
        picks, losses = picks[useful], losses[useful]
        costs = self.costs[picks].sum(axis=1) + losses @ self.prices
        costs -= _ROUNDING * (np.abs(self.costs[picks]).sum(axis=1) + losses @ np.abs(self.prices))
        if costs.min(initial=math.inf) < self.least_cost:
            self.best, self.least_cost = picks[costs.argmin()], float(costs.min())
        return picks, costs

    @property
    def _spare(self) -> float:
        """The most by which the parts of a pattern within the limit can pass their cheapest."""
        least_cost = float(self.cheapest.sum()) + self.least_for_loss
        return max(self.limit - least_cost, 0.0) + _ROUNDING * (abs(self.limit) + abs(least_cost))

    def _thinned(self, span: Ints) -> Ints:
        """Drop each pattern of a part that another, no less reliable, undercuts by over the gap."""
        span = span[self.costs[span] <= self.costs[span].min() + self._spare]
        span = span[np.argsort(self.costs[span], kind="stable")]
        losses = np.minimum(self.block.losses[span], DEAD)
        costs, keys = self.costs[span], losses * np.sign(self.prices)
        if self.block.must_work:
            keys = np.hstack((keys, losses == DEAD))
        front = undominated(np.column_stack((costs, keys)))[: _NUMBERS // keys.size + 1]
        no_worse = (keys[front] <= keys[:, None]).all(axis=2)
        return span[~(no_worse & (costs[front] + self.gap < costs[:, None])).any(axis=1)]

    def _costs_to_go(self) -> tuple[list[Floats], float]:
        """Return the best signed chance of failure by level of the diagram, level of the mission,
        node and number of steps of extra cost; and the size of a step."""
        steps = min(_STEPS_PER_PART * len(self.choices), _MOST_STEPS)
        extras = [self.costs[span] - self.costs[span[0]] for span in self.choices]
        step = max(min(self._spare, sum(extra[-1] for extra in extras)) / steps, TINY)
        left = np.arange(steps + 1)[:, None] - np.arange(steps + 1)  # of a budget, after a part's
        ahead = np.zeros((len(self.signs), 2, steps + 1))
        ahead[:, DOWN] = self.signs[:, None]
        tables = [ahead]
        for level in reversed(range(len(extras))):
            taken = np.floor(extras[level] / step * (1 - _ROUNDING))
            signed = self.signs * self.failures[self.choices[level]]
            paid = np.unique(taken[taken <= steps]).astype(int)
            best = np.minimum.accumulate(signed)[np.searchsorted(taken, paid, "right") - 1]
            failure = np.abs(best.T)[:, None, None, :]
            later = tables[-1][:, :, np.maximum(left[:, paid], 0)]
            works, fails = (
                later[:, self.block.diagram.works[level]],
                later[:, self.block.diagram.fails[level]],
            )
            means = np.where(left[:, paid] >= 0, works + failure * (fails - works), np.inf)
            tables.append(means.min(axis=-1))
        return tables[::-1], step

    def _bounds(self, reach: Floats, table: Floats, step: float) -> Floats:
        """Return for each partial pattern the least of the extra cost ahead and the priced loss."""
        found = []
        for some in np.array_split(reach, 1 + len(reach) * table[:, 0].size // _NUMBERS):
            failure = (
                np.abs(some.swapaxes(0, 1) @ table) * (1 - _ROUNDING * self.signs)[:, None, None]
            )
            with np.errstate(divide="ignore"):
                losses = np.minimum(-np.log1p(-np.minimum(failure, 1.0)), DEAD)
            found.append(
                (np.tensordot(self.prices, losses, 1) + step * np.arange(table.shape[-1])).min(
                    axis=1
                )
            )
        return np.concatenate(found)

    def beam(self, width: int) -> _Found:
        diagram, (tables, step) = self.block.diagram, self._costs_to_go()
        to_pay = np.cumsum([0.0, *(self.costs[span[0]] for span in self.choices[:0:-1])])[::-1]
        picks, paid = np.zeros((1, 0), dtype=np.int64), np.zeros(1)
        reach, bounds, dropped = diagram.start((1, len(self.signs))), np.full(1, -np.inf), math.inf
        for level, span in enumerate(self.choices):
            self.block.clock.check()
            spare = self.limit - self.least_for_loss - to_pay[level] - paid
            counts = np.searchsorted(
                self.costs[span], spare + _ROUNDING * (np.abs(paid) + abs(self.limit)), "right"
            )
            kept = min(width, 1 + int(np.searchsorted(np.cumsum(counts), _MOST_CHILDREN)))
            dropped = min(dropped, bounds[kept:].min(initial=math.inf))
            old, new = spread(counts[:kept])
            works, fails = (
                diagram.advance(level, reach[:kept], answer)[old] for answer in (True, False)
            )
            losses = self.block.losses[span[new], :, None]
            reach = np.exp(-losses) * works - np.expm1(-losses) * fails
            picks, paid = (
                np.column_stack((picks[old], span[new])),
                paid[old] + self.costs[span[new]],
            )
            bounds = paid + to_pay[level] + self._bounds(reach, tables[level + 1], step)
            bounds -= _ROUNDING * (np.abs(paid) + abs(to_pay[level]) + np.abs(bounds))
            can_work = reach[:, :, DOWN + 1 :].any(axis=(1, 2)) | (not self.block.must_work)
            order = np.flatnonzero((bounds <= self.limit) & can_work)
            order = order[np.argsort(bounds[order], kind="stable")]
            picks, paid, reach, bounds = picks[order], paid[order], reach[order], bounds[order]
        return _Found(*self._judged(picks), dropped)

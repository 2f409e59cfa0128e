"""Pricing before any listing, for a large table of small blocks.

Dominance takes a Python loop over the blocks. Here all blocks of one shape are priced in one array,
and only patterns with a small reduced cost ever become rows. A very large table takes its first
prices from a sample of its blocks, and better ones from each listing.
"""

import math
from collections.abc import Iterator

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.listing import Enumerator, Listing
from selmaint_mp.exact.blocks.pattern_arrays import Chunk, Found, chunks
from selmaint_mp.exact.decomposition.master import (
    CAP_SLACK,
    ROUNDING,
    Master,
    generate,
    group_edges,
    price,
)
from selmaint_mp.spaces.knapsack import Knapsack, Patterns
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

_FEWEST_BLOCKS = 20  # with fewer, dominance is as quick and leaves nothing outside
_MOST_IN_A_BLOCK = 20_000  # patterns; past this, dominance skips enough of them to be quicker
_MOST_IN_ALL = 40_000_000  # patterns, whose losses take 320 MB
_SAMPLE = 1_000_000  # patterns, which put the prices within a few per cent
_REFINEMENTS = 4  # of a sample's prices; two are the rule, so more show that it was not typical
_SETTLED = 0.1  # of a listing's gap: prices that could gain less than this are good enough
_PRICING_SHARE = 0.5  # of the time, since prices alone give no plan
_TOLERANCE = 1e-8  # of the bound, well within the gap of an optimum
_NOTHING_FITS = 1e100  # a bound that only grows so far where no plan is feasible
_ALTERNATIVES = 2_500  # with one for every other block, these nearly always hold the optimum
_GAP_SLACK = 1e-9  # covers the rounding of a reduced cost
_NOISY_BITS = 4  # the last of a sum, which depend on the order of its terms


def _counts(table: Table) -> Floats:
    """Return how many patterns each block has."""
    with np.errstate(over="ignore"):
        return np.multiply.reduceat(table.sizes.astype(float), table.groups[:-1])


def suits(table: Table) -> bool:
    if len(table.blocks) < _FEWEST_BLOCKS or table.counts_dead:
        return False
    counts = _counts(table)
    return bool(counts.max() <= _MOST_IN_A_BLOCK and counts.sum() <= _MOST_IN_ALL)


class ArrayEnumerator:
    """Lists first the patterns that price best, and then whatever `rest` lists."""

    def __init__(self, table: Table, primal_bound: float, clock: Clock, rest: Enumerator) -> None:
        self.table, self.clock, self.rest = table, clock, rest
        self.caps = table.caps[table.active[1:]] * (1 + CAP_SLACK)
        self.bound = 0.0
        self._listings = self._by_ever_better_prices(min(primal_bound, _NOTHING_FITS))

    def listing(self, step: int, primal_bound: float) -> Listing | None:
        return next(self._listings, None) or self.rest.listing(step, primal_bound)

    def _by_ever_better_prices(self, primal_bound: float) -> Iterator[Listing]:
        table, blocks = self.table, np.arange(len(self.table.blocks))
        share = _SAMPLE / _counts(table).sum()
        if share < 1 / 2:
            sample = np.random.default_rng(0).choice(blocks, math.ceil(share * len(blocks)), False)
            weights, estimate = self._price(self._chunks(sample, True), primal_bound)
            every = self._chunks(blocks, False)
            for _ in range(_REFINEMENTS):
                if estimate >= primal_bound:
                    break
                listed, bound, reduced_gap = self._best(every, weights)
                yield self._listing(listed, bound + reduced_gap)
                weights, estimate = self._price_listed(listed)
                if estimate - bound <= _SETTLED * reduced_gap + _TOLERANCE * bound:
                    return
        every = self._chunks(blocks, True)
        weights, bound = self._price(every, primal_bound)
        if bound < _NOTHING_FITS:
            listed, bound, reduced_gap = self._best(every, weights)
            yield self._listing(listed, bound + reduced_gap)

    def _chunks(self, blocks: Ints, with_losses: bool) -> list[Chunk]:
        found = []
        for chunk in chunks(self.table, blocks):
            self.clock.check()
            found.append(chunk.with_losses() if with_losses else chunk)
        return found

    def _price(self, some: list[Chunk], primal_bound: float) -> tuple[Floats, float]:
        """Return the prices and the bound of a table whose blocks are all like those of `some`."""
        table, blocks = self.table, np.concatenate([chunk.blocks for chunk in some])
        edges, times = group_edges(len(blocks))[:-1], len(table.blocks) / len(blocks)

        def oracle(weights: Floats) -> tuple[Floats, Ints, float]:
            full, best = table.in_full(weights), []
            by_option = table.use @ full[:-1]
            for chunk in some:
                patterns = chunk.weighted(by_option, full[-1]).argmin(axis=1)
                best.append(chunk.values(np.arange(len(patterns)), patterns))
            sums = times * np.add.reduceat(np.vstack(best)[:, table.active], edges)
            return sums, np.arange(len(edges)), float((sums @ weights).sum())

        master, clock = Master(self.caps, len(edges)), self.clock.portion(_PRICING_SHARE)
        found = generate(oracle, master, clock, primal_bound, _TOLERANCE)
        return found.weights, found.bound

    def _price_listed(self, listed: list[Patterns]) -> tuple[Floats, float]:
        """Return the prices of a listing in the table's own units, and its bound."""
        values = np.vstack([patterns.values for patterns in listed])[:, self.table.active]
        start = offsets([len(patterns.values) for patterns in listed])
        knapsack = Knapsack(np.minimum(values, _NOTHING_FITS), self.caps, start, 0.0, start, ())
        prices = price(knapsack, self.clock)[0]
        return prices.weights, prices.bound

    def _best(self, every: list[Chunk], weights: Floats) -> tuple[list[Patterns], float, float]:
        """Return the patterns that price best, the bound, and the reduced cost of the rest."""
        table, full = self.table, self.table.in_full(weights)
        by_option, most = table.use @ full[:-1], len(table.blocks) * 3 // 2 + _ALTERNATIVES
        first = every[0].weighted(by_option, full[-1])
        reduced_gap = _gap_of(most, first - first.min(axis=1, keepdims=True))
        total, held = 0.0, 0
        found: list[Found] = []
        for chunk in every:
            self.clock.check()
            near, least = chunk.near_best(by_option, full, reduced_gap)
            found.append(near)
            total, held = total + least, held + len(near.reduced)
            if held > 2 * most or (chunk is every[-1] and held > most):
                reduced_gap = _gap_of(most, np.concatenate([some.reduced for some in found]))
                found, held = [some.within(reduced_gap) for some in found], most
        blocks = dict(pair for both in zip(every, found, strict=True) for pair in _by_block(*both))
        paid = float(weights[1:] @ self.caps)
        bound = total - paid - ROUNDING * (total + paid)
        return [blocks[g] for g in range(len(blocks))], bound, reduced_gap * (1 - _GAP_SLACK)

    def _listing(self, listed: list[Patterns], outside: float) -> Listing:
        return Listing(Knapsack.of(self.table, listed), outside + self.table.offset)


def _gap_of(count: int, reduced: Floats) -> float:
    """Return the reduced cost within which there are about so many patterns."""
    return float(np.partition(reduced, count, None)[count]) if reduced.size > count else math.inf


def _distinct(found: Found) -> Ints:
    """Identical components make equal patterns. Return one of each, in order of block."""
    rounded = (found.values.view(np.int64) + 2 ** (_NOISY_BITS - 1)) >> _NOISY_BITS
    keys = np.column_stack((found.places, rounded))
    order = np.lexsort(keys.T[::-1])
    return order[np.append(True, np.diff(keys[order], axis=0).any(axis=1))]


def _by_block(chunk: Chunk, found: Found) -> Iterator[tuple[int, Patterns]]:
    order = _distinct(found)
    values, choices = found.values[order], chunk.choices[found.patterns[order]]
    values[values[:, -1] == DEAD, -1] = np.inf
    ends = np.searchsorted(found.places[order], np.arange(len(chunk.blocks) + 1)).tolist()
    for k, g in enumerate(chunk.blocks.tolist()):
        yield g, Patterns(values[ends[k] : ends[k + 1]], choices[ends[k] : ends[k + 1]])

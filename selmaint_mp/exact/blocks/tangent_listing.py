"""Listing only the patterns that price well, for parallel blocks with too many to list them all.

The limits are priced first, by column generation over the blocks. A listing then holds the
patterns within some gap of that bound, and the next one reaches further.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, most
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.listing import Listing
from selmaint_mp.exact.blocks.wide_subsystems import Pricer, WidePricer
from selmaint_mp.exact.decomposition.master import (
    CAP_SLACK,
    ROUNDING,
    TINY,
    Master,
    above,
    generate,
)
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.spaces.knapsack import Knapsack, Patterns
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

_MOST_PADDED = 100  # options of a component; padding all others to more wastes too much
_MOST_TO_FILTER = 50_000  # patterns of a block; past this, dominance costs more than it saves
_ROUNDS = 6  # of pricing by local search, each checked by an exact search
_ROUND_TOLERANCE = 1e-5  # local search is no more accurate than this
_AGREEMENT = 1e-3  # once the exact bound is this near the estimate, another round gains little
_SMOOTHING = 0.5  # of the best prices in the next ones, which damps their swings
_THRESHOLD_SLACK = 1e-10  # covers the rounding of a pattern's weighted value
_LEAST_SCALE = 1e-3  # of the primal bound, so that a bound near 0 still gives a gap that grows
_GROWTH = 1.6  # of the reduced-cost gap; the patterns within it multiply much faster
_NEARLY_ALL = 1.3  # a reduced-cost gap within this factor of the whole gap takes all of it


@dataclass(frozen=True)
class BlockMultipliers:
    """Prices, each block's least weighted value under them, and the bound that follows."""

    pricers: list[Pricer]
    weights: Floats
    least: list[float]
    bound: float

    def within(self, reduced_gap: float, columns: list[int]) -> list[Patterns]:
        """Return the patterns that a plan scoring up to `bound + reach` can hold."""
        blocks = []
        for pricer, least in zip(self.pricers, self.least, strict=True):
            found = pricer.below(self.weights, (least + reduced_gap) * (1 + _THRESHOLD_SLACK))
            if len(found.values) < _MOST_TO_FILTER:
                keep = undominated(found.values[:, columns])
                found = Patterns(found.values[keep], found.choices[keep])
            blocks.append(found)
        return blocks


def _pricers(table: Table, primal_bound: float, clock: Clock) -> list[Pricer]:
    """Return the pricers, each with the caps less the least that the other subsystems need."""
    needs = np.zeros((len(table.blocks), len(table.caps)))
    for g, block in enumerate(table.blocks):
        needs[g, : table.resources] = sum(use.min(axis=0) for use in table.uses(g))
        needs[g, table.resources :] = block.best_case(block.empty(), 0)
    needs = np.minimum(needs, DEAD)
    caps = table.caps.copy()
    caps[table.objective] = min(caps[table.objective], primal_bound - table.offset)
    spare = caps + ROUNDING * np.abs(caps) - needs.sum(axis=0)
    one_mission = len(caps) == table.resources + 1
    kind = WidePricer if one_mission and table.sizes.max() <= _MOST_PADDED else Pricer
    return [kind(table, g, spare + need, clock) for g, need in enumerate(needs)]


def price_blocks(
    table: Table, primal_bound: float, enough: float, clock: Clock
) -> BlockMultipliers:
    """Price a table. The bound covers plans up to `primal_bound`, and need not pass `enough`."""
    pricers, active = _pricers(table, primal_bound, clock), table.active
    caps = table.caps[active[1:]] * (1 + CAP_SLACK)

    def oracle(weights: Floats) -> tuple[Floats, Ints, float]:
        """The sum here is only an estimate of the least, so the bound is computed afterwards."""
        clock.check()
        full = table.in_full(weights)
        found = [pricer.good(full)[:, active] for pricer in pricers]
        owner = np.repeat(np.arange(len(found)), [len(values) for values in found])
        return np.vstack(found), owner, sum(float(values[0] @ weights) for values in found)

    stop = max(2 * (enough - table.offset), TINY)
    for _ in range(_ROUNDS):
        master = Master(caps, len(pricers))
        prices = generate(oracle, master, clock, stop, _ROUND_TOLERANCE, _SMOOTHING)
        weights = table.in_full(prices.weights)
        least = [pricer.least(weights) for pricer in pricers]
        bound = sum(least) * (1 - ROUNDING) - float(prices.weights[1:] @ caps)
        if bound + table.offset >= enough or bound >= prices.bound * (1 - _AGREEMENT):
            break
    return BlockMultipliers(pricers, weights, least, bound + table.offset)


class TangentEnumerator:
    """Lists the patterns near the bound, at first the share `first_gap` of it.

    A plan with a finite score must be known, unless a resource is minimised. `entries` turns a
    block's options into entries of a plan, where those differ.
    """

    def __init__(
        self,
        table: Table,
        primal_bound: float,
        clock: Clock,
        first_gap: float,
        entries: Callable[[int, Ints], Ints] = lambda _, options: options,
    ) -> None:
        self.table, self.entries, self.worst = table, entries, primal_bound
        if table.objective < table.resources:
            dearest = float(most(table.use[:, table.objective], table.start).sum())
            self.worst = min(primal_bound, above(dearest + table.offset))
        self.prices = price_blocks(table, primal_bound, self.worst, clock)
        self.bound = min(self.prices.bound, primal_bound)
        scale = max(self.bound - table.offset, _LEAST_SCALE * (self.worst - table.offset))
        self.first_gap = first_gap * scale

    def listing(self, step: int, primal_bound: float) -> Listing:
        gap = min(primal_bound, self.worst) - self.prices.bound
        if gap <= 0:
            return Listing(None)
        reduced_gap = self.first_gap * _GROWTH**step
        outside = self.prices.bound + reduced_gap
        if _NEARLY_ALL * reduced_gap >= gap:
            reduced_gap, outside = gap, math.inf
        found = self.prices.within(reduced_gap, self.table.active)
        if not all(len(patterns.values) for patterns in found):
            return Listing(None, outside)
        blocks = [
            Patterns(patterns.values, self.entries(g, patterns.choices))
            for g, patterns in enumerate(found)
        ]
        return Listing(Knapsack.of(self.table, blocks), outside)

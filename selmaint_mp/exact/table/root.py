"""Prices for a table whose patterns are too many to list, by column generation over its blocks."""

from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.exact.prices import Master, generate
from selmaint_mp.exact.table.pricer import Pricer, WidePricer
from selmaint_mp.spaces.knapsack import Patterns
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table


def _pricers(table: Table, ceiling: float, clock: Clock) -> list[Pricer]:
    """Return the pricers, each with the caps less the least that the other subsystems need."""
    needs = np.array(
        [
            np.append(sum(use.min(axis=0) for use in table.uses(g)), b.best_case(b.empty(), 0))
            for g, b in enumerate(table.blocks)
        ]
    )
    needs = np.minimum(needs, DEAD)
    caps = table.caps.copy()
    caps[table.objective] = min(caps[table.objective], ceiling - table.offset)
    spare = caps + 1e-12 * np.abs(caps) - needs.sum(axis=0)
    even = table.sizes.max() <= 100 and len(caps) == table.resources + 1
    kind = WidePricer if even else Pricer
    return [kind(table, g, spare + own, clock) for g, own in enumerate(needs)]


@dataclass(frozen=True)
class Root:
    """Prices, each block's least weighted value under them, and the bound that follows."""

    pricers: list[Pricer]
    weights: Floats
    least: list[float]
    bound: float

    def within(self, reach: float, columns: list[int]) -> list[Patterns]:
        """Return the patterns that a plan scoring up to `bound + reach` can hold."""
        blocks = []
        for pricer, least in zip(self.pricers, self.least, strict=True):
            found = pricer.below(self.weights, least + reach + 1e-10 * (least + reach))
            few = len(found.values) < 50_000
            keep = undominated(found.values[:, columns]) if few else slice(None)
            blocks.append(Patterns(found.values[keep], found.choices[keep]))
        return blocks


def find_root(table: Table, ceiling: float, enough: float, clock: Clock) -> Root:
    """Price a table. The bound covers plans up to `ceiling`, and need not pass `enough`."""
    pricers, active = _pricers(table, ceiling, clock), table.active
    caps = table.caps[active[1:]] * (1 + 1e-13)

    def oracle(weights: Floats) -> tuple[Floats, Ints, float]:
        """The sum here is only an estimate of the least, so the bound is computed afterwards."""
        clock.check()
        full = table.in_full(weights)
        found = [pricer.good(full)[:, active] for pricer in pricers]
        owner = np.repeat(np.arange(len(found)), [len(own) for own in found])
        return np.vstack(found), owner, sum(float(own[0] @ weights) for own in found)

    stop = max(2 * (enough - table.offset), 1e-300)
    for _ in range(6):
        prices = generate(oracle, Master(caps, len(pricers)), clock, stop, 1e-5, 0.5)
        weights = table.in_full(prices.weights)
        least = [pricer.least(weights) for pricer in pricers]
        bound = sum(least) * (1 - 1e-12) - float(prices.weights[1:] @ caps)
        if bound + table.offset >= enough or bound >= prices.bound * (1 - 1e-3):
            break
    return Root(pricers, weights, least, bound + table.offset)

"""Pricing before any listing, for a large table of small blocks.

Dominance takes a Python loop over the blocks. Here all blocks of one shape are priced in one array,
and only patterns with a small reduced cost ever become rows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.clock import Clock
from selmaint_mp.exact.prices import Master, generate, group_edges
from selmaint_mp.exact.table.listing import Lister, Listing
from selmaint_mp.reliability.blocks import SURE, Parallel, complement
from selmaint_mp.spaces.knapsack import Knapsack, Patterns
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

_FEWEST_BLOCKS = 20
_MOST_IN_A_BLOCK = 20_000
_MOST_IN_ALL = 40_000_000
_NOTHING_FITS = 1e100  # a bound that only grows so far where no plan is feasible
_ALTERNATIVES = 2_500  # patterns besides each block's best, which nearly always hold the optimum
_CHUNK = 60_000  # patterns, few enough to stay in the processor's cache


def suits(table: Table) -> bool:
    if len(table.blocks) < _FEWEST_BLOCKS or table.counts_dead:
        return False
    counts = np.exp(np.minimum(np.add.reduceat(np.log(table.sizes), table.groups[:-1]), 50))
    return bool(counts.max() <= _MOST_IN_A_BLOCK and counts.sum() <= _MOST_IN_ALL)


@dataclass(frozen=True)
class _Chunk:
    """Blocks whose components have the same numbers of options."""

    blocks: Ints
    rows: Ints  # by block: the table's rows of all its options
    choices: Ints  # by pattern: the option of each component
    holds: tuple[Floats, Floats]  # for each half of the components, by option and combination
    loss: Floats  # by block and pattern

    def weighted(self, by_option: Floats, for_loss: float) -> Floats:
        found = _sums(by_option[self.rows], self.holds)
        found += for_loss * self.loss
        return found


def _combinations(shape: tuple[int, ...]) -> Ints:
    count = math.prod(shape)
    return (np.arange(count)[:, None] // (count // np.cumprod(shape, dtype=int)) % shape).astype(
        np.int32
    )


def _holds(shape: tuple[int, ...], part: slice) -> Floats:
    """Return a 1 where a combination of some of the components holds an option."""
    places = _combinations(shape[part]) + offsets(shape)[:-1][part]
    holds = np.zeros((sum(shape), len(places)))
    holds[places, np.arange(len(places))[:, None]] = 1
    return holds


def _sums(by_option: Floats, holds: tuple[Floats, Floats]) -> Floats:
    """Return each pattern's sum over its options. One large product would wake BLAS's threads."""
    first, second = (by_option @ own for own in holds)
    return (first[:, :, None] + second[:, None, :]).reshape(len(by_option), -1)


class ArrayLister:
    """Lists first the patterns that price best, and then whatever `rest` lists."""

    def __init__(self, table: Table, ceiling: float, clock: Clock, rest: Lister) -> None:
        self.table, self.clock, self.rest = table, clock, rest
        shapes: dict[tuple[int, ...], list[int]] = {}
        sizes, ends = table.sizes.tolist(), table.groups.tolist()
        for g in range(len(table.blocks)):
            shapes.setdefault(tuple(sizes[ends[g] : ends[g + 1]]), []).append(g)
        self.chunks = [chunk for item in shapes.items() for chunk in self._chunks(*item)]
        self.weights, bound = self._price(ceiling)
        self.fits = bound < _NOTHING_FITS
        self.bound = bound if self.fits else 0.0

    def listing(self, step: int, ceiling: float) -> Listing:
        if step or not self.fits:
            return self.rest.listing(step, ceiling)
        knapsack, reach = self._best(self.weights, _ALTERNATIVES + len(self.table.blocks) // 2)
        return Listing(knapsack, self.bound + reach)

    def _chunks(self, shape: tuple[int, ...], members: list[int]) -> Iterator[_Chunk]:
        table = self.table
        choices, middle = _combinations(shape), len(shape) // 2
        holds = (_holds(shape, slice(middle)), _holds(shape, slice(middle, None)))
        for blocks in np.array_split(np.array(members), -(-len(members) * len(choices) // _CHUNK)):
            self.clock.check()
            rows = table.start[table.groups[blocks]][:, None] + np.arange(sum(shape))
            logs = table.parallel_options[rows, 0]
            loss = 0.0 - complement(_sums(np.maximum(logs, SURE), holds))
            for k, g in enumerate(blocks.tolist()):
                if not isinstance(table.blocks[g], Parallel):
                    loss[k] = table.blocks[g].evaluate(choices)[:, 0]
            yield _Chunk(blocks, rows, choices, holds, np.minimum(loss, DEAD))

    def _weighted(self, weights: Floats) -> Iterator[tuple[_Chunk, Floats]]:
        full = self.table.in_full(weights)
        by_option = self.table.use @ full[:-1]
        for chunk in self.chunks:
            yield chunk, chunk.weighted(by_option, full[-1])

    def _values(self, chunk: _Chunk, places: Ints, patterns: Ints) -> Floats:
        firsts = self.table.start[
            self.table.groups[chunk.blocks[places]][:, None] + np.arange(chunk.choices.shape[1])
        ]
        use = self.table.use[firsts + chunk.choices[patterns]].sum(axis=1)
        return np.column_stack((use, chunk.loss[places, patterns]))

    def _price(self, ceiling: float) -> tuple[Floats, float]:
        """Return prices and their Lagrangian bound."""
        table, count = self.table, len(self.table.blocks)
        edges = group_edges(count)[:-1]

        def oracle(weights: Floats) -> tuple[Floats, Ints, float]:
            best = np.zeros((count, len(table.caps)))
            for chunk, weighted in self._weighted(weights):
                every = np.arange(len(weighted))
                best[chunk.blocks] = self._values(chunk, every, weighted.argmin(axis=1))
            sums = np.add.reduceat(best[:, table.active], edges)
            return sums, np.arange(len(edges)), float((sums @ weights).sum()) * (1 - 1e-12)

        master = Master(table.caps[table.active[1:]] * (1 + 1e-13), len(edges))
        found = generate(oracle, master, self.clock.portion(0.5), min(ceiling, _NOTHING_FITS), 1e-8)
        return found.weights, found.bound

    def _best(self, weights: Floats, extra: int) -> tuple[Knapsack, float]:
        """Return the best patterns and about `extra` more, and the reduced cost of the rest."""
        reach, found, held = math.inf, [], np.zeros(0)
        most = len(self.table.blocks) + extra
        for chunk, weighted in self._weighted(weights):
            weighted -= weighted.min(axis=1, keepdims=True)
            places, patterns = np.nonzero(weighted <= reach)
            found.append((chunk, places, patterns, weighted[places, patterns]))
            held = np.append(held, found[-1][-1])
            if len(held) > 2 * most or (chunk is self.chunks[-1] and len(held) > most):
                reach = float(np.partition(held, most)[most])
                held = held[held <= reach]
                found = [(c, a[d <= reach], b[d <= reach], d[d <= reach]) for c, a, b, d in found]
        blocks: dict[int, Patterns] = {}
        for chunk, places, patterns, _ in found:
            values = self._values(chunk, places, patterns)
            # Identical components make equal patterns, and one of each will do.
            keys = np.column_stack((places, (values.view(np.int64) + 2**3) >> 4))
            order = np.lexsort(keys.T[::-1])
            order = order[np.append(True, np.diff(keys[order], axis=0).any(axis=1))]
            values, choices = values[order], chunk.choices[patterns[order]]
            values[values[:, -1] == DEAD, -1] = np.inf
            ends = np.searchsorted(places[order], np.arange(len(chunk.blocks) + 1)).tolist()
            for k, g in enumerate(chunk.blocks.tolist()):
                blocks[g] = Patterns(values[ends[k] : ends[k + 1]], choices[ends[k] : ends[k + 1]])
        return Knapsack.of(self.table, [blocks[g] for g in range(len(blocks))]), reach * (1 - 1e-9)

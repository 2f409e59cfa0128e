"""All patterns of many small blocks of one shape, as arrays by block and pattern."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, offsets
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.reliability.blocks import SURE, Parallel, complement
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

_CHUNK = 60_000  # patterns, few enough to stay in the processor's cache


@dataclass(frozen=True)
class Found:
    """Some patterns of a chunk, in order of block."""

    places: Ints  # of their blocks in the chunk
    patterns: Ints
    values: Floats
    reduced: Floats

    def within(self, reduced_gap: float) -> "Found":
        keep = np.flatnonzero(self.reduced <= reduced_gap)
        return Found(self.places[keep], self.patterns[keep], self.values[keep], self.reduced[keep])


@dataclass(frozen=True)
class Chunk:
    """Blocks whose components have the same numbers of options."""

    table: Table
    blocks: Ints
    rows: Ints  # by block: the table's rows of all its options
    choices: Ints  # by pattern: the option of each component
    holds: tuple[Floats, Floats]  # for each half of the components, by option and combination
    loss: Floats | None = None  # by block and pattern; only parallel blocks can do without

    def with_losses(self) -> "Chunk":
        """Return the chunk that keeps every pattern's loss, which pays if it is priced often."""
        if self.loss is not None:
            return self
        blocks = [self.table.blocks[g] for g in self.blocks.tolist()]
        if isinstance(blocks[0], Parallel):
            loss = 0.0 - complement(_pair_sums(*self._halves(self._logs(self.rows))))
        else:
            loss = np.array([block.evaluate(self.choices)[:, 0] for block in blocks])
        return replace(self, loss=np.minimum(loss, DEAD))

    def _logs(self, rows: Ints) -> Floats:
        return np.maximum(self.table.parallel_options[rows, 0], SURE)

    def _halves(self, by_option: Floats) -> tuple[Floats, Floats]:
        """Return the sums over each half's options. One large product would wake BLAS's threads."""
        return by_option @ self.holds[0], by_option @ self.holds[1]

    def weighted(self, by_option: Floats, for_loss: float) -> Floats:
        """Return each pattern's weighted value, or a little less if the losses are not kept."""
        first, second = self._halves(by_option[self.rows])
        if self.loss is not None:
            found = _pair_sums(first, second)
            found += for_loss * self.loss
            return found
        # A loss is at least the chance of failure, which is a product of the two halves' chances.
        fails, fails_too = map(np.exp, self._halves(self._logs(self.rows)))
        left = np.stack((first, np.ones_like(first), for_loss * fails), axis=2)
        right = np.stack((np.ones_like(second), second, fails_too), axis=1)
        return (left @ right).reshape(len(left), -1)

    def values(self, places: Ints, patterns: Ints) -> Floats:
        """Return what some patterns add to the table's quantities."""
        table, components = self.table, np.arange(self.choices.shape[1])
        firsts = table.start[table.groups[self.blocks] + components[:, None]]
        rows = firsts.take(places, axis=1) + self.choices.take(patterns, axis=0).T
        if self.loss is None:
            loss = np.minimum(0.0 - complement(self._logs(rows).sum(axis=0)), DEAD)
        else:
            loss = self.loss[places, patterns]
        return np.column_stack((table.use.take(rows, axis=0).sum(axis=0), loss))

    def near_best(
        self, by_option: Floats, weights: Floats, reduced_gap: float
    ) -> tuple[Found, float]:
        """Return the patterns near their block's least value, and the sum of those."""
        floor = self.weighted(by_option, weights[-1])
        every = np.arange(len(floor))
        guess = self.values(every, floor.argmin(axis=1)) @ weights
        hopeful = floor <= ((guess + reduced_gap) * (1 + ROUNDING))[:, None]
        places, patterns = np.divmod(np.flatnonzero(hopeful), floor.shape[1])
        values = self.values(places, patterns)
        weighted = values @ weights
        best = least(weighted, offsets(np.bincount(places)))
        found = Found(places, patterns, values, weighted - best[places])
        return found.within(reduced_gap), float(best.sum())


def chunks(table: Table, blocks: Ints) -> Iterator[Chunk]:
    """Sort some blocks into chunks."""
    kinds: dict[tuple[bool, tuple[int, ...]], list[int]] = {}
    sizes, ends = table.sizes.tolist(), table.groups.tolist()
    for g in blocks.tolist():
        shape = tuple(sizes[ends[g] : ends[g + 1]])
        kinds.setdefault((isinstance(table.blocks[g], Parallel), shape), []).append(g)
    for (parallel, shape), members in kinds.items():
        choices, middle = _combinations(shape), len(shape) // 2
        holds = (_holds(shape, slice(middle)), _holds(shape, slice(middle, None)))
        for batch in np.array_split(np.array(members), -(-len(members) * len(choices) // _CHUNK)):
            rows = table.start[table.groups[batch]][:, None] + np.arange(sum(shape))
            chunk = Chunk(table, batch, rows, choices, holds)
            yield chunk if parallel else chunk.with_losses()


def _combinations(shape: tuple[int, ...]) -> Ints:
    count = math.prod(shape)
    strides = count // np.cumprod(shape, dtype=int)
    return (np.arange(count)[:, None] // strides % shape).astype(np.int32)


def _holds(shape: tuple[int, ...], part: slice) -> Floats:
    """Return a 1 where a combination of some of the components holds an option."""
    places = _combinations(shape[part]) + offsets(shape)[:-1][part]
    holds = np.zeros((sum(shape), len(places)))
    holds[places, np.arange(len(places))[:, None]] = 1
    return holds


def _pair_sums(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] + second[:, None, :]).reshape(len(first), -1)

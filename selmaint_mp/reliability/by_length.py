"""A subsystem that faces a mission of one of several lengths."""

from collections.abc import Iterator, Sequence

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.reliability.blocks import Block, Capacity


class ByLength(Block):
    """The same subsystem at each length, side by side in its options, states and losses.

    A parallel block needs none of this, since it takes a column for each length as it is.
    """

    def __init__(self, lengths: Sequence[Capacity]) -> None:
        by_component = zip(*(block.options for block in lengths), strict=True)
        super().__init__(lengths[0].name, [np.hstack(options) for options in by_component])
        self.lengths = lengths

    @staticmethod
    def of(lengths: Sequence[Capacity]) -> Block:
        return lengths[0] if len(lengths) == 1 else ByLength(lengths)

    def _apart(self, rows: Floats) -> Iterator[tuple[Capacity, Floats]]:
        return zip(self.lengths, np.hsplit(rows, len(self.lengths)), strict=True)

    @property
    def losses(self) -> int:
        return sum(block.losses for block in self.lengths)

    @property
    def terms(self) -> int:
        return sum(block.terms for block in self.lengths)

    def empty(self) -> Floats:
        return np.hstack([block.empty() for block in self.lengths])

    def join(self, state: Floats, i: int, option: Floats) -> Floats:
        pairs = zip(self._apart(state), self._apart(option), strict=True)
        return np.hstack([block.join(part, i, added) for (block, part), (_, added) in pairs])

    def loss(self, state: Floats) -> Floats:
        return np.hstack([block.loss(part) for block, part in self._apart(state)])

    def rank(self, state: Floats) -> Floats:
        return np.hstack([block.rank(part) for block, part in self._apart(state)])

    def best_of(self, rows: Floats, start: Ints) -> Floats:
        return np.hstack([block.best_of(part, start) for block, part in self._apart(rows)])

    def evaluate(self, choices: Ints) -> Floats:
        return np.hstack([block.evaluate(choices) for block in self.lengths])

    def losses_by_option(self, choice: Ints) -> Floats:
        return np.hstack([block.losses_by_option(choice) for block in self.lengths])

    def alive_or_dead(self) -> Block:
        return self.lengths[0].alive_or_dead()

    def at_level(self, level: int) -> Block:
        length, demand = divmod(level, self.lengths[0].losses)
        return self.lengths[length].at_level(demand)

    def averaged(self, mixture: Floats) -> Block:
        chances = mixture.reshape(len(self.lengths), -1).sum(axis=1)
        by_length = (options.reshape(len(options), len(chances), -1) for options in self.options)
        first, options = self.lengths[0], [chances @ options for options in by_length]
        return Capacity(self.name, options, first.capacities, first.demands)

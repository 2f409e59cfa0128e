"""Lists all patterns of small parallel blocks, many blocks at a time, which is much quicker."""

import math
from collections.abc import Iterator

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.certificates.checker.arithmetic import down
from selmaint_mp.certificates.checker.question import Question
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.spaces.space import DEAD

_MOST_PATTERNS = 2000  # of a block; past this, dropping partial patterns is quicker
_NUMBERS = 500_000  # made at once


def small_blocks(question: Question) -> Iterator[tuple[Ints, Floats]]:
    """Yield the numbers of some blocks, and by block and pattern lower bounds on the columns."""
    table = question.table
    by_shape: dict[tuple[int, ...], list[int]] = {}
    for g, block in enumerate(table.blocks):
        shape = tuple(map(len, block.options))
        if type(block) is Parallel and not question.rows and math.prod(shape) <= _MOST_PATTERNS:
            by_shape.setdefault(shape, []).append(g)
    for shape, groups in by_shape.items():
        size = max(1, _NUMBERS // (math.prod(shape) * len(question.caps)))
        for first in range(0, len(groups), size):
            some = np.array(groups[first : first + size])
            yield some, _all_patterns(question, some, shape)


def _all_patterns(question: Question, groups: Ints, shape: tuple[int, ...]) -> Floats:
    table = question.table
    sums = np.zeros((len(groups), 1, len(question.caps)))
    for i, size in enumerate(shape):
        options = table.start[table.groups[groups] + i, None] + np.arange(size)
        added = np.concatenate((question.use[options], table.parallel_options[options]), axis=-1)
        sums = (sums[:, :, None] + added[:, None]).reshape(len(groups), -1, sums.shape[-1])
        sums[..., : table.resources] = down(sums[..., : table.resources])
    states = sums[..., table.resources :]
    states[...] = np.minimum(table.blocks[groups[0]].loss(states), DEAD)
    return sums

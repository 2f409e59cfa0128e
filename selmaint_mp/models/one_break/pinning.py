"""Cuts that make an estimated loss exact at one plan, from both sides."""

from collections.abc import Iterator, Sequence

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.models.one_break.data import Group
from selmaint_mp.models.pieces import Model, Row, Term, linear
from selmaint_mp.spaces.space import DEAD


def pinning_cuts(
    model: Model, loss: Term, true: float, worst: float, groups: Sequence[Group], plan: Ints
) -> Iterator[Row]:
    """A loss falls only if some component does better, and rises only if one does worse."""
    better, worse = [], []
    for group in groups:
        for rows, taken in zip(group.block.options, plan[group.entries].tolist(), strict=True):
            rank = group.block.rank(rows)
            better.append((rank < rank[taken]).any(axis=1))
            worse.append((rank > rank[taken]).any(axis=1))
    binaries, true = [var for group in groups for var in group.binaries(model)], min(true, DEAD)
    yield loss + linear(true * np.concatenate(better), binaries) >= true
    yield loss - linear(worst * np.concatenate(worse), binaries) <= true

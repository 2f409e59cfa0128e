"""Birnbaum importance: how much likelier the system works if a component does than if it fails."""

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.reliability.blocks import Block, Parallel
from selmaint_mp.reliability.structure import sums_without
from selmaint_mp.spaces.network_table import NetworkTable


def _within(block: Block, choices: Ints) -> Floats:
    """Return each component's importance to its own subsystem, in a column."""
    if not block.independent:  # making one component sure would change the others' chances
        return np.full((len(choices), 1), np.nan)
    chosen = np.array(
        [options[a] for options, a in zip(block.options, choices.tolist(), strict=True)]
    )
    if isinstance(block, Parallel):
        return np.exp(np.column_stack([sums_without(level) for level in chosen.T]))
    # Two cases for each component, in which it is sure to fail and sure to work.
    state, count = block.empty(), len(chosen)
    for i, option in enumerate(chosen):
        cases = np.repeat(option[None], 2 * count, axis=0)
        cases[[i, count + i]] = np.eye(2)
        state = block.join(state, i, cases)
    failure = -np.expm1(-block.loss(state))
    return np.maximum(failure[:count] - failure[count:], 0)


def importance(table: NetworkTable, vector: Ints) -> Floats:
    """Return each component's importance under a plan."""
    if table.mixture is not None:
        levels = range(len(table.mixture))
        return table.mixture @ [importance(table.at_level(level), vector) for level in levels]
    of_subsystems = table.structure.importance(table.losses(vector[None])[0, :, 0])
    by_block = [
        _within(block, vector[table.groups[g] : table.groups[g + 1]]) * of_subsystems[g]
        for g, block in enumerate(table.blocks)
    ]
    return np.concatenate(by_block)[:, 0]

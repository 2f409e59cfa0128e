"""The patterns of each block, without those that another beats in every term as well."""

from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.patterns import PatternBuilder
from selmaint_mp.spaces.knapsack import Patterns
from selmaint_mp.spaces.table import Table

MAX_PATTERNS = 1_500_000  # of all blocks; each takes about 300 bytes in the program
_WIDTH = 50_000  # patterns of one block
_NO_LIMIT = 1e100  # a cap that never binds, which makes dominance keep a quantity apart


def listed(table: Table, further: Ints, amounts: Floats, clock: Clock) -> list[Patterns]:
    """Return each block's patterns, given further quantities of which less is never worse.

    Option `further[0, j]` adds `amounts[j]` to quantity `further[1, j]`, in order of option.
    """
    ends = table.start[table.groups]
    spans = np.searchsorted(further[0], ends).tolist()
    found, count = [], 0
    for g, block in enumerate(table.blocks):
        own = slice(spans[g], spans[g + 1])
        quantities, column = np.unique(further[1, own], return_inverse=True)
        extra = np.zeros((ends[g + 1] - ends[g], len(quantities)))
        extra[further[0, own] - ends[g], column] = amounts[own]
        alone = replace(
            table,
            sizes=table.sizes[table.groups[g] : table.groups[g + 1]],
            use=np.hstack((extra, table.use[ends[g] : ends[g + 1]])),
            blocks=[block],
            caps=np.append(np.full(len(quantities), _NO_LIMIT), table.caps),
            objective=len(quantities) + table.objective,
        )
        (patterns,) = PatternBuilder(alone, width=_WIDTH).all(clock)
        found.append(Patterns(patterns.values[:, len(quantities) :], patterns.choices))
        count += len(patterns.choices)
        if count > MAX_PATTERNS:
            raise TooLargeError(f"the subsystems have more than {MAX_PATTERNS:,} patterns in all")
    return found

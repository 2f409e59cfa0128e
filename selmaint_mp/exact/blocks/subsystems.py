"""The columns of a form: each subsystem's patterns, with what they add to its rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, owners
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.patterns import MAX_PATTERNS, Keys, block_patterns
from selmaint_mp.exact.decomposition.builder import Builder
from selmaint_mp.exact.decomposition.columns import Columns
from selmaint_mp.reliability.blocks import mean_loss
from selmaint_mp.spaces.knapsack import whole_units
from selmaint_mp.spaces.linear_rules import ALWAYS
from selmaint_mp.spaces.space import DEAD

_WIDTH = 50_000  # patterns of one subsystem; with more, the outer formulation is quicker


class Subsystems(NamedTuple):
    """A block of columns for each subsystem. Their values leave out the system's loss."""

    columns: Columns
    losses: Floats  # by column and level, as the table counts them
    usable: Bools  # false where a subsystem's own infinite loss breaks a row


def listed(builder: Builder, clock: Clock, heeds_loss: bool = False) -> Subsystems:
    """Return the patterns of each subsystem that no other beats in every row.

    With `heeds_loss` they are compared in their losses too, even if no row holds those.
    """
    table, rows = builder.table, len(builder.sides)
    on_options = builder.on_options.matrix(len(table.use), rows)
    on_blocks = builder.on_blocks.matrix(len(table.blocks), rows)
    options, losses, count = [], [], 0
    for g, keys in enumerate(_keys(builder, on_options, on_blocks, heeds_loss)):
        choices, loss = block_patterns(table.blocks[g], keys, _WIDTH, clock)
        options.append((choices + table.start[table.groups[g] : table.groups[g + 1]]).ravel())
        losses.append(loss)
        if (count := count + len(loss)) > MAX_PATTERNS:
            raise TooLargeError(f"the subsystems have more than {MAX_PATTERNS:,} patterns in all")
    start, true = offsets([len(loss) for loss in losses]), np.concatenate(losses)
    block = owners(start)
    ends = offsets(np.diff(table.groups)[block])
    holds = sparse.csr_array(
        (np.ones(ends[-1]), np.concatenate(options), ends), (count, len(table.use))
    )
    values = holds @ on_options
    values.data[builder.capped[values.indices]] = 1.0
    means = true[:, 0] if table.mixture is None else mean_loss(true, table.mixture)
    if on_blocks.nnz:
        values = values + sparse.diags_array(np.minimum(means, DEAD)) @ on_blocks[block]
    usable = np.isfinite(means) | ~must_be_finite(builder, on_blocks)[block]
    return Subsystems(Columns(values, holds, start), table.shown(true), usable)


def must_be_finite(builder: Builder, weights: sparse.csr_array) -> Bools:
    """Return for each line of weights in the rules whether an infinite amount would break one."""
    rules = weights[:, : len(builder.rules.sides)]
    return rules.maximum(0) @ (builder.rules.switch == ALWAYS) > 0


def _directions(builder: Builder) -> tuple[Bools, Bools]:
    """Return the rows in which less may be better, and those in which more may be."""
    less, more = np.ones(len(builder.sides), dtype=bool), np.zeros(len(builder.sides), dtype=bool)
    for term in builder.curves:
        less[term.arguments], more[term.arguments] = any(term.weights > 0), any(term.weights < 0)
    return less, more


def _keys(
    builder: Builder, on_options: sparse.csr_array, on_blocks: sparse.csr_array, heeds_loss: bool
) -> Iterator[Keys | None]:
    """Yield what dominance compares in each block, or None if a rule rewards a higher loss."""
    table, (less, more) = builder.table, _directions(builder)
    on_levels = builder.on_levels.matrix(table.blocks[0].losses, len(less))
    signed_levels = np.append(on_levels[:, less].data, -on_levels[:, more].data)
    rewarded = (on_blocks.minimum(0).sum(axis=1) < 0) | any(signed_levels < 0)
    matters = (np.diff(on_blocks.indptr) > 0) | (len(signed_levels) > 0 or heeds_loss)
    amounts = signed(builder, on_options)
    ends = table.start[table.groups]
    for g, (first, last) in enumerate(zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True)):
        entries = slice(amounts.indptr[first], amounts.indptr[last])
        rows, place = np.unique(amounts.indices[entries], return_inverse=True)
        dense = np.zeros((last - first, len(rows)))
        dense[owners(amounts.indptr[first : last + 1]), place] = amounts.data[entries]
        keys = Keys(dense, np.full(len(rows), np.inf), np.asarray if matters[g] else None)
        yield None if rewarded[g] else keys


def signed(builder: Builder, values: sparse.csr_array) -> sparse.csr_array:
    """Return what some items add to the rows, as amounts of which less is never worse.

    They are in whole units, in which sums that should be equal are, whatever their order.
    """
    less, more = _directions(builder)
    amounts = sparse.hstack((values[:, less], -values[:, more]), format="csc")
    fractional: Ints = np.unique(owners(amounts.indptr)[amounts.data % 1 != 0])
    for row in fractional.tolist():
        data = amounts.data[amounts.indptr[row] : amounts.indptr[row + 1]]
        data[:] = np.sign(data) * whole_units(np.abs(data), 0.0)[0]
    return amounts.tocsr()

"""Cores that are multiple-choice knapsacks, which the searches close far sooner than a solver."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.exact.decomposition.columns import Columns
from selmaint_mp.exact.decomposition.node import Node
from selmaint_mp.exact.kernels.beam import FEW_LIMITS
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.spaces.knapsack import Knapsack, Patterns
from selmaint_mp.spaces.table import Table

_DENSE = 0.5  # of the open blocks, in which a row must differ to count as dense
_MOST_DENSE_ROWS = 40  # past this the linear programmes of the knapsack's tree are too slow
_FEW_BLOCKS = 4  # that a row may link, if they are to be merged
_MOST_MERGED = 3_000  # columns of a merged block


def suits_knapsack(node: Node) -> bool:
    """Whether a node has only a few rows, or only dense ones, and no free side variable."""
    if node.free.any() or node.generated:
        return False
    open_blocks = np.count_nonzero(np.diff(node.columns.start) > 1)
    is_dense = _blocks_in_rows(node)[node.binding] >= _DENSE * open_blocks
    return len(is_dense) <= FEW_LIMITS or (all(is_dense) and len(is_dense) <= _MOST_DENSE_ROWS)


def _blocks_in_rows(node: Node) -> Ints:
    return np.diff(node.columns.incidence().indptr)


def as_knapsack(node: Node, primal_bound: float) -> Node | None:
    """Return a core as a knapsack if that is possible, and else as it is. None if it is empty.

    A core has few columns in each block. So the blocks that a sparse row links, such as that of a
    conflict, can often be merged into one, in which the row only rules out columns.
    """
    if suits_knapsack(node) or node.free.any():
        return node
    columns = node.columns
    is_sparse: Bools = node.binding & (_blocks_in_rows(node) <= _FEW_BLOCKS)
    links = columns.incidence()[np.flatnonzero(is_sparse)]
    _, cluster = connected_components(links.T @ links, directed=False)
    members = np.bincount(cluster)
    is_small = np.bincount(cluster, np.log(np.diff(columns.start))) <= np.log(_MOST_MERGED)
    merging = (members > 1) & is_small
    if not merging.any() or not is_small[members > 1].all():
        return node
    products = [columns.product(np.flatnonzero(cluster == k)) for k in np.flatnonzero(merging)]
    others, _ = columns.of_blocks(np.flatnonzero(~merging[cluster]))
    merged = replace(node, columns=Columns.joined([others, *products])).propagated(primal_bound)
    return merged if merged is None or suits_knapsack(merged) else node


def knapsack_of(values: Floats, caps: Floats, start: Ints) -> tuple[Table, Knapsack]:
    """Return a table with a component for each block, whose options are the block's columns."""
    sizes, parts = np.diff(start), np.split(np.pad(values, ((0, 0), (0, 1))), start[1:-1])
    sure = np.full((sizes.max(), 1), -np.inf)
    blocks = [Parallel("", [sure[:size]]) for size in sizes.tolist()]
    table = Table(
        sizes, values, blocks, [""] * (len(caps) + 2), np.array([np.inf, *caps, np.inf]), 0
    )
    numbers = np.arange(sizes.max())[:, None]
    return table, Knapsack.of(table, [Patterns(part, numbers[: len(part)]) for part in parts])

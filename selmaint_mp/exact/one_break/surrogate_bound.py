"""A bound for tables whose subsystems are too wide for any exact formulation.

All limits are added up into one, which is a relaxation. Partial patterns that use nearly the same
amount of it are merged into one with the least use and the best state among them, which is
another. The price of that one limit then gives a Lagrangian bound.
"""

import math

import numpy as np

from selmaint_mp.arrays import Floats, least, offsets
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.master import HUGE, TINY, price
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Knapsack
from selmaint_mp.spaces.table import Table

_CELLS = 3_000  # of use, into which a block's partial patterns are merged
_NUMBERS = 200_000  # in the merged states, which leaves fewer cells to a block with many levels
_SINGLE_LIMITS = 4  # that are also tried alone, in case one of them is all that binds
_SLACK = 1e-9  # covers the rounding of merged states


def _best_case_bound(table: Table, clock: Clock) -> float:
    """Return the score if every component could have its best outcome for its least use."""
    if table.objective < table.resources:
        return math.fsum(least(table.use[:, table.objective], table.start))
    losses = []
    for block in table.blocks:
        clock.check()
        losses.append(table.shown(block.best_case(block.empty(), 0)))
    by_level = table.series_and_networks().loss(np.vstack(losses).T)
    return _system_loss(table, by_level) * (1 - _SLACK)


def _system_loss(table: Table, losses: Floats) -> float:
    return float(table.mixed(np.append(np.zeros(table.resources), losses))[-1])


def _merged(table: Table, group: int, weights: Floats, clock: Clock) -> Floats:
    """Return rows of (weighted use, losses) that between them are as good as any pattern."""
    block = table.blocks[group]
    use, state = np.zeros(1), block.empty()
    for i, (amounts, options) in enumerate(zip(table.uses(group), block.options, strict=True)):
        clock.check()
        old, new = np.divmod(np.arange(len(use) * len(options)), len(options))
        use, state = use[old] + (amounts @ weights)[new], block.join(state[old], i, options[new])
        order = np.argsort(use)
        cells = max(2, min(_CELLS, _NUMBERS // state.shape[1]))
        cell = np.floor(use[order] / (use.max() or 1.0) * cells)
        start = np.append(np.flatnonzero(np.diff(cell, prepend=-1)), len(use))
        use, state = use[order][start[:-1]], block.best_of(state[order], start)
    return np.column_stack((use, table.shown(block.loss(state))))


def _bound(rows: list[Floats], columns: list[int], cap: float, clock: Clock) -> float:
    values, start = np.vstack(rows)[:, columns], offsets([len(merged) for merged in rows])
    knapsack = Knapsack(values, np.array([cap]), start, 0.0, np.arange(len(values)), []).trimmed()
    return math.inf if knapsack is None else price(knapsack, clock)[0].bound * (1 - _SLACK)


def surrogate_bound(search: Search, table: Table) -> None:
    search.raise_dual_bound(_best_case_bound(table, search.clock))
    if table.series_and_networks().networks:  # whose loss is no sum over blocks
        return
    resources, caps, clock = table.resources, table.caps, search.clock
    groups, one = range(len(table.blocks)), np.eye(resources)
    if table.objective < resources:
        if table.mixture is None and len(caps) > resources and math.isfinite(caps[-1]):
            rows = [_merged(table, g, one[table.objective], clock) for g in groups]
            search.raise_dual_bound(min(_bound(rows, [0, 1], caps[-1] * (1 + _SLACK), clock), HUGE))
        return
    shares = np.where(caps[:resources] > 0, 1 / np.maximum(caps[:resources], TINY), 0.0)
    limited = np.flatnonzero(shares)
    singles = [shares * one[j] for j in limited[:_SINGLE_LIMITS]] if len(limited) > 1 else []
    for weights in (shares, *singles):
        rows = [_merged(table, g, weights, clock) for g in groups]
        cap = np.count_nonzero(weights) * (1 + _SLACK)
        # With several demand levels, each one's loss is bounded on its own.
        losses = [_bound(rows, [d, 0], cap, clock) for d in range(1, rows[0].shape[1])]
        search.raise_dual_bound(min(_system_loss(table, np.array(losses)), HUGE))

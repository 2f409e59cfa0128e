"""The least longest break or largest loss of a schedule, neither of which is a sum over patterns.

For pricing, one more block chooses a level and takes up all of the cap above it. Then ever higher
levels are tried, each with the patterns that its distance from the bound allows.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints, pieces, spread
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.tangent_listing import price_blocks
from selmaint_mp.exact.decomposition.master import CAP_SLACK, ROUNDING, TINY, above
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.exact.schedule.least_cost import actions_of
from selmaint_mp.reliability.blocks import Parallel, complement
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Patterns
from selmaint_mp.spaces.schedule import HIGHEST_LOSS, Schedule
from selmaint_mp.spaces.table import Table

_FIRST_STEP = 0.005  # of the best known level
_GROWTH = 1.3  # of the step; the patterns that a level allows multiply much faster
_BUDGET_SLACK = 1e-10  # covers the rounding of a sum of weighted values
_MAX_PAIRS = 300_000_000  # of partial plans and patterns, which take about ten seconds to try
_CHUNK = 500_000  # pairs tried between two looks at the clock
_MAX_STATES = 400_000  # partial plans, beyond which comparing them overruns a time limit


@dataclass(frozen=True)
class _Peak:
    """The score is `factor` times the largest of some quantities, and at most `highest`."""

    quantities: Ints
    factor: int
    highest: float

    @staticmethod
    def of(schedule: Schedule) -> "_Peak":
        n = schedule.periods
        if schedule.by_time:
            return _Peak(1 + np.arange(n), n, n * schedule.longest_break * (1 + CAP_SLACK))
        highest = min(HIGHEST_LOSS, schedule.loss_cap) * (1 + CAP_SLACK)
        return _Peak(1 + n + np.arange(n), 1, highest)

    def caps(self, table: Table, level: float, slack: float) -> Floats:
        caps = table.caps.copy()
        caps[self.quantities] = level / self.factor * (1 + slack)
        return caps

    def levelled(self, table: Table, top: float) -> Table:
        """Return the table with a last block that either fills the caps, or costs `top`."""
        options = np.zeros((2, len(table.caps)))
        options[0, self.quantities], options[1, 0] = top / self.factor, top
        use, losses = np.hsplit(options, [table.resources])
        free = table.use * (np.arange(table.resources) > 0)
        return replace(
            table,
            sizes=np.append(table.sizes, 2),
            use=np.vstack((free, use)),
            blocks=[*table.blocks, Parallel("level", [complement(-losses)])],
            caps=self.caps(table, top, ROUNDING),
            offset=0.0,
        )


def least_peak(search: Search, schedule: Schedule) -> None:
    """Work on a search until it closes. Raise `TooLargeError` if the patterns are too many."""
    listed = schedule.sequences(search.clock)
    if listed is None or schedule.hopeless:
        return search.prove_complete()
    (table, sequences), peak = listed, _Peak.of(schedule)
    top = min(search.primal_bound, peak.highest)
    levelled = peak.levelled(table, top)
    prices = price_blocks(levelled, math.inf, above(top), search.clock)
    search.raise_dual_bound(
        max(min(prices.bound, top), 0 if schedule.by_time else schedule.first_loss)
    )

    subsystems = replace(prices, pricers=prices.pricers[:-1], least=prices.least[:-1])
    columns, step = levelled.active[1:], _FIRST_STEP * top
    weights = prices.weights[columns]
    while not search.closed:
        level = min(search.bound + step, search.target, peak.highest)
        caps = peak.caps(table, level, CAP_SLACK)[columns]
        reduced_gap = float(weights @ caps) * (1 + _BUDGET_SLACK) - sum(subsystems.least)
        blocks = subsystems.within(reduced_gap, columns)
        totals, options = _fitting(blocks, columns, weights, caps, search.clock)
        if len(totals):
            peaks = totals[:, np.isin(columns, peak.quantities)].max(axis=1)
            search.offer(actions_of(sequences, options[peaks.argmin()]))
            return search.raise_dual_bound(peak.factor * peaks.min() * (1 - ROUNDING))
        search.raise_dual_bound(level)
        if level == peak.highest:
            return search.prove_complete() if schedule.by_time else None
        step *= _GROWTH
    return None


def _fitting(
    blocks: list[Patterns], columns: list[int], weights: Floats, caps: Floats, clock: Clock
) -> tuple[Floats, Ints]:
    """Return the undominated totals within the caps of one pattern from each block."""
    totals, picks = np.zeros((1, len(caps))), np.zeros((1, len(blocks)), dtype=np.int32)
    if not all(len(block.values) for block in blocks):
        return totals[:0], picks[:0]
    values = [block.values[:, columns] for block in blocks]
    room = caps - sum(rows.min(axis=0) for rows in values)
    budget = weights @ caps * (1 + _BUDGET_SLACK) - sum((rows @ weights).min() for rows in values)
    for g in sorted(range(len(blocks)), key=lambda g: len(values[g])):
        # What is left once the blocks still to come have their least.
        room, budget = room + values[g].min(axis=0), budget + (values[g] @ weights).min()
        old, new = _extensions(totals, values[g], room + CAP_SLACK * caps, weights, budget, clock)
        totals, picks = totals[old] + values[g][new], picks[old]
        picks[:, g] = new
    return totals, np.hstack([block.choices[picks[:, g]] for g, block in enumerate(blocks)])


def _extensions(
    totals: Floats, values: Floats, room: Floats, weights: Floats, budget: float, clock: Clock
) -> tuple[Ints, Ints]:
    """Return the undominated pairs of a total and a pattern that fit the room and the budget."""
    order = np.argsort(values @ weights)
    counts = np.searchsorted(values[order] @ weights, budget - totals @ weights, "right")
    if counts.sum() > _MAX_PAIRS:
        raise TooLargeError("too many combinations of patterns come close to the limits")

    def front(pairs: Ints) -> Ints:
        sums = totals[pairs[0]] + values[pairs[1]]
        # Rounding makes sums of the same times, taken in another order, compare as equal.
        keys = np.round(sums / np.maximum(sums.max(axis=0, initial=0), TINY), 14)
        return pairs[:, undominated(keys)]

    found = np.zeros((2, 0), dtype=np.int64)
    for part in pieces(counts, _CHUNK):
        clock.check()
        old, new = spread(counts[part])
        old, new = part[old], order[new]
        for j, most in enumerate(room.tolist()):
            fits = totals[old, j] + values[new, j] <= most
            old, new = old[fits], new[fits]
        found = np.hstack((found, (old, new)))
        if found.shape[1] > _MAX_STATES:
            found = front(found)
            if found.shape[1] > _MAX_STATES / 2:
                raise TooLargeError("too many combinations of patterns fit within the limits")
    old, new = front(found)
    return old, new

"""The pattern formulation of a schedule: price, list the patterns in reach, and widen."""

import math
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints, pieces, spread
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.exact.table.route import solve_table
from selmaint_mp.exact.table.tangent_listing import TangentLister, price_blocks
from selmaint_mp.reliability.blocks import Parallel, complement
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Patterns
from selmaint_mp.spaces.schedule import Schedule

_FIRST_REACH = 0.005  # of the bound; the optimum of a schedule is seldom nearer
_MAX_PAIRS = 300_000_000
_MAX_STATES = 400_000


def _actions(sequences: list[Ints], options: Ints) -> Ints:
    return np.hstack([own[options[..., i]] for i, own in enumerate(sequences)]).astype(np.int64)


def least_cost(search: Search, schedule: Schedule, solver: Solver, by_solver: bool) -> None:
    listed = schedule.sequences()
    if listed is None or schedule.hopeless:
        return search.prove_complete()
    table, sequences = listed

    def actions(group: int, options: Ints) -> Ints:
        return _actions(sequences[table.groups[group] : table.groups[group + 1]], options)

    lister = TangentLister(table, search.ceiling, search.clock, _FIRST_REACH, actions)
    if solve_table(search, lister, solver, by_solver):
        search.prove_complete()
    return None


def least_peak(search: Search, schedule: Schedule) -> None:
    """Minimise the longest break or the largest loss, neither of which is a sum over patterns.

    For pricing, one more block chooses a level and takes up all of the cap above it. Then ever
    higher levels are tried, each with the patterns that its distance from the bound allows.
    """
    listed = schedule.sequences()
    if listed is None or schedule.hopeless:
        return search.prove_complete()
    table, sequences = listed
    n = schedule.periods
    rows, factor = (1 + np.arange(n), n) if schedule.by_time else (1 + n + np.arange(n), 1)
    highest = n * float(schedule.time.max(axis=1).sum()) if schedule.by_time else 100.0
    highest = min(highest, factor * float(table.caps[rows[0]])) * (1 + 1e-13)
    top = min(search.ceiling, highest)
    levels = np.zeros((2, len(table.caps)))
    levels[0, rows], levels[1, 0] = top / factor, top
    caps = table.caps.copy()
    caps[rows] = top / factor * (1 + 1e-12)
    levelled = replace(
        table,
        sizes=np.append(table.sizes, 2),
        use=np.vstack((table.use * (np.arange(1 + n) > 0), levels[:, : 1 + n])),
        blocks=[*table.blocks, Parallel("level", [complement(-levels[:, 1 + n :])])],
        caps=caps,
        offset=0.0,
    )
    root = price_blocks(levelled, math.inf, top * (1 + 1e-9) + 1e-300, search.clock)
    search.prove(max(min(root.bound, top), 0 if schedule.by_time else schedule.first_loss))
    columns, step = levelled.active[1:], 0.005 * top
    while not search.closed:
        level = min(search.bound + step, search.target, highest)
        caps[rows] = level / factor * (1 + 1e-13)
        spare = float(root.weights[columns] @ caps[columns]) * (1 + 1e-10) - sum(root.least[:-1])
        blocks = replace(root, pricers=root.pricers[:-1], least=root.least[:-1]).within(
            spare, columns
        )
        totals, options = _fitting(
            blocks, columns, root.weights[columns], caps[columns], search.clock
        )
        if len(totals):
            peaks = totals[:, np.isin(columns, rows)].max(axis=1)
            search.offer(_actions(sequences, options[peaks.argmin()]))
            return search.prove(factor * peaks.min() * (1 - 1e-12))
        search.prove(level)
        if level == highest:
            return search.prove_complete() if schedule.by_time else None
        step *= 1.3
    return None


def _fitting(
    blocks: list[Patterns], columns: list[int], weights: Floats, caps: Floats, clock: Clock
) -> tuple[Floats, Ints]:
    """Return the undominated totals within the caps of one pattern from each block."""
    totals, picks = np.zeros((1, len(caps))), np.zeros((1, len(blocks)), dtype=np.int32)
    if not all(len(own.values) for own in blocks):
        return totals[:0], picks[:0]
    values = [own.values[:, columns] for own in blocks]
    waiting = sorted(range(len(blocks)), key=lambda g: len(values[g]))
    while waiting and len(totals):
        g = waiting.pop(0)
        room = caps - sum(values[h].min(axis=0) for h in waiting)
        budget = weights @ caps * (1 + 1e-10) - sum((values[h] @ weights).min() for h in waiting)
        order = np.argsort(values[g] @ weights)
        counts = np.searchsorted(values[g][order] @ weights, budget - totals @ weights, "right")
        if counts.sum() > _MAX_PAIRS:
            raise TooLargeError("too many combinations of patterns come close to the limits")
        found = []
        for part in pieces(counts, 500_000):
            clock.check()
            old, new = spread(counts[part])
            old, new = part[old], order[new]
            for j in range(len(caps)):
                fits = totals[old, j] + values[g][new, j] <= room[j]
                old, new = old[fits], new[fits]
            found.append(np.column_stack((old, new)))
            if sum(map(len, found)) > _MAX_STATES:
                pairs = np.vstack(found)
                found = [pairs[_front(totals[pairs[:, 0]] + values[g][pairs[:, 1]])]]
                if len(found[0]) > _MAX_STATES / 2:
                    raise TooLargeError("too many combinations of patterns fit within the limits")
        old, new = np.vstack(found).T
        keep = _front(totals[old] + values[g][new])
        totals, picks = totals[old[keep]] + values[g][new[keep]], picks[old[keep]]
        picks[:, g] = new[keep]
    return totals, np.hstack([own.choices[picks[:, g]] for g, own in enumerate(blocks)])


def _front(totals: Floats) -> Ints:
    # Rounding makes sums of the same times, taken in another order, compare as equal.
    return undominated(np.round(totals / np.maximum(totals.max(axis=0, initial=0), 1e-300), 14))

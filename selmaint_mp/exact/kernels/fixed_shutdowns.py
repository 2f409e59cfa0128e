"""The best plan of `robust` for one set of shutdowns.

The components are then independent but for the criterion. Each lists its undominated sequences,
and those are combined one component after another.
"""

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, spread
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.shutdown_graphs import ShutdownMultipliers
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.search import Search
from selmaint_mp.spaces.scenarios import Scenarios

_FEW_SEQUENCES = 40  # of a component; up to here, carrying them is cheaper than comparing them
_MAX_SEQUENCES = 1_000_000  # in numbers of their totals; comparing more overruns a time limit
_MAX_COMBINATIONS = 10_000_000  # in numbers of their totals too: 80 MB, in a few copies
_MAX_COMPARED = 400_000  # numbers of combinations; more are carried along, since it would take long

Sequences = tuple[Floats, Ints]  # a component's totals and actions, a row for each sequence


def offer_best_plan(
    search: Search,
    space: Scenarios,
    multipliers: ShutdownMultipliers,
    stops: Bools,
    threshold: float,
    beam: int | None = None,
) -> None:
    """Offer the best plan with these shutdowns, of those whose bound is below the threshold.

    With `beam`, only so many partial plans go on, and the best may be missed.
    """
    weights = multipliers.weights
    budget = threshold - multipliers.constant
    budget += ROUNDING * abs(budget)
    totals = (stops @ space.stopping[:, space.active])[None]
    lists = _sequences(space, multipliers, stops, budget - float(totals[0] @ weights), search.clock)
    if not all(len(sums) for sums, _ in lists):
        return
    floors = np.array([sums.min(axis=0) for sums, _ in lists])
    shortest = np.array([(sums @ weights).min() for sums, _ in lists])
    picks = np.zeros((1, 0), dtype=np.int32)
    for i, (sums, _) in enumerate(lists):
        search.clock.check()
        room = budget - shortest[i + 1 :].sum() - totals @ weights
        old, new = _pairs_within(room, sums @ weights, len(weights))
        totals = totals[old] + sums[new]
        scores = _scores_if_feasible(space, totals + floors[i + 1 :].sum(axis=0))
        keep = np.flatnonzero(scores < search.primal_bound)
        if i == len(lists) - 1:
            keep = keep[np.argsort(scores[keep])]
        elif beam:
            keep = keep[np.argsort(totals[keep] @ weights)[:beam]]
        if i < len(lists) - 1 and len(keep) * len(weights) <= _MAX_COMPARED:
            keep = keep[undominated(totals[keep])]
        totals, picks = (
            totals[keep],
            np.column_stack((picks[old[keep]], new[keep].astype(np.int32))),
        )
    for row in picks.tolist():
        plan = [actions[pick] for (_, actions), pick in zip(lists, row, strict=True)]
        if search.offer(np.concatenate(plan).astype(np.int64)):
            break
        if not beam:  # it may have dominated a plan that does fit
            raise TooLargeError("a plan is too close to a limit to tell whether it is within it")


def _pairs_within(room: Floats, weights: Floats, totals: int) -> tuple[Ints, Ints]:
    """Return each pair of a partial plan and a sequence whose weight fits in the plan's room."""
    order = np.argsort(weights)
    counts = np.searchsorted(weights[order], room, "right")
    if counts.sum() * totals > _MAX_COMBINATIONS:
        raise TooLargeError("too many plans come close to the bound")
    old, new = spread(counts)
    return old, order[new]


def _scores_if_feasible(space: Scenarios, active_totals: Floats) -> Floats:
    totals = np.zeros((len(active_totals), len(space.caps)))
    totals[:, space.active] = active_totals * (1 - 1e-13)  # the evaluator sums in another order
    return np.where((totals <= space.caps).all(axis=1), space.criterion.score(totals), np.inf)


def _sequences(
    space: Scenarios, multipliers: ShutdownMultipliers, stops: Bools, budget: float, clock: Clock
) -> list[Sequences]:
    """Return each component's undominated sequences, of those in a plan within the budget."""
    graphs, weights, active = multipliers.weighted.graphs, multipliers.weights, space.active
    rest = graphs.cost_to_go(multipliers.weighted.with_shutdowns(stops))
    allowance = rest[0] + (budget - rest[0].sum())  # with every other component at its shortest
    owner = node = np.arange(graphs.count)
    state, totals = space.dynamics.initial(owner), np.zeros((graphs.count, len(weights)))
    actions = np.zeros((graphs.count, len(stops)), dtype=np.int8)
    for t, stop in enumerate(stops.tolist()):
        clock.check()
        choices = int(space.dynamics.counts[0]) if stop else 1
        old, action = np.divmod(np.arange(len(owner) * choices), choices)
        owner, node = owner[old], graphs.stages[t].head[action, node[old]]
        state, values = space.dynamics.step(owner, t, state[old], action)
        totals = totals[old] + values[:, active]
        keep = np.flatnonzero(totals @ weights + rest[t + 1][node] <= allowance[owner])
        if len(keep) * len(weights) > _MAX_SEQUENCES:
            raise TooLargeError("too many sequences of actions come close to the bound")
        if stop and len(keep) > _FEW_SEQUENCES * graphs.count:
            keys = np.hstack((totals, state))[keep]
            keep = keep[np.concatenate(_fronts(owner[keep], keys, graphs.count, clock))]
        owner, node, state, totals = owner[keep], node[keep], state[keep], totals[keep]
        actions = actions[old[keep]]
        actions[:, t] = action[keep]
    return [(totals[rows], actions[rows]) for rows in _fronts(owner, totals, graphs.count, clock)]


def _fronts(owner: Ints, keys: Floats, count: int, clock: Clock) -> list[Ints]:
    """Return each component's rows that none of its others dominates."""
    found = []
    for rows in np.split(np.arange(len(owner)), np.searchsorted(owner, np.arange(1, count))):
        clock.check()
        found.append(rows[undominated(keys[rows])])
    return found

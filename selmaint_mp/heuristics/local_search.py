"""Repair of an infeasible plan, and descent to a local optimum."""

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.heuristics.evaluation import evaluated
from selmaint_mp.heuristics.neighbourhood import Neighbourhood, violation
from selmaint_mp.search import Search

ROUNDING = 1e-12  # a smaller change of a score or a violation is no change
_EXCHANGED = 70  # moves on each side of a pair, so that a step tries at most 4,900 pairs
_STEPS_PER_ENTRY = 20  # a descent is bounded, since rounding could let two plans alternate
_LEAST_SLACK = 0.05  # added to what is left of a resource, so that a full one has a finite weight
_MAX_SHIFTED = 5000  # entries of a schedule; shifts are evaluated whole, which costs too much above
_RECORD_AT = 1.05  # times the evaluations at the last record, which suits a logarithmic axis


def improve(near: Neighbourhood, vector: Ints, repair: bool = True, descend: bool = True) -> Ints:
    """Repair a plan, improve it while any move or pair of moves does, and offer the outcome."""
    search = near.search
    search.clock.check()
    near.go_to(vector)
    try:
        for _ in range(_STEPS_PER_ENTRY * len(vector)):
            search.clock.check()
            near.scan()
            score, excess = near.present()
            over = violation(excess)
            if over == 0 and score < search.score and _record_is_due(search):
                search.offer(near.vector)
            if not (repair if over > 0 else descend):
                break
            moves = _step(near)
            if len(moves):
                near.go_to(near.after(moves))
            elif not _shift(near):
                break
    finally:
        search.offer(near.vector)
    return near.vector.copy()


def _record_is_due(search: Search) -> bool:
    """Plans are offered now and then, so that the history shows a descent and not just its end."""
    last = search.history[-1].evaluations if search.history else 0
    return search.clock.evaluations >= _RECORD_AT * last


def _smallest(keys: Floats, allowed: Bools, n: int) -> Ints:
    """Return up to n allowed positions, in order of their keys."""
    positions = np.flatnonzero(allowed)
    if len(positions) > n:
        positions = positions[np.argpartition(keys[positions], n)[:n]]
    return positions[np.argsort(keys[positions], kind="stable")]


def _step(near: Neighbourhood) -> Ints:
    """Return the moves to make next: none at a local optimum."""
    scores, excesses = near.scan()
    score, excess = near.present()
    change, now, then = scores - score, violation(excess), violation(excesses)
    if now > 0:
        relief = now - then
        price = change / np.maximum(relief, ROUNDING)
        helps = relief > ROUNDING
        if helps.any():
            return _several(near, np.where(change < 0, -relief, price), helps)
        return _exchange(near, _smallest(then, then < np.inf, _EXCHANGED), None)

    gains = change < -ROUNDING * abs(score)
    # A resource counts for more the less of it is left.
    scarcity = 1 / (_LEAST_SLACK - excess)
    taken = (excesses - excess) @ scarcity
    if (gains & (then == 0)).any():
        return _several(near, change / np.maximum(taken, ROUNDING), gains & (then == 0))
    if not gains.any():
        return np.zeros(0, dtype=int)
    blocking = (excesses[gains] > 0).mean(axis=0) * scarcity
    taken = (excesses - excess) @ blocking
    spend = _smallest(change / np.maximum(taken, ROUNDING), gains, _EXCHANGED)
    save = _smallest(change / np.maximum(-taken, ROUNDING), ~gains & (taken < 0), _EXCHANGED)
    return _exchange(near, spend, save)


def _several(near: Neighbourhood, keys: Floats, allowed: Bools) -> Ints:
    """Return the best move and, in a large system, the next best while each of them helps."""
    moves = _smallest(keys, allowed, max(1, len(near.space.groups) // 4))
    if len(moves) == 1:
        return moves
    moves = moves[np.sort(np.unique(near.group[moves], return_index=True)[1])]
    scores, excesses = near.judge(np.cumsum(near.delta[moves], axis=0), lambda k: moves[: k + 1])
    over = violation(excesses)
    helps = np.diff(over) < 0 if over[0] > 0 else (over[1:] == 0) & (np.diff(scores) < 0)
    return moves[: 1 + int(np.argmin(np.append(helps, False)))]


def _exchange(near: Neighbourhood, first: Ints, second: Ints | None) -> Ints:
    """Return the best pair of moves in different groups, if it improves the plan."""
    second = first if second is None else second
    a, b = np.nonzero(near.group[first][:, None] != near.group[second])
    pairs = np.column_stack((first[a], second[b]))
    deltas = near.delta[pairs[:, 0]] + near.delta[pairs[:, 1]]
    scores, excesses = near.judge(deltas, lambda k: pairs[k])
    best = _better(near, scores, violation(excesses))
    return np.zeros(0, dtype=int) if best is None else pairs[best]


def _better(near: Neighbourhood, scores: Floats, over: Floats) -> int | None:
    score, excess = near.present()
    now = violation(excess)
    gains = scores < score - ROUNDING * abs(score)
    better = over < now - ROUNDING if now > 0 else (over == 0) & gains
    found = np.flatnonzero(better)
    return int(found[np.lexsort((scores[found], over[found]))[0]]) if len(found) else None


def _shift(near: Neighbourhood) -> bool:
    """In a schedule, move or drop all the actions of one break together, if that is better."""
    periods = near.space.periods
    grid = near.vector.reshape(-1, periods)
    if periods == 1 or not grid.any() or grid.size > _MAX_SHIFTED:
        return False
    plans = []
    for t in np.flatnonzero(grid.any(axis=0)).tolist():
        without = grid.copy()
        without[:, t] = 0
        plans.append(without)
        for other in (t - 2, t - 1, t + 1, t + 2):
            if 0 <= other < periods:
                plans.append(without.copy())
                plans[-1][:, other] = np.maximum(grid[:, t], grid[:, other])
    vectors = np.reshape(plans, (len(plans), -1))
    best = _better(near, *evaluated(near.search, vectors))
    if best is not None:
        near.go_to(vectors[best])
    return best is not None

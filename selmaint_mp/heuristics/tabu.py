"""Tabu search that crosses the limits back and forth, under penalties that adapt."""

import math
from collections.abc import Sequence

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.heuristics.budgeting import first_start, sample_size
from selmaint_mp.heuristics.evaluation import offered
from selmaint_mp.heuristics.local_search import ROUNDING, improve, smallest
from selmaint_mp.heuristics.neighbourhood import Effects, Neighbourhood, violation
from selmaint_mp.heuristics.parameters import ENDLESS, Tabu
from selmaint_mp.heuristics.population import spread_plans
from selmaint_mp.search import Search

# In units of the score. Within these a penalty can turn round in a few dozen moves.
_PENALTY_RANGE = np.array([1e-2, 1e4])
_STARTS = 24  # random plans, of which the best is the start
_CANDIDATES = 4  # remembered moves that are evaluated again, for the next step and for a record


def tabu(search: Search, settings: Tabu, rng: np.random.Generator, initial: Sequence[Ints]) -> None:
    """Make the best move that is not tabu, and descend from each new best plan."""
    space, near = search.space, Neighbourhood(search, rng)

    def descend_from(vector: Ints) -> None:
        improve(near, vector, settings.repair, settings.local_search)

    starts = np.array(initial) if initial else spread_plans(space.sizes, _STARTS, rng)
    descend_from(starts[first_start(near, *offered(search, starts), seeded=bool(initial))])
    if space.sizes.max() == 1:
        return
    near.scan(sample_size(near))
    scale = abs(near.score) or 1.0
    penalty = np.full(len(near.excess), scale)
    free_at = np.zeros(len(near.vector), dtype=int)
    improved_at = 0

    for search.iteration in range(1, (settings.iterations or ENDLESS) + 1):
        now, before = search.iteration, search.score
        effects = _candidates(near, penalty, free_at > now)
        if (record := _record(near, effects)) is not None:
            descend_from(near.after([record]))
            if search.score < before:
                improved_at = now
                continue
            effects = _candidates(near, penalty, free_at > now)
        if now - improved_at > settings.patience:
            best = near.vector if search.vector is None else search.vector
            descend_from(_shaken(best, space.sizes, rng))
            improved_at = now
            continue

        merit = _merit(near, effects, penalty, free_at > now)
        if np.isfinite(merit).any():
            move, tenure = merit.argmin(), rng.integers(settings.min_tenure, settings.tenure + 1)
            free_at[near.entries[effects.moves[move]]] = now + 1 + tenure
            broken = near.excess + effects.excess[move] > 0
            penalty *= np.where(broken, settings.penalty_growth, settings.penalty_decay)
            scale = min(scale, abs(search.score) or scale)
            penalty = np.clip(penalty, *(scale * _PENALTY_RANGE))
            near.go_to(near.after([effects.moves[move]]))


def _candidates(near: Neighbourhood, penalty: Floats, frozen: Bools) -> Effects:
    """Return the moves to choose from, each evaluated at the present plan.

    If a scan leaves some out, these are its sample and the most promising of those remembered.
    """
    effects = near.scan(sample_size(near))
    if near.current.all():
        return effects
    keys = (_merit(near, effects, penalty, frozen), _feasible_scores(near, effects))
    best = np.concatenate([smallest(key, key < np.inf, _CANDIDATES) for key in keys])
    moves = np.unique(effects.moves[best])
    near.evaluate(moves[~near.current[moves]])
    return near.effects(np.flatnonzero(near.current))


def _merit(near: Neighbourhood, effects: Effects, penalty: Floats, frozen: Bools) -> Floats:
    """Return each move's penalised change of the score, which is infinite if it is tabu."""
    merit = effects.score + np.maximum(near.excess + effects.excess, 0) @ penalty
    barred = frozen[near.entries[:, 0]] | frozen[near.entries[:, 1]] | near.idle
    merit[barred[effects.moves]] = np.inf
    return merit


def _feasible_scores(near: Neighbourhood, effects: Effects) -> Floats:
    feasible = violation(near.excess + effects.excess) == 0
    return np.where(feasible, near.score + effects.score, np.inf)


def _record(near: Neighbourhood, effects: Effects) -> int | None:
    """Return a move that gives a new best plan, tabu or not."""
    scores, best = _feasible_scores(near, effects), near.search.score
    if scores.min(initial=np.inf) < best * (1 - math.copysign(ROUNDING, best)):
        return int(effects.moves[scores.argmin()])
    return None


def _shaken(vector: Ints, sizes: Ints, rng: np.random.Generator) -> Ints:
    """Return a plan with up to a quarter of its entries drawn afresh, half of them as no action."""
    vector = vector.copy()
    drawn = rng.integers(len(vector), size=rng.integers(2, 3 + len(vector) // 4))
    vector[drawn] = rng.integers(sizes[drawn]) * (rng.random(len(drawn)) < 0.5)
    return vector

"""Tabu search that crosses the limits back and forth, under penalties that adapt."""

import math
from collections.abc import Sequence

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.heuristics.evaluation import offered, ranking
from selmaint_mp.heuristics.local_search import ROUNDING, improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood, violation
from selmaint_mp.heuristics.parameters import ENDLESS, Tabu
from selmaint_mp.search import Search

# In units of the score. Within these a penalty can turn round in a few dozen moves.
_PENALTY_RANGE = np.array([1e-2, 1e4])


def tabu(search: Search, own: Tabu, rng: np.random.Generator, initial: Sequence[Ints]) -> None:
    space, near = search.space, Neighbourhood(search, rng)

    def descend_from(vector: Ints) -> None:
        improve(near, vector, own.repair, own.local_search)

    starts = np.array([*initial] or [np.zeros_like(space.sizes)])
    descend_from(starts[ranking(*offered(search, starts))[0]])
    if not len(near.group):
        return
    near.scan()
    score, excess = near.present()
    scale = abs(float(score)) or 1.0
    penalty = np.full(len(excess), scale)
    free_at = np.zeros(len(near.vector), dtype=int)
    improved_at = 0

    for search.iteration in range(1, (own.iterations or ENDLESS) + 1):
        search.clock.check()
        now = search.iteration
        scores, excesses = near.scan()
        records = np.where(violation(excesses) == 0, scores, np.inf)
        record, before = int(records.argmin()), search.score
        if records[record] < before * (1 - math.copysign(ROUNDING, before)):
            descend_from(near.after([record]))
            if search.score < before:
                improved_at = now
                continue
            scores, excesses = near.scan()
        if now - improved_at > own.patience:
            best = near.vector if search.vector is None else search.vector
            descend_from(_shaken(best, space.sizes, rng))
            improved_at = now
            continue

        merit = scores + np.maximum(excesses, 0) @ penalty
        merit[(free_at > now)[near.entries.T].any(axis=0) | ~near.delta.any(axis=1)] = np.inf
        move = int(merit.argmin())
        if np.isfinite(merit[move]):
            free_at[near.entries[move]] = now + 1 + rng.integers(own.min_tenure, own.tenure + 1)
            penalty *= np.where(excesses[move] > 0, own.penalty_growth, own.penalty_decay)
            scale = min(scale, abs(search.score) or scale)
            penalty = np.clip(penalty, *(scale * _PENALTY_RANGE))
            near.go_to(near.after([move]))


def _shaken(vector: Ints, sizes: Ints, rng: np.random.Generator) -> Ints:
    """Return a plan with up to a quarter of its entries drawn afresh, half of them as no action."""
    vector = vector.copy()
    drawn = rng.integers(len(vector), size=rng.integers(2, 3 + len(vector) // 4))
    vector[drawn] = rng.integers(sizes[drawn]) * (rng.random(len(drawn)) < 0.5)
    return vector

"""Tabu search that crosses the limits back and forth, under penalties that adapt."""

import numpy as np

from selmaint_mp.heuristics.local_search import improve, violation
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.heuristics.settings import Settings, ranked
from selmaint_mp.search import Search

ITERATIONS = 3000
_PATIENCE = 120


def tabu(search: Search, settings: Settings) -> None:
    space, rng = search.space, settings.rng
    near = Neighbourhood(search, rng)
    starts = np.array([*settings.initial] or [np.zeros_like(space.sizes)])
    improve(near, starts[ranked(search, starts)[2][0]])
    if not len(near.group):
        return
    score, excess = near.judge()
    scale = float(score) or 1.0
    penalty = np.full(len(excess), scale)
    free_at = np.zeros(len(near.vector), dtype=int)
    tenure = 2 + int(np.sqrt(len(near.vector)))
    improved_at = 0

    for search.iteration in range(1, (settings.iterations or ITERATIONS) + 1):
        search.clock.check()
        now = search.iteration
        scores, excesses = near.judge(near.delta)
        records = np.where(violation(excesses) == 0, scores, np.inf)
        record, before = int(records.argmin()), search.score
        if records[record] < before * (1 - 1e-12):
            improve(near, near.after([record]))
            if search.score < before:
                improved_at = now
                continue
            scores, excesses = near.judge(near.delta)
        if now - improved_at > _PATIENCE:
            # Start again near the best plan, with some entries drawn afresh.
            vector = (near.vector if search.vector is None else search.vector).copy()
            drawn = rng.integers(len(vector), size=rng.integers(2, 3 + len(vector) // 4))
            vector[drawn] = rng.integers(space.sizes[drawn]) * (rng.random(len(drawn)) < 0.5)
            improve(near, vector)
            improved_at = now
            continue

        merit = scores + np.maximum(excesses, 0) @ penalty
        merit[(free_at > now)[near.entries.T].any(axis=0) | ~near.delta.any(axis=1)] = np.inf
        move = int(merit.argmin())
        if np.isfinite(merit[move]):
            free_at[near.entries[move]] = now + rng.integers(2, tenure + 2)
            penalty *= np.where(excesses[move] > 0, 1.25, 0.9)
            scale = min(scale, search.score or scale)
            penalty = np.clip(penalty, 1e-2 * scale, 1e4 * scale)
            near.go_to(near.after([move]))

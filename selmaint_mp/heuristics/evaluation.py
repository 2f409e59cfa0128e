"""Evaluating whole plans, within the budget."""

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Spent, Stopped
from selmaint_mp.search import Search

# A batch sums in another order than `assess` does, so that decides this close to a limit.
NEARLY_FEASIBLE = 1e-13


def evaluated(search: Search, plans: Ints) -> tuple[Floats, Floats]:
    """Return scores and violations. If the budget ends among the plans, keep the best and stop."""
    allowed = search.clock.spend(len(plans))
    if not allowed:
        raise Spent
    found = []
    for batch in search.space.batches(plans[:allowed]):
        found.append(search.space.evaluate(batch))
        if search.clock.expired:
            break
    score, violation = map(np.concatenate, zip(*found, strict=True))
    if len(score) < len(plans):
        _offer_best(search, plans, score, violation)
        raise Spent if len(score) == allowed else Stopped
    return score, violation


def offered(search: Search, plans: Ints) -> tuple[Floats, Floats]:
    """Return scores and violations, and offer the best plan to the search."""
    score, violation = evaluated(search, plans)
    _offer_best(search, plans, score, violation)
    return score, violation


def ranking(score: Floats, violation: Floats) -> Ints:
    """Return the positions of plans, best first. A smaller violation beats any score."""
    return np.lexsort((score, violation))


def _offer_best(search: Search, plans: Ints, score: Floats, violation: Floats) -> None:
    best = ranking(score, violation)[0]
    if violation[best] < NEARLY_FEASIBLE and (search.vector is None or score[best] < search.score):
        search.offer(plans[best])

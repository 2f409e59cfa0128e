"""Exhaustive search, as an answer that depends on no reduction and no solver."""

import math

import numpy as np

from selmaint_mp.errors import TooLargeError
from selmaint_mp.heuristics.evaluation import NEARLY_FEASIBLE, evaluated
from selmaint_mp.search import Search
from selmaint_mp.spaces.space import Space

MAX_PLANS = 5_000_000


def log_count(space: Space) -> float:
    return float(np.log10(space.sizes).sum())


def check_size(space: Space) -> None:
    if log_count(space) > math.log10(MAX_PLANS) + 1e-9:
        raise TooLargeError(
            f"enumerate: about 10^{log_count(space):.1f} plans are more than the limit of "
            f"{MAX_PLANS:,}; use the method auto"
        )


def enumerate_plans(search: Search) -> None:
    space = search.space
    check_size(space)
    count = math.prod(space.sizes.tolist())
    strides = count // np.cumprod(space.sizes)
    batch = max(1, 400_000 // len(space.sizes))
    for first in range(0, count, batch):
        search.clock.check()
        plans = np.arange(first, min(first + batch, count))[:, None] // strides % space.sizes
        score, violation = evaluated(search, plans)
        near = np.flatnonzero(violation < NEARLY_FEASIBLE)
        for row in near[np.argsort(score[near], kind="stable")].tolist():
            if score[row] >= search.score or search.offer(plans[row]):
                break
    search.prove_complete()

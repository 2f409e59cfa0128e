"""The last step of every exact method: swapping out actions that gain nothing.

An optimum says nothing about resources that are left over, so it may replace a new part.
"""

import math
from collections.abc import Iterator

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.search import Search
from selmaint_mp.spaces.coupled import Coupled, table_of, with_table
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.swaps import Swaps, action_use, changes_in_totals, cheaper_swaps
from selmaint_mp.spaces.table import Table

_TIE = 1e-13  # of a score: the same loss, reached by other arithmetic, differs by less
_GRACE = 1.0  # seconds past the time limit, which is half of the overrun that is allowed


def drop_needless_work(
    search: Search, unedited: Space | None = None, keeps_its_score: bool = False
) -> None:
    """Swap actions of the best plan for ones that use less, while nothing is lost by it.

    The search's own space judges each plan, so the rules and the objective of an edited model
    hold. Such a space does not know what actions use: pass the problem's as `unedited`. With
    `keeps_its_score`, only swaps that lose nothing there are tried, which is far quicker.
    """
    space, use = search.space, action_use(unedited or search.space)
    if search.vector is None or use is None:
        return
    if math.isinf(search.score):
        if not isinstance(space, Table | Coupled):
            return
        # No plan works, so keep as many subsystems up as before.
        space = with_table(space, table_of(space).counting_dead())
    vector, clock = search.vector, Clock(search.clock.remaining + _GRACE)
    guide = unedited if keeps_its_score and unedited is not search.space else None
    try:
        for leaner in _leaner_plans(space, guide, use, search.vector, clock):
            vector = leaner
    except Stopped:
        search.note("Time ran out while checking the plan for work that gains nothing.")
    if vector is not search.vector:
        search.vector = None  # so that a plan of equal score is taken
        search.offer(vector)


def _leaner_plans(
    space: Space, guide: Space | None, use: Floats, vector: Ints, clock: Clock
) -> Iterator[Ints]:
    """Yield plans that are each as good as the last and use no more, until no swap is left."""
    settled: set[bytes] = set()
    while True:
        while (leaner := _after_swaps(space, guide, use, vector, clock)) is not None:
            yield (vector := leaner)
        # Where a hire costs just what it saves in wages, the swaps call a crew back.
        if not isinstance(space, Coupled) or vector.tobytes() in settled:
            return
        from selmaint_mp.features.crews.spare_crews import with_fewer_crews  # imports SciPy

        settled.add(vector.tobytes())
        if (leaner := with_fewer_crews(space, vector, clock)) is None:
            return
        yield (vector := leaner)


def _after_swaps(
    space: Space, guide: Space | None, use: Floats, vector: Ints, clock: Clock
) -> Ints | None:
    swaps = cheaper_swaps(use, space.sizes, vector)
    if guide is not None and len(swaps):
        swaps = swaps[_effects(guide, swaps, vector, clock)[0]]
    swaps = _promising(space, swaps, vector, clock)
    if not len(swaps):
        return None
    score = space.assess(vector)[0]

    def harmless(some: Swaps) -> bool:
        clock.check()
        after, feasible = space.assess(some.applied_to(vector))
        return feasible and after <= score + len(some) * _TIE * abs(score)

    if harmless(swaps):
        return swaps.applied_to(vector)
    while len(swaps) and not harmless(swaps[:1]):
        swaps = swaps[1:]
    # Swaps that are each harmless may not be so together. Bisect for a run that is.
    good, bad = 1, len(swaps)
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if harmless(swaps[:middle]) else (good, middle)
    return swaps[:good].applied_to(vector) if len(swaps) else None


def _effects(space: Space, swaps: Swaps, vector: Ints, clock: Clock) -> tuple[Bools, Bools]:
    """Return whether each swap alone keeps the score, and whether it fits and uses no more."""
    totals = space.totals(vector[None])
    score = float(space.judge(totals)[0][0])
    keeps_score, fits = [], []
    for changes in changes_in_totals(space, vector, swaps, clock):
        changed = totals + changes
        scores, excess = space.judge(np.maximum(changed, 0))
        keeps_score.append(scores <= score + _TIE * abs(score))
        fits.append((excess <= _TIE).all(axis=-1))
        if isinstance(space, Coupled):  # a cheaper action may call for a crew that is not yet hired
            fits[-1] &= (space.whole_use(changed) <= space.whole_use(totals) * (1 + _TIE)).all(-1)
    return np.concatenate(keeps_score), np.concatenate(fits)


def _promising(space: Space, swaps: Swaps, vector: Ints, clock: Clock) -> Swaps:
    """Return the swaps that look harmless alone: the first of every group, then the second, ..."""
    if not len(swaps):
        return swaps
    keeps_score, fits = _effects(space, swaps, vector, clock)
    swaps = swaps[keeps_score & fits]
    groups = swaps.groups(space)
    turn = np.arange(len(swaps)) - np.searchsorted(groups, groups)
    return swaps[np.argsort(turn, kind="stable")]

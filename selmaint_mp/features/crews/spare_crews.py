"""Sending home a hired crew whose jobs the others have the time for."""

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.features.crews.jobs import Jobs
from selmaint_mp.features.crews.packing import packings
from selmaint_mp.features.setups.term import FixedCharges
from selmaint_mp.spaces.coupled import NO_CREW, Coupled


def with_fewer_crews(space: Coupled, vector: Ints, clock: Clock) -> Ints | None:
    """Return the same actions with one hire less and no more of any use, if a packing finds it."""
    charges, rows = space.term(FixedCharges), vector + space.start[:-1]
    options, working = space.choices.option[rows], np.setdiff1d(space.choices.crew[rows], NO_CREW)
    if charges is None or len(working) < 2:
        return None
    jobs, before = Jobs.of(space), space.quantities(vector)
    hires = charges.use[: len(jobs.capacity)].sum(axis=1) * np.isin(
        range(len(jobs.capacity)), working
    )
    free = ~charges.use[: len(hires)].any(axis=1)
    for crew in np.argsort(-hires, kind="stable")[: np.count_nonzero(hires)].tolist():
        clock.check()
        staying = (hires > 0) | free
        staying[crew] = False
        if jobs.capacity @ staying < jobs.size[options].sum():
            continue
        for crews in packings(jobs, options, jobs.able & staying, jobs.wages.sum(axis=1), clock):
            plan = space.choices.find(options, crews) - space.start[:-1]
            if space.assess(plan)[1] and all(space.quantities(plan) <= before):
                return plan
    return None

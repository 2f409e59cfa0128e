"""The crews' work in the actions' own time, in which a job has one size whoever does it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, most
from selmaint_mp.exact.decomposition.master import CAP_SLACK
from selmaint_mp.problems.crews import TIME
from selmaint_mp.spaces.coupled import NO_CREW, Coupled
from selmaint_mp.spaces.knapsack import whole_units
from selmaint_mp.spaces.use_terms import Workloads


class Pooling(Enum):
    """Which jobs count as one amount of work, which crews may share in any proportion."""

    ALL = auto()  # as if every crew had every skill
    BY_SKILL = auto()  # those that the same crews can do
    NONE = auto()  # each job is a pool of its own, and is done whole


@dataclass(frozen=True)
class Jobs:
    """Sizes are whole numbers where the times allow it, and capacities are then rounded down."""

    size: Floats  # of each option; 0 if it needs no crew
    capacity: Floats  # of each crew; finite
    able: Bools  # by option and crew: whether the crew may do the job, and has the time for it
    wages: Floats  # by crew and resource, for a unit of size

    @staticmethod
    def of(space: Coupled) -> Jobs:
        table, choices, crews = space.table, space.choices, space.term(Workloads)
        if crews is None:
            nobody = np.zeros((len(table.use), 0), dtype=bool)
            return Jobs(np.zeros(len(nobody)), np.zeros(0), nobody, np.zeros((0, table.resources)))
        size = times = table.use[:, list(table.labels).index(TIME)]
        assigned, paces = choices.crew != NO_CREW, np.ones(len(crews.caps))
        option, crew = choices.option[assigned], choices.crew[assigned]
        paces[crew] = crews.counters.sum(axis=1)[assigned] / times[option]
        capacity = crews.caps / paces * (1 + CAP_SLACK)
        for k, time in enumerate(capacity.tolist()):
            size, capacity[k] = whole_units(times, time)
        everything = math.fsum(most(size, table.start).tolist()) * (1 + CAP_SLACK)
        able = np.zeros((len(size), len(capacity)), dtype=bool)
        able[option, crew] = True
        unit = times.max() / size.max() if size.any() else 1.0
        return Jobs(
            size,
            np.minimum(capacity, everything),
            able & (size[:, None] <= capacity),
            crews.rates * (paces * unit)[:, None],
        )

    def pools(self, pooling: Pooling) -> tuple[Ints, Bools]:
        """Return each option's pool, or −1 if it is no job, and the crews that serve each pool."""
        jobs, pool = np.flatnonzero(self.size), np.full(len(self.size), -1)
        able, pool[jobs] = self.able[jobs], np.arange(len(jobs))
        if pooling is Pooling.ALL:  # but for the jobs that nobody can do
            able = np.outer(able.any(axis=1), able.any(axis=0))
        if pooling is not Pooling.NONE and len(jobs):
            able, pool[jobs] = np.unique(able, axis=0, return_inverse=True)
        return pool, able

"""The crews' work in the actions' own time, in which a job has one size whoever does it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Bools, Floats, most
from selmaint_mp.exact.decomposition.master import CAP_SLACK
from selmaint_mp.features.crews.fields import TIME
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.spaces.coupled import NO_CREW, Coupled
from selmaint_mp.spaces.knapsack import whole_units


@dataclass(frozen=True)
class Jobs:
    """Sizes are whole numbers where the times allow it, and capacities are then rounded down."""

    size: Floats  # of each option; 0 if it needs no crew
    capacity: Floats  # of each crew; finite
    able: Bools  # by option and crew: whether the crew may do the job, and has the time for it
    time_per_size: Floats  # of each crew
    wages: Floats  # by crew and resource, for a unit of size

    @staticmethod
    def of(space: Coupled, most_time: Floats | None = None) -> Jobs:
        """Return the jobs, where each crew may work for its own time or else for `most_time`."""
        table, choices, crews = space.table, space.choices, space.term(Workloads)
        if crews is None:
            nobody = np.zeros((len(table.use), 0), dtype=bool)
            none = np.zeros(0)
            return Jobs(np.zeros(len(nobody)), none, nobody, none, np.zeros((0, table.resources)))
        assigned, paces = choices.crew != NO_CREW, np.ones(len(crews.caps))
        option, crew = choices.option[assigned], choices.crew[assigned]
        size = times = np.zeros(len(table.use))
        times[option] = table.use[option, list(table.labels).index(TIME)]
        paces[crew] = crews.counters.sum(axis=1)[assigned] / times[option]
        capacity = (crews.caps if most_time is None else most_time) / paces * (1 + CAP_SLACK)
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
            paces * unit,
            crews.rates * (paces * unit)[:, None],
        )

"""Solving `horizon` and `spares` where the subsystems form a network."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.network_schedule.route import LeastCost, least_level
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.schedule.strategy import ScheduleStrategy
from selmaint_mp.search import Search
from selmaint_mp.spaces.network_schedule import NetworkSchedule
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import Space

_SIDE_SECONDS = 10  # at most, for a starting plan, which is not what was asked for
_NO_MODEL = (
    "structure: the models of a problem with several breaks have their subsystems in series, so "
    "there is none of this instance; use the method auto, enumerate or a search"
)


def _network(space: Space) -> NetworkSchedule:
    assert isinstance(space, NetworkSchedule)
    return space


class NetworkScheduleStrategy(ScheduleStrategy):
    def formulation(self, options: Options) -> None:
        if options.formulation or options.by_solver or options.dominance is not None:
            raise InputError(_NO_MODEL)

    def check_model(self, formulation: str) -> NoReturn:
        raise InputError(_NO_MODEL)

    def build(self, search: Search, formulation: str, dominance: bool | None) -> NoReturn:
        raise InputError(_NO_MODEL)

    def prove(self, search: Search, formulation: str | None, options: Options) -> None:
        schedule = _network(search.space)
        search.statistics["method"] = "branch and bound"
        search.prove(0)
        if schedule.by_time:
            self.descend(search)
            least_level(search, schedule)
        else:
            LeastCost(search, schedule).run()

    def relax(self, search: Search) -> None:
        search.prove(0)
        if not _network(search.space).by_time:
            LeastCost(search, _network(search.space)).bound()

    def rounded_relaxation(self, clock: Clock) -> Ints:
        search = Search(self.problem.space, clock.portion(1, _SIDE_SECONDS))
        route = LeastCost(search, _network(search.space))
        route.bound()
        return route.paths.lightest()[1].ravel()

    def limits_of(self, schedule: Schedule) -> Floats:
        return np.array([schedule.time_cap, _network(schedule).system_cap])

    def under_limits(self, schedule: Schedule, time: float, loss: float) -> Schedule:
        return replace(_network(schedule), time_cap=time, system_cap=loss)

    def lower_peak(self, search: Search) -> None:
        least_level(search, _network(search.space))

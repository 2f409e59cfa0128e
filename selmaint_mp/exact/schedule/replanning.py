"""Large-neighbourhood search: plan a few subsystems anew, within what the others leave."""

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.exact.schedule.joint_search import Room, search_jointly
from selmaint_mp.exact.schedule.priced_paths import PricedPaths
from selmaint_mp.search import Search
from selmaint_mp.spaces.schedule import Schedule

# Fewer components can trade little with each other, and more need a beam that is slow.
_FEWEST, _MOST = 5, 14
_BEAM = 1_000
_GAIN = 1e-9  # the share of their cost that new plans must save, so that rounding is no gain


def replan(
    search: Search, schedule: Schedule, paths: PricedPaths, work: float, rng: np.random.Generator
) -> None:
    """Improve the best plan until so many labels have been extended. The paths must be true."""
    known, columns = None, np.zeros(0)
    while work > 0 and search.vector is not None and not search.closed:
        if known is not search.vector:
            known, columns = search.vector, schedule.by_subsystem(search.vector)[:, :-1]
        chosen = _some_subsystems(paths.members, rng)
        threshold = float(columns[chosen, 0].sum()) * (1 - _GAIN)
        room = _room(schedule, np.delete(columns, chosen, axis=0))
        found = search_jointly(paths.of(chosen), room, threshold, _BEAM, search.clock)
        work -= max(found.work, _BEAM * schedule.periods)
        if len(found.plans):
            plan = known.reshape(-1, schedule.periods).copy()
            plan[paths.components(chosen)] = found.plans[0]
            search.offer(plan.ravel())


def _some_subsystems(members: Ints, rng: np.random.Generator) -> Ints:
    order = rng.permutation(len(members) - 1)
    components = np.cumsum(np.diff(members)[order])
    return order[: 1 + np.searchsorted(components, rng.integers(_FEWEST, _MOST))]


def _room(schedule: Schedule, others: Floats) -> Room:
    time, loss = np.split(schedule.finite_limits - others[:, 1:].sum(axis=0), 2)
    return Room(time, loss)

"""The exact route for crews and set-ups on subsystems in series.

1. Let jobs be split among the crews, and price that relaxation.
2. Solve its core, and pack the chosen jobs whole. If they fit, the plan meets the bound.
3. Otherwise solve the core of the problem itself, with a binary for each job and crew.
"""

import math
from collections.abc import Iterator

import numpy as np

from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.coupled.core_model import CoreModel
from selmaint_mp.exact.coupled.jobs import Jobs, Pooling
from selmaint_mp.exact.coupled.pattern_program import PatternProgram
from selmaint_mp.exact.coupled.pricing import Priced, Pricer
from selmaint_mp.exact.coupled.splitting import Splitting
from selmaint_mp.exact.solvers.cut_loop import close
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.search import Search
from selmaint_mp.spaces.coupled import Coupled

_FIRST_CORE = 150  # patterns besides each block's best
_MANY_POOLS = 20  # skills so mixed seldom bind, and each pool adds a share for every crew
_GROWTH = 4
_LARGEST_CORE = 300_000  # past which Pyomo needs gigabytes
_SMALL_CORE_SHARE = 0.2  # of the time left, for a core that can give a plan but no proof


def solve_coupled(search: Search, space: Coupled, solver: Solver) -> bool:
    """Raise the search's bound until it closes. Return True if no plan has a finite score."""
    search.statistics.update(formulation="patterns", reduced="pricing", solver=solver.name)
    for pooling in _poolings(Jobs.of(space)):
        program = PatternProgram(space, pooling, search.clock)
        search.statistics["patterns"] = int(program.start[-1])
        priced = Pricer(program).price(search.clock)
        if priced.bound == math.inf:
            return True
        search.prove(priced.bound)
        search.statistics.setdefault("root_score", min(priced.bound, search.score))
        _work_through_cores(search, program, priced, solver)
        if search.bound == math.inf:
            return True
        if search.closed:
            break
    return False


def _poolings(jobs: Jobs) -> list[Pooling]:
    """Return the relaxations that are worth solving, the coarsest first, and then the problem."""
    count = len(jobs.pools(Pooling.BY_SKILL)[1])
    if count > _MANY_POOLS:
        return [Pooling.ALL, Pooling.BY_SKILL, Pooling.NONE]
    return [Pooling.BY_SKILL, Pooling.NONE] if count else [Pooling.NONE]


def _work_through_cores(
    search: Search, program: PatternProgram, priced: Priced, solver: Solver
) -> None:
    splitting = Splitting(search, priced, solver)
    for core in _cores(search, program, priced):
        larger_may_help, stopped, notes = True, search.stopped_early, list(search.notes)
        proves = core.outside >= search.target
        with search.portion(1 if proves else _SMALL_CORE_SHARE):
            if program.pooled:
                larger_may_help = splitting.close(core)
            elif close(search, core, solver, core.outside):
                search.prove(core.outside)
        if not proves:  # that its share of the time ran out is no news
            search.stopped_early, search.notes = stopped, notes
        if not larger_may_help:
            return


def _cores(search: Search, program: PatternProgram, priced: Priced) -> Iterator[CoreModel]:
    """Yield ever larger cores, up to one that holds every solution that may beat the best."""
    bounds = np.sort(priced.bound + priced.reduced[: program.start[-1]])
    size = _FIRST_CORE
    while not search.closed:
        search.clock.check()
        count = len(program.start) + size
        needed = int(np.searchsorted(bounds, search.ceiling))
        if min(count, needed) > _LARGEST_CORE:
            raise TooLargeError(f"the core grew past {_LARGEST_CORE:,} patterns")
        last = needed <= 2 * count
        core = CoreModel(
            program, priced, np.nextafter(search.ceiling, math.inf) if last else bounds[count]
        )
        yield core
        if last:
            return
        size *= _GROWTH

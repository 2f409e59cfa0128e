"""The exact route for crews and set-ups on subsystems in series.

1. Let jobs be split among the crews, and price that relaxation.
2. Solve its core, and pack the chosen jobs whole. If they fit, the plan meets the bound.
3. Otherwise solve the core of the problem itself, with a binary for each job and crew.
"""

import copy
import math
from collections.abc import Iterator

import numpy as np

from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.coupled.core_model import CoreModel
from selmaint_mp.exact.coupled.packing import packings
from selmaint_mp.exact.coupled.pattern_program import PatternProgram
from selmaint_mp.exact.coupled.pricing import Priced, Pricer
from selmaint_mp.exact.solvers.cut_loop import close, descend
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.results import OPTIMAL_GAP
from selmaint_mp.search import Search
from selmaint_mp.spaces.coupled import Coupled

_FIRST_CORE = 150  # patterns besides each block's best
_GROWTH = 4
_LARGEST_CORE = 300_000  # past which Pyomo needs gigabytes
_SMALL_CORE_SHARE = 0.2  # of the time left, for a core that can give a plan but no proof
_PACKING_SECONDS = 1.0  # kept back from the solver, so that its last solution can be packed


def solve_coupled(search: Search, space: Coupled, solver: Solver) -> bool:
    """Raise the search's bound until it closes. Return True if no plan has a finite score."""
    search.statistics.update(formulation="patterns", reduced="pricing", solver=solver.name)
    for pooled in (True, False):
        program = PatternProgram(space, pooled, search.clock)
        search.statistics["patterns"] = int(program.start[-1])
        priced = Pricer(program).price(search.clock)
        if priced.bound == math.inf:
            return True
        search.prove(priced.bound)
        search.statistics.setdefault("root_score", min(priced.bound, search.score))
        for core in _cores(search, program, priced):
            proves, exhausted, stopped = core.outside >= search.target, False, search.stopped_early
            with search.portion(1 if proves else _SMALL_CORE_SHARE):
                if program.pooled:
                    exhausted = _split_and_pack(search, core, priced, solver)
                elif close(search, core, solver, core.outside):
                    search.prove(core.outside)
            search.stopped_early = stopped
            if search.bound == math.inf:
                return True
            if exhausted:
                break
        if search.closed or not program.pooled:
            break
    return False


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


def _split_and_pack(search: Search, core: CoreModel, priced: Priced, solver: Solver) -> bool:
    """Solve a core in which jobs may be split, and offer its plan with whole jobs.

    Return whether no larger core can raise the bound.
    """
    while True:
        asked, remaining = copy.copy(search), search.clock.remaining
        if 0 < search.bound < search.ceiling < math.inf:
            asked.gap *= search.bound / search.ceiling  # the best plan so far may be a poor one
        clock = search.clock.portion(1, max(remaining - _PACKING_SECONDS, remaining / 2))
        outcome, bound = core.solve(asked, solver, clock)
        search.statistics.update(core.size())
        search.count("solves", 1)
        search.count("nodes", outcome.nodes)
        if outcome.solved:
            _pack(search, core, priced)
        if not core.is_too_coarse(search, bound):
            break
    held = search.vector is not None and core.holds(search.vector)
    if not (held and bound > search.score * (1 + OPTIMAL_GAP)):
        search.prove(min(bound, core.outside))
    return outcome.finished and bound < core.outside


def _pack(search: Search, core: CoreModel, priced: Priced) -> None:
    program, space, table = core.whole, core.whole.space, core.whole.table
    options, hired = core.options(), np.ones(len(program.jobs.capacity), dtype=bool)
    hired[: program.hires] = core.last(program.charges)[: program.hires] > 0.5
    weights = table.in_full(np.append(1.0, priced.prices[program.rows["limits"]]))
    price = program.jobs.wages @ (weights[: table.resources] + 1e-9 * weights.max())
    vector, fits = None, False
    for crews in packings(program.jobs, options, hired, price, search.clock):
        vector = space.choices.find(options, crews) - space.start[:-1]
        fits |= search.offer(vector)
    if vector is not None and not fits:
        descend(search, vector)

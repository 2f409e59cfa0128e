"""Solving a core in which jobs may be split among crews, and making plans of its solutions."""

import copy
import math

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.exact.coupled.core_model import CoreModel
from selmaint_mp.exact.coupled.packing import packings
from selmaint_mp.exact.coupled.pricing import Priced
from selmaint_mp.exact.solvers.adapter import Outcome
from selmaint_mp.exact.solvers.cut_loop import descend
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.results import OPTIMAL_GAP
from selmaint_mp.search import Search

_SOLVER_SHARE = 0.9  # of the time; the rest is for packing its last solution
_SLIVER = 5.0  # in jobs of the plan's mean size; whole jobs seldom make up so small a share exactly
_NO_WORK = 1e-6  # and less than this is a solver's rounding
_MOST_SLIVERS = 6  # with more shares kept whole, the problem itself is about as quick
_TIE_BREAK = 1e-9  # of the highest price, so that a resource with no price is not wasted


class Splitting:
    """Works through the cores of one pooled program."""

    def __init__(self, search: Search, priced: Priced, solver: Solver) -> None:
        self.search, self.priced, self.solver = search, priced, solver
        self._whole_clock = search.clock  # a solution is worth packing after its core's time too
        self._slivers: list[int] = []
        self._nearest: Ints | None = None  # the last packing

    def close(self, core: CoreModel) -> bool:
        """Offer the core's best plan, and prove its bound. Return whether a larger one may help."""
        search = self.search
        for share in self._slivers:
            core.keep_whole(share)
        while True:
            outcome, bound = self._solve(core)
            fits = outcome.solved and self._pack(core)
            if core.is_too_coarse(search, bound):
                continue
            held = search.vector is not None and core.holds(search.vector)
            if not (held and bound > search.score * (1 + OPTIMAL_GAP)):
                search.prove(min(bound, core.outside))
            if search.closed or not outcome.solved:
                break
            if fits or not outcome.finished or not self._keep_slivers_whole(core):
                self._repair(fits)
                break
        return not (outcome.finished and bound < core.outside)

    def _solve(self, core: CoreModel) -> tuple[Outcome, float]:
        search, asked = self.search, copy.copy(self.search)
        if 0 < search.bound < search.ceiling < math.inf:
            asked.gap *= search.bound / search.ceiling  # the best plan so far may be a poor one
        outcome, bound = core.solve(asked, self.solver, search.clock.portion(_SOLVER_SHARE))
        search.statistics.update(core.size())
        search.count("solves", 1)
        search.count("nodes", outcome.nodes)
        return outcome, bound

    def _pack(self, core: CoreModel) -> bool:
        """Offer the last solution with whole jobs, and return whether that can be feasible."""
        program, space, table = core.whole, core.whole.space, core.whole.table
        options, hired = core.options(), np.ones(len(program.jobs.capacity), dtype=bool)
        hired[: program.hires] = core.last(program.charges)[: program.hires] > 0.5
        weights = table.in_full(np.append(1.0, self.priced.prices[program.rows["limits"]]))
        price = program.jobs.wages @ (weights[: table.resources] + _TIE_BREAK * weights.max())
        self._nearest, fits = None, False
        for crews in packings(program.jobs, options, core.able() & hired, price, self._whole_clock):
            self._nearest = space.choices.find(options, crews) - space.start[:-1]
            fits |= self.search.offer(self._nearest)
        return fits

    def _repair(self, fits: bool) -> None:
        if not fits and self._nearest is not None:
            descend(self.search, self._nearest)

    def _keep_slivers_whole(self, core: CoreModel) -> bool:
        """Small shares are the usual cause of a packing that fails. Return whether any are new."""
        program = core.whole
        sizes, work = (
            program.jobs.size[core.options()],
            core.last(program.shares) * program.share_size,
        )
        mean = sizes.sum() / max(np.count_nonzero(sizes), 1)
        small = np.flatnonzero((work > _NO_WORK * mean) & (work < _SLIVER * mean)).tolist()
        new = [share for share in small if share not in self._slivers]
        if not new or len(self._slivers) + len(new) > _MOST_SLIVERS:
            return False
        self._slivers += new
        for share in new:
            core.keep_whole(share)
        return True

"""The kernel for side variables and many sparse rows: a core as a MILP, for a solver."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.exact.decomposition.form import Solution
from selmaint_mp.exact.decomposition.linearised import Linearised
from selmaint_mp.exact.solvers.program import Affine, LinearRow, Program, total
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.exact.solvers.tightening import Tightening
from selmaint_mp.results import OPTIMAL_GAP
from selmaint_mp.search import Search

_SOLVER_SHARE = 0.9  # of the time; the rest is for making a plan of its last solution
_WORTH_A_ROW = 0.05  # a primal bound with a wider gap than this prunes too little
_MET = 1e-9  # of a row's terms, by which a known solution may pass it and still count as held
_FOR_A_CORE = {"mip_allow_restart": False}  # a restart fixes by reduced cost, as was done already
_RULE = "rule"  # marks a row that gets the margin of a model's rule


class CoreMilp(Tightening):
    """The columns of a core, then its free side variables. `start` is the best known solution."""

    def __init__(
        self, core: Linearised, multipliers: Floats, start: Solution | None, primal_bound: float
    ) -> None:
        self.core, self.multipliers, node = core, multipliers, core.node
        self.free = np.flatnonzero(node.free)
        self.fixed = np.where(node.free, 0.0, node.lower)
        self.values = sparse.vstack((node.columns.values, node.form.side[self.free]), format="csr")
        self.constants = self.fixed @ node.form.side
        self.costs = self.values @ core.objective
        self.offset = core.offset + float(self.constants @ core.objective)
        self._set_rows(core)
        self.start = None if start is None else self._held(start, primal_bound)
        is_close = primal_bound - node.bound < _WORTH_A_ROW * abs(node.bound)
        if self.start is None and is_close:  # with no start to beat, a row must do the pruning
            self._set_rows(core.with_cutoff(primal_bound))
        super().__init__(self._program(), node.columns.start)

    def _set_rows(self, core: Linearised) -> None:
        self.matrix = sparse.csr_array(core.rows @ self.values.T)
        self.caps = core.caps - core.rows @ self.constants

    def _program(self) -> Program:
        node, program = self.core.node, Program()
        columns = [program.binary() for _ in range(len(node.columns))]
        for j in self.free.tolist():
            program.column(node.lower[j], node.upper[j], bool(node.form.variables.integer[j]))
        for first, last in pairwise(node.columns.start.tolist()):
            program.rows.append(LinearRow(total(columns[first:last]), 1.0, 1.0))
        places, weights = self.matrix.indices.tolist(), self.matrix.data.tolist()
        for (a, b), cap in zip(
            pairwise(self.matrix.indptr.tolist()), self.caps.tolist(), strict=True
        ):
            program.rows.append(LinearRow(Affine(places[a:b], weights[a:b]), -math.inf, cap, _RULE))
        program.objective = Affine(list(range(len(self.costs))), self.costs.tolist(), self.offset)
        return program

    def _held(self, known: Solution, score: float) -> Floats | None:
        """Return the value of each variable at a solution, if this core holds it at its score."""
        node, options = self.core.node, self.core.node.columns.options
        taken = options @ np.bincount(known.options, minlength=options.shape[1]) == np.diff(
            options.indptr
        )
        values = np.append(taken, known.side[self.free])
        within = (node.lower <= known.side) & (known.side <= node.upper)
        met = self.matrix @ values <= self.caps + _MET * (abs(self.matrix) @ np.abs(values))
        as_good = self.costs @ values + self.offset <= score + _MET * abs(score)
        return (
            values
            if taken.sum() == node.columns.blocks and within.all() and met.all() and as_good
            else None
        )

    def size(self) -> dict[str, int]:
        return {"variables": len(self.costs), "constraints": len(self.program.rows)}

    def plan_of(self, taken: Ints) -> Ints:
        return taken

    def values_at(self, vector: Ints) -> Floats | None:
        return self.start

    def last(self) -> Solution:
        node, side = self.core.node, self.fixed.copy()
        side[self.free] = self.solution[len(node.columns) :]
        options = np.sort(node.columns.options[self._taken()].indices)
        value = float(self.costs @ self.solution) + self.offset
        return Solution(
            options, side, self.solution @ self.values + self.constants, value, self.multipliers
        )

    def exclude_last(self) -> None:
        """Add the no-good cut of the last solution's plan."""
        first = len(self.core.node.columns)
        in_plan = self.core.node.form.in_plan[self.free] & (self.solution[first:] > 0.5)
        ones = [*self._taken().tolist(), *(first + np.flatnonzero(in_plan)).tolist()]
        self.program.rows.append(LinearRow(total(ones), -math.inf, len(ones) - 1))
        self.start = None

    def least_known(self, solved: bool) -> float:
        """Return the least value of the start, and of the last solution after one exchange.

        Solvers' bounds are sometimes wrong, and these are the likeliest to show it.
        """
        known = math.inf if self.start is None else float(self.costs @ self.start) + self.offset
        count = len(self.core.node.columns)
        if not solved or len(self.program.rows) > len(self.segments) - 1 + len(self.caps):
            return known  # an exchange might break a cut
        replaced, by_column = self._taken()[self.core.node.columns.block], self.matrix.T.tocsr()
        change = (by_column[:count] - by_column[replaced]).tocoo()
        room = self.caps - self.matrix @ self.solution
        gains = self.costs[:count] - self.costs[replaced]
        gains[change.row[change.data > np.maximum(room, 0)[change.col]]] = 0
        return min(known, float(self.costs @ self.solution + gains.min()) + self.offset)


def solve_core(
    search: Search,
    model: CoreMilp,
    solver: Solver,
    gap: float,
    settles: Callable[[Solution, float], bool],
) -> tuple[float, Solution | None]:
    """Return a bound on a core's plans that are not yet known, and its best solution.

    `settles` is given each solution with the bound so far. It offers the plans, and says whether
    that is enough. If not, the solution is cut off and the core is solved again.
    """
    search.statistics.update(model.size(), solver=solver.name)
    if solver.name == "highs":
        solver = replace(solver, options={**_FOR_A_CORE, **solver.options})
    while True:
        asked, before, root = copy.copy(search), search.primal_bound, model.core.node.bound
        # The best plan so far may be a poor one, of which the gap is too large a share.
        asked.gap = gap * (root / before if 0 < root < before < math.inf else 1.0)
        clock = search.clock.portion(_SOLVER_SHARE)
        outcome, bound = model.solve(asked, solver, clock)
        search.stopped_early |= not outcome.finished and clock.remaining < clock.elapsed / 10
        search.count("solves", 1)
        search.count("nodes", outcome.nodes)
        solution, known = (
            model.last() if outcome.solved else None,
            model.least_known(outcome.solved),
        )
        if bound > known + OPTIMAL_GAP * abs(known):
            search.note(f"{solver.name} gave a bound that a known plan beats; it was discarded.")
            if (rerun := solver.without_reductions()) is None:
                return -math.inf, solution
            solver = rerun
            continue
        is_enough = solution is None or settles(solution, bound)
        if (
            search.primal_bound < before
            and (model.is_too_coarse(search, bound) or not is_enough)
            and outcome.finished
        ):
            model.start = None  # solve again, to the scale of the better plan
        elif model.is_too_coarse(search, bound):
            return -math.inf, solution
        elif is_enough or not outcome.finished:
            return min(bound, search.space.undecided), solution
        elif not model.tighten(model.vector()):
            model.exclude_last()

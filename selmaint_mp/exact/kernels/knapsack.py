"""Closing the gap on a core: by searches of its plans, or by a solver."""

import math

import numpy as np

from selmaint_mp.exact.decomposition.knapsack_core import Core
from selmaint_mp.exact.kernels.beam import FEW_LIMITS, beam_search
from selmaint_mp.exact.kernels.meet_in_the_middle import Halves
from selmaint_mp.exact.kernels.thresholds import raise_threshold
from selmaint_mp.exact.kernels.tree import Tree
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.search import Search, Verdict

BEAM_WIDTHS = (100, 1_500, 10_000)  # the first finds a good plan, and the others a proof
_ENTRIES_PER_STATE = 300  # halves this much longer than a beam is wide take about as long
_FEW_TOTALS = 50_000  # with so few sums of use, the beam is a quick dynamic programme
_FIRST_MODEL = 4_000  # patterns, which a solver handles in about a second
_LARGEST_MODEL = 300_000  # patterns, past which Pyomo needs gigabytes


def search_core(search: Search, core: Core, width: int) -> float:
    """Offer the best plans that searches of some width find, and return a bound on all plans."""
    if width == BEAM_WIDTHS[-1] and _suits_branching(core):
        if math.isinf(search.primal_bound):
            return core.bound
        return raise_threshold(search, Tree(search, core), core.outside)
    bound = min(core.outside, beam_search(search, core, width))
    if bound >= min(search.target, core.outside) or math.isinf(search.primal_bound):
        return bound
    if _has_few_totals(core):
        return bound
    core = core.below(search.primal_bound)
    halves = Halves(search, core, _ENTRIES_PER_STATE * width)
    return max(bound, raise_threshold(search, halves, core.outside))


def _has_few_totals(core: Core) -> bool:
    caps, uses = core.knapsack.caps, core.knapsack.values[:, 1:]
    if len(caps) > FEW_LIMITS or math.prod((caps + 1).tolist()) >= _FEW_TOTALS:
        return False
    return np.array_equal(uses, np.rint(uses))


def _suits_branching(core: Core) -> bool:
    """With many limits no state dominates another, and branching beats the widest beam."""
    return len(core.knapsack.caps) > FEW_LIMITS


def solve_core(search: Search, core: Core, solver: Solver) -> None:
    """Solve ever more of a core as a Pyomo model, until it holds every plan that may be better."""
    from selmaint_mp.exact.kernels.knapsack_milp import CoreModel
    from selmaint_mp.exact.solvers.cut_loop import solve_model  # these import Pyomo

    search.statistics["reduced"] = "pricing"
    size = _FIRST_MODEL
    while size <= _LARGEST_MODEL:
        core = core.below(np.nextafter(search.primal_bound, math.inf))
        part = core.cheapest(size)
        if solve_model(search, CoreModel(part.knapsack), solver, part.outside) is Verdict.NO_PLAN:
            search.raise_dual_bound(part.outside)
        if search.closed or len(part.bounds) == len(core.bounds):
            return
        search.clock.check()
        size *= 4
    search.note(f"The core grew past {_LARGEST_MODEL:,} patterns, too many for a model.")

"""The exact route for a table: list, price, take the core, close the gap."""

import math
from itertools import count

from selmaint_mp.exact.blocks.listing import Enumerator
from selmaint_mp.exact.decomposition.knapsack_core import Core, priced
from selmaint_mp.exact.kernels.knapsack import BEAM_WIDTHS, search_core, solve_core
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.search import Search, Verdict


def solve_table(
    search: Search, enumerator: Enumerator, solver: Solver, by_solver: bool = False
) -> Verdict:
    """Raise the search's bound until it closes.

    With `by_solver`, the solver proves the last bound even where the searches could have.
    """
    _prove_root(search, enumerator.bound)
    for step in count():
        # 1. List the patterns, or the most promising of them.
        listing = enumerator.listing(step, search.primal_bound)
        if listing is None:
            break
        search.statistics["patterns"] = len(listing.knapsack.values) if listing.knapsack else 0
        # 2. Price the limits, which bounds the plans that hold each pattern.
        core = priced(listing, search.primal_bound, search.clock)
        if core is None:
            search.raise_dual_bound(min(listing.outside, search.primal_bound))
        else:
            _prove_root(search, core.bound)
            _close_gap(search, core, listing.outside, solver, by_solver)
        if search.closed or listing.outside == math.inf:
            break
    return search.verdict


def _close_gap(search: Search, core: Core, outside: float, solver: Solver, by_solver: bool) -> None:
    """Work until the search closes, or its bound reaches that of the plans not listed."""
    if search.closed and not by_solver:
        return
    for width in BEAM_WIDTHS:
        # 3. Take the core: the patterns that a better plan can hold.
        core = core.below(search.target)
        # 4. Close the gap, by ever wider searches and at last by a solver.
        bound = search_core(search, core, width)
        if by_solver and outside >= search.target and bound < math.inf:
            solve_core(search, core, solver)
            return
        search.raise_dual_bound(bound)
        if search.closed or search.bound >= outside:
            return
        search.clock.check()
    solve_core(search, core.below(search.target), solver)


def _prove_root(search: Search, bound: float) -> None:
    search.raise_dual_bound(bound)
    if bound > 0:
        search.statistics.setdefault("root_score", min(bound, search.score))

"""The exact methods for one break, on a problem's option table."""

from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.exact.table import grid
from selmaint_mp.exact.table.core import solve_knapsack
from selmaint_mp.exact.table.patterns import PatternBuilder, require_additive
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Knapsack
from selmaint_mp.spaces.table import Table


def _by_grid(search: Search, table: Table, solver: Solver, by_solver: bool) -> bool:
    """Solve the core of the patterns that price best. Return whether that settles it."""
    patterns = grid.Grid(table, search.clock)
    weights, root = patterns.price(search.ceiling)
    if not root < 1e100:
        return False  # nothing fits, which the general route will explain
    search.statistics["root_score"] = min(root, search.score)
    search.prove(root)
    knapsack, reach = patterns.core(weights, 2_500 + len(table.blocks) // 2)
    search.statistics["patterns"] = len(knapsack.values)
    solve_knapsack(search, knapsack, solver, by_solver, root + reach)
    return search.closed


def by_patterns(search: Search, table: Table, solver: Solver, by_solver: bool, width: int) -> bool:
    """Reduce first, then solve the core. Return True if no plan has a finite score."""
    require_additive(table)
    if grid.suits(table) and _by_grid(search, table, solver, by_solver):
        return False
    patterns = PatternBuilder(table, width=width).all(search.clock)
    search.statistics["patterns"] = sum(len(own.values) for own in patterns)
    return solve_knapsack(search, Knapsack.of(table, patterns), solver, by_solver)

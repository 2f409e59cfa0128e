"""Solving a table of parallel blocks whose patterns are too many to list.

Price the limits, list only the patterns within some reach of the bound, solve, and widen.
"""

import math
from collections.abc import Callable

from selmaint_mp.arrays import Ints, most
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.exact.table.core import solve_knapsack
from selmaint_mp.exact.table.root import find_root
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Knapsack, Patterns
from selmaint_mp.spaces.table import Table


def by_reach(
    search: Search,
    table: Table,
    solver: Solver,
    by_solver: bool,
    entries: Callable[[int, Ints], Ints] = lambda _, options: options,
    first: float = 0.005,
) -> None:
    """`entries` turns a block's options into entries of a plan. Some plan must have a finite score.

    The first reach is the share `first` of the bound.
    """
    worst = search.ceiling
    if table.objective < table.resources:
        dearest = float(most(table.use[:, table.objective], table.start).sum())
        worst = (dearest + table.offset) * (1 + 1e-9) + 1e-300
    root = find_root(table, search.score, min(search.ceiling, worst), search.clock)
    search.statistics["root_score"] = min(root.bound, search.score)
    search.prove(root.bound)
    if root.bound >= min(search.ceiling, worst):
        return search.prove_complete()

    size = max(root.bound - table.offset, 1e-3 * (min(search.ceiling, worst) - table.offset))
    reach = first * size
    while by_solver or not search.closed:
        needed = min(search.ceiling, worst) - root.bound
        whole = 1.3 * reach >= needed
        blocks = [
            Patterns(own.values, entries(g, own.choices))
            for g, own in enumerate(root.within(needed if whole else reach, table.active))
        ]
        search.statistics["patterns"] = sum(len(own.values) for own in blocks)
        outside = math.inf if whole else root.bound + reach
        if not all(len(own.values) for own in blocks) or solve_knapsack(
            search, Knapsack.of(table, blocks), solver, by_solver and whole, outside
        ):
            search.prove_complete() if whole else search.prove(outside)
        if whole:
            break
        reach *= 1.6
    return None

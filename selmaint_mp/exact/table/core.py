"""Solving a knapsack: price the limits, search the core, and hand what is left to a solver."""

import math
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, owners
from selmaint_mp.exact.prices import price
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.exact.table.halves import meet
from selmaint_mp.exact.table.sweep import sweep
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Knapsack

WIDTHS = (100, 1_500, 10_000)
_ENTRIES = 300  # of a half, for each state that the sweep before it kept
_FIRST_CORE = 4_000
_LARGEST_CORE = 300_000


@dataclass(frozen=True)
class Core:
    """A priced knapsack. Any plan that is not in it scores at least `outside`."""

    knapsack: Knapsack
    weights: Floats
    base: Ints
    bounds: Floats  # for each row, on the plans that hold it
    outside: float

    def below(self, threshold: float) -> "Core":
        """Return the core of the rows that a plan scoring below `threshold` can hold."""
        keep = self.bounds < threshold
        keep[self.base] = True
        knapsack = self.knapsack.only(keep)
        assert knapsack is not None
        outside = min(self.outside, float(self.bounds[~keep].min(initial=math.inf)))
        base = np.cumsum(keep)[self.base] - 1
        return Core(knapsack, self.weights, base, self.bounds[keep], outside)


def solve_knapsack(
    search: Search,
    whole: Knapsack,
    solver: Solver,
    by_solver: bool = False,
    outside: float = math.inf,
) -> bool:
    """Raise the search's bound until it closes. Return True if no plan has a finite score.

    Plans that `whole` leaves out must score at least `outside`. With `by_solver`, the solver
    proves the bound on the final core even where the reductions could have.
    """
    core = None
    for width in WIDTHS[:1] if by_solver else WIDTHS:
        # Prices are poor if they were found among scores far above the incumbent's.
        if core is None or core.knapsack.values[:, 0].max() > 1e4 * search.ceiling:
            core = _priced(search, whole, outside)
            if core is None:
                search.prove(min(outside, search.ceiling))
                return min(outside, search.ceiling) == math.inf
        if search.closed and not by_solver:
            return False
        core = core.below(search.target)
        near = core
        if math.isinf(search.ceiling) and len(core.bounds) > 20_000:
            near = core.below(float(np.partition(core.bounds, rows := _few(core))[rows]))
        bound = min(near.outside, sweep(search, near.knapsack, near.weights, near.base, width))
        if min(bound, search.ceiling) == math.inf:
            return True
        if not by_solver:
            search.prove(bound)
            if search.closed or search.bound >= outside:
                return False
        if math.isfinite(search.ceiling) and not _few_totals(core.knapsack):
            near = core.below(search.ceiling)
            bound = meet(search, near.knapsack, near.weights, near.outside, _ENTRIES * width)
            if not by_solver:
                search.prove(min(bound, near.outside))
                if search.closed or search.bound >= outside:
                    return False
        search.clock.check()
        if len(core.knapsack.caps) > 3 and len(core.base) > 8 and width > WIDTHS[0]:
            break  # with many limits nothing dominates, and branching does better
    assert core is not None
    return _by_solver(search, core.below(search.ceiling), solver)


def _few_totals(knapsack: Knapsack) -> bool:
    """Whether uses are such small whole numbers that the sweep is a quick dynamic programme."""
    uses, few = knapsack.values[:, 1:], math.prod((knapsack.caps + 1).tolist()) < 50_000
    return few and len(knapsack.caps) <= 3 and np.array_equal(uses, np.rint(uses))


def _few(core: Core) -> int:
    return min(len(core.bounds) - 1, 2 * len(core.base) + 15_000)


def _priced(search: Search, whole: Knapsack, outside: float) -> Core | None:
    """Return the priced knapsack, or None if no plan in it beats the search's ceiling."""
    knapsack = whole.trimmed(search.ceiling)
    if knapsack is None:
        return None
    prices, base = price(knapsack, search.clock)
    if prices.bound == math.inf:
        return None
    outside = min(outside, search.ceiling)
    search.prove(min(prices.bound, outside))
    search.statistics.setdefault("root_score", prices.bound)
    weighted = knapsack.values @ prices.weights
    reduced = weighted - least(weighted, knapsack.start)[owners(knapsack.start)]
    return Core(knapsack, prices.weights, base, prices.bound + reduced * (1 - 1e-12), outside)


def _by_solver(search: Search, core: Core, solver: Solver) -> bool:
    """Solve ever wider cores as Pyomo models, until one holds every plan that could be better."""
    from selmaint_mp.exact.solvers.cut_loop import close  # these import Pyomo, which is slow
    from selmaint_mp.models.core import CoreModel

    size = _FIRST_CORE
    while True:
        core = core.below(search.ceiling * (1 + 1e-12))
        part, rows = core, len(core.base) + size
        if rows < len(core.bounds):
            part = core.below(float(np.partition(core.bounds, rows)[rows]))
        scale = search.ceiling if math.isfinite(search.ceiling) else search.bound
        empty = close(search, CoreModel(part.knapsack, scale), solver, part.outside)
        if search.closed or len(part.bounds) == len(core.bounds):
            return empty and part.outside == math.inf
        search.clock.check()
        size *= 4
        if size > _LARGEST_CORE:
            search.note(f"The core grew past {_LARGEST_CORE:,} patterns, too many for a model.")
            return False

"""The exact methods for one break, on a problem's option table."""

import math
from typing import TYPE_CHECKING

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.exact.table import grid
from selmaint_mp.exact.table.core import solve_knapsack
from selmaint_mp.exact.table.patterns import PatternBuilder
from selmaint_mp.problems.base import Problem
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.search import Search
from selmaint_mp.spaces.knapsack import Knapsack
from selmaint_mp.spaces.table import Table

if TYPE_CHECKING:
    from selmaint_mp.models.choice import ChoiceModel

MAX_BINARIES = 400_000


def build(
    problem: Problem,
    table: Table,
    formulation: str,
    dominance: bool,
    unit: float,
    clock: Clock,
    near: Ints | None = None,
) -> "ChoiceModel":
    """Return a whole model, with no pricing."""
    from selmaint_mp.models.product import ProductModel  # these import Pyomo, which is slow
    from selmaint_mp.models.single_break import LinearModel

    if len(table.use) > MAX_BINARIES:
        raise TooLargeError(
            f"a model with more than {MAX_BINARIES:,} actions is too large to build"
        )
    if formulation == "minlp":
        _check_time(clock, 8 * len(table.use))
        return ProductModel(problem, table, unit)
    require_additive(table)
    listed = [
        g
        for g, block in enumerate(table.blocks)
        if len(block.options) > 1
        and (formulation == "patterns" or table.counts_dead or not isinstance(block, Parallel))
    ]
    if not dominance:
        counts = (math.prod(map(len, table.blocks[g].options)) for g in listed)
        if sum(counts) > MAX_BINARIES:
            raise TooLargeError(f"there are more than {MAX_BINARIES:,} patterns without dominance")
    patterns = PatternBuilder(table, dominance, MAX_BINARIES).all(clock, listed, MAX_BINARIES)
    _check_time(clock, 4 * len(table.use) + sum(len(own.values) for own in patterns))
    form = LinearModel(problem, table, dict(zip(listed, patterns, strict=True)), unit, near)
    form.reduced = dominance and bool(listed)
    return form


def _check_time(clock: Clock, variables: int) -> None:
    """Pyomo cannot be stopped while it builds, so refuse what will not be built in time."""
    if variables * 4e-5 > clock.remaining + 0.5:
        raise TooLargeError("the model is too large to build within the time limit")


def require_additive(table: Table) -> None:
    if table.mixture is not None:
        raise InputError(
            "demand: with a distribution of demand, ln R is not a sum over subsystems, so no "
            "linear formulation is valid; use the method minlp, enumerate or auto"
        )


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

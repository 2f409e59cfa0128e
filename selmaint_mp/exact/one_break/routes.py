"""Which search takes a single break: the kernels at once, or branch and price around them."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact import enumeration
from selmaint_mp.exact.blocks import array_listing
from selmaint_mp.exact.blocks.listing import DominanceEnumerator, Enumerator
from selmaint_mp.exact.blocks.patterns import MAX_WIDTH
from selmaint_mp.exact.blocks.tangent_listing import TangentEnumerator
from selmaint_mp.exact.decomposition.knapsack_route import solve_table
from selmaint_mp.exact.kernels.beam import FEW_LIMITS
from selmaint_mp.exact.kernels.mesh.branch_and_bound import is_one_mesh, solve_mesh
from selmaint_mp.exact.one_break.front import is_additive
from selmaint_mp.exact.options import Options
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.search import Search, Verdict
from selmaint_mp.spaces.coupled import table_of
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.table import Table

if TYPE_CHECKING:
    from selmaint_mp.spaces.linear_rules import LinearRules

_WIDTH_BEFORE_PRICING = 5_000  # past this, pricing a parallel block is quicker than listing it
_FIRST_GAP = 1e-5  # of the bound; with many components the optimum lies very near it
_PRICING_SHARE = 0.6  # of the time, which leaves some for the outer formulation
_FEW_PLANS = 4.0  # log10 of the plans that are all tried in less time than a form is compiled
_SHORT_LIMIT = 10.0  # seconds; with less, the first core may not be reached, so descend first
_MOST_DENSE_ROWS = 16  # that a mesh or a wide subsystem takes as resources

FindStart = Callable[[Search], None]


def decompose(
    search: Search,
    space: Space,
    rules: "LinearRules | None",
    options: Options,
    find_start: FindStart,
) -> Verdict:
    """Solve a space of one break, under the rules of an edited model or else its own.

    Rules that are only a few dense rows are the limits of a plain table, which needs no tree.
    """
    if rules is None and _needs_no_tree(space):
        return on_table(search, options, find_start)
    if rules is None and enumeration.log_count(space) < _FEW_PLANS:
        search.statistics["method"] = "enumerate"
        enumeration.enumerate_plans(search)
        return search.verdict
    if rules is None and search.clock.remaining < _SHORT_LIMIT:
        find_start(search)
    from selmaint_mp.exact.decomposition import compiler, driver, proxy  # SciPy is slow to import

    search.statistics.update(method="decomposition", reduced="pricing")
    found = (
        rules
        and _needs_no_tree(space)
        and proxy.as_table(space, rules, _most_rows(table_of(space)))
    )
    if found and _needs_no_tree(found.table):
        found.solve(
            search,
            lambda inner: on_table(inner, options, find_start),
            search.offer,
            search.raise_dual_bound,
        )
        if search.verdict is not Verdict.OPEN:
            return search.verdict
    try:
        form = compiler.compiled(space, rules or compiler.instance_rules(space), search.clock)
        driver.branch_and_price(search, form, options.engine(nonlinear=False))
    except compiler.NoColumns:
        search.raise_dual_bound(search.cutoff)
    return search.verdict


def _needs_no_tree(space: Space) -> bool:
    return is_additive(space) or is_one_mesh(space)


def _is_wide(table: Table) -> bool:
    return any(math.prod(map(len, block.options)) > MAX_WIDTH for block in table.blocks)


def _most_rows(table: Table) -> int:
    """Where all patterns can be listed, many rules are better held as sparse rows."""
    if is_one_mesh(table) or _is_wide(table):
        return table.resources + _MOST_DENSE_ROWS
    return max(FEW_LIMITS, table.resources + 1)


def may_price(table: Table) -> bool:
    """Whether a table has parallel subsystems, for which tangents can stand in for a listing."""
    parallel = any(isinstance(block, Parallel) and len(block.options) > 1 for block in table.blocks)
    return parallel and not table.counts_dead


def on_table(
    search: Search, options: Options, find_start: FindStart, lists_all: bool = False
) -> Verdict:
    """Solve a multiple-choice knapsack, or one mesh. Raises `TooLargeError` if it is too wide."""
    table, solver = table_of(search.space), options.engine(nonlinear=False)
    if is_one_mesh(table):
        search.statistics.setdefault("method", "diagram")
        return solve_mesh(search, table)
    search.statistics.setdefault("formulation", "patterns")
    can_turn = may_price(table) and not lists_all
    enumerator: Enumerator = DominanceEnumerator(
        table, _WIDTH_BEFORE_PRICING if can_turn else MAX_WIDTH, search.clock
    )
    if array_listing.suits(table):
        enumerator = array_listing.ArrayEnumerator(
            table, search.primal_bound, search.clock, enumerator
        )
    try:
        return solve_table(search, enumerator, solver, options.by_solver)
    except TooLargeError:
        if not (can_turn and all(isinstance(block, Parallel) for block in table.blocks)):
            raise
        if math.isinf(search.primal_bound):
            find_start(search)
        if math.isfinite(search.primal_bound) or table.objective < table.resources:
            with search.portion(_PRICING_SHARE), suppress(TooLargeError):
                enumerator = TangentEnumerator(table, search.primal_bound, search.clock, _FIRST_GAP)
                solve_table(search, enumerator, solver, options.by_solver)
        if search.verdict is Verdict.OPEN:
            raise
        return search.verdict

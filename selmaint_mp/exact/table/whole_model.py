"""Building a whole Pyomo model of a table, with no pricing."""

import math
from typing import TYPE_CHECKING

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.table.patterns import PatternBuilder, require_additive
from selmaint_mp.problems.base import Problem
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.search import Search
from selmaint_mp.spaces.table import Table

if TYPE_CHECKING:
    from selmaint_mp.models.choice import ChoiceModel

MAX_BINARIES = 400_000


def whole_model(
    problem: Problem, search: Search, formulation: str, dominance: bool | None
) -> "ChoiceModel":
    """Return a whole model, scaled to the search's best plan."""
    table = search.space
    assert isinstance(table, Table)
    unit = search.score
    if not 0 < unit < math.inf:
        costs = table.use[:, table.objective] if table.objective < table.resources else None
        unit = 1.0 if costs is None else float(costs.max())
    rest = (unit, search.clock, search.vector)
    try:
        return _build(problem, table, formulation, bool(dominance), *rest)
    except TooLargeError:
        if dominance is not None or formulation == "minlp":
            raise
        return _build(problem, table, formulation, True, *rest)


def _build(
    problem: Problem,
    table: Table,
    formulation: str,
    dominance: bool,
    unit: float,
    clock: Clock,
    near: Ints | None = None,
) -> "ChoiceModel":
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

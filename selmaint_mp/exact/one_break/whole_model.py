"""Building the reference model of a table, with no pricing."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact.blocks.patterns import PatternBuilder
from selmaint_mp.features.fleet.space import FleetTable
from selmaint_mp.problems.base import Problem
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.search import Search
from selmaint_mp.spaces.coupled import Coupled, table_of
from selmaint_mp.spaces.knapsack import Patterns
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.table import Table

if TYPE_CHECKING:
    from selmaint_mp.features.fleet.problem import Fleet
    from selmaint_mp.models.pieces import Model

MAX_BINARIES = 400_000
MAX_PRODUCTS = 100_000
MAX_PIECES = 1_000
_SECONDS_PER_VARIABLE = 4e-5


def split_pieces(formulation: str) -> tuple[str, int | None]:
    """Return the name and the number of pieces in a formulation such as "piecewise/16"."""
    name, slash, count = formulation.partition("/")
    if not slash:
        return name, None
    if name != "piecewise":
        raise InputError(f"formulation: only piecewise takes a number of pieces, not {name}")
    if not (
        count.isascii() and count.isdigit() and len(count) < 9 and 1 <= int(count) <= MAX_PIECES
    ):
        raise InputError(f"pieces: must be a whole number from 1 to {MAX_PIECES:,}, not {count!r}")
    return name, int(count)


def whole_model(
    problem: Problem, search: Search, formulation: str, dominance: bool | None
) -> "Model":
    """Return a whole model, with its tangents laid around the search's best plan.

    With `dominance` None, dominated patterns are dropped only if there would be too many.
    """
    from selmaint_mp.models.one_break.data import Break  # these import Pyomo, which is slow
    from selmaint_mp.models.one_break.formulations import build
    from selmaint_mp.models.pieces import reference_of

    table, (name, pieces) = table_of(search.space), split_pieces(formulation)
    if isinstance(table, FleetTable):
        from selmaint_mp.features.fleet.pieces import fleet_model

        return fleet_model(
            cast("Fleet", problem), search.vector, dominance, MAX_BINARIES, search.clock
        )
    coupled, plan = None, search.vector
    if isinstance(search.space, Coupled):
        coupled, dominance = search.space, False  # which knows nothing of use terms
        plan = None if plan is None else coupled.actions(plan)
    choices = int(search.space.sizes.sum())
    if choices > MAX_BINARIES:
        raise TooLargeError(
            f"a model with more than {MAX_BINARIES:,} actions is too large to build"
        )
    listed = _listed(table, name)
    too_many = not fits_in_patterns(table, name)
    if too_many and dominance is False:
        raise TooLargeError(f"there are more than {MAX_BINARIES:,} patterns without dominance")
    reduced = bool(listed) and (too_many or bool(dominance))
    blocks = table.for_listing() if isinstance(table, NetworkTable) else table
    found = PatternBuilder(blocks, reduced, MAX_BINARIES).all(search.clock, listed, MAX_BINARIES)
    _check_size(table, choices, name, found, pieces, search.clock)

    patterns = {table.blocks[g].name: of_block for g, of_block in zip(listed, found, strict=True)}
    data = Break(problem, table, plan, patterns, coupled=coupled)
    model = build(data if pieces is None else replace(data, pieces=pieces), name)
    reference = reference_of(model)
    reference.formulation, reference.reduced = formulation, reduced
    return model


def editable_formulation(table: Table) -> str:
    """Return the tightest formulation that can be built whole, so that it takes any edit."""
    for formulation in ("patterns", "outer"):
        if fits_in_patterns(table, formulation):
            return formulation
    return "chain" if _products(table) <= MAX_PRODUCTS else "patterns"


def _products(table: Table) -> int:
    return sum(block.terms for block in table.blocks if not isinstance(block, Parallel))


def fits_in_patterns(table: Table, formulation: str = "patterns") -> bool:
    """Whether a model can hold all patterns, the dominated ones too."""
    counts = (math.prod(map(len, table.blocks[g].options)) for g in _listed(table, formulation))
    return sum(counts) <= MAX_BINARIES


def _listed(table: Table, formulation: str) -> list[int]:
    """Return the blocks that a formulation holds by their patterns. Tangents need parallel ones."""
    if formulation in ("minlp", "chain"):
        dependent = [g for g, block in enumerate(table.blocks) if not block.independent]
        if dependent and formulation == "minlp":
            raise InputError(
                "formulation: minlp multiplies the chances of independent components, unlike "
                f"those of subsystem {table.blocks[dependent[0]].name!r}; use patterns"
            )
        return dependent
    return [
        g
        for g, block in enumerate(table.blocks)
        if len(block.options) > 1 and (formulation == "patterns" or not isinstance(block, Parallel))
    ]


def _check_size(
    table: Table,
    choices: int,
    formulation: str,
    patterns: list[Patterns],
    pieces: int | None,
    clock: Clock,
) -> None:
    """Pyomo cannot be stopped while it builds, so refuse what will not be built in time."""
    variables = 4 * choices + sum(len(of_block.values) for of_block in patterns)
    variables += (pieces or 0) * len(table.blocks)
    if isinstance(table, NetworkTable):  # each node of a diagram has flows of its own
        variables += variables * table.structure.nodes // len(table.blocks)
    if formulation in ("minlp", "chain"):
        products = _products(table)
        if products > MAX_PRODUCTS:
            raise TooLargeError(f"{formulation} would have more than {MAX_PRODUCTS:,} products")
        variables += 4 * len(table.use) + products
    variables *= 1 if table.mixture is None else len(table.mixture)
    if variables > 10 * MAX_BINARIES or variables * _SECONDS_PER_VARIABLE > clock.remaining + 0.5:
        raise TooLargeError("the model is too large to build within the time limit")

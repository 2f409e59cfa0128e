"""Solving the problems of one break, whose space is an option table."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Ints, argleast
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact import enumeration, remedies
from selmaint_mp.exact.blocks import array_listing
from selmaint_mp.exact.blocks.listing import DominanceLister, Lister
from selmaint_mp.exact.blocks.patterns import MAX_WIDTH, PatternBuilder
from selmaint_mp.exact.blocks.tangent_listing import TangentLister
from selmaint_mp.exact.chords import route as chords
from selmaint_mp.exact.decomposition.knapsack_route import solve_table
from selmaint_mp.exact.decomposition.master import price
from selmaint_mp.exact.one_break.surrogate_bound import surrogate_bound
from selmaint_mp.exact.one_break.whole_model import split_pieces, whole_model
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.search import Search
from selmaint_mp.spaces.coupled import least_needed, table_of, with_table
from selmaint_mp.spaces.knapsack import Knapsack
from selmaint_mp.spaces.table import Table

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model

_WIDTH_BEFORE_PRICING = 5_000  # past this, pricing a parallel block is quicker than listing it
_FIRST_REACH = 1e-5  # of the bound; with many components the optimum lies very near it
_PRICING_SHARE = 0.6  # of the time, which leaves some for the outer formulation
_FEW_PLANS = 5.5  # log10 of the plans that are enumerated sooner than a solver ends
_REMEDY_SECONDS = 20  # for each limit of an infeasible instance


def _table(search: Search) -> Table:
    assert isinstance(search.space, Table)
    return search.space


def has_few_plans(search: Search) -> bool:
    return enumeration.log_count(search.space) < _FEW_PLANS


def _lister(search: Search, width: int) -> Lister:
    table = _table(search)
    undominated = DominanceLister(table, width, search.clock)
    if array_listing.suits(table):
        return array_listing.ArrayLister(table, search.ceiling, search.clock, undominated)
    return undominated


class SingleBreakStrategy(Strategy):
    formulations = dict.fromkeys(("patterns", "outer", "chain", "piecewise"), "milp") | {
        "minlp": "minlp"
    }
    with_dominance: tuple[str, ...] = ("patterns",)

    def formulation(self, options: Options) -> str | None:
        if isinstance(options.formulation, str) and "/" in options.formulation:
            super().formulation(replace(options, formulation=split_pieces(options.formulation)[0]))
            return options.formulation
        return super().formulation(options)

    def obvious_plans(self, search: Search) -> list[Ints]:
        table = table_of(search.space)
        shares = 1 / np.maximum(table.caps[: table.resources], 1e-100)
        thrifty = argleast(table.use @ shares, table.start) - table.start[:-1]
        return [thrifty, table.sizes - 1]

    def build(self, search: Search, formulation: str, dominance: bool | None) -> "Model":
        return whole_model(self.problem, search, formulation, dominance)

    def prove(self, search: Search, formulation: str | None, options: Options) -> None:
        if not self._close(search, formulation, options):
            return
        table = table_of(search.space)
        if table.maximises_reliability and math.isinf(table.caps[-1]):
            # No plan works, so every plan within the limits is optimal. Take the least bad.
            search.prove(math.inf)
            fewest = Search(with_table(search.space, table.counting_dead()), search.clock)
            self.offer_obvious(fewest)
            with fewest.portion(0.9):
                self.prove(fewest, None, Options())
            if fewest.vector is not None:
                search.vector = None
                search.offer(fewest.vector)
                search.note("No plan within the limits makes the system work.")
            elif not fewest.infeasible:
                return
        search.prove_complete()

    def _close(self, search: Search, formulation: str | None, options: Options) -> bool:
        """Return True if no plan has a finite score."""
        table = _table(search)
        if table.mixture is not None:
            return self._by_chords(search, formulation, options)
        if formulation in (None, "patterns") and options.dominance is not False:
            parallel = any(isinstance(b, Parallel) and len(b.options) > 1 for b in table.blocks)
            can_turn = formulation is None and parallel and not table.counts_dead
            search.statistics["formulation"] = "patterns"
            try:
                lister = _lister(search, _WIDTH_BEFORE_PRICING if can_turn else MAX_WIDTH)
                return solve_table(search, lister, options.engine(False), options.by_solver)
            except TooLargeError as error:
                if not can_turn:
                    raise
                if self._by_pricing(search, options):
                    return search.bound == math.inf
                search.note(f"Turned to the outer formulation: {error}.")
                formulation = "outer"
        assert formulation is not None
        return self._by_model(search, formulation, options)

    def _by_chords(self, search: Search, formulation: str | None, options: Options) -> bool:
        """Solve a space with concave quantities. Return True if no plan has a finite score."""
        if formulation is not None or options.by_solver:
            return self._by_model(search, formulation or self.model_default(), options)
        try:
            return chords.solve_concave(search, options.engine(nonlinear=False))
        except TooLargeError as error:
            if table_of(search.space).counts_dead:
                raise
            search.note(f"Turned to the outer formulation: {error}.")
            return self._by_model(search, "outer", options)

    def _by_enumeration(self, search: Search) -> bool:
        """Try every plan, where no engine applies. Return True if none has a finite score."""
        search.statistics["method"] = "enumerate"
        enumeration.enumerate_plans(search)
        return math.isinf(search.score)

    def _by_model(self, search: Search, formulation: str, options: Options) -> bool:
        """Hand a whole reference model to a solver. Return True if no plan has a finite score."""
        from selmaint_mp.exact.solvers.cut_loop import close  # these import Pyomo, which is slow
        from selmaint_mp.models.size import reduction

        search.statistics["formulation"] = formulation
        solver = options.engine(nonlinear=formulation == "minlp")
        self.descend(search)
        model = self.build(search, formulation, options.dominance is not False)
        search.statistics["reduced"] = reduction(model)
        return close(search, model, solver)

    def _by_pricing(self, search: Search, options: Options) -> bool:
        """List only the patterns that price well. Return whether that settles the search."""
        table = _table(search)
        if not all(isinstance(block, Parallel) for block in table.blocks):
            return False
        if math.isinf(search.score):
            self.descend(search)
        if math.isfinite(search.score) or table.objective < table.resources:
            with search.portion(_PRICING_SHARE), suppress(TooLargeError):
                lister = TangentLister(table, search.ceiling, search.clock, _FIRST_REACH)
                solve_table(search, lister, options.engine(False), options.by_solver)
        return search.closed or search.bound == math.inf

    def rounded_relaxation(self, clock: Clock) -> Ints:
        table = self.problem.space
        if table.mixture is not None:
            return chords.rounded_relaxation(table, clock)
        knapsack = Knapsack.of(table, PatternBuilder(table).all(clock)).trimmed()
        return 0 * table.sizes if knapsack is None else knapsack.vector(price(knapsack, clock)[1])

    def relax(self, search: Search) -> None:
        surrogate_bound(search, _table(search))

    def explain(self, search: Search) -> None:
        table = table_of(search.space)

        def least(quantity: int, caps: np.ndarray) -> tuple[float | None, bool]:
            other = Search(least_needed(search.space, caps, quantity), search.clock)
            self.offer_obvious(other)
            with other.portion(0.5, _REMEDY_SECONDS):
                try:
                    self.prove(other, None, Options())
                except TooLargeError:
                    self.descend(other)
            return (None if math.isinf(other.score) else max(other.score, 0.0)), other.closed

        remedies.by_minimising(search, table.caps, least, self.problem.limit_at)

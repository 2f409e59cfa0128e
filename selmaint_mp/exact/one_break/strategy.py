"""Solving the problems of one break, with any of their features."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Ints, argleast
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact import remedies
from selmaint_mp.exact.blocks.patterns import PatternBuilder
from selmaint_mp.exact.decomposition.master import price
from selmaint_mp.exact.one_break import routes
from selmaint_mp.exact.one_break.front import is_additive
from selmaint_mp.exact.one_break.surrogate_bound import surrogate_bound
from selmaint_mp.exact.one_break.whole_model import editable_formulation, split_pieces, whole_model
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.features.fleet.space import FleetTable
from selmaint_mp.problems.base import Problem
from selmaint_mp.search import Search, Verdict
from selmaint_mp.spaces.coupled import Coupled, least_needed, table_of, with_table, without_terms
from selmaint_mp.spaces.knapsack import Knapsack
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.space import Feasibility

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model
    from selmaint_mp.spaces.linear_rules import LinearRules

_REMEDY_SECONDS = 20  # for each limit of an infeasible instance


class SingleBreakStrategy(Strategy):
    formulations = dict.fromkeys(("patterns", "outer", "chain", "piecewise"), "milp") | {
        "minlp": "minlp"
    }
    quantities = (
        "choose",
        "use",
        "loss",
        "subsystem_loss",
        "assign",
        "crew_load",
        "due",
        "deviation",
        "assign_mission",
        "stays",
        "empty_places",
        "extra_systems",
        "mission_loss",
    )

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # With use terms, a pattern that uses more may spare a set-up, or suit another crew.
        self.with_dominance = () if problem.space_type is Coupled else ("patterns",)
        if getattr(problem, "table_type", None) is FleetTable:
            self.formulations = {"patterns": "milp"}

    def formulation(self, options: Options) -> str | None:
        if isinstance(options.formulation, str) and "/" in options.formulation:
            super().formulation(replace(options, formulation=split_pieces(options.formulation)[0]))
            return options.formulation
        return super().formulation(options)

    def model_default(self) -> str:
        """The flow through a diagram goes by components, so patterns would only add to it."""
        table = table_of(self.problem.space)
        if len(self.formulations) == 1:
            return super().model_default()
        return "chain" if isinstance(table, NetworkTable) else editable_formulation(table)

    def obvious_plans(self, search: Search) -> list[Ints]:
        space, table = search.space, table_of(search.space)
        shares = 1 / np.maximum(table.caps[: table.resources], 1e-100)
        plans = [argleast(table.use @ shares, table.start) - table.start[:-1], table.sizes - 1]
        return list(map(space.with_first_crews, plans)) if isinstance(space, Coupled) else plans

    def build(self, search: Search, formulation: str, dominance: bool | None) -> "Model":
        return whole_model(self.problem, search, formulation, dominance)

    def prove(self, search: Search, formulation: str | None, options: Options) -> None:
        if self._close(search, formulation, options) is not Verdict.NO_PLAN:
            return
        table = table_of(search.space)
        if table.maximises_reliability and math.isinf(table.caps[-1]):
            # No plan works, so every plan within the limits is optimal. Take the least bad.
            search.raise_dual_bound(math.inf)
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

    def prove_edited(self, search: Search, rules: "LinearRules", options: Options) -> None:
        space = self.problem.space
        if routes.decompose(search, space, rules, options, self.descend) is not Verdict.NO_PLAN:
            return
        if search.vector is None:  # a plan may still meet the rules, with an infinite score
            fitting = Search(Feasibility(search.space), search.clock)
            verdict = routes.decompose(
                fitting, space, rules.without_objective(), options, self.descend
            )
            if fitting.vector is not None:
                search.offer(fitting.vector)
            elif verdict is not Verdict.NO_PLAN:
                return
        search.prove_complete()

    def _close(self, search: Search, formulation: str | None, options: Options) -> Verdict:
        """A formulation or a solver that is asked for gets the model, at most without what pricing
        rules out of a knapsack."""
        space, table = search.space, table_of(search.space)
        is_free = formulation is None and not options.by_solver
        by_patterns = formulation in (None, "patterns") and options.dominance is not False
        try:
            if is_additive(space) and by_patterns:
                return routes.on_table(search, options, self.descend, formulation is not None)
            if is_free:
                return routes.decompose(search, space, None, options, self.descend)
        except TooLargeError as error:
            if (
                formulation
                or table.counts_dead
                or len(self.formulations) == 1
                or (is_additive(space) and not routes.may_price(table))
            ):
                raise
            formulation = "chain" if isinstance(table, NetworkTable) else "outer"
            search.statistics.pop("method", None)
            search.note(f"Turned to the {formulation} formulation: {error}.")
        return self._by_model(search, formulation or self.model_default(), options)

    def _by_model(self, search: Search, formulation: str, options: Options) -> Verdict:
        """Hand a whole reference model to a solver."""
        from selmaint_mp.exact.solvers.cut_loop import solve_model  # these import Pyomo
        from selmaint_mp.models.size import reduction

        search.statistics["formulation"] = formulation
        solver = options.engine(nonlinear=formulation == "minlp")
        self.descend(search)
        model = self.build(search, formulation, options.dominance is not False)
        search.statistics["reduced"] = reduction(model)
        return solve_model(search, model, solver)

    def rounded_relaxation(self, clock: Clock) -> Ints:
        space = self.problem.space
        if not is_additive(space):
            from selmaint_mp.exact.decomposition.rounding import rounded  # SciPy is slow to import

            return rounded(space, clock)
        knapsack = Knapsack.of(space, PatternBuilder(space).all(clock)).trimmed()
        return 0 * space.sizes if knapsack is None else knapsack.vector(price(knapsack, clock)[1])

    def relax(self, search: Search) -> None:
        space = search.space
        surrogate_bound(
            search, without_terms(space) if isinstance(space, Coupled) else table_of(space)
        )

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

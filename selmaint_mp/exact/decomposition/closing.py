"""Closing the gap at a node, on ever larger cores, with the kernel that suits each core."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.listing import Listed, Listing
from selmaint_mp.exact.decomposition.form import Solution
from selmaint_mp.exact.decomposition.knapsack_form import as_knapsack, knapsack_of, suits_knapsack
from selmaint_mp.exact.decomposition.knapsack_route import solve_table
from selmaint_mp.exact.decomposition.linearised import Linearised
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.exact.decomposition.node import Node
from selmaint_mp.exact.decomposition.pricing import Priced
from selmaint_mp.exact.decomposition.proxy import Proxy, without_negatives
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.results import signed_gap
from selmaint_mp.search import LEAST_GAP, Search

FIRST_CORE = 150
"""Columns besides each block's best."""

GROWTH = 4
_LARGEST_CORE = 300_000  # columns, past which a solver's model needs gigabytes
_SMALL_CORE_SHARE = 0.2  # of the time left, for a core that can give a plan but no proof
_REPAIR = 0.01  # a local search seldom narrows a gap that is smaller than this
_WITHIN_GAP = 0.95  # of the gap; a little more than the target leaves, for rounding


def is_enough(search: Search, bound: float) -> bool:
    """Whether a bound on some plans leaves none among them that is worth finding."""
    if math.isinf(search.primal_bound):
        return bound == math.inf
    return _is_near(search, search.primal_bound, bound)


def _is_near(search: Search, score: float, bound: float) -> bool:
    return signed_gap(score, bound) <= _WITHIN_GAP * max(search.gap, LEAST_GAP)


@dataclass
class Closing:
    """The work of the kernels for one form. It keeps the solution behind the best plan."""

    search: Search
    solver: Solver
    incumbent: Solution | None = None

    def offer(self, node: Node, solution: Solution) -> None:
        """Offer the plans of a solution, until one is as good as it, and else repair the last."""
        search, before = self.search, self.search.score
        for plan in node.form.decoder.plans(solution, search.clock):
            if search.offer(plan) and is_enough(search, solution.value):
                break
        if search.score < before or (self.incumbent is None and is_enough(search, solution.value)):
            self.incumbent = solution
        if (
            not node.form.decoder.is_exact
            and signed_gap(search.primal_bound, solution.value) > _REPAIR
        ):
            from selmaint_mp.exact.solvers.cut_loop import descend  # imports Pyomo, which is slow

            descend(search, plan)

    def close(self, priced: Priced, report: Callable[[float], None]) -> Solution | None:
        """Report ever better bounds on a node. Return its best solution, if no plan is as good."""
        search = self.search
        size = len(priced.reduced) if suits_knapsack(priced.node) else FIRST_CORE
        while True:
            search.clock.check()
            is_last = priced.threshold(2 * size) >= search.primal_bound
            core, outside = priced.core(
                search.primal_bound if is_last else priced.threshold(size), size
            )
            if core is not None and len(core.columns) > _LARGEST_CORE and not suits_knapsack(core):
                raise TooLargeError(f"the core grew past {_LARGEST_CORE:,} patterns")
            proves, stopped = is_enough(search, outside), search.stopped_early
            bound, solution = -math.inf, None
            with search.portion(1 if proves else _SMALL_CORE_SHARE):
                bound, solution = self.on_core(core, priced.multipliers, outside, report)
            if not proves:  # that a small core's time ran out is no news
                search.stopped_early = stopped
            if is_enough(search, min(bound, outside)):
                return None
            if (
                solution is not None
                and solution.value <= outside
                and _is_near(search, solution.value, bound)
            ):
                return solution
            if proves:
                search.clock.check()
                return solution
            size *= GROWTH

    def on_core(
        self,
        core: Node | None,
        multipliers: Floats,
        outside: float,
        report: Callable[[float], None],
        gap: float | None = None,
    ) -> tuple[float, Solution | None]:
        """Return a bound on a core and its best solution. With a `gap`, only look for a plan."""
        search = self.search
        core = core and core.propagated(search.primal_bound)
        core = core and as_knapsack(core, search.primal_bound)
        if core is None:
            report(outside)
            return math.inf, None
        program = Linearised.of(core, search.primal_bound, by_tangents=gap is not None)

        def settles(solution: Solution, bound: float) -> bool:
            """Whether there is nothing to gain by cutting off this solution."""
            self.offer(core, solution)
            if gap is not None or bound >= outside or is_enough(search, bound) or search.closed:
                return True
            if not core.form.decoder.is_exact:
                return True  # a cut would lose the other plans with these columns
            if is_enough(search, solution.value):
                return False  # the bound alone falls short
            at_fault = program.at_fault(solution, search.primal_bound)
            return bool(program.branches(solution.totals, at_fault))

        if suits_knapsack(core):
            bound, solution = self._by_searches(program, multipliers, outside, report, gap or 0.0)
            if solution is None or settles(solution, bound):
                return bound, solution
        from selmaint_mp.exact.kernels import milp  # imports Pyomo, which is slow

        model = milp.CoreMilp(program, multipliers, self.incumbent, search.primal_bound)
        bound, solution = milp.solve_core(search, model, self.solver, gap or search.gap, settles)
        report(min(bound, outside))
        return bound, solution

    def _by_searches(
        self,
        program: Linearised,
        multipliers: Floats,
        outside: float,
        report: Callable[[float], None],
        gap: float,
    ) -> tuple[float, Solution | None]:
        node, columns = program.node, program.node.columns
        constants = node.lower @ node.form.side
        amounts = np.column_stack(
            (columns.values @ program.objective, (columns.values @ program.rows.T).toarray())
        )
        values, shifts = without_negatives(amounts, columns.start)
        fixed = program.rows @ constants
        caps = program.caps - fixed - shifts[1:] + ROUNDING * (np.abs(fixed) - shifts[1:])
        offset = program.offset + float(constants @ program.objective)
        bounds, solutions = [-math.inf], []

        def on_plan(vector: Ints) -> None:
            taken = vector + columns.start[:-1]
            totals, value = (
                columns.values[taken].sum(axis=0) + constants,
                amounts[taken, 0].sum() + offset,
            )
            solutions.append(
                Solution(
                    np.sort(columns.options[taken].indices), node.lower, totals, value, multipliers
                )
            )
            self.offer(node, solutions[-1])

        def on_bound(bound: float) -> None:
            bounds.append(bound)
            report(min(bound, outside))

        table, knapsack = knapsack_of(values, caps, columns.start)
        proxy = Proxy(table, offset + shifts[0] - ROUNDING * (abs(offset) - shifts[0]))
        enumerator = Listed(Listing(knapsack, max(outside - proxy.shift, 0.0)))
        proxy.solve(
            self.search,
            lambda inner: solve_table(inner, enumerator, self.solver),
            on_plan,
            on_bound,
            gap,
        )
        return bounds[-1], solutions[-1] if solutions else None

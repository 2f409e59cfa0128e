"""Solving `robust`, after the optima that its objective is measured from."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, cast

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact import remedies, schedule_model
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.scenarios import references
from selmaint_mp.exact.scenarios.multipliers import ShutdownLagrangian
from selmaint_mp.exact.scenarios.route import solve_by_shutdowns
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.references import Referenced
from selmaint_mp.search import Search, Verdict
from selmaint_mp.spaces.scenarios import Scenarios

if TYPE_CHECKING:
    from selmaint_mp.models.editing.edited_space import EditedSpace
    from selmaint_mp.models.pieces import Model
    from selmaint_mp.spaces.linear_rules import LinearRules

_OBVIOUS_STEPS = 4_000_000  # components times periods times totals, in all obvious plans: 0.15 s
# HiGHS ignores its time limit in a part of the root node, which grows as the arcs squared.
_ARCS, _ARCS_IN_A_SECOND = 40_000, 5_000
_SIDE_SECONDS = 20  # at most, for a remedy or a starting plan, which are not what was asked for


def _space(search: Search) -> Scenarios:
    assert isinstance(search.space, Scenarios)
    return search.space


def _solved(problem: Referenced, clock: Clock, starts: Sequence[Ints] = ()) -> Search:
    strategy, search = RobustStrategy(problem), Search(problem.space, clock, gap=0.0)
    for vector in starts:
        search.offer(vector)
    if search.vector is None or not clock.expired:
        strategy.offer_obvious(search)
    with suppress(Stopped, TooLargeError):
        clock.check()
        strategy.prove(search, None, Options())
    return search


class RobustStrategy(Strategy):
    formulations = {"shutdowns": "auto", "network": "milp", "minlp": "minlp"}  # noqa: RUF012
    aliases = {"robust": "network"}  # noqa: RUF012

    without_model = ("shutdowns",)
    quantities = (
        *("choose", "use", "subsystem_loss", "loss", "shutdown", "shutdowns"),
        *("level", "mean_loss"),
    )

    def model_default(self) -> str:
        return "network"

    def prepared(self, clock: Clock | None = None) -> Referenced:
        problem: Referenced = self.problem
        if not problem.needed() or problem.references:
            return problem
        if clock is None:
            return references.with_references(problem, _solved)
        return references.ready_to_solve(problem, _solved, clock)

    def obvious_plans(self, search: Search) -> list[Ints]:
        """The best of serving everything at equal intervals, then doing nothing."""
        space: Scenarios = self.problem.space
        periods, actions = space.periods, int(space.sizes[0])
        affordable = _OBVIOUS_STEPS // (len(space.sizes) * len(space.caps) * (actions - 1))
        sequences = []
        for parts in np.unique(np.geomspace(1, periods, max(affordable, 3)).round()).astype(int):
            for action in range(1, actions):
                sequences.append(np.zeros(periods, dtype=int))
                sequences[-1][np.arange(1, parts) * periods // parts - 1] = action
        plans = np.tile(sequences, len(space.dynamics.counts))
        score, violation = space.evaluate(plans)
        return [plans[np.lexsort((score, violation))[0]], plans[0]]

    def find_start(self, search: Search) -> None:
        schedule_model.find_start(self, search)

    def check_model(self, formulation: str) -> None:
        if formulation == "shutdowns":
            raise InputError(
                "formulation: shutdowns is a search, not a model; use network or minlp"
            )
        schedule_model.check_size(self.problem, formulation)

    def build(self, search: Search, formulation: str, dominance: bool | None) -> "Model":
        arcs = min(_ARCS, _ARCS_IN_A_SECOND * math.sqrt(search.clock.remaining))
        return schedule_model.whole_model(self.problem, search, formulation, arcs, bool(dominance))

    def prove(self, search: Search, formulation: str | None, options: Options) -> None:
        if formulation == "shutdowns" and options.by_solver:
            raise InputError("solver: the formulation shutdowns uses none")
        name = formulation or ("network" if options.by_solver else "shutdowns")
        search.statistics["formulation"] = name
        search.raise_dual_bound(0)
        if name == "shutdowns":
            search.statistics["method"] = "branch and bound"
            return solve_by_shutdowns(search, _space(search), self._starts(search))

        from selmaint_mp.exact.solvers.cut_loop import solve_model  # imports Pyomo

        solver = options.engine(nonlinear=name == "minlp")
        self.find_start(search)
        if search.closed:
            return None
        if solve_model(search, self.build(search, name, True), solver) is Verdict.NO_PLAN:
            search.prove_complete()
        return None

    def prove_edited(self, search: Search, rules: "LinearRules", options: Options) -> None:
        from selmaint_mp.exact.scenarios.rules import ruled  # SciPy is slow to import

        space = ruled(self.problem.space, rules, cast("EditedSpace", search.space).own_objective)
        if space is None:
            return search.prove_complete()
        search.raise_dual_bound(space.criterion.score_of(0.0))
        return solve_by_shutdowns(search, space, self._starts(search))

    def _starts(self, search: Search) -> list[Ints]:
        """The best plan, and the optima that the objective is measured from, which surround it."""
        plans = self.obvious_plans(search) if search.vector is None else [search.vector]
        known = self.problem.references
        return plans + [known[key].vector for key in self.problem.needed()]

    def rounded_relaxation(self, clock: Clock) -> Ints:
        search = Search(self.problem.space, clock)
        self.offer_obvious(search)
        space = _space(search)
        dual = ShutdownLagrangian(space, self._starts(search))
        level = space.level_for(search.score)
        dual.price(dual.widths[0], level, clock.portion(1, _SIDE_SECONDS))
        return dual.best_plan()

    def explain(self, search: Search) -> None:
        problem, space = self.problem.for_feasibility(), _space(search)

        def least(quantity: int, caps: Floats) -> tuple[float | None, bool]:
            cost, loss = (None if math.isinf(cap) else cap for cap in caps.tolist())
            changes = {
                "objective": ("min_cost", "max_reliability")[quantity],
                "limits.cost": cost and min(cost, 1e15) if quantity else None,
                "min_reliability": None if quantity or loss is None else math.exp(-loss),
            }
            other = _solved(problem.updated(changes), search.clock.portion(0.5, _SIDE_SECONDS))
            return (None if other.vector is None else other.score), other.closed

        def limit_at(quantity: int, amount: float) -> tuple[str, float]:
            return ("min_reliability", math.exp(-amount)) if quantity else ("limits.cost", amount)

        remedies.by_minimising(search, space.caps[[0, -1]], least, limit_at)

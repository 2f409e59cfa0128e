"""Solving `robust`, after the optima that its objective is measured from."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact import remedies
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Options
from selmaint_mp.exact.scenarios.shutdown_prices import Networks, shutdown_prices
from selmaint_mp.exact.scenarios.shutdowns import ShutdownSearch
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.references import Key, Reference, Referenced
from selmaint_mp.search import Search
from selmaint_mp.spaces.scenarios import Scenarios

if TYPE_CHECKING:
    from selmaint_mp.models.choice import ChoiceModel


def _space(search: Search) -> Scenarios:
    assert isinstance(search.space, Scenarios)
    return search.space


def _solved(problem: Referenced, clock: Clock) -> Search:
    strategy, search = RobustStrategy(problem), Search(problem.space, clock, gap=0.0)
    strategy.offer_obvious(search)
    with suppress(Stopped, TooLargeError):
        strategy.prove(search, None, Options())
    return search


class RobustStrategy(Strategy):
    formulations = {"shutdowns": "auto", "network": "milp", "minlp": "minlp"}  # noqa: RUF012
    aliases = {"robust": "network"}  # noqa: RUF012

    without_model = ("shutdowns",)

    def model_default(self) -> str:
        return "network"

    def prepared(self, clock: Clock | None = None) -> Any:
        """Find the references in half of the time. They are kept, unless more time might help."""
        problem, keys = self.problem, self.problem.needed()
        if not keys or problem.references:
            return problem
        seconds = min(clock.remaining / 2, AUTO_TIME_LIMIT) if clock else AUTO_TIME_LIMIT
        if problem.memo and (clock is None or problem.memo["seconds"] >= 0.9 * seconds):
            return problem.memo["prepared"]
        clock = (clock or Clock()).portion(1, seconds)
        found: dict[Key, Reference] = {}
        proven = True
        for done, key in enumerate(keys):
            behind = problem.behind(key, found)
            search = _solved(behind, clock.portion(min(1, 2 / (len(keys) - done))))
            if search.vector is None:
                # Only limits can leave a scenario without a plan. Regret is then never taken.
                unlimited = behind.updated({"limits.cost": None, "min_reliability": None})
                vector = _solved(unlimited.given(found), clock.portion(0.5)).vector
                if not search.infeasible:
                    raise InputError(
                        f"robustness: regret needs a feasible plan for {key[1]!r} alone, and none "
                        "was found in time; raise time_limit"
                    )
                search.vector, search.bound = vector, math.inf
            assert search.vector is not None
            found[key] = Reference(search.vector, search.score if search.closed else search.bound)
            proven = proven and search.closed
        spent = math.inf if proven else 0.0 if clock.interrupted else seconds
        problem.memo.update(prepared=problem.given(found), seconds=spent)
        return problem.memo["prepared"]

    def obvious_plans(self, search: Search) -> list[Ints]:
        """Everything at once, at equal intervals."""
        space = _space(search)
        n, last = space.periods, int(space.sizes[0]) - 1
        plans = np.zeros((n, last, n), dtype=int)
        for k in range(1, n):
            plans[k][:, np.arange(1, k + 1) * n // (k + 1) - 1] = np.arange(1, last + 1)[:, None]
        vectors = np.tile(plans.reshape(-1, n), len(space.groups) - 1)
        score, violation = space.evaluate(vectors)
        return [vectors[np.lexsort((score, violation))[0]], vectors[0]]

    def build(self, search: Search, formulation: str, dominance: bool | None) -> "ChoiceModel":
        from selmaint_mp.models.robust import AgeModel, NetworkModel  # imports Pyomo, which is slow

        space, unit = _space(search), search.ceiling
        if formulation == "shutdowns":
            raise InputError(
                "formulation: shutdowns is a search, not a model; use network or minlp"
            )
        if formulation == "minlp":
            return AgeModel(self.problem, space, unit)
        # HiGHS ignores its time limit in a part of the root node, which grows as the arcs squared.
        arcs = min(40_000, 5e3 * math.sqrt(search.clock.remaining))
        width = max(4, int(arcs / space.sizes.sum()))
        return NetworkModel(self.problem, space, unit, width, search.vector)

    def prove(self, search: Search, formulation: str | None, options: Options) -> None:
        if formulation == "shutdowns" and options.by_solver:
            raise InputError("solver: the formulation shutdowns uses none")
        name = formulation or ("network" if options.by_solver else "shutdowns")
        search.statistics["formulation"] = name
        search.prove(0)
        if name == "shutdowns":
            search.statistics["method"] = "branch and bound"
            return self._by_shutdowns(search)

        from selmaint_mp.exact.solvers.cut_loop import close  # imports Pyomo, which is slow

        solver = options.engine(nonlinear=name == "minlp")
        self.descend(search)
        if not search.closed and close(search, self.build(search, name, None), solver):
            search.prove_complete()
        return None

    def _by_shutdowns(self, search: Search) -> None:
        space, criterion = _space(search), _space(search).criterion
        self.descend(search)
        if search.closed:
            return
        nets = Networks(space, search.clock)

        def needed() -> float:
            return space.level_for(search.ceiling)

        plans = [*([] if search.vector is None else [search.vector]), *self.obvious_plans(search)]
        prices = shutdown_prices(nets, needed(), plans, search.clock.portion(0.4))
        search.statistics["root_score"] = criterion.score_of(min(prices.bound, needed()))
        sets, proved = ShutdownSearch(nets, prices), max(prices.bound, 0.0)
        search.prove(criterion.score_of(min(proved, needed())))
        if proved < needed():
            sets.guess(search)
        reach = (needed() - proved) / 30
        while proved < needed() and not search.closed:
            threshold = min(proved + reach, needed())
            sets.below(search, threshold)
            proved, reach = threshold, reach * 1.3
            search.prove(criterion.score_of(proved))
        if proved >= needed():
            search.prove_complete()

    def rounded_relaxation(self, clock: Clock) -> Ints:
        search = Search(self.problem.space, clock)
        space, plans = _space(search), self.obvious_plans(search)
        search.offer(plans[0])
        nets = Networks(space, clock)
        prices = shutdown_prices(nets, space.level_for(search.score), plans, clock.portion(1, 20))
        return nets.shortest(prices.weights, prices.tolls)[0].ravel()

    def explain(self, search: Search) -> None:
        problem, space = self.problem.for_feasibility(), _space(search)

        def least(quantity: int, caps: Floats) -> tuple[float | None, bool]:
            cost, loss = (None if math.isinf(cap) else cap for cap in caps.tolist())
            changes = {
                "objective": ("min_cost", "max_reliability")[quantity],
                "limits.cost": cost and min(cost, 1e15) if quantity else None,
                "min_reliability": None if quantity or loss is None else math.exp(-loss),
            }
            other = _solved(problem.updated(changes), search.clock.portion(0.5, 20))
            return (None if other.vector is None else other.score), other.closed

        def limit_at(quantity: int, amount: float) -> tuple[str, float]:
            return ("min_reliability", math.exp(-amount)) if quantity else ("limits.cost", amount)

        remedies.by_minimising(search, space.caps[[0, -1]], least, limit_at)

"""Solving by a user's formulation. Its bound counts only as declared, and until contradicted."""

import math
from typing import TYPE_CHECKING

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, choices
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import OPTIMAL_GAP
from selmaint_mp.search import Search

if TYPE_CHECKING:
    from selmaint_mp.exact.custom.model import UserModel
    from selmaint_mp.models.pieces import Model

_ROUNDS = 50  # each excludes one plan, so more seldom close what a weak relaxation leaves open
_DESCENT_SECONDS = 1.0  # a descent only sets the scale, or looks for a plan below the bound
_LEAST_SCALED = 100.0  # below it, a solver's tolerances come near the gap that counts as optimal
_NEAR_MISS = 1e-5  # a violation that a solver's feasibility tolerance explains


class _Contradiction(Exception):
    """The evaluator shows that a formulation is not what it was declared to be."""


class CustomStrategy(Strategy[Problem]):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.claims = problem.claims()
        # Those that prove a bound come first, so that one of them is the default.
        order = sorted(self.claims, key=lambda name: self.claims[name] == "approximation")
        self.formulations = dict.fromkeys(order, "auto")

    def formulation(self, options: Options) -> str | None:
        name, kind = options.formulation, self.problem.problem
        if options.dominance is not None:
            raise InputError(f"dominance: does not apply to the formulations of {kind}")
        if not self.formulations and (name or options.by_solver):
            return self.model_default()
        if name is not None and name not in self.formulations:
            hint = choices(name, self.formulations)
            raise InputError(f"formulation: {kind} has none named {name!r}; {hint}")
        return name

    def model_default(self) -> str:
        if not self.formulations:
            raise InputError(
                f"formulation: {self.problem.problem} has none; add a method that returns a Pyomo "
                'model, marked @sm.formulation("exact")'
            )
        return super().model_default()

    def build(self, search: Search, formulation: str, dominance: bool | None) -> "Model":
        from selmaint_mp.exact.custom.model import built  # imports Pyomo, which is slow

        return built(self.problem, formulation)

    def prove(self, search: Search, formulation: str | None, options: Options) -> None:
        if not self.formulations:
            search.note(f"{self.problem.problem} has no formulation, so nothing bounds its plans.")
            return
        from selmaint_mp.exact.custom.model import UserModel  # imports Pyomo, which is slow

        name = formulation or self.model_default()
        form = UserModel(self.problem, name)
        if form.nonlinear and options.method == "milp":
            raise InputError(f"formulation: {name} is nonlinear, so it goes with the method minlp")
        search.statistics.update(form.size, formulation=name)
        search.statistics["method"] = "minlp" if form.nonlinear else "milp"
        if self.claims[name] == "approximation":
            search.note(
                f"The formulation {name} is declared an approximation, so it gives no bound."
            )
        self._descend_briefly(search, search.space.sizes - 1)
        try:
            self._close(search, form, self.claims[name], options)
        except _Contradiction as error:
            search.bound, search.bounded = 0.0, False
            search.note(
                f"The formulation {name} is declared {self.claims[name]!r}, but {error}. "
                "It gives no bound."
            )

    def _descend_briefly(self, search: Search, otherwise: Ints) -> None:
        stopped = search.stopped_early
        with search.portion(0.2, _DESCENT_SECONDS):
            start = otherwise if search.vector is None else search.vector
            improve(Neighbourhood(search, self.rng), start)
        search.stopped_early = stopped

    def _close(self, search: Search, form: "UserModel", claim: str, options: Options) -> None:
        """Solve, evaluate the plan, and exclude it if that leaves a gap."""
        from selmaint_mp.exact.solvers import adapter, cut_loop

        solver = options.engine(form.nonlinear)
        search.statistics["solver"] = solver.name
        for _ in range(_ROUNDS):
            form.scale_to(search.score)
            gap = 0.5 * search.gap * search.score * form.scale if search.score < math.inf else 0.0
            # Some time is kept back for the descent that challenges the bound.
            clock = search.clock.portion(0.95)
            outcome = adapter.run(form.model, solver, clock, gap, False, form.nonlinear)
            search.count("nodes", outcome.nodes)
            search.stopped_early |= not outcome.finished and clock.expired
            vector = form.plan() if outcome.solved else None
            if vector is not None:
                search.offer(vector)
                if claim == "exact":
                    self._check_exact(search, form, vector)
                self._descend_briefly(search, vector)
            well_scaled = not 0 < search.score * form.scale < _LEAST_SCALED
            if claim != "approximation" and well_scaled:
                bound = math.inf if outcome.infeasible else outcome.bound / form.scale
                self._accept(search, form, bound)
                cut_loop.show_claim(search, outcome.claimed / form.scale, self.problem.objective_of)
            if search.closed or not (outcome.finished and outcome.solved):
                return
            if outcome.at_users_gap and search.vector is not None:
                return
            form.require_whole_actions()
            if vector is not None and well_scaled:
                if claim == "approximation" and search.space.assess(vector)[1]:
                    return
                form.exclude(vector)
        search.note(
            f"A gap is left after {_ROUNDS} solves of the model; a tighter one may close it."
        )

    def _check_exact(self, search: Search, form: "UserModel", vector: Ints) -> None:
        """The model may overstate a plan, as it does with a slack variable, but not understate."""
        score, violation = (part.item() for part in search.space.evaluate(vector[None]))
        if violation > _NEAR_MISS:
            raise _Contradiction(
                f"the evaluator finds that its plan breaks a limit by {violation:g}"
            )
        if form.score < score * (1 - OPTIMAL_GAP) - OPTIMAL_GAP / form.scale:
            modelled, true = map(self.problem.objective_of, (form.score, score))
            raise _Contradiction(
                f"it puts a plan at {modelled:.9g} and the evaluator at {true:.9g}"
            )

    def _accept(self, search: Search, form: "UserModel", bound: float) -> None:
        """Take a bound on the plans still in the model. The excluded ones have been evaluated."""
        best = search.vector
        held = best is not None and tuple(best.tolist()) not in form.excluded
        if held and search.score < (bound - OPTIMAL_GAP / form.scale) * (1 - OPTIMAL_GAP):
            found = self.problem.objective_of(search.score)
            raise _Contradiction(f"it rules out a feasible plan that is better, at {found:.9g}")
        if bound == math.inf:
            search.prove_complete()
        elif bound >= -OPTIMAL_GAP / form.scale:
            search.raise_dual_bound(bound)

    def trivial_bound(self, search: Search) -> None:
        """Not even 0 is claimed for an evaluator that the package cannot see into."""

    def rounded_relaxation(self, clock: Clock) -> Ints:
        raise InputError(
            f"{self.problem.problem} has no relaxed plan; start from a plan of your own"
        )

    def explain(self, search: Search) -> None:
        search.note("No plan meets the limits.")

"""Solve a relaxation, evaluate its plan, tighten it, and repeat until the gap closes."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.solvers.adapter import Outcome
from selmaint_mp.exact.solvers.handover import Handover
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.exact.solvers.tightening import Tightening
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.models.pieces import Model, is_reference
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import OPTIMAL_GAP
from selmaint_mp.search import Search, Verdict

_SOLVER_SHARE = 0.97  # of the time left; the rest is for challenging its bound
_CHALLENGE_SECONDS = 2.0
_ENGINE_SHARE, _ENGINE_SECONDS = 0.25, 30.0  # for the bound that a nonconvex solve is held against


def descend(search: Search, start: Ints) -> None:
    """Offer the local optimum near a plan, which is repaired first if it breaks a limit."""
    stopped = search.stopped_early
    with search.portion(0.5, _CHALLENGE_SECONDS), suppress(TooLargeError):
        improve(Neighbourhood(search, np.random.default_rng(0)), start)
    search.stopped_early = stopped


def solve_model(
    search: Search, form: Tightening | Model, solver: Solver, outside: float = math.inf
) -> Verdict:
    """Raise the search's bound until it closes.

    Plans that the model leaves out must score at least `outside`.
    """
    if is_reference(form):
        form = Handover(form, search)
    search.statistics["solver"] = solver.name
    search.raise_dual_bound(search.space.lowest)
    if not (isinstance(form, Handover) and form.nonlinear):
        return _iterate(search, form, solver, outside, None)
    engine = _by_engine(search, form.edited.reference.problem)
    solver = replace(solver, confirms=not (engine and engine.closed))
    try:
        return _iterate(search, form, solver, outside, engine)
    finally:
        show_claim(search, form.claimed, form.edited.objective_of)


def show_claim(search: Search, claimed: float, objective_of: Callable[[float], float]) -> None:
    """Show a solver's bound on a nonconvex model as its own word, where nothing confirmed it."""
    claimed = min(claimed, search.score)
    if not search.closed and search.bound < claimed < math.inf:
        search.statistics["claimed_bound"] = objective = objective_of(claimed)
        search.note(
            f"{search.statistics['solver']} itself reports a bound of {objective:.9g}. The model "
            "is nonconvex and no second run confirmed that, so it does not count."
        )


def _iterate(
    search: Search, form: Tightening, solver: Solver, outside: float, engine: Search | None
) -> Verdict:
    challenged: set[bytes] = set()
    while True:
        search.clock.check()
        outcome, bound, vector = _solve(search, form, solver)
        _challenge(search, vector, challenged)
        coarse = form.is_too_coarse(search, bound)
        if engine and not coarse:
            bound = _held_against(engine, search, bound, max(bound, form.claimed))
        if not coarse and _is_beaten(search, form, outcome, bound):
            search.note(f"{solver.name} gave a bound that a known plan beats; it was discarded.")
            if (rerun := solver.without_reductions()) is None:
                return search.verdict
            solver = rerun
            continue
        if not coarse:
            bound = min(bound, outside, search.space.undecided)
            # A plan that the evaluator rejected does not show that there is no other.
            if min(bound, search.score) == math.inf and (
                outcome.infeasible or search.vector is not None
            ):
                return Verdict.NO_PLAN
            if min(bound, search.score) < math.inf:
                search.raise_dual_bound(bound)
        if search.closed or search.bound >= outside:
            return search.verdict
        search.clock.check()
        if not outcome.finished or (vector is not None and math.isinf(outcome.bound)):
            search.stopped_early |= search.clock.remaining < search.clock.elapsed / 10
            search.note(f"{solver.name} stopped without proving a bound that closes the gap.")
            return search.verdict
        if vector is not None and not form.tighten(vector) and not coarse:
            if outcome.at_users_gap and search.vector is not None:
                search.note(f"{solver.name} stopped at the gap that its options set.")
                return search.verdict
            # Its true score is known by now, so the bound need only cover the other plans.
            form.exclude(vector)
        elif vector is None and not coarse:
            return search.verdict


def _solve(search: Search, form: Tightening, solver: Solver) -> tuple[Outcome, float, Ints | None]:
    started = time.perf_counter()
    outcome, bound = form.solve(search, solver, search.clock.portion(_SOLVER_SHARE))
    search.statistics.update(form.size())
    search.count("solve_seconds", time.perf_counter() - started)
    search.count("nodes", outcome.nodes)
    search.count("solves", 1)
    vector = form.vector() if outcome.solved else None
    if vector is not None:
        search.offer(vector)
    return outcome, bound, vector


def _challenge(search: Search, vector: Ints | None, challenged: set[bytes]) -> None:
    """Solvers' bounds are sometimes wrong, and a plan near the best is the likeliest to show it."""
    known = [plan for plan in (search.vector, vector) if plan is not None]
    start = known[0] if known else np.zeros_like(search.space.sizes)
    if start.tobytes() not in challenged:
        challenged.add(start.tobytes())
        descend(search, start)


def _is_beaten(search: Search, form: Tightening, outcome: Outcome, bound: float) -> bool:
    """Whether the best plan, which the model holds, shows that the solver's answer is wrong."""
    if search.vector is None or not form.holds(search.vector):
        return False
    return bound > search.score + OPTIMAL_GAP * abs(search.score) or (
        outcome.infeasible and bound == math.inf
    )


def _by_engine(search: Search, problem: Problem) -> Search | None:
    """Solve an unedited nonconvex model's instance by the default route, which is linear."""
    if search.space is not problem.space:
        return None
    engine, strategy = Search(search.space, search.clock, search.gap / 2), Strategy.of(problem)
    strategy.offer_obvious(engine)
    with engine.portion(_ENGINE_SHARE, _ENGINE_SECONDS), suppress(TooLargeError):
        strategy.prove(engine, None, Options())
    return engine


def _held_against(engine: Search, search: Search, bound: float, claimed: float) -> float:
    """Return as much of a solver's bound as the engine or a second run agrees with.

    The result is to show what the formulation achieves. So the engine adds nothing to the bound,
    and its plan is used only to refute one.
    """
    refuted = engine.score + OPTIMAL_GAP * abs(engine.score) < min(claimed, search.score)
    if refuted and engine.vector is not None:
        search.note("The solver's bound was false, and the plan is that of the default method.")
        search.offer(engine.vector)
        search.raise_dual_bound(engine.bound)
    agreed = min(claimed, engine.bound)
    return agreed if engine.closed else max(agreed, bound)

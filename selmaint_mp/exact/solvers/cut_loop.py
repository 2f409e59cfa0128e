"""Solve a relaxation, evaluate its plan, tighten it, and repeat until the gap closes."""

import math
import time
from contextlib import suppress
from typing import Protocol

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.solvers.adapter import Outcome
from selmaint_mp.exact.solvers.completion import undecided
from selmaint_mp.exact.solvers.handover import Handover
from selmaint_mp.exact.solvers.solver import Solver, SolverOptions
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.models.pieces import Model, is_reference
from selmaint_mp.results import OPTIMAL_GAP
from selmaint_mp.search import Search

_SOLVER_SHARE = 0.97  # of the time left; the rest is for challenging its bound
_CHALLENGE_SECONDS = 2.0
_CAUTIONS: dict[str, list[SolverOptions]] = {
    "highs": [{"presolve": "off"}],
    "scip": [
        {"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False},
        {"presolving/maxrounds": 0},
    ],
}


class Relaxation(Protocol):
    """A model that holds every plan that could beat the best, and can be tightened."""

    def size(self) -> dict[str, int]: ...

    def solve(self, search: Search, solver: Solver, clock: Clock) -> tuple[Outcome, float]:
        """Scale the model to the search, and return the outcome with its bound on the score."""

    def vector(self) -> Ints:
        """Return the plan of the last solution."""

    def holds(self, vector: Ints) -> bool: ...

    def is_too_coarse(self, search: Search, bound: float) -> bool:
        """Whether the last solve was scaled so far from the best score that it proves nothing."""

    def tighten(self, vector: Ints) -> bool: ...

    def exclude(self, vector: Ints) -> None: ...


def descend(search: Search, start: Ints) -> None:
    """Offer the local optimum near a plan, which is repaired first if it breaks a limit."""
    stopped = search.stopped_early
    with search.portion(0.5, _CHALLENGE_SECONDS), suppress(TooLargeError):
        improve(Neighbourhood(search, np.random.default_rng(0)), start)
    search.stopped_early = stopped


def close(
    search: Search, form: Relaxation | Model, solver: Solver, outside: float = math.inf
) -> bool:
    """Raise the search's bound until it closes. Return True if no plan has a finite score.

    Plans that the model leaves out must score at least `outside`.
    """
    if is_reference(form):
        form = Handover(form, search)
    search.statistics["solver"] = solver.name
    search.prove(search.space.lowest)
    challenged: set[bytes] = set()
    while True:
        search.clock.check()
        outcome, bound, vector = _solve(search, form, solver)
        # Solvers' bounds are sometimes wrong, and a plan near the best is the likeliest to show it.
        known = [plan for plan in (search.vector, vector) if plan is not None]
        start = known[0] if known else np.zeros_like(search.space.sizes)
        if start.tobytes() not in challenged:
            challenged.add(start.tobytes())
            descend(search, start)

        coarse = form.is_too_coarse(search, bound)
        beaten = not coarse and _is_beaten(search, form, outcome, bound)
        if beaten:
            search.note(f"{solver.name} gave a bound that a known plan beats; it was discarded.")
        if beaten or _is_doubtful(search, solver, outcome):
            if (another := _second_opinion(solver)) is None:
                return False
            solver = another
            continue
        if not coarse:
            bound = min(bound, outside, undecided(search.space))
            # A plan that the evaluator rejected does not show that there is no other.
            if min(bound, search.score) == math.inf and (
                outcome.infeasible or search.vector is not None
            ):
                return True
            if min(bound, search.score) < math.inf:
                search.prove(bound)
        if search.closed or search.bound >= outside:
            return False
        search.clock.check()
        if not outcome.finished or (vector is not None and math.isinf(outcome.bound)):
            search.stopped_early |= search.clock.remaining < search.clock.elapsed / 10
            search.note(f"{solver.name} stopped without proving a bound that closes the gap.")
            return False
        if vector is not None and not form.tighten(vector) and not coarse:
            # Its true score is known by now, so the bound need only cover the other plans.
            form.exclude(vector)
        elif vector is None and not coarse:
            return False


def _solve(search: Search, form: Relaxation, solver: Solver) -> tuple[Outcome, float, Ints | None]:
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


def _is_beaten(search: Search, form: Relaxation, outcome: Outcome, bound: float) -> bool:
    """Whether the best plan, which the model holds, shows that the solver's answer is wrong."""
    if search.vector is None or not form.holds(search.vector):
        return False
    return bound > search.score + OPTIMAL_GAP * abs(search.score) or (
        outcome.infeasible and bound == math.inf
    )


def _is_doubtful(search: Search, solver: Solver, outcome: Outcome) -> bool:
    """Whether SCIP finds no plan at all. With none known, no search nearby can show it wrong."""
    unopposed = outcome.infeasible and search.vector is None
    return unopposed and solver.name == "scip" and not _CAUTIONS["scip"][0].keys() & solver.options


def _second_opinion(solver: Solver) -> Solver | None:
    """Return the solver without one more of the reductions that are the usual cause of errors."""
    for switches in _CAUTIONS.get(solver.name, ()):
        if not switches.keys() & solver.options:
            return Solver(solver.name, {**solver.options, **switches})
    return None

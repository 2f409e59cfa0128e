"""Solve a relaxation, evaluate its plan, tighten it, and repeat until the gap closes."""

import math
import time

from pyomo.core import Constraint

from selmaint_mp.arrays import Ints
from selmaint_mp.exact.solvers import adapter
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.models.formulation import SIZE, Formulation
from selmaint_mp.search import Search

_ACCURACY = 1e-9
"""How far a solver's bound may be off, as a share of the score that the model is scaled to."""


def try_plan(search: Search, form: Formulation, solver: Solver, vector: Ints) -> bool:
    """Offer a plan if the model allows it. Only a solver can tell, if variables were added."""
    rows = form.rows_of(vector)
    if rows is None:
        return False
    form.model.this_plan = Constraint(
        expr=sum(form.binaries[r] for r in rows.tolist()) >= len(rows)
    )
    try:
        outcome = adapter.run(form.model, solver, search.clock, SIZE, False, form.nonlinear)
    finally:
        form.model.del_component("this_plan")
    return outcome.solved and form.admits(vector) and search.offer(vector)


def close(search: Search, form: Formulation, solver: Solver, outside: float = math.inf) -> bool:
    """Raise the search's bound until it closes. Return True if no plan has a finite score.

    Plans that the model leaves out must score at least `outside`.
    """
    search.statistics["solver"] = solver.name
    search.prove(0)
    while True:
        search.clock.check()
        form.rescale(search.ceiling, search.bound)
        warm = search.vector is not None and form.start(search.vector)
        search.statistics.update(form.size())
        started = time.perf_counter()
        gap = form.tolerance(0.5 * search.gap, search.bound)
        outcome = adapter.run(form.model, solver, search.clock, gap, warm, form.nonlinear)
        search.count("solve_seconds", time.perf_counter() - started)
        search.count("nodes", outcome.nodes)
        search.count("solves", 1)

        vector = form.vector() if outcome.solved else None
        if vector is not None and not form.admits(vector):
            form.exclude(vector)
            if search.statistics["solves"] < 1000:
                continue
            search.note("The solver's plans keep breaking an added constraint; check its scale.")
            return False
        if vector is not None:
            search.offer(vector)
        if outcome.infeasible:
            bound = form.beyond
        else:
            # A solver that stops before its first bound gives -inf, and no score is below 0.
            bound = min(max(form.score(outcome.bound - _ACCURACY * SIZE), 0.0), form.beyond)
        if warm and bound > search.score + 1e-6 * max(search.score, form.unit):
            search.note(f"{solver.name} gave a bound that a known plan beats; it was discarded.")
            if solver.name == "highs" and "presolve" not in solver.options:
                solver = Solver("highs", {**solver.options, "presolve": "off"})
                continue
            return False
        # Solvers' tolerances are absolute, so a model scaled far above the optimum proves nothing.
        if outcome.infeasible or form.unit <= 100 * search.ceiling:
            if min(bound, outside, search.score) == math.inf:
                return True
            search.prove(min(bound, outside))
        if search.closed or search.bound >= outside:
            return False
        search.clock.check()
        if not outcome.finished or (vector is not None and math.isinf(outcome.bound)):
            search.note(f"{solver.name} stopped without proving a bound that closes the gap.")
            return False
        if form.rescale(search.ceiling, search.bound):
            continue
        if vector is None:
            return False
        if not form.tighten(vector):
            # Its true score is known by now, so the bound need only cover the other plans.
            form.exclude(vector)

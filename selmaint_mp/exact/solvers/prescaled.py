"""A model that scales itself, as the cut loop sees it."""

import math

from pyomo.core import Constraint

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers import adapter
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.models.formulation import SIZE, Formulation
from selmaint_mp.search import Search

_ACCURACY = 1e-9  # how far a solver's bound may be off, as a share of the model's scale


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


class Prescaled:
    undecided = math.inf

    def __init__(self, form: Formulation) -> None:
        self.form = form
        self.size, self.vector, self.tighten = form.size, form.vector, form.tighten
        self.exclude = form.exclude
        extension = getattr(form, "extension", None)
        self.restricted = bool(extension and extension.restricts)

    def solve(self, search: Search, solver: Solver, clock: Clock) -> tuple[adapter.Outcome, float]:
        form = self.form
        form.rescale(search.ceiling, search.bound)
        while True:
            warm = search.vector is not None and form.start(search.vector)
            gap = form.tolerance(0.5 * search.gap, search.bound)
            outcome = adapter.run(form.model, solver, clock, gap, warm, form.nonlinear)
            if not outcome.solved or form.admits(form.vector()):
                break
            form.exclude(form.vector())
        # A solver that stops before its first bound gives -inf, and no score is below 0.
        bound = max(form.score(outcome.bound - _ACCURACY * SIZE), 0.0)
        return outcome, form.beyond if outcome.infeasible else min(bound, form.beyond)

    def holds(self, vector: Ints) -> bool:
        values = [(var, var.value) for var in self.form.binaries]
        held = self.form.start(vector)
        for var, value in values:
            var.set_value(value, skip_validation=True)
        return held

    def is_too_coarse(self, search: Search, bound: float) -> bool:
        form = self.form
        clipped = math.isinf(search.ceiling) and 0.4 * form.ceiling < bound < math.inf
        if clipped:
            search.prove(bound)
        return (
            clipped
            or form.unit > 100 * search.ceiling > 0
            or (bound >= form.ceiling * 0.99 and form.ceiling < search.ceiling < math.inf)
        )

"""The best values, for one plan, of the variables that a plan does not settle."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers import adapter
from selmaint_mp.exact.solvers.flatten import Flattener, UnusableError
from selmaint_mp.exact.solvers.logic import add_rules
from selmaint_mp.exact.solvers.program import Program
from selmaint_mp.exact.solvers.scaling import Scaled
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.models.editing.edited_space import EditedSpace
from selmaint_mp.models.editing.edits import Edits
from selmaint_mp.models.editing.points import Decisions
from selmaint_mp.models.pieces import Model
from selmaint_mp.rounding import LOSS_RESOLUTION

_GRACE = 1.0  # seconds for completing a plan that was found just as time ran out
COARSEST = 100.0  # a model scaled this far above its optimum proves nothing


class CompletedSpace(EditedSpace):
    """An edited model in which a solver chooses the free variables for each plan.

    The losses are then constants, so this is a small problem. Its solution is checked outside the
    solver. Where that fails or time runs out, the plan is neither accepted nor ruled out, and
    `undecided` is a bound on all such plans.
    """

    def __init__(
        self, model: Model, edits: Edits, solver: Callable[[bool], Solver], clock: Clock
    ) -> None:
        super().__init__(model, edits)
        self._solver, self._clock = solver, clock
        self.undecided = self._best = math.inf
        self._known: dict[bytes, tuple[float, bool]] = {}
        self.witnesses: dict[bytes, Decisions] = {}

    def suggest(self, vector: Ints, decisions: Decisions) -> None:
        """Take a solver's values for a plan, to fall back on."""
        if self.free and vector.tobytes() not in self._known:
            self.witnesses[vector.tobytes()] = decisions

    def assess(self, vector: Ints) -> tuple[float, bool]:
        if not self.free:
            return super().assess(vector)
        key = vector.tobytes()
        if key not in self._known:
            score, feasible = self._known[key] = self._complete(vector)
            if feasible and score <= self._best:
                self._best, self.decisions = score, self.witnesses[key]
        return self._known[key]

    def _complete(self, vector: Ints) -> tuple[float, bool]:
        if not self.meets_settled_rules(vector):
            return math.inf, False
        key = vector.tobytes()
        # A solver would gain by the rounding of a loss, so that is allowed only where it is needed.
        for resolution in (0.0, LOSS_RESOLUTION):
            try:
                bound, decided = self._solve(vector, self._program(vector, resolution))
            except (Stopped, UnusableError):  # the latter as by a division by a use of 0
                bound, decided = self.lowest, False
            if bound < math.inf:
                break
        if not decided:
            self.undecided = min(self.undecided, bound)
        if key not in self.witnesses or (decided and bound == math.inf):
            return math.inf, False
        return self.assess_with(vector, self.witnesses[key])

    def _program(self, vector: Ints, resolution: float) -> Program:
        flat = Flattener(self.truth, self.point(vector[None]), resolution)
        add_rules(flat, self.free_rules)
        flat.program.objective = flat.body(self.score, self.edits.objective.name)
        return flat.program

    def _solve(self, vector: Ints, program: Program) -> tuple[float, bool]:
        """Return a bound on the plan's score, and whether its witness attains it."""
        clock = self._clock if self._clock.remaining > _GRACE else Clock(_GRACE)
        solver, best = self._solver(program.nonlinear), math.inf
        while True:
            scaled = Scaled(program, clock, best, exact=True)
            outcome = run(scaled, solver, clock, 0.0, warm=False)
            if outcome.infeasible:
                return (math.inf, True) if best == math.inf else (scaled.lowest, False)
            bound = scaled.bound(outcome.bound)
            decisions = decisions_in(program, scaled.solution()) if outcome.solved else {}
            score, feasible = self.assess_with(vector, decisions)
            if outcome.solved and not feasible:
                self._polish(vector, program, scaled.solution(), solver, clock)
            if not (outcome.solved and feasible):
                return bound, False
            self.witnesses[vector.tobytes()] = decisions
            if score >= best or score == math.inf or scaled.unit <= COARSEST * abs(score):
                return bound, outcome.finished
            best = score

    def _polish(
        self, vector: Ints, program: Program, values: Floats, solver: Solver, clock: Clock
    ) -> None:
        """Solve again with the integers fixed, so that what they switch off is exactly 0."""
        lower, upper = np.where(program.whole, values, (program.lower, program.upper)).tolist()
        scaled = Scaled(replace(program, lower=lower, upper=upper), clock, exact=True)
        if run(scaled, replace(solver, confirms=False), clock, 0.0, warm=False).solved:
            decisions = decisions_in(program, scaled.solution())
            if self.assess_with(vector, decisions)[1]:
                self.witnesses[vector.tobytes()] = decisions


def decisions_in(program: Program, values: Floats) -> Decisions:
    """Return the values of the model's variables, to the ten digits that a solver can vouch for."""
    pairs = zip(program.variables, program.whole, values.tolist(), strict=False)
    return {id(v): x if whole else float(f"{x:.10g}") for v, whole, x in pairs if v is not None}


def run(scaled: Scaled, solver: Solver, clock: Clock, gap: float, warm: bool) -> adapter.Outcome:
    """Solve a scaled model. Solvers do not always tell an infeasible one from an unbounded one."""
    if scaled.empty:
        return adapter.Outcome(solved=False, infeasible=True, finished=True)
    nonlinear = scaled.program.nonlinear
    outcome = adapter.run(scaled.model, solver, clock, gap, warm, nonlinear)
    if (
        scaled.lowest > -math.inf
        or math.isfinite(max(outcome.bound, outcome.claimed))
        or clock.expired
    ):
        return outcome
    scaled.drop_objective()
    if (feasibility := adapter.run(scaled.model, solver, clock, gap, False, nonlinear)).solved:
        raise InputError("model: its objective has no finite optimum; give its variables bounds")
    return feasibility

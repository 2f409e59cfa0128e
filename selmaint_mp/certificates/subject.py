"""What a certificate is about: an instance, and the constraints that a model adds to it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from selmaint_mp.certificates.checker.constraints import Constraint, sides_of
from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Plan
from selmaint_mp.solving import models
from selmaint_mp.solving.api import evaluate

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model


@dataclass(frozen=True)
class Subject:
    problem: Problem
    constraints: tuple[Constraint, ...] = ()
    edits: list[str] = field(default_factory=list)  # as a result of the model names them
    model: Model = None

    @staticmethod
    def of(problem: Problem, model: Model) -> Subject:
        """`model` is None, a reference model, or a function from the problem to one."""
        model = models.given(problem, Options.of("auto", model=model))
        if model is None:
            return Subject(problem)
        from selmaint_mp.certificates.added import constraints_in  # these import Pyomo: slow
        from selmaint_mp.models.edits import Edits
        from selmaint_mp.models.pieces import reference_of

        models.require_model_of(problem, model)
        if not (constraints := constraints_in(model)):
            return Subject(problem)
        built = reference_of(model).problem  # in which the number of missions is fixed
        sides_of(built, constraints)  # so that a refusal comes before the solve
        return Subject(
            built if problem.is_open else problem, constraints, Edits(model).names, model
        )

    def require_edits(self, edits: list[str]) -> None:
        """A proof would say nothing of a result whose model had edits that it lacks."""
        if missing := [str(name) for name in edits if name not in self.edits]:
            raise InputError(
                f"plan: is the result of an edited model ({', '.join(missing[:5])}). Pass that "
                "model too, as model= or --model. To certify the plan in the instance itself, "
                "pass the plan alone"
            )

    def feasible(self, plan: Plan) -> Plan:
        """Return a plan in full, or refuse one that breaks a limit or a constraint."""
        found = evaluate(self.problem, plan)
        reasons = found.violations[:3]
        if found.feasible and self.constraints:
            built = Strategy.of(self.problem).prepared()
            sides, vector = sides_of(built, self.constraints), built.encode(plan)
            reasons = [
                f"it breaks {own.name}" for own in sides if not own.holds(built.space, vector)
            ]
        if reasons or not found.feasible:
            raise InputError(f"plan: cannot be certified, since {'; '.join(reasons[:3])}")
        return found.plan

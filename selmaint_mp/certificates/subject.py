"""What a certificate is about: an instance, and the constraints that a model adds to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic import ValidationError

from selmaint_mp.certificates.checker.constraints import sides_of
from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.constraints import Constraint
from selmaint_mp.results import Plan, Result
from selmaint_mp.solving import models
from selmaint_mp.solving.api import evaluate

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model


def unknown_edits(names: Sequence[str]) -> InputError:
    """A proof would say nothing of a plan that was made under rules that the proof lacks."""
    return InputError(
        f"plan: is the result of an edited model ({', '.join(map(str, names[:5]))}), and the "
        "certificate would not hold those edits. It can hold added linear constraints, from a "
        "result or from model= or --model. To certify the plan in the instance itself, pass the "
        "plan alone"
    )


def _stored_in(result: Result) -> tuple[Constraint, ...]:
    if result.edits and not result.constraints:
        raise unknown_edits(result.edits)
    try:
        return tuple(map(Constraint.model_validate, result.constraints))
    except ValidationError as error:
        raise InputError(f"plan: constraints: {error.errors()[0]['msg']}") from None


@dataclass(frozen=True)
class Subject:
    problem: Problem
    constraints: tuple[Constraint, ...] = ()
    model: Model = None  # that has the constraints, unless they came from a result

    @staticmethod
    @models.deep_expressions()
    def of(problem: Problem, model: Model, result: Result | None) -> Subject:
        """`model` is None, a reference model, or a function from the problem to one."""
        constraints = _stored_in(result) if result else ()
        model = models.given(problem, Options.of("auto", model=model))
        if model is None:
            fixed = constraints and result and result.plan and problem.for_plan(result.plan)
            return Subject(fixed or problem, constraints)
        from selmaint_mp.models.editing.added import (
            constraints_in,  # these import Pyomo, which is slow
        )
        from selmaint_mp.models.editing.edits import Edits

        models.require_model_of(problem, model)
        edits = Edits(model)
        added, built = constraints_in(edits), edits.reference.problem
        if missing := [own.name for own in constraints if own not in added]:
            raise unknown_edits(missing)
        sides_of(built, added)  # so that a refusal comes before the solve
        if not added:
            return Subject(problem)
        return Subject(built if problem.is_open else problem, added, model)

    def takes_as_solved(self, result: Result, seconds: float) -> bool:
        """Whether a result stands in for a solve. A quick one may have had a loose gap."""
        if self.constraints and self.model is None:
            return True
        slow = result.gap is not None and result.seconds > seconds / 10
        return slow and len(result.constraints) == len(self.constraints)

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

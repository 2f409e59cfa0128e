"""What `certify` is asked about: an instance, and the edits of a model or of a stored result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pydantic import ValidationError

from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.constraints import Constraint, EditedModel
from selmaint_mp.results import Plan, Result
from selmaint_mp.solving import models
from selmaint_mp.solving.api import evaluate

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model


def unknown_edits(names: Sequence[str]) -> InputError:
    """A proof would say nothing of a plan that was made under rules that the proof lacks."""
    return InputError(
        f"plan: is the result of an edited model ({', '.join(map(str, names[:5]))}), and the "
        "certificate would not hold those edits. It can hold linear edits, from a result or from "
        "model= or --model. To certify the plan in the instance itself, pass the plan alone"
    )


def _stored_in(problem: Problem, result: Result) -> Statement:
    try:
        constraints = tuple(map(Constraint.model_validate, result.constraints))
        model = result.edited_model and EditedModel.model_validate(result.edited_model)
    except ValidationError as error:
        raise InputError(f"plan: the stored edits: {error.errors()[0]['msg']}") from None
    return Statement(problem, constraints, model or None)


@dataclass(frozen=True)
class Subject:
    statement: Statement
    model: Model = None  # that has the edits, unless they came from a result

    @staticmethod
    @models.deep_expressions()
    def of(problem: Problem, model: Model, result: Result | None) -> Subject:
        """`model` is None, a reference model, or a function from the problem to one."""
        stored = _stored_in(problem, result) if result else Statement(problem)
        model = models.given(problem, Options.of("auto", model=model))
        if model is not None:
            found = Subject._of_model(problem, model)
            if missing := [c.name for c in stored.constraints if not found._holds(c)]:
                raise unknown_edits(missing)
            if result and stored.model and stored.model != found.statement.model:
                raise unknown_edits(result.edits)
        elif result and result.edits and not stored.is_edited:
            raise unknown_edits(result.edits)
        elif result and result.plan and stored.is_edited:
            found = Subject(replace(stored, problem=problem.for_plan(result.plan)))
        else:
            found = Subject(stored)
        found.statement.require_readable()  # so that a refusal comes before the solve
        return found

    @staticmethod
    def _of_model(problem: Problem, model: Model) -> Subject:
        from selmaint_mp.solving.stored_edits import edits_of  # imports Pyomo, which is slow

        models.require_model_of(problem, model)
        built, constraints, edited = edits_of(model)
        if not (constraints or edited):
            return Subject(Statement(problem))
        return Subject(Statement(built if problem.is_open else problem, constraints, edited), model)

    def _holds(self, constraint: Constraint) -> bool:
        """A whole model states a constraint in its own way, so there its name must do."""
        if self.statement.model is None:
            return constraint in self.statement.constraints
        return any(rule.name == constraint.name for rule in self.statement.model.rules)

    def takes_as_solved(self, result: Result, seconds: float) -> bool:
        """Whether a result stands in for a solve. A quick one may have had a loose gap."""
        statement = self.statement
        if statement.is_edited and self.model is None:
            return True
        slow = result.gap is not None and result.seconds > seconds / 10
        same = len(result.constraints) == len(statement.constraints)
        return slow and same and bool(result.edited_model) == bool(statement.model)

    def completed(
        self, plan: Plan, known: Mapping[str, float | None]
    ) -> tuple[Plan, dict[str, float]]:
        """Return a plan in full and values of the variables, unless the plan breaks a rule."""
        from selmaint_mp.certificates.provers.values import best_values

        statement, values = self.statement, {}
        found = evaluate(statement.problem, plan)
        try:
            if statement.model:
                vector = statement.problem.encode(plan)
                values = best_values(statement.rules, vector, known)
                statement.score_in_model(vector, values)
            elif not found.feasible:
                raise Unproved("; ".join(found.violations[:3]))
            elif statement.constraints:
                built = Strategy.of(statement.problem).prepared()
                replace(statement, problem=built).require_constraints(built.encode(plan))
        except Unproved as error:
            raise InputError(f"plan: cannot be certified, since {error}") from None
        return found.plan, values

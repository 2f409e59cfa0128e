"""A model's edits as the data that results and certificates store."""

import math
from collections import defaultdict
from typing import NamedTuple

from pydantic import ValidationError

from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact.decomposition.edited_model import read_model
from selmaint_mp.exact.solvers.program import Affine, Program
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.models.editing.added import constraints_in, term_of
from selmaint_mp.models.editing.edited_space import EditedSpace
from selmaint_mp.models.editing.edits import Edits, listed
from selmaint_mp.models.editing.parts import with_functions_as_disjunctions
from selmaint_mp.models.pieces import Model
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.constraints import (
    Constraint,
    EditedModel,
    Objective,
    Rule,
    Term,
    Variable,
)
from selmaint_mp.spaces.scenarios import Scenarios


class StoredEdits(NamedTuple):
    """Added linear constraints where those are all the edits, and otherwise the whole model."""

    problem: Problem  # that the model was built for
    constraints: tuple[Constraint, ...]
    model: EditedModel | None


def edits_of(model: Model, edits: Edits | None = None) -> StoredEdits:
    """Return the edits of a reference model, or refuse one that is not linear by its name."""
    edits = edits or Edits(model := with_functions_as_disjunctions(model))
    problem = edits.reference.problem
    try:
        if (constraints := constraints_in(edits)) is not None:
            return StoredEdits(problem, constraints, None)
        if isinstance(problem.space, Scenarios):
            raise TooLargeError(
                f"robust takes only added linear constraints, unlike {listed(edits.names)}"
            )
        return StoredEdits(problem, (), _whole_model(EditedSpace(model, edits)))
    except ValidationError as error:
        raise InputError(f"model: cannot be certified: {error.errors()[0]['msg']}") from None
    except TooLargeError as error:
        raise InputError(f"model: cannot be certified, since {error}") from None


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None


def _variables(program: Program, edited: EditedSpace) -> dict[int, Variable]:
    """Return the user's variables by column. Those with no name stand for logic."""
    return {
        column: Variable(
            name=f"logic[{column}]" if item is None else item.name,
            at_least=_finite(program.lower[column]),
            at_most=_finite(program.upper[column]),
            integer=bool(program.whole[column]),
        )
        for column, item in enumerate(program.variables)
        if item is None or not edited.edits.is_built(item)
    }


def _whole_model(edited: EditedSpace) -> EditedModel:
    program = read_model(edited, Strategy.of(edited.reference.problem).quantities).program
    variables = _variables(program, edited)

    def terms(body: Affine, sign: float = 1.0) -> tuple[Term, ...]:
        weights: dict[int, float] = defaultdict(float)
        for column, weight in zip(body.columns, body.weights, strict=True):
            weights[column] += sign * weight
        return tuple(
            Term(times=weight, of="variable", index=(variables[column].name,))
            if column in variables
            else term_of(program.variables[column], weight)
            for column, weight in weights.items()
            if weight
        )

    rules = [
        Rule(
            name=row.item.name,
            terms=terms(row.body),
            at_least=_finite(row.low - row.body.constant),
            at_most=_finite(row.high - row.body.constant),
            when=None if row.when is None else variables[row.when].name,
        )
        for row in program.rows
        if math.isfinite(row.low) or math.isfinite(row.high)
    ]
    objective, sign = None, 1.0 if edited.own_objective else edited.sign
    if not edited.own_objective or edited.edits.redefines(edited.score):
        objective = Objective(
            name=edited.edits.objective.name,
            maximised=sign < 0,
            terms=terms(program.objective, sign),
            constant=sign * program.objective.constant,
        )
    return EditedModel(
        objective=objective,
        variables=tuple(variables.values()),
        rules=tuple(rules),
    )

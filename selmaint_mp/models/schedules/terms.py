"""The terms of a robust objective, by the total that each is a function of."""

from collections.abc import Callable

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models import pieces
from selmaint_mp.models.pieces import Model
from selmaint_mp.problems.robust.problem import Robust
from selmaint_mp.spaces.criterion import Term
from selmaint_mp.spaces.scenarios import Scenarios

Index = tuple[str, str]  # "cost" or "loss", and a scenario


def terms_of(problem: Robust) -> dict[Index, Term]:
    indices = [(measure, name) for measure in ("cost", "loss") for name in problem.considered]
    return {indices[term.total]: term for _, term in problem.space.criterion.terms}


def total(model: Model, measure: str, scenario: str) -> pieces.Term:
    return model.use["cost", scenario] if measure == "cost" else model.loss[scenario]


def totals(space: Scenarios, plans: Ints) -> Floats:
    """Return each scenario's cost and then each one's loss, in a row for each plan."""
    return space.with_shutdowns(space.totals(plans))


def at_plans(problem: Robust, of: Callable[[Term, Floats], Floats], plans: Ints) -> Floats:
    """Return a function of each term and its total, in a row for each plan."""
    found = totals(problem.space, plans)
    return np.column_stack([of(term, found[:, term.total]) for term in terms_of(problem).values()])

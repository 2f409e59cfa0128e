"""A user's own formulation, checked and made ready for a solver."""

import math
from itertools import product

import numpy as np
from pyomo.core import (
    Binary,
    Block,
    ConcreteModel,
    Constraint,
    ConstraintList,
    Expression,
    Objective,
    Param,
    Piecewise,
    RangeSet,
    Set,
    SetOf,
    Suffix,
    Var,
    value,
)
from pyomo.core.expr import identify_variables

from selmaint_mp.arrays import Ints
from selmaint_mp.errors import InputError
from selmaint_mp.models.choosing import TYPICAL_OBJECTIVE
from selmaint_mp.models.pieces import Item, Model
from selmaint_mp.models.size import size_of
from selmaint_mp.problems.base import Problem

# Solvers' interfaces pass over anything else, such as a Disjunction, in silence.
_UNDERSTOOD = (Block, Constraint, Expression, Objective, Param, RangeSet, Set, SetOf, Suffix, Var)
_FRACTION = 1e-5  # above solvers' tolerance on a whole number


def built(problem: Problem, name: str) -> Model:
    """Return the model of a formulation, or say what it lacks."""
    model, where = getattr(problem, name)(), f"{type(problem).__name__}.{name}"
    if not isinstance(model, ConcreteModel):
        raise InputError(f"{where}: must return a Pyomo ConcreteModel")
    require_understood(model, where)
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1 or not objectives[0].is_minimizing():
        quantity = "−ln R" if problem.objective_name == "reliability" else problem.objective_name
        raise InputError(f"{where}: needs one active objective, which minimises {quantity}")
    if not isinstance(model.component("choose"), Var):
        form = "component, break, action" if problem.scheduled else "component, action"
        raise InputError(f"{where}: add the variable choose[{form}]")
    for options in _options(problem):
        for index in (index for index in options if index not in model.choose.index_set()):
            raise InputError(f"{where}: add choose{list(index)}; it needs every action")
    return model


def require_understood(model: Model, where: str) -> None:
    for part in model.component_objects(active=True):
        if part.ctype not in _UNDERSTOOD and not issubclass(part.ctype, Piecewise):
            raise InputError(
                f"{where}: {part.name} is a {part.ctype.__name__}; apply a Pyomo transformation "
                "that turns it into constraints first"
            )


def is_nonlinear(model: Model) -> bool:
    rows = (row.body for row in model.component_data_objects(Constraint, active=True))
    parts = (*rows, *model.component_data_objects(Objective, active=True))
    return any(part.polynomial_degree() not in (0, 1) for part in parts)


def _options(problem: Problem) -> list[list[tuple[str | int, ...]]]:
    """Return the indices of `choose` for each entry of a plan."""
    breaks = [(t + 1,) for t in range(problem.breaks)] if problem.scheduled else [()]
    return [
        [(component, *when, action) for action in actions]
        for (component, actions), when in product(problem.action_names.items(), breaks)
    ]


class UserModel:
    """A copy of a formulation's model, with a scaled objective and plans that can be excluded."""

    def __init__(self, problem: Problem, name: str) -> None:
        self.model = built(problem, name).clone()  # the author may keep theirs
        self.choose: list[list[Item]] = [
            [self.model.choose[index] for index in options] for options in _options(problem)
        ]
        self._objective = next(self.model.component_data_objects(Objective, active=True))
        self._score = self._objective.expr
        self.nonlinear, self.size = is_nonlinear(self.model), size_of(self.model)
        self.model._exclusions = ConstraintList()
        self.excluded: set[tuple[int, ...]] = set()
        self.scale = 1.0

    def scale_to(self, score: float) -> None:
        """Lift a score clear of solvers' tolerances. A power of ten keeps whole numbers whole."""
        if 0 < score < math.inf:
            self.scale = 10.0 ** round(math.log10(TYPICAL_OBJECTIVE / score))
            self._objective.expr = self.scale * self._score

    @property
    def score(self) -> float:
        """The model's own objective at the solver's solution."""
        for var in identify_variables(self._score):
            if var.value is None:  # the solver never saw it, so its coefficient is 0
                var.set_value(0, skip_validation=True)
        return float(value(self._score))

    def plan(self) -> Ints | None:
        """Return the solver's plan, or None if it takes fractions of actions."""
        values = [np.array([var.value or 0.0 for var in entry]) for entry in self.choose]
        if any(np.abs(entry - entry.round()).max() > _FRACTION for entry in values):
            return None
        return np.array([entry.argmax() for entry in values])

    def require_whole_actions(self) -> None:
        """Authors may leave `choose` continuous where its vertices are whole."""
        for entry in self.choose:
            for var in entry:
                var.set_value(var.value if var.fixed else None)
                var.domain = Binary

    def exclude(self, vector: Ints) -> None:
        taken = [entry[action] for entry, action in zip(self.choose, vector, strict=True)]
        self.model._exclusions.add(sum(taken) <= len(taken) - 1)
        self.excluded.add(tuple(vector.tolist()))

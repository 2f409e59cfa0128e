"""How a reference model is put together from pieces.

A piece is a short function that adds named components to a Pyomo model, in the instance's units.
Each component's `doc` describes it, and the piece's decorator gives its LaTeX and its source.
A formulation is a list of pieces.

The constraints of a piece are of one of two kinds:

- `@definition`: they tie the formulation's own variables to the plan, and every plan meets them.
  Users may not change them. `true_values` says what those variables are at a plan.
- `@rule`: they say which plans are allowed. Users may change or remove them, and every plan is
  checked against them outside the solver, as it is against the users' own constraints.

A variable with no true values is a decision besides the plan, and is left to the solver.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np
from pyomo.core import ConcreteModel, Constraint
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.models.as_built import Built, snapshot
from selmaint_mp.models.pickling import picklable
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.untyped import Pyomo

# The roles of Pyomo's objects.
Model = Pyomo
Component = Pyomo  # a whole Set, Param, Var, Expression, Constraint or Objective
Item = Pyomo  # one entry of a component
Index = Pyomo  # of an item in its component
Term = Pyomo  # a number, a variable or an expression
Row = Pyomo  # an inequality or an equation

Piece = Callable[Concatenate[Model, ...], None]
"""Called with the model so far and the data of the instance."""

TrueValues = Callable[[Ints], Floats]
"""From plans, one in each row, to a component's values, with a column for each of its entries."""

Cuts = Callable[[Model, Ints], Iterable[Row]]
Refinement = Callable[[Model, Ints], bool]

_Found = TypeVar("_Found")
_Arguments = ParamSpec("_Arguments")
_Function = Callable[Concatenate[Model, _Arguments], None]


@dataclass(frozen=True)
class Notation:
    """The symbol of a set, parameter or variable, or the equation of any other component."""

    name: str
    latex: str
    source: str


@dataclass
class Reference:
    """What a reference model carries besides its Pyomo components.

    Components are known by name and functions are given the model, so a clone works as well.
    """

    problem: Problem
    formulation: str
    notation: list[Notation] = field(default_factory=list)
    definitions: set[str] = field(default_factory=set)
    true_values: dict[str, TrueValues] = field(default_factory=dict)
    cuts: list[Cuts] = field(default_factory=list)
    refinements: list[Refinement] = field(default_factory=list)
    # One binary for each value of each entry of a plan, in the order of the space.
    plan_binaries: Callable[[Model], list[Item]] = lambda model: list(model.choose.values())
    choosing: Bools | None = None  # the entries of a plan that `choose` holds, if not all
    symmetry_rules: set[str] = field(default_factory=set)  # which an edit may make wrong
    score: Term = None  # what the formulation's own objective is a multiple of
    reduced: bool = False  # whether plans were left out that an edit could make optimal
    asked_for: Problem | None = None  # the instance, before anything open in it was settled
    others: float = np.inf  # a bound on the plans of that instance that the model does not hold
    as_built: dict[str, Built] = field(default_factory=dict)
    found_cuts: list[Row] = field(default_factory=list)  # by earlier solves; they hold for good
    last_plan: Ints | None = None  # the best known, which the next solve starts from


def reference_of(model: Model) -> Reference:
    return model._reference


def is_reference(model: Model) -> bool:
    """Whether a model was put together by `assemble`."""
    return hasattr(model, "_reference")


def share(model: Model, block: Model, names: Iterable[str]) -> None:
    """Let pieces be built on a block of a model, where they find some of the model's components."""
    # Pyomo would take an ordinary assignment for a second declaration of the component.
    for name in names:
        object.__setattr__(block, name, model.component(name))
    block._reference = reference_of(model)


def _constraints(model: Model) -> set[str]:
    return {rows.name for rows in model.component_objects(Constraint, descend_into=False)}


def _declare(
    defines: bool, source: str, latex: dict[str, str]
) -> Callable[[_Function[_Arguments]], _Function[_Arguments]]:
    def decorate(function: _Function[_Arguments]) -> _Function[_Arguments]:
        @wraps(function)
        def piece(model: Model, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
            reference, before = reference_of(model), _constraints(model)
            function(model, *args, **kwargs)
            if defines:
                reference.definitions |= _constraints(model) - before
            reference.notation += [
                Notation(model.component(name).name, text, source)
                for name, text in latex.items()
                if model.component(name) is not None
            ]

        return piece

    return decorate


def definition(
    source: str = "", /, **latex: str
) -> Callable[[_Function[_Arguments]], _Function[_Arguments]]:
    """Declare a piece that every plan meets, with the LaTeX of each component by its name."""
    return _declare(True, source, latex)


def rule(
    source: str = "", /, **latex: str
) -> Callable[[_Function[_Arguments]], _Function[_Arguments]]:
    """Declare a piece that restricts the plans, with the LaTeX of each component by its name."""
    return _declare(False, source, latex)


def true_values(component: Component, values: TrueValues) -> None:
    """Say what a variable or a named expression truly is at any plan.

    The definitions must admit these values. They may admit others, as tangents do.
    """
    reference_of(component.model()).true_values[component.name] = values


def tighten_with(model: Model, cuts: Cuts) -> None:
    """Give a source of linear rows that all plans meet, and that are tight at a given plan.

    The hand-over keeps those that the solver's solution breaks.
    """
    if model.parent_block() is None:
        reference_of(model).cuts.append(cuts)
    else:
        name = model.name
        reference_of(model).cuts.append(lambda whole, plan: cuts(whole.find_component(name), plan))


def refine_with(model: Model, refinement: Refinement) -> None:
    """Give a function that rebuilds definitions to be exact at a plan, and says if it did.

    It is called on the hand-over's own clone of the model.
    """
    reference_of(model).refinements.append(refinement)


def lift_plans(model: Model, part: Callable[[Ints], Ints]) -> None:
    """Let the pieces so far take larger plans, from which `part` gives those that they expect."""
    reference = reference_of(model)

    def lifted(function: Callable[..., _Found]) -> Callable[..., _Found]:
        return lambda *arguments: function(*arguments[:-1], part(arguments[-1]))

    reference.true_values = {name: lifted(values) for name, values in reference.true_values.items()}
    reference.cuts = list(map(lifted, reference.cuts))
    reference.refinements = list(map(lifted, reference.refinements))


def assemble(
    problem: Problem, formulation: str, pieces: Iterable[Piece], data: object = None
) -> Model:
    """Return the model that the pieces make. They are given `data`, or else the problem."""
    model = picklable(ConcreteModel(name=problem.problem))
    model._reference = Reference(problem, formulation, asked_for=problem)
    with without_garbage_collection():
        for piece in pieces:
            piece(model, problem if data is None else data)
        model._reference.as_built = snapshot(model)
    return model


def linear(coefficients: Floats, variables: Sequence[Item], constant: float = 0.0) -> Term:
    """Return the sum of coefficients times variables, several times as fast as `sum` does."""
    used = np.flatnonzero(coefficients)
    pairs = zip(coefficients[used].tolist(), map(variables.__getitem__, used.tolist()), strict=True)
    terms = [pair[1] if pair[0] == 1 else MonomialTermExpression(pair) for pair in pairs]
    return LinearExpression([constant, *terms] if constant else terms)

"""Parts of a model that rest on an approximation, and are built again as it is refined."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self, TypeVar

from pyomo.core import Constraint, Expression, Objective, Var
from pyomo.core.expr import identify_variables

from selmaint_mp.arrays import Ints
from selmaint_mp.models.pieces import Model, Piece, refine_with
from selmaint_mp.problems.base import Problem


class Approximation(ABC):
    """Data that understate what plans cost or lose. It never changes; refining makes another."""

    @property
    def exact(self) -> bool:
        """Whether it is known to understate no plan at all."""
        return False

    @abstractmethod
    def exact_at(self, plan: Ints) -> Self | None:
        """Return a finer one that is exact at a plan, or None if this one is."""

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self


Data = TypeVar("Data", bound=Approximation)


def refined(data: Data, *pieces: Callable[[Model, Data], None]) -> Piece:
    """Return one piece made of several, which are made again at each plan that they understate."""
    key = f"_{type(data).__name__}"

    def build(model: Model, data: Data) -> None:
        before = set(model.component_map())
        for piece in pieces:
            piece(model, data)
        setattr(model, key, (data, [name for name in model.component_map() if name not in before]))

    def refine(model: Model, plan: Ints) -> bool:
        data, names = getattr(model, key)
        finer = data.exact_at(plan)
        if finer is None or _used_elsewhere(model, names):
            return False
        for name in names:
            model.del_component(name)
        build(model, finer)
        return True

    def piece(model: Model, problem: Problem) -> None:
        build(model, data)
        if not data.exact:
            refine_with(model, refine)

    return piece


def _used_elsewhere(model: Model, names: list[str]) -> bool:
    """Whether a user's edit rests on these components' variables, which must then stay.

    The solve is still exact, since plans that are understated are then set aside one by one.
    """
    parts = [model.component(name) for name in names]
    variables = {id(var) for part in parts if part.ctype is Var for var in part.values()}
    if any(var.fixed for part in parts if part.ctype is Var for var in part.values()):
        return True
    return any(
        id(var) in variables
        for part in model.component_objects((Constraint, Expression, Objective), descend_into=True)
        if part.name not in names
        for item in part.values()
        for var in identify_variables(item.expr)
    )

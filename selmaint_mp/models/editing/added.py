"""Reads the linear constraints that a user added to a reference model, in that model's names."""

from typing import get_args

from pyomo.core import ConcreteModel, Expression, Var
from pyomo.core import Constraint as PyomoConstraint
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn

from selmaint_mp.models.editing.edits import Edits
from selmaint_mp.models.editing.parts import active_parts
from selmaint_mp.models.pieces import Item
from selmaint_mp.problems.constraints import MAX_CONSTRAINTS, Constraint, Quantity, Term


def term_of(item: Item, times: float) -> Term:
    """Return a multiple of an entry of one of the model's quantities."""
    index = item.index()
    index = () if index is None else index if isinstance(index, tuple) else (index,)
    return Term(times=float(times), of=item.parent_component().name, index=index)


class _Reader:
    """Puts a variable in place of each named quantity, so that none is expanded."""

    def __init__(self, edits: Edits) -> None:
        self.edits, names = edits, {*edits.reference.true_values, *get_args(Quantity)}
        components = [edits.model.find_component(name) for name in names]
        named = [part for part in components if part is not None and part.ctype is Expression]
        items = [item for part in named for item in part.values() if edits.is_built(item)]
        self.holder = ConcreteModel()
        self.holder.x = Var(range(len(items)))
        self.substitutes = {id(item): self.holder.x[k] for k, item in enumerate(items)}
        self.items = {id(self.holder.x[k]): item for k, item in enumerate(items)}

    def _is_quantity(self, item: Item) -> bool:
        return self.edits.is_built(item) and item.parent_component().name in get_args(Quantity)

    def constraint(self, item: Item) -> Constraint | None:
        """Return a constraint, or None unless it is linear in the named quantities."""
        body = replace_expressions(item.body, self.substitutes)
        found = generate_standard_repn(body, quadratic=False)
        used = [self.items.get(id(var), var) for var in found.linear_vars]
        if not (found.is_linear() and all(map(self._is_quantity, used))):
            return None
        low, high = (
            side if side is None else float(side - found.constant) for side in (item.lb, item.ub)
        )
        terms = tuple(map(term_of, used, found.linear_coefs))
        return Constraint(name=item.name, terms=terms, at_least=low, at_most=high)


def constraints_in(edits: Edits) -> tuple[Constraint, ...] | None:
    """Return the linear constraints that were added to a model, or None if it has other edits."""
    if edits.changed or edits.removed or len(edits.added) > MAX_CONSTRAINTS:
        return None
    if not edits.added:
        return ()
    is_plain = all(item.ctype is PyomoConstraint for item in edits.added)
    if not is_plain or any(when is not None for _, when in active_parts(edits.model)):
        return None
    found = tuple(filter(None, map(_Reader(edits).constraint, edits.added)))
    return found if len(found) == len(edits.added) else None

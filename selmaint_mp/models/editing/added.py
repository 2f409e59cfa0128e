"""Reads a user's edits out of a reference model, as the constraints that a certificate stores."""

from typing import get_args

from pydantic import ValidationError
from pyomo.core import ConcreteModel, Expression, Var
from pyomo.core import Constraint as PyomoConstraint
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn

from selmaint_mp.errors import InputError
from selmaint_mp.models.editing.edits import Edits, listed
from selmaint_mp.models.editing.parts import active_parts
from selmaint_mp.models.pieces import Item
from selmaint_mp.problems.constraints import MAX_CONSTRAINTS, Constraint, Quantity, Term

_ALLOWED = (
    "A certificate holds only added linear constraints in choose and the named quantities. Change "
    "a limit with problem.updated(), and write a fixed variable as a constraint"
)


class _Reader:
    """Puts a variable in place of each named quantity, so that none is expanded."""

    def __init__(self, edits: Edits) -> None:
        self.edits, names = edits, {*edits.reference.true_values, *get_args(Quantity)}
        components = [edits.model.find_component(name) for name in names]
        named = [own for own in components if own is not None and own.ctype is Expression]
        items = [item for own in named for item in own.values() if edits.is_built(item)]
        self.holder = ConcreteModel()
        self.holder.x = Var(range(len(items)))
        self.substitutes = {id(item): self.holder.x[k] for k, item in enumerate(items)}
        self.items = {id(self.holder.x[k]): item for k, item in enumerate(items)}

    def term(self, constraint: Item, var: Item, times: float) -> Term:
        item: Item = self.items.get(id(var), var)
        name, index = item.parent_component().name, item.index()
        if not self.edits.is_built(item) or name not in get_args(Quantity):
            raise InputError(f"model: {constraint.name} uses {item.name}. {_ALLOWED}")
        index = () if index is None else index if isinstance(index, tuple) else (index,)
        return Term(times=float(times), of=name, index=index)

    def constraint(self, item: Item) -> Constraint:
        body = replace_expressions(item.body, self.substitutes)
        found = generate_standard_repn(body, quadratic=False)
        if not found.is_linear():
            raise InputError(f"model: {item.name} is not linear. {_ALLOWED}")
        pairs = zip(found.linear_vars, found.linear_coefs, strict=True)
        low, high = (
            own if own is None else float(own - found.constant) for own in (item.lb, item.ub)
        )
        try:
            terms = tuple(self.term(item, var, times) for var, times in pairs)
            return Constraint(name=item.name, terms=terms, at_least=low, at_most=high)
        except ValidationError as error:
            raise InputError(f"model: {item.name}: {error.errors()[0]['msg']}") from None


def constraints_in(edits: Edits) -> tuple[Constraint, ...]:
    """Return the constraints that were added to a model. Any other edit is refused by name."""
    others = [item.name for item in edits.changed] + edits.removed
    others += [item.name for item in edits.added if item.ctype is not PyomoConstraint]
    others += [item.name for item, when in active_parts(edits.model) if when is not None]
    if others:
        raise InputError(f"model: {listed(others)} cannot be certified. {_ALLOWED}")
    if len(edits.added) > MAX_CONSTRAINTS:
        raise InputError(
            f"model: has {len(edits.added):,} added constraints ({listed(edits.names)}), and a "
            f"certificate holds at most {MAX_CONSTRAINTS}"
        )
    if not edits.added:
        return ()
    reader = _Reader(edits)
    return tuple(reader.constraint(item) for item in edits.added)

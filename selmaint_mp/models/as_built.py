"""A record of a model as it was built, against which a user's edits are found."""

from collections.abc import Sequence
from typing import NamedTuple

from pyomo.common.numeric_types import native_types
from pyomo.core import Constraint, Expression, Objective, Param, Var

from selmaint_mp.models.pyomo_internals import declaration
from selmaint_mp.untyped import Pyomo


class Built(NamedTuple):
    """A component, with the index, the item and the state of each entry that can be edited."""

    component: Pyomo
    indices: list[Pyomo]
    items: list[Pyomo]
    states: list[Pyomo]


def states_of(kind: type, items: Sequence[Pyomo]) -> list[Pyomo]:
    """Return what can be changed about each of some items of one kind."""
    if kind is Var:
        keys = list(map(declaration, items))  # most variables are alike, and share one state
        distinct = dict(zip(keys, items, strict=True)).items()
        states = {key: (var.bounds, var.is_integer(), var.fixed) for key, var in distinct}
        return [states[key] for key in keys]
    if kind is Param:
        return [item.value for item in items]
    if kind is Expression:
        return [(item.expr,) for item in items]
    return [(item.expr, item.active, getattr(item, "sense", None)) for item in items]


def is_same(kind: type, now: Pyomo, before: Pyomo) -> bool:
    """Compare two states. Expressions go by identity, since `==` would make an equation of them."""
    if kind in (Var, Param):
        return bool(now == before)
    numbers = type(now[0]) is type(before[0]) and type(now[0]) in native_types
    return (now[0] == before[0] if numbers else now[0] is before[0]) and now[1:] == before[1:]


def snapshot(model: Pyomo) -> dict[str, Built]:
    """Return each component by its name. Sets and constant parameters have no entry to edit."""
    record = {}
    for component in model.component_objects():
        kind = component.ctype
        if kind in (Var, Expression, Constraint, Objective) or getattr(component, "mutable", False):
            items = list(component.values())
            record[component.name] = Built(
                component, list(component.keys()), items, states_of(kind, items)
            )
        else:
            record[component.name] = Built(component, [], [], [])
    return record

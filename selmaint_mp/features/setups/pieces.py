"""The piece for the fixed charges of hires and set-ups."""

from itertools import chain

from pyomo.common.collections import ComponentSet
from pyomo.core import Binary, Param, Set, Var

from selmaint_mp.features.crews.pieces import by_resource, choices_of, space_of
from selmaint_mp.features.setups.term import FixedCharges
from selmaint_mp.models.choosing import chosen
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.pieces import (
    Index,
    Model,
    Row,
    definition,
    true_values,
)


@definition(
    charges=r"g \in G",
    charge_use=r"f_{gj}",
    due=r"z_g",
    due_if_called=r"\sum_{b \in B_{gi}} b \le z_g \quad \forall g \in G,\ i \in I",
    due_only_if_called=r"z_g \le \sum_i \sum_{b \in B_{gi}} b \quad \forall g \in G",
    use=r"u_j \mathrel{+}= \sum_g f_{gj}\, z_g",
)
def charges(model: Model, data: Break) -> None:
    """Add to `use` each hire and set-up once, if the work on any component calls for it.

    B(g, i) holds the binaries of component i that call for the charge g: a crew's y for its hire,
    and for a set-up the x of every action but `nothing`.
    """
    space, term = space_of(data), _charges(data)
    model.charges = Set(
        initialize=term.names, dimen=2, doc='Each ("hire", crew) and ("setup", set-up)'
    )
    model.charge_use = Param(
        model.charges,
        model.resources,
        initialize=by_resource(model, list(model.charges), term.use),
        default=0.0,
        doc="What the fixed charge uses of a resource",
    )
    model.due = Var(model.charges, domain=Binary, doc="1 if the fixed charge is incurred")
    callers = _callers(model, data)
    calls = [(*g, i) for g in model.charges for i in callers[g]]

    @model.Constraint(calls, doc="Work that needs a fixed charge incurs it")
    def due_if_called(model: Model, kind: str, name: str, i: str) -> Row:
        return sum(callers[kind, name][i]) <= model.due[kind, name]

    @model.Constraint(model.charges, doc="No other fixed charge is incurred")
    def due_only_if_called(model: Model, kind: str, name: str) -> Row:
        return model.due[kind, name] <= sum(chain(*callers[kind, name].values()))

    for kind, name, j in model.charge_use.sparse_keys():
        model.use[j].expr += model.charge_use[kind, name, j] * model.due[kind, name]

    true_values(model.due, lambda plans: term.due(chosen(plans, space.sizes) @ term.counters))


def _charges(data: Break) -> FixedCharges:
    term = space_of(data).term(FixedCharges)
    assert term
    return term


def _callers(model: Model, data: Break) -> dict[Index, dict[str, ComponentSet]]:
    """Return B(g, i), the binaries of each component that call for each charge."""
    choices, term = choices_of(model, data), _charges(data)
    callers: dict[Index, dict[str, ComponentSet]] = {g: {} for g in term.names}
    for row, column in zip(*term.counters.nonzero(), strict=True):
        (kind, name), (i, a, *_) = term.names[column], choices[row]
        binary = model.assign[i, a, name] if kind == "hire" else model.choose[i, a]
        callers[kind, name].setdefault(i, ComponentSet()).add(binary)
    return callers

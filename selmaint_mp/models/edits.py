"""What a user has changed in a reference model since it was built."""

from pyomo.core import BooleanVar, Constraint, Expression, Objective, Param, Var

from selmaint_mp.errors import InputError
from selmaint_mp.models.parts import active_parts, all_of
from selmaint_mp.models.pieces import Entry, Item, Model, reference_of
from selmaint_mp.untyped import Pyomo

_NAMES_SHOWN = 5
_SCALE = "objective_scale"  # any positive value leaves the model what it was
_EDITABLE = (Var, Param, Expression, Constraint, Objective)


def _state(item: Item) -> Pyomo:
    """Return what can be changed about an item. The entries of a list are compared by identity."""
    if item.ctype is Var:
        return item.bounds, item.is_integer(), item.fixed
    if item.ctype is Param:
        return item.value
    if item.ctype is Expression:
        return [item.expr]
    return [item.expr, item.active, getattr(item, "sense", None)]


def _same(now: Pyomo, before: Pyomo) -> bool:
    if isinstance(now, list):
        return all(a is b for a, b in zip(now, before, strict=True))
    return bool(now == before)


def snapshot(model: Model) -> dict[str, list[Entry]]:
    """Return, by component, the index, the item and the state of all that can be edited."""
    return {
        component.name: [(index, item, _state(item)) for index, item in component.items()]
        for component in model.component_objects(_EDITABLE)
        if component.ctype is not Param or component.mutable
    }


def listed(names: list[str]) -> str:
    """Return the first few of some names, for a message."""
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


class Edits:
    """The formulation's items that were `changed` or `removed`, and the rules that were `added`.

    A change to a definition is refused, since the model's losses would no longer be the plan's.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.reference = model, reference_of(model)
        self.changed: list[Item] = []
        self.removed: list[str] = []
        self._built: set[int] = set()
        for name, entries in self.reference.as_built.items():
            self._compare(name, entries)
        self.added = [item for item, _ in active_parts(model) if not self.is_built(item)]
        for item in self.added:
            self._require_open(item.parent_component().name, item.name)
        if self.reference.reduced and self.names:
            raise InputError(
                f"model: dominance dropped patterns that the edits ({listed(self.names)}) may "
                "need; build it with dominance=False or with the formulation outer"
            )

    def _compare(self, name: str, entries: list[Entry]) -> None:
        component = self.model.find_component(name)
        present = set() if component is None else {id(item) for item in component.values()}
        for index, item, state in entries:
            self._built.add(id(item))
            if id(item) not in present:
                self.removed.append(name if index is None else f"{name}[{index}]")
                self._require_open(name, self.removed[-1])
            elif not _same(_state(item), state) and not (name == _SCALE and item.value > 0):
                self.changed.append(item)
                if item.ctype is not Var or item.is_integer() != state[1]:
                    self._require_open(name, item.name)

    def _require_open(self, component: str, item: str) -> None:
        if component in self.reference.definitions or component in self.reference.true_values:
            raise InputError(
                f"model: {item} was changed, but it defines what a plan is or what it achieves. "
                "Change the instance with problem.updated(), take the linear relaxation with "
                "relax(), or solve the model with Pyomo and call read_plan()"
            )

    def is_built(self, item: Item) -> bool:
        """Whether an item came with the formulation."""
        return id(item) in self._built

    @property
    def names(self) -> list[str]:
        """The name of each edit. A component that was added is named once."""
        added = (item.parent_component().name for item in self.added)
        return list(dict.fromkeys([*(item.name for item in self.changed), *self.removed, *added]))

    @property
    def objective(self) -> Item:
        """The one active objective."""
        active = list(self.model.component_data_objects(Objective, active=True))
        if len(active) != 1:
            names = listed([objective.name for objective in active]) or "none"
            raise InputError(f"model: needs exactly one active objective, and has {names}")
        return active[0]

    @property
    def keeps_objective(self) -> bool:
        """Whether the objective is still the formulation's own."""
        objective = self.objective
        spoilt = any(item is objective or item.local_name == _SCALE for item in self.changed)
        return self.is_built(objective) and not spoilt

    @property
    def changes_a_quantity(self) -> bool:
        """Whether a named expression, such as `use`, was given another meaning."""
        return any(item.ctype is Expression for item in self.changed)

    def own_items(self) -> list[Item]:
        """Return the variables and expressions that the user added or changed."""
        added = all_of(self.model, Var, BooleanVar, Expression)
        changed = [item for item in self.changed if item.ctype is Expression]
        return [item for item in added if not self.is_built(item)] + changed

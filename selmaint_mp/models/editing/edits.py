"""What a user has changed in a reference model since it was built."""

from functools import cached_property

from pyomo.common.numeric_types import native_types
from pyomo.core import BooleanVar, Expression, Objective, Param, Set, Var

from selmaint_mp.errors import InputError
from selmaint_mp.models.as_built import Built, is_same, states_of
from selmaint_mp.models.editing.parts import active_parts, components_of
from selmaint_mp.models.pieces import Item, Model, Term, reference_of

_NAMES_SHOWN = 5
_SCALE = "objective_scale"  # any positive value leaves the model what it was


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
        self._orphans: dict[int, str] = {}  # items whose name now belongs to another
        for name, built in self.reference.as_built.items():
            self._compare(name, built)
        if self._orphans:
            self._refuse_orphans()
        self.added = [item for item, _ in active_parts(model) if not self.is_built(item)]
        for item in self.added:
            self._require_open(item.parent_component().name, item.name)
        if self.reference.reduced and self.names:
            raise InputError(
                f"model: dominance dropped patterns that the edits ({listed(self.names)}) may "
                "need; build it with dominance=False or with the formulation outer"
            )

    def _compare(self, name: str, built: Built) -> None:
        component, kind = self.model.find_component(name), built.component.ctype
        if not built.items:
            if kind in (Param, Set) and component is not None and component is not built.component:
                self._refuse_as_definition(name)
            return
        self._built.update(map(id, built.items))
        present = set() if component is None else set(map(id, component.values()))
        states = states_of(kind, built.items)
        if kind is Var and states == built.states and present.issuperset(map(id, built.items)):
            return  # as nearly always, for the largest components
        for index, item, before, now in zip(*built[1:], states, strict=True):
            if id(item) not in present:
                self.removed.append(name if index is None else f"{name}[{index}]")
                self._require_open(name, self.removed[-1])
                if kind in (Param, Expression, Var) and component is not None:
                    self._orphans[id(item)] = name
            elif not is_same(kind, now, before) and not (name == _SCALE and item.value > 0):
                self.changed.append(item)
                if kind is not Var or now[1] != before[1]:
                    self._require_open(name, item.name)

    def _refuse_orphans(self) -> None:
        """Pyomo leaves the old items in every expression that was built on them."""
        for part, _ in active_parts(self.model):
            waiting: list[Term] = [getattr(part, "expr", None)]
            while waiting:
                term = waiting.pop()
                if name := self._orphans.get(id(term)):
                    raise InputError(
                        f"model: {name} was declared again, but {part.name} still uses the old "
                        f"one. Change the entries of {name} in place, as in {name}[...] = ..."
                    )
                if type(term) not in native_types and term.is_expression_type():
                    waiting += term.args

    def _require_open(self, component: str, item: str) -> None:
        if component in self.reference.definitions or component in self.reference.true_values:
            self._refuse_as_definition(item)

    def _refuse_as_definition(self, item: str) -> None:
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
    def only_restrict(self) -> bool:
        """Whether the edits keep the objective, and allow no plan that the instance does not."""
        fixings = all(
            item.parent_component().name in self.reference.true_values for item in self.changed
        )
        return fixings and not self.removed and self.keeps_objective

    @cached_property
    def _redefined(self) -> set[int]:
        return {id(item) for item in self.changed if item.ctype in (Expression, Param)}

    def redefines(self, term: Term) -> bool:
        """Whether a term holds a changed parameter, or a changed expression such as `use`."""
        if not self._redefined or type(term) in native_types:
            return False
        if id(term) in self._redefined:
            return True
        if not term.is_expression_type() or self._is_settled_by_the_plan(term):
            return False
        return any(map(self.redefines, term.args))

    def _is_settled_by_the_plan(self, term: Term) -> bool:
        """Whether a term is a quantity such as `loss`: one that is long, and cannot be edited."""
        is_named = term.is_named_expression_type()
        return is_named and term.parent_component().name in self.reference.true_values

    def own_items(self) -> list[Item]:
        """Return the variables and expressions that the user added or changed."""
        parts = components_of(self.model, Var, BooleanVar, Expression)
        others = (part for part in parts if part.name not in self.reference.true_values)
        added = (item for part in others for item in part.values())
        changed = [item for item in self.changed if item.ctype is Expression]
        return [item for item in added if not self.is_built(item)] + changed

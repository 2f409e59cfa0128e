"""What there is to show of a model: symbols, equations, and whatever a user has added."""

import re
from collections import Counter
from dataclasses import dataclass

from pyomo.core import Block, Constraint, Expression, Objective, Param, RangeSet, Set, Var

from selmaint_mp.models.editing.edits import Edits
from selmaint_mp.models.pieces import Component, Model, Notation, is_reference, reference_of

KINDS = {Set: "set", RangeSet: "set", Param: "parameter", Var: "variable"}

GROUPS = {
    "objective": "Objective",
    "rule": "Rules, which may be changed or removed",
    "quantity": "Quantities",
    "definition": "Definitions, which every plan meets",
}
"""The kinds of equations in the order in which they are shown, with their headings."""

ADDED = (
    "These have no notation, so each is shown by its name, its doc and Pyomo's own text for its "
    "first entry."
)

_LONGEST_TEXT = 300  # characters of an added expression


@dataclass(frozen=True)
class Entry:
    """A symbol, or an equation. `latex` is mathematics, and all else is plain text."""

    name: str
    kind: str
    latex: str
    description: str
    source: str = ""


@dataclass(frozen=True)
class Addition:
    name: str
    kind: str
    description: str
    text: str


@dataclass(frozen=True)
class Contents:
    symbols: list[Entry]
    equations: list[Entry]
    additions: list[Addition]

    def in_group(self, kind: str) -> list[Entry]:
        return [entry for entry in self.equations if entry.kind == kind]


def contents(model: Model) -> Contents:
    """Return a model's parts. Those with no entries in this instance are left out."""
    symbols, equations, built = [], [], set()
    changes = _changes(model)
    for notation in _in_force(model):
        component, name = model.find_component(notation.name), _in_any_block(notation.name)
        built.add(notation.name)
        if not len(component):
            continue
        description = component.doc or ""
        if changes[notation.name]:
            description += f". Edited in this model: {changes[notation.name]:,} of its entries"
        if component.ctype in KINDS:
            symbols.append(Entry(name, _kind(component), notation.latex, description))
        elif component.active:
            group = _group(model, component)
            equations.append(Entry(name, group, notation.latex, description, notation.source))
    symbols, equations = (list(dict.fromkeys(entries)) for entries in (symbols, equations))
    symbols.sort(key=lambda entry: list(KINDS.values()).index(entry.kind.split()[-1]))
    added = [part for part in model.component_objects(active=True) if part.name not in built]
    return Contents(symbols, equations, [_addition(p) for p in added if p.ctype is not Block])


def _in_any_block(name: str) -> str:
    """Numbered blocks all hold the same pieces, which are shown once, as in `level[d].loss`."""
    return re.sub(r"\[\d+\]\.", "[d].", name)


def _in_force(model: Model) -> list[Notation]:
    """Return the notation of the components that are still the formulation's own.

    Several pieces may each give an equation for one expression, since each adds to it. For any
    other component the last word counts, so that a piece can restate one that it calls.
    """
    if not is_reference(model):
        return []
    found: dict[tuple[str, str], Notation] = {}
    for notation in reference_of(model).notation:
        component = model.find_component(notation.name)
        if component is not None and not _is_replaced(model, component):
            found[notation.name, notation.latex if component.ctype is Expression else ""] = notation
    return list(found.values())


def _is_replaced(model: Model, component: Component) -> bool:
    built = reference_of(model).as_built.get(component.name)
    return built is not None and built.component is not component


def _kind(component: Component) -> str:
    if component.ctype is Param and component.mutable:
        return "mutable parameter"
    if component.ctype is Var and all(var.is_integer() for var in component.values()):
        binary = all(var.is_binary() for var in component.values())
        return "binary variable" if binary else "integer variable"
    return KINDS[component.ctype]


def _group(model: Model, component: Component) -> str:
    if component.ctype is Constraint:
        return "definition" if component.name in reference_of(model).definitions else "rule"
    return "objective" if component.ctype is Objective else "quantity"


def _changes(model: Model) -> Counter[str]:
    """Count each component's entries that its notation no longer describes."""
    if not is_reference(model):
        return Counter()
    edits = Edits(model)
    changed = [item for item in edits.changed if item.ctype is not Param]
    names = [item.parent_component().name for item in (*changed, *edits.added)]
    return Counter(names + [name.partition("[")[0] for name in edits.removed])


def _addition(component: Component) -> Addition:
    kind = _kind(component) if component.ctype in KINDS else component.ctype.__name__.lower()
    count = f", {len(component):,} entries" if component.is_indexed() else ""
    first = None if component.ctype in KINDS else next(iter(component.values()), None)
    expression = getattr(first, "expr", None)
    text = "" if expression is None else str(expression)
    if component.ctype is Objective and first is not None:
        text = f"{first.sense.name} {text}"
    if len(text) > _LONGEST_TEXT:
        text = f"{text[: _LONGEST_TEXT // 2]} ... {text[-_LONGEST_TEXT // 2 :]}"
    return Addition(component.name, kind + count, component.doc or "", text)

"""The columns that several problems share: a life, uses of resources, and actions."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from difflib import get_close_matches

from selmaint_mp.problems.table_form import Column, Family, Header, Numbers, Row
from selmaint_mp.untyped import Raw

SHAPE = Column("shape", required=True)
SCALE = Column("scale", required=True, measure="age")
LIFE = (
    Column("distribution", "word", field="life.distribution", default="weibull"),
    replace(SHAPE, within="life"),
    replace(SCALE, within="life"),
    *(Column(name, field=f"life.{name}") for name in ("mu", "sigma", "rate")),
    *(Column(name, field=f"life.{name}", measure="age") for name in ("mean", "location")),
)
OWN_P = Column("p", otherwise="the instance's p")
AGE = Column("age", default=0, measure="age")


class Uses(Family):
    """A field that holds a use, with a column for each resource: `fixed cost`, `fixed time`."""

    def __init__(self, field: str, *, optional: bool = False, needs: Collection[str] = ()) -> None:
        self.field, self.optional, self.known = field, optional, needs
        self.fields = (field,)
        self.pattern, self.forms = rf"({field})_(.+)", (f"{field} RESOURCE",)

    def needs(self, group: str) -> Collection[str]:
        return self.known

    def always_applies(self, entry: Raw) -> bool:
        return not self.optional

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        entry[self.field] = values

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        if entry.get(self.field):
            yield self.field, entry[self.field]


_KINDS = ("minimal_repair", "imperfect", "replace")  # from the least done to the most
_STANDARD = r"minimal_repair|replace|imperfect(?:_\d+)?"
_OWN_NAME = r"[^\W_]+(?:_[^\W_]+)*"
# A name like one of these is more likely a slip, or a cost of another sort, than a new action.
_NOT_OWN = (*_KINDS, "repair", "replacement", "fixed", "failure", "total", "nothing")
_LIKENESS = 0.75  # "replce" is like "replace", and "reline" is not


def _kind(name: str) -> str:
    return name if name in _KINDS else "imperfect"


class Actions(Family):
    """A component's actions. One with a name of the user's own, such as overhaul, is imperfect."""

    pattern = rf"({_STANDARD})_(.+)"
    forms = (
        *(f"{kind} RESOURCE" for kind in _KINDS),
        "imperfect_N RESOURCE",
        "NAME cost and NAME RESOURCE for an imperfect action of your own, such as overhaul "
        "(list a name that is like one of the others in the setting imperfect_actions)",
    )
    fields = ("actions",)
    settings = ("imperfect_actions",)

    def __init__(self, needs: Collection[str] = ()) -> None:
        self.known = needs

    def split(self, column: str, header: Header) -> tuple[str, str] | None:
        declared = _declared(header)
        for name in sorted({*declared, *_costed(header)}, key=len, reverse=True):
            if column.startswith(f"{name}_"):
                if name not in declared and column.startswith(f"{name}_cost"):
                    header.row.warn(
                        column,
                        f"{name!r} is read as an imperfect action; "
                        f"confirm it with the setting imperfect_actions={name}",
                    )
                return name, column.removeprefix(f"{name}_")
        return super().split(column, header)

    def order(self, group: str) -> tuple[int, ...]:
        level = re.fullmatch(r"imperfect_(\d+)", group)
        return _KINDS.index(_kind(group)), int(level[1]) if level else 0

    def needs(self, group: str) -> Collection[str]:
        return (*self.known, "cost") if _kind(group) == "imperfect" else self.known

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        entry.setdefault("actions", []).append({"name": group, "kind": _kind(group), "use": values})

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        for action in entry.get("actions") or ():
            name = action["name"]
            if (
                _kind(name) != action["kind"]
                or not re.fullmatch(_OWN_NAME, name)
                or name != name.lower()
            ):
                raise ValueError(
                    "a table names an action by its kind, or an imperfect one by lower-case words "
                    f"with underscores between them, unlike {name!r}"
                )
            yield name, action.get("use") or {"cost": 0}

    def settings_for(self, groups: Collection[str]) -> Raw:
        own = [name for name in groups if not re.fullmatch(_STANDARD, name)]
        return {"imperfect_actions": ", ".join(own)} if own else {}


def _declared(header: Header) -> list[str]:
    given = header.settings.get("imperfect_actions") or []
    names = given if isinstance(given, list) else str(given).split(",")
    declared = ["_".join(str(name).lower().split()) for name in names]
    for name in declared:
        if not any(column.startswith(f"{name}_") for column in header.columns):
            header.row.refuse(None, f"has no column for {name!r} of imperfect_actions")
    return declared


def _costed(header: Header) -> Iterator[str]:
    """Yield the unknown names that have a cost, without which an imperfect action has no effect."""
    for column in header.columns:
        match = re.fullmatch(rf"({_OWN_NAME})_cost(?:[\W_].*)?", column)
        if not match or any(word in match[1] for word in _NOT_OWN):
            continue
        if not get_close_matches(match[1], _NOT_OWN, cutoff=_LIKENESS):
            yield match[1]

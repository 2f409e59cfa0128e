"""A `dynamic` instance as a table, with a row for each component: a life, or a chain."""

import re
from collections.abc import Iterator
from dataclasses import replace

from selmaint_mp.features.setups.columns import SETUPS
from selmaint_mp.features.structure.columns import LINKS, NODES
from selmaint_mp.problems.common_columns import AGE, LIFE, OWN_P, Actions, Uses
from selmaint_mp.problems.table_form import Column, Family, Header, Level, Numbers, Row, TableForm
from selmaint_mp.untyped import Raw

_MOVE = r"(transition)_(\d{1,3}_to_\d{1,3})"


class Transitions(Family):
    """A blank is a chance of 0, and a failed component with no entry stays failed."""

    pattern, forms, of_resources = _MOVE, ("transition STATE to STATE",), False
    fields = ("transitions",)

    def meaning(self, group: str, member: str) -> str:
        return f"the chance to go from state {member.replace('_', ' ')} in a mission"

    def heading(self, group: str, member: str) -> str:
        return f"{group} {member}".replace("_", " ")

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        moves = {tuple(map(int, move.split("_to_"))): x for move, x in values.items()}
        if all(start for start, _ in moves):
            moves[0, 0] = 1.0
        states = range(max(max(move) for move, chance in moves.items() if chance or move[0]) + 1)
        entry["transitions"] = [[moves.get((i, j), 0.0) for j in states] for i in states]

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        for start, chances in enumerate(entry.get("transitions") or ()):
            yield "transition", {f"{start}_to_{end}": x for end, x in enumerate(chances) if x}


class AnyActions(Actions):
    """The uses of actions. Any name that has a column `NAME to` is an action on a chain."""

    def split(self, column: str, header: Header) -> tuple[str, str] | None:
        lifts = (other.removesuffix("_to") for other in header.columns if other.endswith("_to"))
        for name in sorted(lifts, key=len, reverse=True):
            if column.startswith(f"{name}_"):
                return name, column.removeprefix(f"{name}_")
        return super().split(column, header)

    def meaning(self, group: str, member: str) -> str:
        return f"the {member} of the action {group}"

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        super().store(entry, group, values, row)
        if "transitions" in entry:
            del entry["actions"][-1]["kind"]

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        if "transitions" not in entry:
            yield from super().groups(entry)
            return
        for action in entry.get("actions") or ():
            if not re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", action["name"]):
                raise ValueError(
                    "a table names an action by lower-case words with underscores between them, "
                    f"unlike {action['name']!r}"
                )
            yield action["name"], action.get("use") or {"cost": 0}


class Lifts(Family):
    pattern, forms, of_resources = r"(.+)_(to|success)", ("ACTION to", "ACTION success"), False
    fields = ("actions",)

    def meaning(self, group: str, member: str) -> str:
        return f"the state that {group} reaches" if member == "to" else "its chance to do so"

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        if "transitions" not in entry:
            row.refuse(f"{group}_{next(iter(values))}", "applies only to a row with transitions")
        actions = entry.setdefault("actions", [])
        if all(action["name"] != group for action in actions):
            actions.append({"name": group})
        next(action for action in actions if action["name"] == group).update(values)

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        for action in entry.get("actions") or ():
            if "to" in action:
                yield action["name"], {k: action[k] for k in ("to", "success") if k in action}


_LIVES = (
    *LIFE,
    AGE,
    Column("working", "flag", default=True, meaning="whether it works at the first break"),
    OWN_P,
    Column("non_maintainable_shape", field="non_maintainable.shape"),
    Column("non_maintainable_scale", field="non_maintainable.scale", measure="age"),
)
# Beside chains, a blank among these is usual, and no cause for a warning.
_MIXED = (
    Column("state", meaning="its state at the first break, where 0 is failed"),
    *(replace(c, required=False, default=None, otherwise="") for c in _LIVES),
)


def _form(columns: tuple[Column, ...], *families: Family) -> TableForm:
    return TableForm(
        example="made-up-compressor-station",
        levels=(
            Level(
                "subsystem", "subsystems", (Column("k", default=1, meaning="how many must work"),)
            ),
            Level("component", "components", columns, (*families, Uses("fixed"))),
        ),
        sheets=(LINKS, SETUPS),
        text_settings=NODES,
    )


FORMS = (
    _form(_LIVES, AnyActions()),
    replace(
        _form(_MIXED, Transitions(), AnyActions(), Lifts()),
        recognises=lambda headings: any(re.fullmatch(_MOVE, heading) for heading in headings),
    ),
)

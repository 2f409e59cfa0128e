"""From the data of an instance file to the rows of its tables: the reverse of `Reader`."""

import re
from collections.abc import Sequence
from copy import deepcopy

from selmaint_mp.io.paths import take
from selmaint_mp.io.sheet import NONE
from selmaint_mp.problems.table_form import Column, ExtraSheet, Family, Level
from selmaint_mp.results import Rows
from selmaint_mp.untyped import Raw

_LONGEST_CELL = 32_767  # characters, in Excel


class Writer:
    """Lays out entries as rows. Data that the columns cannot hold is a ValueError."""

    def __init__(self) -> None:
        self.settings: Raw = {}  # what the rows need beside them to be read back

    def nested(self, levels: Sequence[Level], entries: list[Raw]) -> Rows:
        """Return a row for each entry of the last level, with the cells of those around it."""
        lines: list[list[Raw]] = [[entry] for entry in entries]
        for level in levels[1:]:
            if not all(line[-1].get(level.field) for line in lines):
                raise ValueError(f"one table cannot hold entries with and without {level.field}")
            lines = [[*line, entry] for line in lines for entry in line[-1][level.field]]
        rows: Rows = [{} for _ in lines]
        for depth, level in enumerate(levels):
            inner = {level.field for level in levels[depth + 1 : depth + 2]}
            at_level = [{k: v for k, v in line[depth].items() if k not in inner} for line in lines]
            for row, cells in zip(rows, self.flat(level, at_level), strict=True):
                row |= cells
        return rows

    def flat(self, part: Level | ExtraSheet, entries: list[Raw]) -> Rows:
        """Return a row for each entry."""
        names = [part.names] if isinstance(part, Level) else []
        left = deepcopy(entries)  # what no column has taken yet
        cells = {column.name: _column(column, left) for column in (*names, *part.columns)}
        for family in part.families:
            cells |= self._family(family, entries)
        written = {field for family in part.families for field in family.fields}
        written |= set(part.idle) if isinstance(part, Level) else set()
        for entry in left:
            for field in (f for f in entry if f not in written and entry[f] not in (None, {}, [])):
                raise ValueError(f"the table has no column for the field {field!r}")
        used = {name: cell for name, cell in cells.items() if any(x is not None for x in cell)}
        return [{name: amounts[i] for name, amounts in used.items()} for i in range(len(entries))]

    def _family(self, family: Family, entries: list[Raw]) -> dict[str, list[object]]:
        held: list[dict[str, Raw]] = [{} for _ in entries]
        members: dict[str, Raw] = {}
        for groups, entry in zip(held, entries, strict=True):
            for group, values in family.groups(entry):
                groups.setdefault(group, {}).update(values)
                members.setdefault(group, {}).update(values)
        self.settings |= family.settings_for(members)

        def cell(groups: dict[str, Raw], entry: Raw, group: str, member: str) -> object:
            is_zero = family.of_resources and (group in groups or family.always_applies(entry))
            return groups.get(group, {}).get(member, NONE if is_zero else None)

        return {
            family.heading(group, member): [
                cell(groups, entry, group, member)
                for groups, entry in zip(held, entries, strict=True)
            ]
            for group in sorted(members, key=family.order)
            for member in members[group]
        }


def _unambiguous(number: float) -> str:
    """Return a number as text. With three decimals, its point might be a thousands separator."""
    text = repr(number).removesuffix(".0")
    return text + "0" * bool(re.search(r"\.\d{3}$", text))


def _column(column: Column, entries: list[Raw]) -> list[object]:
    """Take a column's cells out of the entries. A default is spelt out where other rows differ."""
    values = [take(entry, column.path_in(entry)) for entry in entries]
    if all(value is None for value in values):
        return values
    if column.kind == "names":
        if any(set(name) & set(",;") for names in values for name in names or ()):
            raise ValueError(f"the column {column.name} cannot list a name with a comma in it")
        values = [", ".join(names) if names else None for names in values]
    if column.kind == "numbers":
        values = ["; ".join(map(_unambiguous, numbers)) if numbers else None for numbers in values]
        if any(len(text or "") > _LONGEST_CELL for text in values):
            raise ValueError(f"the column {column.name} has a list that is too long for a cell")
    blank = NONE if column.otherwise and not column.often_blank else column.default
    return [blank if value is None else value for value in values]

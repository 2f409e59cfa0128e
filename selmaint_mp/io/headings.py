"""What each column of a sheet means. A heading counts only under a documented name."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from selmaint_mp.io.grids import Cell
from selmaint_mp.io.sheet import Sheet, is_missing, is_number
from selmaint_mp.io.spelling import is_near, key, letters, split_unit, unit_named, words
from selmaint_mp.problems.table_form import Column, Family, Header

_PER = re.compile(r"_?(?:_per_|/)_?([^\W\d_]+)(?=[)\]]?$)")  # as in "cost per hour" and "($/h)"


def holds_any(names: Iterable[str], row: Sequence[Cell]) -> bool:
    return not {letters(split_unit(key(x))[0]) for x in row if x}.isdisjoint(map(letters, names))


def is_header(row: Sequence[Cell]) -> bool:
    return sum(map(bool, row)) > 1 and holds_any(("component", "name"), row)


@dataclass
class Member:
    """A column that belongs to a family."""

    sheet: Sheet
    column: str
    family: Family
    group: str
    name: str


class Headings:
    """Matches a sheet's headings to declared columns and families, and leaves the rest unread."""

    def __init__(self, sheet: Sheet, columns: Sequence[Column], families: Sequence[Family]) -> None:
        self.sheet, self.columns, self.families = sheet, columns, families
        self.plain: dict[str, str] = {}  # from a declared column's name to the sheet's column
        self._match_columns()
        others = [column for column in sheet.headings if column not in self.plain.values()]
        header = Header(sheet.header, [*others, *map(words, others)], sheet.reading.settings)
        members = {column: self._member(column, header) for column in others}
        self.members = [
            member for member in members.values() if member and not self._is_text(member)
        ]
        for column in (column for column in others if members[column] is None):
            self._refuse_near_miss(column)
        sheet.keep({*self.plain.values(), *(member.column for member in self.members)})
        for column in (column for column in sheet.headings if sheet.columns.count(column) > 1):
            sheet.header.refuse(column, "appears twice")

    def groups(self, family: Family) -> list[tuple[str, dict[str, str]]]:
        """Return a family's groups in order, each with the column of each member."""
        found: dict[str, dict[str, str]] = {}
        for member in (member for member in self.members if member.family is family):
            if member.name in found.setdefault(member.group, {}):
                self.sheet.header.refuse(member.column, "appears twice")
            found[member.group][member.name] = member.column
        return sorted(found.items(), key=lambda item: family.order(item[0]))

    def _match_columns(self) -> None:
        present = {letters(split_unit(column)[0]) for column in self.sheet.headings}
        known = {letters(c.name): c for c in self.columns if c.beside in {"", *present}}
        known |= {alias: c for c in self.columns if c.name not in present for alias in c.aliases}
        declared = {column.name for column in self.columns}
        for column in self.sheet.headings:
            stem, unit = (column, "") if column in declared else split_unit(column)
            meant = known.get(letters(stem))  # `working hours` is not the flag `working` in hours
            if meant and (meant.kind == "number" or not unit or column[-1] in ")]"):
                if self.plain.setdefault(meant.name, column) != column:
                    self.sheet.header.refuse(column, "appears twice")
                self.sheet.units[column] = [unit]
                self.sheet.quantities[column] = meant.measure or meant.name

    def _member(self, column: str, header: Header) -> Member | None:
        stem, unit = split_unit(column)
        spellings = ((column, ""), (stem, unit), (words(stem), unit))
        for spelling, family in ((s, f) for s in spellings for f in reversed(self.families)):
            if parts := family.split(spelling[0], header):
                (group, name), self.sheet.units[column] = parts, [spelling[1]]
                if family.per and (per := _PER.search(name)):
                    name = _PER.sub("", name)
                    self.sheet.header.note_unit(column, family.per, repr(unit_named(per[1])))
                self.sheet.quantities[column] = column if family.of_resources else group
                return Member(self.sheet, column, family, group, name)
        return None

    def _is_text(self, member: Member) -> bool:
        """Tell a column such as `maker` or `replace date` from a resource, by its having words."""
        cells = (record.cells.get(member.column) for record in self.sheet.records)
        filled = [cell for cell in cells if not is_missing(cell)]
        is_known = split_unit(member.name)[0] in self.sheet.reading.amounts
        return bool(filled) and not is_known and not any(map(is_number, filled))

    def _refuse_near_miss(self, column: str) -> None:
        """Refuse a heading that could be a slip for one that the sheet lacks."""
        stem, advice = words(split_unit(column)[0]), "or list it in the setting ignore"
        absent = {c.name: c for c in self.columns if c.name not in self.plain and not c.beside}
        for pattern, cause in (pair for missing in absent.values() for pair in missing.mistaken):
            if re.fullmatch(pattern, letters(stem)):
                self.sheet.header.refuse(column, f"is no column; {cause}")
        resources = {"cost", "time", *(member.name for member in self.members)}
        forms = [form for family in self.families for form in family.forms]
        names = {words(form.replace("RESOURCE", name)) for form in forms for name in resources}
        names -= {words(split_unit(member.column)[0]) for member in self.members}
        parts = set(stem.split("_"))
        for name in (*absent, *sorted(names, reverse=True)):
            missing = absent.get(
                name
            )  # `current age` holds a name, and `repair cost` is part of one
            holds = (
                missing
                and len(name) > 2
                and name in parts
                and (missing.required or missing.default == 0)
            )
            if is_near(stem, name) or holds or (len(parts) > 1 and parts < set(name.split("_"))):
                cause = f"is no column; rename it if you mean {name!r}, {advice}"
                self.sheet.header.refuse(column, cause)

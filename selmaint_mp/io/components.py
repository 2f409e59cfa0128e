"""From the rows of a table to the data of an instance file, as a problem's form declares."""

import re
from collections.abc import Sequence
from functools import cache

from selmaint_mp.io import margins
from selmaint_mp.io.headings import Headings
from selmaint_mp.io.paths import put
from selmaint_mp.io.sheet import NONE, Record, Sheet, is_missing
from selmaint_mp.io.spelling import letters, skeleton
from selmaint_mp.problems.table_form import Column, ExtraSheet, Family, Level
from selmaint_mp.untyped import Raw

Value = float | bool | str | list[str] | None


class Reader:
    """Builds the entries of one sheet, and keeps the row that each of them came from."""

    def __init__(
        self,
        sheet: Sheet,
        owner: str,
        parts: Sequence[Level | ExtraSheet],
        settings: Raw,
    ) -> None:
        self.sheet = sheet
        columns = [Column(part.column, "text") for part in parts if isinstance(part, Level)]
        columns += [column for part in parts for column in part.columns]
        families = [family for part in parts for family in part.families]
        self.headings = Headings(sheet, owner, columns, families, settings)
        self._groups = {family: self.headings.groups(family) for family in families}
        self._is_used = cache(self._is_filled_anywhere)
        # By the id of a dict in the data: its row, and the column of each of its fields.
        self._sources: dict[int, tuple[Record, dict[str, str]]] = {}
        names = [self._column(own.name) for own in columns if own.kind in ("text", "names")]
        margins.drop_units(self.headings, names)
        sheet.settle_decimal(settings.get("decimal"), names)
        if isinstance(parts[0], Level):
            margins.drop_totals(sheet, names, self._required(parts[-1].columns))

    def _required(self, columns: Sequence[Column]) -> list[str]:
        """Return the columns that each row fills. A life, say, may do without a shape."""
        fields = (own.field for own in columns if own.field and own.name in self.headings.plain)
        objects = {field.partition(".")[0] for field in fields}
        return [self._column(c.name) for c in columns if c.required and c.within not in objects]

    def nested(self, levels: Sequence[Level], records: list[Record]) -> list[Raw]:
        """Return the entries of the first of some levels, with those of the rest inside them."""
        level, *inner = levels
        entries = []
        for name, own in self._named(level, records, one_row_each=not inner):
            entry = self.entry(level, own, {"name": name})
            if inner:
                entry[inner[0].field] = self.nested(inner, own)
            entries.append(entry)
        return entries

    def entry(self, part: Level | ExtraSheet, records: list[Record], entry: Raw) -> Raw:
        """Fill an entry from its rows, which may repeat a field but must then agree on it."""
        columns = {"name": part.column} if isinstance(part, Level) else {}
        self._sources[id(entry)] = (records[0], columns)
        for own in part.columns:
            columns[own.path_in(entry)] = self._column(own.name)
            if (
                own.name in self.headings.plain
                and (value := self._agreed(own, records)) is not None
            ):
                put(entry, own.path_in(entry), value)
        for family in part.families:
            self._read_family(family, records[0], entry)
        return entry

    def _column(self, name: str) -> str:
        return self.headings.plain.get(name, name)

    def _agreed(self, own: Column, records: list[Record]) -> Value:
        column, found = self._column(own.name), None
        for record in records:
            value = _value(record, column, own.kind)
            if found is None:
                found, source = value, record
            elif value is not None and value != found:
                record.refuse(column, f"is {value}, but {found} in row {source.number}")
        if found is None and (own.otherwise or own.default is not None):
            shown = ("no", "yes")[own.default] if isinstance(own.default, bool) else own.default
            self._warn_of_default(records[0], column, own.otherwise or str(shown))
        return found

    def _read_family(self, family: Family, record: Record, entry: Raw) -> None:
        for group, columns in self._groups[family]:
            cells = {member: record.number_at(column) for member, column in columns.items()}
            values = {member: value for member, value in cells.items() if value is not None}
            if family.of_resources and (values or family.always_applies(entry)):
                for member in (member for member in cells if member not in values):
                    self._warn_of_default(record, columns[member], "0")
            if values:
                self._sources[id(values)] = (record, columns)
                family.store(entry, group, values, record)

    def _warn_of_default(self, record: Record, column: str, default: str) -> None:
        cell = record.cells.get(column)
        if cell is None and self._is_used(column):
            record.warn(column, f"an empty cell is read as {default}, though other rows fill it")
        elif cell is not None and str(cell).lower() != NONE:
            record.warn(column, f"{cell!r} is read as {default}")

    def _is_filled_anywhere(self, column: str) -> bool:
        return not all(is_missing(record.cells.get(column)) for record in self.sheet.records)

    def _named(
        self, level: Level, records: list[Record], one_row_each: bool
    ) -> list[tuple[str, list[Record]]]:
        """Return the rows of each name. Where it may have several, a blank continues the last."""
        column, name = self._column(level.column), None
        groups: dict[str, list[Record]] = {}
        for record in records:
            fallback = level.sole_name if len(records) == 1 else None if one_row_each else name
            name = record.text(column) or fallback
            if name is None:
                record.refuse(column, "is empty")
            if one_row_each and name in groups:
                record.refuse(column, f"repeats {name!r} of row {groups[name][0].number}")
            groups.setdefault(name, []).append(record)
        if not one_row_each or level.column == "component":
            _require_unlike(groups, column, loosely=not one_row_each)
        return list(groups.items())

    def place(self, data: Raw, path: Sequence[int | str]) -> str | None:
        """Return the row and column that a place in the data came from, if any."""
        found, node = None, data
        for depth in range(len(path) + 1):
            if id(node) in self._sources:
                record, columns = self._sources[id(node)]
                rest = ".".join(map(str, path[depth:]))
                found = record.place(columns.get(rest))
            try:
                node = node[path[depth]]  # type: ignore[index]
            except (KeyError, IndexError, TypeError):
                if not isinstance(node, list):  # there, it is Pydantic's label for part of a union
                    break
        return found


def _value(record: Record, column: str, kind: str) -> Value:
    if kind == "number":
        return record.number_at(column)
    if kind == "flag":
        return record.flag(column)
    text = record.text(column)
    if text is None or kind == "text":
        return text
    if kind == "word":
        return None if is_missing(text) else text.lower()
    return [name.strip() for name in re.split("[,;\n]", text) if name.strip()]


def _require_unlike(groups: dict[str, list[Record]], column: str, loosely: bool) -> None:
    """Refuse two spellings of one name, which would split a group and so change the system."""
    same: dict[str, str] = {}
    near: dict[str, str] = {}
    for name, (record, *_) in groups.items():
        first = same.setdefault(
            skeleton(name) if loosely else " ".join(name.casefold().split()), name
        )
        if first != name:
            record.refuse(
                column,
                f"{name!r} is too like {first!r} of row {groups[first][0].number} "
                "to tell whether it is the same",
            )
        if loosely and (first := near.setdefault(letters(name), name)) != name:
            record.warn(column, f"{name!r} is read as distinct from {first!r}")

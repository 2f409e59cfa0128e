"""From the rows of a table to the data of an instance file, as a problem's form declares."""

from collections.abc import Sequence
from functools import cache

from selmaint_mp.errors import choices
from selmaint_mp.io import margins
from selmaint_mp.io.headings import Headings
from selmaint_mp.io.paths import put
from selmaint_mp.io.sheet import NONE, NOT_FOUND, Record, Sheet, is_missing
from selmaint_mp.io.spelling import letters, listed
from selmaint_mp.problems.table_form import Column, ExtraSheet, Family, Level
from selmaint_mp.untyped import Raw

Value = float | bool | str | list[str] | list[float] | None


class Reader:
    """Builds the entries of one sheet, and keeps the row that each of them came from."""

    def __init__(self, sheet: Sheet, parts: Sequence[Level | ExtraSheet]) -> None:
        self.sheet, self.parts, self.reading = sheet, parts, sheet.reading
        columns = [part.names for part in parts if isinstance(part, Level)]
        columns += [column for part in parts for column in part.columns]
        self.headings = Headings(
            sheet, columns, [family for part in parts for family in part.families]
        )
        self._groups = cache(self.headings.groups)
        self._filled = cache(self._rows_filled)
        # By the id of a dict in the data: its row, and the column of each of its fields.
        self._sources: dict[int, tuple[Record, dict[str, str]]] = {}
        self._texts: dict[str, list[str]] = {}  # names that the sheet coins, by their `letters`
        self._components: dict[str, Record] = {}
        names = [
            self._column(column.name) for column in columns if column.kind in ("text", "names")
        ]
        margins.drop_units(sheet, names)
        sheet.settle_decimal(names)
        labels = names or [self._column(columns[0].name)]
        margins.drop_totals(sheet, labels, self._required(parts[-1].columns))

    def _required(self, columns: Sequence[Column]) -> list[str]:
        """Return the columns that each row fills. A life, say, may do without a shape."""
        fields = (
            column.field
            for column in columns
            if column.field and column.name in self.headings.plain
        )
        objects = {field.partition(".")[0] for field in fields}
        return [self._column(c.name) for c in columns if c.required and c.within not in objects]

    def nested(self, levels: Sequence[Level], records: list[Record]) -> list[Raw]:
        """Return the entries of the first of some levels, with those of the rest inside them."""
        level, *inner = levels
        entries = []
        for name, named in self._named(level, records, one_row_each=not inner):
            entry = self.entry(level, named, {"name": name})
            if inner:
                entry[inner[0].field] = self.nested(inner, named)
            entries.append(entry)
        return entries

    def entry(self, part: Level | ExtraSheet, records: list[Record], entry: Raw) -> Raw:
        """Fill an entry from its rows, which may repeat a field but must then agree on it."""
        columns = {"name": part.column} if isinstance(part, Level) else {}
        self._sources[id(entry)] = (records[0], columns)
        values = [(self._agreed(column, records), column) for column in part.columns]
        for value, column in sorted(values, key=lambda pair: (pair[0] is None, pair[1].within)):
            if value is None and column.required and isinstance(part, ExtraSheet):
                records[0].refuse(column.name, "is required")
            if value is None and column.field.partition(".")[0] in entry:
                # An object that other cells made, as a life, needs it stated.
                value = column.default
            columns[column.path_in(entry)] = self._column(column.name)
            if value is not None:
                put(entry, column.path_in(entry), value)
        for family in part.families:
            self._read_family(family, records[0], entry)
        return entry

    def _column(self, name: str) -> str:
        return self.headings.plain.get(name, name)

    def _agreed(self, declared: Column, records: list[Record]) -> Value:
        column, found = self.headings.plain.get(declared.name), None
        if column is None:
            return None
        for record in records:
            value = self._value(record, column, declared)
            if found is None:
                found, source = value, record
            elif value is not None and value != found:
                record.refuse(column, f"is {value}, but {found} in row {source.number}")
        if found is None and declared.blank:
            self._take_default(records[0], column, declared.blank, declared.often_blank)
        elif (
            declared.ambiguous and not any(self.sheet.units[column]) and self._filled(column) > 0.5
        ):
            advice = "confirm that with a unit in its heading, or list it in the setting ignore"
            self.sheet.header.warn(column, f"is read as {declared.meaning}; {advice}")
        return found

    def _value(self, record: Record, column: str, declared: Column) -> Value:
        if declared.kind in ("number", "flag"):
            return record.number_at(column) if declared.kind == "number" else record.flag(column)
        if declared.kind == "numbers":
            return record.numbers_at(column)
        text = record.text(column, "," if declared.kind == "names" else " ")
        if text is None or declared.kind == "word":
            return None if is_missing(text) else str(text).lower().replace("-", "").replace(" ", "")
        if not declared.refers_to:
            _coin(text, self._texts, record, column)
            return listed(text) if declared.kind == "names" else text
        known = self.reading.names[declared.refers_to] or self.reading.names["component"]
        if declared.kind == "text":
            return _look_up(text, known, record, column)
        if letters(text) == "all" and "all" not in known:
            return [name for alike in known.values() for name in alike]
        return [_look_up(name, known, record, column) for name in listed(text)]

    def _read_family(self, family: Family, record: Record, entry: Raw) -> None:
        for group, columns in self._groups(family):
            cells = {member: record.number_at(column) for member, column in columns.items()}
            values = {member: value for member, value in cells.items() if value is not None}
            if family.of_resources and (values or family.always_applies(entry)):
                for member in (member for member in cells if member not in values):
                    self._take_default(record, columns[member], "0")
            if values:
                self._sources[id(values)] = (record, columns)
                family.store(entry, group, values, record)

    def _take_default(self, record: Record, column: str, default: str, quiet: bool = False) -> None:
        self.reading.defaults[self.sheet.title, column, default] += 1
        cell = record.cells.get(column)
        if cell == NOT_FOUND and not quiet:
            record.refuse(column, f"holds the error value {cell}; write {NONE} to mean {default}")
        if cell is None and not quiet and self._filled(column):
            record.warn(column, f"an empty cell is read as {default}, though other rows fill it")
        elif cell is not None and str(cell).lower() != NONE:
            record.warn(column, f"{cell!r} is read as {default}")

    def _rows_filled(self, column: str) -> float:
        """Return the share of the rows that fill a column."""
        records = self.sheet.records
        return sum(not is_missing(record.cells.get(column)) for record in records) / len(records)

    def _named(
        self, level: Level, records: list[Record], one_row_each: bool
    ) -> list[tuple[str, list[Record]]]:
        """Return the rows of each name. Where it may have several, a blank continues the last."""
        column, name = self._column(level.column), None
        groups: dict[str, list[Record]] = {}
        first_rows = self._components if level.column == "component" else {}
        alike = self.reading.names.get(level.column, {})
        for record in records:
            fallback = level.sole_name if len(records) == 1 else None if one_row_each else name
            name = record.text(column) or fallback
            if name is None:
                record.refuse(column, "is empty")
            if name in first_rows and (one_row_each or name not in groups):
                cure = "plans go by these names, so make them differ, as in pump seal, fan seal"
                record.refuse(column, f"repeats {name!r} of row {first_rows[name].number}; {cure}")
            if first_rows.setdefault(name, record) is record:
                _coin(name, alike, record, column)
            groups.setdefault(name, []).append(record)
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


def _coin(name: str, known: dict[str, list[str]], record: Record, column: str) -> None:
    """Add a name. Two spellings of one name would split a group, and so change the system."""
    alike = known.setdefault(letters(name), [])
    if name not in alike:
        alike.append(name)
        if len(alike) > 1:
            record.warn(column, f"{name!r} is read as distinct from {alike[0]!r}")


def _look_up(name: str, known: dict[str, list[str]], record: Record, column: str) -> str:
    """Return the entry that a name refers to, in whatever case or punctuation if only one fits."""
    alike = known.get(letters(name), [])
    if name not in alike and len(alike) != 1:
        hint = choices(name, alike or (word for names in known.values() for word in names))
        record.refuse(column, f"the table of components has no {name!r}; {hint}")
    return name if name in alike else alike[0]

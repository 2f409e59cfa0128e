"""A grid with a header, whose cells are read as names, numbers and flags."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Collection
from datetime import date
from typing import NoReturn

from selmaint_mp.errors import InputError
from selmaint_mp.io.grids import Cell, Grid, Percentage
from selmaint_mp.io.reading import Reading
from selmaint_mp.io.spelling import key, readings, split_currency
from selmaint_mp.io.workbooks import UNCALCULATED
from selmaint_mp.tables.formats import unguarded

NONE = "none"  # an empty cell that is meant, and so needs no warning
NOT_FOUND = "#N/A"  # what a look-up gives where there is no entry
_MERGED = "#MERGED"  # stands for a cell that shares a number with the one to its left
_UNREADABLE: dict[Cell, str] = {
    _MERGED: "is merged with another column; give each a value of its own",
    UNCALCULATED: "holds a formula with no saved value; open and save the workbook in a "
    "spreadsheet program, so that its formulas are calculated",
}
_MISSING = {"na", "n/a", "#n/a", "n.a.", "-", "–", "—", "null", NONE}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "working"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "failed"), False
)
# Such as #REF!, in any language; #N/A and its translations; and LibreOffice's Err:502.
_ERROR = re.compile(r"#[^\d\sa-z]{3,}0?[!?]|#N/?[ABDV]|#GETTING_DATA|#ERROR|#{3,}|Err:\d{3}|#n/a")


def is_missing(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell is None
    return cell.lower() in _MISSING or (cell[-1] in "-–—" and split_currency(cell)[0] in _MISSING)


def is_number(cell: Cell) -> bool:
    return bool(readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


class Record:
    """One row. Whatever is read from it remembers its place, for messages."""

    def __init__(self, sheet: "Sheet", number: int, cells: dict[str, Cell]) -> None:
        self.sheet, self.number, self.cells = sheet, number, cells

    def place(self, column: str | None = None) -> str:
        return f"{self.sheet.origin}: row {self.number}{self.sheet.naming(column)}"

    def refuse(self, column: str | None, cause: str) -> NoReturn:
        raise InputError(f"{self.place(column)}: {cause}")

    def warn(self, column: str | None, doubt: str) -> None:
        around = (self.sheet.origin, f"{self.sheet.naming(column)}: {doubt}")
        self.sheet.reading.doubts.setdefault(around, {})[self.number] = None

    def note_unit(self, column: str, quantity: str, unit: str) -> None:
        """Refuse a second unit for a quantity, on whichever sheet the first one was."""
        units = self.sheet.reading.units
        first, place = units.get(quantity) or units.setdefault(quantity, (unit, self.place(column)))
        if unit != first:
            cause = f"is in {unit}, but {place.partition(': ')[2]} is in {first}"
            self.refuse(column, f"{cause}; nothing is converted, so use one unit")

    def _cell(self, column: str, may_be_missing: bool = True) -> Cell:
        cell = self.cells.get(column)
        if cell in _UNREADABLE:
            self.refuse(column, _UNREADABLE[cell])
        if may_be_missing and is_missing(cell):
            if cell == NOT_FOUND:
                self.warn(column, f"{NOT_FOUND} is read as an empty cell")
            return None
        if isinstance(cell, str) and _ERROR.fullmatch(cell):
            self.refuse(column, f"holds the error value {cell[:50]!r}; mend it or empty the cell")
        return cell

    def text(self, column: str, line_break: str = " ") -> str | None:
        cell = self._cell(column, may_be_missing=False)
        if isinstance(cell, bool) or not isinstance(cell, str | int | float | None):
            self.refuse(column, f"holds {cell}, where a name is expected; format the cell as text")
        if isinstance(cell, str):
            cell = cell if cell.isprintable() else re.sub(r" *[\t\r\n]\s*", line_break, cell)
            return unicodedata.normalize("NFC", unguarded(cell) if self.sheet.delimiter else cell)
        return None if cell is None else f"{cell:.15g}"

    def flag(self, column: str) -> bool | None:
        if (cell := self._cell(column)) is None:
            return None
        word = f"{cell:g}" if type(cell) in (int, float) else str(cell).lower()
        if word not in _FLAGS:
            self.refuse(column, f"{cell!r} is neither yes nor no")
        return _FLAGS[word]

    def number_at(self, column: str) -> float | None:
        if (cell := self._cell(column)) is None:
            return None
        quantity = self.sheet.quantities.get(column, column)
        value = self._parsed(column, cell, quantity) if isinstance(cell, str) else cell
        if isinstance(value, bool) or not isinstance(value, int | float):
            self.refuse(column, f"{str(cell)[:50]!r} is not a number; {_cure(cell)}")
        if value and quantity in self.sheet.reading.amounts:  # 20% beside 2.5 h is not 0.2 h
            in_percent = type(cell) is Percentage or (type(cell) is str and cell[-1] in "%％")
            form = "percent" if in_percent else "plain numbers"
            self.note_unit(column, f"{quantity} as written", form)
        return int(value) if abs(value) < 1e15 and value == int(value) else float(value)

    def numbers_at(self, column: str) -> list[float] | None:
        if not isinstance(cell := self._cell(column), str):
            return None if (number := self.number_at(column)) is None else [number]
        found = []
        for entry in filter(None, re.split(r"[;\s]+|,\s", cell)):
            # 212,305 may be one number or two, unless the comma is known to be the decimal mark.
            is_clear = "," not in entry or self.sheet.decimal == ","
            value = self._parsed(column, entry, column) if is_clear else None
            if value is None:
                self.refuse(
                    column, f"{entry[:50]!r} is not one number; put semicolons between them"
                )
            found.append(value)
        return found

    def _parsed(self, column: str, text: str, quantity: str) -> float | None:
        found, mark = readings(text), self.sheet.decimal
        if len(set(found.values())) > 1 and mark is None:
            self.refuse(
                column,
                f"{text!r} may be {found['.']:g} or {found[',']:g}, and the other cells do not "
                "settle it; give the decimal mark with --set decimal=. or --set decimal=,",
            )
        if not (text[0].isdigit() and text[-1].isdigit()) and (currency := split_currency(text)[1]):
            self.note_unit(column, quantity, repr(currency))
        return found.get(mark or ".", next(iter(found.values()), None))


def _cure(cell: Cell) -> str:
    if isinstance(cell, date):
        return "in place of a date, give the time since then in your unit, in a number's format"
    if re.search(r"\d:\d\d", str(cell)):
        return "give a duration in your unit, such as 3.5 for 3:30 in hours, in a number's format"
    return "mend it, or list the column in the setting ignore"


class Sheet:
    """The rows under a header. A column goes by the `key` of its heading."""

    def __init__(self, grid: Grid, reading: Reading) -> None:
        self.origin, self.title, self.delimiter = grid.origin, grid.title, grid.delimiter
        self.reading, self.decimal = reading, reading.settings.get("decimal")
        self.quantities: dict[str, str] = {}  # what each column measures
        self.units: dict[str, list[str]] = {}  # those that a heading or the row of units gives
        (number, header), *body = grid.rows
        self.header = Record(self, number, {})
        self.columns = [None if heading is None else key(heading) for heading in header]
        self._width = max(i for i, column in enumerate(self.columns, 1) if column is not None)
        self.headings = {key(cell): str(cell) for cell in header if cell is not None and key(cell)}
        self.records = [self._record(number, row) for number, row in body]
        self._spread_merged_cells(grid)
        self.keep([column for column in self.headings if not reading.ignores(column)])
        reading.read.add(self.title)
        if grid.hidden:
            self.header.warn(None, "the sheet is hidden, and is read all the same")

    def _record(self, number: int, row: list[Cell]) -> Record:
        record = Record(self, number, {})
        for i, cell in ((i, cell) for i, cell in enumerate(row) if cell is not None):
            if i < self._width and (column := self.columns[i]):
                record.cells[column] = cell
            elif i < self._width or not self.delimiter or self.reading.ignores(f"no. {i + 1}"):
                self.reading.unread[self.title, f"no. {i + 1}"] = None
            else:  # the row's cells may have shifted
                hint = "; put decimal commas in quotes" * (self.delimiter == ",")
                record.refuse(None, f"column {i + 1} holds {cell!r} but has no heading{hint}")
        return record

    def keep(self, columns: Collection[str]) -> None:
        """Leave all other columns unread, and drop the rows that hold nothing else."""
        for column in [column for column in self.headings if column not in columns]:
            self.reading.unread[self.title, self.headings.pop(column)] = None
            for record in self.records:
                record.cells.pop(column, None)
        self.records = [record for record in self.records if record.cells]

    def _spread_merged_cells(self, grid: Grid) -> None:
        """Give a merged cell's value to each of its rows. Across columns, only 0 is clear."""
        numbers = [record.number for record in self.records]
        for left, top, right, bottom in grid.merged:
            rows = self.records[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
            first, *others = [column for column in self.columns[left - 1 : right] if column] or [""]
            if rows and rows[0].number == top and (value := rows[0].cells.get(first)) is not None:
                beside = dict.fromkeys(others if is_number(value) else (), value and _MERGED)
                for record in (record for record in rows if record.cells):
                    record.cells |= {first: value, **beside}

    def settle_decimal(self, names: Collection[str] = ()) -> None:
        """Take the given mark, or the one that all cells which can be read one way only have."""
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal: must be . or , and not {self.decimal!r}")
        texts = {
            cell
            for record in self.records
            for column, cell in record.cells.items()
            if isinstance(cell, str) and column not in names
        }
        marks = {next(iter(found)) for text in texts if len(found := readings(text)) == 1}
        if not marks and self.delimiter == "," and not any("," in text for text in texts):
            marks = {"."}
        self.decimal = self.decimal or (marks.pop() if len(marks) == 1 else None)

    def naming(self, column: str | None) -> str:
        return f", column {self.headings.get(column, column)!r}" if column else ""

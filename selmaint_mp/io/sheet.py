"""A grid with a header, whose cells are read as names, numbers and flags."""

import re
import unicodedata
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from typing import NoReturn

from selmaint_mp.errors import InputError, InputWarning
from selmaint_mp.io.grids import Cell, Grid
from selmaint_mp.io.spelling import key, readings, split_currency, split_unit
from selmaint_mp.io.workbooks import UNCALCULATED
from selmaint_mp.tables.formats import unguarded

NONE = "none"  # an empty cell that is meant, and so needs no warning
ALIASES = {
    "name": "component",
    "action": "option",
    "beta": "shape",
    "β": "shape",
    "eta": "scale",
    "η": "scale",
}
_MISSING = {"na", "n/a", "n.a.", "-", "–", "—", "null", NONE}
_REMARKS = {"note", "notes", "comment", "comments", "description", "remark", "remarks"}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "working"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "failed"), False
)
# Such as #REF!, in any language; #N/A and its translations; and LibreOffice's Err:502.
_ERROR = re.compile(r"#[^\d\sa-z]{3,}0?[!?]|#N/?[ABDV]|#GETTING_DATA|#ERROR|#{3,}|Err:\d{3}|#n/a")
_ROWS_NAMED = 8  # in one warning


def is_header(row: Sequence[Cell]) -> bool:
    columns = [ALIASES.get(key(cell), key(cell)) for cell in row if cell]
    return len(columns) > 1 and "component" in columns


def is_missing(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell is None
    return cell.lower() in _MISSING or (cell[-1] in "-–—" and split_currency(cell)[0] in _MISSING)


class Record:
    """One row. Whatever is read from it remembers its place, for messages."""

    def __init__(self, sheet: "Sheet", number: int, cells: dict[str, Cell]) -> None:
        self.sheet, self.number, self.cells = sheet, number, cells
        self.spanned: Collection[str] = ()  # columns merged with one to their left

    def place(self, column: str | None = None) -> str:
        return self.sheet.place([self.number], column)

    def refuse(self, column: str | None, cause: str) -> NoReturn:
        raise InputError(f"{self.place(column)}: {cause}")

    def warn(self, column: str | None, doubt: str) -> None:
        self.sheet.doubts.setdefault((column, doubt), {})[self.number] = None

    def _cell(self, column: str) -> Cell:
        cell = self.cells.get(column)
        if column in self.spanned:
            self.refuse(column, "is merged with another column; give each a value of its own")
        if cell == UNCALCULATED:
            self.refuse(
                column,
                "holds a formula with no saved value; open and save the workbook in a spreadsheet "
                "program, so that its formulas are calculated",
            )
        if isinstance(cell, str) and _ERROR.fullmatch(cell):
            self.refuse(column, f"holds the error value {cell[:50]!r}; mend it or empty the cell")
        return cell

    def text(self, column: str) -> str | None:
        cell = self._cell(column)
        if isinstance(cell, bool) or not isinstance(cell, str | int | float | None):
            self.refuse(column, f"holds {cell}, where a name is expected; format the cell as text")
        if isinstance(cell, str):
            return unicodedata.normalize("NFC", unguarded(cell) if self.sheet.delimiter else cell)
        return None if cell is None else f"{cell:.15g}"

    def flag(self, column: str) -> bool | None:
        cell = self._cell(column)
        if is_missing(cell):
            return None
        word = f"{cell:g}" if type(cell) in (int, float) else str(cell).lower()
        if word not in _FLAGS:
            self.refuse(column, f"{cell!r} is neither yes nor no")
        return _FLAGS[word]

    def number_at(self, column: str) -> float | None:
        cell = self._cell(column)
        if is_missing(cell):
            return None
        if isinstance(cell, str):
            cell = self._parsed(column, cell)
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            self.refuse(
                column, f"holds {cell}, not a number; the spreadsheet may have converted it"
            )
        return int(cell) if abs(cell) < 1e15 and cell == int(cell) else cell

    def _parsed(self, column: str, text: str) -> float:
        found, mark = readings(text), self.sheet.decimal
        if not found:
            self.refuse(column, f"{text[:50]!r} is not a number")
        if len(set(found.values())) > 1 and mark is None:
            self.refuse(
                column,
                f"{text!r} may be {found['.']:g} or {found[',']:g}, and the other cells do not "
                "settle it; give the decimal mark with --set decimal=. or --set decimal=,",
            )
        if not (text[0].isdigit() and text[-1].isdigit()) and (currency := split_currency(text)[1]):
            self.sheet.units.setdefault(column, {}).setdefault(currency, self)
        return found.get(mark or ".", next(iter(found.values())))


class Sheet:
    """The rows under a header. Doubts about them are collected until `report` is called."""

    def __init__(self, grid: Grid, aliases: Mapping[str, str] | None = None) -> None:
        self.origin, self.delimiter = grid.origin, grid.delimiter
        self.decimal: str | None = None
        self.doubts: dict[tuple[str | None, str], dict[int, None]] = {}  # with their rows
        self.units: dict[str, dict[str, Record]] = {}  # for each column, with the row that says so
        (number, header), *body = grid.rows
        self.header = Record(self, number, {})
        self.headings: dict[str, str] = {}
        self._columns = [self._add_column(heading, aliases or {}) for heading in header]
        self.records = [self._record(number, row) for number, row in body]
        self._spread_merged_cells(grid)
        self.records = [record for record in self.records if record.cells]

    def _add_column(self, heading: Cell, aliases: Mapping[str, str]) -> str | None:
        if heading is None:
            return None
        column = key(heading)
        stem = split_unit(column)[0]
        if column in aliases or aliases.get(stem) in ("shape", "scale"):
            column = aliases[stem] + column.removeprefix(stem)
        if column and column not in _REMARKS:
            repeated = column in self.headings
            self.headings[column] = str(heading)
            if repeated:
                self.header.refuse(column, "appears twice")
        return column

    def _record(self, number: int, row: list[Cell]) -> Record:
        record = Record(self, number, {})
        for position, cell in enumerate(row):
            if cell is None:
                continue
            column = self._columns[position] if position < len(self._columns) else None
            if column is None:
                hint = "; put decimal commas in quotes" * (self.delimiter == ",")
                record.refuse(
                    None, f"column {position + 1} holds {cell!r} but has no heading{hint}"
                )
            if column in self.headings:
                record.cells[column] = cell
        return record

    def _spread_merged_cells(self, grid: Grid) -> None:
        """Give a merged cell's value to each of its rows. Across columns, it is ambiguous."""
        numbers = [record.number for record in self.records]
        for left, top, right, bottom in grid.merged:
            rows = self.records[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
            columns = [c for c in self._columns[left - 1 : right] if c and c in self.headings]
            if not (rows and columns) or rows[0].number != top:
                continue
            value = rows[0].cells.get(columns[0])
            for record in (record for record in rows if record.cells and value is not None):
                record.cells[columns[0]] = value
                if not is_missing(value):
                    record.spanned = {*record.spanned, *columns[1:]}

    def settle_decimal(self, given: str | None, names: Collection[str] = ()) -> None:
        """Take the given mark, or the one that all cells which can be read one way only have."""
        texts = {
            cell
            for record in self.records
            for column, cell in record.cells.items()
            if isinstance(cell, str) and column not in names
        }
        marks = {next(iter(found)) for text in texts if len(found := readings(text)) == 1}
        if not marks and self.delimiter == "," and not any("," in text for text in texts):
            marks = {"."}
        self.decimal = given or (marks.pop() if len(marks) == 1 else None)

    def place(self, rows: list[int], column: str | None) -> str:
        listed = ", ".join(map(str, rows[:_ROWS_NAMED]))
        more = f" and {len(rows) - _ROWS_NAMED:,} more" * (len(rows) > _ROWS_NAMED)
        where = f", column {self.headings.get(column, column)!r}" if column else ""
        return f"{self.origin}: row{'s' * (len(rows) > 1)} {listed}{more}{where}"

    def report(self) -> None:
        for (column, doubt), rows in self.doubts.items():
            warn(f"{self.place(list(rows), column)}: {doubt}")


def warn(message: str) -> None:
    warnings.warn(InputWarning(message), stacklevel=2)

"""A grid with a header, whose cells are read as names, numbers and flags."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

from selmaint_mp.errors import InputError
from selmaint_mp.io.grids import Grid
from selmaint_mp.tables.formats import unguarded

_MISSING = {"na", "n/a", "n.a.", "#n/a", "-", "–", "—", "null", "none"}
_REMARKS = {"note", "notes", "comment", "comments", "description", "remark", "remarks"}
_ALIASES = {
    "name": "component",
    "action": "option",
    "beta": "shape",
    "β": "shape",
    "eta": "scale",
    "η": "scale",
}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "working"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "failed"), False
)


def _number_pattern(decimal: str, other: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{other} '’\xa0\u202f]\d{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?", re.ASCII
    )


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def key(heading: Any) -> str:
    """Return a heading in lower case, with underscores between its words."""
    words = "_".join(
        re.split(r"[\s_]+", unicodedata.normalize("NFC", unguarded(str(heading))).lower())
    )
    return words.strip("_\ufeff")


def _column(heading: Any) -> str:
    return _ALIASES.get(key(heading), key(heading))


def is_header(row: list[Any]) -> bool:
    cells = [_column(cell) for cell in row if cell]
    return len(cells) > 1 and "component" in cells


def readings(text: str) -> dict[str, float]:
    """Return the number that some text stands for under each decimal mark that fits it."""
    body = text.lower().replace("−", "-").removesuffix("%").rstrip(" \xa0")
    found = {}
    for mark, pattern in _NUMBERS.items():
        if len(body) < 100 and pattern.fullmatch(body):
            digits = re.sub(rf"[^\d+\-e{mark}]", "", body).replace(",", ".")
            found[mark] = (
                float(f"{float(digits) / 100:.15g}") if text.endswith("%") else float(digits)
            )
    return found


class Record:
    """One row. Whatever is read from it remembers its place, for error messages."""

    def __init__(self, sheet: "Sheet", number: int, cells: dict[str, Any]) -> None:
        self.sheet, self.number, self.cells = sheet, number, cells

    def place(self, column: str | None = None) -> str:
        where = f", column {self.sheet.headings.get(column, column)!r}" if column else ""
        return f"{self.sheet.origin}: row {self.number}{where}"

    def refuse(self, column: str | None, cause: str) -> NoReturn:
        raise InputError(f"{self.place(column)}: {cause}")

    def text(self, column: str) -> str | None:
        cell = self.cells.get(column)
        if isinstance(cell, bool) or not isinstance(cell, str | int | float | None):
            self.refuse(column, f"holds {cell}, where a name is expected; format the cell as text")
        if isinstance(cell, str):
            if cell.startswith(("#UNCALCULATED", "#REF!", "#NAME?", "#VALUE!")):
                self.refuse(column, "holds a formula with no value; format the cell as text")
            return unicodedata.normalize("NFC", unguarded(cell) if self.sheet.delimiter else cell)
        return None if cell is None else f"{cell:.15g}"

    def _given(self, column: str) -> Any:
        cell = self.cells.get(column)
        return None if isinstance(cell, str) and cell.lower() in _MISSING else cell

    def flag(self, column: str) -> bool | None:
        cell = self._given(column)
        word = f"{cell:g}" if type(cell) in (int, float) else str(cell).lower()
        if cell is not None and word not in _FLAGS:
            self.refuse(column, f"{cell!r} is neither yes nor no")
        return None if cell is None else _FLAGS[word]

    def number_at(self, column: str) -> float | None:
        cell = self._given(column)
        if cell == "#UNCALCULATED":
            self.refuse(column, "holds a formula with no saved value; open and save the workbook")
        if isinstance(cell, str):
            found, mark = readings(cell), self.sheet.decimal
            if not found:
                self.refuse(column, f"{cell[:50]!r} is not a number")
            if len(set(found.values())) > 1 and mark is None:
                self.refuse(
                    column,
                    f"{cell!r} may be {found['.']:g} or {found[',']:g}, and the other cells do not "
                    "settle it; give the decimal mark with --set decimal=. or --set decimal=,",
                )
            cell = found.get(mark or ".", next(iter(found.values())))
        elif cell is not None and type(cell) not in (int, float):
            self.refuse(
                column, f"holds {cell}, not a number; the spreadsheet may have converted it"
            )
        return (
            int(cell)
            if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15
            else cell
        )


class Sheet:
    def __init__(self, grid: Grid, decimal: str | None) -> None:
        self.origin, self.delimiter = grid.origin, grid.delimiter
        (number, header), *body = grid.rows
        keys = [None if heading is None else _column(heading) for heading in header]
        self.headings = {
            k: str(h) for k, h in zip(keys, header, strict=True) if k and k not in _REMARKS
        }
        self.header = Record(self, number, {})
        for name in self.headings:
            if keys.count(name) > 1:
                self.header.refuse(name, "appears twice")
        self.records = []
        for number, row in body:
            cells = {
                k: cell
                for k, cell in zip(keys, row, strict=False)
                if k in self.headings and cell is not None
            }
            record = Record(self, number, cells)
            for position, cell in enumerate(row):
                if cell is not None and (position >= len(keys) or keys[position] is None):
                    hint = "; put decimal commas in quotes" * (self.delimiter == ",")
                    record.refuse(
                        None, f"column {position + 1} holds {cell!r} but has no heading{hint}"
                    )
            if cells:
                self.records.append(record)
        if not self.records:
            self.header.refuse(None, "has no component below it")
        self.decimal = decimal or self._decimal_mark(record.cells for record in self.records)

    def _decimal_mark(self, rows: Iterable[Mapping[str, Any]]) -> str | None:
        """Return the mark that the cells which can be read only one way agree on."""
        names = ("component", "subsystem", "option", "scenario")
        texts = {x for row in rows for k, x in row.items() if isinstance(x, str) and k not in names}
        marks = {next(iter(found)) for text in texts if len(found := readings(text)) == 1}
        if not marks and self.delimiter == "," and not any("," in text for text in texts):
            return "."
        return marks.pop() if len(marks) == 1 else None

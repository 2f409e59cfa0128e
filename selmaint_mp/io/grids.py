"""A grid of cells, and CSV files as people save them read into one."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, time, timedelta
from typing import TYPE_CHECKING

from selmaint_mp.errors import InputError, InputWarning
from selmaint_mp.io.files import PathLike, read_bytes, unicode_text
from selmaint_mp.problems.python_objects import without_numpy

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_BYTES = 64 * 2**20
MAX_CELLS = 10_000_000
_HEADER_WITHIN = 50
NO_HEADER = f"none of its first {_HEADER_WITHIN} rows is a header with a column named component"

Cell = str | float | bool | date | time | timedelta | None
Line = tuple[int, list[Cell]]
HeaderTest = Callable[[Sequence[Cell]], bool]


@dataclass(frozen=True)
class Grid:
    """Rows from the header down, each with its number in the file. Empty rows are left out."""

    origin: str
    rows: list[Line]
    delimiter: str = ""
    merged: Sequence[tuple[int, int, int, int]] = ()  # left, top, right and bottom, from 1
    hidden: bool = False
    title: str = ""  # of a workbook's sheet


class Percentage(float):
    """A number that a workbook shows with a percent sign."""


def trimmed(lines: Iterable[tuple[int, Sequence[Cell]]], origin: str) -> list[Line]:
    rows, cells = [], 0
    for number, line in lines:
        cells += len(line) + 1
        if cells > MAX_CELLS:
            raise InputError(f"{origin}: has more than the limit of {MAX_CELLS:,} cells")
        row = [
            (x.strip(" \t\r\n\xa0\u202f\u200b\ufeff") or None) if isinstance(x, str) else x
            for x in line
        ]
        if any(x is not None for x in row):
            rows.append((number, row))
    return rows


def of_frame(frame: "DataFrame", origin: str) -> Grid:
    """Return a DataFrame's rows, numbered as in its CSV file. A named index counts as columns."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None).to_numpy()
    rows = [
        ["; ".join(map(str, cell)) if isinstance(cell, list) else cell for cell in row]
        for row in without_numpy(cells.tolist())
    ]
    return Grid(origin, trimmed(enumerate([list(map(str, frame.columns)), *rows], 1), origin))


def _decoded(content: bytes, origin: str, encoding: str | None) -> str:
    try:
        return content.decode(encoding).lstrip("\ufeff") if encoding else unicode_text(content)
    except (LookupError, UnicodeError) as error:
        if encoding:
            raise InputError(f"{origin}: encoding: it cannot be read as {encoding!r}") from None
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    text = content.decode("cp1252", "replace")
    # Accents stand beside plain letters. Whole words of them mean another alphabet's code page.
    if "\ufffd" in text or re.search(r"[^\x00-\x7f]{4}|Ã[\x80-\xbf]", text):
        raise InputError(
            f"{origin}: row {row}: is neither UTF-8 nor Windows-1252; name its code page with "
            "--set encoding=cp1251 or the like, or save it as UTF-8"
        )
    message = f"{origin}: row {row} is not UTF-8, so the file was read as Windows-1252"
    warnings.warn(InputWarning(f"{message}; set encoding if names look wrong"), stacklevel=2)
    return text


def read_csv(path: PathLike, is_header: HeaderTest, encoding: str | None) -> Grid:
    origin = str(path)
    text = _decoded(read_bytes(path, MAX_BYTES), origin, encoding).rstrip("\x1a")
    lines = io.StringIO(text, newline=None).readlines()
    for first, line in enumerate(lines[:_HEADER_WITHIN]):
        splits = {d: _split(line, d) for d in ",;\t|"}
        headers = [d for d, cells in splits.items() if is_header(cells)]
        if headers:
            delimiter = max(headers, key=lambda d: len(splits[d]))
            return Grid(origin, trimmed(_rows(lines, first, delimiter, origin), origin), delimiter)
    raise InputError(f"{origin}: {NO_HEADER}; `selmaint template` writes an example")


def _rows(
    lines: list[str], first: int, delimiter: str, origin: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows from the header down. The csv module lets an open quote swallow the rest."""
    # Only an open quote joins the added line to a row of the file.
    reader = csv.reader([*lines[first:], "\n"], delimiter=delimiter, skipinitialspace=True)
    start, width = first + 1, len(_split(lines[first], delimiter))
    try:
        for row in reader:
            end = first + reader.line_num
            # In a note of several lines, a space follows each comma. In a swallowed row, none does.
            marks = (x.count(delimiter) - x.count(f"{delimiter} ") for x in row if "\n" in x)
            if end > start and (end > len(lines) or max(marks, default=0) > width / 2):
                raise InputError(
                    f"{origin}: row {start}: a quote opens here and is not closed in this row, so "
                    'the rows below would be lost; close it, or write """" for the mark itself'
                )
            yield start, row
            start = end + 1
    except csv.Error as error:
        raise InputError(f"{origin}: row {start}: {error}; is a quote left open?") from None


def _split(line: str, delimiter: str) -> list[str]:
    start = line[: csv.field_size_limit()]
    return next(csv.reader([start], delimiter=delimiter, skipinitialspace=True), [])


def from_header(grid: Grid, is_header: HeaderTest) -> Grid | None:
    for first, (_, row) in enumerate(grid.rows[:_HEADER_WITHIN]):
        if is_header(row):
            return replace(grid, rows=grid.rows[first:])
    return None

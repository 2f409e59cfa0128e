"""CSV and xlsx files as people save them, read into a grid of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from selmaint_mp.errors import InputError, InputWarning
from selmaint_mp.io.files import PathLike, read_bytes, unicode_text

MAX_BYTES = 64 * 2**20
MAX_CELLS = 10_000_000
_HEADER_WITHIN = 50


@dataclass(frozen=True)
class Grid:
    """Rows from the header down, each with its number in the file. Empty rows are left out."""

    origin: str
    rows: list[tuple[int, list[Any]]]
    delimiter: str = ""


def _trimmed(lines: Iterator[tuple[int, Any]], origin: str) -> list[tuple[int, list[Any]]]:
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


def _decoded(content: bytes, origin: str, encoding: str | None) -> str:
    if encoding:
        try:
            codecs.lookup(encoding)
            return content.decode(encoding).removeprefix("\ufeff")
        except (LookupError, UnicodeError):
            raise InputError(
                f"{origin}: encoding: the file cannot be read as {encoding!r}"
            ) from None
    try:
        return unicode_text(content)
    except UnicodeError as error:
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


def read_csv(path: PathLike, is_header: Callable[[list[Any]], bool], encoding: str | None) -> Grid:
    origin = str(path)
    text = _decoded(read_bytes(path, MAX_BYTES), origin, encoding).rstrip("\x1a")
    lines = io.StringIO(text, newline="").readlines()
    for first, line in enumerate(lines[:_HEADER_WITHIN]):
        splits = {d: _split(line, d) for d in ",;\t|"}
        headers = [d for d, cells in splits.items() if is_header(cells)]
        if headers:
            delimiter = max(headers, key=lambda d: len(splits[d]))
            reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True)
            try:
                numbered = ((first + reader.line_num, row) for row in reader)
                return Grid(origin, _trimmed(numbered, origin), delimiter)
            except csv.Error as error:
                raise InputError(f"{origin}: row {first + reader.line_num}: {error}") from None
    raise no_header(origin)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def no_header(origin: str) -> InputError:
    return InputError(
        f"{origin}: none of its first {_HEADER_WITHIN} rows is a header with a column named "
        "component; `selmaint template` writes an example"
    )


def read_workbook(path: PathLike) -> dict[str, Grid]:
    """Return every visible sheet, whole. A formula gives the value that was saved with it."""
    from openpyxl import load_workbook  # slow to import

    content, sheets = read_bytes(path, MAX_BYTES), {}
    try:
        if (
            sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > 4 * MAX_BYTES
        ):
            raise InputError(f"{path}: unpacks to more than the limit of {4 * MAX_BYTES >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):  # about styles and other things not read
            values, formulas = (
                load_workbook(io.BytesIO(content), read_only=True, data_only=only)
                for only in (True, False)
            )
            for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
                if sheet.sheet_state == "visible":
                    origin = f"{path}: sheet {sheet.title!r}"
                    sheets[sheet.title] = Grid(
                        origin, _trimmed(_saved_values(sheet, written), origin)
                    )
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path}: is not a readable xlsx workbook: {error}") from None
    return sheets


def _saved_values(sheet: Any, written: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some programs state too small a range
    written.reset_dimensions()
    for number, (values, cells) in enumerate(zip(sheet.rows, written.rows, strict=True), 1):
        yield (
            number,
            [
                "#UNCALCULATED"
                if v.value is None and v.data_type != "str" and c.data_type == "f"
                else v.value
                for v, c in zip(values, cells, strict=True)
            ],
        )


def from_header(grid: Grid, is_header: Callable[[list[Any]], bool]) -> Grid | None:
    for first, (_, row) in enumerate(grid.rows[:_HEADER_WITHIN]):
        if is_header(row):
            return Grid(grid.origin, grid.rows[first:])
    return None

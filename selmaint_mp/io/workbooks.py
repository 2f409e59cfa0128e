"""Reading and writing xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from selmaint_mp.errors import InputError, InputWarning
from selmaint_mp.io.files import PathLike, read_bytes, replacing
from selmaint_mp.io.grids import MAX_BYTES, Cell, Grid, Line, trimmed
from selmaint_mp.tables import formats
from selmaint_mp.tables.cells import Rows, columns

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

UNCALCULATED = "#UNCALCULATED"  # stands for a formula that has no value to trust
MAX_UNPACKED = 4 * MAX_BYTES
_LONGEST_CELL = 32_767  # Excel's limit, past which openpyxl cuts text short without a word

# XML cannot hold these characters, so a workbook spells them as _xFFFE_. Text that already
# looks like that has its underscore spelt in the same way.
_UNWRITABLE = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
)
_SPELT = re.compile(r"_x(FFF[EF]|005F)_")
# Libraries that calculate nothing ask the next program to do so. That program removes the mark.
_NOT_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def read_workbook(path: PathLike) -> dict[str, Grid]:
    """Return every sheet, whole. A formula gives the value that was saved with it."""
    content, results = read_bytes(path, MAX_BYTES), set[Cell]()
    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_UNPACKED:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):  # about styles and other things not read
            sheets = dict(_sheets(content, str(path), results))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path}: is not a readable xlsx workbook: {error}") from None
    if results == {0}:  # LibreOffice can save a library's zeros again, without the mark
        message = f"{path}: every formula has the value 0; if that is wrong, recalculate and save"
        warnings.warn(InputWarning(message), stacklevel=2)
    return sheets


def _sheets(content: bytes, path: str, results: set[Cell]) -> Iterator[tuple[str, Grid]]:
    """Yield the sheets by title, and add the values of their formulas to `results`."""
    from openpyxl import load_workbook  # slow to import
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    # Streaming keeps the memory bounded, but leaves the merged ranges to be found in the XML.
    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
    reader.read()
    formulas = load_workbook(io.BytesIO(content), read_only=True)
    parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    calculated = not _NOT_CALCULATED.search(reader.archive.read(reader.parser.workbook_part_name))
    for sheet, written in zip(reader.wb.worksheets, formulas.worksheets, strict=True):
        origin = f"{path}: sheet {sheet.title!r}"
        rows = trimmed(_saved_values(sheet, written, calculated, results), origin)
        ranges = _MERGED.findall(reader.archive.read(parts[sheet.title]))
        merged = [range_boundaries(cells.decode()) for cells in ranges]
        yield sheet.title, Grid(origin, rows, merged=merged, hidden=sheet.sheet_state != "visible")


def _saved_values(
    sheet: "ReadOnlyWorksheet", written: "ReadOnlyWorksheet", calculated: bool, results: set[Cell]
) -> Iterator[Line]:
    sheet.reset_dimensions()  # some programs state too small a range
    written.reset_dimensions()
    for number, (saved_row, written_row) in enumerate(
        zip(sheet.rows, written.rows, strict=True), 1
    ):
        row: list[Cell] = []
        for saved, cell in zip(saved_row, written_row, strict=True):
            value = saved.value
            if cell.data_type == "f":
                missing = value is None and saved.data_type != "str"
                if missing or not (value or calculated):  # XlsxWriter stores 0 for want of a value
                    value = UNCALCULATED
                results.add(value)
            if isinstance(value, str):
                value = _SPELT.sub(lambda match: chr(int(match[1], 16)), value)
            row.append(value)
        yield number, row


def _escaped(text: str, path: PathLike) -> str:
    escaped = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    if len(escaped) > _LONGEST_CELL:
        raise InputError(
            f"{path}: a cell holds at most {_LONGEST_CELL:,} characters, and {text[:30]!r}... has "
            "more; use CSV or JSON"
        )
    return escaped


def write_workbook(path: PathLike, tables: Mapping[str, Rows]) -> None:
    from openpyxl import Workbook  # slow to import
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, rows in tables.items():
        sheet, names = book.create_sheet(title[:31]), columns(rows)
        lines = [names, *([formats.flat(row.get(name)) for name in names] for row in rows)]
        for r, line in enumerate(lines, 1):
            for c, value in enumerate(line, 1):
                cell = sheet.cell(r, c, _escaped(value, path) if isinstance(value, str) else value)
                if isinstance(value, str):
                    cell.data_type = "s"  # a leading = would make it a formula
                    cell.quotePrefix = formats.guarded(value) != value
        for c, column in enumerate(zip(*lines[:200], strict=True), 1):
            longest = max(
                len(str(value)[: 12 if isinstance(value, float) else 60]) for value in column
            )
            sheet.column_dimensions[get_column_letter(c)].width = longest + 3
            sheet.cell(1, c).font = Font(bold=True)
        sheet.freeze_panes = "A2"
    with replacing(path) as scratch:
        book.save(scratch)

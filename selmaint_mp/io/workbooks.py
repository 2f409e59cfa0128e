"""Reading and writing xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from selmaint_mp.errors import InputError, InputWarning
from selmaint_mp.io.files import PathLike, read_bytes, replacing
from selmaint_mp.io.grids import MAX_BYTES, Cell, Grid, Line, Percentage, trimmed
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
_SPELT = re.compile(r"_x(FFF[EF]|005F|00[01][0-9A-F])_")
# Libraries that calculate nothing ask the next program to do so. That program removes the mark.
_NOT_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*<(?:\w+:)?v>([^<]+)")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def read_workbook(path: PathLike) -> list[Grid]:
    """Return every sheet that holds anything. A formula gives the value that was saved with it."""
    content = read_bytes(path, MAX_BYTES)
    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_UNPACKED:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED >> 20} MiB")
        with warnings.catch_warnings():  # about styles and other things not read
            warnings.filterwarnings("ignore", module="openpyxl")
            return [grid for grid in _sheets(content, str(path)) if grid.rows]
    except (InputError, InputWarning):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path}: is not a readable xlsx workbook: {error}") from None


def _sheets(content: bytes, path: str) -> Iterator[Grid]:
    from openpyxl import load_workbook  # slow to import
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    # Streaming keeps the memory bounded, but leaves the merged ranges to be found in the XML.
    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
    reader.read()
    formulas = load_workbook(io.BytesIO(content), read_only=True)
    xml = {
        sheet.name: reader.archive.read(link.target) for sheet, link in reader.parser.find_sheets()
    }
    # XlsxWriter stores 0 for want of a value, and LibreOffice can save that again without the mark.
    results = {value for text in xml.values() for value in _RESULT.findall(text)}
    marked = _NOT_CALCULATED.search(reader.archive.read(reader.parser.workbook_part_name))
    if results == {b"0"} and not marked:
        message = f"{path}: every formula has the value 0; if that is wrong, recalculate and save"
        warnings.warn(InputWarning(message), stacklevel=2)
    calculated = not (marked and results == {b"0"})
    for sheet, written in zip(reader.wb.worksheets, formulas.worksheets, strict=True):
        origin = f"{path}: sheet {sheet.title!r}"
        rows = trimmed(_saved_values(sheet, written, calculated), origin)
        merged = [range_boundaries(cells.decode()) for cells in _MERGED.findall(xml[sheet.title])]
        yield Grid(origin, rows, "", merged, sheet.sheet_state != "visible", sheet.title)


def _saved_values(
    sheet: "ReadOnlyWorksheet", written: "ReadOnlyWorksheet", calculated: bool
) -> Iterator[Line]:
    sheet.reset_dimensions()  # some programs state too small a range
    written.reset_dimensions()
    for number, rows in enumerate(zip(sheet.rows, written.rows, strict=True), 1):
        row: list[Cell] = []
        for saved, cell in zip(*rows, strict=True):
            value = saved.value
            missing = value is None and saved.data_type != "str"
            if cell.data_type == "f" and (missing or not calculated):
                value = UNCALCULATED
            elif isinstance(value, str):
                value = _SPELT.sub(lambda match: chr(int(match[1], 16)), value)
            elif type(value) in (int, float) and saved.number_format.endswith("%"):
                value = Percentage(value)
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
                elif isinstance(value, float) and float(f"{value:.16g}") != value:
                    cell.value = repr(float(value))  # openpyxl would write only 16 digits
                    cell.data_type = "n"
        for c, column in enumerate(zip(*lines[:200], strict=True), 1):
            longest = max(
                len(str(value)[: 12 if isinstance(value, float) else 60]) for value in column
            )
            sheet.column_dimensions[get_column_letter(c)].width = longest + 3
            sheet.cell(1, c).font = Font(bold=True)
        sheet.freeze_panes = "A2"
    with replacing(path) as scratch:
        book.save(scratch)

"""The rows of a table that hold no data: units under the header, and totals."""

import math
import re
from collections.abc import Collection

from selmaint_mp.io.headings import Headings
from selmaint_mp.io.sheet import Record, Sheet, is_missing
from selmaint_mp.io.spelling import key, readings, unit_named

_TOTAL = re.compile(r"(grand_|sub[_-]?)?(totals?|sum):?")
_TOTAL_OF = re.compile(rf"{_TOTAL.pattern}|.+_total|total_.+")  # such as "pumps total"
_ROUNDING = 1e-3  # a total is often shown with fewer digits than its terms


def drop_units(headings: Headings, names: Collection[str]) -> None:
    """Take away a first row that has no name and no number, and note the units in it."""
    records = headings.sheet.records
    if not records:
        return
    first = records[0]
    filled = {column: cell for column, cell in first.cells.items() if not is_missing(cell)}
    named = any(
        unit_named(str(filled[c])) not in ("unit", "units", "") for c in names if c in filled
    )
    if named or any(not isinstance(cell, str) or readings(cell) for cell in filled.values()):
        return
    for column in filled:
        unit = unit_named(first.text(column) or "")
        if column not in names and not is_missing(unit or None):
            headings.note_unit(column, unit, first)
    del records[0]


def drop_totals(sheet: Sheet, names: Collection[str], required: Collection[str]) -> None:
    """Take away the rows of totals. A component that is only named Total stays."""
    kept: list[Record] = []
    since = 0  # where the rows under the last subtotal begin
    for record in sheet.records:
        cells = record.cells
        complete = all(column in cells for column in required if column in sheet.headings)
        # A row with a component's own name is that component, whatever its subsystem is called.
        own = ["component"] if "component" in cells else [c for c in names if c in cells]
        label = _TOTAL if complete else _TOTAL_OF
        labelled = any(label.fullmatch(key(cells[column])) for column in own)
        suspect = labelled or not (own or complete)
        if suspect and _adds_up(record, names, kept[since:], kept):
            since = len(kept)
        elif labelled and not complete:
            record.warn(None, "is skipped as a row of totals, though it is not the sum of the rows")
            since = len(kept)
        else:
            kept.append(record)
    sheet.records = kept


def _adds_up(total: Record, names: Collection[str], *spans: list[Record]) -> bool:
    """Whether each number in a row is the sum of those in one of some spans of rows."""
    columns = [
        column
        for column, cell in total.cells.items()
        if column not in names and (not isinstance(cell, str) or readings(cell))
    ]

    def is_sum(column: str, rows: list[Record]) -> bool:
        expected = sum(row.number_at(column) or 0 for row in rows)
        return math.isclose(total.number_at(column) or 0, expected, rel_tol=_ROUNDING)

    return bool(columns) and any(
        len(rows) > 1 and all(is_sum(column, rows) for column in columns) for rows in spans
    )

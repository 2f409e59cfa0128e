"""The rows of a table that hold no data: units under the header, and totals."""

import math
import re
from collections.abc import Collection

from selmaint_mp.io.sheet import Record, Sheet, is_missing, is_number
from selmaint_mp.io.spelling import key, unit_named

_TOTAL = re.compile(r"(grand_|sub[_-]?)?(totals?|sum):?")
_TOTAL_OF = re.compile(rf"{_TOTAL.pattern}|.+_total|total_.+")  # such as "pumps total"
_ROUNDING = 1e-3  # a total is often shown with fewer digits than its terms


def drop_units(sheet: Sheet, names: Collection[str]) -> None:
    """Take away a first row that has no name and no number, and note the units in it."""
    cells = sheet.records[0].cells if sheet.records else {}
    filled = {column: cell for column, cell in cells.items() if not is_missing(cell)}
    named = any(
        unit_named(str(filled.get(name, ""))) not in ("unit", "units", "") for name in names
    )
    if named or not cells or any(not isinstance(x, str) or is_number(x) for x in filled.values()):
        return
    row = sheet.records.pop(0)
    for column in (column for column in filled if column not in names):
        if not is_missing((unit := unit_named(row.text(column) or "")) or None):
            sheet.units[column].append(unit)


def drop_totals(sheet: Sheet, names: Collection[str], required: Collection[str]) -> None:
    """Take away the rows of totals. A complete row that is no sum stays, whatever its name."""
    kept: list[Record] = []
    since = 0  # where the rows under the last subtotal begin
    for record in sheet.records:
        cells = record.cells
        complete = all(column in cells for column in required if column in sheet.headings)
        # A row with a component's own name is that component, whatever its subsystem is called.
        naming = ["component"] if "component" in cells else [c for c in names if c in cells]
        label = _TOTAL if complete else _TOTAL_OF
        labelled = any(label.fullmatch(key(cells[column])) for column in naming)
        suspect = labelled or not (naming or complete)
        if suspect and _adds_up(record, names, kept[since:], kept):
            since = len(kept)
        elif labelled and not complete:
            record.warn(None, "is skipped as a row of totals, though it is not the sum of the rows")
            since = len(kept)
        else:
            kept.append(record)
            if labelled:
                record.warn(None, "is read as data and not as totals, since it is no sum of rows")
    sheet.records = kept


def _adds_up(total: Record, names: Collection[str], *spans: list[Record]) -> bool:
    """Whether each number in a row is the sum of those in one of some spans of rows."""
    columns = [c for c, cell in total.cells.items() if c not in names and is_number(cell)]

    def is_sum(column: str, rows: list[Record]) -> bool:
        expected = sum(row.number_at(column) or 0 for row in rows)
        return math.isclose(total.number_at(column) or 0, expected, rel_tol=_ROUNDING)

    return bool(columns) and any(
        len(rows) > 1 and all(is_sum(column, rows) for column in columns) for rows in spans
    )

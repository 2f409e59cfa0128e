"""How a value reads in a table."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeGuard

from selmaint_mp.untyped import Json

Row = dict[str, Json]
Rows = list[Row]

NO_GAP = 1e-8  # a smaller gap is the rounding of a closed one
_CLOSED_GAP = 1e-6  # a smaller gap counts as optimal, and would print with a power of ten
_MOST_PADDED = 12  # decimals; one chance that is all but 1 should not lengthen the others


def columns(rows: Rows) -> list[str]:
    return list({key: None for row in rows for key in row})


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def numeric(rows: Rows, column: str) -> bool:
    return any(is_number(row.get(column)) for row in rows)


def heading(column: str) -> str:
    return column.replace("_", " ")


def cell(value: object, column: str = "") -> str:
    """Return a value as text for people to read. `column` picks the unit of gaps and times."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {cell(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(cell(item) for item in value)
    if not isinstance(value, float):
        return str(value)
    if column.endswith("gap"):
        if abs(value) < NO_GAP:
            return "0%"
        return "<0.0001%" if 0 < value < _CLOSED_GAP else f"{100 * value:.3g}%"
    if column.endswith("p_value"):
        return f"{value:.2g}"
    if column.endswith("hit_rate"):
        return f"{value:.0%}"
    if "seconds" in column:
        return f"{value:.3f}" if value < 10 else f"{value:.1f}"
    if 0.99 < value < 1:  # keep four digits of the unreliability
        return f"{value:.{min(16, 4 - math.floor(math.log10(1 - value)))}f}"
    if abs(value) >= 1e4:
        return f"{value:.2f}".removesuffix(".00")
    return f"{value:.6g}" if abs(value) < 1 else f"{value:.7g}"


def mixes_objectives(numbers: Sequence[float], column: str) -> bool:
    """Whether a column has both reliabilities and costs, which cannot share their decimals."""
    of_objectives = column.endswith(("objective", "bound"))
    return of_objectives and any(0 < x < 1 for x in numbers) and max(numbers) > 1


def column_cells(rows: Rows, column: str) -> list[str]:
    """Return a column as text, with the decimal points of its numbers under one another."""
    values = [row.get(column) for row in rows]
    texts = [cell(value, column) for value in values]
    plain = [
        i
        for i, text in enumerate(texts)
        if isinstance(values[i], float) and text.replace(".", "").isdigit()
    ]
    if len(plain) > 1 and not column.endswith("p_value"):
        digits = max(len(texts[i].partition(".")[2]) for i in plain)
        largest = max(float(texts[i]) for i in plain)
        if mixes_objectives([float(texts[i]) for i in plain], column):
            return texts
        if largest > 100 and sum(0 < float(texts[i]) < 1 for i in plain) > len(plain) / 3:
            return texts  # not one kind of quantity
        if digits > _MOST_PADDED:
            return texts
        if largest > 1:
            digits = min(digits, 2 if largest >= 1e4 else 4)
        for i in plain:
            if not 0 < float(texts[i]) < 10.0**-digits:
                texts[i] = f"{values[i]:.{digits}f}"
    return texts

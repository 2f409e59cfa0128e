"""As many digits as a printed table needs, and the same number of decimals down a column."""

import math
from collections.abc import Sequence

from selmaint_mp.tables.cells import NO_GAP, is_number, mixes_objectives

_SIGNIFICANT = 4  # digits of a column's largest value
_MOST_EXTRA = 4  # further digits, to keep values apart that differ
_PLAIN = (1e-3, 1e12)  # other magnitudes are written with a power of ten
_ONE_KIND = 1e3  # values further apart than this factor are rounded one by one


def rounded(values: Sequence[object], column: str) -> list[str | None]:
    """Return each number as text such as 1,200, <0.01% or 2.5e-05, and None for anything else."""
    numbers = [x for x in values if is_number(x) and not math.isnan(x)]
    texts = dict(zip(numbers, _texts(numbers, column), strict=True))
    return [texts.get(value) if is_number(value) else None for value in values]


def _texts(numbers: list[float], column: str) -> list[str]:
    if column.endswith("gap"):
        return ["0%" if abs(x) < NO_GAP else _at_least(100 * x, 2) + "%" for x in numbers]
    if column.endswith("hit_rate"):
        return [f"{x:.0%}" for x in numbers]
    if column.endswith("p_value"):
        return [_at_least(x, 3) for x in numbers]
    if "seconds" in column:
        return [
            _at_least(x, 3 if min(numbers) < 0.1 and max(numbers) < 100 else 2) for x in numbers
        ]
    if column == "seed":
        return [str(x) for x in numbers]
    sizes = [abs(x) for x in numbers if _is_plain(x) and x]
    together = not sizes or max(sizes) <= _ONE_KIND * min(sizes)
    decimals = _decimals([x for x in numbers if _is_plain(x)])
    if mixes_objectives(numbers, column) and _decimals([x for x in sizes if x < 1]) > decimals:
        together = False
    return [
        f"{x:,.{decimals if together else _decimals([x])}f}" if _is_plain(x) else f"{x:.2e}"
        for x in numbers
    ]


def _at_least(value: float, decimals: int) -> str:
    least = 10.0**-decimals
    return f"<{least:.{decimals}f}" if 0 <= value < least else f"{value:,.{decimals}f}"


def _is_plain(value: float) -> bool:
    return value == 0 or _PLAIN[0] <= abs(value) < _PLAIN[1]


def _decimals(numbers: list[float]) -> int:
    largest = max(map(abs, numbers), default=0)
    if not largest:
        return 0
    decimals = max(0, _SIGNIFICANT - 1 - math.floor(math.log10(largest)))
    if largest <= 1:  # four decimals, and two digits of the least unreliability
        shortfall = min((1 - x for x in numbers if x < 1), default=1)
        decimals = min(15, max(decimals, _SIGNIFICANT, 1 - math.floor(math.log10(shortfall))))

    def distinct(places: int) -> int:
        return len({round(x, places) for x in numbers})

    most = distinct(decimals + _MOST_EXTRA)
    while distinct(decimals) < most:
        decimals += 1
    # Zeros that every value ends in say nothing, unless they come from rounding.
    while decimals and all(math.isclose(round(x, decimals - 1), x, rel_tol=1e-15) for x in numbers):
        decimals -= 1
    return decimals

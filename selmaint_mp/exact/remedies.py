"""Which limit makes an instance infeasible, and the nearest value of it that works."""

import math
from collections.abc import Callable
from decimal import ROUND_FLOOR, Decimal

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.results import Rows
from selmaint_mp.rounding import cap
from selmaint_mp.search import Search

Least = Callable[[int, Floats], tuple[float | None, bool]]
"""The least that a quantity can be under caps on the others (None if nothing meets those), and
whether that is proven."""

LimitAt = Callable[[int, float], tuple[str, float]]
"""The field that limits a quantity, and its value that allows a given amount and no more."""


def _usable(key: str, value: float) -> float:
    """Shorten a value, rounding a floor down so that it still works when typed in."""
    if not key.startswith("min_"):
        return float(f"{value:.14g}")
    digits = 8 - math.floor(math.log10(max(min(value, 1 - value), 1e-300)))
    if digits > 15 or value <= 0:
        return max(value, 0.0)
    return float(Decimal(value).quantize(Decimal(10) ** -digits, ROUND_FLOOR))


def by_minimising(search: Search, caps: Floats, least: Least, limit_at: LimitAt) -> None:
    limited = np.flatnonzero(np.isfinite(caps)).tolist()
    rows: Rows = []

    def row(quantity: int, amount: float, proven: bool, alone: bool) -> dict[str, object]:
        key, value = limit_at(quantity, amount)
        return {"limit": key, "nearest": _usable(key, value), "proven": proven, "alone": alone}

    for quantity in limited:
        amount, proven = least(quantity, caps)
        if amount is not None:
            rows.append(row(quantity, amount, proven, alone=True))
    if not rows:
        # Put the limits back one at a time, each eased as far as those before it demand.
        eased = np.full(len(caps), np.inf)
        for quantity in limited:
            amount, proven = least(quantity, eased)
            if amount is None:
                rows.append(row(quantity, math.inf, proven, alone=False))
                continue
            eased[quantity] = max(caps[quantity], cap(amount))
            if amount > caps[quantity]:
                rows.append(row(quantity, amount, proven, alone=False))
    if not all(math.isfinite(row["nearest"]) for row in rows) or not rows:
        search.note("No limit that would make the instance feasible was found in time.")
        return
    search.details["remedies"] = rows
    values = [f"{row['limit']} = {row['nearest']:.15g}" for row in rows]
    if rows[0]["alone"]:
        nearest = "nearest" if all(row["proven"] for row in rows) else "best found"
        search.note(
            f"No plan meets the limits. The {nearest} value that works: {', or '.join(values)}."
        )
    else:
        search.note(f"No one limit is at fault. These work together: {' and '.join(values)}.")

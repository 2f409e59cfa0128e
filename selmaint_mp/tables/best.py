"""Which values are the best, in a table that compares methods or formulations."""

import math
from itertools import takewhile

from selmaint_mp.tables.cells import Row, Rows, is_number

_COMPARED = ("method", "formulation")
_MORE_IS_BETTER = ("hit_rate", "proved", "hypervolume", "of_exact")
_LESS_IS_BETTER = ("nodes", "mean_rank", "evaluations_to_target")
# Whether these are maximised depends on the problem, which their gap has allowed for.
_RANKED_BY = {"objective": "gap", "root_bound": "root_gap"}


def _merit(row: Row, column: str) -> float:
    """Return a number that is least for the best row, and infinite for one that cannot be it."""
    value = row.get(_RANKED_BY.get(column, column))
    gave_up = column in ("nodes", "solve_seconds") and row.get("proved") in (False, 0)
    if not is_number(value) or math.isnan(value) or gave_up:
        return math.inf
    return -value if column in _MORE_IS_BETTER else value


def group_of(row: Row) -> tuple[str, ...]:
    """Return the values in front of a row's method, which say whom the method is compared with."""
    if not any(name in row for name in _COMPARED):
        return ()
    return tuple(str(row[name]) for name in takewhile(lambda name: name not in _COMPARED, row))


def best_rows(rows: Rows, column: str) -> list[int]:
    """Return the rows that are best in a column within their group, unless all tie."""
    named = column in (*_MORE_IS_BETTER, *_LESS_IS_BETTER, *_RANKED_BY)
    if not (named or column.endswith("gap") or "seconds" in column):
        return []
    contests: dict[object, dict[int, float]] = {}
    for i, row in enumerate(rows):
        if any(name in row for name in _COMPARED):
            contests.setdefault(group_of(row), {})[i] = _merit(row, column)
    best = []
    for merits in contests.values():
        least = min(merits.values())
        if least < max(merits.values()):
            best += [i for i, merit in merits.items() if merit == least]
    return best

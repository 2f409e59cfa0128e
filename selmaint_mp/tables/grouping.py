"""A comparison's runs summed up by groups of instances."""

from collections.abc import Sequence
from statistics import fmean

from selmaint_mp.errors import InputError, choices
from selmaint_mp.tables.cells import Row, Rows, cell, columns, is_number

_NO_PLAN = 1.0  # the gap of a run without a plan. No plan's gap is larger
OWN_GAP = (
    "The own gap is a run's distance to the bound that it proved or claimed itself. The gap is to "
    "the best proven bound, which may come from another run."
)


def _check_keys(keys: Sequence[str], instances: Rows) -> None:
    known = columns([{"instance": None}, *instances])
    for key in keys:
        if key not in known:
            raise InputError(f"by: the instances have no {key!r}; {choices(key, known)}")


def grouped(runs: Rows, instances: Rows, keys: Sequence[str]) -> Rows:
    """Return a row for each method on each group of instances that agree in the keys."""
    _check_keys(keys, instances)
    traits = {row["instance"]: row for row in instances}
    groups: dict[tuple[object, ...], dict[str, Rows]] = {}
    for run in runs:
        about = {"instance": run.get("instance")} | traits.get(run.get("instance"), {})
        group = groups.setdefault(tuple(about.get(key) for key in keys), {})
        group.setdefault(run["method"], []).append(run)
    rows = [
        dict(zip(keys, values, strict=True)) | _method_row(method_runs)
        for values in _in_order(list(groups))
        for method_runs in groups[values].values()
    ]
    unused = [] if any(row["own_gap"] is not None for row in rows) else ["own_gap"]
    unused += [] if any(row["without_plan"] for row in rows) else ["without_plan"]
    return [{name: value for name, value in row.items() if name not in unused} for row in rows]


def _in_order(groups: list[tuple[object, ...]]) -> list[tuple[object, ...]]:
    """Sort numbers by their size, and keep names in the order in which they first came."""
    seen = [list(dict.fromkeys(column)) for column in zip(*groups, strict=True)]

    def place(values: tuple[object, ...]) -> list[tuple[int, float]]:
        pairs = zip(values, seen, strict=True)
        return [(0, x) if is_number(x) else (1, order.index(x)) for x, order in pairs]

    return sorted(groups, key=place)


def _gaps(runs: Rows, column: str) -> list[float]:
    return [_NO_PLAN if run.get(column) is None else run[column] for run in runs]


def _method_row(runs: Rows) -> Row:
    bounds = any(run.get("own_gap") is not None for run in runs)
    # On an instance that is proven infeasible, having no plan is the right answer.
    scored = [run for run in runs if run["status"] != "infeasible"]
    times = [run["seconds"] for run in runs if "seconds" in run]
    hits = [run.get("seconds_to_target") is not None for run in scored]
    return {
        "method": runs[0]["method"],
        "instances": len({run.get("instance") for run in runs}),
        "runs": len(runs),
        "without_plan": sum(run.get("objective") is None for run in scored),
        "hit_rate": fmean(hits) if scored else None,
        "mean_gap": fmean(_gaps(scored, "gap")) if scored else None,
        "worst_gap": max(_gaps(scored, "gap"), default=None),
        "own_gap": fmean(_gaps(scored, "own_gap")) if bounds else None,
        "seconds": fmean(times) if times else None,
    }


def grouping_notes(rows: Rows, target: float) -> list[str]:
    notes = [
        "Gaps and seconds are means over a group's runs, and a run without a plan counts with a "
        "gap of 100%. The hit rate is the share of runs "
        f"with a gap of at most {cell(float(target), 'gap')}."
    ]
    if "own_gap" in columns(rows):
        notes.append(OWN_GAP)
    return notes

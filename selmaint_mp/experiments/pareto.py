"""`pareto`: the plans that no other beats in reliability and in one or more resources at once."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from selmaint_mp.clock import Clock
from selmaint_mp.errors import check_number
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Options
from selmaint_mp.experiments.edited import for_a_front, on_edits
from selmaint_mp.experiments.entrants import Method
from selmaint_mp.experiments.fronts import geometry
from selmaint_mp.experiments.fronts.axes import Axes
from selmaint_mp.experiments.fronts.combining import combine
from selmaint_mp.experiments.fronts.under_limits import trace
from selmaint_mp.experiments.lineup import Entry, entrants_of, line_up
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Result, Rows, Study
from selmaint_mp.solving.api import check_method

_EXACT = Options(gap=0.0, explain=False)


def pareto(
    problem: Problem,
    against: str | Sequence[str] | None = None,
    methods: Sequence[Entry] | Mapping[str, Entry] = (),
    *,
    model: Method | None = None,
    points: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    evaluations: int | None = None,
    parameters: Mapping[str, object] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Study:
    """Return the exact front of reliability against resources, within the instance's limits.

    `against` is one resource, by default cost, or a list such as ["cost", "time"]. `opportunity`
    sets cost against time, availability or both. Each heuristic in `methods` traces a front by
    solving under limits, with `evaluations` and `parameters` for each solve, and is scored by its
    hypervolume. A front stops early at `points` points, or after `time_limit` (300 s unless
    given). `results` has the plan of each point.

    `model` is a function that builds a model with added rules, which every point then meets.
    """
    if points is not None:
        check_number("points", points, 2, 10**6, int)
    seconds = AUTO_TIME_LIMIT if time_limit is None else time_limit
    check_number("time_limit", seconds, 1e-9, math.inf, float)
    axes, wanted = Axes.of(problem, against), points or math.inf
    entrants = line_up(entrants_of(methods), {"evaluations": evaluations, "parameters": parameters})
    builder = None if model is None else for_a_front(axes.problem, model)
    rivals = {entrant.label: entrant.following(builder).options(seed) for entrant in entrants}
    for options in rivals.values():
        check_method(axes.problem, options)

    def traced(label: str, options: Options) -> tuple[list[Result], bool]:
        def say(text: str) -> None:
            if progress:
                progress(f"{label}, {text}")

        return trace(axes, options, clock, wanted, say)

    clock = Clock(seconds)
    with clock.catching_ctrl_c():
        combined = None if builder else combine(axes, clock, wanted)
    exact, complete = combined or traced("exact", replace(_EXACT, builder=builder))
    fronts = {}
    for label, options in rivals.items():
        if not clock.interrupted:
            clock = Clock(seconds)
            fronts[label] = traced(label, options)[0]
    return Study(
        kind="pareto",
        tables={"front": _front_table(axes, exact)} | _heuristic_tables(axes, exact, fronts),
        notes=[_verdict(len(exact), complete), *on_edits(exact), *axes.notes, *problem.remarks()],
        settings={
            "axes": axes.names,
            "complete": complete,
            "route": "combining" if combined else "under_limits",
        },
        results=exact,
    )


def _rows(axes: Axes, front: list[Result]) -> Rows:
    return [{name: (result.metrics or {})[name] for name in axes.names} for result in front]


def _front_table(axes: Axes, front: list[Result]) -> Rows:
    rows = _rows(axes, front)
    for row, result in zip(rows, front, strict=True):
        row |= {"status": result.status, "gap": result.gap}
    if len(axes.names) <= geometry.MAX_HULL_AXES:
        for row, on_hull in zip(rows, geometry.supported(axes.values(front)), strict=True):
            row["supported"] = bool(on_hull)
    return rows


def _heuristic_tables(
    axes: Axes, exact: list[Result], fronts: dict[str, list[Result]]
) -> dict[str, Rows]:
    if not fronts or not exact:
        return {}
    best = axes.values(exact)
    whole = geometry.hypervolume(best, best)
    scores = []
    for label, front in [("exact", exact), *fronts.items()]:
        volume = geometry.hypervolume(axes.values(front), best)
        scores.append(
            {
                "method": label,
                "points": len(front),
                "hypervolume": volume,
                "of_exact": volume / whole,
            }
        )
    points = [{"method": label} | row for label in fronts for row in _rows(axes, fronts[label])]
    return {"hypervolume": scores, "heuristic_fronts": points}


def _verdict(count: int, complete: bool) -> str:
    if not complete:
        return "The front may have more points; raise points or time_limit to find them."
    if not count:
        return "The instance is infeasible."
    return f"These {count:,} points are the whole front within the instance's limits."

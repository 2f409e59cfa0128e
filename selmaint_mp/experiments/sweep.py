"""The optimum as one or two fields of an instance vary."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product
from typing import Any

from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import EXACT
from selmaint_mp.experiments.edited import on_edits
from selmaint_mp.experiments.entrants import Entrant, Method, sharing
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Goal, Plan, Result, Status, Study, plain
from selmaint_mp.solving.api import check_method, evaluate, solve_with
from selmaint_mp.untyped import Json

MAX_POINTS = 10_000
_VALUES_SHOWN = 8  # of an edited model's own variables, as columns; `results` has them all


def _looseness(problem: Problem, field: str, value: Json) -> float | None:
    """Return a number that grows as a limit admits more plans, or None for any other field."""
    if not problem.limits_only_restrict:
        return None
    if field.startswith("limits."):
        return math.inf if value is None else value
    floors = ("min_reliability", "min_availability", "min_component_reliability")
    return -(value or 0) if field in floors else None


def _implied(problem: Problem, looser: Iterable[Result]) -> Result | None:
    """An optimum under looser limits that meets these is optimal here. No plan there, none here."""
    for result in looser:
        copy = replace(result, seconds=0.0, history=[], statistics={}, details={})
        if result.status == Status.INFEASIBLE:
            return copy
        if result.status == Status.OPTIMAL and result.plan is not None:
            found = evaluate(problem, result.plan)
            if found.feasible:
                return replace(copy, details=found.details)
    return None


def _starts(problem: Problem, results: list[Result]) -> list[Plan] | None:
    plans = []
    for plan in (result.plan for result in results[-2:] if result.plan):
        with suppress(InputError):  # a field may have changed the actions or the periods
            problem.for_plan(plan).encode(plan)
            plans.append(plan)
    return plans or None


def sweep(
    problem: Problem,
    fields: Mapping[str, Iterable[object]],
    method: Method = "auto",
    *,
    formulation: Method | None = None,
    model: Method | None = None,
    seed: int | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Study:
    """Solve at every combination of values of one or two dotted paths, such as "limits.cost".

    An exact method starts from its neighbours' plans, and skips a point whose answer follows from
    one with looser limits. A heuristic runs afresh at each point. `model` is a function that builds
    an edited model, and is called with the instance of each point; no point is then skipped.
    """
    values = {name: plain(list(own)) for name, own in fields.items()}
    count = math.prod(map(len, values.values()))
    if not 1 <= len(values) <= 2 or not 1 <= count <= MAX_POINTS:
        raise InputError(f"sweep: needs one or two fields, with 1 to {MAX_POINTS:,} points in all")
    (entrant,) = sharing([Entrant.of(method).following(model)], options)
    if formulation is not None:
        entrant = replace(entrant, given={**entrant.given, "formulation": formulation})
    if seed is not None and not entrant.random:
        raise InputError(f"seed: does not apply to the method {entrant.label}")
    settings, points = entrant.options(seed), list(product(*values.values()))
    check_method(problem, settings)
    for name, own in values.items():  # refuse a bad value before any work is done
        for value in own:
            problem.updated(dict(zip(values, points[0], strict=True)) | {name: value})
    cases = [dict(zip(values, point, strict=True)) for point in points]
    keys = [[_looseness(problem, *item) for item in case.items()] for case in cases]

    def is_looser(a: int, b: int) -> bool:
        pairs = zip(keys[a], keys[b], points[a], points[b], strict=True)
        return all(x == y if u is None or v is None else u >= v for u, v, x, y in pairs)

    done: dict[int, Result] = {}
    reused, remarks = set(), dict.fromkeys(problem.remarks())
    for i in sorted(range(count), key=lambda i: [-(key or 0) for key in keys[i]]):
        if progress:
            progress(f"point {len(done) + 1} of {count}")
        case, exact = problem.updated(cases[i]), entrant.kind in EXACT
        remarks |= dict.fromkeys(case.remarks())
        if case.objective_name != problem.objective_name and "objective" not in values:
            keys[i] = [None] * len(values)
        looser = (done[j] for j in reversed(done) if j not in reused and is_looser(j, i))
        known = _implied(case, islice(looser, 20)) if exact and not settings.has_model else None
        if known:
            reused.add(i)
        starts = _starts(case, list(done.values())) if exact and not known else None
        done[i] = known or solve_with(case, replace(settings, initial=starts or settings.initial))
        if done[i].interrupted:
            break

    rows, results = [], [result for _, result in sorted(done.items())]
    goal = Goal.of(results[0], problem.objective_name)
    for i, result in sorted(done.items()):
        row = cases[i] | {"status": result.status, "objective": result.objective, "gap": result.gap}
        if "objective" in values:
            row = {"goal": cases[i]["objective"]} | row
        metrics = (result.metrics or {}).items()
        own = dict(islice(result.values.items(), _VALUES_SHOWN))
        usual = None if "goal" in result.statistics else problem.objective_name
        row |= {
            f"{k} reached" if k in row else k: v
            for k, v in metrics
            if k != usual and not isinstance(v, list) and row.get(k) != v
        }
        row |= {name: value for name, value in own.items() if name not in row}
        if entrant.searches:
            row["evaluations"] = result.statistics["evaluations"]
        rows.append(row | {"seconds": result.seconds})
    notes = [f"{len(reused)} of {count} points follow from a point with looser limits."] * bool(
        reused
    )
    notes += ["Interrupted; some points are missing."] * (len(done) < count)
    return Study(
        kind="sweep",
        tables={"points": rows},
        notes=[*notes, *on_edits(results), *remarks],
        settings={
            "fields": ["goal" if name == "objective" else name for name in values],
            "objective": goal.name,
        },
        results=results,
    )

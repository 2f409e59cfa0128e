"""The optimum, and the plan that attains it, as one or two fields of an instance vary."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import EXACT, Options
from selmaint_mp.experiments.edited import on_edits
from selmaint_mp.experiments.entrants import Entrant, Method, sharing
from selmaint_mp.experiments.plan_changes import actions_in, changes_between
from selmaint_mp.experiments.progress import Progress, teller
from selmaint_mp.experiments.scaling import scaled
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Goal, Plan, Result, Rows, Status, Study, plain
from selmaint_mp.solving.api import check_method, evaluate, solve_with
from selmaint_mp.tables.cells import Row
from selmaint_mp.untyped import Json

MAX_POINTS = 10_000
_VALUES_SHOWN = 8  # of an edited model's own variables, as columns; `results` has them all
_LOOSER_TRIED = 20  # of the latest points with looser limits, since each costs an evaluation
_FLOORS = ("min_reliability", "min_availability", "min_component_reliability")

_Point = tuple[Json, ...]
"""A value for each axis."""


@dataclass(frozen=True)
class _Axis:
    field: str
    values: list[Json]
    scales: bool = False  # whether the values are factors on a field of every component

    @property
    def column(self) -> str:
        if self.scales:
            return f"{self.field} factor"
        return "goal" if self.field == "objective" else self.field

    def looseness(self, value: Json) -> float | None:
        """Return a number that grows as a limit admits more plans, or None for any other field."""
        if self.field.startswith("limits.") and not self.scales:
            return math.inf if value is None else value
        return -(value or 0) if self.field in _FLOORS and not self.scales else None


@dataclass
class _Course:
    """What a sweep has found, by the number of each point."""

    results: dict[int, Result]
    actions: dict[int, Plan]  # without who does them, which may change for no reason
    reused: set[int]  # the points that needed no solve
    remarks: dict[str, None]


def sweep(
    problem: Problem,
    fields: Mapping[str, Iterable[object]] | None = None,
    method: Method = "auto",
    *,
    scale: Mapping[str, Iterable[float]] | None = None,
    formulation: Method | None = None,
    model: Method | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Study:
    """Solve an instance at every combination of the values of one or two fields.

    An exact method starts from its neighbours' plans, and skips a point whose answer follows from
    one with looser limits. A heuristic runs afresh at each point.

    Args:
        problem: The instance.
        fields: Lists of values by dotted path, such as {"limits.cost": [20, 30]}.
        method: The method, as in `solve`.
        scale: Lists of factors by a field of the components, such as {"age": [0.5, 1, 2]}. Each
            number in a component whose dotted path ends in that field is multiplied.
        formulation: The formulation of an exact method.
        model: A function that builds an edited model, which is called with the instance of each
            point. No point is then skipped.
        seed: The seed of a heuristic.
        progress: Called with a line of text before each point.
        **options: Other options of `solve`, such as `time_limit`.

    Returns:
        A study with a row and a result for each point. The column `changes` counts the actions
        that differ from the plan at the previous value of the first field, and the table
        "changes" names them.

    Examples:
        >>> study = sm.sweep(sm.load("pandey-imperfect"), scale={"age": [0.5, 1, 2]})
        >>> [row["age factor"] for row in study.rows]
        [0.5, 1, 2]
    """
    axes = [*_axes(fields, scales=False), *_axes(scale, scales=True)]
    count = math.prod(len(axis.values) for axis in axes)
    if not 1 <= len(axes) <= 2 or not 1 <= count <= MAX_POINTS:
        raise InputError(f"sweep: needs one or two fields, with 1 to {MAX_POINTS:,} points in all")
    (entrant,) = sharing([Entrant.of(method).following(model)], options)
    if formulation is not None:
        entrant = replace(entrant, given={**entrant.given, "formulation": formulation})
    if seed is not None and not entrant.random:
        raise InputError(f"seed: does not apply to the method {entrant.label}")
    settings, points = entrant.options(seed), list(product(*(axis.values for axis in axes)))
    check_method(problem, settings)
    for j, axis in enumerate(axes):  # refuse a bad value before any work is done
        for value in axis.values:
            _instance_at(problem, axes, (*points[0][:j], value, *points[0][j + 1 :]))

    course = _solve_all(problem, axes, points, settings, teller(progress))
    solved, reused = course.results, len(course.reused)
    results = [solved[i] for i in sorted(solved)]
    steps = dict(_steps(axes, points, course.actions))
    rows = [
        _row(problem, _named(axes, points[i]), solved[i], entrant.searches)
        | {"changes": len(steps[i]) if i in steps else None, "seconds": solved[i].seconds}
        for i in sorted(solved)
    ]
    changes = [change for step in steps.values() for change in step]
    notes = [f"{reused} of {count} points follow from a point with looser limits."] * bool(reused)
    notes += ["Interrupted; some points are missing."] * (len(solved) < count)
    return Study(
        kind="sweep",
        tables={"points": rows} | ({"changes": changes} if changes else {}),
        notes=[*notes, *on_edits(results), *course.remarks],
        settings={
            "fields": [axis.column for axis in axes],
            "objective": Goal.of(results[0], problem.objective_name).name,
        },
        results=results,
    )


def _axes(given: Mapping[str, Iterable[object]] | None, scales: bool) -> list[_Axis]:
    for field, values in (given or {}).items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"sweep: {field}: needs a list of values, not {values!r}")
    return [_Axis(field, plain(list(values)), scales) for field, values in (given or {}).items()]


def _named(axes: list[_Axis], point: _Point) -> Row:
    return {axis.column: value for axis, value in zip(axes, point, strict=True)}


def _instance_at(problem: Problem, axes: list[_Axis], point: _Point) -> Problem:
    pairs = list(zip(axes, point, strict=True))
    instance = problem.updated({axis.field: value for axis, value in pairs if not axis.scales})
    for axis, value in pairs:
        instance = scaled(instance, axis.field, value) if axis.scales else instance
    return instance


def _solve_all(
    problem: Problem, axes: list[_Axis], points: list[_Point], settings: Options, say: Progress
) -> _Course:
    """Solve the points with the loosest limits first, since others may follow from them."""
    unordered: list[float | None] = [None] * len(axes)
    keys = [
        list(map(_Axis.looseness, axes, point)) if problem.limits_only_restrict else unordered
        for point in points
    ]

    def is_looser(a: int, b: int) -> bool:
        pairs = zip(keys[a], keys[b], points[a], points[b], strict=True)
        return all(x == y if u is None or v is None else u >= v for u, v, x, y in pairs)

    exact, varies_goal = settings.method in EXACT, any(a.field == "objective" for a in axes)
    course = _Course({}, {}, set(), dict.fromkeys(problem.remarks()))
    done, reused = course.results, course.reused
    for i in sorted(range(len(points)), key=lambda i: [-(key or 0) for key in keys[i]]):
        say(f"point {len(done) + 1} of {len(points)}")
        instance = _instance_at(problem, axes, points[i])
        course.remarks |= dict.fromkeys(instance.remarks())
        if instance.objective_name != problem.objective_name and not varies_goal:
            keys[i] = unordered
        looser = (done[j] for j in reversed(done) if j not in reused and is_looser(j, i))
        if exact and not settings.has_model and (known := _implied(instance, looser)):
            done[i] = known
            reused.add(i)
        else:
            starts = _starts(instance, list(done.values())) if exact else None
            done[i] = solve_with(instance, replace(settings, initial=starts or settings.initial))
        if plan := done[i].plan:
            course.actions[i] = actions_in(instance, plan)
        if done[i].interrupted:
            break
    return course


def _implied(problem: Problem, looser: Iterable[Result]) -> Result | None:
    """An optimum under looser limits that meets these is optimal here. No plan there, none here."""
    for result in islice(looser, _LOOSER_TRIED):
        copy = replace(result, seconds=0.0, history=[], statistics={}, details={})
        if result.status == Status.INFEASIBLE:
            return copy
        if result.status == Status.OPTIMAL and result.plan is not None:
            found = evaluate(problem, result.plan)
            if found.feasible:
                return replace(copy, metrics=found.metrics, details=found.details)
    return None


def _starts(problem: Problem, results: list[Result]) -> list[Plan] | None:
    plans = []
    for plan in (result.plan for result in results[-2:] if result.plan):
        with suppress(InputError):  # a field may have changed the actions or the periods
            problem.for_plan(plan).encode(plan)
            plans.append(plan)
    return plans or None


def _steps(
    axes: list[_Axis], points: list[_Point], plans: dict[int, Plan]
) -> Iterator[tuple[int, Rows]]:
    """Yield each point with how its plan differs from that at the first axis's previous value."""
    stride = len(points) // len(axes[0].values)
    for i in (i for i in sorted(plans) if i - stride in plans):
        where = _named(axes, points[i])
        yield i, [where | change for change in changes_between(plans[i - stride], plans[i])]


def _row(problem: Problem, point: Row, result: Result, counts_evaluations: bool) -> Row:
    row = point | {"status": result.status, "objective": result.objective, "gap": result.gap}
    usual = None if "goal" in result.statistics else problem.objective_name
    for name, value in (result.metrics or {}).items():
        if name != usual and not isinstance(value, list) and row.get(name) != value:
            row[f"{name} reached" if name in row else name] = value
    for name, value in islice(result.values.items(), _VALUES_SHOWN):
        row.setdefault(name, value)
    if counts_evaluations:
        row["evaluations"] = result.statistics["evaluations"]
    return row

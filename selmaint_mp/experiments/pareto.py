"""The front of two criteria, by optimising one under ever tighter limits on the other.

A weighted sum would miss the points that lie inside the convex hull. A limit misses none.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import moocore
import numpy as np

from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Options, applies
from selmaint_mp.experiments.entrants import Entrant
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.offers import TradeOff
from selmaint_mp.results import Result, Rows, Status, Study
from selmaint_mp.solving.api import check_method, solve_with

_STEP = 1e-9  # points closer than this share on the limited axis count as one
_HALVINGS = 16


@dataclass(frozen=True)
class _Axes(TradeOff):
    """A problem's trade-off, with both axes turned so that less is better."""

    @property
    def is_floor(self) -> bool:
        return self.field.startswith("min_")

    def amount(self, result: Result) -> float:
        """Return the limited metric as something that is better when smaller."""
        value = (result.metrics or {})[self.limited]
        if self.limited == "availability":
            return 1 - value
        return -math.log(max(value, 1e-300)) if self.is_floor else value

    def within(self, amount: float) -> Problem:
        value = math.exp(-amount) if self.is_floor else min(amount, 1e15)
        return self.problem.updated(
            {self.field: max(1 - amount, 0) if self.limited == "availability" else value}
        )

    def least(self, seconds: float) -> float | None:
        """Return the least amount of a resource that any plan uses, where that is a solve too."""
        if self.optimised != "reliability":
            return None
        floor = getattr(self.problem, "min_reliability", None) or 0
        other = self.problem.updated({"objective": f"min_{self.limited}", "min_reliability": floor})
        return solve_with(other, Options(time_limit=max(seconds, 1e-3), explain=False)).objective

    def below(self, amount: float) -> float:
        return amount * (1 - _STEP) - 2e-15 * self.is_floor

    def point(self, result: Result) -> tuple[float, float]:
        return self.amount(result), min(self.problem.score_of(result.objective or 0.0), 1e300)


def _axes(problem: Problem, against: str | None) -> _Axes:
    names = problem.traded
    if not names:
        raise InputError(f"pareto: {problem.problem} has no limit to trade its objective against")
    against = against or ("cost" if "cost" in names else names[0])
    if against not in names:
        raise InputError(
            f"against: {problem.problem} has no {against!r}; {choices(against, names)}"
        )
    return _Axes(**vars(problem.trade_off(against)))


def _walk(
    axes: _Axes, options: Options, clock: Clock, points: float, say: Callable[[str], None]
) -> tuple[list[Result], bool]:
    """Return the undominated results, and whether they are proven to be the whole front.

    The widest range of limits not yet explored comes next, so an early stop leaves an even spread.
    """
    found: list[Result] = []
    ranges: list[tuple[float, float, float, bool]] = [(0.0, 0.0, math.inf, True)]
    if options.method == "auto" and (least := axes.least(clock.remaining / 8)) is not None:
        ranges = [
            (-math.inf, 0.0, least, True),
            (-math.inf, math.nextafter(least, math.inf), math.inf, True),
        ]
    complete, solves = True, 0
    while ranges and not clock.expired:
        if len(found) >= points and len(_front(axes, found)) >= points:
            break
        _, low, high, at_top = heapq.heappop(ranges)
        limit = high if at_top or (solves > _HALVINGS and math.isinf(points)) else (low + high) / 2
        best = sorted((r for r in found if axes.amount(r) <= limit), key=lambda r: axes.point(r)[1])
        starts = [r.plan for r in best[:1] if r.plan and applies("initial", options.method)]
        seconds = clock.remaining * 2 / max(min(points - len(found), 16), 2)
        own = replace(options, time_limit=max(seconds, 1e-3), initial=starts or None)
        result = solve_with(axes.problem if math.isinf(limit) else axes.within(limit), own)
        solves += 1
        say(f"{solves} solves")
        if result.interrupted:
            clock.interrupt()
        complete = complete and result.status in (Status.OPTIMAL, Status.INFEASIBLE)
        fresh = result.plan is not None and axes.amount(result) >= low
        if fresh:
            found.append(result)
            under = axes.below(min(axes.amount(result), limit))
            if under >= low and axes.amount(result) > 0:
                heapq.heappush(ranges, (low - under, low, under, False))
        if limit < high:  # after a miss in the middle, look at the top, which settles the range
            heapq.heappush(ranges, (limit - high, math.nextafter(limit, math.inf), high, not fresh))
    return _front(axes, found), complete and not ranges


def _front(axes: _Axes, results: list[Result]) -> list[Result]:
    front: list[Result] = []
    for result in sorted(results, key=axes.point):
        if not front or axes.point(result)[1] < axes.point(front[-1])[1] * (1 - 1e-12):
            front.append(result)
    return front


def _values(axes: _Axes, front: list[Result]) -> np.ndarray:
    """Return the two metrics in the user's units, negated where more is better."""
    names = (axes.limited, axes.optimised)
    signs = [-1 if name in ("reliability", "availability") else 1 for name in names]
    return (
        np.array([[(r.metrics or {})[name] for name in names] for r in front]).reshape(-1, 2)
        * signs
    )


def _supported(points: np.ndarray) -> list[bool]:
    """Whether some weighted sum has each point for an optimum."""
    hull: list[int] = []
    for i, point in enumerate(points):
        while len(hull) > 1:
            (ax, ay), (bx, by) = points[hull[-1]] - points[hull[-2]], point - points[hull[-2]]
            if ax * by - ay * bx >= -1e-12 * abs(ax * by):
                break
            hull.pop()
        hull.append(i)
    return np.isin(np.arange(len(points)), hull).tolist()


def pareto(
    problem: Problem,
    against: str | None = None,
    methods: Sequence[Any] = (),
    *,
    points: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Study:
    """Return the exact front of reliability against cost or time, within the instance's limits.

    `opportunity` sets cost against time or availability. Each heuristic in `methods` traces a
    front the same way, and is scored by its hypervolume. A front stops early at `points` points,
    or after `time_limit` (300 s unless given).
    """
    if points is not None:
        check_number("points", points, 2, 10**6, int)
    seconds = AUTO_TIME_LIMIT if time_limit is None else time_limit
    check_number("time_limit", seconds, 1e-9, math.inf, float)
    axes, entrants = _axes(problem, against), [Entrant.of(method) for method in methods]
    runs = {"exact": Options(gap=0.0, explain=False)} | {e.label: e.options(seed) for e in entrants}
    for options in runs.values():
        check_method(axes.problem, options)
    fronts, complete = {}, False
    for label, options in runs.items():
        clock = Clock(seconds)
        say = (lambda text, label=label: progress(f"{label}, {text}")) if progress else str
        fronts[label], whole = _walk(axes, options, clock, points or math.inf, say)  # type: ignore[arg-type]
        complete = complete or (whole and label == "exact")
        if clock.interrupted:
            break

    values = {label: _values(axes, front) for label, front in fronts.items()}

    def rows(label: str) -> Rows:
        return [
            {name: (r.metrics or {})[name] for name in (axes.limited, axes.optimised)}
            for r in fronts[label]
        ]

    exact = zip(rows("exact"), fronts["exact"], _supported(values["exact"]), strict=True)
    tables = {
        "front": [
            row | {"status": r.status, "gap": r.gap, "supported": on_hull}
            for row, r, on_hull in exact
        ]
    }
    if len(fronts) > 1 and fronts["exact"]:
        low, span = values["exact"].min(axis=0), np.ptp(values["exact"], axis=0)
        volumes = {
            label: moocore.hypervolume((own - low) / np.where(span > 0, span, 1), ref=[1.1, 1.1])
            if len(own)
            else 0.0
            for label, own in values.items()
        }
        tables["hypervolume"] = [
            {
                "method": label,
                "points": len(fronts[label]),
                "hypervolume": volume,
                "of_exact": volume / volumes["exact"],
            }
            for label, volume in volumes.items()
        ]
        tables["heuristic_fronts"] = [
            {"method": label} | row for label in list(fronts)[1:] for row in rows(label)
        ]
    note = f"These {len(fronts['exact'])} points are the whole front within the instance's limits."
    if not complete:
        note = "The front may have more points; raise points or time_limit to find them."
    return Study(
        kind="pareto",
        tables=tables,
        notes=[
            note if fronts["exact"] or not complete else "The instance is infeasible.",
            *axes.notes,
            *problem.remarks(),
        ],
        settings={"axes": [axes.limited, axes.optimised], "complete": complete},
        results=fronts["exact"],
    )

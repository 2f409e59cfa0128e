"""Holding what a stored run states to what the evaluator finds."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from selmaint_mp.arrays import Ints
from selmaint_mp.certificates.checker.constraints import sides_of
from selmaint_mp.errors import InputError
from selmaint_mp.experiments.contest import ROUNDING, Outcome, is_simulated
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.constraints import Constraint
from selmaint_mp.problems.references import Referenced
from selmaint_mp.results import OPTIMAL_GAP, Goal, Plan, Result, Rows, Status, plain
from selmaint_mp.solving.api import evaluate
from selmaint_mp.tables.cells import is_number
from selmaint_mp.untyped import Json

_LAST_DIGITS = 1e-15  # of a reliability close to 1, which its gap magnifies

EditedObjective = Callable[[Plan], float | None]
"""A plan's objective in an edited model, or None if the plan breaks one of its constraints."""


@dataclass(frozen=True)
class Fault:
    """A number that is wrong."""

    what: str
    stated: Json
    found: Json

    def __str__(self) -> str:
        return f"{self.what} is stated as {self.stated}, but it is {self.found}"


def differences(what: str, stated: Json, found: Json) -> Iterator[Fault]:
    """Yield each place in JSON data that differs by more than rounding. New keys do not count."""
    if isinstance(stated, dict) and isinstance(found, dict):
        for key, value in stated.items():
            yield from differences(f"{what}: {key}", value, found.get(key))
    elif isinstance(stated, list) and isinstance(found, list) and len(stated) == len(found):
        for number, pair in enumerate(zip(stated, found, strict=True), 1):
            yield from differences(f"{what} {number}", *pair)
    elif is_number(stated) and is_number(found):
        size = min(abs(found), abs(1 - found))  # of a reliability, 1 − R counts too
        if not abs(stated - found) <= ROUNDING * size + _LAST_DIGITS:
            yield Fault(what, stated, found)
    elif stated != found:
        yield Fault(what, stated, found)


def needs_references(problem: Problem) -> bool:
    """Whether the objective is measured from optima that have not been given, as a regret is."""
    return isinstance(problem, Referenced) and bool(problem.needed()) and not problem.references


def has_other_edits(result: Result) -> bool:
    """Whether a run's model had edits besides linear constraints, which a result stores in full."""
    return bool(result.edits) and not result.constraints


def cannot_be_repeated(result: Result) -> bool:
    """Whether a run's objective is that of a user's own policy, or was simulated."""
    return result.statistics.get("policy") == "function" or is_simulated(result)


def faults_of(
    problem: Problem, outcome: Outcome, edited: EditedObjective | None = None
) -> list[Fault]:
    """Return what is wrong with one run, judged by itself.

    The objective stays unchecked if the problem `needs_references`, or if the run
    `has_other_edits` and `edited` is not given.
    """
    if (result := outcome.result) is None:
        return []
    try:
        return [*_of_plan(problem, result, edited), *_of_claims(problem, outcome, result)]
    except InputError as error:
        return [Fault("the plan", "feasible", f"not ({error})")]


def _require_constraints(problem: Problem, vector: Ints, rows: Rows) -> None:
    try:
        sides = sides_of(problem, [Constraint.model_validate(row) for row in rows])
    except ValueError:  # then they have no certificate either, which a referee is told
        return
    for side in (side for side in sides if not side.holds(problem.space, vector)):
        raise InputError(f"it breaks the constraint {side.name}")


def _of_plan(problem: Problem, result: Result, edited: EditedObjective | None) -> Iterator[Fault]:
    if result.plan is None:
        yield from differences("the objective", result.objective, None)
        return
    if problem.adaptive:
        if not cannot_be_repeated(result):
            again = evaluate(problem, result)
            yield from differences("the objective", result.objective, again.objective)
            yield from differences("metrics", result.metrics, again.metrics)
        return
    unchecked = needs_references(problem) or (has_other_edits(result) and not edited)
    if isinstance(problem, Referenced) and needs_references(problem):
        problem = problem.for_feasibility()
    problem = problem.for_plan(result.plan)
    vector = problem.encode(result.plan)
    found = problem.evaluation(vector)
    objective = edited(result.plan) if edited else found.objective
    if objective is None:
        raise InputError("it breaks a constraint of the edited model")
    if not (edited or has_other_edits(result)):  # other edits may have lifted a limit
        if not found.feasible:
            raise InputError("; ".join(found.violations[:3]))
        _require_constraints(problem, vector, result.constraints)
    if not unchecked:
        yield from differences("the objective", result.objective, plain(objective))
    metrics = {
        name: value for name, value in (result.metrics or {}).items() if name in found.metrics
    }
    yield from differences("metrics", metrics, plain(found.metrics))


def _of_claims(problem: Problem, outcome: Outcome, result: Result) -> Iterator[Fault]:
    """Yield the faults among the bound, the gap, the status and the history."""
    goal = Goal.of(result, problem.objective_name)
    if not outcome.entrant.proves:
        yield from differences("the bound of a heuristic", result.bound, None)
    if result.plan is None:
        allowed = [Status.UNKNOWN, *[Status.INFEASIBLE] * outcome.entrant.proves]
    else:
        closed = result.gap is not None and result.gap <= OPTIMAL_GAP
        allowed = [Status.OPTIMAL if closed else Status.FEASIBLE]
        yield from _of_gap(problem, goal, result)
    if result.status not in allowed:
        yield Fault("the status", str(result.status), str(allowed[0]))
    if outcome.entrant.random:
        yield from differences("the seed", result.seed, outcome.seed)
    seen = [point["objective"] for point in result.history if point["objective"] is not None]
    best = min(seen, key=goal.score, default=None)
    if (goal.gap(result.objective, best) or 0) > OPTIMAL_GAP:
        yield Fault("the best objective in the history", best, result.objective)
    budget, spent = outcome.entrant.given.get("evaluations"), result.statistics.get("evaluations")
    if budget and spent and spent > budget:
        yield Fault("the number of evaluations", spent, f"limited to {budget}")


def _of_gap(problem: Problem, goal: Goal, result: Result) -> Iterator[Fault]:
    score = goal.score(result.objective or 0.0)
    if math.isinf(score):  # a reliability of 0, whose gap the two numbers do not show
        return
    gap = goal.gap(result.objective, result.bound)
    if gap is None or result.gap is None:
        yield from differences("the gap", result.gap, gap)
        return
    allowance = ROUNDING + (_LAST_DIGITS / abs(score) if score else 0)
    # A regret's gap is wider where its references are not proven optimal.
    too_wide = result.gap > gap + allowance and not isinstance(problem, Referenced)
    if result.gap < gap - allowance or too_wide:
        yield Fault("the gap", result.gap, gap)


def refuted(goal: Goal, best: float | None, result: Result) -> list[Fault]:
    """Return the claim of a run that a plan with the objective `best` disproves, if any."""
    if best is not None and result.status == Status.INFEASIBLE:
        return [Fault("the status", "infeasible", f"refuted by a plan with {best}")]
    if (goal.gap(result.bound, best) or 0) > ROUNDING:
        return [Fault("the bound", result.bound, f"refuted by a plan with {best}")]
    return []

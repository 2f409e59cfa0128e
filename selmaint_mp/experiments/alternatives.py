"""The best few plans: each is the optimum once no-good cuts have excluded those before it."""

import math
from dataclasses import replace

from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, check_number
from selmaint_mp.exact.options import AUTO_TIME_LIMIT
from selmaint_mp.experiments.edited import on_edits
from selmaint_mp.experiments.entrants import Entrant, Method
from selmaint_mp.experiments.plan_changes import actions_in, changes_between
from selmaint_mp.experiments.progress import Progress, teller
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import OPTIMAL_GAP, Goal, Plan, Result, Rows, Status, Study
from selmaint_mp.solving import models
from selmaint_mp.solving.api import solve
from selmaint_mp.untyped import Pyomo

MAX_PLANS = 1000  # each takes a solve with one more cut
_CUTS = "no_good_cuts"


def alternatives(
    problem: Problem,
    count: int = 5,
    *,
    formulation: str | None = None,
    model: Method | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Study:
    """Return the best plans in order. Two plans differ in an action, and not just in the crews.

    Args:
        problem: The instance.
        count: How many plans to list. Fewer come back if there are no more, or time runs out.
        formulation: The formulation of the model that takes the cuts.
        model: A function that builds an edited model, whose plans and objective then count.
        time_limit: The seconds for all solves together, 300 unless given.
        progress: Called with a line of text before each solve.

    Returns:
        A study with a row and a result for each plan. A row has the `rank`, the `objective`, its
        `gap` to the best plan, and `proven`, which says whether every plan that is not listed is
        known to be no better. The table "changes" shows how each plan differs from the best.

    Examples:
        >>> study = sm.alternatives(sm.load("pandey-imperfect"), 3)
        >>> [(row["rank"], row["proven"]) for row in study.rows]
        [(1, True), (2, True), (3, True)]
    """
    check_number("count", count, 1, MAX_PLANS, int)
    seconds = AUTO_TIME_LIMIT if time_limit is None else time_limit
    check_number("time_limit", seconds, 1e-9, math.inf, float)
    clock = Clock(seconds)
    if isinstance(problem, Problem):
        problem.require("alternatives")
    built = _model(problem, formulation, model)
    solves = _solves(problem, built, count, clock, teller(progress))

    goal = Goal.of(solves[0], problem.objective_name)
    found = [result for result in solves if result.plan is not None]
    found.sort(key=lambda result: goal.score(result.objective or 0.0))
    # No plan that is missing from the list was ever cut off, so each solve's bound holds for it.
    # With a cut, though, a model speaks only of its own number of missions.
    proofs = solves[:1] if problem.is_open else solves
    exhausted = proofs[-1].status == Status.INFEASIBLE
    bounds = (result.bound for result in proofs if result.bound is not None)
    bound = max(bounds, key=goal.score, default=None)
    proven = [exhausted or _reaches(goal, result, bound) for result in found]
    tables = _tables(problem, goal, found, proven)
    notes = _verdicts(count, proven, exhausted, bound)
    if problem.is_open:
        notes.append("All have the best plan's number of missions. Set it to have ranks proven.")
    return Study(
        kind="alternatives",
        tables=tables,
        notes=[*notes, *on_edits(solves[:1]), *problem.remarks()],
        settings={"objective": goal.name, "bound": bound, "complete": exhausted},
        results=found,
    )


def _model(problem: Problem, formulation: str | None, builder: Method | None) -> Pyomo:
    if builder is None:
        return models.build_model(problem, formulation)
    options = Entrant.of("auto").following(builder).options()
    model = models.given(problem, replace(options, formulation=formulation))
    models.require_model_of(problem, model)
    if model.component(_CUTS) is not None:
        raise InputError(f"model: the name {_CUTS} is needed for the cuts")
    return model


def _solves(
    problem: Problem, model: Pyomo, count: int, clock: Clock, say: Progress
) -> list[Result]:
    """Solve and cut off the plan, again and again. The last result may have no plan."""
    from pyomo.core import ConstraintList  # slow to import

    from selmaint_mp.models.solution import choices_in

    solves: list[Result] = []
    binaries = choices_in(model)
    try:
        while True:
            say(f"plan {len(solves) + 1} of {count}")
            # A solve may take a few times its share, since some need much longer than others.
            seconds = clock.remaining * min(1, 3 / (count - len(solves)))
            solves.append(result := solve(problem, model=model, time_limit=max(seconds, 1e-3)))
            if result.plan is None or result.interrupted or clock.expired or len(solves) == count:
                return solves
            if len(solves) == 1:
                model.add_component(_CUTS, ConstraintList(doc="Each excludes one plan"))
            chosen = [binaries[index] for index in _indices(problem, result.plan)]
            model.component(_CUTS).add(sum(chosen) <= len(chosen) - 1)
    finally:
        model.del_component(_CUTS)


def _indices(problem: Problem, plan: Plan) -> list[tuple[str | int, ...]]:
    """Return the indices of the binaries that are 1 in a plan."""
    actions = actions_in(problem, plan)
    if not problem.scheduled:
        return list(actions.items())
    return [(name, t, action) for name, row in actions.items() for t, action in enumerate(row, 1)]


def _reaches(goal: Goal, result: Result, bound: float | None) -> bool:
    gap = goal.gap(result.objective, bound)
    # A result's gap is wider than its two numbers show where a regret's references are open.
    hidden = (result.gap or 0) - (goal.gap(result.objective, result.bound) or 0)
    return gap is not None and gap + hidden <= OPTIMAL_GAP


def _tables(
    problem: Problem, goal: Goal, found: list[Result], proven: list[bool]
) -> dict[str, Rows]:
    plans: Rows = []
    changes: Rows = []
    actions = [actions_in(problem, result.plan or {}) for result in found]
    for rank, (result, is_proven) in enumerate(zip(found, proven, strict=True), 1):
        differences = changes_between(actions[0], actions[rank - 1])
        changes += [{"rank": rank} | change for change in differences]
        row = {"rank": rank, "objective": result.objective}
        row |= {"gap": goal.gap(result.objective, found[0].objective), "proven": is_proven}
        for name, value in (result.metrics or {}).items():
            if name != goal.name and not isinstance(value, list):
                row.setdefault(name, value)
        plans.append(row | {"changes": len(differences)})
    return {"plans": plans} | ({"changes": changes} if changes else {})


def _verdicts(count: int, proven: list[bool], exhausted: bool, bound: float | None) -> list[str]:
    if exhausted:
        return ["These are all the feasible plans." if proven else "The instance is infeasible."]
    notes = []
    if len(proven) < count:
        notes.append(f"Only {len(proven)} of {count} plans were found; there may be more.")
    if not all(proven):
        beyond = "be better" if bound is None else f"reach {bound:.9g}"
        notes.append(
            f"The ranks from {proven.index(False) + 1} on are not proven, since a plan that is not "
            f"listed may {beyond}."
        )
    return notes

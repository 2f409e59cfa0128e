"""What planning for the uncertainty is worth, against planning for the mean values."""

import math

from selmaint_mp.errors import InputError
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Evaluation, Rows, Study
from selmaint_mp.solving.api import evaluate, solve
from selmaint_mp.tables.cells import Row


def ignoring_uncertainty(problem: Problem, *, time_limit: float | None = None) -> Study:
    """Plan for the uncertainty and for the mean values, and judge both plans under the uncertainty.

    Args:
        problem: An instance with a random mission length or demand, or with a confidence.
        time_limit: The seconds for each of the two solves.

    Returns:
        A study with a row and a result for each plan. The table "differences" names the
        components on which the plans disagree.

    Examples:
        >>> study = sm.ignoring_uncertainty(sm.load("made-up-pumping-station"))
        >>> [row["planned"] for row in study.rows]
        ['for the uncertainty', 'for the mean values']
    """
    certain = problem.at_mean_values()
    if certain is None:
        raise InputError(
            "uncertainty: this instance has none to ignore. In mission and multistate, give levels "
            "to mission_length or demand, or deviations and a confidence"
        )
    naive = solve(certain, time_limit=time_limit)
    best = solve(problem, time_limit=time_limit, initial=[naive.plan] if naive.plan else None)
    rows: Rows = []
    judged = []
    for label, result in (("for the uncertainty", best), ("for the mean values", naive)):
        rows.append({"planned": label, "status": result.status, "promised": result.objective})
        if result.plan is not None:
            judged.append(evaluate(problem, result.plan))
            rows[-1] |= _outcome(judged[-1])
    notes = _verdict(problem, *judged) if len(judged) == 2 else []
    tables = {"plans": rows, "differences": _differences(*judged) if len(judged) == 2 else []}
    return Study(
        kind="uncertainty", tables=tables, notes=notes + problem.remarks(), results=[best, naive]
    )


def _outcome(found: Evaluation) -> Row:
    head = {"feasible": found.feasible, "objective": found.objective}
    return head | {name: value for name, value in found.metrics.items() if name not in head}


def _differences(best: Evaluation, naive: Evaluation) -> Rows:
    return [
        {"component": name, "for_the_uncertainty": action, "for_the_mean_values": naive.plan[name]}
        for name, action in best.plan.items()
        if action != naive.plan[name]
    ]


def _verdict(problem: Problem, best: Evaluation, naive: Evaluation) -> list[str]:
    meaning = "Promised is each plan's objective in the instance that it was made for."
    if not naive.feasible:
        broken = "; ".join(naive.violations)
        return [meaning, f"The plan for the mean values does not hold: {broken}."]
    if math.isclose(best.objective, naive.objective, rel_tol=1e-12):
        return [meaning, "Planning for the uncertainty gains nothing here."]
    return [
        meaning,
        f"Planning for the uncertainty changes the {problem.objective_name} by "
        f"{best.objective - naive.objective:+.6g}, from {naive.objective:.6g} to "
        f"{best.objective:.6g}.",
    ]

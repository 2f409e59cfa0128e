"""What it costs to plan as if there were no insurance (Molaei et al. 2014, Table 9)."""

from selmaint_mp.errors import InputError
from selmaint_mp.problems import registry
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Rows, Study
from selmaint_mp.solving.api import evaluate, solve


def _insurable(kind: type[Problem]) -> bool:
    return "insurance" in kind.model_fields


def ignoring_insurance(problem: Problem, *, time_limit: float | None = None) -> Study:
    """Plan a `robust` instance with and without its insurance, and judge both plans with it.

    Args:
        problem: An instance of `robust` whose insurance is switched on.
        time_limit: The seconds for each of the two solves.

    Returns:
        A study with a row and a result for each plan, the one made with the insurance first.

    Examples:
        >>> problem = sm.load("molaei-insurance", {"objective": "min_cost", "periods": 12})
        >>> aware, blind = sm.ignoring_insurance(problem).rows
        >>> aware["objective"] < blind["objective"]
        True
    """
    if not _insurable(type(problem)):
        registry.refuse("insurance:", problem, _insurable)
    if not getattr(problem, "insurance", False):
        raise InputError("insurance: is switched off in this instance, so there is none to ignore")
    blind = problem.updated({"insurance": False})
    results = [solve(instance, time_limit=time_limit) for instance in (problem, blind)]
    rows: Rows = []
    for label, result in zip(("with insurance", "ignoring it"), results, strict=True):
        rows.append({"planned": label, "status": result.status})
        if result.plan is not None:
            found = evaluate(problem, result.plan)
            shown = {name: found.metrics[name] for name in ("cost", "reliability", "shutdowns")}
            rows[-1] |= {"feasible": found.feasible, "objective": found.objective} | shown
    notes = []
    if all("cost" in row for row in rows):
        change = {k: float(rows[1][k]) - float(rows[0][k]) for k in ("objective", "cost")}
        notes.append(
            f"Ignoring insurance changes the objective by {change['objective']:+.6g} and the "
            f"worst scenario's cost by {change['cost']:+.6g}."
        )
    return Study(
        kind="insurance", tables={"plans": rows}, notes=notes + problem.remarks(), results=results
    )

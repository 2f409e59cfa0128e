"""Methods side by side, each measured against the proven bound."""

from collections.abc import Callable, Sequence
from typing import Any

from selmaint_mp.errors import InputError
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Result, Status, Study, relative_gap
from selmaint_mp.solving.api import solve
from selmaint_mp.solving.options import Options, applies


def compare(
    problem: Problem,
    methods: Sequence[str] | None = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Study:
    """Run several methods on one instance, and report each one's gap to the optimum."""
    names = list(methods or ["auto", "de", "ga", "tabu", "priority"])
    for name in names:
        Options(method=name, time_limit=time_limit)
    reference = solve(problem, time_limit=time_limit)
    rows, results = [], []
    for name in names:
        if progress:
            progress(name)
        given: dict[str, Any] = {"seed": seed} if applies("seed", name) else {}
        try:
            result = (
                reference
                if name == "auto"
                else solve(problem, name, time_limit=time_limit, **given)
            )
        except InputError:
            if methods:
                raise
            continue
        results.append(result)
        rows.append(
            {
                "method": name,
                "status": result.status,
                "objective": result.objective,
                "gap": _gap(problem, result, reference),
                "seconds": result.seconds,
            }
        )
        if result.interrupted:
            break
    proven = reference.status == Status.OPTIMAL
    note = "Gaps are to the proven optimum." if proven else "Gaps are to the best bound."
    return Study(kind="compare", tables={"methods": rows}, notes=[note], results=results)


def _gap(problem: Problem, result: Result, reference: Result) -> float | None:
    if result.objective is None or reference.bound is None:
        return None
    return relative_gap(problem.score_of(result.objective), problem.score_of(reference.bound))

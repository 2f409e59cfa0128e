"""Methods and formulations side by side, each measured against the proven bound."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from selmaint_mp.errors import InputError, check_number
from selmaint_mp.experiments import statistics
from selmaint_mp.experiments.entrants import Entrant, seed_list, sharing
from selmaint_mp.experiments.formulations import measure
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import OPTIMAL_GAP, Result, Rows, Status, Study
from selmaint_mp.solving import plugins
from selmaint_mp.solving.api import check_method, solve, solve_with

_LEAST_FOR_THE_BOUND = 10.0  # seconds, however short the runs' own limit


def _default_methods(problem: Problem) -> list[str]:
    return ["auto", "de", "ga", "tabu", *problem.suitable_rules()]


def _verdict(reference: Result) -> str:
    if reference.status == Status.INFEASIBLE:
        return "The instance is infeasible."
    if reference.status == Status.OPTIMAL:
        return f"Gaps are to the proven optimum, {reference.objective:.9g}."
    return f"No optimum is proven, so gaps are to the bound {reference.bound} and may overstate."


def compare(
    problem: Problem,
    methods: Sequence[Any] | None = None,
    *,
    formulations: Sequence[Any] = (),
    seeds: int | Iterable[int] = 1,
    seed: int = 0,
    target: float = OPTIMAL_GAP,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Study:
    """Run methods and formulations on one instance, and measure each against the proven bound.

    A method is a name such as "tabu", "ga/paper" or "milp/outer", or a user's function. Those
    that use random numbers run once for each of `seeds`, a list or a count from `seed`. A run
    hits when its gap is at most `target`. Other options, such as `time_limit` and `iterations`,
    go to the methods that take them.
    """
    if isinstance(methods, str) or isinstance(formulations, str):
        raise InputError("methods and formulations: must be lists")
    check_number("target", target, 0, 1, float)
    named = methods if methods or formulations else _default_methods(problem)
    listed = [*map(Entrant.of, named or ()), *map(Entrant.of_formulation, formulations)]
    entrants, numbers = sharing(listed, options), seed_list(seeds, seed)
    for entrant in entrants:
        check_method(problem, entrant.options())
    say, split = progress or (lambda _: None), len(entrants) - len(formulations)

    say("proving the bound")
    limit = options.get("time_limit")
    reference = solve(problem, time_limit=limit and max(limit, _LEAST_FOR_THE_BOUND))
    in_time = (
        Entrant.of("auto").sharing({"time_limit": limit})
        if reference.seconds <= 0.8 * (limit or math.inf)
        else None
    )
    runs: Rows = []
    models: Rows = []
    results: list[Result] = []
    for place, entrant in enumerate(entrants):
        for number in numbers if entrant.random else [None]:
            if (results or [reference])[-1].interrupted:
                break
            say(entrant.label + ("" if number is None else f", seed {number}"))
            facts: dict[str, Any] = {}
            if place >= split:
                result, facts = measure(problem, entrant.options())
            elif entrant == in_time:
                result = reference
            else:
                result = solve_with(problem, entrant.options(number))
            results.append(replace(result, method=entrant.label))
            row = statistics.run_row(problem, result, reference.bound, target)
            if place < split:
                runs.append({"method": entrant.label} | row)
            else:
                head = {"formulation": plugins.name_of(entrant.given["formulation"])}
                models.append(head | {k: row[k] for k in ("status", "objective", "gap")} | facts)

    tables = {
        "methods": statistics.summary(runs),
        "formulations": models,
        "rank_tests": statistics.rank_tests(runs),
        "runs": runs,
    }
    notes = [_verdict(reference)]
    if any(entrant.foreign for entrant in entrants):
        notes.append("The status of a user's formulation is that of its own model.")
    if (results or [reference])[-1].interrupted:
        notes.append("Interrupted; the last run is cut short and later ones are missing.")
    return Study(
        kind="compare",
        tables={name: rows for name, rows in tables.items() if rows} or {"methods": []},
        notes=notes + problem.remarks(),
        settings={"objective": problem.objective_name, "bound": reference.bound, "target": target},
        results=results,
    )

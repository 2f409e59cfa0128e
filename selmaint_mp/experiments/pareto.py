"""`pareto`: the plans that no other beats in reliability and in one or more resources at once."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from selmaint_mp.clock import Clock
from selmaint_mp.errors import check_number
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Options
from selmaint_mp.experiments.edited import for_a_front, on_edits
from selmaint_mp.experiments.entrants import Method, seed_list
from selmaint_mp.experiments.fronts.axes import Axes, Front
from selmaint_mp.experiments.fronts.combining import combine
from selmaint_mp.experiments.fronts.multi_objective import heuristic_front
from selmaint_mp.experiments.fronts.scoring import front_table, heuristic_tables
from selmaint_mp.experiments.fronts.under_limits import trace
from selmaint_mp.experiments.lineup import Entry, entrants_of, line_up
from selmaint_mp.experiments.progress import teller
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Study
from selmaint_mp.solving.api import check_method

_EXACT = Options(gap=0.0, explain=False)


def pareto(
    problem: Problem,
    against: str | Sequence[str] | None = None,
    methods: Sequence[Entry] | Mapping[str, Entry] = (),
    *,
    model: Method | None = None,
    points: int | None = None,
    seeds: int | Iterable[int] = 1,
    seed: int = 0,
    time_limit: float | None = None,
    evaluations: int | None = None,
    parameters: Mapping[str, object] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Study:
    """Return the exact front of reliability against resources, within the instance's limits.

    Args:
        problem: The instance.
        against: One resource, by default cost, or a list such as ["cost", "time"]. `opportunity`
            sets cost against time, availability or both.
        methods: Heuristics to score by hypervolume, given as in `compare`. Each is solved under
            a series of limits. A user's function that calls `task.objectives(vectors)` is run
            once instead, and its front is the best of the plans that it evaluated.
        model: A function that builds a model with added constraints, which every point meets.
        points: Stop at this many points, spread evenly.
        seeds: A list of seeds, or a count from `seed`. A heuristic runs once for each.
        seed: The first seed.
        time_limit: The seconds for each front, 300 unless given.
        evaluations: The budget of each solve of a heuristic.
        parameters: Constants for the heuristics that have them.
        progress: Called with a line of text after each solve.

    Returns:
        A study whose first table is the front, with each point's plan in `results`.
        `settings["complete"]` says whether the points are proven to be the whole front.

    Examples:
        >>> front = sm.pareto(sm.load("pandey-imperfect"), "cost", ["tabu"], evaluations=200)
        >>> front.settings["complete"]
        True
    """
    if points is not None:
        check_number("points", points, 2, 10**6, int)
    seconds = AUTO_TIME_LIMIT if time_limit is None else time_limit
    check_number("time_limit", seconds, 1e-9, math.inf, float)
    axes, wanted, numbers = Axes.of(problem, against), points or math.inf, seed_list(seeds, seed)
    entrants = line_up(entrants_of(methods), {"evaluations": evaluations, "parameters": parameters})
    builder = None if model is None else for_a_front(axes.problem, model)
    entrants = [entrant.following(builder) for entrant in entrants]
    for entrant in entrants:
        check_method(axes.problem, entrant.options())

    clock = Clock(seconds)
    with clock.catching_ctrl_c():
        combined = None if builder else combine(axes, clock, wanted)
    options = replace(_EXACT, builder=builder)
    exact = combined or trace(axes, options, clock, wanted, teller(progress, "exact"))
    runs: dict[str, dict[int | None, Front]] = {}
    for entrant in entrants:
        for number in entrant.seeds(numbers):
            if not clock.interrupted:
                clock, say = Clock(seconds), teller(progress, entrant.label)
                found = heuristic_front(axes, entrant.options(number), clock, wanted, say)
                runs.setdefault(entrant.label, {})[number] = found

    tables, remarks = heuristic_tables(axes, exact, runs)
    edits = on_edits(exact.results) if builder else []
    return Study(
        kind="pareto",
        tables={"front": front_table(axes, exact)} | tables,
        notes=[_verdict(exact), *remarks, *edits, *axes.notes, *problem.remarks()],
        settings={
            "axes": axes.names,
            "complete": exact.complete,
            "route": "combining" if combined else "under_limits",
        },
        results=exact.results,
    )


def _verdict(front: Front) -> str:
    count = len(front.results)
    if front.complete and not count:
        return "The instance is infeasible."
    if front.complete:
        return f"These {count:,} points are the whole front within the instance's limits."
    if front.whole is not None:
        return f"These are {count:,} of the front's {len(front.whole):,} points."
    return "The front may have more points; raise points or time_limit to find them."

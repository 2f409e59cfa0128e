"""`solve` and `evaluate`."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import OPTIMAL_GAP, Evaluation, Plan, Result, Status, relative_gap
from selmaint_mp.search import Search
from selmaint_mp.solving import methods, models
from selmaint_mp.solving.options import AUTO_TIME_LIMIT, RULES, Options, applies
from selmaint_mp.solving.strategy import Strategy

_REPORT_SECONDS = 1.5e-5  # for each entry of a plan, kept back from the time limit

Progress = Callable[[dict[str, Any]], None]


def evaluate(problem: Problem, plan: Plan) -> Evaluation:
    """Return what a plan achieves and which limits it breaks."""
    judged = Strategy.of(Strategy.of(problem).problem.for_plan(plan)).prepared()
    return judged.evaluation(judged.encode(plan))


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    formulation: str | None = None,
    model: Any = None,
    solver: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    dominance: bool | None = None,
    seed: int | None = None,
    initial: Sequence[Plan] | None = None,
    preset: str | None = None,
    population: int | None = None,
    iterations: int | None = None,
    threshold: float | None = None,
    age_threshold: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the best plan. An option that does not apply to the method is an error.

    Exact methods (auto, milp, minlp) take `formulation` or a `model` from `build_model`, and
    `solver`, `solver_options`, `gap` and `dominance`. Searches (de, ga, tabu) take `seed` and
    `iterations`, and the first two `population` and `preset`. Both kinds start from the plans in
    `initial`. The priority rule takes `threshold` and `age_threshold`.

    `time_limit` is in seconds and covers everything. Ctrl-C returns the best plan so far.
    `progress` is called with each new row of the result's history.
    """
    options = Options(
        method=method,
        formulation=formulation,
        model=model,
        solver=solver,
        solver_options=solver_options,
        time_limit=time_limit,
        gap=gap,
        dominance=dominance,
        seed=seed,
        initial=initial,
        preset=preset,
        population=population,
        iterations=iterations,
        threshold=threshold,
        age_threshold=age_threshold,
    )
    if initial is not None and (isinstance(initial, Mapping | str) or None in list(initial)):
        raise InputError("initial: must be a list of plans")
    strategy = Strategy.of(problem)
    if RULES.get(method, problem.problem) != problem.problem:
        raise InputError(f"method: {method} applies only to {RULES[method]}, not {problem.problem}")
    clock = Clock(AUTO_TIME_LIMIT if time_limit is None and method == "auto" else time_limit)
    with clock.catching_ctrl_c():
        clock = clock.portion(1, clock.remaining - _REPORT_SECONDS * len(problem.action_names))
        problem, search = _work(strategy, options, clock, progress)
        return _result(problem, search, options)


def _work(
    strategy: Strategy, options: Options, clock: Clock, progress: Progress | None
) -> tuple[Problem, Search]:
    form = None if options.model is None else models.formulation_of(strategy.problem, options.model)
    problem: Any = form.problem if form else strategy.prepared(clock)
    strategy = Strategy.of(problem)

    def tell(*point: Any) -> None:
        if progress:
            progress(_point(problem, *point))

    if problem.is_open:
        from selmaint_mp.solving.missions import choose_missions

        return choose_missions(problem, options, clock, tell)
    gap = OPTIMAL_GAP if options.gap is None else options.gap
    search = Search(problem.space, clock, gap, observer=lambda s: tell(*s.history[-1]))
    starts = [problem.encode(plan) for plan in options.initial or ()]
    if form:
        with suppress(Stopped):
            models.solve_model(search, form, options, starts)
        if form.others < math.inf:
            search.note(
                "The model fixes the number of missions, and the bound covers the others too."
            )
            search.bound, search.infeasible = min(search.bound, form.others), False
    else:
        methods.run(search, strategy, options, starts)
    if search.infeasible and not (form and form.extension and form.extension.restricts):
        with suppress(Stopped):
            strategy.explain(search)
    return problem, search


def _point(
    problem: Problem, seconds: float, iteration: int, score: float | None, bound: float | None
) -> dict[str, Any]:
    both = score is not None and bound is not None
    return {
        "seconds": seconds,
        "iteration": iteration,
        "objective": None if score is None else problem.objective_of(score),
        "bound": None if bound is None else problem.objective_of(bound),
        "gap": relative_gap(score or 0, bound or 0) if both else None,
    }


def _result(problem: Problem, search: Search, options: Options) -> Result:
    found = None if search.vector is None else problem.evaluation(search.vector)
    bound = search.bound if search.bounded and not search.infeasible else None
    gap = None
    if search.vector is not None and bound is not None:
        gap = relative_gap(problem.highest_score(search.vector, search.score), bound)
    if found is None:
        status = Status.INFEASIBLE if search.infeasible else Status.UNKNOWN
    else:
        status = Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP else Status.FEASIBLE

    clock = search.clock
    if clock.interrupted:
        search.note("Interrupted; this is the best so far.")
    elif not search.closed and (clock.expired or search.stopped_early):
        search.note(f"Stopped by the time limit of {options.time_limit or AUTO_TIME_LIMIT:g} s.")
    search.record()
    statistics = dict(search.statistics)
    formulation = statistics.pop("formulation", None)
    method = statistics.pop("method", "minlp" if formulation == "minlp" else "milp")
    if "root_score" in statistics:
        statistics["root_bound"] = problem.objective_of(max(statistics.pop("root_score"), 0))
    if options.method == "auto":
        statistics["exact_method"] = method
    return Result(
        problem=problem.problem,
        status=status,
        objective=found.objective if found else None,
        bound=None
        if bound is None or math.isinf(problem.objective_of(bound))
        else problem.objective_of(bound),
        gap=gap,
        plan=found.plan if found else None,
        metrics=found.metrics if found else None,
        method=options.method,
        formulation=formulation,
        solver=statistics.pop("solver", None),
        seed=int(options.seed or 0) if applies("seed", options.method) else None,
        interrupted=clock.interrupted,
        notes=[*search.notes, *(found.notes if found else problem.remarks())],
        details=search.details | (found.details if found else {}),
        history=[_point(problem, *point) for point in search.history],
        statistics=statistics,
        seconds=clock.elapsed,
    )

"""`solve` and `evaluate`."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, cast

import numpy as np

from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, check_number
from selmaint_mp.exact.options import (
    AUTO_TIME_LIMIT,
    EXACT,
    METHODS,
    RELAXATION,
    Builder,
    Options,
    applies,
)
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.heuristics.parameters import require_values
from selmaint_mp.heuristics.task import Heuristic
from selmaint_mp.io.files import PathLike
from selmaint_mp.io.instances import load_plan
from selmaint_mp.problems import registry
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.problems.open_ended import OpenEnded
from selmaint_mp.results import OPTIMAL_GAP, Evaluation, Plan, Result, Status, Study, signed_gap
from selmaint_mp.search import Point, Search
from selmaint_mp.solving import methods, models, plugins, policies
from selmaint_mp.solving.starts import find_starts, relaxation_start
from selmaint_mp.tables.cells import Row
from selmaint_mp.untyped import Json, Pyomo

if TYPE_CHECKING:
    from selmaint_mp.models.editing.edited_space import EditedSpace

_REPORT_SECONDS = 5e-6  # for each entry of a plan, kept back from the time limit

Progress = Callable[[Row], None]


def evaluate(problem: Problem, plan: Plan | Result | Callable[..., Plan] | PathLike) -> Evaluation:
    """Compute what a plan or a policy achieves, with no solver.

    Args:
        problem: The instance.
        plan: The actions by component, a result, or the path of a saved result or work list. For
            `dynamic` it may be a function `policy(t, states)` or a rule's name in place of a path,
            and a plan is followed by the optimal policy.

    Returns:
        The objective, the use of each resource, and any limits that are broken.

    Examples:
        >>> sm.evaluate(sm.load("pandey-imperfect"), {"C2": "replace"}).feasible
        True
    """
    if isinstance(problem, Adaptive):
        return policies.evaluate(problem, plan, solve_with)
    if isinstance(plan, str | os.PathLike):
        plan = load_plan(plan, problem)
    plan = cast(Plan, plan.plan if isinstance(plan, Result) else plan)
    judged = Strategy.of(Strategy.of(problem).problem.for_plan(plan)).prepared()
    return judged.evaluation(judged.encode(plan))


def over_time(problem: Problem, plan: Plan, points: int = 21) -> Study:
    """Compute a plan's reliability over time.

    Args:
        problem: The instance.
        plan: The actions by component.
        points: The number of times in each period.

    Returns:
        A study whose table "reliability" is for the system and "component_reliability" for each
        component. For `multistate`, where a component works while it has any capacity, "states"
        has each state's probability.

    Examples:
        >>> study = sm.over_time(sm.load("pandey-imperfect"), {"C2": "replace"}, points=3)
        >>> [row["time"] for row in study.rows]
        [0.0, 4.0, 8.0]
    """
    check_number("points", points, 2, 10_000, int)
    fixed = Strategy.of(problem).problem.for_plan(plan)
    fixed.require("curves over time")
    tables = fixed.over_time(fixed.encode(plan), np.linspace(0, 1, points))
    return Study(kind="over_time", tables=tables, notes=fixed.remarks())


def relaxed_plan(problem: Problem) -> Plan:
    """Round the linear relaxation to a plan, from which a search can start.

    Args:
        problem: The instance.

    Returns:
        The actions by component. They may break a limit.

    Examples:
        >>> problem = sm.load("pandey-imperfect")
        >>> result = sm.solve(problem, "tabu", iterations=10, initial=[sm.relaxed_plan(problem)])
    """
    return relaxation_start(Strategy.of(problem).prepared(), Clock(AUTO_TIME_LIMIT))


def solve(
    problem: Problem,
    method: str | Heuristic = "auto",
    *,
    formulation: str | Builder | None = None,
    model: Pyomo = None,
    solver: str | None = None,
    solver_options: Mapping[str, Json] | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    dominance: bool | None = None,
    seed: int | None = None,
    initial: Sequence[Plan | str] | None = None,
    preset: str | None = None,
    population: int | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    parameters: Mapping[str, object] | None = None,
    threshold: float | None = None,
    age_threshold: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the best plan. An option that does not apply to the method is an error.

    Ctrl-C returns the best plan so far.

    Args:
        problem: The instance.
        method: An exact method ("auto", "milp", "minlp"), "enumerate", a search ("de", "ga",
            "tabu"), one of the problem's rules, or your own function of a `Task`.
        formulation: For an exact method, a formulation's name or a function from the problem to a
            model.
        model: A model from `build_model` as you have edited it, or a function from the problem to
            one. "auto" solves linear edits by the decomposition, and "milp" and "minlp" give the
            whole model to a solver. A search takes it if the edits need no variables of yours.
        solver: The name of a Pyomo solver, which then proves the bound.
        solver_options: Options under the solver's own names.
        time_limit: The seconds for the whole solve. Only "auto" has a default, which is 300.
        gap: The relative gap at which an exact method may stop, 1e-6 unless given.
        dominance: Whether the formulation `patterns` leaves out dominated patterns.
        seed: The seed of a search.
        initial: Plans to start from. The words "relaxation", "exact" and "exact:SECONDS" stand for
            a plan that is found within the run's time.
        preset: "paper" runs "de" or "ga" as the source paper describes it.
        population: The number of plans in a generation of "de" or "ga".
        iterations: The number of generations or moves of a search.
        evaluations: The number of plans that a search, yours too, may evaluate.
        parameters: Other constants of a search, such as {"mutation": 0.5}.
        threshold: The reliability below which the rule "priority" replaces a component.
        age_threshold: The age threshold of that rule, which is off unless given.
        progress: Called with each new row of the result's history.

    Returns:
        The best plan with its status, objective, bound and gap. The plan's figures are computed
        outside any solver.

    Examples:
        >>> result = sm.solve(sm.load("pandey-imperfect"))
        >>> print(result.status, round(result.objective, 4))
        optimal 0.7293
    """
    options = Options.of(
        method,
        formulation,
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
        evaluations=evaluations,
        parameters=parameters,
        threshold=threshold,
        age_threshold=age_threshold,
    )
    return solve_with(problem, options, progress)


def check_method(problem: Problem, options: Options) -> None:
    """Refuse a method or a formulation that the problem does not have."""
    strategy, method = Strategy.of(problem), options.method
    if not (method in METHODS or options.heuristic or method in problem.rules):
        registry.refuse(f"method: {method}", problem, lambda kind: method in kind.rules)
    if method in EXACT:
        strategy.formulation(options)
    if isinstance(problem, Adaptive):
        policies.check_options(options)
    elif options.heuristic:
        require_values(options.heuristic, options.all_parameters())
    if problem.is_open and RELAXATION in (options.initial or ()):
        raise InputError("initial: a relaxation needs a fixed number of missions")


def solve_with(problem: Problem, options: Options, progress: Progress | None = None) -> Result:
    limit = options.time_limit
    clock = Clock(AUTO_TIME_LIMIT if limit is None and options.method == "auto" else limit)
    check_method(problem, options)
    with clock.catching_ctrl_c(), models.deep_expressions() if options.has_model else nullcontext():
        if isinstance(problem, Adaptive):
            return policies.solve_policy(problem, options, clock, progress, solve_with)
        with without_garbage_collection():
            reserve = _REPORT_SECONDS * len(problem.action_names)
        clock = clock.portion(1, clock.remaining - reserve)
        problem, search = _work(Strategy.of(problem), options, clock, progress)
        result = _result(problem, search, options)
    search.observer = None  # it refers back to the search, and would keep the problem in memory
    return result


def _work(
    strategy: Strategy, options: Options, clock: Clock, progress: Progress | None
) -> tuple[Problem, Search]:
    asked, model = strategy, models.given(strategy.problem, options)
    # An author's claim for a formulation may no longer hold for a model that was handed out.
    foreign = options.has_model and bool(
        asked.problem.claims() or (options.builder and not models.is_ours(model))
    )
    given = None
    if options.has_model and not foreign:
        given = models.opened(asked.problem, model, options, clock)
    problem: Problem = given.problem if given else asked.prepared(clock)
    search: Search | None = None
    strategy = Strategy.of(problem)

    def tell(point: Point) -> None:
        if progress:
            progress(_point(_judge(problem, search), point))

    def exactly(short: Clock) -> Plan | None:
        quick = Options(model=model if given else None, explain=False)
        solved, found = _work(asked if given else strategy, quick, short, None)
        return None if found.vector is None else solved.decode(found.vector)

    initial = find_starts(problem, options, clock, exactly)
    clock.start_counting(options.evaluations)

    if isinstance(problem, OpenEnded) and problem.is_open and not foreign:
        from selmaint_mp.solving.missions import choose_missions

        problem, search = choose_missions(problem, options, clock, tell, initial.plans)
        initial.report(search)
        return problem, search
    gap = OPTIMAL_GAP if options.gap is None else options.gap
    space = given.space if given else problem.space
    search = Search(space, clock, gap, observer=lambda s: tell(s.history[-1]))
    initial.report(search)
    starts = [problem.encode(plan) for plan in initial.plans]
    if foreign:
        with suppress(Stopped):
            plugins.solve_foreign(search, problem, model, options)
    elif given:
        given.solve(search, starts)
    else:
        methods.run(search, strategy, options, starts)
    if search.infeasible and options.explain and not search.edits:
        with suppress(Stopped):
            strategy.suggest_remedies(search)
    return problem, search


def _judge(problem: Problem, search: Search | None) -> "Problem | EditedSpace":
    """Return what turns a score into an objective: the problem, unless its model was edited."""
    edited = search is not None and hasattr(search.space, "objective_of")
    return cast("EditedSpace", search.space) if search and edited else problem


def _point(problem: "Problem | EditedSpace", point: Point) -> Row:
    seconds, iteration, evaluations, score, bound, claim = point
    both = score is not None and bound is not None
    claimed = {"claimed_bound": claim.objective, "claimed_gap": claim.gap(score)} if claim else {}
    return {
        "seconds": seconds,
        "iteration": iteration,
        "evaluations": evaluations,
        "objective": None if score is None else problem.objective_of(score),
        "bound": None if bound is None else problem.objective_of(bound),
        "gap": signed_gap(score or 0, bound or 0) if both else None,
        **claimed,
    }


def _result(problem: Problem, search: Search, options: Options) -> Result:
    found = None if search.vector is None else problem.evaluation(search.vector)
    bound = search.bound if search.bounded and not search.infeasible else None
    judge, gap = _judge(problem, search), None
    if search.vector is not None and bound is not None:
        gap = signed_gap(judge.highest_score(search.vector, search.score), bound)
    if found is None:
        objective, status = None, Status.INFEASIBLE if search.infeasible else Status.UNKNOWN
    else:
        objective = found.objective if judge is problem else judge.objective_of(search.score)
        status = Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP else Status.FEASIBLE

    clock = search.clock
    if clock.interrupted:
        search.note("Interrupted; this is the best so far.")
    elif not search.closed and (clock.expired or search.stopped_early):
        search.note(f"Stopped by the time limit of {options.time_limit or AUTO_TIME_LIMIT:g} s.")
    elif clock.evaluations < (options.evaluations or 0):
        search.note(f"Ended after {clock.evaluations:,} of {options.evaluations:,} evaluations.")
    search.record()
    statistics = dict(search.statistics)
    if clock.evaluations or applies("evaluations", options.method):
        statistics["evaluations"] = clock.evaluations
    if options.evaluations:
        statistics["evaluation_budget"] = int(options.evaluations)
    formulation = statistics.pop("formulation", None)
    method = statistics.pop("method", "minlp" if formulation == "minlp" else "milp")
    if "root_score" in statistics:
        root = max(statistics.pop("root_score"), search.space.lowest)
        statistics["root_bound"] = judge.objective_of(root)
    if options.method == "auto":
        statistics["exact_method"] = method
    return Result(
        problem=problem.problem,
        status=status,
        objective=objective,
        bound=None
        if bound is None or math.isinf(judge.objective_of(bound))
        else judge.objective_of(bound),
        gap=gap,
        plan=found.plan if found else None,
        metrics=found.metrics if found else None,
        method=plugins.name_of(options.heuristic or options.method),
        formulation=plugins.name_of(options.builder) if options.builder else formulation,
        solver=statistics.pop("solver", None),
        seed=int(options.seed or 0) if applies("seed", options.method) else None,
        interrupted=clock.interrupted,
        notes=[*search.notes, *(found.notes if found else problem.remarks())],
        details=search.details | (found.details if found else {}),
        history=[_point(judge, point) for point in search.history],
        statistics=statistics,
        seconds=clock.elapsed,
        edits=search.edits,
        constraints=search.constraints,
        edited_model=search.edited_model,
        values=search.values,
    )

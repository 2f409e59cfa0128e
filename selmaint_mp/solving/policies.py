"""`solve` and `evaluate` for a problem whose answer is a policy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import cast

import numpy as np

from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, TooLargeError, choices
from selmaint_mp.exact.options import EXACT, Options
from selmaint_mp.exact.policies import induction
from selmaint_mp.exact.policies.induction import Optimum
from selmaint_mp.exact.policies.myopic import MyopicByCase, Solve, best_break, myopic
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.heuristics.parameters import require_values
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.results import Evaluation, Result
from selmaint_mp.search import Search
from selmaint_mp.solving import methods, models
from selmaint_mp.solving.policy_reports import Finding, evaluation_of, result_of
from selmaint_mp.spaces.policies.evaluation import Value, exact_value
from selmaint_mp.spaces.policies.policy import (
    Opening,
    Policy,
    ThresholdRule,
    UserPolicy,
    is_policy_function,
)
from selmaint_mp.spaces.policies.process import Process
from selmaint_mp.spaces.policies.sampling import draw_runs, mean_value
from selmaint_mp.spaces.policies.thresholds import Thresholds
from selmaint_mp.tables.cells import Row
from selmaint_mp.untyped import Json

EVALUATIONS = 300
"""A search's budget unless it is given one, since each evaluation is of a whole policy."""

# Efforts are counted in steps, each of which is one component in one mission.
_TUNING_STEPS = 30_000  # for `auto` past the limit on states, which takes a few seconds
_FINAL_STEPS = 30_000_000  # over all the runs of a reported value, likewise
_SURE_STEPS = 20_000  # a run so short is simulated a few times even if time is up
_FIRST_RUNS, _LEAST_RUNS, _MOST_RUNS = 20, 200, 10_000


class Rules:
    """The policies of one instance. `solve` is for the single breaks that some of them meet."""

    def __init__(self, problem: Adaptive, solve: Solve, clock: Clock) -> None:
        self.problem, self.solve, self.clock = problem, solve, clock

    @cached_property
    def process(self) -> Process:
        return self.problem.process()

    def nothing(self) -> Policy:
        return ThresholdRule(self.process, [0] * len(self.process.components))

    def corrective(self) -> Policy:
        return ThresholdRule(self.process, [1] * len(self.process.components))

    def myopic(self) -> Policy:
        return myopic(self.problem, self.process, self.solve, self.clock)

    def optimum(self, clock: Clock) -> Optimum:
        """One mission is a single break, which can be solved at any size."""
        try:
            return induction.optimum(self.process, clock)
        except TooLargeError:
            if self.process.missions != 1:
                raise
        actions, bound = best_break(self.problem, self.process, self.solve, clock)
        policy = MyopicByCase(self.problem, self.process, self.solve, first_actions=actions)
        return Optimum(policy, exact_value(policy, Clock()), bound)

    def policy(self, given: Json) -> Policy:
        """Return the policy that a user means by a policy, function, name, result or plan."""
        if isinstance(given, Result):
            given = getattr(given, "policy", None) or self._stored(given)
        if isinstance(given, Policy) and self.problem == given.process.instance:
            return given
        if callable(given):
            return UserPolicy(self.problem.process(lumped=False), given)
        if isinstance(given, Mapping):
            return Opening(dict(given), self._optimal_policy, self.process)
        if not isinstance(given, str) or given not in self.problem.rules:
            raise InputError(
                "policy: must be a function of (t, states), a result, a plan or the name of a "
                f"rule; {choices(given, self.problem.rules)}"
            )
        return cast("Policy", self.problem.rules[given].follow(self))

    def _optimal_policy(self) -> Policy:
        try:
            return self.optimum(self.clock).policy
        except TooLargeError as error:
            raise TooLargeError(
                f"plan: is followed by the optimal policy, but {error}; give a policy instead"
            ) from None

    def _stored(self, result: Result) -> Json:
        """Make again the policy of a result that was read from a file."""
        kind, sizes = result.statistics.get("policy"), Thresholds(self.process).sizes
        if result.problem != self.problem.problem or kind in (None, "function"):
            raise InputError("policy: this result holds none; pass the policy's function instead")
        if kind != "thresholds":
            return result.plan if kind == "optimal" else kind
        vector = np.array(result.statistics.get("thresholds"))
        whole = vector.dtype.kind == "i" and vector.shape == sizes.shape
        if not whole or ((vector < 0) | (vector >= sizes)).any():
            raise InputError("policy: the result's thresholds do not fit this instance")
        return ThresholdRule(self.process, vector)


def evaluate(problem: Adaptive, given: Json, solve: Solve) -> Evaluation:
    clock = Clock()
    policy = Rules(problem, solve, clock).policy(given)
    try:
        return evaluation_of(problem, policy, exact_value(policy, clock))
    except TooLargeError as error:
        raise TooLargeError(f"evaluate: {error}; use simulate") from None


def _policy_function(options: Options) -> Callable[..., object] | None:
    """Return the method with its parameters, if it is a user's policy and not a user's search."""
    if options.heuristic is None:
        return None
    function = partial(options.heuristic, **options.all_parameters())
    return function if is_policy_function(function) else None


def check_options(options: Options) -> None:
    if options.heuristic and not _policy_function(options):
        require_values(options.heuristic, options.all_parameters())
    if options.method == "enumerate":
        raise InputError("method: policies are too many to enumerate; use auto")
    if options.has_model and options.method not in EXACT:
        raise InputError("model: only the methods auto and milp can follow one for a policy")
    if options.initial and options.method not in EXACT:
        raise InputError("initial: the searches tune thresholds here, and start from no plan")


def solve_policy(
    problem: Adaptive,
    options: Options,
    clock: Clock,
    progress: Callable[[Row], None] | None,
    solve: Solve,
) -> Result:
    rules, finding = Rules(problem, solve, clock), Finding()
    with suppress(Stopped):
        if options.method in EXACT:
            _exactly(rules, options, finding)
        elif options.method in problem.rules:
            _follow(rules.policy(options.method), options.method, rules, options, finding)
        elif function := _policy_function(options):
            _follow(rules.policy(function), "function", rules, options, finding)
        else:
            open_ended = not (options.evaluations or "iterations" in options.all_parameters())
            _tune(rules, options, EVALUATIONS if open_ended else options.evaluations, finding)
    result = result_of(problem, finding, options, clock)
    if progress:
        for point in result.history:
            progress(point)
    return result


def _exactly(rules: Rules, options: Options, finding: Finding) -> None:
    if options.by_solver or options.formulation or options.has_model:
        finding.take(_by_programme(rules, options, finding))
        return
    try:
        finding.take(rules.optimum(rules.clock.portion(0.85)))
        finding.statistics["exact_method"] = "induction"
        return
    except TooLargeError as error:
        cause = f"The instance is too large for the induction: {error}."
    except Stopped:
        cause = "The induction did not end in time."
    finding.statistics["fallback"] = "tabu"
    finding.notes.append(
        f"{cause} This is the best threshold rule that tabu search found from the rules nothing "
        "and corrective, and nothing bounds its gap. The method myopic may do better."
    )
    budget = min(EVALUATIONS, _TUNING_STEPS // _steps(rules.process))
    _tune(rules, Options(method="tabu", seed=options.seed), budget, finding)


def _by_programme(rules: Rules, options: Options, finding: Finding) -> Optimum:
    from selmaint_mp.exact.policies import programme  # these import Pyomo, which is slow
    from selmaint_mp.models.editing.edits import Edits
    from selmaint_mp.models.size import dimensions

    if options.has_model:
        given = models.given(rules.problem, options)
        models.require_model_of(rules.problem, given)
        if Edits(given).names:
            raise InputError(
                "model: an edited programme's optimum may be a policy that draws its actions at "
                "random, which a result cannot hold; solve it with Pyomo, and read `frequency`"
            )
    model, listing = programme.built(rules.problem)
    solver = options.engine(nonlinear=False)
    finding.formulation, finding.solver = programme.FORMULATION, solver.name
    finding.statistics["model"] = dimensions(model) | {"reduced": "no"}
    return programme.optimum(model, listing, solver, rules.clock)


def _tune(rules: Rules, options: Options, budget: int | None, finding: Finding) -> None:
    """Search the thresholds, from corrective, nothing, and acting on the worst grade too."""
    space = Thresholds(rules.process, int(options.seed or 0), rules.clock.portion(0.8))
    search = Search(space, rules.clock.portion(0.7))  # the rest is for the final value
    search.clock.start_counting(budget)
    starts = [np.minimum(level, space.sizes - 1) for level in (1, 0, 2)]
    with search.portion(1):
        search.clock.check()
        methods.run(search, Strategy.of(rules.problem), options, starts)
    thresholds = starts[0] if search.vector is None else search.vector
    finding.notes += search.notes
    finding.statistics |= search.statistics | {"thresholds": thresholds.tolist()}
    finding.statistics["evaluations"] = rules.clock.evaluations
    if options.evaluations:
        finding.statistics["evaluation_budget"] = int(options.evaluations)
    finding.stopped = search.stopped_early
    finding.points = search.history if space.grid else []  # simulated scores flatter the best
    rule = ThresholdRule(rules.process, thresholds)
    if space.grid:
        finding.follow(rule, "thresholds", exact_value(rule, Clock(), space.grid))
    else:
        _follow(rule, "thresholds", rules, options, finding)


def _follow(policy: Policy, kind: str, rules: Rules, options: Options, finding: Finding) -> None:
    """Take a policy's exact value if that can be had, and otherwise a simulated one."""
    try:
        finding.follow(policy, kind, exact_value(policy, rules.clock.portion(0.7)))
        return
    except TooLargeError as error:
        if "fallback" not in finding.statistics:
            finding.notes.append(f"The instance is too large for an exact value: {error}.")
    except Stopped:
        finding.stopped = True
    finding.follow(policy, kind, _simulated(policy, int(options.seed or 0), rules.clock))


def _steps(process: Process) -> int:
    return len(process.components) * process.simulated_missions


def _simulated(policy: Policy, seed: int, clock: Clock) -> Value:
    steps, rng = _steps(policy.process), np.random.default_rng(seed)
    runs = min(_MOST_RUNS, max(_LEAST_RUNS, _FINAL_STEPS // steps))
    if isinstance(policy, MyopicByCase) and policy.listed is None:
        runs = _LEAST_RUNS  # each break of each run is a solve
    quick = isinstance(policy, ThresholdRule) and steps <= _SURE_STEPS
    drawn = [draw_runs(policy, _FIRST_RUNS, rng, Clock() if quick else clock)]
    with suppress(Stopped):
        while (done := sum(map(len, drawn))) < runs:
            drawn.append(draw_runs(policy, min(9 * done, runs - done), rng, clock))
    return mean_value(policy.process, np.concatenate(drawn))

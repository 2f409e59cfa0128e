"""A policy with its value, as an `Evaluation` or a `Result`."""

from __future__ import annotations

from dataclasses import dataclass, field

from selmaint_mp.clock import Clock
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Options, applies
from selmaint_mp.exact.policies.induction import Optimum, tie_breaks
from selmaint_mp.problems.adaptive import Adaptive, metric_names
from selmaint_mp.results import OPTIMAL_GAP, Evaluation, Goal, Result, Rows, Status, signed_gap
from selmaint_mp.search import Point
from selmaint_mp.solving.plugins import name_of
from selmaint_mp.spaces.policies.evaluation import Value, resolution
from selmaint_mp.spaces.policies.policy import Opening, Policy, ThresholdRule
from selmaint_mp.tables.cells import Row
from selmaint_mp.untyped import Json

_CONFIDENCE = 0.95


@dataclass(frozen=True, kw_only=True)
class PolicyResult(Result):
    """`plan` has the actions at the first break, and `policy(t, states)` those at any.

    A file holds no policy, but `evaluate` and `simulate` make it again from a stored result.
    """

    policy: Policy | None = field(default=None, repr=False, compare=False)

    def _values(self) -> dict[str, Json]:
        return {name: value for name, value in super()._values().items() if name != "policy"}


@dataclass
class Finding:
    """What a method has found so far."""

    policy: Policy | None = None
    value: Value | None = None
    bound: float | None = None  # on the score
    formulation: str | None = None
    solver: str | None = None
    stopped: bool = False
    notes: list[str] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    statistics: dict[str, Json] = field(default_factory=dict)

    def follow(self, policy: Policy, kind: str, value: Value) -> None:
        self.policy, self.value, self.statistics["policy"] = policy, value, kind

    def take(self, optimum: Optimum) -> None:
        self.follow(optimum.policy, "optimal", optimum.value)
        score, process = optimum.value.score + optimum.value.error, optimum.value.process
        if optimum.bound > score + OPTIMAL_GAP * optimum.value.objective + resolution(process):
            self.notes.append("The policy beat the bound, so that was discarded.")
        else:
            self.bound = min(optimum.bound, optimum.value.score)
        if optimum.grid:
            self.statistics["states"] = max(stage.size for stage in optimum.grid.stages)
        if process.missions is None:
            self.statistics["error_bound"] = float(max(score - optimum.bound, optimum.value.error))


def evaluation_of(problem: Adaptive, policy: Policy, value: Value) -> Evaluation:
    process, actions = policy.process, policy.first_actions()
    plan, names = process.plan_of(actions), metric_names(process)
    details = {"components": _component_rows(problem, policy, plan)}
    if value.by_mission is not None and len(value.by_mission) > 1:
        details["missions"] = [
            {"t": t, "reliability": row[-1]} | dict(zip(names[:-2], row, strict=False))
            for t, row in enumerate(value.by_mission.tolist())
        ]
    notes = []
    if isinstance(policy, Opening) and process.missions != 1:
        notes.append("The plan is for the first break, and the optimal policy follows it.")
    if policy.violations:
        notes.append("The value is that of the policy without the actions that are not allowed.")
    totals = [*value.use.tolist(), value.failures, value.successes]
    return Evaluation(
        problem=problem.problem,
        feasible=not policy.violations,
        objective=value.objective,
        plan=plan,
        metrics=dict(zip(names, totals, strict=True)),
        violations=list(policy.violations),
        details=details,
        notes=[*notes, *problem.remarks()],
    )


def _component_rows(problem: Adaptive, policy: Policy, plan: Row) -> Rows:
    subsystem = {name: unit.name for unit in problem.layout().units for name in unit.components}
    rows = []
    for i, component in enumerate(policy.process.components):
        name = component.name
        row = {"subsystem": subsystem[name], "component": name, "action": plan[name]}
        if isinstance(policy, ThresholdRule):
            threshold = policy.thresholds[i]
            usual = ("never", "failed")
            row["acts_when"] = usual[threshold] if threshold < 2 else component.below(threshold)
        rows.append(row)
    return rows


def _bound_and_gap(value: Value, bound: float | None) -> tuple[float | None, float | None]:
    """Return both in the objective's units. The bound is loosened by the value's own error."""
    if bound is None:
        return None, None
    process, distance = value.process, value.score + value.error - bound
    if distance <= 2 * (tie_breaks(process) + resolution(process)):
        return value.objective, 0.0
    sign = -1 if process.counts_successes else 1
    stated = max(value.objective - sign * distance, 0.0)
    return stated, signed_gap(sign * value.objective, sign * stated)


def _interval(value: Value) -> tuple[dict[str, Json], str]:
    from scipy.special import stdtrit  # slow to import

    half = float(stdtrit(value.runs - 1, (1 + _CONFIDENCE) / 2)) * (value.standard_error or 0.0)
    low, high = value.objective - half, value.objective + half
    return {"runs": value.runs, "standard_error": value.standard_error, "interval": [low, high]}, (
        f"The objective is simulated: the mean of {value.runs:,} runs, with the "
        f"{_CONFIDENCE:.0%} confidence interval {low:.6g} to {high:.6g}."
    )


def result_of(problem: Adaptive, finding: Finding, options: Options, clock: Clock) -> PolicyResult:
    notes, statistics = finding.notes, finding.statistics
    found, bound, gap, status = None, None, None, Status.UNKNOWN
    if finding.policy and finding.policy.violations:
        notes.append(f"The policy is not feasible: {'; '.join(finding.policy.violations)}.")
    elif finding.policy and finding.value:
        found = evaluation_of(problem, finding.policy, finding.value)
        bound, gap = _bound_and_gap(finding.value, finding.bound)
        status = Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP else Status.FEASIBLE
        if finding.value.runs:
            interval, note = _interval(finding.value)
            statistics, notes = statistics | interval, [*notes, note]
    if clock.interrupted:
        notes.append("Interrupted; this is the best so far.")
    elif status != Status.OPTIMAL and (finding.stopped or clock.expired):
        notes.append(f"Stopped by the time limit of {options.time_limit or AUTO_TIME_LIMIT:g} s.")
    if (goal := Goal.of(None, problem.objective_name)).maximised:
        statistics["goal"] = goal._asdict()

    history = [
        _point(p.seconds, p.iteration, p.evaluations, problem.objective_of(p.score))
        for p in finding.points
        if p.score is not None
    ]
    objective = found.objective if found else None
    iteration = history[-1]["iteration"] if history else 0
    last = _point(clock.elapsed, iteration, clock.evaluations, objective)
    return PolicyResult(
        problem=problem.problem,
        status=status,
        objective=objective,
        bound=bound,
        gap=gap,
        plan=found.plan if found else None,
        policy=finding.policy if found else None,
        metrics=found.metrics if found else None,
        method=name_of(options.heuristic or options.method),
        formulation=finding.formulation,
        solver=finding.solver,
        seed=int(options.seed or 0) if applies("seed", options.method) else None,
        interrupted=clock.interrupted,
        notes=[*notes, *(found.notes if found else problem.remarks())],
        details=found.details if found else {},
        history=[*history, last | {"bound": bound, "gap": gap}],
        statistics=statistics,
        seconds=clock.elapsed,
    )


def _point(seconds: float, iteration: int, evaluations: int, objective: float | None) -> Row:
    effort = {"seconds": seconds, "iteration": iteration, "evaluations": evaluations}
    return effort | {"objective": objective, "bound": None, "gap": None}

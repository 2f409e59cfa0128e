"""Holding the claims of a policy's certificate to the checker's own induction."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, ValidationError

from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.replay.induction import PlanNotAllowed, Range, Replay
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.problems.fields import Data, Number, Text
from selmaint_mp.problems.registry import parse
from selmaint_mp.problems.validation import explain
from selmaint_mp.results import OPTIMAL_GAP, Plan, Status, Verification
from selmaint_mp.spaces.policies.process import Process
from selmaint_mp.untyped import Json

AGREEMENT = 1e-8
"""The share by which two inductions may differ, on any machine."""

_RESOLUTION = 1e-11  # of a mission's worst score; an objective near 0 has no share to differ by


class Proof(Data):
    """No policy scores below `score`. With no end, ages are followed for `depth` missions."""

    kind: Literal["replay"]
    score: Annotated[Number, Field(ge=0)]
    depth: int = Field(strict=True, ge=0, le=100_000)


class Layout(Data):
    """The objective is that of the plan at the first break, with the best policy after it."""

    format: int
    instance: dict[str, Json]
    plan: dict[str, Json] | None
    objective: Number | None
    proved_bound: Number
    proved_gap: Number | None
    solver_bound: Number | None = None
    proof: Proof
    references: tuple[()] = ()
    constraints: tuple[()] = ()
    edited_model: None = None
    variables: dict[Text, Number] = Field(default_factory=dict, max_length=0)
    versions: dict[Text, Text] = Field(default_factory=dict)
    notes: tuple[str, ...] = ()


def is_replay(data: Mapping[str, Json]) -> bool:
    return isinstance(data.get("proof"), Mapping) and data["proof"].get("kind") == "replay"


def replayed(
    problem: Adaptive, plan: Plan | None, depth: int, clock: Clock
) -> tuple[Range, Range | None]:
    """Return a range for the least score, and one for the plan's."""
    process = problem.process()
    try:
        return Replay(process, depth, clock).scores(
            None if plan is None else process.actions_of(plan)
        )
    except PlanNotAllowed:
        raise Unproved("the plan has an action that is not on offer, or breaks a limit") from None


def _resolution(process: Process) -> float:
    return _RESOLUTION * process.weight * process.counts_successes


def gap_between(process: Process, highest: float, bound: float) -> float:
    """Return the gap between the most that a plan can score and a bound, as in a result."""
    distance = highest - bound
    if distance <= _resolution(process):
        return 0.0
    return min(distance / (process.objective_of(highest) or distance), 1.0)


def _check(problem: Adaptive, layout: Layout, clock: Clock) -> None:
    process, claimed = problem.process(), layout.proof.score
    if abs(layout.proved_bound - process.objective_of(claimed)) > 1e-15 * layout.proved_bound:
        raise Unproved("proved_bound is not the bound that the proof states")
    if not (layout.plan is None) == (layout.objective is None) == (layout.proved_gap is None):
        raise Unproved("a plan, its objective and its gap go together")
    if layout.plan is None and claimed == 0:
        return
    least, of_plan = replayed(problem, layout.plan, layout.proof.depth, clock)
    if claimed > max(least.low, 0.0):
        shown = process.objective_of(least.low)
        raise Unproved(f"proved_bound is stated as {layout.proved_bound}, but it is {shown}")
    if of_plan is None or layout.objective is None or layout.proved_gap is None:
        return
    low, high = sorted(map(process.objective_of, of_plan))
    slack = AGREEMENT * high + _resolution(process)
    if not low - slack <= layout.objective <= high + slack:
        raise Unproved(f"objective is stated as {layout.objective}, but it is {(low + high) / 2}")
    gap = gap_between(process, of_plan.high, claimed)
    if abs(layout.proved_gap - gap) > AGREEMENT:
        raise Unproved(f"proved_gap is stated as {layout.proved_gap}, but it is {gap}")


def verify_replay(data: Mapping[str, Json], origin: str, clock: Clock) -> Verification:
    try:
        layout = Layout.model_validate(data)
    except ValidationError as error:
        raise InputError(explain(error, data, origin)) from None
    problem = parse(layout.instance, f"{origin}: instance")
    if not isinstance(problem, Adaptive):
        raise InputError(f"{origin}: proof: a replay is no proof for {problem.problem}")
    reason = None
    try:
        _check(problem, layout, clock)
    except Stopped:
        reason = "the check did not finish within its time limit"
    except (Unproved, InputError) as error:
        reason = str(InputError(str(error)))
    gap, status = None if reason else layout.proved_gap, Status.UNKNOWN
    if gap is not None:
        status = Status.OPTIMAL if gap <= OPTIMAL_GAP else Status.FEASIBLE
    return Verification(
        valid=reason is None,
        status=status,
        objective=None if reason else layout.objective,
        proved_bound=None if reason else layout.proved_bound,
        proved_gap=gap,
        solver_bound=layout.solver_bound,
        reason=reason,
        seconds=clock.elapsed,
        notes=problem.remarks(),
    )

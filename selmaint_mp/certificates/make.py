"""`certify`: a plan, with a proof of how far from the optimum it can be."""

import math
from contextlib import suppress

import numpy as np

from selmaint_mp.certificates.checker.constraints import Side, sides_of
from selmaint_mp.certificates.checker.coverage import require_covered
from selmaint_mp.certificates.checker.layout import Case, Proof
from selmaint_mp.certificates.checker.verify import TIE, standing
from selmaint_mp.certificates.provers.prover import Prover
from selmaint_mp.certificates.provers.registry import prover_for
from selmaint_mp.certificates.replay.make import certify_policy
from selmaint_mp.certificates.subject import Subject
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import TooLargeError, check_number
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.open_ended import MAX_MISSIONS, OpenEnded
from selmaint_mp.problems.references import Key, Reference, Referenced
from selmaint_mp.results import OPTIMAL_GAP, Certificate, Plan, Result, Rows, Status
from selmaint_mp.solving.api import solve
from selmaint_mp.untyped import Json, Pyomo
from selmaint_mp.version import versions

PROOF_TIME_LIMIT = 120.0
_REFERENCE_GAP = TIE / 2  # a regret is a difference, which magnifies the gaps of its references
_NOTHING = Proof(score=0.0, cases=())
_SHARES = (1.0, 0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.93, 1.0)


def _goal(score: float, gap: float = 0.99 * OPTIMAL_GAP) -> float:
    """Return a bound just short of a score. Beyond 750, a reliability is 0 in floating point."""
    return 750.0 if math.isinf(score) else score * (1 - gap)


def _prove(
    problem: Problem, goal: float, plan: Plan | None, clock: Clock, sides: tuple[Side, ...] = ()
) -> Proof:
    """Return a proof of the goal, or of as much of it as there is time for."""
    provers: dict[int | None, Prover] = {}
    if not (isinstance(problem, OpenEnded) and problem.is_open):
        plans = [problem.encode(plan) if plan else np.zeros_like(problem.space.sizes)]
        provers[None] = prover_for(problem.space, goal, plans, sides)
    else:
        last = problem.most_missions or MAX_MISSIONS
        if not problem.most_missions:
            goal = min(goal, problem.bound_from(last + 1) * (1 - 1e-9))
        for missions in range(2, last + 1):
            if problem.bound_from(missions) <= goal:
                provers[missions] = prover_for(problem.with_missions(missions).space, goal, [])

    def weakest() -> float:
        return min((prover.proved for prover in provers.values()), default=goal)

    with suppress(Stopped):
        for prover in provers.values():
            prover.start(clock)
    waiting = sorted((p for p in provers.values() if p.proved < goal), key=lambda p: p.proved)
    for done, prover in enumerate(waiting):
        with suppress(Stopped, TooLargeError):
            prover.root(clock.portion(min(0.8, 2 / (len(waiting) - done))))
    low = weakest()
    for step, share in enumerate(_SHARES if math.isfinite(goal) else (1.0,)):
        target = goal if share == 1 else low + share * (goal - low)
        part = clock.portion(0.5 if math.isfinite(goal) and not step else 1)
        if not all(prover.reach(target, part) for prover in waiting) and step:
            break
    if not weakest() or weakest() < goal == math.inf:
        return _NOTHING
    cases = [Case(missions=key, argument=p.argument) for key, p in provers.items() if p.argument]
    return Proof(score=None if math.isinf(weakest()) else weakest(), cases=tuple(cases))


def _with_references(problem: Referenced, clock: Clock) -> tuple[Referenced, Rows]:
    known, keys = Strategy.of(problem).prepared().references, problem.needed()
    found: dict[Key, Reference] = {}
    rows = []
    for done, key in enumerate(keys):
        behind, vector = problem.behind(key, found), known[key].vector
        plan, goal = behind.decode(vector), _goal(behind.space.assess(vector)[0], _REFERENCE_GAP)
        proof = _prove(behind, goal, plan, clock.portion(1 / (len(keys) - done + 2)))
        found[key] = Reference(vector, proof.score or 0.0)
        rows.append({"kind": key[0], "scenario": key[1], "plan": plan, "proof": proof.model_dump()})
    return problem.given(found), rows


def _goal_for(problem: Problem, solved: Result) -> float:
    if solved.plan is None:
        return math.inf if solved.status == Status.INFEASIBLE else 0.0
    fixed = problem.for_plan(solved.plan)
    return _goal(fixed.space.assess(fixed.encode(solved.plan))[0])


def certify(
    problem: Problem,
    plan: Plan | Result | None = None,
    *,
    time_limit: float | None = None,
    model: Pyomo = None,
) -> Certificate:
    """Return a certificate for a plan from anywhere, for a result, or for the optimum.

    When `time_limit` (120 s unless given) runs out, the certificate holds a weaker bound. Linear
    constraints that were added to a model are stored, and it is then about the plans that meet
    them. They come from the result, or from `model` as in `solve`. Any other edit is refused.
    """
    seconds = PROOF_TIME_LIMIT if time_limit is None else time_limit
    check_number("time_limit", seconds, 1e-9, math.inf, float)
    clock, solved = Clock(seconds), None
    if isinstance(problem, Adaptive):
        return certify_policy(problem, plan, model, clock)
    require_covered(Strategy.of(problem).problem)
    subject = Subject.of(problem, model, plan if isinstance(plan, Result) else None)
    instance = subject.problem.to_dict()  # before the solve, since not every one can be stored
    if isinstance(plan, Result):
        solved, plan = (plan if subject.takes_as_solved(plan, seconds) else None), plan.plan
    plan = None if plan is None else subject.feasible(plan)
    if solved is None:  # a proof aims at the optimum, whichever plan is certified
        starts = None if plan is None else [plan]
        solved = solve(problem, time_limit=seconds / 3, initial=starts, model=subject.model)
    with clock.catching_ctrl_c():
        return Certificate(
            instance=instance, **_proved(subject, plan or solved.plan, solved, clock)
        )


def _proved(subject: Subject, plan: Plan | None, solved: Result, clock: Clock) -> dict[str, Json]:
    """Return the fields of the certificate besides its instance."""
    judged = problem = subject.problem
    references: Rows = []
    if isinstance(problem, Referenced) and plan is None:
        judged = problem.for_feasibility()
    elif isinstance(problem, Referenced):
        judged, references = _with_references(problem, clock)
    goal, sides = _goal_for(judged, solved), sides_of(judged, subject.constraints)
    proof = _prove(judged, goal, solved.plan, clock, sides) if goal else _NOTHING
    claims = standing(judged, plan, math.inf if proof.score is None else proof.score, sides)
    notes = []
    if proof.score is not None and (
        proof.score < goal or (references and claims["proved_gap"] > OPTIMAL_GAP)
    ):
        notes.append(
            "The proof is weaker than the search's own result. Only proved_bound is proved; "
            "solver_bound is the search's word."
        )
    if subject.constraints:
        names = dict.fromkeys(own.name.partition("[")[0] for own in subject.constraints)
        notes.append(f"This is for the plans that also meet {', '.join(names)}.")
    return claims | {
        "constraints": [own.model_dump(mode="json") for own in subject.constraints],
        "plan": plan,
        "solver_bound": solved.bound,
        "proof": proof.model_dump(mode="json"),
        "references": references,
        "versions": versions(),
        "notes": notes,
    }

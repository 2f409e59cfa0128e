"""`certify`: a plan, with a proof of how far from the optimum it can be."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from selmaint_mp.certificates.checker.coverage import require_covered
from selmaint_mp.certificates.checker.layout import Case, Proof
from selmaint_mp.certificates.checker.verify import TIE, standing
from selmaint_mp.certificates.provers.prover import Prover
from selmaint_mp.certificates.provers.registry import prover_for
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, TooLargeError, check_number
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.open_ended import MAX_MISSIONS, OpenEnded
from selmaint_mp.problems.references import Key, Reference, Referenced
from selmaint_mp.results import OPTIMAL_GAP, Certificate, Plan, Result, Status
from selmaint_mp.solving.api import evaluate, solve
from selmaint_mp.version import versions

PROOF_TIME_LIMIT = 120.0
_REFERENCE_GAP = TIE / 2  # a regret is a difference, which magnifies the gaps of its references
_NOTHING = Proof(score=0.0, cases=())
_SHARES = (1.0, 0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.93, 1.0)


def _goal(score: float, gap: float = OPTIMAL_GAP / 4) -> float:
    """Return a bound just short of a score. Beyond 750, a reliability is 0 in floating point."""
    return 750.0 if math.isinf(score) else score * (1 - gap)


def _prove(problem: Problem, goal: float, plan: Plan | None, clock: Clock) -> Proof:
    """Return a proof of the goal, or of as much of it as there is time for."""
    provers: dict[int | None, Prover] = {}
    if not (isinstance(problem, OpenEnded) and problem.is_open):
        plans = [problem.encode(plan) if plan else np.zeros_like(problem.space.sizes)]
        provers[None] = prover_for(problem.space, goal, plans)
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


def _with_references(problem: Referenced, clock: Clock) -> tuple[Referenced, list[dict[str, Any]]]:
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


def require_unedited(edits: list[str]) -> None:
    """A proof covers the instance, so it would say nothing of a result from an edited model."""
    if edits:
        raise InputError(
            f"plan: is the result of an edited model ({', '.join(map(str, edits[:5]))}), and a "
            "certificate cannot hold edits. To certify the plan in the instance itself, pass the "
            "plan alone"
        )


def certify(
    problem: Problem, plan: Plan | Result | None = None, *, time_limit: float | None = None
) -> Certificate:
    """Return a certificate for a plan from anywhere, for a result, or for the optimum.

    When `time_limit` (120 s unless given) runs out, the certificate holds a weaker bound.
    """
    require_covered(Strategy.of(problem).problem)
    instance = problem.to_dict()  # first, since not every instance can be stored
    seconds = PROOF_TIME_LIMIT if time_limit is None else time_limit
    check_number("time_limit", seconds, 1e-9, math.inf, float)
    clock, solved = Clock(seconds), None
    if isinstance(plan, Result):
        require_unedited(plan.edits)
        # A quick solve is repeated, since it may have had a loose gap.
        slow = plan.gap is not None and plan.seconds > seconds / 10
        solved, plan = (plan if slow else None), plan.plan
    if plan is not None and not (found := evaluate(problem, plan)).feasible:
        raise InputError(f"plan: cannot be certified, since {'; '.join(found.violations[:3])}")
    if solved is None:  # a proof aims at the optimum, whichever plan is certified
        solved = solve(problem, time_limit=seconds / 3, initial=None if plan is None else [plan])
    plan = solved.plan if plan is None else found.plan
    with clock.catching_ctrl_c():
        judged = problem
        references: list[dict[str, Any]] = []
        if isinstance(problem, Referenced) and plan is None:
            judged = problem.for_feasibility()
        elif isinstance(problem, Referenced):
            judged, references = _with_references(problem, clock)
        if solved.plan is not None:
            fixed = judged.for_plan(solved.plan)
            goal = _goal(fixed.space.assess(fixed.encode(solved.plan))[0])
        else:
            goal = math.inf if solved.status == Status.INFEASIBLE else 0.0
        proof = _prove(judged, goal, solved.plan, clock) if goal else _NOTHING
    claims = standing(judged, plan, math.inf if proof.score is None else proof.score)
    notes = []
    if proof.score is not None and (
        proof.score < goal or (references and claims["proved_gap"] > OPTIMAL_GAP)
    ):
        notes.append(
            "The proof is weaker than the search's own result. Only proved_bound is proved; "
            "solver_bound is the search's word."
        )
    return Certificate(
        instance=instance,
        plan=plan,
        **claims,
        solver_bound=solved.bound,
        proof=proof.model_dump(mode="json"),
        references=references,
        versions=versions(),
        notes=notes,
    )

"""`certify`: a plan, with a proof of how far from the optimum it can be."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from selmaint_mp.certificates.checker.coverage import require_covered
from selmaint_mp.certificates.checker.layout import Case, Proof
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.checker.verify import TIE, standing
from selmaint_mp.certificates.provers.prover import Prover
from selmaint_mp.certificates.provers.registry import prover_for
from selmaint_mp.certificates.replay.make import certify_policy
from selmaint_mp.certificates.subject import Subject
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, TooLargeError, check_number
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
_NEAR_ZERO = 1e-7  # what is proved below a score of 0, to which no gap can be relative


def _goal(score: float, gap: float = 0.99 * OPTIMAL_GAP) -> float:
    """Return a bound just short of a score. Beyond 750, a reliability is 0 in floating point."""
    if math.isinf(score):
        return 750.0
    return score - gap * abs(score) if score else -_NEAR_ZERO


def _nothing(statement: Statement) -> Proof:
    if math.isinf(statement.least_score):
        raise InputError("certificate: no bound on the model's objective was proved in the time")
    return Proof(score=statement.least_score, cases=())


def _prove(statement: Statement, goal: float, plan: Plan | None, clock: Clock) -> Proof:
    """Return a proof of the goal, or of as much of it as there is time for."""
    problem, least = statement.problem, statement.least_score
    provers: dict[int | None, Prover] = {}
    if goal <= least:
        return _nothing(statement)
    if not (isinstance(problem, OpenEnded) and problem.is_open):
        plans = [problem.encode(plan) if plan else np.zeros_like(problem.space.sizes)]
        provers[None] = prover_for(statement, goal, plans)
    else:
        last = problem.most_missions or MAX_MISSIONS
        if not problem.most_missions:
            goal = min(goal, problem.bound_from(last + 1) * (1 - 1e-9))
        for missions in range(2, last + 1):
            if problem.bound_from(missions) <= goal:
                provers[missions] = prover_for(Statement(problem.with_missions(missions)), goal, [])

    def weakest() -> float:
        return min((prover.proved for prover in provers.values()), default=goal)

    with suppress(Stopped):
        for prover in provers.values():
            prover.start(clock)
    waiting = sorted((p for p in provers.values() if p.proved < goal), key=lambda p: p.proved)
    for done, prover in enumerate(waiting):
        with suppress(Stopped, TooLargeError):
            prover.root(clock.portion(min(0.8, 2 / (len(waiting) - done))))
    is_finite = math.isfinite(goal)
    first = clock.portion(0.5 if is_finite else 1)
    if not all(prover.reach(goal, first) for prover in waiting) and is_finite:
        for target in (*waiting[0].lower_targets(weakest()), goal):
            if not all(prover.reach(target, clock) for prover in waiting):
                break
    if weakest() == least or weakest() < goal == math.inf:
        return _nothing(statement)
    cases = [Case(missions=key, argument=p.argument) for key, p in provers.items() if p.argument]
    return Proof(score=None if math.isinf(weakest()) else weakest(), cases=tuple(cases))


def _with_references(problem: Referenced, clock: Clock) -> tuple[Referenced, Rows]:
    known, keys = Strategy.of(problem).prepared().references, problem.needed()
    found: dict[Key, Reference] = {}
    rows = []
    for done, key in enumerate(keys):
        behind, vector = problem.behind(key, found), known[key].vector
        plan, goal = behind.decode(vector), _goal(behind.space.assess(vector)[0], _REFERENCE_GAP)
        proof = _prove(Statement(behind), goal, plan, clock.portion(1 / (len(keys) - done + 2)))
        found[key] = Reference(vector, proof.score or 0.0)
        rows.append({"kind": key[0], "scenario": key[1], "plan": plan, "proof": proof.model_dump()})
    return problem.given(found), rows


def _goal_for(subject: Subject, statement: Statement, solved: Result) -> float:
    if solved.plan is None:
        return math.inf if solved.status == Status.INFEASIBLE else -math.inf
    fixed = statement.problem.for_plan(solved.plan)
    vector = fixed.encode(solved.plan)
    if statement.model:
        values = subject.completed(solved.plan, solved.values)[1]
        return _goal(statement.score_in_model(vector, values))
    return _goal(fixed.space.assess(vector)[0])


def certify(
    problem: Problem,
    plan: Plan | Result | None = None,
    *,
    time_limit: float | None = None,
    model: Pyomo = None,
) -> Certificate:
    """Return a certificate for a plan from anywhere, for a result, or for the optimum.

    Args:
        problem: The instance.
        plan: A plan or a result. With none, the optimum is found and certified.
        time_limit: Seconds, 120 unless given. When they run out, the bound is weaker.
        model: An edited model, as in `solve`. A result brings its own edits. The certificate
            states them in full and is then about that model. A nonlinear edit is refused.

    Returns:
        The instance, the plan and the proof, which `save` stores and `verify` checks.

    Examples:
        >>> import selmaint_mp as sm
        >>> str(sm.verify(sm.certify(sm.load("garg-1"))).status)
        'optimal'
    """
    seconds = PROOF_TIME_LIMIT if time_limit is None else time_limit
    check_number("time_limit", seconds, 1e-9, math.inf, float)
    clock, solved = Clock(seconds), None
    if isinstance(problem, Adaptive):
        return certify_policy(problem, plan, model, clock)
    require_covered(Strategy.of(problem).problem)
    subject = Subject.of(problem, model, plan if isinstance(plan, Result) else None)
    instance = subject.statement.problem.to_dict()  # before the solve, since that may be refused
    known = plan.values if isinstance(plan, Result) else {}
    if isinstance(plan, Result):
        solved, plan = (plan if subject.takes_as_solved(plan, seconds) else None), plan.plan
    plan, values = (None, {}) if plan is None else subject.completed(plan, known)
    if solved is None:  # a proof aims at the optimum, whichever plan is certified
        starts = None if plan is None else [plan]
        solved = solve(problem, time_limit=seconds / 3, initial=starts, model=subject.model)
    if plan is None and solved.plan is not None:
        plan = solved.plan
        values = subject.completed(plan, solved.values)[1] if subject.statement.model else {}
    with clock.catching_ctrl_c():
        return Certificate(instance=instance, **_proved(subject, plan, values, solved, clock))


def _proved(
    subject: Subject, plan: Plan | None, values: dict[str, float], solved: Result, clock: Clock
) -> dict[str, Json]:
    """Return the fields of the certificate besides its instance."""
    statement, problem = subject.statement, subject.statement.problem
    references: Rows = []
    if isinstance(problem, Referenced) and plan is None:
        statement = replace(statement, problem=problem.for_feasibility())
    elif isinstance(problem, Referenced):
        judged, references = _with_references(problem, clock)
        statement = replace(statement, problem=judged)
    goal = _goal_for(subject, statement, solved)
    proof = _prove(statement, goal, solved.plan, clock)
    claims = standing(statement, plan, math.inf if proof.score is None else proof.score, values)
    notes = []
    if proof.score is not None and (
        proof.score < goal or (references and claims["proved_gap"] > OPTIMAL_GAP)
    ):
        notes.append(
            "The proof is weaker than the search's own result. Only proved_bound is proved; "
            "solver_bound is the search's word."
        )
    if statement.constraints:
        names = dict.fromkeys(rule.name.partition("[")[0] for rule in statement.constraints)
        notes.append(f"This is for the plans that also meet {', '.join(names)}.")
    if statement.model:
        notes.append("This is for the model as it was edited, which the certificate states.")
    return claims | {
        "constraints": [rule.model_dump(mode="json") for rule in statement.constraints],
        "edited_model": statement.model and statement.model.model_dump(mode="json"),
        "plan": plan,
        "variables": values,
        "solver_bound": solved.bound,
        "proof": proof.model_dump(mode="json"),
        "references": references,
        "versions": versions(),
        "notes": notes,
    }

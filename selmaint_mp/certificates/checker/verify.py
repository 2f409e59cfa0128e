"""`verify`: rebuild everything from the instance, and hold each claim of a certificate to it."""

import math
from collections.abc import Mapping
from dataclasses import replace

from pydantic import ValidationError

from selmaint_mp.arrays import Ints
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.cases import check_proof
from selmaint_mp.certificates.checker.coverage import require_covered
from selmaint_mp.certificates.checker.layout import Layout
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.replay.check import is_replay, verify_replay
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, TooLargeError, check_number
from selmaint_mp.io.files import PathLike, read_json
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.references import Key, Reference, Referenced
from selmaint_mp.problems.registry import check_format, parse
from selmaint_mp.problems.validation import explain
from selmaint_mp.results import OPTIMAL_GAP, Certificate, Plan, Status, Verification, signed_gap
from selmaint_mp.untyped import Json

_DOWN = 745.2  # a loss beyond which a reliability is 0 in floating point
TIE = 2e-10  # a plan that is proved to be within this share of an optimum attains it


def _attains_references(problem: Problem, vector: Ints) -> bool:
    """Whether a plan has no regret, to which no gap can be relative."""
    if not isinstance(problem, Referenced) or not problem.references:
        return False
    known = problem.references
    return problem.space.assess(vector)[0] == 0 and all(
        reference.bound >= problem.behind(key, known).space.assess(reference.vector)[0] * (1 - TIE)
        for key, reference in known.items()
    )


def standing(
    statement: Statement, plan: Plan | None, bound: float, values: Mapping[str, float] | None = None
) -> dict[str, Json]:
    """Return a plan's objective, with a proved bound in the same units and the gap between them."""
    problem = statement.problem
    if bound < statement.least_score:
        raise Unproved("the bound is below every score")
    proved = None if math.isinf(bound) else statement.objective_of(bound)
    if plan is None:
        return {"objective": None, "proved_bound": proved, "proved_gap": None}
    fixed = problem.for_plan(plan)
    vector = fixed.encode(plan)
    if statement.model:
        score = statement.score_in_model(vector, values or {})
        objective = statement.objective_of(score)
    else:
        objective, score = _in_the_instance(fixed, vector)
        statement.require_constraints(vector)
    if bound > score:
        raise Unproved("the plan scores below the bound")
    closed = (math.isinf(score) and bound > _DOWN) or _attains_references(fixed, vector)
    gap = 0.0 if closed else signed_gap(score, bound)
    return {"objective": objective, "proved_bound": proved, "proved_gap": gap}


def _in_the_instance(fixed: Problem, vector: Ints) -> tuple[float, float]:
    """Return the objective of a feasible plan, and the most that its score can be."""
    if isinstance(fixed, Referenced):  # its objective takes the references' plans for optimal
        taken = fixed.given({k: replace(r, bound=math.inf) for k, r in fixed.references.items()})
        found = taken.evaluation(vector)
    else:
        found = fixed.evaluation(vector)
    if not found.feasible:
        raise Unproved(f"the plan is not feasible: {'; '.join(found.violations[:3])}")
    return found.objective, fixed.highest_score(vector, fixed.space.assess(vector)[0])


def _with_references(problem: Problem, layout: Layout, clock: Clock) -> Problem:
    if not isinstance(problem, Referenced):
        return problem
    if layout.plan is None:
        return problem.for_feasibility()
    stated = {(entry.kind, entry.scenario): entry for entry in layout.references}
    if len(stated) < len(layout.references) or set(stated) != set(problem.needed()):
        raise Unproved("the references are not those that the objective is measured from")
    found: dict[Key, Reference] = {}
    for key in problem.needed():
        behind, claimed = problem.behind(key, found), stated[key]
        bound = check_proof(Statement(behind), claimed.proof, clock)
        standing(Statement(behind), claimed.plan, bound)
        found[key] = Reference(behind.encode(claimed.plan), bound)
    return problem.given(found)


def _check(statement: Statement, layout: Layout, clock: Clock) -> dict[str, Json]:
    problem = statement.problem
    if layout.plan is None and layout.proof.score and isinstance(problem, Referenced):
        raise Unproved("a bound for this problem needs a plan")
    statement = replace(statement, problem=_with_references(problem, layout, clock))
    statement.require_readable()
    claimed = math.inf if layout.proof.score is None else layout.proof.score
    found = standing(statement, layout.plan, claimed, layout.variables)
    is_reliability = problem.objective_name == "reliability" and not statement.objective
    for name, value in found.items():
        stated = getattr(layout, name)
        if value is None or stated is None:
            agrees = value is stated
        else:  # for a reliability, what counts is its distance from 1 as well as that from 0
            size = min(value, abs(1 - value)) if is_reliability else abs(value)
            allowed = 1e-9 * (1 if name == "proved_gap" else size) + 3e-16 * abs(value)
            agrees = abs(stated - value) <= allowed
        if not agrees:
            raise Unproved(f"{name} is stated as {stated}, but it is {value}")
    check_proof(statement, layout.proof_to_check, clock)
    return found


def _layout_for(data: Mapping[str, Json]) -> type[Layout]:
    if data.get("format") not in (1, 2):
        return Layout
    from selmaint_mp.certificates.checker.format2 import arguments  # which no newer file loads

    return arguments.Layout


def verify(
    certificate: PathLike | Certificate | Mapping[str, Json], *, time_limit: float | None = None
) -> Verification:
    """Check a certificate. One that is malformed raises `InputError`; a false one is not valid."""
    if time_limit is not None:
        check_number("time_limit", time_limit, 1e-9, math.inf, float)
    clock, origin = Clock(time_limit), "certificate"
    if isinstance(certificate, Certificate | Mapping):
        data = certificate.to_dict() if isinstance(certificate, Certificate) else certificate
    else:
        origin, data = str(certificate), read_json(certificate)
    check_format(data, origin, Certificate.FORMAT)
    if is_replay(data):
        return verify_replay(data, origin, clock)
    try:
        layout = _layout_for(data).model_validate(data)
    except ValidationError as error:
        raise InputError(explain(error, data, origin)) from None
    problem = parse(layout.instance, f"{origin}: instance")
    require_covered(problem)
    statement = Statement(problem, layout.constraints, layout.edited_model)

    found: dict[str, Json] = dict.fromkeys(("objective", "proved_bound", "proved_gap"))
    status, reason = Status.UNKNOWN, None
    try:
        found = _check(statement, layout, clock)
        if layout.plan is not None:
            status = Status.OPTIMAL if found["proved_gap"] <= OPTIMAL_GAP else Status.FEASIBLE
        elif layout.proof.score is None:
            status = Status.INFEASIBLE
    except Stopped:
        reason = "the check did not finish within its time limit"
    except (Unproved, InputError, TooLargeError) as error:
        reason = str(InputError(str(error)))
    return Verification(
        valid=reason is None,
        status=status,
        **found,
        solver_bound=layout.solver_bound,
        reason=reason,
        seconds=clock.elapsed,
        notes=problem.remarks(),
        constraints=[str(constraint) for constraint in layout.constraints],
        edited_model=layout.edited_model.lines() if layout.edited_model else [],
    )

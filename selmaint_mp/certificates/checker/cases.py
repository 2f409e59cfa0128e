"""Checks a proof about a problem, with one argument for each number of missions that can count."""

import math

import numpy as np

from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import Argument, Claim
from selmaint_mp.certificates.checker.layout import Proof
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.clock import Clock
from selmaint_mp.problems.open_ended import OpenEnded


def check_argument(argument: Argument, claim: Claim, clock: Clock) -> int:
    """Check an argument, which fails if its arithmetic does. Return the work that it took."""
    if claim.statement and claim.statement.model and not argument.reads_rules:
        raise Unproved("this argument speaks of the instance, and not of the edited model")
    try:
        with np.errstate(over="raise", invalid="raise"):
            return argument.check(claim, clock)
    except (FloatingPointError, OverflowError) as error:
        raise Unproved(str(error)) from None


def check_proof(statement: Statement, proof: Proof, clock: Clock) -> float:
    """Return the proved bound on the score, which is infinite if no plan is feasible."""
    problem, target = statement.problem, math.inf if proof.score is None else proof.score
    if target <= statement.least_score:
        return target
    numbers = [case.missions for case in proof.cases]
    open_ended = problem if isinstance(problem, OpenEnded) and problem.is_open else None
    if open_ended is None:
        if numbers != [None]:
            raise Unproved("there must be exactly one case")
    elif numbers != list(range(2, len(numbers) + 2)):
        raise Unproved("the cases must be for 2, 3, ... missions, with none left out")
    else:
        rest = len(numbers) + 2
        most = open_ended.most_missions or math.inf
        if rest <= most and not open_ended.bound_from(rest) > target:
            raise Unproved(f"nothing rules out {rest} or more missions")
    for case in proof.cases:
        fixed = statement
        if open_ended and case.missions:
            fixed = Statement(open_ended.with_missions(case.missions))
        try:
            check_argument(case.argument, Claim.about(fixed, target), clock)
        except Unproved as error:
            where = f"with {case.missions} missions, " if case.missions else ""
            raise Unproved(f"{where}{error}") from None
    return target

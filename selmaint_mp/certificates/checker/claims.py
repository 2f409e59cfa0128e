"""Turns "no feasible plan scores this or less" into a question that an argument can answer."""

import math
from dataclasses import replace

import numpy as np

from selmaint_mp.certificates.checker.arithmetic import Unproved, up
from selmaint_mp.certificates.checker.layout import PathProof, PatternProof, Proof
from selmaint_mp.certificates.checker.paths import scenario_bound, schedule_bound
from selmaint_mp.certificates.checker.patterns import PatternCheck
from selmaint_mp.clock import Clock
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.open_ended import OpenEnded
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.table import Table


def as_limits(schedule: Schedule, target: float) -> Schedule:
    """Return the schedule in which a target for the time is a limit on it."""
    if not schedule.by_time:
        return schedule
    return replace(schedule, time_cap=min(schedule.time_cap, up(target / schedule.periods)))


def as_table(space: Space, target: float) -> tuple[Table, float] | None:
    """Return an option table with a target for its objective, or None if nothing is feasible."""
    if isinstance(space, NetworkTable):
        raise Unproved("patterns prove nothing about a network")
    if isinstance(space, Table):
        return space, target
    if not isinstance(space, Schedule):
        raise Unproved("patterns prove nothing about this problem")
    listed = None if space.hopeless else as_limits(space, target).sequences()
    return listed and (listed[0], math.inf if space.by_time else target)


def check_case(
    space: Space, target: float, argument: PatternProof | PathProof, clock: Clock
) -> int:
    """Raise `Unproved` unless the argument holds. Return the work that it took."""
    if isinstance(argument, PatternProof):
        question = as_table(space, target)
        if question is None:
            return 0
        check = PatternCheck(*question, argument, clock)
        check.run()
        return check.work
    if isinstance(space, Scenarios):
        level = space.level_for(target)
        holds = scenario_bound(space, level, argument, clock) > up(level)
    elif isinstance(space, Schedule):
        costs = math.isfinite(target) and not space.by_time
        bound = schedule_bound(as_limits(space, target), costs, argument, clock)
        holds = space.hopeless or bound > (target if costs else 0.0)
    else:
        raise Unproved("paths prove nothing about this problem")
    if not holds:
        raise Unproved("its Lagrangian bound is below what is claimed")
    return 0


def check_proof(problem: Problem, proof: Proof, clock: Clock) -> float:
    """Return the proved bound on the score, which is infinite if no plan is feasible."""
    target = math.inf if proof.score is None else proof.score
    if target == 0:
        return 0.0  # no score is negative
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
        fixed = open_ended.with_missions(case.missions) if open_ended and case.missions else problem
        try:
            with np.errstate(over="raise", invalid="raise"):
                check_case(fixed.space, target, case.argument, clock)
        except (Unproved, FloatingPointError, OverflowError) as error:
            where = f"with {case.missions} missions, " if case.missions else ""
            raise Unproved(f"{where}{error}") from None
    return target

"""Random instances of `horizon`."""

from __future__ import annotations

import numpy as np

from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.generation import (
    Draws,
    Generator,
    limits_around,
    plain_and_identical,
    slack,
)
from selmaint_mp.untyped import Raw


def instance(draws: Draws) -> Raw:
    components = draws.table(
        shape=draws.uniform(1.5, 2.6),
        scale=draws.uniform(250, 400),
        failure_cost=draws.uniform(20, 45),
    )
    whole = np.column_stack((draws.uniform(25, 45, digits=0), draws.uniform(0.5, 1.5, digits=1)))
    for c, amounts in zip(components, whole.tolist(), strict=True):
        c |= {"fixed": {"cost": 3, "time": 0.25}, "actions": draws.levels(amounts)}
    settings = {"operating_time": 70 * draws.periods, "missions": draws.periods, "p": 20}
    return settings | {"shutdown_cost": 80, "subsystems": draws.grouped(components)}


def limits(problem: Problem, tightness: float) -> Raw:
    return limits_around(problem, cycle=3, spare=slack(tightness))


GENERATOR = Generator(
    plain_and_identical(instance),
    sizes={"components": 12, "redundancy": 3, "actions": 4, "periods": 5},
    most_actions=20,
    limits=limits,
)

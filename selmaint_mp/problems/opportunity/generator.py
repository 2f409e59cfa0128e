"""Random instances of `opportunity`."""

from __future__ import annotations

import math

from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.generation import Draws, Generator, in_turn, plain_and_identical, slack
from selmaint_mp.untyped import Raw


def instance(draws: Draws) -> Raw:
    scale, price = draws.uniform(2000, 15_000, digits=0), draws.uniform(200, 20_000, digits=0)
    components = draws.table(
        shape=draws.uniform(1.5, 4),
        scale=scale,
        age=(scale * draws.uniform(0.1, 1.2)).round(),
        replace_cost=price,
        replace_time=draws.uniform(0.5, 4),
        repair_cost=(price * draws.uniform(0.02, 0.2)).round(),
        repair_time=draws.uniform(0.3, 3),
        failure_cost=(price * draws.uniform(2, 8)).round() + 3000,
    )
    rates = {"production_rate": 72, "profit": 8, "labour_cost": 100, "restoration": 0.5}
    return rates | {
        "mission_length": 1000,
        "imperfect": draws.actions > 2,
        "components": components,
    }


def limits(problem: Problem, tightness: float) -> Raw:
    """Return limits that replacing every eighth component meets."""
    served = problem.report(in_turn(problem, cycle=8)).metrics
    down = 1 - served["availability"]
    floor = math.floor(max(1 - down * (1 + 0.2 * (1 - tightness)), 0) * 1e6) / 1e6
    time = math.ceil(served["time"] * slack(tightness))
    return {"limits": {"time": time}, "min_availability": floor}


GENERATOR = Generator(
    plain_and_identical(instance),
    sizes={"components": 100, "actions": 3},
    limits=limits,
)

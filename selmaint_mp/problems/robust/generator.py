"""Random instances of `robust`."""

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
        age=np.ones(draws.components),
        failure_cost=draws.uniform(3000, 6000, digits=0),
        maintenance_cost=draws.uniform(40, 70, digits=0),
        replacement_cost=draws.uniform(100, 160, digits=0),
        premium=draws.uniform(150, 250, digits=0),
    )
    n = draws.scenarios
    columns = {
        "intensity": draws.uniform(2.5e-4, 4.5e-4, n, digits=6),
        "shape": (draws.uniform(1.75, 2.5, 1) + draws.uniform(-0.1, 0.1, n)).round(2),
        "age_factor": draws.uniform(0.6, 0.8, n),
        "cover": draws.uniform(0.6, 0.8, n),
        "premium_share": draws.uniform(0.1, 0.2, n),
    }
    names = [{"name": f"S{s + 1}"} for s in range(n)]
    for i, c in enumerate(components):
        c["scenarios"] = [
            label | {k: float(v[i, s]) for k, v in columns.items()} for s, label in enumerate(names)
        ]
    settings = {"operating_time": draws.periods, "periods": draws.periods, "scenarios": names}
    return settings | {
        "shutdown_cost": 25 * draws.components,
        "imperfect": draws.actions > 2,
        "components": components,
    }


def limits(problem: Problem, tightness: float) -> Raw:
    return limits_around(problem, cycle=6, spare=slack(tightness))


GENERATOR = Generator(
    plain_and_identical(instance),
    sizes={"components": 4, "actions": 3, "periods": 24, "scenarios": 3},
    limits=limits,
)

"""Random instances of `spares`."""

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
    price, same = draws.uniform(800, 1500, digits=-1), np.ones(draws.components)
    components = draws.table(
        shape=draws.uniform(2.2, 3.4),
        scale=draws.uniform(2200, 3400, digits=-1),
        preventive_cost=price,
        corrective_cost=2 * price,
        holding_cost=draws.uniform(30, 60, digits=0),
        shortage_cost=400 * same,
        lead_time=20 * same,
        imperfect_cost=(0.45 * price).round(),
        improvement=draws.uniform(0.65, 0.85),
    )
    settings = {"lifetime": 700 * draws.periods, "period": 700, "imperfect": draws.actions > 2}
    return settings | {"min_component_reliability": 0.8, "components": components}


def limits(problem: Problem, tightness: float) -> Raw:
    return limits_around(problem, cycle=1, spare=slack(tightness) ** 2)


GENERATOR = Generator(
    plain_and_identical(instance),
    sizes={"components": 4, "actions": 3, "periods": 8},
    limits=limits,
)

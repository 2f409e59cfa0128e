"""Random instances of `multistate`."""

from __future__ import annotations

import math

import numpy as np

from selmaint_mp.features.crews.family import crews_family
from selmaint_mp.features.setups.family import setups_family
from selmaint_mp.problems.generation import Draws, Family, Generator, plain_and_identical
from selmaint_mp.untyped import Raw


def instance(draws: Draws) -> Raw:
    top = draws.actions - 1
    capacities = np.pad(
        np.cumsum(10 * draws.uniform(1, 4, top, digits=0), axis=1), ((0, 0), (1, 0))
    )
    state = draws.uniform(-0.49, top - 0.51, digits=0).astype(int)
    components, whole = (
        draws.table(capacities=capacities, state=state),
        draws.uniform(10, 50, draws.resources),
    )
    for c, rates, replacement in zip(
        components, draws.uniform(0.05, 0.4, top, top).tolist(), whole.tolist(), strict=True
    ):
        c |= {
            "rates": [row[: s + 1] for s, row in enumerate(rates)],
            "replacement": draws.use(replacement),
        }
    smallest = draws.components % draws.redundancy or draws.redundancy
    demand = 10.0 * top * min(smallest, max(1, draws.redundancy // 2))
    limits, subsystems = draws.limits(whole), draws.grouped(components)
    return {"mission_length": 0.3, "demand": demand, "limits": limits, "subsystems": subsystems}


def random_demand(draws: Draws) -> Raw:
    """The plain family, with a binomial demand from 60% to 140% of its own."""
    plain, n = instance(draws), draws.scenarios - 1
    shares = np.linspace(0.6, 1.4, n + 1).tolist() if n else [1.0]
    demand = [
        {"level": round(share * plain["demand"], 2), "probability": math.comb(n, k) / 2**n}
        for k, share in enumerate(shares)
    ]
    return plain | {"demand": demand}


GENERATOR = Generator(
    plain_and_identical(instance)
    | {"crews": crews_family(instance), "setups": setups_family(instance)}
    | {"random_demand": Family(random_demand, {"scenarios": 5})},
    sizes={"components": 100, "redundancy": 4, "actions": 4, "resources": 2},
    most_actions=20,
)

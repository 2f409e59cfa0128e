"""Random fleets. A system has `system_size` components, and the last one has those that remain."""

import math
from functools import partial

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.features.crews.family import crews_family
from selmaint_mp.features.load_sharing.family import load_sharing
from selmaint_mp.features.setups.family import setups_family
from selmaint_mp.problems.generation import Draws, Family, Generator
from selmaint_mp.problems.mission.families.physical import physical
from selmaint_mp.reliability import weibull
from selmaint_mp.untyped import Raw

# Each mission's length, its places for each system of the fleet, and its penalty as a share of the
# cost of replacing all of a system's components.
_MISSIONS = {"short": (40, 0.35, 0.3), "medium": (60, 0.3, 0.45), "long": (80, 0.2, 0.6)}
_AMBITION = 0.6  # how far a floor's loss lies from a typical system as it is to one as new, in logs
_WORK = 0.4  # of all replacements' use, which a limit allows at a tightness of 0
_TYPICAL_COST = 30.0  # of a replacement


def _typical_loss(subsystems: list[Raw], length: float, aged: bool) -> float:
    """Return the mean loss of a subsystem whose components fail independently."""
    losses = []
    for subsystem in subsystems:
        shape, scale, age = np.array(
            [(c["shape"], c["scale"], c["age"] * aged) for c in subsystem["components"]]
        ).T
        before, after = (weibull.cumulative_hazard(t, shape, scale) for t in (age, age + length))
        failures: Floats = -np.expm1(before - after)
        losses.append(-math.log1p(-failures.prod()))
    return float(np.mean(losses))


def _fleet(draws: Draws, family: Family) -> Raw:
    """Return the instance of a family of `mission`, cut into systems."""
    data = family.make(draws)
    subsystems, each = data.pop("subsystems"), math.ceil(draws.system_size / draws.redundancy)
    del data["mission_length"], data["limits"]["cost"]  # which is the objective
    systems = [
        {"name": f"V{k + 1}", "subsystems": subsystems[first : first + each]}
        for k, first in enumerate(range(0, len(subsystems), each))
    ]
    each, missions = min(each, len(subsystems)), []
    for name, (length, places, penalty) in _MISSIONS.items():
        as_is, as_new = (each * _typical_loss(subsystems, length, aged) for aged in (True, False))
        loss = as_is ** (1 - _AMBITION) * as_new**_AMBITION
        missions.append(
            {
                "name": name,
                "length": length,
                "min_reliability": round(math.exp(-loss), 2 - math.floor(math.log10(loss))),
                "systems": max(1, round(places * len(systems))),
                "penalty": round(penalty * _TYPICAL_COST * each * draws.redundancy),
            }
        )
    return data | {"missions": missions, "systems": systems}


def _components(draws: Draws) -> Raw:
    """Only some systems fly, and each needs only some work, so the limits are lower."""
    data = physical(draws)
    return data | {"limits": {r: round(_WORK * limit, 1) for r, limit in data["limits"].items()}}


_BREAKS = {
    "plain": Family(_components),
    "identical": Family(_components, identical=True),
    "load_sharing": Family(partial(load_sharing, with_lives=_components)),
    "crews": crews_family(_components),
    "setups": setups_family(_components),
}

GENERATOR = Generator(
    {
        name: Family(partial(_fleet, family=sizes), sizes.sizes, sizes.identical)
        for name, sizes in _BREAKS.items()
    },
    sizes={"components": 120, "system_size": 12, "redundancy": 3, "actions": 3, "resources": 2},
    most_actions=100,
)

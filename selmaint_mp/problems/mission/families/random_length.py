"""Random instances with an uncertain mission."""

from __future__ import annotations

import math

from selmaint_mp.problems.generation import Draws
from selmaint_mp.problems.mission.families.physical import physical
from selmaint_mp.untyped import Raw

_SPREAD = 0.4  # of ln(length): nine missions in ten last from half to twice the median


def random_length(draws: Draws) -> Raw:
    """The family `physics`, with its mission's length as the median of a lognormal one."""
    instance = physical(draws)
    mu = round(math.log(instance["mission_length"]), 4)
    length = {"distribution": "lognormal", "mu": mu, "sigma": _SPREAD, "levels": draws.scenarios}
    return instance | {"mission_length": length}

"""Random components that are given by their Weibull lives and ages."""

from __future__ import annotations

from selmaint_mp.problems.generation import Draws
from selmaint_mp.untyped import Raw


def physical(draws: Draws, two_modes: bool = False) -> Raw:
    shape, scale, age = draws.uniform(1.3, 3), draws.uniform(150, 400), draws.uniform(30, 200)
    components, whole = (
        draws.table(shape=shape, scale=scale, age=age),
        draws.uniform(10, 50, draws.resources),
    )
    wear = draws.table(shape=draws.uniform(1.3, 2.5), scale=draws.uniform(700, 1200))
    for c, replacement, mode in zip(components, whole.tolist(), wear, strict=True):
        c["actions"] = draws.levels(replacement)
        if two_modes:
            c["non_maintainable"] = {"shape": mode["shape"], "scale": mode["scale"]}
    physics = {"mission_length": 60, "p": 20} | ({"coupling": 1.02} if two_modes else {})
    return physics | {"limits": draws.limits(whole), "subsystems": draws.grouped(components)}

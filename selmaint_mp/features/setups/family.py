"""Random set-ups, added to the random components of any single break."""

from collections.abc import Callable

import numpy as np

from selmaint_mp.features.crews.family import component_names
from selmaint_mp.problems.generation import Draws, Family
from selmaint_mp.untyped import Raw

_SETUP_SPAN = (0.5, 2.0)  # times the components for each set-up, so that neighbours overlap
_SETUP_USE = {"cost": (0.2, 0.8), "time": (0.05, 0.2)}  # of its components' share of the limit
_SETUPS_AFFORDED = 0.5  # the share of all set-ups' use that is added to the limits


def with_setups(draws: Draws, data: Raw) -> Raw:
    """Each set-up serves a run of neighbouring components, as a scaffold does."""
    rng, limits, names = draws.rng, dict(data["limits"]), component_names(data)
    spans = np.ceil(rng.uniform(*_SETUP_SPAN, draws.setups) * len(names) / draws.setups)
    spans = np.minimum(spans, len(names)).astype(int)
    firsts = rng.integers(len(names) - spans + 1)
    setups: list[Raw] = [
        {"name": f"U{u + 1}", "components": names[first : first + span], "use": {}}
        for u, (first, span) in enumerate(zip(firsts.tolist(), spans.tolist(), strict=True))
    ]
    for resource in [name for name in _SETUP_USE if name in limits]:
        shares = rng.uniform(*_SETUP_USE[resource], len(setups)) * spans / len(names)
        amounts = (shares * limits[resource]).round(2)
        for setup, amount in zip(setups, amounts.tolist(), strict=True):
            setup["use"][resource] = amount
        limits[resource] = round(limits[resource] + _SETUPS_AFFORDED * float(amounts.sum()), 2)
    return data | {"limits": limits, "setups": setups}


def setups_family(make: Callable[[Draws], Raw]) -> Family:
    """Return the family "setups" on the instances that `make` gives."""
    return Family(lambda draws: with_setups(draws, make(draws)), {"setups": 10})

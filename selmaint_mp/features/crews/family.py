"""Random crews, added to the random components of any single break."""

from collections.abc import Callable

import numpy as np

from selmaint_mp.errors import InputError
from selmaint_mp.problems.generation import Draws, Family
from selmaint_mp.untyped import Raw

_TRADES = 3  # say mechanical, electrical and instruments
_SECOND_TRADE = 0.5  # the chance that a crew has each trade besides its own
_WAGES = 0.4  # of the budget for parts, if every crew works all its time
_AFFORDED = 0.9  # the share of all wages and hires that is added to the budget


def component_names(data: Raw) -> list[str]:
    return [c["name"] for subsystem in data["subsystems"] for c in subsystem["components"]]


def with_crews(draws: Draws, data: Raw) -> Raw:
    """Crews take the place of the limit on time. They differ in everything, and a fast one is dear.

    Each component needs one trade, and each crew has one or more.
    """
    if "time" not in data["limits"]:
        raise InputError("resources: crews need 2 or more, since the second is the time")
    rng, count, limits, names = draws.rng, draws.crews, dict(data["limits"]), component_names(data)
    work, trades = limits.pop("time"), min(_TRADES, count)
    needs = rng.integers(trades, size=len(names))
    has = (rng.random((count, trades)) < _SECOND_TRADE) | np.eye(trades, dtype=bool)[
        np.arange(count) % trades
    ]
    pace, shift = rng.uniform(0.8, 1.4, count).round(2), rng.uniform(0.7, 1.3, count)
    time = (shift * work / (shift / pace).sum()).round(1)
    rate = rng.uniform(0.8, 1.2, count) / pace
    rate = (rate * _WAGES * limits["cost"] / max(rate @ time, 1e-9)).round(3)
    hire = (rate * time * rng.uniform(0.1, 0.3, count)).round(2)
    limits["cost"] = round(limits["cost"] + _AFFORDED * float(rate @ time + hire.sum()), 2)
    crews = [
        {
            "name": f"K{k + 1}",
            "time": float(time[k]),
            "pace": float(pace[k]),
            "hire": {"cost": float(hire[k])},
            "rate": {"cost": float(rate[k])},
            "components": [names[i] for i in np.flatnonzero(has[k, needs]).tolist()],
        }
        for k in range(count)
    ]
    return data | {"limits": limits, "crews": crews}


def crews_family(make: Callable[[Draws], Raw]) -> Family:
    """Return the family "crews" on the instances that `make` gives."""
    return Family(lambda draws: with_crews(draws, make(draws)), {"crews": 5})

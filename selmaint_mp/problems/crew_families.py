"""Random crews and set-ups, added to the random components of any single break."""

from collections.abc import Callable

import numpy as np

from selmaint_mp.errors import InputError
from selmaint_mp.problems.generation import Draws, Family
from selmaint_mp.untyped import Raw

_TRADES = 3  # say mechanical, electrical and instruments
_SECOND_TRADE = 0.5  # the chance that a crew has each trade besides its own
_WAGES = 0.4  # of the budget for parts, if every crew works all its time
_AFFORDED = 0.9  # the share of all wages and hires that is added to the budget
_SETUP_SPAN = (0.5, 2.0)  # times the components for each set-up, so that neighbours overlap
_SETUP_USE = {"cost": (0.2, 0.8), "time": (0.05, 0.2)}  # of its components' share of the limit
_SETUPS_AFFORDED = 0.5  # the share of all set-ups' use that is added to the limits


def _names(data: Raw) -> list[str]:
    return [c["name"] for subsystem in data["subsystems"] for c in subsystem["components"]]


def with_crews(draws: Draws, data: Raw) -> Raw:
    """Crews take the place of the limit on time. They differ in everything, and a fast one is dear.

    Each component needs one trade, and each crew has one or more.
    """
    if "time" not in data["limits"]:
        raise InputError("resources: crews need 2 or more, since the second is the time")
    rng, count, limits, names = draws.rng, draws.crews, dict(data["limits"]), _names(data)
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


def with_setups(draws: Draws, data: Raw) -> Raw:
    """Each set-up serves a run of neighbouring components, as a scaffold does."""
    rng, limits, names = draws.rng, dict(data["limits"]), _names(data)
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


def crew_families(make: Callable[[Draws], Raw]) -> dict[str, Family]:
    """Return the families "crews" and "setups" on the instances that `make` gives."""
    return {
        "crews": Family(lambda draws: with_crews(draws, make(draws)), {"crews": 5}),
        "setups": Family(lambda draws: with_setups(draws, make(draws)), {"setups": 10}),
    }

"""Random instances of `dynamic`."""

import math

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.problems.generation import Draws, Family, Generator, plain_and_identical
from selmaint_mp.untyped import Raw

_STATES = 4
_FAILURE_COST = 20.0  # for each component, which is about two thirds of its replacement


def _transitions(wear: Floats) -> list[list[float]]:
    """Each working state wears by one with a chance of its own, and by two with a quarter of it."""
    rows = np.eye(_STATES)
    for state, chance in enumerate(wear.tolist(), 1):
        rows[state, state] -= 1.25 * chance
        rows[state, state - 1] += chance
        rows[state, max(state - 2, 0)] += chance / 4
    return rows.round(6).tolist()


def _uses(draws: Draws) -> list[Raw]:
    """Return what each replacement uses. Times are whole hours."""
    costs, times = draws.uniform(10, 50).tolist(), draws.uniform(0.51, 4.49, digits=0).tolist()
    return [{"cost": cost, "time": time} for cost, time in zip(costs, times, strict=True)]


def _system(draws: Draws, components: list[Raw], uses: list[Raw]) -> Raw:
    times = [use["time"] for use in uses]
    return {
        "objective": "min_cost",
        "missions": draws.periods,
        "failure_cost": _FAILURE_COST * draws.components,
        "limits": {"time": max(*times, round(sum(times) * (1 - draws.tightness) * 0.6))},
        "subsystems": draws.grouped(components),
    }


def chains(draws: Draws) -> Raw:
    """Chains of four states with sure actions. A lesser action reaches a lower state."""
    components = draws.table(state=draws.uniform(-0.49, _STATES - 0.51, digits=0).astype(int))
    uses, wears = _uses(draws), draws.uniform(0.05, 0.25, _STATES - 1)
    for component, use, wear in zip(components, uses, wears, strict=True):
        component["transitions"], component["actions"] = _transitions(wear), []
        for to in range(_STATES - draws.actions + 1, _STATES):
            share = to / (_STATES - 1)
            part = {"cost": round(use["cost"] * share, 2), "time": math.ceil(use["time"] * share)}
            name = "replace" if share == 1 else f"imperfect_{to}"
            component["actions"].append({"name": name, "to": to, "use": part})
    return _system(draws, components, uses)


def uncertain(draws: Draws) -> Raw:
    """The plain family, with actions that may have no effect."""
    data, chances = chains(draws), iter(draws.uniform(0.75, 0.95).tolist())
    for component in (c for subsystem in data["subsystems"] for c in subsystem["components"]):
        success = next(chances)
        for action in component["actions"]:
            action["success"] = success
    return data


def endless(draws: Draws) -> Raw:
    """Uncertain actions, with no limit on time and no end."""
    return uncertain(draws) | {"missions": None, "discount": 0.95, "limits": {}}


def lives(draws: Draws) -> Raw:
    """Weibull lives, with a minimal repair at a third of what a replacement uses."""
    components = draws.table(
        shape=draws.uniform(1.5, 3),
        scale=draws.uniform(150, 400, digits=0),
        age=60 * draws.uniform(0, 3, digits=0),
        working=draws.uniform(0, 1) > 0.25,
    )
    uses = _uses(draws)
    for component, use in zip(components, uses, strict=True):
        third = {name: round(amount / 3, 2) for name, amount in use.items()}
        repair = {"name": "minimal_repair", "kind": "minimal_repair", "use": third}
        component["actions"] = [repair, *draws.levels(list(use.values()))]
        for action in component["actions"][1:-1]:  # the cost ratio leaves out the minimal repair
            action["use"]["cost"] = round(action["use"]["cost"] + third["cost"], 2)
    return _system(draws, components, uses) | {"mission_length": 60, "p": 8}


GENERATOR = Generator(
    plain_and_identical(chains)
    | {
        "uncertain": Family(uncertain),
        "endless": Family(endless),
        "lives": Family(lives, {"components": 4, "periods": 6}),
    },
    sizes={"components": 6, "redundancy": 2, "actions": 2, "periods": 20},
    most_actions=_STATES,
)

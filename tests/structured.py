"""Random `horizon` and `spares` instances with a structure, judged over every state and plan."""

import itertools
import math

import networks
import numpy as np
import physics

ACTIONS = ("nothing", "imperfect", "replace")


def bridge(names):
    ends = (["in", "a"], ["a", "out"], ["a", "b"], ["in", "b"], ["b", "out"])
    return {"source": "in", "sink": "out", "links": dict(zip(names, ends, strict=True))}


def _structure(rng, names):
    """Return one in which the system can outlive some subsystem."""
    while True:
        found = networks.random_structure(rng, names)
        if any(networks.works(found, set(names) - {name}) for name in names):
            return found


def _with_floor(rng, data, names):
    """Add a floor that few plans meet, and now and then none."""
    data |= {"structure": _structure(rng, names), "min_reliability": None}
    best = every_plan(data)[2].max()
    return data | {"min_reliability": float(best ** rng.choice([0.9, 1.05, 1.3, 1.6, 2.5]))}


def _pool(make, seed):
    found = [c for n in range(6) for c in physics.components(make(seed + 100 * n))]
    return (c | {"name": f"C{i}"} for i, c in enumerate(found))


def random_horizon(seed):
    rng, pool = np.random.default_rng(seed), _pool(physics.random_horizon, seed)
    sizes, missions = [((1, 1, 1), 4), ((2, 1, 1), 3), ((2, 2, 1), 3), ((1,) * 5, 3)][
        rng.integers(4)
    ]
    subsystems = [
        {"name": f"S{s}", "components": list(itertools.islice(pool, n))}
        for s, n in enumerate(sizes)
    ]
    data = physics.random_horizon(seed) | {"subsystems": subsystems, "missions": missions}
    return _with_floor(rng, data, [own["name"] for own in subsystems])


def random_spares(seed):
    rng, pool = np.random.default_rng(seed), _pool(physics.random_spares, seed)
    count, decisions = [(2, 5), (3, 3), (4, 2), (5, 2)][rng.integers(4)]
    components = list(itertools.islice(pool, count))
    data = physics.random_spares(seed) | {"components": components, "lifetime": 700 * decisions}
    return _with_floor(rng, data, [c["name"] for c in components])


def _alone(data, c, actions):
    """One component's cost, its time at each break, and its reliability in each period."""
    if data["problem"] == "spares":
        cost = actions.count("replace") * c["preventive_cost"]
        cost += actions.count("imperfect") * c["imperfect_cost"]
        ends = physics.period_ends(c, actions)
        allowed = min(ends) >= (data["min_component_reliability"] or 0)
        return cost if allowed else math.inf, [0.0], ends
    lone = data | {"subsystems": [{"components": [c]}], "shutdown_cost": 0}
    cost, _, reliability = physics._missions(lone, {c["name"]: actions})
    times = {own["name"]: own["use"]["time"] + c["fixed"]["time"] for own in c["actions"]}
    return cost, [times.get(action, 0.0) for action in actions], reliability


def outcomes(data, sequences):
    """Each combination's cost, total time and reliability by period, from lists of sequences."""
    breaks, parts = len(sequences[0][0]), physics.components(data)
    picks = np.indices([len(own) for own in sequences]).reshape(len(parts), -1)
    cost, time, failure = breaks * data.get("shutdown_cost", 0), 0, {}
    for c, own, pick in zip(parts, sequences, picks, strict=True):
        rows = [_alone(data, c, list(actions)) for actions in own]
        spent, taken, reliability = (np.array(column)[pick] for column in zip(*rows, strict=True))
        cost, time, failure[c["name"]] = cost + spent, time + taken, 1 - reliability
    if "subsystems" in data:
        failure = {
            s["name"]: math.prod(failure[c["name"]] for c in s["components"])
            for s in data["subsystems"]
        }
    system = sum(
        math.prod(1 - q if name in up else q for name, q in failure.items())
        for up in networks.states(list(failure))
        if networks.works(data["structure"], up)
    )
    return cost, time.max(axis=1) * breaks, system


def every_plan(data):
    """Each plan's cost, total time and lowest reliability."""
    breaks = data["missions"] - 1 if "missions" in data else data["lifetime"] // data["period"]
    sequences = list(itertools.product(ACTIONS, repeat=breaks))
    cost, time, system = outcomes(data, [sequences] * len(physics.components(data)))
    return cost, time, system.min(axis=1)


def best(data):
    cost, time, reliability = every_plan(data)
    fits = np.isfinite(cost) & (reliability >= (data["min_reliability"] or 0))
    fits &= time <= (data.get("limits", {}).get("time") or math.inf) * (1 + 1e-12)
    scores = (time if data.get("objective") == "min_time" else cost)[fits]
    return float(scores.min()) if len(scores) else None

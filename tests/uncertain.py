"""Random instances with uncertain missions and durations, and their optima by exhaustive search.

The search shares no code with the package. It takes lives to be Weibull, and actions to be minimal
repairs and replacements, whose effect needs no formula.
"""

import itertools
import math
import random

import numpy as np
from crews import _crew, _ways, use_of
from networks import chance
from oracles import at_least
from scipy.linalg import expm
from scipy.stats import norm

FEATURES = ("length", "confidence", "crews", "setups", "structure", "floors")
_STRUCTURE = {"paths": [["S0", "S1"], ["S0", "S2"], ["S1", "S2"]]}


def _levels(rng, values):
    weights = [rng.randint(1, 9) for _ in values]
    pairs = zip(values, weights, strict=True)
    return [{"level": level, "probability": weight / sum(weights)} for level, weight in pairs]


def _action(rng, kind, scale):
    use = {"cost": rng.randint(1, 4) * scale, "time": rng.choice([0.5, 1, 1.5, 2]) * scale}
    deviation = {"time": rng.choice([0, 0.2, 0.9, 1.5]), "cost": rng.choice([0, 1])}
    return {"name": kind, "kind": kind, "use": use, "deviation": deviation}


def _component(rng, name):
    working = rng.random() < 0.75
    actions = [] if working else [_action(rng, "minimal_repair", 1)]
    life = {"shape": rng.choice([0.8, 1.5, 2, 4]), "scale": rng.randint(60, 200)}
    state = {"age": rng.randint(10, 120), "working": working}
    return {"name": name, "actions": [*actions, _action(rng, "replace", 2)]} | life | state


def _uncertain_limits(rng, data):
    data["confidence"] = {"time": rng.choice([0.2, 0.7, 0.9, 0.95, 0.99])}
    if rng.random() < 0.3:
        data["confidence"]["cost"] = rng.choice([0.3, 0.9])
    if rng.random() < 0.5:
        data["limit_deviation"] = {"time": 0.5}


def _maybe_cheapest(seed, rng, data):
    if seed % 3 == 2:
        data["limits"]["cost"] = None
        data |= {"objective": "min_cost", "min_reliability": round(rng.uniform(0.1, 0.6), 2)}
    return data


def mission(seed, features, sizes=None):
    """An instance with some of the `FEATURES`, which are joined by plus signs."""
    rng = random.Random(f"{features}{seed}")
    subsystems = [
        {
            "name": f"S{s}",
            "k": rng.choice([1, 1, rng.randint(1, n)]),
            "components": [_component(rng, f"C{s}.{c}") for c in range(n)],
        }
        for s, n in enumerate(sizes or rng.choice([(2, 1, 2), (1, 2, 3), (2, 2, 2)]))
    ]
    names = [c["name"] for s in subsystems for c in s["components"]]
    limits = {"cost": rng.randint(2, 5) * len(names), "time": rng.choice([1, 1.5, 2]) * len(names)}
    data = {"format": 1, "problem": "mission", "mission_length": 30, "limits": limits}
    data["subsystems"] = subsystems
    if "length" in features:
        data["mission_length"] = _levels(rng, rng.sample([2, 15, 40, 90, 250], rng.randint(2, 4)))
    if "confidence" in features:
        _uncertain_limits(rng, data)
    if "crews" in features:
        data["crews"] = [_crew(rng, f"K{k}", names) for k in range(2)]
    if "setups" in features:
        use = {"cost": rng.randint(1, 5), "time": 1}
        data["setups"] = [{"name": "U", "components": rng.sample(names, 3), "use": use}]
    if "structure" in features:
        data["structure"] = _STRUCTURE
    if "floors" in features:
        subsystems[0]["min_reliability"] = round(rng.uniform(0.2, 0.7), 2)
    return _maybe_cheapest(seed, rng, data)


def multistate(seed, features):
    """An instance with some of the features demand, length and confidence."""
    rng = random.Random(f"multistate{features}{seed}")

    def component(name):
        rates = [[round(rng.uniform(0.05, 0.6), 2) for _ in range(s)] for s in (1, 2)]
        return {
            "name": name,
            "capacities": [0, 10 * rng.randint(1, 3), 10 * rng.randint(4, 5)],
            "rates": rates,
            "state": rng.randint(0, 2),
            "replacement": {"cost": rng.randint(3, 9), "time": rng.randint(1, 4)},
            "deviation": {"time": rng.choice([0.3, 1])},
        }

    subsystems = [
        {"name": f"S{s}", "components": [component(f"C{s}.{c}") for c in range(n)]}
        for s, n in enumerate(rng.choice([(2, 3), (1, 2, 2), (3, 3)]))
    ]
    data = {"format": 1, "problem": "multistate", "mission_length": 0.5, "demand": 30}
    data |= {"limits": {"cost": rng.randint(6, 22), "time": 7}, "subsystems": subsystems}
    if "demand" in features:
        data["demand"] = _levels(rng, rng.sample([0, 10, 30, 50, 80, 200], 3))
    if "length" in features:
        data["mission_length"] = _levels(rng, [1.5, 0.2])
    if "confidence" in features:
        _uncertain_limits(rng, data)
    return _maybe_cheapest(seed, rng, data)


def levels_of(value):
    return (
        [(v["level"], v["probability"]) for v in value] if isinstance(value, list) else [(value, 1)]
    )


def _cases(data):
    """Each mission length and demand, with their chance."""
    pairs = itertools.product(levels_of(data["mission_length"]), levels_of(data.get("demand")))
    return [(length, demand, p * q) for (length, p), (demand, q) in pairs]


def _physical_options(c, cases):
    def survival(age):
        ends = np.array([[age, age + length] for length, _, _ in cases])
        return np.exp(-np.diff((ends / c["scale"]) ** c["shape"])[:, 0])

    idle = {"name": "nothing", "use": {}, "outcome": survival(c["age"]) * c["working"]}
    ages = {"replace": 0, "minimal_repair": c["age"]}
    return [idle, *(a | {"outcome": survival(ages[a["kind"]])} for a in c["actions"])]


def _lifts(c, cases):
    rates = np.array([[0, 0, 0], [*c["rates"][0], 0, 0], [*c["rates"][1], 0]])
    ends = np.array([expm((rates - np.diag(rates.sum(axis=1))) * case[0]) for case in cases])
    found = []
    for state in range(c["state"], 3):
        gain = (c["capacities"][state] - c["capacities"][c["state"]]) / c["capacities"][2]
        share = 1 if state == 2 > c["state"] else gain
        name = "nothing" if state == c["state"] else "replace" if state == 2 else "state_1"
        shares = {
            key: {r: share * x for r, x in c[whole].items()}
            for key, whole in (("use", "replacement"), ("deviation", "deviation"))
        }
        found.append({"name": name, "outcome": np.maximum(ends[:, state], 0)} | shares)
    return found


def _subsystem(subsystem, outcomes, cases):
    """Its reliability in each case."""
    if "k" in subsystem:
        return np.array(
            [at_least(subsystem["k"], list(own)) for own in zip(*outcomes, strict=True)]
        )
    demands, total = np.array([demand for _, demand, _ in cases]), np.zeros(len(cases))
    for states in itertools.product(range(3), repeat=len(outcomes)):
        capacity = sum(
            c["capacities"][s] for c, s in zip(subsystem["components"], states, strict=True)
        )
        total += (capacity >= demands) * math.prod(
            o[:, s] for o, s in zip(outcomes, states, strict=True)
        )
    return total


def _reliability(data, picked, cases, known):
    """The mean reliability, or None if a subsystem is under its own floor."""
    weights, found = np.array([p for *_, p in cases]), {}
    for own in data["subsystems"]:
        options = [picked[c["name"]][0] for c in own["components"]]
        key = (own["name"], *(option["name"] for option in options))
        if key not in known:
            known[key] = _subsystem(own, [option["outcome"] for option in options], cases)
        found[own["name"]] = known[key].astype(float)
        if found[own["name"]] @ weights < own.get("min_reliability", 0):
            return None
    if "structure" not in data:
        return math.prod(found.values()) @ weights
    each = [{name: own[d] for name, own in found.items()} for d in range(len(cases))]
    return sum(
        p * float(chance(data["structure"], own)) for p, own in zip(weights, each, strict=True)
    )


def _fits(data, picked, use, quantiles):
    for name, limit in data["limits"].items():
        deviations = [own.get("deviation", {}).get(name, 0) for own, _ in picked.values()]
        spread = math.hypot(data.get("limit_deviation", {}).get(name, 0), *deviations)
        if limit is not None and use[name] + quantiles.get(name, 0) * spread > limit + 1e-11:
            return False
    return True


def best_objective(data):
    """The highest mean reliability or the least cost, or None if no plan is feasible."""
    cases, known = _cases(data), {}
    quantiles = {name: norm.ppf(own) for name, own in data.get("confidence", {}).items()}
    options = _lifts if data["problem"] == "multistate" else _physical_options
    components = [c for s in data["subsystems"] for c in s["components"]]
    ways = [list(_ways(data, c | {"options": options(c, cases)})) for c in components]
    found = []
    for plan in itertools.product(*ways):
        picked = {c["name"]: way for c, way in zip(components, plan, strict=True)}
        use = use_of(data, picked)
        if use is None or not _fits(data, picked, use, quantiles):
            continue
        reliability = _reliability(data, picked, cases, known)
        if reliability is not None and reliability >= data.get("min_reliability", 0):
            found.append(float(use["cost"] if "objective" in data else reliability))
    return (min if "objective" in data else max)(found, default=None)

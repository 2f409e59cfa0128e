"""Small random instances of the other five problems, and plain evaluators written from the papers.

An evaluator takes the instance's data and a plan, and returns the score, or None if the plan
breaks a limit. None of this shares code with the package.
"""

import itertools
import math
import random
from functools import cache

import numpy as np
from scipy.integrate import quad
from scipy.linalg import expm

ROBUST_ACTIONS = ("nothing", "maintain", "replace")


def components(data):
    return data.get("components") or [c for s in data["subsystems"] for c in s["components"]]


def best(evaluator, data, actions, periods=None):
    """The least score over all plans; None if none is feasible."""
    options = [
        list(itertools.product(own, repeat=periods)) if periods else own for own in actions.values()
    ]
    plans = (dict(zip(actions, picked, strict=True)) for picked in itertools.product(*options))
    return min((s for plan in plans if (s := evaluator(data, plan)) is not None), default=None)


def over(value, limit):
    return limit is not None and value > limit * (1 + 1e-12)


@cache
def tail(start, shape, scale, multiplier=1.0):
    """The integral of the survival function from an age, over its value there."""
    base = (start / scale) ** shape
    return quad(lambda x: math.exp(-multiplier * ((x / scale) ** shape - base)), start, np.inf)[0]


def random_multistate(seed):
    rng, count = random.Random(seed), itertools.count()

    def component():
        top = rng.randint(1, 3)
        return {
            "name": f"C{next(count)}",
            "capacities": [0, *sorted(rng.choice([0.1, 0.2, 0.3, 0.5]) for _ in range(top))],
            "rates": [[rng.uniform(0, 0.4) for _ in range(s + 1)] for s in range(top)],
            "state": rng.randint(0, top - 1),
            "fixed": {"cost": 1},
            "replacement": {"cost": rng.randint(5, 20), "time": rng.randint(1, 4)},
        }

    sizes = rng.choice([(3, 2), (2, 2, 1), (4,)])
    levels = [{"level": 0.1, "probability": 0.3}, {"level": 0.3, "probability": 0.7}]
    data = {
        "format": 1,
        "problem": "multistate",
        "mission_length": 0.5,
        "demand": levels if seed % 4 == 3 else rng.choice([0.1, 0.3]),
        "imperfect": seed % 5 != 4,
        "limits": {"cost": rng.uniform(15, 50), "time": rng.uniform(4, 9)},
        "subsystems": [
            {"name": f"S{s}", "components": [component() for _ in range(n)]}
            for s, n in enumerate(sizes)
        ],
    }
    if seed % 3 == 2:
        goal = rng.choice(["min_cost", "min_time"])
        data |= {"objective": goal, "min_reliability": rng.uniform(0.2, 0.7), "limits": {}}
    return data


def target_state(component, action):
    known = {"nothing": component["state"], "replace": len(component["capacities"]) - 1}
    return known[action] if action in known else int(action.removeprefix("state_"))


def generator_matrix(component):
    matrix = np.zeros((len(component["capacities"]),) * 2)
    for state, row in enumerate(component["rates"], 1):
        matrix[state, :state], matrix[state, state] = row, -sum(row)
    return matrix


def multistate(data, plan):
    use, demand = {"cost": 0.0, "time": 0.0}, data["demand"]
    levels = demand if isinstance(demand, list) else [{"level": demand, "probability": 1}]
    chances = np.array([level["probability"] for level in levels], dtype=float)
    for subsystem in data["subsystems"]:
        outcomes = []
        for c in subsystem["components"]:
            state, g = target_state(c, plan[c["name"]]), c["capacities"]
            share = 1 if state == len(g) - 1 else (g[state] - g[c["state"]]) / g[-1]
            for name in use if state != c["state"] else ():
                use[name] += c["fixed"].get(name, 0) + share * c["replacement"][name]
            row = expm(generator_matrix(c) * data["mission_length"])[state]
            outcomes.append(list(zip(g, row, strict=True))[: state + 1])
        joint = [
            (sum(g for g, _ in picked), math.prod(p for _, p in picked))
            for picked in itertools.product(*outcomes)
        ]
        chances *= [sum(p for g, p in joint if g >= level["level"] - 1e-9) for level in levels]
    if any(over(use[name], limit) for name, limit in data["limits"].items()):
        return None
    if "min_reliability" in data:
        return use[data["objective"][4:]] if chances.sum() >= data["min_reliability"] else None
    return -math.log(chances.sum()) if chances.sum() else math.inf


def random_horizon(seed):
    rng, count = random.Random(seed), itertools.count()

    def component():
        whole, time = rng.randint(20, 50), rng.randint(4, 10) / 10
        part = {"cost": rng.randint(4, 15), "time": rng.randint(1, 3) / 10}
        return {
            "name": f"C{next(count)}",
            "shape": rng.choice([0.7, 1, 1.5, 2.2, 3]),
            "scale": rng.randint(150, 400),
            "age": rng.choice([0, 0, 60]),
            "failure_cost": rng.choice([20, 200]),
            "fixed": {"cost": 2, "time": 0.1},
            "actions": [
                {"name": "imperfect", "kind": "imperfect", "use": part},
                {"name": "replace", "kind": "replace", "use": {"cost": whole, "time": time}},
            ],
        }

    sizes, missions = rng.choice([((2, 1), 3), ((3,), 3), ((2,), 4), ((1, 1), 4), ((2, 2), 2)])
    data = {
        "format": 1,
        "problem": "horizon",
        "objective": "min_time" if seed % 4 == 3 else "min_cost",
        "operating_time": 240,
        "missions": missions,
        "limits": {"time": rng.choice([None, 1.5, 3, 4])},
        "shutdown_cost": 10,
        "p": 8,
        "hazard_exponent": rng.choice(["m", "m", "1/m"]),
        "characteristic_constant": rng.choice(["eq_4_4", "eq_4_6"]),
        "subsystems": [
            {"name": f"S{s}", "components": [component() for _ in range(n)]}
            for s, n in enumerate(sizes)
        ],
    }
    some = {
        c["name"]: rng.choices(["imperfect", "replace"], k=missions - 1) for c in components(data)
    }
    return data | {"min_reliability": min(_missions(data, some)[2]) ** rng.uniform(0.9, 1.4)}


def _missions(data, plan):
    count = len(next(iter(plan.values()))) + 1
    length, cost = data["operating_time"] / count, (count - 1) * data["shutdown_cost"]
    times, reliability = np.zeros(count - 1), np.ones(count)
    for subsystem in data["subsystems"]:
        failure = np.ones(count)
        for c in subsystem["components"]:
            b, scale, age, multiplier = c["shape"], c["scale"], c["age"], 1.0
            uses = {action["name"]: action["use"] for action in c["actions"]}
            for j, action in enumerate([*plan[c["name"]], "nothing"]):
                began, age = age, age + length
                hazard = multiplier * ((age / scale) ** b - (began / scale) ** b)
                cost += c["failure_cost"] * hazard
                failure[j] *= 1 - math.exp(-hazard)
                if action != "nothing":
                    cost += c["fixed"]["cost"] + uses[action]["cost"]
                    times[j] += c["fixed"]["time"] + uses[action]["time"]
                if action == "replace":
                    age, multiplier = 0, 1.0
                elif action == "imperfect":
                    m = age / tail(age, b, scale, multiplier)
                    if data["characteristic_constant"] == "eq_4_6":
                        far = multiplier * (((began + age) / scale) ** b - (began / scale) ** b)
                        m = age * math.exp(far - hazard) / tail(began + age, b, scale, multiplier)
                    ratio = uses[action]["cost"] / uses["replace"]["cost"]
                    power = m if data["hazard_exponent"] == "m" else 1 / m
                    age *= 1 - ratio**m
                    multiplier *= data["p"] / (data["p"] - 1 + ratio**power)
        reliability *= 1 - failure
    return cost, times.max() * (count - 1), reliability


def horizon(data, plan):
    cost, time, reliability = _missions(data, plan)
    if over(time, data["limits"]["time"]) or min(reliability) < data["min_reliability"]:
        return None
    return time if data["objective"] == "min_time" else cost


def random_opportunity(seed):
    rng = random.Random(seed)

    def component(i):
        repair = {"repair_cost": rng.randint(10, 200), "repair_time": rng.randint(1, 8) / 4}
        return {
            "name": f"C{i}",
            "shape": rng.uniform(0.8, 4),
            "scale": rng.randint(800, 3000),
            "age": rng.randint(0, 3000),
            "replace_cost": rng.randint(100, 3000),
            "replace_time": rng.randint(1, 12) / 4,
            "affects_quality": rng.random() < 0.5,
        } | (repair | {"corrective": rng.choice(["repair", "replace"])} if i % 3 else {})

    return {
        "format": 1,
        "problem": "opportunity",
        "mission_length": 600,
        "limits": {"time": rng.randint(1, 7)},
        "min_availability": rng.choice([0.9, 0.97, 0.98, 0.985]),
        "production_rate": 70,
        "profit": 5,
        "labour_cost": 60,
        "restoration": 0.6,
        "quality": {
            "defect_rate": 0.05,
            "defect_rate_after_failure": 0.15,
            "reject_cost": 300,
            "sampling_interval": 2,
            "sample_size": 3,
        },
        "components": [component(i) for i in range(6)],
    }


def opportunity(data, plan):
    cost = time = down = 0.0
    for c in data["components"]:
        b, scale, action = c["shape"], c["scale"], plan[c["name"]]
        age = c["age"] * {"nothing": 1, "repair": 0.4, "replace": 0}[action]
        if action != "nothing":
            time += c[f"{action}_time"]
            cost += 410 * c[f"{action}_time"] + c[f"{action}_cost"]
        if action == "replace":
            cost += c["replace_cost"] * tail(c["age"], b, scale) / tail(0, b, scale)
        fix, hazard = (
            c.get("corrective", "replace"),
            ((age + 600) / scale) ** b - (age / scale) ** b,
        )
        rejects = c["affects_quality"] * 70 * 0.1 * 2 / (1 - 0.85**3) * 300
        cost += (410 * c[f"{fix}_time"] + c[f"{fix}_cost"] + rejects) * (1 - math.exp(-hazard))
        down += hazard * c[f"{fix}_time"]
    available = 1 - (time + down) / 600 >= data["min_availability"]
    return cost if available and not over(time, data["limits"]["time"]) else None


def random_spares(seed):
    rng = random.Random(seed)
    count, decisions = rng.choice([(2, 4), (3, 2), (1, 6)])
    return {
        "format": 1,
        "problem": "spares",
        "lifetime": 700 * decisions,
        "period": 700,
        "initial_reliability": 0.999,
        "min_reliability": rng.choice([None, 0.5, 0.65, 0.8]),
        "min_component_reliability": rng.choice([None, 0.7, 0.85]),
        "components": [
            {
                "name": f"C{i}",
                "shape": rng.choice([0.9, 2, 2.5, 3.2]),
                "scale": rng.randint(2000, 3500),
                "preventive_cost": rng.randint(800, 1400),
                "corrective_cost": 3000,
                "holding_cost": 40,
                "shortage_cost": 400,
                "lead_time": 20,
                "imperfect_cost": rng.randint(200, 600),
                "improvement": rng.uniform(0.6, 0.95),
            }
            for i in range(count)
        ],
    }


def period_ends(c, actions):
    """A component's reliability at the end of the period after each decision."""
    first, speed, time, ends = 0.999, 1, 700, []
    for action in actions:
        last = first * math.exp(-((speed * time / c["scale"]) ** c["shape"]))
        if action == "replace":
            first, speed, time = 0.999, 1, 0
        elif action == "imperfect":
            first, speed = last + c["improvement"] * (first - last), 1 / c["improvement"]
            time = 0
        time += 700
        ends.append(first * math.exp(-((speed * time / c["scale"]) ** c["shape"])))
    return ends


def spares(data, plan):
    cost, ends = 0, []
    for c in data["components"]:
        own = plan[c["name"]]
        cost += own.count("replace") * c["preventive_cost"]
        cost += own.count("imperfect") * c["imperfect_cost"]
        ends.append(period_ends(c, own))
    system = min(map(math.prod, zip(*ends, strict=True))) >= (data["min_reliability"] or 0)
    return (
        cost if system and min(map(min, ends)) >= (data["min_component_reliability"] or 0) else None
    )


def random_robust(seed, objective, robustness):
    rng = random.Random(f"{seed}{objective}{robustness}")
    count, periods = rng.choice([(2, 4), (3, 3), (2, 4)])
    names, wear = ["mild", "harsh"], rng.choice([0.002, 0.02, 0.05])
    data = {
        "format": 1,
        "problem": "robust",
        "objective": objective,
        "robustness": robustness,
        "scenario": "harsh" if robustness == "scenario" else None,
        "weights": {"cost": rng.uniform(0.2, 1), "reliability": rng.uniform(0.2, 1)},
        "exponent": rng.choice([1, 2, 2, 3]),
        "operating_time": 2 * periods,
        "periods": periods,
        "shutdown_cost": rng.choice([0, 20, 60]),
        "scenarios": [{"name": "mild", "probability": 0.3}, {"name": "harsh", "probability": 0.7}],
        "components": [
            {
                "name": f"C{i}",
                "age": rng.choice([0, 1, 3]),
                "failure_cost": rng.uniform(2, 8) / wear,
                "maintenance_cost": rng.uniform(20, 80),
                "replacement_cost": rng.uniform(30, 90),
                "premium": 100,
                "maintenance_time": rng.choice([0, 0.2]),
                "replacement_time": rng.choice([0, 0.3]),
                "scenarios": [
                    {
                        "name": name,
                        "intensity": wear * rng.uniform(0.3, 1.5),
                        "shape": rng.choice([0.8, 1.5, 1.8, 2, 2.4, 2.7]),
                        "age_factor": rng.uniform(0.3, 0.8),
                        "cover": rng.random(),
                        "premium_share": rng.uniform(0, 0.5),
                    }
                    for name in names
                ],
            }
            for i in range(count)
        ],
    }
    cost, loss = robust_totals(data)
    some = rng.randrange(len(cost))
    if objective == "max_reliability" or seed % 4 == 3:
        data["limits"] = {"cost": float(np.quantile(cost.max(axis=1), rng.uniform(0, 0.3)))}
    if objective != "max_reliability" and seed % 2:
        data["min_reliability"] = math.exp(-loss[some].max() * rng.uniform(0.7, 1.01))
    return data


def in_scenario(data, c, p, actions):
    """A component's cost and failures in the scenario that has the parameters `p`."""
    x, cost, loss, c = c["age"], 0, 0, c | p  # a scenario may have prices of its own
    for action in map(ROBUST_ACTIONS.index, actions):
        y = x + data["operating_time"] / data["periods"]
        y += (0, c["maintenance_time"], c["replacement_time"])[action]
        loss += p["intensity"] * (y ** p["shape"] - x ** p["shape"])
        x = (y, p["age_factor"] * y, 0)[action]
        replacing = c["replacement_cost"] + p["premium_share"] * c["premium"]
        cost += (0, c["maintenance_cost"] * (1 - p["cover"]), replacing)[action]
    return cost + c["failure_cost"] * loss, loss


def robust_totals(data):
    """The cost and the −ln R of every plan in every scenario."""
    periods = data["periods"]
    sequences = np.array(list(itertools.product(range(3), repeat=periods)))
    cost, loss = np.zeros((2, 1, len(data["scenarios"])))
    stops = np.zeros((1, periods), dtype=bool)
    for c in data["components"]:
        named = itertools.product(ROBUST_ACTIONS, repeat=periods)
        own = [[in_scenario(data, c, p, actions) for p in c["scenarios"]] for actions in named]
        own_cost, own_loss = np.moveaxis(own, -1, 0)
        cost = (cost[:, None] + own_cost).reshape(-1, cost.shape[1])
        loss = (loss[:, None] + own_loss).reshape(-1, cost.shape[1])
        stops = (stops[:, None] | (sequences > 0)).reshape(-1, periods)
    return cost + data["shutdown_cost"] * stops.sum(axis=1, keepdims=True), loss


def best_robust(data):
    """The optimal objective in the user's units; None if infeasible, NaN if it is undefined."""
    cost, loss = robust_totals(data)
    reliability, how = np.exp(-loss), data["robustness"]
    budget = data.get("limits", {}).get("cost") or math.inf
    fits = (cost <= budget * (1 + 1e-12)) & (reliability >= data.get("min_reliability", 0))
    weights, p = data["weights"], data["exponent"]
    value = {
        "min_cost": cost,
        "max_reliability": -reliability,
        "global_criterion": weights["cost"] * (cost / cost.min(axis=0) - 1) ** p
        + weights["reliability"] * (1 - reliability / reliability.max(axis=0)) ** p,
    }[data["objective"]]
    feasible = fits[:, 1] if how == "scenario" else fits.all(axis=1)
    if not feasible.any():
        return None
    own, value = np.where(fits, value, np.inf).min(axis=0), value[feasible]
    if how == "relative" and np.abs(own).min() < 1e-20:
        return math.nan
    scores = {
        "scenario": lambda: value[:, 1],
        "expected": lambda: value @ [0.3, 0.7],
        "absolute": lambda: value.max(axis=1),
        "deviation": lambda: (value - own).max(axis=1),
        "relative": lambda: ((value - own) / np.abs(own)).max(axis=1),
    }[how]()
    return abs(float(scores.min()))

"""Lives by SciPy and numerical integration, and plain evaluators for instances that have them.

None of this shares code with the package.
"""

import math
import random
from functools import cache

import numpy as np
import physics
from scipy import stats
from scipy.integrate import quad

NAMED = [
    {"distribution": "weibull", "shape": 2, "scale": 200, "location": 90},
    {"distribution": "weibull", "shape": 0.6, "scale": 300, "location": 70},
    {"distribution": "exponential", "rate": 0.004},
    {"distribution": "exponential", "mean": 150, "location": 100},
    {"distribution": "lognormal", "mu": 5, "sigma": 0.5},
    {"distribution": "lognormal", "mu": 5.2, "sigma": 1.3},
    {"distribution": "gamma", "shape": 3, "scale": 70},
    {"distribution": "gamma", "shape": 0.6, "scale": 500},
    {"distribution": "loglogistic", "shape": 3, "scale": 110},
    {"distribution": "loglogistic", "shape": 1.6, "scale": 90},
]
BATHTUB = {
    "distribution": "scipy",
    "name": "exponweib",
    "parameters": {"a": 0.2, "c": 3, "scale": 500},
}
ALL = [*NAMED, BATHTUB]


def frozen(life):
    kind, loc = life["distribution"], life.get("location", 0)
    if kind == "scipy":
        return getattr(stats, life["name"])(**life["parameters"])
    if kind == "exponential":
        return stats.expon(loc, life.get("mean") or 1 / life["rate"])
    if kind == "lognormal":
        return stats.lognorm(life["sigma"], loc, math.exp(life["mu"]))
    family = {"weibull": stats.weibull_min, "gamma": stats.gamma, "loglogistic": stats.fisk}[kind]
    return family(life["shape"], loc, life["scale"])


@cache
def _hazard_function(place):
    """SciPy's own formula, without the checks of its arguments, which take most of the time."""
    own = frozen(ALL[place])
    shapes, loc, scale = own.dist._parse_args(*own.args, **own.kwds)

    def hazard(age):
        if age <= loc:
            return 0.0
        if own.dist.name == "fisk":  # SciPy's survival loses the digits of this tail
            return math.log1p(((age - loc) / scale) ** shapes[0])
        with np.errstate(all="ignore"):
            return -float(np.log(own.dist._sf(np.array((age - loc) / scale), *shapes)))

    return hazard


def hazard(life, age):
    return _hazard_function(ALL.index(life))(age)


@cache
def _tail(place, age, start, multiplier):
    life = ALL[place]
    kink = max(life.get("location", 0), start)

    def survival(t):
        return math.exp(-multiplier * (hazard(life, t) - hazard(life, age)))

    near = sum(
        quad(survival, *ends, epsrel=1e-10)[0] for ends in ((start, kink), (kink, kink + 1e3))
    )
    # Over the logarithm of time, a heavy tail is as easy as any.
    ends = (math.log(kink + 1e3), 60)
    return near + quad(lambda u: survival(math.exp(u)) * math.exp(u), *ends, epsrel=1e-10)[0]


def tail(life, age, multiplier=1.0, start=None):
    """The integral of the survival function from `start`, over its value at `age`."""
    return _tail(ALL.index(life), age, age if start is None else start, multiplier)


def with_lives(data, seed, among=ALL):
    """Give each component a life in place of its shape and scale."""
    rng = random.Random(seed)
    for c in physics.components(data):
        del c["shape"], c["scale"]
        c["life"] = rng.choice(among)
    return data


def random_horizon(seed):
    data = with_lives(physics.random_horizon(seed), seed)
    first, *rest = physics.components(data)
    first["p"] = 2
    some = {c["name"]: ["replace"] * (data["missions"] - 1) for c in (first, *rest)}
    return data | {"min_reliability": min(missions(data, some)[2]) ** (1.1 + seed % 3)}


def history(data, c, actions):
    """A component's hazard in each mission (Pandey 2014, Eq. 4.2 to 4.8)."""
    life, age, multiplier, p = c["life"], c["age"], 1.0, c.get("p", data["p"])
    costs = {action["name"]: action["use"]["cost"] for action in c["actions"]}
    for action in [*actions, "nothing"]:
        began, age = age, age + data["operating_time"] / (len(actions) + 1)
        yield multiplier * (hazard(life, age) - hazard(life, began))
        if action == "replace":
            age, multiplier = 0, 1.0
        elif action == "imperfect":
            start = age + began * (data["characteristic_constant"] == "eq_4_6")
            m, ratio = age / tail(life, age, multiplier, start), costs[action] / costs["replace"]
            age *= 1 - ratio**m
            multiplier *= p / (p - 1 + ratio ** (m if data["hazard_exponent"] == "m" else 1 / m))


def missions(data, plan):
    breaks = len(next(iter(plan.values())))
    cost, times, reliability = breaks * data["shutdown_cost"], np.zeros(breaks), 1.0
    for subsystem in data["subsystems"]:
        failure = 1.0
        for c in subsystem["components"]:
            hazards = np.array(list(history(data, c, plan[c["name"]])))
            cost += c["failure_cost"] * hazards.sum()
            failure = failure * -np.expm1(-hazards)
            uses = {action["name"]: action["use"] for action in c["actions"]}
            for j, action in enumerate(plan[c["name"]]):
                if action != "nothing":
                    cost += c["fixed"]["cost"] + uses[action]["cost"]
                    times[j] += c["fixed"]["time"] + uses[action]["time"]
        reliability = reliability * (1 - failure)
    return cost, times.max() * breaks, reliability


def horizon(data, plan):
    cost, time, reliability = missions(data, plan)
    if physics.over(time, data["limits"]["time"]) or min(reliability) < data["min_reliability"]:
        return None
    return time if data["objective"] == "min_time" else cost


def random_mission(seed):
    rng = random.Random(seed)

    def component(name):
        working = rng.random() < 0.7
        costs = {"minimal_repair": 2, "imperfect": rng.randint(3, 9), "replace": 12}
        return {
            "name": name,
            "life": rng.choice(ALL),
            "age": rng.choice([20, 120, 400]),
            "working": working,
            "actions": [
                {"name": kind, "kind": kind, "use": {"cost": cost}}
                for kind, cost in costs.items()
                if kind != "minimal_repair" or not working
            ],
        } | rng.choice([{}, {"p": 1.5}, {"p": 30}])

    return {
        "format": 1,
        "problem": "mission",
        "objective": "max_reliability",
        "limits": {"cost": rng.randint(12, 30)},
        "mission_length": 110,
        "survival": rng.choice(["conditional", "unconditional"]),
        "p": 6,
        "subsystems": [{"name": s, "components": [component(s + i) for i in "12"]} for s in "AB"],
    }


def mission(data, plan):
    cost, reliability = 0, 1.0
    for subsystem in data["subsystems"]:
        failure = 1.0
        for c in subsystem["components"]:
            life, age, factor, action = c["life"], c["age"], 1.0, plan[c["name"]]
            costs = {own["name"]: own["use"]["cost"] for own in c["actions"]}
            cost += costs.get(action, 0)
            if action == "replace":
                age = 0
            elif action == "imperfect":
                ratio = (costs[action] - costs.get("minimal_repair", 0)) / costs["replace"]
                effect, p = ratio ** (age / tail(life, age)), c.get("p", data["p"])
                age, factor = age * (1 - effect), p / (p - 1 + effect)
            before = hazard(life, age) * (data["survival"] == "conditional")
            if c["working"] or action != "nothing":
                failure *= 1 - math.exp(-factor * (hazard(life, age + 110) - before))
        reliability *= 1 - failure
    return -math.log(reliability) if reliability and cost <= data["limits"]["cost"] else None


def random_opportunity(seed):
    data = with_lives(physics.random_opportunity(seed), seed)
    data["components"] = data["components"][:5]
    for c in data["components"]:
        c["age"] /= 10
    data["components"][seed % 5]["working"] = False
    return data | {"mission_length": 100, "min_availability": 0.85}


def opportunity(data, plan):
    cost = time = down = 0.0
    for c in data["components"]:
        life, action, working = c["life"], plan[c["name"]], c.get("working", True)
        if action == "nothing" and not working:
            return None
        age = c["age"] * {"nothing": 1, "repair": 0.4, "replace": 0}[action]
        if action != "nothing":
            time += c[f"{action}_time"]
            cost += 410 * c[f"{action}_time"] + c[f"{action}_cost"]
        if action == "replace" and working:
            cost += c["replace_cost"] * tail(life, c["age"]) / tail(life, 0)
        fix, risk = c.get("corrective", "replace"), hazard(life, age + 100) - hazard(life, age)
        rejects = c["affects_quality"] * 70 * 0.1 * 2 / (1 - 0.85**3) * 300
        cost += (410 * c[f"{fix}_time"] + c[f"{fix}_cost"] + rejects) * (1 - math.exp(-risk))
        down += risk * c[f"{fix}_time"]
    available = 1 - (time + down) / 100 >= data["min_availability"]
    return cost if available and not physics.over(time, data["limits"]["time"]) else None

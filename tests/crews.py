"""Random instances with crews and set-ups, and their optima by a search that shares no code."""

import itertools
import math
import random
from fractions import Fraction

from networks import chance
from oracles import at_least, exact, log_loss, option

KINDS = ("crews", "identical", "setups", "both", "both+structure", "crews+floors")
_STRUCTURE = {"paths": [["S0", "S1"], ["S0", "S2"], ["S1", "S2"]]}


def random_instance(seed, kind):
    rng = random.Random(f"{kind}{seed}")
    networked = "structure" in kind
    sizes = rng.choice([(2, 1, 2), (1, 2, 1)] if networked else [(2, 2), (3, 2), (1, 2, 2), (4,)])

    def options():
        rising = sorted(round(rng.uniform(0.3, 0.99), 3) for _ in range(rng.randint(2, 3)))
        first = option("nothing", 0 if rng.random() < 0.3 else rising[0])
        return [first] + [
            option(f"a{j}", r, cost=rng.randint(0, 9), time=rng.choice([0, 1, 1.5, 2, 2.7, 4]))
            for j, r in enumerate(rising[1:])
        ]

    subsystems = [
        {
            "name": f"S{s}",
            "k": rng.choice([1, 1, rng.randint(1, n)]),
            "components": [{"name": f"C{s}.{c}", "options": options()} for c in range(n)],
        }
        for s, n in enumerate(sizes)
    ]
    names = [c["name"] for s in subsystems for c in s["components"]]
    limits = {"cost": rng.randint(8, 35), "time": rng.choice([None, None, 6])}
    data = {"format": 1, "problem": "mission", "limits": limits, "subsystems": subsystems}
    if kind != "setups":
        data["crews"] = [_crew(rng, f"K{k}", names) for k in range(2)]
    if kind == "identical":
        data["crews"] = [data["crews"][k % 2] | {"name": f"K{k}"} for k in range(3)]
    if kind == "setups" or "both" in kind:
        data["setups"] = [
            {
                "name": f"U{u}",
                "components": rng.sample(names, rng.randint(1, 3)),
                "use": {"cost": rng.randint(1, 8), "time": rng.choice([0, 1])},
            }
            for u in range(3)
        ]
    if networked:
        data["structure"] = _STRUCTURE
    if "floors" in kind:
        subsystems[0]["min_reliability"] = round(rng.uniform(0.2, 0.8), 2)
    if seed % 3 == 2:
        limits["cost"] = None
        data |= {"objective": "min_cost", "min_reliability": round(rng.uniform(0.1, 0.7), 2)}
    return data


def _crew(rng, name, components):
    crew = {
        "name": name,
        "time": rng.choice([2, 3, 4.5, 6, None]),
        "pace": rng.choice([0.8, 1, 1.5]),
    }
    if rng.random() < 0.7:
        crew["hire"] = {"cost": rng.randint(1, 6)}
    if rng.random() < 0.7:
        crew["rate"] = {"cost": rng.choice([0.5, 1, 2])}
    if rng.random() < 0.6:
        crew["components"] = rng.sample(components, len(components) - 2)
    return crew


def _ways(data, component):
    """Each option of a component, with each crew that may do it."""
    for own in component["options"]:
        if "crews" not in data or not own["use"].get("time"):
            yield own, None
            continue
        for crew in data["crews"]:
            if component["name"] in crew.get("components", [component["name"]]):
                yield own, crew


def use_of(data, picked):
    """The whole use of a plan, from each name to (option, crew). None if a crew is overworked."""
    due = [(own["use"], 1) for own, _ in picked.values()]
    for crew in data.get("crews", ()):
        times = [exact(own["use"]["time"]) for own, by in picked.values() if by is crew]
        load = sum(times) * exact(crew["pace"])
        if crew["time"] is not None and load > exact(crew["time"]):
            return None
        due += [(crew.get("hire", {}), bool(times)), (crew.get("rate", {}), load)]
    for setup in data.get("setups", ()):
        served = any(picked[name][0]["name"] != "nothing" for name in setup["components"])
        due.append((setup["use"], served))
    return {r: sum(exact(use.get(r, 0)) * times for use, times in due) for r in ("cost", "time")}


def _reliability(data, chances):
    """The system's reliability, or None if a subsystem is under its own floor."""
    left, found = iter(chances), {}
    for own in data["subsystems"]:
        found[own["name"]] = at_least(own["k"], [Fraction(next(left)) for _ in own["components"]])
        if found[own["name"]] < own.get("min_reliability", 0) - 1e-13:
            return None
    return chance(data["structure"], found) if "structure" in data else math.prod(found.values())


def best_score(data, allowed=lambda picked: True):
    """The least −ln R or cost, by going through every plan. None if none is feasible."""
    components = [c for s in data["subsystems"] for c in s["components"]]
    names, scores, known = [c["name"] for c in components], [], {}
    for ways in itertools.product(*(list(_ways(data, c)) for c in components)):
        chances = tuple(own["reliability"] for own, _ in ways)
        if chances not in known:
            known[chances] = _reliability(data, chances)
        if known[chances] is None or known[chances] < data.get("min_reliability", 0) - 1e-13:
            continue
        picked = dict(zip(names, ways, strict=True))
        use = use_of(data, picked)
        if use is None or any(x is not None and use[r] > x for r, x in data["limits"].items()):
            continue
        if allowed(picked):
            scores.append(float(use["cost"]) if "objective" in data else log_loss(known[chances]))
    return min(scores, default=None)

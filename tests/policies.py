"""Small instances of `dynamic`, and their answers by a plain recursion that shares no code."""

import itertools
import math
from functools import cache

import numpy as np
from scipy.special import gamma, gammaincc


def chain(name, state=2, cost=12, time=3, success=1.0):
    return {
        "name": name,
        "state": state,
        "transitions": [[1, 0, 0], [0.3, 0.7, 0], [0.05, 0.2, 0.75]],
        "actions": [
            {"name": "replace", "to": 2, "success": success, "use": {"cost": cost, "time": time}}
        ],
    }


def life(name, age=80, working=True, kinds=("minimal_repair", "replace"), shape=2):
    uses = {"minimal_repair": (3, 1), "imperfect": (7, 2), "replace": (10, 3)}
    actions = [
        {"name": kind, "kind": kind, "use": dict(zip(("cost", "time"), uses[kind], strict=True))}
        for kind in kinds
    ]
    physics = {"shape": shape, "scale": 300, "age": age, "working": working}
    return {"name": name, **physics, "actions": actions}


def instance(*subsystems, **fields):
    groups = [{"name": f"S{g}", "components": list(c)} for g, c in enumerate(subsystems)]
    usual = {"objective": "min_cost", "missions": 4, "failure_cost": 100, "mission_length": 60}
    return {"format": 1, "problem": "dynamic", **usual, "p": 8, "subsystems": groups} | fields


def random_instance(seed):
    """Any mixture of the features, small enough for the recursion."""
    rng = np.random.default_rng(seed)

    def component(name):
        if rng.random() < 0.35:
            kinds = [k for k in ("minimal_repair", "imperfect") if rng.random() < 0.5]
            age, working = int(rng.integers(200)), bool(rng.random() < 0.7)
            return life(name, age, working, (*kinds, "replace"), float(rng.choice([0.8, 1, 2.5])))
        count = int(rng.integers(2, 4))
        rows = rng.integers(0, 4, (count, count)) + np.eye(count)
        rows = np.tril(rows) if rng.random() < 0.7 else rows
        actions = [
            {
                "name": f"to_{to}",
                "to": to,
                "success": float(rng.choice([1, 1, 0.7])),
                "use": {"cost": int(rng.integers(12)), "time": int(rng.integers(4)) / 10},
            }
            for to in range(1, count)
            if rng.random() < 0.85
        ]
        matrix = (rows / rows.sum(axis=1, keepdims=True)).tolist()
        state = int(rng.integers(count))
        return {"name": name, "state": state, "transitions": matrix, "actions": actions}

    a, b, c = map(component, "ABC")
    data = instance(*[[[a, b, c]], [[a, b], [c]], [[a], [b], [c]]][rng.integers(3)])
    if len(data["subsystems"]) == 1:
        data["subsystems"][0]["k"] = int(rng.integers(1, 4))
    elif len(data["subsystems"]) == 3 and rng.random() < 0.6:
        data["structure"] = {"paths": [["S0", "S1"], ["S2"]]}
    if rng.random() < 0.5:
        data["setups"] = [
            {"name": "open", "components": ["A", "C"], "use": {"cost": 4, "time": 0.1}}
        ]
    if rng.random() < 0.6:
        data["limits"] = {"time": float(rng.choice([0, 0.3, 3.1, 4]))}
    if rng.random() < 0.5:
        data["total_limits"] = {"cost": int(rng.integers(30))} | ({"time": 3.3} if seed % 3 else {})
    return data | {
        "missions": int(rng.integers(1, 4)),
        "discount": float(rng.choice([1, 0.9])),
        "objective": str(rng.choice(["min_cost", "max_successes"])),
    }


class Recursion:
    """A chain's state is a number, and a life's is (working, age, factor)."""

    def __init__(self, data):
        self.data = data
        self.components = [c for s in data["subsystems"] for c in s["components"]]
        self.names = [c["name"] for c in self.components]
        self.start = tuple(
            c["state"] if "state" in c else (c["working"], c["age"], 1.0) for c in self.components
        )
        self.totals = data.get("total_limits", {})

    def offered(self, c, state):
        def is_offered(a):
            return a["to"] > state if "to" in a else a["kind"] != "minimal_repair" or not state[0]

        return [None, *filter(is_offered, c["actions"])]

    def ends(self, c, state, action):
        if "state" in c:
            success = action.get("success", 1) if action else 0
            kept, lifted = c["transitions"][state], c["transitions"][action["to"] if action else 0]
            return [(s, success * lifted[s] + (1 - success) * kept[s]) for s in range(len(kept))]
        (working, age, factor), shape, scale = state, c["shape"], c["scale"]
        if action and action["kind"] == "replace":
            age, factor = 0, 1.0
        elif action and action["kind"] == "imperfect":
            cost = {a["kind"]: a["use"]["cost"] for a in c["actions"]}
            repair = 0 if working else cost.get("minimal_repair", 0)
            x = (age / scale) ** shape
            residual_life = scale / shape * gamma(1 / shape) * gammaincc(1 / shape, x) * math.exp(x)
            gain = ((cost["imperfect"] - repair) / cost["replace"]) ** (age / residual_life)
            age, factor = age * (1 - gain), factor * self.data["p"] / (self.data["p"] - 1 + gain)
        elif not (working or action):
            return [(state, 1.0)]
        end = age + self.data["mission_length"]
        survival = math.exp(-factor * ((end / scale) ** shape - (age / scale) ** shape))
        return [((True, end, factor), survival), ((False, end, factor), 1 - survival)]

    def works(self, states):
        up = {
            n: s[0] if isinstance(s, tuple) else s > 0
            for n, s in zip(self.names, states, strict=True)
        }
        good = {
            s["name"]: sum(up[c["name"]] for c in s["components"]) >= s.get("k", 1)
            for s in self.data["subsystems"]
        }
        paths = self.data.get("structure", {"paths": [list(good)]})["paths"]
        return any(all(good[name] for name in path) for path in paths)

    def use(self, actions, resource):
        served = {n for n, action in zip(self.names, actions, strict=True) if action}
        setups = [s for s in self.data.get("setups", ()) if served & set(s["components"])]
        return sum(item["use"].get(resource, 0) for item in (*filter(None, actions), *setups))

    def value(self, policy=None, missions=None):
        """The optimum, or the value of a function of (t, states, left)."""
        data, cheapest = self.data, self.data["objective"] == "min_cost"

        @cache
        def best(t, states, left):
            if t == (missions or data["missions"]):
                return 0.0
            found, remaining = [], dict(zip(self.totals, left, strict=True))
            for actions in self.joint_actions(t, states, remaining, policy):
                limits = (*data.get("limits", {}).items(), *remaining.items())
                if any(self.use(actions, r) > most + 1e-9 for r, most in limits):
                    continue
                after = tuple(round(x - self.use(actions, r), 9) for r, x in remaining.items())
                total = self.use(actions, "cost") if cheapest else 0.0
                for end in itertools.product(*map(self.ends, self.components, states, actions)):
                    reached, chances = zip(*end, strict=True)
                    if chance := math.prod(chances):
                        works = self.works(reached)
                        now = data["failure_cost"] * (not works) if cheapest else works
                        total += chance * (
                            now + data.get("discount", 1) * best(t + 1, reached, after)
                        )
                found.append(total)
            return min(found) if cheapest else max(found)

        return best(0, self.start, tuple(self.totals.values()))

    def joint_actions(self, t, states, left, policy):
        offered = list(map(self.offered, self.components, states))
        if policy is None:
            return itertools.product(*offered)
        keys = ("working", "age", "factor")
        labels = [dict(zip(keys, s, strict=True)) if isinstance(s, tuple) else s for s in states]
        plan = policy(t, dict(zip(self.names, labels, strict=True)), left)
        by_name = [{a["name"] if a else "nothing": a for a in actions} for actions in offered]
        return [
            [
                actions[plan.get(n, "nothing")]
                for n, actions in zip(self.names, by_name, strict=True)
            ]
        ]

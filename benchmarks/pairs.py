"""Each pair of six features, and all five of the instance together, at 200 components."""

import itertools
import math
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from harness import timed

import selmaint_mp as sm
from selmaint_mp.features.crews.family import with_crews
from selmaint_mp.features.setups.family import with_setups
from selmaint_mp.problems.generation import Draws

COMPONENTS = 200
FEATURES = ("bridge", "crews", "setups", "length", "confidence")
MIXES = [*itertools.combinations((*FEATURES, "rule"), 2), FEATURES]
LIMIT, LIMIT_OF_ALL = 20, 60
SEEDS = (1, 2, 3)
DEVIATION = 0.3  # of each action's cost
WHOLE_SECONDS = 5  # the least that the whole model gets; otherwise as long as the decomposition


def generated(features, seed, components=COMPONENTS, redundancy=4):
    sizes = {"components": components, "redundancy": redundancy, "actions": 4, "seed": seed}
    data = sm.generate("mission", family="physics", **sizes).to_dict()
    draws = Draws(np.random.default_rng([seed, 1]), 0, components, 0, crews=5, setups=10)
    if "bridge" in features:
        network = sm.generate(
            "mission", family="bridge", components=components, redundancy=redundancy
        )
        data["structure"] = network.to_dict()["structure"]
    if "setups" in features:
        data = with_setups(draws, data)
    if "crews" in features:
        data = with_crews(draws, data)
    if "length" in features:
        median = math.log(data["mission_length"])
        data["mission_length"] = {
            "distribution": "lognormal",
            "mu": median,
            "sigma": 0.4,
            "levels": 5,
        }
    if "confidence" in features:
        data["confidence"] = {"cost": 0.95}
        for component in (c for subsystem in data["subsystems"] for c in subsystem["components"]):
            for action in component["actions"]:
                action["deviation"] = {"cost": round(DEVIATION * action["use"]["cost"], 2)}
    return sm.load(data)


def stored(folder, features):
    name = "all" if len(features) > 2 else "+".join(name for name in features if name != "rule")
    return sm.load(Path(folder) / "pairs" / f"{name}.json")


def solved(problem, features, method, limit):
    """The rule is a cap of 10 replacements. The time is that from the built model."""
    model = None
    if "rule" in features or method == "milp":
        model = sm.build_model(problem)
    if "rule" in features:
        model.cap = pyo.Constraint(expr=sum(model.choose[:, "replace"]) <= 10)
    return timed(sm.solve, problem, method, model=model, time_limit=limit)


def pairs(folder):
    """The first instance of each mix is the stored one, if its folder is given."""
    rows = []
    for features in MIXES:
        limit = LIMIT if len(features) == 2 else LIMIT_OF_ALL
        first = stored(folder, features) if folder else generated(features, 0)
        result, seconds = solved(first, features, "auto", limit)
        whole, _ = solved(first, features, "milp", max(seconds, WHOLE_SECONDS))
        others = [solved(generated(features, seed), features, "auto", limit) for seed in SEEDS]
        rows.append(
            {
                "features": " + ".join(features) if len(features) == 2 else "all five",
                "gap": result.gap,
                "seconds": seconds,
                "whole_gap": whole.gap,
                "other_seeds_gap": max(r.gap for r, _ in others),
                "other_seeds_seconds": max(seconds for _, seconds in others),
            }
        )
        print(rows[-1], flush=True)
    return rows

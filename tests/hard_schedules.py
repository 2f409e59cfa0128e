"""Small schedules that are made to take the routes of large ones, and their optima by listing.

The listing uses the package's evaluator, which test_exhaustive.py holds to the papers' equations.
"""

import copy
import itertools
import math
import random
from types import SimpleNamespace

import numpy as np
import physics

import selmaint_mp as sm
from selmaint_mp import clock
from selmaint_mp.exact.blocks import state_graphs
from selmaint_mp.exact.kernels import fixed_shutdowns, shutdown_tree
from selmaint_mp.exact.scenarios import route as shutdown_route
from selmaint_mp.exact.schedule import multipliers, replanning, route
from selmaint_mp.exact.schedule.strategy import ScheduleStrategy
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.spaces import schedule

LIVES = [
    {"distribution": "weibull", "shape": 0.6, "scale": 300, "location": 70},
    {"distribution": "lognormal", "mu": 5, "sigma": 0.5},
    {"distribution": "loglogistic", "shape": 3, "scale": 110},
    {"distribution": "gamma", "shape": 3, "scale": 70},
]
OBJECTIVES = ("min_cost", "max_reliability", "global_criterion")
CRITERIA = ("scenario", "expected", "absolute", "deviation", "relative")


def _alike(components):
    """Make all components copies of the first, so that plans tie."""
    for c in components[1:]:
        name = c["name"]
        c.clear()
        c.update(copy.deepcopy(components[0]), name=name)


def horizon(seed):
    rng = random.Random(f"horizon{seed}")
    sizes, missions = rng.choice([((2,), 5), ((1, 1), 5), ((2, 1), 4), ((1,), 8), ((2, 2), 3)])
    pool = [c for k in range(2) for c in physics.components(physics.random_horizon(seed + k))]
    components = [c | {"name": f"C{i}"} for i, c in enumerate(pool[: sum(sizes)])]
    for c in components:
        if rng.random() < 0.2:
            c |= {"shape": None, "scale": None, "life": rng.choice(LIVES)}
        if rng.random() < 0.15:
            c["failure_cost"] = 0
        if rng.random() < 0.15:
            c["fixed"], c["actions"][0]["use"] = {}, {}
        if rng.random() < 0.15:
            del c["actions"][0]
    if rng.random() < 0.2:
        _alike(components)
    left = iter(components)
    groups = [list(itertools.islice(left, n)) for n in sizes]
    data = physics.random_horizon(seed) | {
        "missions": missions,
        "operating_time": 70 * missions,
        "limits": {"time": rng.choice([None, 0.4, 0.8, 1.2, 1.6])},
        "subsystems": [{"name": f"S{s}", "components": own} for s, own in enumerate(groups)],
    }
    data["limits"]["time"] = data["limits"]["time"] and data["limits"]["time"] * (missions - 1)
    return _with_a_floor(data, rng)


def spares(seed):
    rng = random.Random(f"spares{seed}")
    count, decisions = rng.choice([(2, 4), (3, 3), (4, 2), (1, 8)])
    pool = [c for k in range(4) for c in physics.random_spares(seed + k)["components"]]
    components = [c | {"name": f"C{i}"} for i, c in enumerate(pool[:count])]
    for c in components:
        c["imperfect_cost"] = rng.choice([c["imperfect_cost"]] * 4 + [0, None])
    if rng.random() < 0.2:
        _alike(components)
    data = physics.random_spares(seed) | {"components": components, "lifetime": 700 * decisions}
    return _with_a_floor(data, rng)


def _with_a_floor(data, rng):
    """Return the instance with a floor that some plan just meets, just misses, or is near."""
    problem = sm.load(data | {"min_reliability": None})
    plan = {
        name: [rng.choice([*own, own[-1]]) for _ in range(problem.breaks)]
        for name, own in problem.action_names.items()
    }
    reached = sm.evaluate(problem, plan).metrics["reliability"]
    return problem.updated({"min_reliability": reached ** rng.choice([1, 1, 0.999, 0.8, 1.3, 2])})


def robust(seed):
    rng = random.Random(f"robust{seed}")
    data = physics.random_robust(seed // 15, OBJECTIVES[seed % 3], CRITERIA[seed % 5])
    for c in data["components"]:
        for own in c["scenarios"] if rng.random() < 0.4 else ():
            own["maintenance_cost"] = rng.choice([0, 30, 90])
            own["replacement_cost"] = rng.choice([0, 40, 120])
        if rng.random() < 0.1:
            c["failure_cost"] = 0
    if rng.random() < 0.2:
        _alike(data["components"])
    if rng.random() < 0.3:
        data |= {"components": data["components"][:1], "periods": 8, "operating_time": 12}
    return sm.load(data)


def least_score(space):
    """Return the optimal score, which is infinite if no plan is feasible."""
    plans = np.indices(space.sizes).reshape(len(space.sizes), -1).T
    scores, violations = space.evaluate(plans)
    near = np.flatnonzero(violations < 1e-9)
    for k in near[np.argsort(scores[near])]:
        score, feasible = space.assess(plans[k])
        if feasible:
            return score
    return math.inf


def shrink_thresholds(monkeypatch, seed):
    """Make every network merge and every beam overflow, and leave local search out."""
    rng = random.Random(seed)
    for module, name, values in (
        (state_graphs, "_NARROWEST", [1]),
        (state_graphs, "_FIRST_WIDTH", [1, 2, 4]),
        (state_graphs, "_WIDEST", [4, 16, 8192]),
        (schedule, "MAX_SEQUENCE_STEPS", [0, 0, 0, 8_000_000]),
        (route, "_FIRST_BEAM", [1, 3]),
        (route, "_OFFERED", [1, 20]),
        (multipliers, "_COLUMN_BEAM", [1, 300]),
        (multipliers, "_BOUND_BEAM", [30, 30_000]),
        (replanning, "_FEWEST", [1]),
        (replanning, "_BEAM", [20]),
        (shutdown_route, "_BEAM", [1, 6000]),
        (shutdown_route, "_GUESSES", [0, 1]),
        (shutdown_tree, "_BATCH", [10, 100_000]),
        (fixed_shutdowns, "_FEW_SEQUENCES", [0, 40]),
    ):
        monkeypatch.setattr(module, name, rng.choice(values))
    if rng.random() < 0.7:  # a bound that is too high shows only while the best plan is unknown
        monkeypatch.setattr(Strategy, "descend", lambda *_: None)
        monkeypatch.setattr(route, "improve", lambda *_: None)
        monkeypatch.setattr(ScheduleStrategy, "obvious_plans", Strategy.obvious_plans)


def count_looks_as_time(monkeypatch):
    """Let each look at a clock take a millisecond, so that a limit strikes at the same place."""
    looks = itertools.count()
    shared, fake = clock._Shared, SimpleNamespace(perf_counter=lambda: next(looks) / 1000)
    monkeypatch.setattr(clock, "time", fake)
    monkeypatch.setattr(clock, "_Shared", lambda: shared(started=fake.perf_counter()))

"""No exact method recommends an action that a cheaper one could replace at no loss."""

import copy
import math
import random

import numpy as np
import physics
import pytest
import uncertain
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import FAMILIES, mission, option, random_mission
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.exact.needless_work import drop_needless_work
from selmaint_mp.search import Search
from selmaint_mp.spaces.swaps import action_use

INSTANCES = {
    "mission": lambda seed: random_mission(seed, FAMILIES[seed % len(FAMILIES)]),
    "multistate": physics.random_multistate,
    "opportunity": physics.random_opportunity,
    "horizon": physics.random_horizon,
    "spares": physics.random_spares,
    "robust": lambda seed: physics.random_robust(seed, "max_reliability", "absolute"),
}


def with_ties(data, rng):
    """Make some components free of wear, so that work on them gains nothing."""
    if isinstance(data, list):
        return [with_ties(item, rng) for item in data]
    if not isinstance(data, dict):
        return data
    data = {key: with_ties(value, rng) for key, value in data.items()}
    if "shape" in data and rng.random() < 0.7:
        data["shape"] = 1
    if "options" in data:
        data["options"][-1]["reliability"] = data["options"][0]["reliability"]
    return data


def needless(space, vector):
    """Try every swap, one whole evaluation at a time."""
    score, found = space.assess(vector)[0], []
    by_entry = np.split(action_use(space), np.cumsum(space.sizes)[:-1])
    for entry, uses in enumerate(by_entry):
        for action, use in enumerate(uses):
            if all(use <= uses[vector[entry]]) and any(use < uses[vector[entry]]):
                other = vector.copy()
                other[entry] = action
                after, feasible = space.assess(other)
                if feasible and after <= score < math.inf:
                    found.append((entry, action))
    return found


@pytest.mark.parametrize("kind", INSTANCES)
@settings(max_examples=12)
@given(st.integers(0, 10_000))
def test_no_cheaper_swap_is_left(kind, seed):
    rng = random.Random(seed)
    problem = sm.load(with_ties(INSTANCES[kind](seed), rng))
    space = problem.space
    for method in ("auto", "enumerate"):
        if plan := sm.solve(problem, method).plan:
            assert not needless(space, problem.encode(plan))
    # A plan that is not optimal, as after a time limit, has far more to drop.
    search = Search(space, Clock())
    for _ in range(20):
        if search.offer(np.array([rng.randrange(size) for size in space.sizes])):
            before = search.score
            drop_needless_work(search)
            assert search.score <= before * (1 + 1e-11) and not needless(space, search.vector)
            break


@pytest.mark.parametrize("method", ["auto", "milp", "minlp", "enumerate"])
@pytest.mark.parametrize(("shape", "age"), [(2, 0), (1, 777.7)])
def test_a_part_that_is_as_good_as_new_is_not_replaced(method, shape, age):
    def part(name, shape, age, cost):
        actions = [{"name": "replace", "kind": "replace", "use": {"cost": cost}}]
        own = {"name": name, "shape": shape, "scale": 1000, "age": age, "actions": actions}
        return {"name": name, "components": [own]}

    parts = [part("new", shape, age, 500), part("old", 2, 900, 100)]
    data = mission([], {"cost": 1000}, mission_length=100) | {"subsystems": parts}
    result = sm.solve(sm.load(data), method)
    assert (result.status, result.plan) == ("optimal", {"new": "nothing", "old": "replace"})
    assert result.objective == approx(math.exp(-0.01 - 0.1**shape))


def test_one_sure_component_of_each_subsystem_is_kept():
    either = [option("nothing", 0.5), option("perfect", 1, cost=1)]
    data = mission([copy.deepcopy([either] * 3) for _ in range(300)], {"cost": 900})
    result = sm.solve(sm.load(data))
    assert result.metrics == {"reliability": 1, "cost": 300}


def test_a_hire_that_costs_what_it_saves_in_wages_ends_the_swapping():
    data = uncertain.mission(4, "+".join(uncertain.FEATURES))
    result = sm.solve(sm.load(data), time_limit=20)
    assert result.objective == pytest.approx(uncertain.best_objective(data))
    assert not any("Time ran out" in note for note in result.notes)

"""No reduction changes the optimum: dominance, pricing, the beam and the meeting of halves."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import FAMILIES, assert_optimal, best_mission, random_mission

import selmaint_mp as sm
from selmaint_mp.exact.blocks import array_listing
from selmaint_mp.exact.decomposition import knapsack_route as table_route
from selmaint_mp.exact.one_break import routes

IN_SERIES = (
    *("plain", "identical", "correlated", "many_resources"),
    *("wide", "k_out_of_n", "physics", "two_modes"),
)

# Small instances would never reach these routes on their own.
ROUTES = {
    "arrays": [(array_listing, "_FEWEST_BLOCKS", 1)],
    "halves": [(table_route, "BEAM_WIDTHS", (1, 1, 1))],
    "pricing": [(routes, "_WIDTH_BEFORE_PRICING", 1)],
}


def solve_by(route, problem):
    with pytest.MonkeyPatch.context() as patch:
        for change in ROUTES[route]:
            patch.setattr(*change)
        return sm.solve(problem, time_limit=60)


@pytest.mark.parametrize("route", ROUTES)
@settings(max_examples=120)
@given(st.sampled_from(FAMILIES), st.integers(0, 10_000))
def test_each_route_agrees_with_exhaustive_search(route, family, seed):
    data = random_mission(seed, family)
    problem = sm.load(data)
    assert_optimal(problem, solve_by(route, problem), best_mission(data))


@pytest.mark.parametrize("family", IN_SERIES)
@settings(max_examples=6)
@given(st.integers(0, 10_000), st.floats(0.1, 0.95))
def test_each_route_agrees_with_enumeration_on_the_hard_families(family, seed, tightness):
    sizes = {"components": 9, "actions": 3, "redundancy": 9 if family == "wide" else 3}
    problem = sm.generate("mission", family=family, seed=seed, tightness=tightness, **sizes)
    best = -math.log(sm.solve(problem, "enumerate").objective)
    for route in ROUTES:
        assert_optimal(problem, solve_by(route, problem), best)


@pytest.mark.parametrize("family", ["plain", "identical", "correlated", "many_resources"])
def test_the_default_route_agrees_with_the_unreduced_milp(family):
    problem = sm.generate("mission", family=family, components=44, redundancy=2, actions=3)
    unreduced = sm.solve(problem, "milp", dominance=False)
    assert unreduced.status == "optimal"
    assert_optimal(problem, sm.solve(problem), -math.log(unreduced.objective))


def least_loss(data):
    """Dynamic programming over one resource, in hundredths."""
    room = round(100 * data["limits"]["cost"])
    total = np.zeros(room + 1)
    for subsystem in data["subsystems"]:
        failure = np.ones(room + 1)
        for component in subsystem["components"]:
            options = [
                (round(100 * o.get("use", {}).get("cost", 0)), 1 - o["reliability"])
                for o in component["options"]
            ]
            failure = np.min(
                [np.append(np.full(c, np.inf), failure[: room + 1 - c] * q) for c, q in options],
                axis=0,
            )
        loss, joined = -np.log1p(-failure), np.full(room + 1, np.inf)
        for c in np.flatnonzero(np.diff(loss, prepend=np.inf) < 0):
            joined[c:] = np.minimum(joined[c:], total[: room + 1 - c] + loss[c])
        total = joined
    return total[-1]


@pytest.mark.parametrize(
    ("family", "redundancy"), [("plain", 4), ("correlated", 4), ("identical", 20), ("wide", 40)]
)
def test_larger_instances_against_dynamic_programming(family, redundancy):
    problem = sm.generate(
        "mission", family=family, components=80, redundancy=redundancy, resources=1, tightness=0.8
    )
    for result in (sm.solve(problem), solve_by("pricing", problem)):
        assert_optimal(problem, result, least_loss(problem.to_dict()))
    assert sm.verify(sm.certify(problem, result)).status == "optimal"


@pytest.mark.parametrize(
    "kind", ["mission", "multistate", "horizon", "opportunity", "spares", "robust"]
)
@pytest.mark.parametrize("tightness", [0, 1])
def test_generated_instances_repeat_by_seed_and_are_feasible(kind, tightness):
    sizes = {"components": 4, "tightness": tightness} | (
        {"periods": 4} if kind in ("spares", "robust") else {}
    )
    problem = sm.generate(kind, seed=1, **sizes)
    assert problem == sm.generate(kind, seed=1, **sizes) != sm.generate(kind, seed=2, **sizes)
    assert sm.solve(problem).status == "optimal"


def test_a_size_that_does_not_apply_is_an_error():
    with pytest.raises(sm.InputError, match="scenarios: does not apply"):
        sm.generate("mission", scenarios=2)

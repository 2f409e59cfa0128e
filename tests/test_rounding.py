"""Floors and limits that a plan meets exactly, on every route, against exhaustive search."""

import math

import crews
import numpy as np
import physics
import pyomo.environ as pyo
import pytest
import schedule_edits
import structured
import uncertain
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import random_network
from oracles import mission, option, random_mission
from pytest import approx

import selmaint_mp as sm
from selmaint_mp import rounding
from selmaint_mp.exact.strategy import Strategy

INSTANCES = {
    "series": lambda seed: random_mission(seed, "plain"),
    "tiny losses": lambda seed: random_mission(seed, "tiny"),
    "network": lambda seed: random_network(seed, most=4),
    "crews": lambda seed: crews.random_instance(seed, "both"),
    "random length": lambda seed: uncertain.mission(seed, "length+structure", (1, 2, 1)),
    "multistate": physics.random_multistate,
    "horizon": physics.random_horizon,
    "spares": lambda seed: schedule_edits.instance("spares", seed, small=True),
    "spares in a network": structured.random_spares,
    "robust": lambda seed: schedule_edits.instance("robust", seed, small=True),
}


def longer_lives(data, factor):
    """Near 1, the last digit of a reliability is a large share of its loss."""
    if isinstance(data, list):
        return [longer_lives(item, factor) for item in data]
    if not isinstance(data, dict):
        return data
    data = {key: longer_lives(item, factor) for key, item in data.items()}
    if isinstance(data.get("scale"), int | float):
        data["scale"] *= factor
    if "name" in data and 0 < data.get("reliability", 0) < 1:
        data["reliability"] = 1 - (1 - data["reliability"]) / factor
    return data


def met_exactly(kind, seed):
    """An instance whose floor and limits are what one of its plans is reported to achieve."""
    data = longer_lives(INSTANCES[kind](seed), 100 if seed % 2 else 1)
    data.pop("min_reliability", None)
    if data["problem"] in ("mission", "multistate"):
        data["objective"] = "min_cost"
        data["min_reliability"] = 1e-9
    problem = sm.load(data)
    prepared = Strategy.of(problem).prepared()
    plan = prepared.decode(np.random.default_rng(seed).integers(prepared.space.sizes))
    metrics = sm.evaluate(problem, plan).metrics
    limits = {name: metrics[name] for name in data.get("limits") or {} if metrics.get(name)}
    floor = {"min_reliability": metrics["reliability"]} if metrics["reliability"] else {}
    return sm.load(data | floor | ({"limits": limits} if limits else {}))


def with_a_rule_that_every_plan_meets(problem, formulation=None):
    model = sm.build_model(problem, formulation)
    model.harmless = pyo.Constraint(expr=sum(model.choose.values()) >= 0)
    return model


def check_routes(problem, formulations):
    best = sm.solve(problem, "enumerate")
    results = [sm.solve(problem), sm.solve(problem, "milp")]
    for formulation in formulations:
        model = with_a_rule_that_every_plan_meets(problem, formulation)
        method = "minlp" if formulation == "minlp" else "milp"
        results += [sm.solve(problem, way, model=model) for way in ("auto", method)]
    for result in results:
        assert result.status == best.status, result
        assert result.objective == (best.objective and approx(best.objective, rel=2e-6)), result
    if best.plan is not None and problem.objective_name != "reliability":
        assert sm.relax(problem).bound <= best.objective + 1e-9 * abs(best.objective)
    return best


@pytest.mark.parametrize("kind", INSTANCES)
def test_a_floor_and_limits_that_are_met_exactly(kind):
    check_routes(met_exactly(kind, 1), [None])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2, 8))
@pytest.mark.parametrize("kind", INSTANCES)
def test_they_are_met_exactly_in_every_formulation(kind, seed):
    problem = met_exactly(kind, seed)
    check_routes(problem, [None, "minlp"] if problem.scheduled else ["outer", "chain", "minlp"])


def two_spares(floor, first, second):
    parts = [
        [option("nothing", 0.9), option("repair", chance, cost=1), option("new", 0.99999, cost=5)]
        for chance in (first, second)
    ]
    return parts, {"objective": "min_cost", "min_reliability": floor}


@pytest.mark.parametrize(
    ("floor", "chances"), [(0.99999, (0.999, 0.99)), (0.999999996, (0.99996, 0.9999))]
)
@pytest.mark.parametrize("as_network", [False, True])
def test_a_floor_in_decimals_that_two_repairs_just_reach(floor, chances, as_network):
    parts, fields = two_spares(floor, *chances)
    data = mission([[part] for part in parts] if as_network else [parts], {}) | fields
    problem = sm.load(data | ({"structure": {"parallel": ["S0", "S1"]}} if as_network else {}))
    assert check_routes(problem, ["chain"]).objective == 2
    assert sm.verify(sm.certify(problem)).valid


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(1e-17, 0.5), st.floats(-3, 3))
def test_a_model_and_the_evaluator_allow_the_same(unreliability, steps):
    floor = 1 - unreliability
    most = rounding.loss_cap(floor)
    loss = most * (1 + 1e-10 * steps) if floor < 1 else max(steps, 0) * 1e-16
    in_a_model = loss - rounding.allowance(loss, is_loss=True) <= -math.log(floor)
    assert abs(steps) < 0.1 or in_a_model == (loss <= most)
    assert rounding.loss_cap(rounding.stated_floor(most)) == most

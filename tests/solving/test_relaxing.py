"""`relax`, against plain Pyomo, finite differences and exhaustive search."""

import json
import math

import pyomo.environ as pyo
import pytest
from oracles import FAMILIES, best_mission, random_mission
from pytest import approx

import selmaint_mp as sm

LINEAR = ["patterns", "outer", "chain", "piecewise/4"]


@pytest.mark.parametrize("formulation", LINEAR)
@pytest.mark.parametrize("changes", [{}, {"objective": "min_cost", "min_reliability": 0.7}])
def test_the_bound_is_that_of_plain_pyomo_and_a_price_is_its_slope(formulation, changes):
    problem = sm.load("pandey-imperfect", changes | {"limits.time": 8.5})
    model = sm.build_model(problem, formulation)
    found = sm.relax(problem, model=model)
    assert sum(found.choose.values()) == approx(len(model.components))
    for resource, price in found.prices.items():
        model.available[resource] = model.available[resource].value + 1e-4
        assert (sm.relax(problem, model=model).bound - found.bound) / 1e-4 == approx(
            price, abs=1e-4
        )
        model.available[resource] = problem.limits[resource]
    assert changes or max(found.prices.values()) > 0

    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("appsi_highs").solve(model)
    score = pyo.value(model.objective / model.objective_scale)
    assert found.bound == approx(problem.objective_of(score))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_bound_is_valid(family):
    for seed, formulation in enumerate(LINEAR):
        data = random_mission(seed, family)
        problem, best = sm.load(data), best_mission(data)
        found = sm.relax(problem, formulation)
        if best is not None and data.get("objective"):
            assert found.bound <= best * (1 + 1e-9)
        elif best is not None:
            assert found.bound >= math.exp(-best * (1 + 1e-9))


def test_more_pieces_give_a_tighter_bound():
    problem = sm.load("pandey-two-modes")
    models = [sm.build_model(problem, "piecewise", pieces=n) for n in (2, 8, 64)]
    assert [len(model.pieces) for model in models] == [2, 8, 64]
    few, some, many = (sm.relax(problem, model=model).bound for model in models)
    assert few > some > many > sm.solve(problem).objective
    for formulation, pieces in (("outer", 4), ("piecewise", 0), ("piecewise", 2.5)):
        with pytest.raises(sm.InputError, match="pieces"):
            sm.build_model(problem, formulation, pieces=pieces)


def test_an_edited_model_is_relaxed_in_its_own_units():
    problem = sm.load("pandey-imperfect")
    model = sm.build_model(problem)
    model.few = pyo.Constraint(expr=sum(model.choose[:, "replace"]) <= 0.5)
    model.objective.deactivate()
    model.profit = pyo.Objective(expr=-model.use["cost"] - 300 * model.loss, sense=pyo.maximize)
    found = sm.relax(problem, model=model)
    assert sm.solve(problem, model=model).objective < found.bound < 0
    assert found.constraint_prices["few"] > 0


def test_the_command(cli):
    found = json.loads(cli("relax", "pandey-imperfect", "--json").out)
    assert found["bound"] == approx(sm.relax(sm.load("pandey-imperfect")).bound)
    assert found["prices"]["cost"] > 0 and found["choose"][0]["share"] > 0
    assert cli("relax", "pandey-imperfect", "--set", "min_reliability=0.99").code == 1
    assert "nonlinear" in cli("relax", "pandey-imperfect", "--formulation", "minlp").err

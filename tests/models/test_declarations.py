"""Components that Pyomo would pass over, and the models of a user's subclasses."""

from typing import Literal

import pyomo.environ as pyo
import pyomo.kernel as kernel
import pytest
from oracles import mission, option
from pytest import approx

import selmaint_mp as sm

PROBLEM = sm.load("pandey-imperfect")


def declare_again(model, name, component):
    model.del_component(name)
    model.add_component(name, component)


@pytest.mark.parametrize(
    ("name", "component"),
    [
        ("available", lambda m: pyo.Param(m.resources, initialize=1.0, mutable=True)),
        ("use", lambda m: pyo.Expression(m.resources, initialize=1e3)),
        ("loss", lambda m: pyo.Expression(expr=0.0)),
        ("option_use", lambda m: pyo.Param(m.options, m.resources, initialize=0.0)),
        ("components", lambda m: pyo.Set(initialize=["only"])),
    ],
)
def test_a_component_that_is_declared_again_is_refused_by_name(name, component):
    model = sm.build_model(PROBLEM)
    declare_again(model, name, component(model))
    with pytest.raises(sm.InputError, match=f"model: {name} was"):
        sm.solve(PROBLEM, model=model)


def test_it_is_honoured_once_nothing_uses_the_old_one():
    model, limits = sm.build_model(PROBLEM), {"cost": 20.0, "time": 6.0}
    declare_again(model, "available", pyo.Param(model.resources, initialize=limits, mutable=True))
    limit = pyo.Constraint(model.resources, rule=lambda m, j: m.use[j] <= m.available[j])
    declare_again(model, "limit", limit)
    expected = sm.solve(PROBLEM.updated({"limits": limits}), "enumerate")
    assert sm.solve(PROBLEM, model=model).objective == approx(expected.objective)


@pytest.mark.parametrize("wrap", [lambda row: row, lambda row: kernel.constraint_list([row])])
def test_a_kernel_constraint_is_refused_by_name(wrap):
    model = sm.build_model(PROBLEM)
    model.thrift = wrap(kernel.constraint(model.use["cost"] <= 1))
    with pytest.raises(sm.InputError, match=r"thrift is from pyomo\.kernel"):
        sm.solve(PROBLEM, model=model)


@pytest.mark.parametrize(
    "kind", ["mission", "multistate", "opportunity", "horizon", "spares", "robust"]
)
def test_a_subclass_gets_its_model(kind):
    parent = sm.generate(kind, components=2, seed=1)

    class Mine(type(parent)):
        problem: Literal["mine"] = "mine"

    mine = Mine(**{**parent.model_dump(exclude_unset=True), "problem": "mine"})
    assert sm.build_model(mine).nvariables() == sm.build_model(parent).nvariables()


@pytest.mark.parametrize(("k", "formulation"), [(1, "outer"), (2, "chain")])
def test_the_default_model_can_be_edited_where_patterns_are_too_many(k, formulation):
    pump = [option("nothing", 0.1), option("repair", 0.2, cost=1), option("replace", 0.5, cost=2)]
    data = mission([[pump] * 12], {"cost": 5})
    data["subsystems"][0]["k"] = k
    problem = sm.load(data)
    model = sm.build_model(problem)
    model.available["cost"] = 2
    result = sm.solve(problem, model=model)
    at_most_one = 0.5 * 0.9**11 + 0.5 * 11 * 0.1 * 0.9**10
    assert (result.status, result.formulation) == ("optimal", formulation)
    assert result.objective == approx(1 - 0.5 * 0.9**11 - (k - 1) * at_most_one)

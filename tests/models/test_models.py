"""Models that a user takes, extends and solves."""

import itertools
import random

import physics
import pyomo.environ as pyo
import pytest
from oracles import assert_optimal, best_mission, mission, option, random_mission
from pytest import approx

import selmaint_mp as sm

FORMULATIONS = ["patterns", "outer", "minlp"]


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("family", ["plain", "k_of_n", "tiny", "edges"])
@pytest.mark.parametrize("seed", range(4))
def test_an_extended_model_keeps_its_optimum(formulation, family, seed):
    data = random_mission(seed, family)
    problem = sm.load(data)
    first = sm.solve(problem).plan or dict.fromkeys(problem.action_names, "a0")
    banned = random.Random(seed).sample(sorted(first.items()), 3)
    model = sm.build_model(problem, formulation)
    model.at_most_one = pyo.Constraint(expr=sum(model.choose[pair] for pair in banned) <= 1)
    best = best_mission(data, lambda plan: sum(plan[c] == a for c, a in banned) <= 1)
    for _ in range(2):  # nothing left over from one solve may spoil the next
        result = sm.solve(problem, model=model)
        assert_optimal(problem, result, best)
    if result.plan:
        assert sm.read_plan(problem, model) == result.plan


def two_pumps():
    pump = [option("nothing", 0.5), option("good", 0.9, cost=1), option("poor", 0.8, cost=2)]
    return sm.load(mission([[pump, pump]], {"cost": 2}))


def test_a_dominated_action_is_chosen_once_the_better_one_is_ruled_out():
    problem = two_pumps()
    model = sm.build_model(problem)
    for component in model.components:
        model.choose[component, "good"].fix(0)
    result = sm.solve(problem, model=model.clone(), initial=[{"C0.0": "good"}])
    assert (result.status, result.objective) == ("optimal", approx(0.9))
    assert sorted(result.plan.values()) == ["nothing", "poor"]
    assert "starting plan breaks" in result.notes[0]


def test_a_reduced_model_is_smaller_and_refuses_extension():
    problem = two_pumps()
    model = sm.build_model(problem, dominance=True)
    assert len(model.pattern) < len(sm.build_model(problem, dominance=False).pattern) == 9
    assert sm.solve(problem, model=model).objective == approx(0.99)
    model.choose["C0.0", "good"].fix(0)
    with pytest.raises(sm.InputError, match="dominance=False"):
        sm.solve(problem, model=model)


def test_added_variables_and_nonlinear_constraints():
    problem = two_pumps()
    model = sm.build_model(problem)
    model.crew = pyo.Var(bounds=(0, 5))
    model.need = pyo.Constraint(expr=model.crew == model.use["cost"])
    model.crowding = pyo.Constraint(expr=model.crew**2 <= 2)
    result = sm.solve(problem, model=model)
    assert (result.status, result.solver, result.objective) == ("optimal", "scip", approx(0.95))
    assert model.crew.value == approx(1)


@pytest.mark.parametrize("scale", [1e-12, 1e16])
def test_an_added_row_counts_at_any_scale(scale):
    problem = two_pumps()
    model = sm.build_model(problem)
    model.budget = pyo.Constraint(expr=scale * model.use["cost"] <= scale)
    assert sm.solve(problem, model=model).objective == approx(0.95)
    assert model.budget.active


def test_a_model_of_another_instance_is_refused():
    model = sm.build_model(two_pumps())
    with pytest.raises(sm.InputError, match="another instance"):
        sm.solve(sm.load("garg-1"), model=model)


@pytest.mark.parametrize(
    ("formulation", "solver"), [("patterns", "highs"), ("minlp", "scip_direct")]
)
def test_plain_pyomo_solves_a_model(formulation, solver):
    problem = sm.load("pandey-imperfect")
    model = sm.build_model(problem, formulation)
    assert type(model) is pyo.ConcreteModel
    with pytest.raises(sm.InputError, match="no solution"):
        sm.read_plan(problem, model)
    pyo.SolverFactory(solver).solve(model)
    assert sm.evaluate(problem, sm.read_plan(problem, model)).objective == approx(0.729280)


@pytest.mark.parametrize("formulation", ["network", "minlp"])
@pytest.mark.parametrize(("kind", "seed"), [("horizon", 0), ("horizon", 2), ("spares", 1)])
def test_an_extended_schedule_keeps_its_optimum(kind, seed, formulation):
    data, evaluator = getattr(physics, f"random_{kind}")(seed), getattr(physics, kind)
    problem = sm.load(data)
    component, actions = next(iter(sm.solve(problem).plan.items()))
    model = sm.build_model(problem, formulation)
    model.choose[component, 1, actions[0]].fix(0)

    def allowed(data, plan):
        return None if plan[component][0] == actions[0] else evaluator(data, plan)

    best = physics.best(allowed, data, problem.action_names, problem.breaks)
    assert_optimal(problem, sm.solve(problem, model=model), best)


def test_a_limit_on_the_number_of_shutdowns():
    problem = sm.load("molaei-insurance", {"periods": 6, "objective": "min_cost"})
    model = sm.build_model(problem)
    model.few = pyo.Constraint(expr=sum(model.shutdown.values()) <= 1)
    result = sm.solve(problem, model=model)
    plans = [
        {
            c: ["nothing"] * t + [a] + ["nothing"] * (5 - t)
            for c, a in zip(problem.action_names, actions, strict=True)
        }
        for t in range(6)
        for actions in itertools.product(["nothing", "maintain", "replace"], repeat=4)
    ]
    assert result.status == "optimal"
    assert result.objective == approx(min(sm.evaluate(problem, plan).objective for plan in plans))
    assert result.objective > sm.solve(problem).objective

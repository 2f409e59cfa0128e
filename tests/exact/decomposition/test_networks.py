"""Networks against every plan, judged by every state of the subsystems."""

import itertools
import math
from functools import cache

import networks
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.exact.kernels.mesh import branch_and_bound as one_diagram
from selmaint_mp.exact.kernels.mesh.information_relaxation import InformationRelaxation
from selmaint_mp.exact.kernels.mesh.parts import Mesh, subsystem_parts
from selmaint_mp.exact.kernels.mesh.tangents import Tangent


@cache
def case(seed):
    data = networks.random_network(seed)
    return sm.load(data), networks.best_score(data)


def assert_solved(seed, **options):
    problem, best = case(seed)
    result = sm.solve(problem, **options)
    assert result.status == ("infeasible" if best is None else "optimal"), seed
    if best is not None:
        score = problem.space.assess(problem.encode(result.plan))[0]
        assert score == approx(best, rel=2e-6, abs=0), seed


@pytest.mark.parametrize("few_in_series", [8, -1], ids=["one diagram", "priced"])
def test_the_optimum_is_that_of_exhaustive_search(few_in_series, monkeypatch):
    monkeypatch.setattr(one_diagram, "_FEW_IN_SERIES", few_in_series)
    for seed in range(100):
        assert_solved(seed)


@pytest.mark.parametrize("skipped", [["ROUGH"], ["ROUGH", "DIRECT"]], ids=" and ".join)
def test_each_later_attempt_at_a_proof_finds_the_same(skipped, monkeypatch):
    for attempt in skipped:
        monkeypatch.setattr(one_diagram, f"_{attempt}_SECONDS", 0)
    for seed in range(50):
        assert_solved(seed)


def test_enumeration_agrees():
    for seed in range(25):
        assert_solved(seed, method="enumerate")


@pytest.mark.parametrize("method", ["tabu", "ga", "de"])
def test_heuristics_find_the_optimum_of_a_bridge(method):
    problem = sm.generate("mission", family="bridge", seed=1)
    found = sm.solve(problem, method, evaluations=8000, seed=1)
    assert found.objective == approx(sm.solve(problem, "enumerate").objective)


@pytest.mark.parametrize("objective", ["max_reliability", "min_cost"])
def test_both_routes_agree_where_there_are_too_many_plans_to_try(objective, monkeypatch):
    problem = sm.generate("mission", family="bridge", components=24, seed=2)
    floor = sm.solve(problem).objective ** 1.2
    problem = problem.updated({"objective": objective, "min_reliability": floor})
    whole = sm.solve(problem)
    monkeypatch.setattr(one_diagram, "_FEW_IN_SERIES", -1)
    priced = sm.solve(problem)
    assert whole.status == priced.status == "optimal"
    assert whole.objective == approx(priced.objective, rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_no_plan_beats_a_bound_of_its_own_beginning(seed):
    table = sm.generate("mission", family="ladder", components=14, seed=seed).space
    network = Mesh.of(table.structure.networks[0], subsystem_parts(table, Clock()))
    rng, caps, weights = np.random.default_rng(seed), table.caps[:2], np.array([1.0, 2.0])
    rows = [rng.integers(len(part.loss), size=500) for part in network.parts]
    plans = [part.only(own) for part, own in zip(network.parts, rows, strict=True)]
    losses = np.column_stack([part.loss for part in plans])
    true = network.diagram.loss(losses)
    tangent = Tangent(network, rng.uniform(0.01, 0.3, len(plans)), caps, Clock())
    hindsights = [
        InformationRelaxation(network, weights, math.inf, 50, up, Clock()) for up in (True, False)
    ]
    reaches = network.diagram.reaches(np.exp(-losses), -np.expm1(-losses))
    for level, reach in enumerate(reaches[:-1]):
        rest = sum(part.use for part in plans[level:])
        for bound in (own.least_loss(level, reach, rest) for own in (*hindsights, tangent)):
            assert (bound <= true).all() and np.median(bound / true) > 0.05


def test_a_large_grid_gets_a_plan_and_a_valid_gap():
    problem = sm.generate("mission", family="grid", components=80)
    result = sm.solve(problem, gap=0.3)
    assert result.gap <= 0.3 and result.bound >= sm.solve(problem, "tabu", iterations=20).objective


@pytest.mark.parametrize("formulation", ["chain", "patterns", "outer", "piecewise", "minlp"])
def test_each_reference_model_reaches_the_same_optimum(formulation):
    for seed in range(15):
        assert_solved(seed, formulation=formulation)


@pytest.mark.parametrize("formulation", ["chain", "patterns", "minlp"])
def test_an_edited_network_is_solved_as_edited(formulation):
    problem = sm.generate("mission", family="bridge", components=5, redundancy=1, seed=4)
    problem = problem.updated({"subsystems.S3.min_reliability": 0.01, "limits.time": None})
    model = sm.build_model(problem, formulation)
    model.subsystem_min_reliability["S3"] = floor = (
        problem.subsystems[2].components[0].options[1].reliability
    )
    model.objective.deactivate()
    model.total = pyo.Objective(expr=model.use["cost"] + 300 * model.loss)
    stricter, totals = problem.updated({"subsystems.S3.min_reliability": floor}), []
    for actions in itertools.product(*problem.action_names.values()):
        found = sm.evaluate(stricter, dict(zip(problem.action_names, actions, strict=True)))
        totals += [found.metrics["cost"] - 300 * math.log(found.objective)] * found.feasible
    result = sm.solve(problem, model=model)
    assert result.status == "optimal" and result.objective == approx(min(totals))


def test_the_relaxation_bounds_the_optimum_and_seeds_a_search():
    problem = sm.generate("mission", family="bridge", seed=3)
    assert 1 > sm.relax(problem).bound >= sm.solve(problem).objective
    assert set(sm.relaxed_plan(problem)) == set(problem.action_names)

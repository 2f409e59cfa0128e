"""The exact methods against exhaustive search in rational arithmetic."""

import math

import pytest
from oracles import FAMILIES, assert_optimal, best_mission, mission, option, random_mission
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.exact.strategy import Strategy

WAYS = {
    "auto": {},
    "patterns": {"method": "milp"},
    "unreduced": {"method": "milp", "dominance": False},
    "outer": {"method": "milp", "formulation": "outer"},
    "minlp": {"method": "minlp"},
    "enumerate": {"method": "enumerate"},
}
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(9))
def test_methods_agree_with_exhaustive_search(family, seed):
    data = random_mission(seed, family)
    problem, best = sm.load(data), best_mission(data)
    for way in WAYS.values():
        assert_optimal(problem, sm.solve(problem, **way), best)


def test_a_coefficient_near_the_tolerance_does_not_cut_off_the_optimum(monkeypatch):
    """With 1e-8 in an equation, HiGHS's presolve called a plan of reliability 0.79 optimal here."""
    monkeypatch.setattr(Strategy, "descend", lambda *_: None)
    assert sm.solve(sm.load(random_mission(210, "edges")), **WAYS["outer"]).objective == 1


def test_costs_that_differ_in_the_ninth_digit_do_not_lose_the_optimum(monkeypatch):
    """SCIP's presolve took such costs for equal, and called a worse plan optimal here."""
    monkeypatch.setattr(Strategy, "descend", lambda *_: None)
    data = random_mission(472, "costly")
    problem = sm.load(data)
    assert_optimal(problem, sm.solve(problem, "minlp"), best_mission(data))


def repairable(before, after, **use):
    return [option("nothing", before), option("fix", after, **use)]


@every_way
def test_a_plan_exactly_on_a_limit_is_feasible(way):
    parts = [[repairable(0.5, 0.9, cost=0.1)], [repairable(0.5, 0.8, cost=0.2)]]
    assert sm.solve(sm.load(mission(parts, {"cost": 0.3})), **way).objective == approx(0.72)
    cheapest = mission(parts, {}, objective="min_cost", min_reliability=0.72)
    assert sm.solve(sm.load(cheapest), **way).objective == approx(0.3)


@every_way
def test_a_plan_a_hair_over_a_limit_is_not(way):
    parts = [[repairable(0.5, 0.9, cost=1e8 + 0.01)], [repairable(0.5, 0.8, cost=1e8)]]
    result = sm.solve(sm.load(mission(parts, {"cost": 2e8})), **way)
    assert (result.status, result.objective) == ("optimal", approx(0.45))


@every_way
def test_a_system_that_cannot_work_names_the_subsystems_that_stay_down(way):
    parts = [[repairable(0, 0.9, cost=cost), repairable(0, 0.9, cost=cost)] for cost in (2, 9, 3)]
    result = sm.solve(sm.load(mission(parts, {"cost": 6})), **way)
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 0, 0, 0)
    assert "Subsystems that stay down: S1." in result.notes


@every_way
def test_a_perfect_system(way):
    result = sm.solve(sm.load(mission([[repairable(0.2, 1, cost=1)] * 2], {"cost": 1})), **way)
    assert (result.status, result.objective, result.gap) == ("optimal", 1, 0)


def test_the_gap_of_a_reliability_is_taken_on_its_logarithm():
    result = sm.solve(sm.load("pandey-two-modes"), gap=0.2)
    loss, bound = -math.log(result.objective), -math.log(result.bound)
    assert 1e-6 < result.gap == approx((loss - bound) / loss)
    assert result.status == "feasible"


def test_each_remedy_for_an_infeasible_instance_works_and_is_the_nearest():
    problem = sm.load("pandey-two-modes", {"min_reliability": 0.96})
    result = sm.solve(problem)
    assert result.status == "infeasible"
    remedies = {row["limit"]: row["nearest"] for row in result.details["remedies"]}
    assert set(remedies) == {"limits.time", "min_reliability"}
    for key, value in remedies.items():
        assert key in result.notes[0]
        assert sm.solve(problem.updated({key: value})).status == "optimal"
        tighter = value + 1e-6 if key == "min_reliability" else value - 1e-6
        assert sm.solve(problem.updated({key: tighter})).status == "infeasible"


def test_limits_that_are_at_fault_together_are_eased_together():
    problem = sm.load(mission([[[option("only", 0.9, cost=5, time=4)]]], {"cost": 1, "time": 1}))
    rows = sm.solve(problem).details["remedies"]
    assert [(row["limit"], row["nearest"], row["alone"]) for row in rows] == [
        ("limits.cost", 5, False),
        ("limits.time", 4, False),
    ]

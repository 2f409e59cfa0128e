"""Molaei et al. (2014). No printed figure can be reproduced, so see also test_exhaustive.py."""

import physics
import pytest
from pytest import approx

import selmaint_mp as sm


def test_the_bundled_optimum_has_maintenance_replacement_and_grouping():
    problem = sm.load("molaei-insurance")
    result = sm.solve(problem)
    assert result.status == "optimal"
    schedule = result.details["schedule"]
    assert {row["action"] for row in schedule} == {"maintain", "replace"}
    assert len(schedule) > len({row["break"] for row in schedule}) == result.metrics["shutdowns"]
    assert any("Assumed data" in note for note in result.notes)
    by_hand = [
        0.5 * (own["cost"] / ideal["ideal_cost"] - 1) ** 2
        + 0.5 * (1 - own["reliability"] / ideal["ideal_reliability"]) ** 2
        for own, ideal in zip(
            result.details["scenarios"], result.details["references"], strict=True
        )
    ]
    assert result.objective == approx(max(by_hand)) == sm.evaluate(problem, result.plan).objective


def test_a_regret_from_unproven_optima_is_never_optimal():
    problem = sm.load("molaei-insurance", {"objective": "min_cost", "robustness": "deviation"})
    result = sm.solve(problem, time_limit=0.01)
    assert result.status != "optimal"
    assert any("not proven" in note for note in result.notes)


def test_the_search_and_the_milp_agree_beyond_exhaustive_sizes():
    problem = sm.load("molaei-insurance", {"periods": 8})
    first, second = sm.solve(problem), sm.solve(problem, "milp")
    assert (first.status, second.status) == ("optimal", "optimal")
    assert first.objective == approx(second.objective, rel=1e-6)


@pytest.mark.parametrize("robustness", ["absolute", "deviation"])
def test_remedies(robustness):
    data = physics.random_robust(0, "min_cost", robustness)
    problem = sm.load(data | {"min_reliability": 0.9999})
    result = sm.solve(problem)
    (remedy,) = result.details["remedies"]
    assert result.status == "infeasible"
    assert sm.solve(problem.updated({"min_reliability": remedy["nearest"]})).status == "optimal"


@pytest.mark.parametrize("method", ["auto", "milp", "enumerate"])
@pytest.mark.parametrize("robustness", ["relative", "absolute"])
@pytest.mark.parametrize("objective", ["min_cost", "global_criterion"])
def test_no_plan_fits_and_the_objective_is_measured_relative_to_zero(objective, robustness, method):
    data = physics.random_robust(0, objective, robustness) | {"shutdown_cost": 0}
    for component in data["components"]:
        component["failure_cost"] = 0  # doing nothing is then free
    problem = sm.load(data | {"min_reliability": 0.999999})
    result = sm.solve(problem, method)
    assert (result.status, result.objective) == ("infeasible", None)
    assert result.details["remedies"][0]["limit"] == "min_reliability"
    assert sm.verify(sm.certify(problem, result)).valid
    if (objective, robustness) != ("min_cost", "absolute"):
        with pytest.raises(sm.InputError, match="is 0"):
            sm.solve(problem.updated({"min_reliability": None}), method)

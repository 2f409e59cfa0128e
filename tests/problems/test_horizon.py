"""Pandey (2014) ch. 4 against values from a separate program."""

import pytest
from pytest import approx

import selmaint_mp as sm

COAL = sm.load("pandey-horizon")
OTHER_READING = {"characteristic_constant": "eq_4_4", "hazard_exponent": "1/m"}


def plan_of(*breaks):
    """A plan from the option numbers of Table 4.1, three for each component."""
    plan = {name: ["nothing"] * len(breaks) for name in COAL.action_names}
    for t, numbers in enumerate(breaks):
        for component, action in (divmod(number - 1, 3) for number in numbers):
            plan[f"C{component + 1}"][t] = ("imperfect_1", "imperfect_2", "replace")[action]
    return plan


@pytest.mark.parametrize(
    ("breaks", "cost"),
    [
        (([5, 7, 10, 25, 29], [6, 12, 18, 30], [6, 10, 15, 21, 27, 29]), 1038.5998),
        (([], [9, 12, 16], [6, 30], [12, 21, 29]), 966.8724),
        (([], [], [6, 12], [18], [6, 11]), 957.8934),
        (([28], [9, 12], [6, 10, 21], [4, 10, 30]), 929.4750),
    ],
)
def test_known_plans(breaks, cost):
    found = sm.evaluate(COAL, plan_of(*breaks))
    assert found.feasible
    assert found.objective == approx(cost, abs=6e-5)
    parts = ("failure_cost", "maintenance_cost", "shutdown_cost")
    assert sum(found.metrics[name] for name in parts) == approx(found.objective)


def test_mission_reliabilities_of_the_printed_plan():
    found = sm.evaluate(COAL, plan_of([], [9, 12, 16], [6, 30], [12, 21, 29]))
    expected = [0.98864, 0.96651, 0.96011, 0.96138, 0.96262]
    assert found.metrics["mission_reliabilities"] == approx(expected, abs=6e-6)


@pytest.mark.parametrize(
    ("missions", "optimum", "other"),
    [
        (4, 1017.1059, 1026.2820),
        (5, 929.4750, 936.6683),
        (6, 941.6623, 944.1936),
        (7, 973.2189, 972.8053),
    ],
)
def test_optimum(missions, optimum, other):
    for changes, value in (({}, optimum), (OTHER_READING, other)):
        result = sm.solve(COAL.updated(changes | {"missions": missions}))
        assert (result.status, result.objective) == ("optimal", approx(value, abs=6e-5))


def test_eight_missions():
    result = sm.solve(COAL.updated({"missions": 8}))
    assert result.status == "optimal"
    assert 984.69 <= result.objective <= 1031


@pytest.mark.parametrize("changes", [{}, OTHER_READING])
def test_three_missions_are_infeasible(changes):
    problem = COAL.updated(changes | {"missions": 3})
    result = sm.solve(problem)
    assert result.status == "infeasible"
    (remedy,) = result.details["remedies"]
    assert sm.solve(problem.updated({remedy["limit"]: remedy["nearest"]})).status == "optimal"


def test_too_few_missions_to_choose_from_get_a_remedy():
    problem = COAL.updated({"max_missions": 3})
    result = sm.solve(problem)
    (remedy,) = result.details["remedies"]
    assert (result.status, result.notes[0][:15]) == ("infeasible", "With 3 missions")
    assert sm.solve(problem.updated({remedy["limit"]: remedy["nearest"]})).status == "optimal"


def test_five_missions_are_best_and_every_other_number_is_ruled_out():
    result = sm.solve(COAL)
    assert (result.status, result.metrics["missions"]) == ("optimal", 5)
    assert result.objective == approx(929.4750, abs=6e-5)
    rows = result.details["numbers_of_missions"]
    assert str(rows[-1]["missions"]).endswith("or more")
    for row in rows:
        assert row["status"] == "infeasible" or row["bound"] >= result.objective * (1 - 1e-6)


def test_the_least_time_that_meets_a_floor_is_the_edge_of_feasibility():
    problem = COAL.updated({"missions": 4, "min_reliability": 0.95})
    result = sm.solve(problem.updated({"objective": "min_time", "limits.time": None}))
    assert result.status == "optimal"
    assert sm.solve(problem.updated({"limits.time": result.objective})).status == "optimal"
    assert sm.solve(problem.updated({"limits.time": result.objective - 0.01})).plan is None


@pytest.mark.slow
@pytest.mark.parametrize(("missions", "optimum"), [(5, 929.4750), (6, 941.6623)])
def test_the_network_formulation_on_the_coal_system(missions, optimum):
    result = sm.solve(COAL.updated({"missions": missions}), formulation="network", time_limit=900)
    assert (result.status, result.objective) == ("optimal", approx(optimum, abs=6e-5))

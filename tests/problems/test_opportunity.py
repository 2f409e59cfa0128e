"""Tambe & Kulkarni (2013) against values from a separate program."""

import numpy as np
import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.reliability.distributions import WEIBULL
from selmaint_mp.reliability.lives import Law, Lives
from selmaint_mp.reliability.renewal import simulated_failures

MACHINE = sm.load("tambe-die-casting")
PRINTED = {f"C{n}": "replace" for n in (7, 8, 19)}


def test_the_printed_plan():
    found = sm.evaluate(MACHINE, PRINTED)
    assert found.objective == approx(129_817.92, abs=0.006)
    assert found.metrics["availability"] == approx(0.979291, abs=6e-7)
    assert found.metrics["action_cost"] == approx(6772, abs=0.5)
    assert sum(row["cost"] for row in found.details["costs"]) == approx(found.objective)
    assert sum("Assumed data" in note for note in found.notes) == 2


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_optimum(method):
    result = sm.solve(MACHINE, method)
    assert (result.status, result.objective) == ("optimal", approx(112_645.13, abs=0.006))
    assert {c: a for c, a in result.plan.items() if a != "nothing"} == {
        "C8": "repair",
        "C16": "repair",
    }
    assert result.metrics["availability"] == approx(0.974273, abs=6e-7)


def test_an_availability_of_99_percent_is_out_of_reach():
    result = sm.solve(MACHINE.updated({"min_availability": 0.99}))
    assert result.status == "infeasible"
    (remedy,) = result.details["remedies"]
    assert sm.solve(MACHINE.updated({"min_availability": remedy["nearest"]})).status == "optimal"
    assert sm.solve(MACHINE.updated({"min_availability": remedy["nearest"] + 1e-6})).plan is None


def test_equations_8_and_9_give_most_failure_costs_of_table_1():
    built = MACHINE.updated({"components.*.failure_cost": None})
    assert built.quality.cost(72) == approx(6912)
    ours, printed = (sm.evaluate(p, {}).details["components"] for p in (built, MACHINE))
    differ = [a["component"] for a, b in zip(ours, printed, strict=True) if a != approx(b)]
    assert differ == ["C6", "C8", "C9", "C18", "C26"]


def test_simulated_failures_against_the_two_cases_with_a_formula():
    rng, ages = np.random.default_rng(0), np.array([0.0, 700.0])
    mean, error = simulated_failures(
        ages, 1000, Lives.of([Law(WEIBULL, 2.5, 800)]), 0.0, 20_000, rng
    )
    minimal_repair = ((ages + 1000) / 800) ** 2.5 - (ages / 800) ** 2.5
    assert np.all(np.abs(mean - minimal_repair) < 4 * error)
    assert error == approx(np.sqrt(minimal_repair / 20_000), rel=0.05)
    mean, error = simulated_failures(
        ages[:1], 20_000, Lives.of([Law(WEIBULL, 2, 800)]), 1.0, 5_000, rng
    )
    life, spread = 800 * np.sqrt(np.pi) / 2, 4 / np.pi - 1
    assert abs(mean[0] - (20_000 / life + (spread - 1) / 2)) < 4 * error[0]  # the renewal theorem


def test_simulated_downtime_is_seeded_and_has_a_standard_error():
    def metrics(seed):
        problem = MACHINE.updated({"downtime": "simulated", "simulation.seed": seed})
        return sm.evaluate(problem, PRINTED).metrics

    first, other = metrics(1), metrics(2)
    assert first == metrics(1)
    apart = abs(first["expected_downtime"] - other["expected_downtime"])
    assert 0 < apart < 6 * first["downtime_standard_error"] < 1

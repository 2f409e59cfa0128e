"""Eldhadaf et al. against values from a separate program, and against simulation."""

import math

import numpy as np
import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.problems.spares.benefit import Decision
from selmaint_mp.reliability.ordering import Cycle

SYSTEM = sm.load("eldhadaf-spares")


def plan_of(*rows):
    names = {"1": "replace", "2": "imperfect", "3": "nothing"}
    return {f"C{i + 1}": [names[a] for a in row] for i, row in enumerate(rows)}


TABLE_3 = plan_of("1" * 10, "21211" * 2, "32221" * 2)
TABLE_4 = plan_of("1" * 10, "1" * 10, "31" * 5)


def test_stage_one():
    found = sm.evaluate(SYSTEM.updated({"period": None}), TABLE_3)
    rows = found.details["ordering"]
    assert [row["order_at"] for row in rows] == approx([834.70, 1034.44, 1368.30], abs=0.006)
    assert [row["replace_at"] - row["order_at"] for row in rows] == approx([20] * 3)
    assert [row["cost_rate"] for row in rows] == approx([1.956682, 1.713729, 1.474403], abs=6e-7)
    assert (found.metrics["period"], found.metrics["ordering_time"]) == approx(
        (854.7, 834.7), abs=0.006
    )


CYCLES = {
    "the paper's": Cycle(2.5, 2400, 20, 1000, 2000, 40, 400),
    "waits in stock": Cycle(2.5, 2400, 200, 1000, 4000, 0.02, 400),
    "never replaced": Cycle(0.9, 2400, 200, 1000, 2000, 0.05, 30),
    "never ordered": Cycle(1.0, 2400, 20, 1000, 1000, 40, 1),
}


def test_optima_at_the_edges():
    stocked, unreplaced, unordered = (CYCLES[name].best() for name in list(CYCLES)[1:])
    assert stocked.order_at + 200 < 0.9 * stocked.replace_at < math.inf
    assert unreplaced.order_at < unreplaced.replace_at == math.inf
    assert unordered.order_at == unordered.replace_at == math.inf


@pytest.mark.parametrize("cycle", CYCLES.values(), ids=CYCLES)
def test_the_cost_rate_agrees_with_a_simulation_and_is_the_least(cycle):
    policy = cycle.best()
    life = cycle.scale * np.random.default_rng(0).weibull(cycle.shape, 1_000_000)
    arrives = np.minimum(life, policy.order_at) + cycle.lead_time
    ends = np.maximum(np.minimum(life, policy.replace_at), arrives)
    cost = np.where(life < policy.replace_at, cycle.corrective, cycle.preventive)
    cost = cost + cycle.shortage * np.maximum(arrives - life, 0) + cycle.holding * (ends - arrives)
    assert cost.sum() / ends.sum() == approx(policy.cost_rate, rel=0.004)
    times = np.append(0, np.geomspace(10, 20_000, 40))
    rates = [cycle.cost_rate(d, d + cycle.lead_time + wait) for d in times for wait in times]
    assert min(rates) >= policy.cost_rate * (1 - 1e-10)


def test_printed_plans():
    found = sm.evaluate(SYSTEM, TABLE_3)
    assert (found.feasible, found.objective) == (True, 24_940)
    expected = [0.8794, 0.7215, 0.8203, 0.7483, 0.7985] * 2
    assert found.metrics["period_reliabilities"][:10] == approx(expected, abs=6e-5)
    assert sm.evaluate(SYSTEM, TABLE_4).objective == 27_100


@pytest.mark.parametrize(("decisions", "optimum"), [(None, 19_400), (9, 17_240)])
def test_optimum(decisions, optimum):
    result = sm.solve(SYSTEM.updated({"decisions": decisions}))
    assert (result.status, result.objective) == ("optimal", optimum)


def test_benefits_of_period_2():
    every = np.arange(3)
    state = SYSTEM.curves.states(every, SYSTEM.encode(TABLE_3).reshape(3, -1))[1]
    actions = np.array([[2, 2, 2], [2, 2, 1], [2, 1, 2], [2, 1, 1]])
    found = Decision(SYSTEM, state).benefits(every, actions)
    assert found == approx([0.355, 0.360, 0.313, 0.347], abs=6e-4)


def test_the_stated_rule_does_not_lead_to_table_3():
    result = sm.solve(SYSTEM, "benefit")
    assert [own[0] for own in result.plan.values()] == ["replace", "replace", "nothing"]
    assert (result.status, result.bound) == ("feasible", None)
    alone = result.details["baselines"][-1]
    assert (alone["cost"], alone["stops"]) == (9 * 1000 + 8 * 1200 + 6 * 1400, 23)


def test_the_rule_by_component_gives_table_4():
    assert sm.solve(SYSTEM, "tsai").plan == TABLE_4


def test_a_floor_out_of_reach_gets_the_nearest_that_works():
    result = sm.solve(SYSTEM.updated({"min_reliability": 0.9}))
    (remedy,) = result.details["remedies"]
    assert (result.status, remedy["nearest"]) == ("infeasible", approx(0.8794, abs=6e-5))
    assert sm.solve(SYSTEM.updated({"min_reliability": remedy["nearest"]})).status == "optimal"

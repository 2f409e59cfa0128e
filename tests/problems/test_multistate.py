"""Pandey (2014) ch. 5 against values from a separate program, and against simulation."""

import numpy as np
import physics
import pytest
from pytest import approx
from scipy.stats import binom

import selmaint_mp as sm
from selmaint_mp.reliability.blocks import Capacity

COAL = sm.load("pandey-multistate")


def states(result):
    return "".join(str(row["to_state"]) for row in result.details["components"])


def case(cost, time, imperfect=True):
    return COAL.updated({"limits.cost": cost, "limits.time": time, "imperfect": imperfect})


@pytest.mark.parametrize(
    ("limits", "optimum", "printed"),
    [
        ((100, 10), 0.957148, "22221222222121"),
        ((100, None), 0.959204, "22321222222122"),
        ((100, 10, False), 0.915711, "33021121322104"),
        ((100, None, False), 0.927419, None),
        ((60, 8), 0.934125, None),
        ((80, 6), 0.914913, None),
    ],
)
@pytest.mark.parametrize("method", ["auto", "milp"])
def test_optimum(limits, optimum, printed, method):
    result = sm.solve(case(*limits), method)
    assert (result.status, result.objective) == ("optimal", approx(optimum, abs=6e-7))
    assert printed in (None, states(result))


def test_use_of_the_default_plan():
    metrics = sm.solve(COAL).metrics
    assert (metrics["cost"], metrics["time"]) == approx((87.5096, 9.7623), abs=6e-5)


def test_the_printed_plan_that_is_not_optimal():
    plan = {f"C{n}": "replace" for n in (1, 2, 4, 9, 13)}
    found = sm.evaluate(case(100, None, False), plan)
    assert states(found) == "33021121322141"
    assert found.objective == approx(0.925961, abs=6e-7)


@pytest.mark.parametrize(
    ("limits", "printed", "matches"),
    [
        ((100, 10), 0.9613, True),
        ((100, None), 0.9634, True),
        ((60, 8), 0.9382, True),
        ((80, 6), 0.9189, True),
        ((100, 10, False), 0.91774, False),
        ((100, None, False), 0.9309, False),
    ],
)
def test_a_guess_at_the_misprinted_rate(limits, printed, matches):
    problem = case(*limits).updated({"subsystems.3.components.C10.rates.1.1": 0.05})
    assert (abs(sm.solve(problem).objective - printed) < 1e-4) == matches


def test_the_product_form_on_the_coal_system():
    result = sm.solve(COAL, "minlp", time_limit=120)
    assert (result.status, result.objective) == ("optimal", approx(0.957148, abs=6e-7))


@pytest.mark.parametrize("seed", [0, 3])
def test_the_evaluator_agrees_with_a_simulation_of_the_chain(seed):
    data, rng, runs = physics.random_multistate(seed), np.random.default_rng(seed), 100_000
    plan = {c["name"]: "replace" for c in physics.components(data)}
    demand = data["demand"]
    if isinstance(demand, list):
        demand = rng.choice(
            [d["level"] for d in demand], runs, p=[d["probability"] for d in demand]
        )
    works = np.ones(runs, dtype=bool)
    for subsystem in data["subsystems"]:
        capacity = np.zeros(runs)
        for c in subsystem["components"]:
            state, time = np.full(runs, len(c["rates"])), np.zeros(runs)
            for s in range(len(c["rates"]), 0, -1):
                waits = rng.exponential(1 / np.array(c["rates"][s - 1]), (runs, s))
                time += np.where(state == s, waits.min(axis=1), 0)
                state = np.where((state == s) & (time < 0.5), waits.argmin(axis=1), state)
            capacity += np.array(c["capacities"])[state]
        works &= capacity >= demand - 1e-9
    found = sm.evaluate(sm.load(data), plan).metrics["reliability"]
    assert found == approx(works.mean(), abs=4 * works.std() / runs**0.5)


def test_thirty_components_with_fractional_capacities():
    unit = {"capacities": [0, 0.1], "rates": [[0.4]], "state": 1, "replacement": {"cost": 1}}
    members = [unit | {"name": f"U{i}"} for i in range(30)]
    data = {"format": 1, "problem": "multistate", "mission_length": 1, "demand": 2.1}
    problem = sm.load(data | {"subsystems": [{"name": "S", "components": members}]})
    assert sm.evaluate(problem, {}).objective == approx(binom.sf(20, 30, np.exp(-0.4)))


def test_tabulated_lifts():
    unit = {"name": "U", "capacities": [0, 5, 9], "rates": [[0.1], [0.1, 0.2]], "state": 0}
    unit["actions"] = [{"state": 1, "use": {"cost": 2}}, {"state": 2, "use": {"cost": 7}}]
    data = {"format": 1, "problem": "multistate", "mission_length": 1, "demand": 5}
    data |= {"limits": {"cost": 6}, "subsystems": [{"name": "S", "components": [unit]}]}
    result = sm.solve(sm.load(data))
    assert (result.plan, result.objective) == ({"U": "state_1"}, approx(np.exp(-0.1)))


def test_the_worked_example_of_the_generating_function():
    options = [np.array([p]) for p in ([0.3, 0.7, 0], [0.1, 0.4, 0.5], [0.2, 0.4, 0.4])]
    pair = Capacity("pair", options[:2], ((0, 20, 30), (0, 25, 50)), (30,))
    single = Capacity("single", options[2:], ((0, 30, 60),), (30,))
    loss = pair.evaluate(np.zeros((1, 2), dtype=int)) + single.evaluate(np.zeros((1, 1), dtype=int))
    assert np.exp(-loss.item()) == approx(0.624)

"""The evaluators against `simulate`, and its intervals against known answers."""

import json
import re

import crews
import lives
import networks
import numpy as np
import physics
import pytest
import structured
import uncertain
from click.testing import CliRunner
from pytest import approx
from scipy import stats

import selmaint_mp as sm
from selmaint_mp.cli import selmaint

ALL_BUT_SURE = 0.999999


def random_plan(problem, seed):
    """Return a plan in which most components get an action."""
    rng = np.random.default_rng(seed)
    space = sm.load(problem.to_dict() | _no_references(problem)).space
    return problem.decode(np.maximum(*rng.integers(space.sizes, size=(2, len(space.sizes)))))


def _no_references(problem):
    is_regret = problem.objective_name in ("regret", "global_criterion")
    return (
        {"objective": "min_cost", "robustness": "absolute", "scenario": None} if is_regret else {}
    )


def evaluated(evaluation, quantity):
    """Return the evaluator's figure for a quantity of the simulation."""
    if found := re.fullmatch(r"reliability of (\w+) (\d+)", quantity):
        return evaluation.metrics[f"{found[1]}_reliabilities"][int(found[2]) - 1]
    if found := re.fullmatch(r"(\w+) in (.+)", quantity):
        return next(r for r in evaluation.details["scenarios"] if r["scenario"] == found[2])[
            found[1]
        ]
    return evaluation.metrics[quantity]


def assert_agree(problem, plan, runs=20_000):
    evaluation = sm.evaluate(problem, plan)
    found = sm.simulate(problem, plan, runs=runs, confidence=ALL_BUT_SURE)
    pairs = [
        (evaluated(evaluation, r["quantity"]), r["low"], r["high"])
        for r in found.details["estimates"]
    ]
    if found.interval:
        pairs.append((evaluation.objective, *found.interval))
    assert len(pairs) > 1
    for exact, low, high in pairs:
        assert low - 1e-9 * abs(low) <= exact <= high + 1e-9 * abs(high), (pairs, found.metrics)
    return found


@pytest.mark.parametrize("name", [n for n in sm.bundled() if n.startswith(("pandey", "garg"))])
def test_the_papers_single_breaks_and_horizon(name):
    problem = sm.load(name, {"missions": 5} if name == "pandey-horizon" else {})
    assert_agree(problem, random_plan(problem, 0))


@pytest.mark.parametrize(
    "changes",
    [{"coupling": 3}, {"coupling": 3, "coupling_frozen": True}, {"effect": "hazard_adjustment"}],
    ids=str,
)
def test_two_failure_modes(changes):
    problem = sm.load("pandey-two-modes", changes)
    assert 0.01 < assert_agree(problem, random_plan(problem, 1), 50_000).objective < 0.99


MAKERS = {
    "lives": lives.random_mission,
    "networks": networks.random_network,
    "crews": lambda seed: crews.random_instance(seed, "both+structure"),
    "multistate": physics.random_multistate,
    "random length": lambda seed: uncertain.mission(seed, "length+confidence+crews+setups"),
    "random demand": lambda seed: uncertain.multistate(seed, "length+demand+confidence"),
    "opportunity": lives.random_opportunity,
    "horizon": lives.random_horizon,
    "horizon with a structure": structured.random_horizon,
    "spares": physics.random_spares,
    "spares with a structure": structured.random_spares,
}


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(s, marks=pytest.mark.slow) for s in range(2, 12))]
)
@pytest.mark.parametrize("kind", MAKERS)
def test_random_plans_of_random_instances(kind, seed):
    problem = sm.load(MAKERS[kind](seed))
    assert_agree(problem, random_plan(problem, seed), 5_000)


@pytest.mark.parametrize(
    ("objective", "robustness"),
    [
        ("min_cost", "absolute"),
        ("min_cost", "expected"),
        ("max_reliability", "scenario"),
        ("max_reliability", "absolute"),
        ("min_cost", "deviation"),
    ],
)
def test_robust(objective, robustness):
    problem = sm.load(physics.random_robust(1, objective, robustness))
    found = assert_agree(problem, random_plan(problem, 1))
    assert (found.objective is None) == (robustness == "deviation") == bool(found.notes)


def test_renewals_of_opportunity():
    changes = {"downtime": "simulated", "simulation.runs": 8_000, "mission_length": 300}
    problem = sm.load(lives.random_opportunity(3), changes)
    assert_agree(problem, random_plan(problem, 3), 1_000)


def lone(**fields):
    component = {"name": "A", "life": {"distribution": "exponential", "mean": 100}}
    subsystems = [{"name": "s", "components": [component]}]
    return sm.load({"format": 1, "problem": "mission", "subsystems": subsystems} | fields)


def test_a_random_length_is_drawn_from_its_distribution_and_not_its_levels():
    problem = lone(mission_length={"distribution": "exponential", "mean": 50, "levels": 1})
    low, high = sm.simulate(problem, {}, runs=50_000, confidence=0.999).interval
    assert low < 100 / 150 < high
    assert not low < sm.evaluate(problem, {}).objective < high


def test_the_interval_of_a_chance_is_exact_also_over_batches_and_with_no_failure():
    found = sm.simulate(lone(mission_length=30), {}, runs=450_000, seed=4)
    exact = stats.binomtest(round(found.objective * 450_000), 450_000).proportion_ci()
    assert found.interval == approx(tuple(exact))
    assert found.standard_error == approx(
        (found.objective * (1 - found.objective) / 449_999) ** 0.5
    )
    assert sm.simulate(lone(mission_length=1e-9), {}, runs=100).interval == approx((0.025**0.01, 1))


def test_the_interval_of_a_cost_covers_as_often_as_it_says():
    problem = sm.load(physics.random_horizon(1))
    plan = random_plan(problem, 0)
    cost = sm.evaluate(problem, plan).metrics["cost"]
    rows = [
        sm.simulate(problem, plan, runs=300, seed=s, confidence=0.8).details for s in range(100)
    ]
    assert (
        68 <= sum(r["estimates"][0]["low"] <= cost <= r["estimates"][0]["high"] for r in rows) <= 92
    )


def test_the_seed_decides_and_a_result_stands_for_its_plan():
    problem = sm.load("pandey-imperfect")
    result = sm.solve(problem)
    first, again, other = (sm.simulate(problem, result.plan, seed=seed) for seed in (1, 1, 2))
    assert first == again == sm.simulate(problem, result, seed=1)
    assert first.objective != other.objective


@pytest.mark.parametrize(
    ("plan", "options", "message"),
    [
        ({}, {"runs": 1}, "runs: must be"),
        ({}, {"seed": -1}, "seed: must be"),
        ({}, {"confidence": 95}, "confidence: must be"),
        ({"B": "replace"}, {}, "no component 'B'"),
        (None, {}, "expected a mapping"),
    ],
)
def test_bad_arguments_are_named(plan, options, message):
    with pytest.raises(sm.InputError, match=message):
        sm.simulate(lone(mission_length=30), plan, **options)


def test_the_command():
    words = ["simulate", "pandey-imperfect", "--action", "C3=replace", "--seed", "3"]
    printed = json.loads(CliRunner().invoke(selmaint, [*words, "--json"]).stdout)
    assert printed == sm.simulate(sm.load("pandey-imperfect"), {"C3": "replace"}, seed=3).to_dict()
    assert "interval" in CliRunner().invoke(selmaint, words[:2]).stdout

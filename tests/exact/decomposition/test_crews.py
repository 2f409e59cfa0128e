"""Crews and set-ups, alone and in pairs, against exhaustive search."""

import itertools

import numpy as np
import pytest
from crews import KINDS, best_score, random_instance
from oracles import assert_optimal, mission, option

import selmaint_mp as sm
from selmaint_mp.exact.decomposition import closing
from selmaint_mp.features.crews import compile as pools
from selmaint_mp.features.crews import packing


def check(seed, kind, **options):
    data = random_instance(seed, kind)
    problem = sm.load(data)
    result = sm.solve(problem, **options)
    assert_optimal(problem, result, best_score(data))
    assert result.plan is None or sm.evaluate(problem, result.plan).feasible


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_auto(seed, kind):
    check(seed, kind)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("formulation", [None, "patterns", "outer", "chain", "minlp"])
def test_many_seeds(kind, formulation):
    for seed in range(5, 30):
        check(seed, kind, formulation=formulation)


@pytest.mark.parametrize("formulation", ["patterns", "outer", "chain", "piecewise", "minlp"])
@pytest.mark.parametrize("kind", ["identical", "both+structure"])
def test_every_formulation(kind, formulation):
    check(3, kind, formulation=formulation)


@pytest.mark.parametrize("kind", ["crews", "identical", "both"])
def test_cores_that_leave_patterns_out(kind, monkeypatch):
    monkeypatch.setattr(closing, "FIRST_CORE", 1)
    monkeypatch.setattr(pools, "_MANY_POOLS", 0)
    for seed in (1, 5, 7):
        check(seed, kind)


def test_the_root_bounds_the_optimum():
    for seed, kind in itertools.product(range(4), ("identical", "both")):
        data = random_instance(seed, kind)
        problem, best = sm.load(data), best_score(data)
        root = sm.solve(problem).statistics.get("root_bound")
        assert root is None or best is None or problem.score_of(root) <= best * (1 + 1e-12)


def jobs_of(times, **fields):
    parts = [[[option("nothing", 0.5), option("fix", 0.9, time=t)]] for t in times]
    return sm.load(mission(parts, {}, **fields))


def test_jobs_are_not_split():
    """Two crews of 3 have the time for three jobs of 2, but only one job each."""
    problem = jobs_of([2, 2, 2], crews=[{"name": name, "time": 3} for name in "ab"])
    result = sm.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.9 * 0.9 * 0.5))


def test_a_crew_may_work_to_the_last_digit():
    problem = jobs_of([0.1, 0.2], crews=[{"name": "a", "time": 0.33, "pace": 1.1}])
    assert sm.solve(problem).objective == pytest.approx(0.81)
    shorter = problem.updated({"crews.a.time": 0.33 - 1e-10})
    assert sm.solve(shorter).objective == pytest.approx(0.45)


@pytest.mark.parametrize("method", ["auto", "milp", "enumerate"])
def test_no_crew_is_hired_for_nothing(method):
    crews = [
        {"name": n, "time": t, "hire": {"cost": 5}} for n, t in zip("abc", (8, 9, 10), strict=True)
    ]
    result = sm.solve(jobs_of([2, 2, 1, 3], crews=crews), method)
    assert (result.objective, result.metrics["cost"]) == (pytest.approx(0.9**4), 5)


def test_no_setup_is_paid_for_nothing():
    parts = [
        [[option("nothing", 1), option("look", 1)]],
        [[option("nothing", 0.5), option("fix", 1)]],
    ]
    setups = [{"name": "ladder", "components": ["C0.0"], "use": {"cost": 3}}]
    result = sm.solve(sm.load(mission(parts, {}, setups=setups)))
    assert result.plan == {"C0.0": "nothing", "C1.0": "fix"}


def test_a_subset_is_the_nearest_from_below():
    rng = np.random.default_rng(0)
    for _ in range(30):
        sizes, wanted = rng.integers(1, 40, 6), int(rng.integers(-3, 120))
        sums = [sizes @ own for own in itertools.product((0, 1), repeat=6)]
        found = sizes @ packing._nearest_subset(sizes.tolist(), wanted)
        assert found == max(s for s in sums if s <= max(wanted, 0))


@pytest.mark.parametrize("problem", ["mission", "multistate"])
@pytest.mark.parametrize("family", ["crews", "setups"])
def test_the_engine_agrees_with_the_reference_model(problem, family):
    made = sm.generate(
        problem, family=family, components=12, redundancy=2, actions=3, **{family: 2}
    )
    fast, plain = sm.solve(made), sm.solve(made, "milp")
    assert fast.status == plain.status == "optimal"
    assert (fast.statistics["reduced"], plain.statistics["reduced"]) == ("pricing", "no")
    assert fast.objective == pytest.approx(plain.objective, rel=1e-6)


@pytest.mark.slow
def test_a_sliver_of_work_is_kept_whole():
    made = sm.generate("mission", family="crews", seed=5)
    fast, plain = sm.solve(made), sm.solve(made, "milp")
    assert fast.status == plain.status == "optimal"
    assert np.log(fast.objective) == pytest.approx(np.log(plain.objective), rel=1e-6)

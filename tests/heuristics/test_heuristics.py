import numpy as np
import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.search import Search

WAYS = [
    {"method": "de"},
    {"method": "ga"},
    {"method": "tabu"},
    {"method": "de", "preset": "paper"},
    {"method": "ga", "preset": "paper"},
]
every_way = pytest.mark.parametrize("way", WAYS, ids=lambda way: "-".join(way.values()))


def path(result):
    return [(point["iteration"], point["objective"]) for point in result.history]


@every_way
def test_a_seed_repeats_a_run_and_the_history_only_improves(way):
    problem = sm.load("pandey-two-modes", {"limits.time": 11})
    first, again = (sm.solve(problem, seed=1, iterations=30, **way) for _ in range(2))
    assert (first.plan, path(first)) == (again.plan, path(again))
    objectives = [objective for _, objective in path(first)]
    assert objectives == sorted(objectives)
    assert objectives[-1] == first.objective == sm.evaluate(problem, first.plan).objective
    assert (first.status, first.bound, first.gap) == ("feasible", None, None)


@every_way
def test_a_seeded_run_never_ends_worse_than_its_seed(way):
    problem = sm.load("pandey-two-modes", {"limits.time": None})
    best = sm.solve(problem)
    over_budget = dict.fromkeys(best.plan, "replace")
    result = sm.solve(problem, iterations=1, initial=[over_budget, best.plan], **way)
    assert result.objective == best.objective


@pytest.mark.parametrize("method", ["de", "ga", "tabu"])
@pytest.mark.parametrize("changes", [{}, {"objective": "min_cost", "min_reliability": 0.94}])
def test_defaults_reach_the_optimum_of_the_coal_system(method, changes):
    problem = sm.load("pandey-two-modes", changes)
    assert sm.solve(problem, method).objective == approx(sm.solve(problem).objective)


def test_incremental_evaluation_agrees_with_the_batch_and_the_evaluator():
    space = sm.load("pandey-two-modes", {"subsystems.4.k": 2}).space
    rng = np.random.default_rng(0)
    near = Neighbourhood(Search(space, Clock()), rng)
    for _ in range(3):
        near.go_to(rng.integers(1, space.sizes))
        incremental = near.scan().score + near.score
        plans = np.array([near.after([move]) for move in range(len(near.group))])
        scores, violations = space.evaluate(plans)
        assert incremental == approx(scores)
        for plan, score, violation in list(zip(plans, scores, violations, strict=True))[::25]:
            assert space.assess(plan) == (approx(score), violation == 0)


@every_way
@pytest.mark.parametrize("kind", ["multistate", "horizon", "opportunity", "spares", "robust"])
def test_every_heuristic_runs_on_every_problem_and_takes_any_seed(kind, way):
    sizes = {"components": 4} | ({"periods": 5} if kind in ("spares", "robust") else {})
    problem = sm.generate(kind, **sizes)
    best = sm.solve(problem)
    alone = sm.solve(problem, iterations=10, initial=[sm.relaxed_plan(problem)], **way)
    assert alone.status != "optimal"
    assert alone.plan is None or sm.evaluate(problem, alone.plan).feasible
    seeded = sm.solve(problem, iterations=2, initial=[best.plan], **way)
    assert seeded.objective == approx(best.objective)


def test_the_rounded_relaxation_is_a_good_seed():
    problem = sm.generate("mission", components=400)
    result = sm.solve(problem, "tabu", iterations=1, initial=[sm.relaxed_plan(problem)])
    assert np.log(result.objective) == approx(np.log(sm.solve(problem).objective), rel=0.005)

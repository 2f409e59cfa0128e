"""The exact methods of the other five problems against exhaustive search."""

import math

import physics
import pytest
from oracles import assert_optimal
from pytest import approx

import selmaint_mp as sm

WAYS = [{}, {"method": "milp"}, {"method": "minlp"}, {"method": "enumerate"}]


def check(data, evaluator, ways=WAYS):
    problem = sm.load(data)
    periods = problem.breaks if problem.scheduled else None
    best = physics.best(evaluator, data, problem.action_names, periods)
    for way in ways:
        result = sm.solve(problem, time_limit=60, **way)
        assert_optimal(problem, result, best)
        if result.plan:
            assert evaluator(data, result.plan) == approx(best)


@pytest.mark.parametrize("seed", range(15))
def test_multistate(seed):
    data = physics.random_multistate(seed)
    linear = not isinstance(data["demand"], list)
    check(data, physics.multistate, [w for w in WAYS if linear or w != {"method": "milp"}])


@pytest.mark.parametrize("seed", range(20))
def test_horizon(seed):
    check(physics.random_horizon(seed), physics.horizon, [*WAYS, {"formulation": "network"}])


@pytest.mark.parametrize("seed", range(6))
def test_horizon_with_a_free_number_of_missions(seed):
    data = physics.random_horizon(seed) | {"missions": None, "max_missions": 4}
    data["subsystems"] = [{"name": "S", "components": physics.components(data)[:2]}]
    data["min_reliability"] **= 0.8
    problem = sm.load(data)
    each = [physics.best(physics.horizon, data, problem.action_names, n) for n in (1, 2, 3)]
    best = min((score for score in each if score is not None), default=None)
    for method in ("auto", "milp", "enumerate"):
        assert_optimal(problem, sm.solve(problem, method), best)


@pytest.mark.parametrize("seed", range(12))
def test_opportunity(seed):
    check(physics.random_opportunity(seed), physics.opportunity)


@pytest.mark.parametrize("seed", range(12))
def test_spares(seed):
    check(physics.random_spares(seed), physics.spares, [*WAYS, {"formulation": "network"}])


@pytest.mark.parametrize("objective", ["min_cost", "max_reliability", "global_criterion"])
@pytest.mark.parametrize("how", ["scenario", "expected", "absolute", "deviation", "relative"])
@pytest.mark.parametrize("seed", range(4))
def test_robust(objective, how, seed):
    data = physics.random_robust(seed, objective, how)
    problem, best = sm.load(data), physics.best_robust(data)
    if best is not None and math.isnan(best):
        with pytest.raises(sm.InputError, match="is 0"):
            sm.solve(problem)
        return
    for way in WAYS if seed == 1 else WAYS[:2]:
        result = sm.solve(problem, time_limit=60, **way)
        assert result.status == ("infeasible" if best is None else "optimal"), (way, result)
        assert result.objective == (best and approx(best, rel=1e-6, abs=1e-12)), way

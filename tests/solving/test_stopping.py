"""However a solve is cut short, it claims no more than is true."""

import itertools
import math
import time
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import physics
import pytest

import selmaint_mp as sm
from selmaint_mp import clock
from selmaint_mp.exact.solvers import adapter

CASES = {
    "reliability": ("pandey-imperfect", {}),
    "cost": ("pandey-imperfect", {"objective": "min_cost", "min_reliability": 0.7}),
    "multistate": ("pandey-multistate", {}),
    "opportunity": ("tambe-die-casting", {}),
    "horizon": ("pandey-horizon", {"missions": 4}),
    "any missions": ("pandey-horizon", {"max_missions": 4}),
    "spares": ("eldhadaf-spares", {"decisions": 5}),
    "robust": ("molaei-insurance", {"periods": 5}),
}


@cache
def solved(case):
    problem = sm.load(*CASES[case])
    return problem, sm.solve(problem)


def assert_sound(case, result):
    problem, best = solved(case)
    score = problem.score_of(best.objective)
    assert result.status != "infeasible", result
    if result.bound is not None:
        assert problem.score_of(result.bound) <= score * (1 + 1e-6), result
    if result.status == "optimal":
        assert problem.score_of(result.objective) <= score * (1 + 1e-6), result


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("with_plan", [False, True])
def test_a_solver_that_stops_before_its_first_bound_proves_nothing(case, with_plan, monkeypatch):
    problem, run = solved(case)[0], adapter.run
    model = sm.build_model(problem)

    def stopped(model, solver, clock, gap, *rest):
        outcome = run(model, solver, clock, 1e9, *rest) if with_plan else adapter.Outcome(False)
        return replace(outcome, bound=-math.inf, finished=False)

    monkeypatch.setattr(adapter, "run", stopped)
    result = sm.solve(problem, "milp", model=model)
    # The plan comes from local search. Only in the one case do the ranges alone prove it best.
    assert result.status == ("optimal" if case == "opportunity" else "feasible")
    assert_sound(case, result)
    assert_sound(case, sm.solve(problem, "milp"))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", ["auto", "milp"])
def test_time_may_run_out_at_any_look_at_the_clock(case, method, monkeypatch):
    solved(case)
    statuses = set()
    for looks in sorted({round(1.5**k) for k in range(2, 15)}):
        problem, ticks = sm.load(*CASES[case]), itertools.count(time.perf_counter() + 1e-3, 1e-3)
        monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=ticks.__next__))
        result = sm.solve(problem, method, time_limit=looks / 1e3)
        assert_sound(case, result)
        statuses.add(result.status)
    assert statuses - {"optimal"}


def test_no_solver_runs_once_the_prices_show_that_nothing_fits(capfd):
    result = sm.solve(sm.load(physics.random_horizon(51)), "minlp")
    assert (result.status, result.solver) == ("infeasible", None)
    assert capfd.readouterr().err == ""

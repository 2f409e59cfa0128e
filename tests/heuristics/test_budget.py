"""A budget of evaluations, checked against a count taken at the space."""

import functools
import itertools

import numpy as np
import pytest

import selmaint_mp as sm
from selmaint_mp.spaces.table import Table


def guessing(task, batch=64):
    rng = np.random.default_rng(task.seed)
    while True:
        task.evaluate(rng.integers(task.sizes, size=(batch, len(task.sizes))))


WAYS = {
    "de": {"method": "de"},
    "ga": {"method": "ga"},
    "tabu": {"method": "tabu"},
    "de/paper": {"method": "de", "preset": "paper"},
    "ga/paper": {"method": "ga", "preset": "paper"},
    "plain tabu": {"method": "tabu", "parameters": {"repair": False, "local_search": False}},
    "own": {"method": guessing},
}
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


@every_way
@pytest.mark.parametrize("budget", [1, 37, 6001])
def test_the_budget_is_the_number_of_plans_that_get_a_score(way, budget, monkeypatch):
    scored, judge = [], Table.judge

    def counting(self, totals):
        # A single row of totals is the present plan, which a scan has counted.
        scored.append(len(totals) if totals.ndim == 2 else 0)
        return judge(self, totals)

    monkeypatch.setattr(Table, "judge", counting)
    monkeypatch.setattr(Table, "assess", functools.partialmethod(uncounted, Table.assess, scored))
    result = sm.solve(sm.load("pandey-two-modes"), evaluations=budget, **way)
    assert result.statistics["evaluations"] == budget
    assert 0.97 * budget - 1 <= sum(scored) <= budget
    spent = [point["evaluations"] for point in result.history]
    assert spent == sorted(spent) and spent[-1] == budget
    assert not any("time limit" in note for note in result.notes)


def uncounted(space, assess, scored, vector):
    before = len(scored)
    answer = assess(space, vector)
    del scored[before:]
    return answer


@every_way
def test_a_budget_is_used_up_where_the_number_of_missions_is_free(way):
    result = sm.solve(sm.load("pandey-horizon"), evaluations=3000, **way)
    assert result.statistics["evaluations"] == result.history[-1]["evaluations"] == 3000
    assert not any("time limit" in note for note in result.notes)


@pytest.mark.parametrize("method", ["de", "ga"])
def test_a_budget_outlasts_the_default_iterations_and_a_converged_population(method):
    problem = sm.generate("robust", components=2, periods=2)
    result = sm.solve(problem, method, preset="paper", evaluations=3000)
    assert result.statistics["evaluations"] == 3000
    assert result.statistics["parameters"]["iterations"] is None


@every_way
def test_a_slow_machine_gives_the_same_run(way, monkeypatch):
    def run():
        result = sm.solve(sm.load("garg-2"), evaluations=2000, seed=3, **way)
        return result.plan, [(p["evaluations"], p["objective"]) for p in result.history]

    usual, ticks = run(), itertools.count(step=1000.0)
    monkeypatch.setattr("time.perf_counter", lambda: next(ticks))
    assert run() == usual


def test_the_last_batch_is_cut_at_the_budget_and_its_best_plan_is_kept():
    problem = sm.load("garg-1")
    best = problem.encode(sm.solve(problem).plan)

    def fixed(task):
        task.evaluate([0 * best, 0 * best, best, 0 * best])

    assert sm.solve(problem, fixed, evaluations=3).plan == problem.decode(best)
    assert sm.solve(problem, fixed, evaluations=2).plan == problem.decode(0 * best)
    early = sm.solve(problem, fixed, evaluations=10)
    assert "Ended after 4 of 10 evaluations." in early.notes


def test_iterations_can_end_a_run_first():
    options = {"preset": "paper", "iterations": 2, "evaluations": 10**6}
    assert sm.solve(sm.load("garg-1"), "ga", **options).statistics["evaluations"] == 600


@pytest.mark.parametrize("start", ["relaxation", "exact", "exact:5"])
def test_a_start_that_the_run_finds_is_charged_in_seconds(start):
    problem = sm.load("pandey-two-modes")
    plan = sm.relaxed_plan(problem) if start == "relaxation" else sm.solve(problem).plan
    found, given = (sm.solve(problem, "tabu", evaluations=50, initial=[s]) for s in (start, plan))
    assert (found.plan, found.statistics["evaluations"]) == (given.plan, 50)
    assert 0 < found.statistics["start_seconds"] <= found.history[0]["seconds"]
    assert found.bound is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "auto", "evaluations": 5}, "does not apply"),
        ({"method": "ga", "evaluations": 0}, "evaluations: must be"),
        ({"method": "ga", "initial": ["exact:soon"]}, "exact:SECONDS"),
        ({"method": "ga", "initial": ["exact:2"], "time_limit": 1}, "whole time limit"),
    ],
)
def test_faulty_options_are_refused(options, message):
    with pytest.raises(sm.InputError, match=message):
        sm.solve(sm.load("garg-1"), **options)


@pytest.mark.parametrize("method", ["de", "ga", "tabu"])
def test_the_history_shows_a_descent_before_it_ends(method):
    result = sm.solve(sm.load("pandey-two-modes"), method, evaluations=3000)
    on_the_way = {row["objective"] for row in result.history if row["evaluations"] < 3000}
    assert len(on_the_way) > 2

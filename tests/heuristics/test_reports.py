"""Plans and bounds that a user's method reports or returns."""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx

import selmaint_mp as sm


@pytest.fixture(scope="module")
def problem():
    return sm.load("pandey-imperfect")


@pytest.fixture(scope="module")
def best(problem):
    return sm.solve(problem)


def test_a_reported_bound_is_shown_and_proves_nothing(problem, best):
    def mine(task):
        for bound in (math.inf, 0.99, 0.999, 0.98):
            task.report(bound=bound)
        task.report(plan=best.plan)

    result = sm.solve(problem, mine)
    gap = 1 - math.log(0.98) / math.log(best.objective)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert result.statistics["claimed_bound"] == 0.98
    assert result.statistics["claimed_gap"] == result.history[-1]["claimed_gap"] == approx(gap)
    assert [row["claimed_bound"] for row in result.history] == [0.99, 0.98, 0.98, 0.98]
    assert not result.statistics["claim_refuted"]


def test_a_bound_that_meets_the_plan_does_not_make_it_optimal(problem, best):
    result = sm.solve(problem, lambda task: task.report(best.plan, best.objective))
    assert result.status == "feasible"
    assert result.statistics["claimed_gap"] == approx(0, abs=1e-12)


def test_a_bound_that_the_returned_plan_beats_is_refuted(problem, best):
    def mine(task):
        task.report(bound=0.99 * best.objective)
        return best.plan

    result = sm.solve(problem, mine)
    assert result.statistics["claim_refuted"] and result.statistics["claimed_gap"] is None
    assert any("refuted" in note for note in result.notes)


def test_a_bound_is_in_the_units_of_an_edited_objective(problem):
    model = sm.build_model(problem)
    model.objective.deactivate()
    model.busy = pyo.Objective(expr=model.use["time"], sense=pyo.maximize)

    def mine(task):
        task.report(plan=0 * task.sizes, bound=50)
        task.report(bound=60)

    statistics = sm.solve(problem, mine, model=model).statistics
    assert (statistics["claimed_bound"], statistics["claim_refuted"]) == (50, False)


def test_a_bound_for_one_number_of_missions_is_left_out():
    result = sm.solve(sm.load("pandey-horizon"), lambda task: task.report(bound=1), evaluations=500)
    assert "claimed_bound" not in result.statistics
    assert [note for note in result.notes if "bound" in note] == [
        "The bound that the method reported is left out, since it holds for one number of "
        "missions only."
    ]


def test_a_returned_plan_is_kept_in_any_form(problem, best):
    vector = problem.encode(best.plan)
    for returned in (best, best.plan, vector, vector.tolist()):
        assert sm.solve(problem, lambda _, given=returned: given).plan == best.plan
    for returned in (3.5, "done", {"best": 1}, ([1, 2], 3)):
        assert sm.solve(problem, lambda _, given=returned: given).status == "unknown"


def test_a_plan_over_a_limit_is_not_kept(problem):
    result = sm.solve(problem, lambda task: task.sizes - 1)
    assert result.plan is None and any("breaks a limit" in note for note in result.notes)


def test_reports_count_and_end_with_the_budget_or_the_time(problem):
    seen = []

    def mine(task):
        while True:
            seen.append(task.seconds_left)
            task.report(plan=0 * task.sizes, bound=1)

    assert sm.solve(problem, mine, evaluations=5).statistics["evaluations"] == 5
    assert seen == [math.inf] * 6
    assert sm.solve(problem, mine, time_limit=0.05).statistics["claimed_bound"] == 1
    assert max(seen[6:]) <= 0.05


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"bound": math.nan}, "bound: must be a number"),
        ({"bound": "0.9"}, "bound: must be a number"),
        ({"plan": [1]}, "whole numbers"),
        ({"plan": [[0] * 4] * 2}, "one plan"),
        ({"plan": {"nobody": "replace"}}, "no component 'nobody'"),
    ],
)
def test_a_faulty_report_is_refused(problem, given, message):
    with pytest.raises(sm.InputError, match=message):
        sm.solve(problem, lambda task: task.report(**given))


def claiming(bound):
    return lambda task: task.report(plan=0 * task.sizes, bound=bound)


def test_in_a_comparison_a_claim_is_its_runs_own_gap_and_any_plan_may_refute_it(problem, best):
    methods = {"loose": claiming(0.99), "wrong": claiming(0.99 * best.objective), "auto": "auto"}
    study = sm.compare(problem, methods)
    loose, wrong, _ = study.rows
    assert study.settings["bound"] == approx(best.bound)
    assert loose["gap"] == wrong["gap"] < loose["own_gap"]
    assert loose["own_gap"] == approx(1 - math.log(0.99) / math.log(loose["objective"]))
    assert (loose["claim"], wrong["claim"], wrong["own_gap"]) == ("unchecked", "refuted", None)
    assert ["wrong" in note for note in study.notes if "refuted" in note] == [True]

    pytest.importorskip("matplotlib")
    legend = sm.plots.convergence(study).get_legend().get_texts()
    claimed = [text.get_text() for text in legend if "claimed" in text.get_text()]
    assert claimed == ["loose, to its claimed bound"]


def test_a_comparison_names_the_entrants_that_blind_sampling_matches():
    def idle(task):
        while True:
            task.evaluate([0 * task.sizes] * 50)

    study = sm.compare(sm.generate("mission", components=40), ["tabu", idle], evaluations=500)
    (warning,) = (note for note in study.notes if "blind sampling" in note)
    assert warning.startswith("No better than blind sampling: idle.")

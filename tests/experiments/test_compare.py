"""Entrants, budgets, families and formulations in `compare`."""

import dataclasses
import functools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.experiments.entrants import Entrant
from selmaint_mp.experiments.tabulation import Contest, Outcome, tabulate

SMALL = sm.load("garg-1")


def guessing(task, batch=10):
    rng = np.random.default_rng(task.seed)
    task.evaluate(rng.integers(task.sizes, size=(batch, len(task.sizes))))


def labels(study):
    return [row["method"] for row in study.rows]


def warns_of_budgets(study):
    return any(note.startswith("Unequal budgets") for note in study.notes)


def test_unequal_budgets_are_shown_and_equal_ones_are_not():
    methods = ["ga", "ga/paper", "auto"]
    unequal = sm.compare(SMALL, methods, seeds=2, iterations=3)
    assert warns_of_budgets(unequal)
    assert unequal.tables["rank_tests"][0]["second_evaluations"] == 4 * 200
    equal = sm.compare(SMALL, methods, seeds=2, evaluations=500)
    assert not warns_of_budgets(equal)
    assert [row["evaluations"] for row in equal.rows] == [500, 500, None]
    assert [row["evaluations"] for row in equal.tables["runs"]] == [500] * 4 + [None]


def test_entrants_keep_their_own_values_and_share_the_rest():
    best = sm.solve(SMALL).plan
    study = sm.compare(
        SMALL,
        {
            "bold": {"method": "de/paper", "parameters": {"mutation": 0.9}, "initial": [best]},
            "usual": "de",
            "short": {"method": "tabu", "evaluations": 7},
        },
        parameters={"mutation": 0.4, "tenure": 3},
        evaluations=20,
    )
    assert labels(study) == [r.method for r in study.results] == ["bold", "usual", "short"]
    bold, usual, short = (result.statistics for result in study.results)
    assert (bold["parameters"]["mutation"], usual["parameters"]["mutation"]) == (0.9, 0.4)
    assert (short["parameters"]["tenure"], short["evaluations"]) == (3, 7)
    assert study.rows[0]["gap"] == approx(0, abs=1e-6)


def test_a_grid_expands_into_the_runs_that_solve_gives():
    own = {"method": "de", "label": "DE", "grid": {"crossover": np.array([0.1, 0.9])}}
    study = sm.compare(SMALL, [own, "tabu"], grid={"mutation": [0.3, 0.6]}, evaluations=300)
    points = [(cr, f) for cr in (0.1, 0.9) for f in (0.3, 0.6)]
    assert labels(study) == [*(f"DE crossover={cr} mutation={f}" for cr, f in points), "tabu"]
    for (cr, f), result in zip(points, study.results, strict=False):
        alone = sm.solve(SMALL, "de", evaluations=300, parameters={"crossover": cr, "mutation": f})
        assert (result.plan, result.statistics) == (alone.plan, alone.statistics)


def test_partials_and_lambdas_enter_together():
    partials = [functools.partial(guessing, batch=n) for n in (3, 4)]
    study = sm.compare(SMALL, [*partials, lambda t: guessing(t, 5), lambda t: guessing(t, 6)])
    assert labels(study) == ["guessing batch=3", "guessing batch=4", "<lambda> 1", "<lambda> 2"]
    assert [row["evaluations"] for row in study.rows] == [3, 4, 5, 6]


def test_what_an_exact_seed_is_worth():
    problem = sm.generate("mission", components=60)
    study = sm.compare(problem, ["tabu"], starts=["cold", "relaxation", "exact:9"], evaluations=50)
    assert labels(study) == ["tabu cold", "tabu from relaxation", "tabu from exact:9"]
    cold, _, exact = study.rows
    assert cold["start_seconds"] is None and cold["gap"] > 0.1
    assert exact["gap"] <= 1e-6 and 0 < exact["start_seconds"] <= exact["seconds_to_target"]


def test_a_family_is_ranked_and_tested_in_pairs():
    family = [sm.generate("mission", components=20, seed=seed) for seed in range(5)]
    idle = {"label": "idle", "method": lambda task: task.evaluate(0 * task.sizes)}
    study = sm.compare(family, [idle, "auto", "tabu"], evaluations=200)
    assert len({row["instance"] for row in study.rows}) == 5
    ranks = [(row["method"], row["mean_rank"]) for row in study.tables["mean_ranks"]]
    assert ranks == [("auto", 1), ("tabu", 2), ("idle", 3)]
    assert study.tables["friedman"][0]["p_value"] == approx(math.exp(-5))
    assert [row["p_value"] for row in study.tables["paired_tests"]] == approx([2 / 32] * 3)


@pytest.mark.parametrize(
    ("methods", "options", "message"),
    [
        (["ga", "ga"], {}, "twice"),
        ([guessing, guessing], {}, "twice"),
        ([{"method": "ga", "mutation": 0.1}], {}, "'mutation' is unknown.*parameters"),
        ([{"label": "x"}], {}, "has no method"),
        ([{"method": "auto", "parameters": {"tenure": 1}}], {}, "does not apply"),
        (["ga", "de"], {"parameters": {"tenure": 3}}, "'tenure' is unknown.*elitism"),
        (["ga"], {"grid": {"tenure": [3]}}, "'tenure' is unknown"),
        (["ga"], {"grid": {"mutation": 0.1}}, "list of values"),
        (["ga"], {"grid": {"mutation": [0.1, 7]}}, "mutation: must be"),
        (["ga"], {"grid": {"mutation": [0.1]}, "parameters": {"mutation": 0.2}}, "both"),
        (["ga"], {"grid": {"mutation": range(99), "crossover": range(99)}}, "limit"),
        (["auto"], {"starts": ["cold"]}, "need a search"),
        (["ga"], {"starts": ["warm"]}, "warm"),
    ],
)
def test_a_faulty_line_up_is_refused_before_any_run(methods, options, message):
    with pytest.raises(sm.InputError, match=message):
        sm.compare(SMALL, methods, progress=pytest.fail, **options)


def test_the_same_on_the_command_line(cli):
    flags = (
        "--entrant wide=de/paper,mutation=[0.2,0.9],population=8 --methods tabu --grid tenure=2,4 "
        "--starts cold,relaxation --parameter crossover=0.5 --evaluations 40 --json"
    )
    study = cli("compare", "garg-1", "garg-2", *flags.split()).json
    assert [row["method"] for row in study["tables"]["methods"]][3:6] == [
        "tabu tenure=4 from relaxation",
        "wide cold",
        "wide from relaxation",
    ]
    used = study["results"][-1]["statistics"]["parameters"]
    assert (used["mutation"], used["population"], used["crossover"]) == ([0.2, 0.9], 8, 0.5)


def test_a_bound_that_says_nothing_gives_way_to_the_best_plan():
    best, idle = sm.solve(SMALL, "tabu", iterations=9), sm.solve(SMALL, guessing, evaluations=1)
    outcomes = [Outcome(Entrant.of(name), 0, run) for name, run in (("ga", best), ("de", idle))]
    trivial = dataclasses.replace(best, bound=1.0)
    tables, notes = tabulate([Contest(None, SMALL, outcomes, trivial)], 1e-6)
    assert [row["hit_rate"] for row in tables["methods"]] == [1, 0]
    assert "best plan found" in notes[0]


def knapsack(problem):
    """A model that is small enough to count by hand."""
    model = pyo.ConcreteModel()
    names = list(problem.action_names)
    model.choose = pyo.Var(names, ["nothing", "replace"], domain=pyo.Binary)
    model.slack = pyo.Var(bounds=(0, 1))
    model.one = pyo.Constraint(names, rule=lambda m, c: sum(m.choose[c, :]) == 1)
    model.few = pyo.Constraint(expr=sum(model.choose[:, "replace"]) + model.slack <= 1)
    model.objective = pyo.Objective(expr=sum(model.choose[:, "replace"]))
    return model


def test_the_size_of_a_model_and_whether_it_is_reduced():
    problem = sm.load("pandey-imperfect")
    reduced, own = sm.compare(problem, formulations=["patterns", knapsack]).rows
    whole, _ = sm.compare(problem, formulations=["patterns", "outer"], dominance=False).rows
    assert [own[key] for key in ("constraints", "variables", "binaries", "nonzeros")] == [
        5,
        9,
        8,
        13,
    ]
    assert (reduced["reduced"], whole["reduced"]) == ("dominance", "no")
    built = sm.build_model(problem, "patterns", dominance=False)
    assert reduced["variables"] < whole["variables"] == built.nvariables()
    assert (whole["proved"], own["proved"]) == (True, False)
    assert 0 < whole["root_gap"] < 1
    assert whole["root_gap"] == approx(
        1 - math.log(whole["root_bound"]) / math.log(whole["objective"])
    )


def test_a_solve_says_how_its_model_was_reduced():
    problem = sm.load("pandey-imperfect")
    core, whole = (sm.solve(problem, "milp", dominance=d).statistics for d in (None, False))
    assert (core["reduced"], whole["reduced"]) == ("pricing", "no")
    assert core["variables"] < whole["variables"]


def test_a_timed_out_run_shows_its_own_gap_and_counts_as_unproved():
    entrant, solved = Entrant.of_formulation("outer"), sm.solve(SMALL)
    proved = dataclasses.replace(solved, seconds=3.0, gap=0.0)
    timed_out = dataclasses.replace(solved, status=sm.Status.FEASIBLE, gap=0.03, seconds=8.0)
    contests = [
        Contest(name, SMALL, [Outcome(entrant, None, result)], solved)
        for name, result in (("a", timed_out), ("b", proved))
    ]
    (row,) = tabulate(contests[:1], 1e-6)[0]["formulations"]
    assert (row["own_gap"], row["gap"], row["proved"]) == (0.03, approx(0, abs=1e-6), False)
    tables = tabulate(contests, 1e-6)[0]
    (means,) = tables["formulations"]
    assert (means["instances"], means["proved"]) == (2, 1)
    assert (means["solve_seconds"], means["own_gap"]) == approx((5, 0.01))

    line = sm.plots.profiles(sm.Study(kind="compare", tables={"runs": tables["runs"]})).lines[0]
    assert line.get_ydata().max() == 0.5

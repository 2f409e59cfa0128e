"""compare, sweep, pareto, export, reproduce and the plots."""

import itertools
import math
import sys

import numpy as np
import physics
import pyomo.environ as pyo
import pyscipopt
import pytest
from pytest import approx
from scipy.stats import PermutationMethod, mannwhitneyu

import selmaint_mp as sm

SMALL = {
    "mission": lambda: sm.load("pandey-imperfect", {"limits.cost": None}),
    "multistate": lambda: sm.load(physics.random_multistate(0)),
    "horizon": lambda: sm.load(physics.random_horizon(0) | {"min_reliability": None}),
    "opportunity": lambda: sm.load(physics.random_opportunity(0) | {"min_availability": None}),
    "spares": lambda: sm.load(physics.random_spares(1), {"min_reliability": None}),
    "robust": lambda: sm.load(physics.random_robust(0, "min_cost", "absolute"), {"periods": 2}),
}
every_problem = pytest.mark.parametrize("kind", SMALL)


def guessing(task):
    rng = np.random.default_rng(task.seed)
    task.evaluate(rng.integers(task.sizes, size=(30, len(task.sizes))))


def without_replacing(problem):
    """A model that is no relaxation: its optimum is not the instance's."""
    model = pyo.ConcreteModel()
    model.choose = pyo.Var(
        [(c, a) for c, own in problem.action_names.items() for a in own], domain=pyo.Binary
    )
    model.one = pyo.Constraint(
        list(problem.action_names), rule=lambda m, c: sum(m.choose[c, :]) == 1
    )
    model.objective = pyo.Objective(expr=-sum(model.choose[:, "nothing"]))
    return model


def test_compare_over_seeds():
    problem = sm.load("pandey-two-modes")
    study = sm.compare(problem, ["tabu", "ga/paper", guessing], seeds=6, iterations=5)
    best = -math.log(0.950920)
    gaps = {}
    for row in study.rows:
        runs = [r for r in study.results if r.method == row["method"]]
        gaps[row["method"]] = own = [
            1 + best / math.log(r.objective) if r.plan else math.inf for r in runs
        ]
        assert [r.seed for r in runs] == list(range(6))
        for name, value in (
            ("gap", min(own)),
            ("median_gap", np.median(own)),
            ("worst_gap", max(own)),
        ):
            assert row[name] == (approx(value, abs=2e-5) if math.isfinite(value) else None)
        assert row["hit_rate"] == np.mean(np.array(own) < 2e-5)
    test = study.tables["rank_tests"][0]
    permuted = mannwhitneyu(gaps["tabu"], gaps["ga/paper"], method=PermutationMethod())
    assert test["p_value"] == approx(permuted.pvalue)
    assert test["holm_p_value"] >= test["p_value"]


@every_problem
def test_compare_runs_every_method_and_formulation(kind):
    problem = SMALL[kind]()
    study = sm.compare(problem, iterations=8)
    assert [row["method"] for row in study.rows][:4] == ["auto", "de", "ga", "tabu"]
    assert study.rows[0]["gap"] <= 1e-6
    names = ["network" if problem.scheduled else "outer", "minlp"]
    for row in sm.compare(problem, formulations=names).rows:
        assert (row["status"], row["variables"] > 0, row["constraints"] > 0) == (
            "optimal",
            True,
            True,
        )
        assert problem.score_of(row["root_bound"]) <= problem.score_of(row["objective"]) * (
            1 + 1e-6
        )


def test_a_users_model_is_never_called_optimal():
    result = sm.solve(sm.load("pandey-imperfect"), formulation=without_replacing)
    assert (result.status, result.bound, set(result.plan.values())) == (
        "feasible",
        None,
        {"nothing"},
    )


def test_a_users_heuristic_cannot_pass_off_a_bad_vector():
    with pytest.raises(sm.InputError, match=r"task\.sizes"):
        sm.solve(sm.load("garg-1"), lambda task: task.evaluate(task.sizes))


def test_an_option_that_no_method_takes_is_an_error():
    with pytest.raises(sm.InputError, match="population: applies to none"):
        sm.compare(sm.load("garg-1"), ["tabu", "auto"], population=10)


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("pandey-imperfect", {"limits.cost": [10, 25, 40, 60, None], "limits.time": [6, 9, 16]}),
        ("pandey-two-modes", {"coupling": [1, 5], "min_reliability": [0.9, 0.95, 0.97, 0.99]}),
    ],
)
def test_a_sweep_reuses_work_and_agrees_with_separate_solves(name, fields):
    study = sm.sweep(sm.load(name), fields)
    assert "follow from" in study.notes[0]
    for row, values in zip(study.rows, itertools.product(*fields.values()), strict=True):
        alone = sm.solve(sm.load(name, dict(zip(fields, values, strict=True))))
        assert (row["status"], row["objective"]) == (
            alone.status,
            alone.objective and approx(alone.objective),
        )


def test_a_sweep_over_the_number_of_missions(cli):
    rows = cli("sweep", "pandey-horizon", "--vary", "missions=3:5:1", "--json").json["tables"][
        "points"
    ]
    assert [row["objective"] for row in rows] == [None, approx(1017.1059), approx(929.4750)]


@every_problem
def test_the_front_is_that_of_exhaustive_search(kind):
    problem = SMALL[kind]()
    vectors = np.array(list(itertools.product(*map(range, problem.space.sizes))))
    study = sm.pareto(problem, methods=[guessing, lambda task: task.evaluate(vectors)])
    axes = study.settings["axes"]
    signs = np.array([-1 if name == "reliability" else 1 for name in axes])
    points = []
    for vector in vectors[problem.space.evaluate(vectors)[1] == 0]:
        metrics = problem.report(vector).metrics
        points.append(tuple(np.round(signs * [metrics[name] for name in axes], 9)))
    front = []
    for point in sorted(points):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    assert study.settings["complete"]
    assert np.array([[row[name] for name in axes] for row in study.rows]) * signs == approx(
        np.array(front), abs=1e-8
    )
    _, guessed, exhaustive = (row["of_exact"] for row in study.tables["hypervolume"])
    assert guessed < exhaustive == approx(1)
    if kind == "mission":
        assert not all(row["supported"] for row in study.rows)


@every_problem
@pytest.mark.parametrize("suffix", [".lp", ".mps", ".nl"])
def test_another_solver_reaches_the_optimum_of_an_exported_model(kind, suffix, tmp_path):
    problem = SMALL[kind]()
    if "min_reliability" in type(problem).model_fields and problem.objective == "min_cost":
        lowest = sm.solve(problem).metrics["reliability"]
        problem = problem.updated({"min_reliability": lowest**0.9})
    path = tmp_path / f"model{suffix}"
    notes = sm.export(problem, path, "minlp" if (kind, suffix) == ("mission", ".nl") else None)
    other = pyscipopt.Model()
    other.hideOutput()
    other.readProblem(str(path))
    other.optimize()
    mapped = eval(notes[1].partition(" = ")[2], {"exp": math.exp, "objective": other.getObjVal()})
    assert mapped == approx(sm.solve(problem).objective, rel=1e-5)
    assert notes[1] in path.read_text()


def test_the_cost_of_ignoring_insurance():
    problem = sm.load("molaei-insurance", {"objective": "min_cost", "periods": 12})
    aware, blind = sm.ignoring_insurance(problem).rows
    assert aware["objective"] == sm.solve(problem).objective < blind["objective"]


def test_reliability_and_states_over_time():
    for name in ("pandey-two-modes", "pandey-multistate", "tambe-die-casting"):
        problem = sm.load(name)
        result = sm.solve(problem)
        curve = [row["reliability"] for row in sm.over_time(problem, result.plan).rows]
        assert curve == sorted(curve, reverse=True)
        assert (curve[0], curve[-1]) == approx((1, result.metrics["reliability"]))
    for name, key in (
        ("pandey-horizon", "mission_reliabilities"),
        ("eldhadaf-spares", "period_reliabilities"),
    ):
        result = sm.solve(sm.load(name))
        ends = sm.over_time(sm.load(name), result.plan, 2).rows[1::2]
        assert [row["reliability"] for row in ends] == approx(result.metrics[key])
    states = sm.over_time(sm.load("pandey-multistate"), {"C1": "state_1"}, 3).tables["states"]
    alive = [row["probability"] for row in states if (row["component"], row["state"]) == ("C1", 1)]
    assert alive == approx(np.exp([0, -0.125, -0.25]))


@pytest.mark.parametrize(
    "command",
    [
        "solve pandey-multistate",
        "solve tambe-die-casting",
        "solve pandey-multistate --plot-kind states",
        "solve eldhadaf-spares",
        "solve eldhadaf-spares --plot-kind reliability",
        "solve garg-1 --plot-kind convergence",
        "compare garg-1 --seeds 2 --iterations 3",
        "compare garg-1 --seeds 2 --iterations 3 --plot-kind profiles",
        "sweep garg-1 --vary limits.time=2,8,null --vary min_reliability=0.1,0.9",
        "pareto garg-1 --methods priority",
        "pareto pandey-imperfect --against cost,time --plot-kind pareto_3d",
        "compare garg-1 --methods ga/paper --seeds 9 --iterations 1 --plot-kind boxes",
        "solve eldhadaf-spares --plot-kind components",
    ],
)
def test_plots(cli, tmp_path, command):
    from matplotlib.image import imread

    assert cli(*command.split(), "--plot", "figure.png").code == 0
    pixels = imread(tmp_path / "figure.png")[..., :3]
    assert (np.ptp(pixels, axis=-1) > 0.1).sum() > 100  # something is drawn in colour


def test_a_missing_extra_names_its_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    run = cli("solve", "garg-1", "--plot", "figure.png")
    assert (run.code, run.out) == (2, "")
    assert 'pip install "selmaint_mp[plot]"' in run.err


def test_a_printed_study_shows_its_summary():
    text = str(sm.compare(sm.load("garg-1"), ["tabu"], seeds=2, iterations=5))
    assert "| tabu |" in text
    assert "proven optimum" in text

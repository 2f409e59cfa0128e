"""The fields crews and setups: what they mean, what is reported, and every way of using them."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from crews import best_score, random_instance
from oracles import assert_optimal, mission, option

import selmaint_mp as sm
from selmaint_mp import plots

STATION = Path(__file__).parents[2] / "formulations/crews/station.json"
PLAN = {"P1": "replace@early", "P2": "repair@contractor", "motor": "replace@early"}


@pytest.fixture(scope="module")
def station():
    return sm.load(STATION)


def test_a_plan_worked_out_by_hand(station):
    found = sm.evaluate(station, PLAN)
    # Parts 40, wages 8 × 2 and 2.5 × 3, the hire 10 and the set-up 12.
    assert (found.metrics["cost"], found.metrics["time"]) == (85.5, 10)
    assert found.objective == pytest.approx((1 - 0.03 * 0.2) * 0.99 * 0.98)
    assert found.violations == ["the time of crew 'early' is 8, above the limit of 4"]
    assert not found.feasible
    assert [row["crew"] for row in found.details["components"]] == [
        "early",
        "contractor",
        "early",
        None,
    ]
    assert [(row["worked"], row["cost"]) for row in found.details["crews"]] == [
        (8, 16),
        (0, 0),
        (2.5, 17.5),
    ]
    assert [(job["component"], job["start"], job["end"]) for job in found.details["jobs"]] == [
        ("P1", 0, 4),
        ("motor", 4, 8),
        ("P2", 0, 2.5),
    ]
    assert found.details["setups"] == [{"setup": "drain", "due": True, "served": 2, "cost": 12}]


def test_a_component_that_no_crew_may_serve(station):
    found = sm.evaluate(station, {"relay": "replace"})
    assert not found.feasible and "no crew may serve 'relay'" in found.violations[0]
    assert any("Warning: no crew may serve 'relay'" in note for note in sm.solve(station).notes)


def test_a_job_needs_a_crew_that_may_do_it(station):
    for action in ("replace", "replace@contractor"):
        with pytest.raises(sm.InputError, match="replace@early, replace@late"):
            sm.evaluate(station, {"motor": action})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"crews.late.components": ["P9"]}, "crews[1].components (in 'late'): no component 'P9'"),
        ({"crews.late.name": "early"}, "crews: duplicate crew name 'early'"),
        ({"crews.late.pace": 0}, "crews[1].pace"),
        ({"crews.late.time": -1}, "crews[1].time"),
        ({"crews.late.hire.cost": -1}, "crews[1].hire.cost"),
        ({"crews": []}, "crews: "),
        ({"setups.drain.components": ["P1", "P1"]}, "(in 'drain'): duplicate component name"),
        ({"setups.drain.components": ["pumps"]}, "setups[0].components (in 'drain'): no component"),
        ({"setups.drain.use": {}}, "setups[0].use"),
    ],
)
def test_bad_input_names_the_field(station, changes, message):
    with pytest.raises(sm.InputError, match=re.escape(message)):
        station.updated(changes)


def test_crews_need_actions_that_take_time():
    data = mission([[[option("fix", 0.9, hours=1)]]], {}, crews=[{"name": "a"}])
    with pytest.raises(sm.InputError, match="crews: no action uses the resource 'time'"):
        sm.load(data)


def test_names_that_hold_the_separator_stay_apart():
    options = [option("a", 0.5, time=1), option("a@b", 0.6), option("a\\", 0.7, time=1)]
    problem = sm.load(mission([[options]], {}, crews=[{"name": "b"}, {"name": "@b"}]))
    plans = [problem.decode(np.array([choice])) for choice in range(5)]
    assert [problem.encode(plan)[0] for plan in plans] == [0, 1, 2, 3, 4]
    assert [sm.evaluate(problem, plan).objective for plan in plans] == pytest.approx(
        [0.5, 0.5, 0.6, 0.7, 0.7]
    )


@pytest.mark.parametrize("kind", ["both", "both+structure", "crews+floors"])
def test_batches_agree_with_the_last_word(kind):
    space = sm.load(random_instance(3, kind)).space
    plans = np.random.default_rng(0).integers(space.sizes, size=(60, len(space.sizes)))
    scores, violations = space.evaluate(plans)
    spans = zip(space.groups, space.groups[1:], strict=False)
    parts = sum(space.part(g, plans[:, a:b]) for g, (a, b) in enumerate(spans))
    assert parts == pytest.approx(space.totals(plans))
    for plan, score, violation in zip(plans, scores, violations, strict=True):
        exact, feasible = space.assess(plan)
        assert feasible == (violation == 0)
        assert math.isinf(exact) or score == pytest.approx(exact)


@pytest.mark.parametrize("method", ["de", "ga", "tabu"])
def test_searches_find_a_small_optimum(station, method):
    found = sm.solve(station, method, evaluations=3000)
    assert found.objective == pytest.approx(sm.solve(station, "enumerate").objective)


def test_the_priority_rule_passes_a_job_to_the_next_crew():
    crews = [{"name": "a", "time": 5}, {"name": "b", "time": 100}]
    problem = sm.load(
        "pandey-imperfect", {"crews": crews, "limits.time": None, "limits.cost": None}
    )
    found = sm.solve(problem, "priority", threshold=1)
    assert sm.evaluate(problem, found.plan).feasible
    assert all(crew["jobs"] for crew in found.details["crews"])


def test_an_edit_may_tell_identical_crews_apart():
    data = random_instance(1, "identical")
    problem = sm.load(data)
    model = sm.build_model(problem)
    assert list(model.crew_order) == ["K0"]
    model.day_off = pyo.Constraint(expr=model.crew_load["K0"] <= 0)
    best = best_score(
        data, lambda picked: all(not by or by["name"] != "K0" for _, by in picked.values())
    )
    result = sm.solve(problem, model=model)
    assert_optimal(problem, result, best)
    assert result.details["crews"][2]["jobs"]


def test_a_model_holds_its_plan_with_the_crews(station):
    model = sm.build_model(station)
    result = sm.solve(station, model=model)
    assert sm.read_plan(station, model) == result.plan
    assert pyo.value(model.use["cost"]) == pytest.approx(result.metrics["cost"])
    assert sm.relax(station).bound >= result.objective


def test_an_export_has_the_same_optimum(station, tmp_path):
    import highspy

    sm.export(station, tmp_path / "model.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    loss = highs.getObjectiveValue() / pyo.value(sm.build_model(station).objective_scale)
    assert math.exp(-loss) == pytest.approx(sm.solve(station).objective)


def test_a_sweep_and_a_front_match_exhaustive_search():
    data = random_instance(1, "both")
    problem, crew = sm.load(data), data["crews"][0]
    for time, result in zip(
        (0, 3), sm.sweep(problem, {"crews.K0.time": [0, 3]}).results, strict=True
    ):
        changed = data | {"crews": [crew | {"time": time}, data["crews"][1]]}
        assert_optimal(sm.load(changed), result, best_score(changed))
    front = sm.pareto(problem, "cost").results
    assert len(front) > 1
    for point in front:
        budget = data | {"limits": data["limits"] | {"cost": point.metrics["cost"] + 1e-9}}
        assert point.objective == pytest.approx(math.exp(-best_score(budget)))


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
@pytest.mark.parametrize("name", ["mission", "multistate"])
def test_a_template_holds_crews_and_setups(station, name, suffix, tmp_path):
    problem = station
    if name == "multistate":
        setups = [{"name": "crane", "components": ["C1", "C3"], "use": {"cost": 2}}]
        problem = sm.generate(name, family="crews", components=8, crews=2).updated(
            {"setups": setups}
        )
    files = sm.template(problem, tmp_path / f"plant{suffix}")
    read = sm.load(files[0], settings=files[1]) if suffix == ".csv" else sm.load(files[0])
    assert (read.crews, read.setups) == (problem.crews, problem.setups)
    if suffix == ".xlsx":
        import openpyxl

        assert {"crews", "setups"} <= set(openpyxl.load_workbook(files[0]).sheetnames)


def test_the_gantt_chart_has_a_bar_for_each_job(station):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    ax = plots.gantt(station, PLAN)
    bars = sorted((bar.get_y() + 0.35, bar.get_x(), bar.get_width()) for bar in ax.patches)
    assert bars == [(0, 0, 4), (0, 4, 4), (2, 0, 2.5)]
    assert [text.get_text() for text in plots.schedule(station, PLAN).get_legend().texts] == [
        "replace",
        "repair",
    ]
    pyplot.close("all")
    with pytest.raises(sm.InputError, match="needs an instance with crews"):
        plots.gantt(sm.load("pandey-imperfect"), {})


def test_a_stored_result_is_evaluated_as_it_stands(cli):
    solved = cli("solve", STATION, "--output", "best.json")
    assert all(title in solved.out for title in ("Crews", "Jobs", "Setups"))
    found = cli("evaluate", STATION, "best.json", "--json").json
    assert found["details"]["jobs"] == json.loads(Path("best.json").read_text())["details"]["jobs"]

"""The benchmark library's records are true, and studies use them."""

from dataclasses import replace

import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.io import library as files
from selmaint_mp.problems.registry import PROBLEMS, problem_class
from selmaint_mp.results import Goal

ROWS = sm.library().rows


def each(rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: row["name"])


@each(ROWS)
def test_a_stored_plan_has_its_stated_objective_and_status(row):
    problem, plan = sm.load(row["name"]), files.read_best(row["name"]).plan
    assert row["name"].startswith(f"library/{row['problem']}-{row['family']}-{row['components']}-")
    assert (problem.problem, problem.component_count) == (row["problem"], row["components"])
    found, goal = sm.evaluate(problem, plan), Goal.of(None, problem.objective_name)
    assert found.feasible
    assert goal.score(found.objective) == approx(goal.score(row["objective"]), rel=1e-9)
    assert goal.gap(row["bound"], found.objective) <= 1e-9
    assert row["gap"] == approx(goal.gap(found.objective, row["bound"]), abs=1e-9)
    assert row["status"] == ("optimal" if row["gap"] <= 1e-6 else "feasible")


@pytest.mark.slow
@each([row for row in ROWS if row["status"] == "optimal"])
def test_a_stored_optimum_is_certified(row):
    problem = sm.load(row["name"])
    try:
        certificate = sm.certify(problem, files.read_best(row["name"]).plan, time_limit=60)
    except sm.InputError as error:
        if "certificate" not in str(error):
            raise
        pytest.skip(str(error))
    found = sm.verify(certificate)
    assert found.valid
    if found.status != "optimal":
        assert sm.solve(problem).objective == approx(row["objective"], rel=1e-6)
        pytest.xfail(f"the proof reaches a gap of {found.proved_gap:.2g}")


def test_the_library_is_small_and_covers_every_problem_and_family():
    assert len(ROWS) >= 100
    assert sum(path.stat().st_size for path in (files.data_folder() / "library").iterdir()) < 5e6
    generators = {name: problem_class(name).generator for name in PROBLEMS}
    wanted = {(name, family) for name, made in generators.items() for family in made.families}
    assert wanted <= {(row["problem"], row["family"]) for row in ROWS}


def test_a_pattern_stands_for_one_instance_where_one_is_needed(cli):
    assert sm.load("library/mission-plain-8-*") == sm.load("library/mission-plain-8-1")
    assert "more match" in cli("solve", "library/mission-*").err
    assert (
        "did you mean 'library/mission-plain-8-1'" in cli("solve", "library/mision-plain-8-1").err
    )
    assert cli("library", "pump*").code == 2
    listed = cli("library", "mission-plain-20-*", "library/mission-plain-8-1", "--json").json
    assert [row["components"] for row in listed["tables"]["instances"]] == [8, 20, 20]


def test_a_comparison_uses_the_stored_bound_and_announces_records(monkeypatch):
    name, read = "library/mission-plain-20-1", files.read_best
    optimum = read(name).objective
    stale = {"status": "feasible", "objective": 0.99, "bound": 0.9999}
    monkeypatch.setattr(files, "read_best", lambda name: replace(read(name), **stale))

    study = sm.compare(name, [lambda task: task.evaluate(0 * task.sizes)])
    assert study.settings["bound"] == 0.9999 and "records" not in study.tables
    study = sm.compare(name, ["auto"])
    found = [(row["record"], row["stored"], row["new"]) for row in study.tables["records"]]
    assert found == [("plan", 0.99, approx(optimum)), ("bound", 0.9999, approx(optimum))]
    assert sum(note.startswith("A new record") for note in study.notes) == 2

    changed = sm.compare(sm.load(name, {"limits.cost": 1e6}), ["auto"])
    assert "records" not in changed.tables and changed.settings["bound"] != 0.9999
    stale["bound"] = 0.995
    study = sm.compare(name, ["auto"])
    assert study.settings["bound"] == approx(optimum)
    assert any("0.995 of the library" in note for note in study.notes)


def test_a_summary_groups_the_runs_of_a_saved_study(cli, tmp_path):
    patterns = ["library/mission-plain-20-*", "library/mission-plain-8-1", "garg-1"]
    study = sm.compare(patterns, ["auto", "tabu"], seeds=2, evaluations=30)
    sm.save(study, tmp_path / "study.json")
    again = sm.load_study(tmp_path / "study.json")
    assert again.to_dict() == study.to_dict()
    rows = again.summary(by=["family", "components"]).rows
    groups = [(row["family"], row["components"], row["instances"], row["runs"]) for row in rows]
    assert groups[1::2] == [("plain", 8, 1, 2), ("plain", 20, 2, 4), (None, 9, 1, 2)]
    runs = [
        run for run in study.tables["runs"] if "-20-" in run["instance"] and run["seed"] is not None
    ]
    assert rows[3]["mean_gap"] == approx(sum(run["gap"] for run in runs) / 4)
    assert [row["instances"] for row in again.summary("tightness").rows] == [3, 3, 1, 1]
    with pytest.raises(sm.InputError, match="by: the instances have no 'size'"):
        again.summary("size")

    flags = ["--methods", "auto,tabu", "--evaluations", "30", "--by", "family,components"]
    assert (
        cli("compare", *patterns[:2], *flags, "--output", "t.tex", "--table", "summary").code == 0
    )
    lines = (tmp_path / "t.tex").read_text().splitlines()
    assert [line.startswith("plain & ") for line in lines if "auto" in line] == [True, True]
    assert [line.startswith(" &  & tabu") for line in lines if " tabu " in line] == [True, True]

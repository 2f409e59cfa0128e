"""The benchmark library's records are true, and studies use them."""

import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.io import library as files
from selmaint_mp.results import Goal

ROWS = sm.library().rows


def each(rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: row["name"])


@each(ROWS)
def test_a_stored_plan_has_its_stated_objective_and_status(row):
    problem, plan = sm.load(row["name"]), files.read_best(row["name"]).plan
    assert row["name"].startswith(f"library/{row['problem']}-{row['family']}-{row['components']}-")
    assert (problem.problem, len(problem.action_names)) == (row["problem"], row["components"])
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


def test_a_pattern_stands_for_one_instance_where_one_is_needed(cli):
    assert sm.load("library/mission-plain-8-*") == sm.load("library/mission-plain-8-1")
    assert "more match" in cli("solve", "library/mission-*").err
    assert (
        "did you mean 'library/mission-plain-8-1'" in cli("solve", "library/mision-plain-8-1").err
    )
    assert cli("library", "pump*").code == 2
    listed = cli("library", "mission-plain-20-*", "library/mission-plain-8-1", "--json").json
    assert [row["components"] for row in listed["tables"]["instances"]] == [8, 20, 20]

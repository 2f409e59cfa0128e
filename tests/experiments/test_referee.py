"""A stored run is not believed: a resumed campaign and `verify` find each number that is wrong."""

import json
import shutil
import subprocess
import sys

import pytest
from pytest import approx

import selmaint_mp as sm

STUDY = """
format = 1
instances = [
  "library/mission-plain-8-*",
  {source = "molaei-insurance", set = {periods=2, objective="min_cost", robustness="deviation"}},
  {name = "impossible", source = "pandey-imperfect", set = {min_reliability = 0.999}},
]
methods = ["auto", "tabu"]
evaluations = 5
"""
SMALL = "library/mission-plain-8-1"
MODELS = """
import pyomo.environ as pyo
import selmaint_mp as sm

def one_spare(problem):
    model = sm.build_model(problem)
    model.spares = pyo.Constraint(expr=sum(model.choose[:, "replace"]) <= 0)
    return model

def priced(problem):
    model = sm.build_model(problem)
    model.objective.deactivate()
    model.gain = pyo.Objective(expr=-model.use["cost"] - 300 * model.loss, sense=pyo.maximize)
    return model
"""


@pytest.fixture(scope="module")
def certified(tmp_path_factory):
    path = tmp_path_factory.mktemp("certified") / "study.toml"
    path.write_text(STUDY)
    sm.save(sm.campaign(path, workers=1, certify=True), path.with_name("saved.json"))
    return path


@pytest.fixture
def study(certified, tmp_path):
    return shutil.copytree(certified.parent, tmp_path / "copy") / certified.name


def edit(path, change):
    data = json.loads(path.read_text())
    change(data)
    path.write_text(json.dumps(data))


def run_file(study, method, instance=SMALL):
    files = {path: json.loads(path.read_text()) for path in study.parent.glob("study-runs/*.json")}
    (path,) = (
        p for p, run in files.items() if (run["method"], run["instance"]) == (method, instance)
    )
    return path


def test_an_honest_campaign_is_verified_where_no_solver_can_be_imported(certified):
    code = (
        "import sys; sys.modules.update(highspy=None, pyscipopt=None)\n"
        "from selmaint_mp.cli import main; main()"
    )
    flags = ["--tables", certified.with_name("saved.json"), "--json"]
    done = subprocess.run(
        [sys.executable, "-c", code, "verify", certified, *flags], capture_output=True
    )
    assert done.returncode == 0, done.stderr or done.stdout
    found = json.loads(done.stdout)
    assert found["notes"] == []
    rows = found["details"]["instances"]
    assert [row["certificate"] for row in rows] == ["optimal", "optimal", "infeasible"]
    assert [row["certified_bounds"] for row in rows] == [2, 1, 1]


def claim_the_optimum(result):
    result.update(status="optimal", bound=result["objective"], gap=0.0)


def do_everything(result):
    result["plan"] = dict.fromkeys(result["plan"], "level_4")


@pytest.mark.parametrize(
    ("method", "change", "words"),
    [
        ("tabu", lambda result: result.update(objective=0.99), "objective is stated as 0.99"),
        ("auto", lambda result: result.update(bound=0.9, gap=0.0), "bound is stated as 0.9"),
        ("auto", lambda result: result.update(bound=0.9999), "the gap"),
        ("tabu", lambda result: result.update(status="optimal"), "status is stated as optimal"),
        ("tabu", lambda result: result["metrics"].update(cost=1), "cost is stated as 1"),
        ("tabu", lambda result: result["history"][-1].update(objective=0.99999), "history"),
        ("tabu", claim_the_optimum, "bound of a heuristic"),
        ("tabu", do_everything, "above the limit"),
    ],
)
def test_a_changed_run_is_found_out(study, cli, method, change, words):
    path = run_file(study, method)
    edit(path, lambda run: change(run["result"]))
    checked = cli("verify", study)
    assert checked.code == 1
    assert words in checked.out and path.name in checked.out
    resumed = cli("campaign", study, "--json")
    (failure,) = resumed.json["tables"]["failures"]
    assert (resumed.code, failure["method"], words in failure["error"]) == (1, method, True)


def test_a_wrong_regret_is_found_out_and_done_again(study):
    path = run_file(study, "auto", "molaei-insurance")
    edit(path, lambda run: run["result"].update(objective=-1, bound=-1))
    assert "objective is stated as -1" in sm.verify(study).reason
    again = sm.campaign(study, workers=1, retry=True)
    assert again.notes[0].startswith("1 runs done now") and "failures" not in again.tables
    assert sm.verify(study).valid


def test_a_false_optimum_that_agrees_with_itself_falls_to_the_certificate(study):
    path = run_file(study, "auto", "molaei-insurance")
    worse = json.loads(run_file(study, "tabu", "molaei-insurance").read_text())["result"]
    claim_the_optimum(worse)
    edit(path, lambda run: run.update(result=worse))
    assert "refuted by a plan" in sm.verify(study).reason


def test_a_changed_table_or_certificate_and_a_missing_run_are_named(study):
    saved = study.with_name("saved.json")
    edit(saved, lambda data: data["tables"]["methods"][1].update(median_gap=0.001))
    (wrong,) = sm.verify(study, tables=[saved]).details["wrong"]
    assert (wrong["what"], wrong["stated"]) == (
        f"methods: row 2 ({SMALL}, tabu): median_gap",
        0.001,
    )
    (proof,) = study.parent.glob("study-runs/certified/library*")
    edit(proof, lambda data: data.update(proved_bound=0.5))
    assert "proved_bound is stated as 0.5" in sm.verify(study).reason
    shutil.copy(next(study.parent.glob("study-runs/certified/impossible*")), proof)
    assert "another instance" in sm.verify(study).reason
    run_file(study, "tabu").unlink()
    assert "not stored" in sm.verify(study).reason


def test_a_malformed_run_is_refused_by_its_file(study):
    path = run_file(study, "tabu")
    edit(path, lambda run: run["result"]["history"][-1].pop("objective"))
    with pytest.raises(sm.InputError, match=f"{path.name}: result: history"):
        sm.verify(study)


def test_runs_from_different_versions_are_pointed_out(study):
    assert not any("versions" in note for note in sm.campaign(study).notes)
    edit(run_file(study, "tabu"), lambda run: run["versions"].update(selmaint_mp="0.0.7"))
    assert any("selmaint_mp" in n and "0.0.7 (1 of them)" in n for n in sm.campaign(study).notes)


@pytest.mark.parametrize("function", ["one_spare", "priced"])
def test_a_campaign_works_on_a_model(tmp_path, function):
    (tmp_path / "models.py").write_text(MODELS)
    path = tmp_path / "study.toml"
    lines = 'instances = ["pandey-imperfect"]\nmethods = ["auto", "tabu"]\nevaluations = 5'
    path.write_text(f'format = 1\n{lines}\nmodel = "models.py:{function}"')
    found, problem, names = (
        sm.campaign(path, workers=1, certify=True),
        sm.load("pandey-imperfect"),
        {},
    )
    exec(MODELS, names)
    alone = sm.solve(problem, model=names[function]).objective
    assert found.rows[0]["objective"] == approx(alone) != sm.solve(problem).objective
    assert found.rows[0]["gap"] <= 1e-6 < found.rows[1]["gap"]
    checked = sm.verify(path)
    assert checked.valid
    assert checked.details["instances"][0]["certified_bounds"] == 1
    tabu = run_file(path, "tabu", "pandey-imperfect")
    honest = tabu.read_text()
    edit(tabu, lambda run: run["result"].update(objective=0.99))
    assert "objective is stated as 0.99" in sm.verify(path).reason
    tabu.write_text(honest)
    free = sm.solve(problem).to_dict()
    edit(run_file(path, "auto", "pandey-imperfect"), lambda run: run.update(result=free))
    assert len(sm.campaign(path).tables["failures"]) == 1
    assert not sm.verify(path).valid

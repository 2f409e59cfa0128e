"""Which runs a campaign file asks for, and which edits make them new."""

import shutil
import sys

import pytest

import selmaint_mp as sm
from selmaint_mp.experiments.campaign_file import read_campaign

HEAD = 'format = 1\ninstances = ["garg-1", "garg-2"]\n'
FILES = {
    "own_method.py": "def run(task):\n    from own_tools import steps\n",
    "own_tools/__init__.py": "",
    "own_tools/steps.py": "from .sizes import STEP\n",
    "own_tools/sizes.py": "STEP = 1\n",
    "own_model.py": "def build(problem):\n    pass\n",
    "unrelated.py": "",
}


def write(folder, text, files=FILES):
    for name, content in (files | {"study.toml": HEAD + text}).items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(content)
    return folder / "study.toml"


def keys(path):
    return {run.entrant.label: run.key for run in read_campaign(path).runs}


@pytest.mark.parametrize("name", ["own_method.py:run", "own_method:run"])
@pytest.mark.parametrize(
    ("edited", "redone"),
    [
        ("own_method.py", {"run"}),
        ("own_tools/sizes.py", {"run"}),
        ("own_model.py", {"milp/build"}),
        ("unrelated.py", set()),
    ],
)
def test_an_edit_renews_the_runs_of_that_code_alone(tmp_path, monkeypatch, name, edited, redone):
    text = f'methods = ["tabu", "milp", "{name}"]\nformulations = ["outer", "own_model.py:build"]'
    path = write(tmp_path, text)
    monkeypatch.syspath_prepend(tmp_path)
    before = keys(path)
    (tmp_path / edited).write_text(FILES[edited] + "CHANGED = True\n")
    after = keys(path)
    sys.modules.pop("own_method", None)
    assert {label for label in before if before[label] != after[label]} == redone


def test_a_moved_folder_and_a_new_label_keep_their_runs(tmp_path):
    path = write(tmp_path / "a", 'methods = [{label = "old", method = "own_method.py:run"}]')
    moved = shutil.copytree(path.parent, tmp_path / "b") / path.name
    moved.write_text(path.read_text().replace('"old"', '"new"'))
    assert keys(moved)["new"] == keys(path)["old"]


def test_a_resumed_campaign_runs_the_edited_method(tmp_path):
    code = "def run(task):\n    task.evaluate([0 * task.sizes] * {})\n"
    for rows, done in ((1, 4), (2, 2)):
        text = 'methods = ["own.py:run", "tabu"]\nevaluations = 9'
        study = sm.campaign(write(tmp_path, text, {"own.py": code.format(rows)}), workers=1)
        assert study.notes[0].startswith(f"{done} runs done now")
        assert [row["evaluations"] for row in study.rows] == [rows, 9] * 2


def test_entrants_grids_starts_and_whole_models(tmp_path):
    text = """
methods = [
  {label = "DE", method = "de/paper", population = 9, grid = {mutation = [0.4, 0.8]}},
  {method = "tabu", initial = ["plan.json"]},
]
starts = ["cold", "relaxation"]
evaluations = 30
formulations = ["outer"]
whole_models = true
"""
    study = sm.campaign(write(tmp_path, text, {"plan.json": "{}"}), workers=1)
    assert [row["method"] for row in study.rows[:5]] == [
        *(f"DE mutation={f} {start}" for f in (0.4, 0.8) for start in ("cold", "from relaxation")),
        "tabu from plan",
    ]
    assert study.results[2].statistics["parameters"]["mutation"] == 0.8
    assert len(study.tables["mean_ranks"]) == 5 and len(study.tables["paired_tests"]) == 10
    (outer,) = study.tables["formulations"]
    assert (outer["proved"], outer["reduced"]) == (2, "no")
    assert outer["nonzeros"] > outer["variables"] > outer["binaries"] > 0

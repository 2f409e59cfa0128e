"""Campaigns on local processes, and on a Dask cluster that the test starts on loopback."""

import json
import subprocess
import sys
import time

import pytest

import selmaint_mp as sm

PLUGINS = """
import os
import time

def raises(task):
    raise RuntimeError("no luck")

def dies(task):
    if task.seed == 1:
        os._exit(3)
    task.evaluate(0 * task.sizes)

def counts(task):
    time.sleep(0.25)
    task.evaluate(0 * task.sizes)
"""
STUDY = """
format = 1
instances = ["garg-1", {name = "random", generate = {problem = "opportunity", components = 8}}]
methods = ["milp", "tabu", "priority", "mine.py:raises", "mine.py:dies"]
formulations = ["patterns", "outer"]
seeds = 2
options = {iterations = 5}
"""


def write(folder, text):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(PLUGINS)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def outcomes(study):
    keys = ("instance", "method", "seed", "status", "objective", "error")
    return [[row.get(key) for key in keys] for row in study.tables["runs"]]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    path = write(tmp_path_factory.mktemp("serial"), STUDY)
    return path, sm.campaign(path, workers=1)


def test_failures_do_not_stop_the_rest(serial):
    path, study = serial
    errors = sorted(row["error"] for row in study.tables["failures"])
    assert errors == ["RuntimeError: no luck"] * 4 + ["the worker died"] * 2
    assert len(study.tables["runs"]) == 17
    assert any("priority on random" in note for note in study.notes)
    stored = [json.loads(file.read_text()) for file in (path.parent / "study-runs").iterdir()]
    assert sorted(r["seed"] for r in stored if r["method"] == "tabu") == [0, 0, 1, 1]
    assert all(r["format"] == 1 and "highspy" in r["versions"] for r in stored if "result" in r)


def test_a_finished_campaign_repeats_nothing(serial):
    again = sm.campaign(serial[0])
    assert again.notes[0].startswith("0 runs done now and 17 before")
    assert again.tables == serial[1].tables


def test_results_do_not_depend_on_the_number_of_workers(serial, tmp_path):
    assert outcomes(sm.campaign(write(tmp_path, STUDY), workers=3)) == outcomes(serial[1])


def test_on_a_scheduler_with_two_workers(serial, tmp_path):
    import dask
    from distributed import LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=60, **local) as cluster,
    ):
        study = sm.campaign(write(tmp_path, STUDY), scheduler=cluster.scheduler_address)
    assert outcomes(study) == outcomes(serial[1])


def test_a_killed_campaign_resumes_with_nothing_lost_or_repeated(tmp_path):
    text = 'format = 1\ninstances = ["garg-1"]\nmethods = ["mine.py:counts"]\nseeds = 12\n'
    path, folder = write(tmp_path, text), tmp_path / "study-runs"
    process = subprocess.Popen(
        [sys.executable, "-m", "selmaint_mp", "campaign", path, "--workers", "1"]
    )
    while len(list(folder.glob("[!.]*.json"))) < 2 and process.poll() is None:
        time.sleep(0.02)
    process.kill()
    process.wait()
    before = {file: file.read_bytes() for file in folder.glob("[!.]*.json")}
    study = sm.campaign(path)
    assert 2 <= len(before) < 12
    assert study.notes[0].startswith(f"{12 - len(before)} runs done now")
    assert [row["seed"] for row in study.tables["runs"]] == list(range(12))
    assert all(file.read_bytes() == content for file, content in before.items())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 7", "format"),
        ("seeds", "sedes", "sedes: unknown key"),
        ("seeds = 2", "seeds = -2", "seeds"),
        ('"tabu"', '"taboo"', "iterations|taboo"),
        ('"outer"', '"otter"', "otter"),
        ("garg-1", "missing.json", "missing.json"),
        ("components = 8", "parts = 8", "parts"),
        (":dies", ":absent", "absent"),
        ("]\nmethods", "\nmethods", "TOML"),
    ],
)
def test_a_faulty_file_is_refused_before_any_run(tmp_path, old, new, message):
    with pytest.raises(sm.InputError, match=f"study.toml.*({message})"):
        sm.campaign(write(tmp_path, STUDY.replace(old, new)))
    assert not (tmp_path / "study-runs").exists()

"""The two promises: programs written for a release keep working, and its files open whole."""

import dataclasses
import inspect
import json
import runpy
import shutil
from operator import attrgetter
from pathlib import Path

import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.cli import selmaint
from selmaint_mp.experiments.campaign_file import read_campaign
from selmaint_mp.problems import registry

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/program.py"))


def each(pattern):
    """Run a test on every release's files of one kind."""
    paths = sorted(HERE.glob(f"*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=[f"{p.parts[-3]}-{p.name}" for p in paths])


def interface(part):
    items = {
        f"{release}-{name}": (name, content)
        for release in RELEASES
        for name, content in stored(HERE / release / "files/interface.json")[part].items()
    }
    return pytest.mark.parametrize(("name", "content"), items.values(), ids=items)


def stored(path):
    return json.loads(path.read_text("utf-8"))


def holds(new, old):
    """Whether everything in the old data is in the new, which may have more fields."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@each("files/*.instance.json")
def test_an_instance_opens_whole_and_has_the_same_optimum(path):
    problem = sm.load(path)
    assert holds(problem.to_dict(), stored(path))
    result = sm.load_result(path.with_name(path.name.replace("instance", "result")))
    again = sm.solve(problem)
    assert again.status == result.status
    if result.plan:
        assert again.objective == approx(result.objective, rel=1e-6)
        assert sm.evaluate(problem, result.plan).objective == approx(result.objective, rel=1e-9)


@each("files/*.result.json")
def test_a_result_opens_whole(path):
    assert holds(sm.load_result(path).to_dict(), stored(path))


@each("files/*.certificate.json")
def test_a_certificate_still_proves_what_it_did(path):
    verification = sm.verify(path)
    assert verification.valid, verification.reason
    assert verification.proved_bound == approx(stored(path)["proved_bound"])


@each("files/*.template.[cx]*")
@pytest.mark.filterwarnings("error::selmaint_mp.errors.InputWarning")
def test_a_template_gives_the_same_instance_and_no_warning(path):
    settings = path.with_suffix(".toml") if path.suffix == ".csv" else None
    assert sm.load(path, settings=settings) == sm.load(path.with_suffix(".json"))


@each("tables/*.[cx]*")
@pytest.mark.filterwarnings("ignore::selmaint_mp.errors.InputWarning")
def test_a_table_that_a_release_read_correctly_gives_the_same_instance(path):
    settings = path.with_name("settings.toml") if path.suffix == ".csv" else None
    assert holds(sm.load(path, settings=settings).to_dict(), stored(path.with_suffix(".json")))


@each("files/*-runs")
def test_a_finished_campaign_runs_nothing_again(path, tmp_path):
    folder = shutil.copytree(path.parent, tmp_path / "files")

    def runs():
        return {run.name: run.read_bytes() for run in (folder / path.name).glob("*.json")}

    before = runs()
    study = sm.campaign(folder / path.name.replace("-runs", ".toml"), workers=1)
    assert runs() == before
    seconds = sorted(json.loads(text)["result"]["seconds"] for text in before.values())
    assert sorted(row["seconds"] for row in study.tables["runs"]) == seconds


def test_a_later_field_changes_a_campaigns_keys_only_once_it_is_used(tmp_path):
    folder = shutil.copytree(HERE / "0.1.0/files", tmp_path / "files")
    path = folder / "changed.toml"
    used = 'shutdown_cost = 10, "subsystems.0.components.0.p" = 3'
    path.write_text(path.read_text().replace("shutdown_cost = 10", used))
    runs = read_campaign(path).runs
    new = [run.instance for run in runs if not (folder / f"changed-runs/{run.key}.json").exists()]
    assert new == ["horizon.instance"]


@interface("functions")
def test_a_function_takes_the_same_arguments(name, content):
    signature = inspect.signature(attrgetter(name)(sm))
    positional = content["positional"]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **dict.fromkeys(content["keyword"]))


@interface("classes")
def test_a_class_has_the_same_fields(name, content):
    assert set(content) <= {field.name for field in dataclasses.fields(getattr(sm, name))}


@interface("commands")
def test_a_command_takes_the_same_flags(name, content):
    parameters = selmaint.commands[name].params
    assert set(content) <= {flag for p in parameters for flag in (*p.opts, *p.secondary_opts)}


@pytest.mark.parametrize("release", RELEASES)
def test_a_program_for_that_release_still_runs(release, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(registry, "_registered", {})  # a program may register a problem
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(HERE / release / "program.py"), run_name="__main__")
    assert capsys.readouterr().out.endswith("finished\n")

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

FILES = Path(__file__).with_name("files")
INTERFACE = json.loads((FILES / "interface.json").read_text())


def names(ending):
    return sorted(path.name.removesuffix(ending) for path in FILES.glob(f"*{ending}"))


def stored(name):
    return json.loads((FILES / name).read_text())


def holds(new, old):
    """Whether everything in the old data is in the new, which may have more fields."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("name", names(".instance.json"))
def test_an_instance_and_its_result_open_whole_and_mean_the_same(name):
    problem = sm.load(FILES / f"{name}.instance.json")
    result = sm.load_result(FILES / f"{name}.result.json")
    assert holds(problem.to_dict(), stored(f"{name}.instance.json"))
    assert holds(result.to_dict(), stored(f"{name}.result.json"))
    again = sm.solve(problem)
    assert again.status == result.status
    if result.plan:
        assert again.objective == approx(result.objective, rel=1e-6)
        assert sm.evaluate(problem, result.plan).objective == approx(result.objective, rel=1e-9)


@pytest.mark.parametrize("name", names(".certificate.json"))
def test_a_certificate_still_proves_what_it_did(name):
    verification = sm.verify(FILES / f"{name}.certificate.json")
    assert verification.valid, verification.reason
    assert verification.proved_bound == approx(stored(f"{name}.certificate.json")["proved_bound"])


@pytest.mark.parametrize("name", names(".template.xlsx"))
def test_a_workbook_gives_the_same_instance(name):
    assert sm.load(FILES / f"{name}.template.xlsx") == sm.load(FILES / f"{name}.template.json")


@pytest.mark.parametrize("name", names(".toml"))
def test_a_finished_campaign_runs_nothing_again(name, tmp_path):
    folder = shutil.copytree(FILES, tmp_path / "files")

    def runs():
        return {path.name: path.read_bytes() for path in (folder / f"{name}-runs").glob("*.json")}

    before = runs()
    study = sm.campaign(folder / f"{name}.toml", workers=1)
    assert runs() == before
    seconds = sorted(json.loads(text)["result"]["seconds"] for text in before.values())
    assert sorted(row["seconds"] for row in study.tables["runs"]) == seconds


def test_a_later_field_changes_a_campaigns_keys_only_once_it_is_used(tmp_path):
    folder = shutil.copytree(FILES, tmp_path / "files")
    path = folder / "changed.toml"
    used = 'shutdown_cost = 10, "subsystems.0.components.0.p" = 3'
    path.write_text(path.read_text().replace("shutdown_cost = 10", used))
    runs = read_campaign(path).runs
    new = [run.instance for run in runs if not (folder / f"changed-runs/{run.key}.json").exists()]
    assert new == ["horizon.instance"]


@pytest.mark.parametrize(("name", "arguments"), INTERFACE["functions"].items())
def test_a_function_takes_the_same_arguments(name, arguments):
    signature = inspect.signature(attrgetter(name)(sm))
    positional = arguments["positional"]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **dict.fromkeys(arguments["keyword"]))


@pytest.mark.parametrize(("name", "fields"), INTERFACE["classes"].items())
def test_a_class_has_the_same_fields(name, fields):
    assert set(fields) <= {field.name for field in dataclasses.fields(getattr(sm, name))}


@pytest.mark.parametrize(("name", "flags"), INTERFACE["commands"].items())
def test_a_command_takes_the_same_flags(name, flags):
    parameters = selmaint.commands[name].params
    assert set(flags) <= {flag for p in parameters for flag in (*p.opts, *p.secondary_opts)}


def test_a_program_for_that_release_still_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(FILES.with_name("program.py")), run_name="__main__")
    assert capsys.readouterr().out.endswith("finished\n")

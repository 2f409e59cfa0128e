"""The quick ways to read a large file refuse what the plain ways refuse."""

import json

import pytest

import selmaint_mp as sm
from selmaint_mp.io import instances
from selmaint_mp.io.files import parse_json


@pytest.mark.parametrize("gap", ["", " ", "\n", "\t", "\r"])
def test_a_repeated_key_is_found_whatever_precedes_its_colon(gap):
    with pytest.raises(sm.InputError, match="'a' appears twice"):
        parse_json(f'[{{"b": [{{"a": 1, "\\u0061"{gap}: 2}}]}}]', "file")


@pytest.mark.parametrize(
    "text", ['{"a": "x : y", "b\\":": 1}', '{"a": "\\ud800"}', "[1e400, -0.0, 0.1, 1e22, 10]", "7"]
)
def test_json_is_read_as_the_standard_library_reads_it(text):
    assert repr(parse_json(text, "file")) == repr(json.loads(text))


def test_validating_in_batches_changes_neither_an_instance_nor_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(instances, "_BATCH", 2)
    problem, path = sm.generate("mission", components=28), tmp_path / "large.json"
    sm.save(problem, path)
    assert sm.load(path) == problem
    data = json.loads(path.read_text())
    data["subsystems"][5]["components"][1]["options"][0]["reliability"] = 2
    path.write_text(json.dumps(data))
    with pytest.raises(sm.InputError, match=r"subsystems\[5\].components\[1\].*'S6' > 'C22'"):
        sm.load(path)

"""Bad input gets a message that names the file, the field and the cause."""

import copy
import json
from pathlib import Path

import pytest
from oracles import mission, option

import selmaint_mp as sm
from selmaint_mp.io import files

GOOD = mission([[[option("nothing", 0.4), option("fix", 0.7, cost=3)]] * 2], {"cost": 5})
TEXT = json.dumps(GOOD)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TEXT.replace('"k"', '"kk"'), "subsystems[0].kk (in 'S0'): unknown key"),
        (TEXT.replace("0.4", "NaN", 1), "options[0].reliability (in 'S0' > 'C0.0' > 'nothing')"),
        (TEXT.replace("0.4", "1.4", 1), "less than or equal to 1 (got 1.4)"),
        (TEXT.replace("0.4", '"0.4"', 1), "should be a valid number"),
        (TEXT.replace("0.4", "true", 1), "should be a valid number"),
        (TEXT.replace('"cost": 3', '"cost": -3'), "use.cost"),
        (TEXT.replace('"cost": 3', '"cost": 1e999'), "finite"),
        (TEXT.replace('"cost": 5', '"cost": 5, "cost": 6'), "'cost' appears twice"),
        (TEXT.replace('"cost": 5', '"cost": ' + "9" * 5000), "thousands of digits"),
        (TEXT.replace("C0.1", "C0.0"), "duplicate component name 'C0.0'"),
        (TEXT.replace("fix", "nothing"), "duplicate option name"),
        (TEXT.replace("C0.1", "\\u001b[2J"), "control characters"),
        (TEXT.replace('"k"', '"\\u001b[2J"'), "\\x1b[2J"),
        (TEXT.replace('"k": 1', '"k": 3'), "k: 3 is more than its 2 components"),
        (TEXT.replace('"format": 1', '"format": 7'), "format: 7 is unknown"),
        (TEXT.replace('"mission"', '"mision"'), "problem: 'mision' is unknown"),
        (TEXT.replace('"mission"', "[]"), "problem: [] is unknown"),
        (TEXT[:-9], "line 1, column"),
        ("", "not valid JSON"),
        ("[]", "expected a JSON object"),
        ("{}", "format: is required"),
        ("[" * 100_000, "limit of 32 levels"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_faulty_file(cli, text, said):
    Path("plant.json").write_text(text)
    run = cli("solve", "plant.json", "--json")
    assert (run.code, run.out) == (2, "")
    assert run.err.startswith("Error: plant.json: ")
    assert said in run.err
    assert "\x1b" not in run.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("solve nowhere.json", "no such file or bundled instance"),
        ("solve .", "cannot be read"),
        ("solve garg-1 --set limits.tme=3", "no action uses 'tme'"),
        ("solve garg-1 --set limts.time=3", "no field 'limts'"),
        ("solve garg-1 --set limits.time", "KEY=VALUE"),
        ("solve garg-1 --set limits.time=soon", "limits.time: should be a valid number"),
        ("solve garg-1 --set objective=min_time", "min_reliability: is required"),
        ("solve garg-1 --set objective=min_crew", "'min_crew' is unknown"),
        ("solve garg-1 --set subsystems.9.k=1", "no entry '9'"),
        ("solve garg-1 --method simplex", "'simplex' is unknown"),
        ("solve garg-1 --method milp --seed 1", "seed: does not apply to the method milp"),
        ("solve garg-1 --method de --gap 0.1", "gap: does not apply"),
        ("solve garg-1 --method ga --solver highs", "solver: does not apply"),
        ("solve garg-1 --method enumerate --formulation outer", "formulation: does not apply"),
        ("solve garg-1 --method minlp --formulation outer", "goes with the method milp"),
        ("solve garg-1 --formulation outer --no-dominance", "dominance: does not apply"),
        ("solve garg-1 --time-limit -1", "time_limit: must be a number above 0"),
        ("solve garg-1 --gap nan", "gap: must be a number from 0 to 1"),
        ("solve garg-1 --output missing/r.json", "there is no folder"),
        ("solve pandey-two-modes --method enumerate", "more than the limit of 5,000,000"),
        ("evaluate garg-1 --action C9=replace", "no component 'C9'"),
        ("evaluate garg-1 --action C1.1=polish", "has no action 'polish'"),
    ],
)
def test_a_faulty_command(cli, arguments, said):
    run = cli(*arguments.split())
    assert (run.code, run.out) == (2, "")
    assert said in run.err


def test_an_oversized_file_is_refused_unread(cli):
    with open("big.json", "wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    assert "limit of 256 MiB" in cli("solve", "big.json").err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_reads_the_same(tmp_path, encoding):
    text = TEXT.replace("C0.0", "Pompe à eau " + "[" * 40).replace(", ", ",\r\n")
    (tmp_path / "a.json").write_bytes(text.encode(encoding))
    assert sm.load(tmp_path / "a.json") == sm.load(json.loads(text))


def test_a_code_page_in_json_is_named_as_the_cause(tmp_path):
    (tmp_path / "a.json").write_bytes(TEXT.replace("C0.0", "à").encode("cp1252"))
    with pytest.raises(sm.InputError, match="line 1: byte 0xe0 is not UTF-8"):
        sm.load(tmp_path / "a.json")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "kept.json"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), files.replacing(target) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", sm.bundled())
def test_instances_survive_saving_and_copying(name, tmp_path):
    problem = sm.load(name)
    sm.save(problem, tmp_path / "a.json")
    assert sm.load(tmp_path / "a.json") == problem == copy.deepcopy(problem) == problem.updated({})
    assert problem.source


def test_instances_are_immutable():
    problem = sm.load(GOOD)
    with pytest.raises(TypeError, match="immutable"):
        problem.limits["cost"] = 9
    assert sm.solve(problem).objective < sm.solve(problem.updated({"limits.cost": 6})).objective

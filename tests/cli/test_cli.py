import json
import subprocess
import sys
from pathlib import Path

from oracles import mission, option
from pytest import approx

import selmaint_mp as sm


def test_json_is_one_strict_object(cli):
    run = cli(
        "solve", "pandey-imperfect", "--method", "minlp", "--set", "limits.cost=null", "--json"
    )
    assert (run.code, run.err) == (0, "")
    keys = {"format", "status", "objective", "bound", "gap", "plan", "metrics", "method", "seconds"}
    assert keys <= run.json.keys()
    assert run.json["objective"] == approx(0.796909)
    assert run.json["plan"]["C2"] == "replace"


def test_no_plan_exits_with_1(cli):
    run = cli("solve", "garg-1", "--set", "min_reliability=0.99", "--json")
    assert (run.code, run.json["status"]) == (1, "infeasible")
    assert [run.json[key] for key in ("objective", "bound", "gap", "plan")] == [None] * 4
    run = cli("solve", "garg-1", "--set", "min_reliability=0.99", "--method", "ga", "--json")
    assert (run.code, run.json["status"]) == (1, "unknown")


def test_a_saved_result_can_be_loaded_evaluated_and_started_from(cli):
    printed = cli("solve", "garg-1", "--output", "r.json", "--json").json
    assert sm.load_result("r.json").to_dict() == printed
    assert cli("evaluate", "garg-1", "r.json", "--json").json["objective"] == printed["objective"]
    tighter = cli("evaluate", "garg-1", "r.json", "--set", "limits.time=6")
    assert tighter.code == 1
    assert "above the limit of 6" in tighter.out
    arguments = ["--method", "ga", "--preset", "paper", "--iterations", 1, "--initial", "r.json"]
    assert cli("solve", "garg-1", *arguments, "--json").json["objective"] == printed["objective"]


def test_names_are_not_read_as_markup(cli):
    Path("a.json").write_text(json.dumps(mission([[[option("[bold]é:smile:[/x]", 0.5)]]], {})))
    assert "[bold]é:smile:[/x]" in cli("solve", "a.json").out


def test_list_and_compare(cli):
    assert [row["name"] for row in cli("list", "--json").json["instances"]] == sm.bundled()
    rows = cli("compare", "garg-1", "--methods", "milp,priority", "--json").json["tables"][
        "methods"
    ]
    assert [row["status"] for row in rows] == ["optimal", "feasible"]
    assert [row["gap"] for row in rows] == [approx(0, abs=1e-6), approx(0.4409, abs=1e-4)]


def test_help_has_examples_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "selmaint_mp", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "selmaint solve pandey-two-modes" in run.stdout
    assert "click" in run.stderr
    assert not {"numpy", "pyomo", "pydantic"} & set(run.stderr.split())


def test_the_audit(cli):
    rows = cli("reproduce", "pandey-3", "--json").json["tables"]["printed_results"]
    verdicts = {row["what"]: row["verdict"] for row in rows}
    assert verdicts["cost 400, time 7"] == "reproduced"
    assert verdicts["cost 400"] == verdicts["cost 100, time 3"] == "improved"
    assert verdicts["coupling 5"] == verdicts["cost of that plan"] == "differs"
    assert cli("reproduce", "pandy").code == 2


def test_generate_then_certify_a_plan(cli):
    assert cli("generate", "mission", "--components", 12, "--output", "small.json").code == 0
    made = cli("certify", "small.json", "--action", "C1=level_1", "--output", "c.json", "--json")
    assert 0.1 < made.json["proved_gap"] == cli("verify", "c.json", "--json").json["proved_gap"]

"""Tables of components as people keep them, and users' text in everything that is written."""

import csv
import datetime
import io
import json

import jsonschema
import openpyxl
import pytest
from oracles import mission, option
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.errors import InputWarning

CLEAN = """subsystem,component,shape,scale,age,working,minimal_repair time,replace time
pumps,Pompe à eau,1.6,250,160,no,1.6,2.125
pumps,P2,2.4,1300,10,yes,,1.8
valves,V1,1.5,300,200,yes,,2.5
"""
SETTINGS = {"mission_length": 100, "limits.time": 4.7}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def load(tmp_path, content, changes=SETTINGS):
    path = tmp_path / "parts.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return sm.load(path, changes)


SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1300", "1.300"),
    "a separator line": "sep=;\n" + SEMICOLONS,
    "other case": CLEAN.replace("subsystem,component,shape", "SUBSYSTEM,Component,Shape")
    .replace("yes", "TRUE")
    .replace("minimal_repair time", "Minimal Repair Time"),
    "stray spaces": CLEAN.replace(",", " , "),
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,\n\n"),
    "a title": "Pumps, valves and the rest\n\nas of May\n" + CLEAN,
    "merged cells": CLEAN.replace("pumps,P2", ",P2"),
    "not applicable": CLEAN.replace(",,", ",N/A,"),
    "a column of notes": CLEAN.replace("replace time", "replace time,Notes").replace(
        "1.8", "1.8,noisy"
    ),
    "a decomposed accent": CLEAN.replace("à", "a\u0300"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_as_people_save_it_is_the_clean_one(tmp_path, content):
    clean = load(tmp_path, CLEAN)
    assert clean.components[0].actions[1].use == {"time": 2.125}
    assert load(tmp_path, content) == clean


def test_a_code_page_is_assumed_aloud_or_named(tmp_path):
    clean = load(tmp_path, CLEAN)
    with pytest.warns(InputWarning, match="row 2.*Windows-1252"):
        assert load(tmp_path, CLEAN.encode("cp1252")) == clean
    russian = CLEAN.replace("Pompe à eau", "Насос").encode("cp1251")
    with pytest.raises(sm.InputError, match=r"row 2.*encoding"):
        load(tmp_path, russian)
    assert "Насос" in load(tmp_path, russian, SETTINGS | {"encoding": "cp1251"}).action_names


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "subsystem;component;shape;scale\nS;C;2;1.300\n",
            r"row 2, column 'scale': '1.300' may be 1.3 or 1300",
        ),
        (CLEAN.replace("2.5", "2,5"), "row 4: column 9 holds '5' but has no heading"),
        (CLEAN.replace("300,200", "3OO,200"), "row 4, column 'scale': '3OO' is not a number"),
        (CLEAN.replace("300,200", "-300,200"), "row 4, column 'scale': should be greater"),
        (CLEAN.replace("1.8", "-1"), "row 3, column 'replace time': should be greater"),
        (CLEAN.replace("1.8", "nan"), "row 3, column 'replace time': 'nan' is not a number"),
        (CLEAN.replace("10,yes", "10,maybe"), "row 3, column 'working'"),
        (CLEAN.replace("age", "aeg"), "row 1, column 'aeg': is no column"),
        (CLEAN.replace("age", "Shape"), "column 'Shape': appears twice"),
        (CLEAN.replace("P2", "Pompe à eau"), "row 3, column 'component': repeats"),
        (CLEAN + "valves,V2,,,,,,6.4\n", "row 5: give either options, or shape and scale"),
        (
            CLEAN.replace("replace time", "replace hours").replace("repair time", "repair hours"),
            "no action uses 'time'",
        ),
        (CLEAN.splitlines()[0], "no component"),
        ("", "header"),
        (b"\x00\x01\x02\xff" * 9, "parts.csv"),
    ],
)
def test_a_fault_is_named_with_its_row_and_column(tmp_path, content, message):
    with pytest.raises(sm.InputError, match=message):
        load(tmp_path, content)


def test_a_missing_setting_says_how_to_give_it(tmp_path):
    with pytest.raises(sm.InputError, match=r"mission_length: is required.*--set"):
        load(tmp_path, CLEAN, {})


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
@pytest.mark.parametrize("name", sm.bundled())
def test_a_template_is_the_instance_that_it_came_from(tmp_path, name, suffix):
    table, *settings = sm.template(name, tmp_path / f"plant{suffix}")
    assert sm.load(table, settings=settings[0] if settings else None) == sm.load(name)
    with pytest.raises(sm.InputError, match="exists"):
        sm.template(name, table)


def test_a_workbook_keeps_the_last_digit(tmp_path):
    problem = sm.load("garg-1", {"subsystems.0.components.0.shape": 1.1 + 2.2})
    assert sm.load(*sm.template(problem, tmp_path / "plant.xlsx")) == problem


def test_a_template_can_be_edited_as_its_notes_say(tmp_path):
    table, settings = sm.template("mission", tmp_path / "plant.csv")
    text = settings.read_text("utf-8")
    advice = text.partition(" for no limit")[0].rpartition(" ")[2]
    settings.write_text(text.replace("cost = 25", f"cost = {advice}"), "utf-8")
    problem = sm.load(table, settings=settings)
    assert problem.limits.get("cost") is None
    assert "cite your own" in problem.source


@pytest.mark.parametrize(
    ("value", "message"),
    [("=1+2", "formula with no saved value"), (datetime.date(2026, 5, 1), "not a number")],
)
def test_a_workbook_cell_that_is_no_number(tmp_path, value, message):
    (path,) = sm.template("spares", tmp_path / "plant.xlsx")
    book = openpyxl.load_workbook(path)
    book["components"]["B3"] = value
    book.save(path)
    with pytest.raises(sm.InputError, match=f"'components': row 3, column 'shape': .*{message}"):
        sm.load(path)


def test_csv_in_and_an_ordered_work_list_out(cli, tmp_path):
    assert cli("template", "garg-1", "--output", "parts.csv").code == 0
    flags = ("--settings", "parts.toml", "--method", "priority", "--output", "work.csv")
    assert cli("solve", "parts.csv", *flags).code == 0
    rows = list(csv.DictReader(io.StringIO((tmp_path / "work.csv").read_text("utf-8-sig"))))
    assert [(row["step"], row["component"]) for row in rows] == [
        ("1", "C1.1"),
        ("2", "C2.1"),
        ("3", "C3.4"),
        ("4", "C1.3"),
    ]
    assert rows[0]["note"].startswith("Assumed data")


@pytest.mark.parametrize("name", sm.bundled())
def test_the_schema_admits_the_bundled_instances_and_no_unknown_key(name):
    data, schema = sm.load(name).to_dict(), json.loads(json.dumps(sm.schema()))
    jsonschema.validate(data, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data | {"budget": 3}, schema)


NAMES = ["=SUM(A1)", "Pompe à eau", r"$\frac{1$ & 50% |x|_", "_[bold]<b>", "Pompe a eau", "'-1"]


@pytest.fixture(scope="module")
def odd():
    options = [option("nothing", 0.5), option("=fix it", 0.9, cost=1.5)]
    data = mission([[options] * 3] * 2, {"cost": 5})
    for component, name in zip(
        (c for s in data["subsystems"] for c in s["components"]), NAMES, strict=True
    ):
        component["name"] = name
    problem = sm.load(data)
    return problem, sm.solve(problem)


def test_names_stay_text_in_every_output(odd, tmp_path, cli):
    problem, result = odd

    def saved(suffix):
        sm.save(result, tmp_path / f"out{suffix}")
        return tmp_path / f"out{suffix}"

    rows = list(csv.DictReader(io.StringIO(saved(".csv").read_text("utf-8-sig"))))
    assert [row["component"] for row in rows] == ["'=SUM(A1)", *NAMES[1:-1], "''-1"]
    cells = openpyxl.load_workbook(saved(".xlsx"))["components"]["B"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    assert (
        r"\$\textbackslash{}frac\{1\$ \& 50\% \textbar{}x\textbar{}\_" in saved(".tex").read_text()
    )
    assert r"\_\[bold\]\<b\>" in saved(".md").read_text()
    assert "&lt;b&gt;" in result._repr_html_()
    assert sm.load_result(saved(".json")).plan == result.plan
    assert list(result.to_frame()["component"]) == NAMES
    for suffix in (".csv", ".xlsx"):
        table, *settings = sm.template(problem, tmp_path / f"odd{suffix}")
        assert sm.load(table, settings=settings[0] if settings else None) == problem
    run = cli("solve", "odd.xlsx", "--plot", "odd.svg")
    assert all(name in run.out for name in NAMES)
    assert (tmp_path / "odd.svg").stat().st_size


def test_names_stay_apart_in_an_lp_file(odd, tmp_path):
    import highspy

    problem, result = odd
    notes = sm.export(problem, tmp_path / "odd.lp")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "odd.lp"))
    highs.run()
    assert sum(name.startswith("choose") for name in highs.getLp().col_names_) == 12
    factor = float(notes[1].partition("exp(-")[2].partition(" ")[0])
    assert 2.718281828459045 ** (-factor * highs.getObjectiveValue()) == approx(result.objective)

"""What only a workbook can hold: merged cells, formulas and further sheets."""

import datetime
import zipfile
from dataclasses import replace

import openpyxl
import pytest

import selmaint_mp as sm
from selmaint_mp.errors import InputWarning
from selmaint_mp.problems.table_form import Column, ExtraSheet

pytestmark = pytest.mark.filterwarnings("error::selmaint_mp.errors.InputWarning")


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.title = "components"
    book.active.append(["subsystem", "component", "shape", "scale", "age", "replace cost"])
    book.active.append(["fans", "left", 2, 90, 70, 3])
    book.active.append(["fans", "right", 3, 80, 70, 4])
    settings = book.create_sheet("settings")
    for row in (["setting", "value"], ["mission_length", 20], ["limits.cost", 3]):
        settings.append(row)
    return book


@pytest.fixture
def load(book, tmp_path):
    def load(edits=None):
        """Save the book, replace some of its XML, and read it."""
        book.save(tmp_path / "saved.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "saved.xlsx") as saved,
            zipfile.ZipFile(tmp_path / "plant.xlsx", "w") as edited,
        ):
            for name in saved.namelist():
                text = saved.read(name).decode().replace(" />", "/>").replace("<v></v>", "<v/>")
                for old, new in (edits or {}).items():
                    text = text.replace(old, new)
                edited.writestr(name, text)
        return sm.load(tmp_path / "plant.xlsx")

    return load


def test_a_merged_cell_serves_its_rows_but_not_two_columns(book, load):
    clean = load()
    book["components"].merge_cells("A2:A3")
    book["components"].merge_cells("E2:E3")
    assert load() == clean
    book["components"].merge_cells("C3:D3")
    with pytest.raises(sm.InputError, match="row 3, column 'scale': is merged"):
        load()


def test_a_zero_may_be_merged_over_columns(book, load):
    book["components"]["E2"] = 0
    book["components"].merge_cells("E2:F2")
    left = load().components[0]
    assert (left.age, left.actions[0].use) == (0, {"cost": 0})


def test_a_line_end_from_windows_is_no_part_of_a_name(book, load):
    clean = load()
    book["components"]["A3"] = "fans_x000D_\n"
    assert load() == clean
    book["components"]["B2"] = "left _x000D_\nfan"
    assert load().components[0].name == "left fan"


def test_a_zero_counts_beside_a_formula_that_was_calculated(book, load):
    book["components"]["E2"], book["components"]["F2"] = "=5-5", "=1+2"
    problem = load({"5-5</f><v/>": "5-5</f><v>0</v>", "1+2</f><v/>": "1+2</f><v>3</v>"})
    assert problem.components[0].age == 0


@pytest.mark.parametrize(
    ("value", "style", "message"),
    [
        (0.2, "0%", "row 2, column 'replace cost': is in percent"),
        (datetime.timedelta(hours=3.5), "[h]:mm", "such as 3.5 for 3:30"),
        (datetime.datetime(2025, 3, 1), "yyyy-mm-dd", "give the time since then"),
    ],
)
def test_a_cell_that_shows_other_than_an_amount_says_what_to_write(
    book, load, value, style, message
):
    book["components"]["F2"] = value
    book["components"]["F2"].number_format = style
    with pytest.raises(sm.InputError, match=message):
        load()


def test_settings_are_never_passed_over_in_silence(book, load):
    clean, settings = load(), book["settings"]
    settings.sheet_state = "hidden"
    with pytest.warns(InputWarning, match="'settings'.*is hidden"):
        assert load() == clean
    settings.sheet_state = "visible"
    book.copy_worksheet(settings)
    with pytest.warns(InputWarning, match="not read: sheet 'settings Copy'"):
        assert load() == clean
    del book["settings Copy"]
    for settings.title in ("Setting", "Einstellungen"):
        with pytest.raises(
            sm.InputError, match=f"required.*\n.*not read: sheet '{settings.title}'"
        ):
            load()


def test_a_formula_counts_only_once_calculated(book, load):
    clean = load()
    book["components"]["F2"] = "=1.5*2"
    with pytest.raises(sm.InputError, match=r"row 2, column 'replace cost'.*open and save"):
        load({"<v/>": "<v>0</v>"})  # as XlsxWriter stores it
    assert load({"<v/>": "<v>3</v>"}) == clean
    with pytest.warns(InputWarning, match="every formula has the value 0"):
        free = load({"<v/>": "<v>0</v>", 'fullCalcOnLoad="1"': ""})
    assert free.components[0].actions[0].use == {"cost": 0}


@pytest.mark.parametrize("name", ["a\ufffeb", "\uffff", "_xFFFE_", "_x0041_"])
def test_any_name_gives_a_readable_workbook(load, tmp_path, name):
    problem = load().updated({"subsystems.0.components.0.name": name})
    assert sm.load(*sm.template(problem, tmp_path / "odd.xlsx")) == problem
    sm.save(sm.solve(problem), tmp_path / "result.xlsx")
    assert openpyxl.load_workbook(tmp_path / "result.xlsx")["components"].max_row == 3


def test_a_declared_sheet_is_written_and_read(tmp_path, monkeypatch):
    demand = [{"level": 30, "probability": 0.25}, {"level": 50, "probability": 0.75}]
    problem = sm.load("pandey-multistate", {"demand": demand})
    sheet = ExtraSheet("demand", "demand", (Column("level"), Column("probability")))
    forms = (replace(problem.table_forms[0], sheets=(sheet,)),)
    monkeypatch.setattr(type(problem), "table_forms", forms)
    table, settings = sm.template(problem, tmp_path / "plant.csv")
    assert sm.load(table, settings=settings) == problem
    (path,) = sm.template(problem, tmp_path / "plant.xlsx")
    assert sm.load(path) == problem
    book = openpyxl.load_workbook(path)
    assert list(book["demand"].values) == [("level", "probability"), (30, 0.25), (50, 0.75)]
    book["demand"]["A3"] = -1
    book.save(path)
    with pytest.raises(sm.InputError, match="sheet 'demand': row 3, column 'level'"):
        sm.load(path)


def test_a_problem_with_no_table_form_is_refused_by_name(tmp_path, monkeypatch):
    (path,) = sm.template("spares", tmp_path / "plant.xlsx")
    problem = sm.load(path)
    monkeypatch.setattr(type(problem), "table_forms", ())
    with pytest.raises(sm.InputError, match="'spares' has no table form"):
        sm.load(path)
    with pytest.raises(sm.InputError, match="'spares' has no table form"):
        sm.template(problem, tmp_path / "other.csv")

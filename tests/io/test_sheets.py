"""A workbook's further sheets follow the same rules as its components, and share their units."""

import math

import openpyxl
import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error::selmaint_mp.errors.InputWarning")

HEADER = ["subsystem", "component", "shape", "scale", "age", "replace cost", "replace time"]
PARTS = [
    ["pumps", "Pump 1", 2, 300, 250, 10, 4],
    ["valves", "V1", 2, 300, 220, 6, 3],
    ["fans", "F1", 2, 300, 200, 5, 3],
]
IN_HOURS = [[*HEADER[:-1], "replace time (h)"], *PARTS]
SETTINGS = [["setting", "value"], ["mission_length", 100], ["limits.cost", 30]]
CREWS = [["crew", "time"], ["day", 4], ["night", 3]]
LINKS = [["subsystem", "from", "to"], ["pumps", "in", "a"], ["valves", "a", "out"]]
ENDS = {"structure.source": "in", "structure.sink": "out"}


def reliability(*ages):
    return math.prod(math.exp((age / 300) ** 2 - ((age + 100) / 300) ** 2) for age in ages)


TWO_REPLACED = reliability(0, 0, 200)  # 0.459426


@pytest.fixture
def load(tmp_path):
    def load(sheets, changes=None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in (
            {"components": [HEADER, *PARTS], "settings": SETTINGS} | sheets
        ).items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "plant.xlsx")
        return sm.load(tmp_path / "plant.xlsx", changes)

    return load


@pytest.mark.parametrize(
    "sheets",
    [
        {"Crews": [["Our crews"], [], ["Crew", "Time"], *CREWS[1:]]},
        {"crews": [*CREWS, ["Total", 7]]},
        {"crews": [["crew", "time", "components"], ["day", 4, "All"], ["night", 3, "v1; f-1"]]},
        {"crews": [CREWS[0], [None, "hours"], *CREWS[1:]], "components": IN_HOURS},
        {"crews": CREWS, "links": [LINKS[0]], "notes": [["Made-up data"]]},
    ],
    ids=["title", "total", "names in any case", "units", "empty sheet and notes"],
)
def test_crews_as_people_keep_them(load, sheets):
    assert sm.solve(load(sheets)).objective == approx(TWO_REPLACED)


@pytest.mark.parametrize("title", ["Teams", "Crew", "Screws", "links"])
def test_any_other_sheet_is_named_and_left_unread(load, title):
    with pytest.warns(InputWarning, match=f"not read: sheet '{title}'"):
        assert load({title: CREWS}) == load({})
    assert load({title: CREWS, "settings": [*SETTINGS, ["ignore", title]]}) == load({})


def test_ignore_leaves_a_known_sheet_alone(load):
    assert load({"crews": [["crew", "phone"], ["Ann", 555]]}, {"ignore": "crews"}) == load({})


def test_a_unit_on_one_sheet_holds_for_the_others(load):
    with pytest.warns(InputWarning, match="'crews'.*'time': names no unit.*in 'h'"):
        assert load({"components": IN_HOURS, "crews": CREWS}) == load({"crews": CREWS})


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"crews": [["crew", "time (min)"], ["day", 240]]}, "'min', but sheet 'components'.*'h'"),
        ({"crews": [["crew", "rate cost per day"], ["day", 2]]}, "'h', but sheet 'crews'.*'d'"),
        (
            {
                "setups": [["setup", "components", "use cost ($)"], ["crane", "V1", 2]],
                "settings": [*SETTINGS[:2], ["limits.cost", "€30"]],
            },
            r"is in '\$', but sheet 'settings'.*'€'",
        ),
        ({"crews": [["crew", "tiem"], ["day", 4]]}, "'crews'.*'tiem': is no column"),
        ({"crews": [["crew", "components"], ["day", "V2"]]}, "'crews': row 2.*has no 'V2'"),
        ({"setups": [["setup", "use cost"], ["crane", 2]]}, "'components': is required"),
    ],
)
def test_a_fault_is_named_on_its_own_sheet(load, sheets, message):
    with pytest.raises(sm.InputError, match=message) as caught:
        load({"components": IN_HOURS} | sheets)
    assert "not read: sheet" not in str(caught.value)


def test_levels_are_in_the_unit_of_the_ages_and_may_have_a_total(load):
    parts = [[*HEADER[:4], "age (h)", *HEADER[5:]], *PARTS]
    levels = [["level (days)", "probability"], [50, "25%"], [100, 0.75], ["Total", 1]]
    sheets = {"Mission length": levels, "settings": SETTINGS[:1]}
    with pytest.warns(InputWarning, match="names no unit"):
        assert [own.probability for own in load(sheets).mission_length] == [0.25, 0.75]
    with pytest.raises(sm.InputError, match="is in 'd', but"):
        load(sheets | {"components": parts})


@pytest.mark.parametrize(
    "heading", ["rate cost ($) per hour", "Rate cost ($)/h", "rate cost ($/h)"]
)
def test_wages_count_against_the_budget(load, heading):
    parts = [[*HEADER[:5], "replace cost (USD)", "replace time"], *PARTS]
    problem = load({"components": parts, "crews": [["crew", "time", heading], ["day", 10, 2]]})
    assert problem.crews[0].rate == {"cost": 2}
    assert sm.solve(problem).objective == approx(TWO_REPLACED)


def test_a_resource_that_escapes_every_limit_is_pointed_out(load):
    with pytest.warns(InputWarning, match="further resource, 'wages', which no limit restricts"):
        load({"crews": [["crew", "rate wages"], ["day", 2]]})


def test_names_on_the_sheets_of_set_ups_links_and_lives(load):
    setups = [["Set-up", "Components", "Use cost"], ["crane", "pump 1, f1", 2]]
    assert load({"Set-ups": setups}).setups[0].components == ("Pump 1", "F1")
    parallel = load({"links": [*LINKS, ["FANS", "a", "out"]]}, ENDS)
    assert parallel.structure.links["fans"] == ("a", "out")
    with pytest.warns(InputWarning, match="'links': row 4.*'Out' is read as distinct from 'out'"):
        load({"links": [*LINKS, ["fans", "a", "Out"]]}, ENDS)
    lives = [["subsystem", "component", "distribution", "mu", "sigma", "replace cost"]]
    problem = load({"components": [*lives, ["S", "A", "Log-normal", 6, 0.7, 1]]})
    assert problem.components[0].life.distribution == "lognormal"


def test_null_lifts_a_confidence(load):
    plain = load({}, {"limits.time": 9})
    settings = [*SETTINGS, ["limits.time", 9], ["confidence.time", 0.95]]
    assert load({"settings": settings}, {"confidence.time": None}) == plain
    assert load({"settings": settings}).updated({"confidence.time": None}) == plain


def test_a_template_offers_sheets_that_can_be_filled(tmp_path):
    (path,) = sm.template("mission", tmp_path / "plant.xlsx")
    book = openpyxl.load_workbook(path)
    book["crews"].append(["day", 8, None, None, 1, None, 0.5])
    book["setups"].append(["crane", "C1, C2", 3])
    book["links"].append(["S1", "in", "out"])
    book["links"].append(["S2", "in", "out"])
    book["mission_length"].append([8, 1])
    book.save(path)
    with pytest.warns(InputWarning, match="overridden by the setting mission_length"):
        problem = sm.load(path, ENDS)
    assert (problem.crews[0].hire, problem.crews[0].rate) == ({"cost": 1}, {"cost": 0.5})
    assert problem.setups[0].use == {"cost": 3} and len(problem.structure.links) == 2


def test_check_says_how_a_workbook_was_read(load, cli):
    parts = [
        [*IN_HOURS[0], "maker"],
        [*PARTS[0], "Acme"],
        PARTS[1],
        ["fans", "F1", 2, 9, None, 5, 3],
    ]
    with pytest.warns(InputWarning):
        load({"components": parts, "crews": CREWS, "Stock": [["M8", 40]]})
    found = cli("check", "plant.xlsx", "--json").json
    tables = {name: [tuple(row.values()) for row in rows] for name, rows in found["tables"].items()}
    assert ("components", "replace time (h)", "the time of the action replace", "h") in tables[
        "columns"
    ]
    assert ("crews", "time", "the most that it may work", "h") in tables["columns"]
    assert {row[:2] for row in tables["not_read"]} == {
        ("Stock", "(the whole sheet)"),
        ("components", "maker"),
    }
    assert ("components", "age", "1 empty cell", "0") in tables["defaults"]
    assert ("components", "working", "absent", "yes") in tables["defaults"]
    assert {("limits.cost", "30", "given"), ("effect", "hybrid", "default")} <= {
        *tables["settings"]
    }
    assert tables["system"][0] == ("pumps", "1 of 1", "Pump 1")
    assert "3 components in 3 subsystems, which are in series" in cli("check", "plant.xlsx").out
    assert cli("check", "plant.xlsx", "--set", "mission_length=null").code == 2


@pytest.mark.parametrize("name", sm.bundled())
def test_check_takes_every_problem(name, cli):
    assert cli("template", name, "--output", "plant.xlsx").code == 0
    table, file = (cli("check", source, "--json").json for source in ("plant.xlsx", name))
    assert table["tables"]["system"] == file["tables"]["system"]
    assert not table["tables"]["not_read"][1:]  # the first is the settings' column of notes

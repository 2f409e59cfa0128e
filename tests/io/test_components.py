"""No cell of a table becomes a number that its author did not mean, unless a warning says so."""

import json
import math
import subprocess
import sys

import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error::selmaint_mp.errors.InputWarning")

HEADER = (
    "subsystem,component,shape,scale,age,working,minimal_repair time,replace time,replace cost\n"
)
BODY = (
    "kiln,burner,2,500,300,no,1,7,40\nmill,gear,2,800,400,yes,,3,1250.5\n"
    "mill,belt,2,400,100,yes,,2,9\n"
)
CLEAN = HEADER + BODY
NOTED = CLEAN.replace("cost\n", "cost,notes\n")
OPTIONS = (
    "subsystem,component,option,reliability,cost\nS,A,nothing,0.5,\nS,A,fix,0.8,4\nS,A,swap,0.9,6\n"
)
SETTINGS = {"mission_length": 50, "limits.time": 4}


@pytest.fixture
def load(tmp_path):
    def load(text, changes=SETTINGS):
        (tmp_path / "plant.csv").write_text(text, "utf-8")
        return sm.load(tmp_path / "plant.csv", changes)

    return load


SAME = {
    "dollars": CLEAN.replace("1250.5", '"$1,250.50 "').replace(",40\n", ",USD 40\n"),
    "euros": CLEAN.replace(",", ";").replace("1250.5", "1.250,50\xa0€"),
    "units in headings": CLEAN.replace("time", "time (h)").replace(
        "scale,age", "η [h],Age (hours)"
    ),
    "a row of units": HEADER + ",,-,h,h,yes/no,h,hours,EUR\n" + BODY,
    "a labelled row of units": HEADER + "Unit,,,[h],[h],,(h),(h),$\n" + BODY,
    "totals": CLEAN + "Total,,,,,,1,12,1299.5\n",
    "totals of every column": CLEAN + ",TOTAL:,6,1700,800,,1,12,1299.5\n",
    "totals with no label": CLEAN + ",,,,,,1,12,1299.5\n",
    "subtotals": CLEAN + "mill total,,,,,,,12,1299.5\n",
    "a note of two lines": NOTED.replace(",40\n", ',40,"worn, noisy\nsee 2, above"\n'),
    "years in a note": NOTED.replace(
        ",40\n", ',40,"seen\n2016, 2018, 2019, 2020, 2021, 2022, 2023"\n'
    ),
    "punctuation": CLEAN.replace("subsystem", "Sub-system").replace("working", "Working?"),
    "punctuation in actions": CLEAN.replace("l_r", "l-r").replace("replace time", "Replace: time."),
    "wide digits": CLEAN.replace("1250.5", "\uff11\uff12\uff15\uff10\uff0e\uff15"),
    "wide letters": CLEAN.replace("replace time", "replace \uff54ime"),
    "inches in a note": NOTED.replace(",40\n", ',40,a 3" pipe\n'),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_a_dressed_table_is_the_clean_one(load, text):
    assert load(text) == load(CLEAN)


@pytest.mark.parametrize("heading", ["time (h)", "time [hrs]", "time_h", "time/h", "time in hours"])
def test_a_unit_in_one_heading_makes_no_second_resource(load, heading):
    with pytest.warns(InputWarning, match="'minimal_repair time': names no unit"):
        problem = load(CLEAN.replace("replace time", f"replace {heading}"))
    assert problem == load(CLEAN)
    # Four hours buy the burner's minimal repair and the new gear.
    burner, gear, belt = (
        math.exp((age / scale) ** 2 - ((age + 50) / scale) ** 2)
        for age, scale in ((300, 500), (0, 800), (100, 400))
    )
    assert sm.solve(problem).objective == approx(burner * (1 - (1 - gear) * (1 - belt)))


def test_names_that_are_meant_stay(load):
    text = CLEAN.replace("time", "man hours").replace("belt", "Total")
    with pytest.warns(InputWarning, match="row 4: is read as data and not as totals"):
        problem = load(text.replace("kiln", "1.11").replace("mill", "11.1"), {"mission_length": 50})
    assert problem.resources == ("man_hours", "cost")
    two = load("subsystem,component,option,reliability,cost ($),cost (€)\nS,#why?,a,1,2,3\n", {})
    assert two.resources == ("cost_($)", "cost_(€)")
    assert [len(own.components) for own in problem.subsystems] == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (CLEAN.replace(",7,", f",{error},"), "row 2, column 'replace time': holds the error")
            for error in ("#N/A", "#DIV/0!", "#NV", "#WERT!", "Err:502", "#####")
        ),
        (CLEAN.replace("kiln", "#N/A"), "row 2, column 'subsystem': holds the error"),
        (CLEAN.replace(",no,", ",#N/A,"), "row 2, column 'working': holds the error"),
        (NOTED.replace(",40\n", ',40,"\n'), "row 2: a quote opens"),
        (NOTED.replace(",40\n", ',40,"\n').replace(".5\n", '.5,"\n'), "row 2: a quote opens"),
        (HEADER + ",,,,,,min,h,\n" + BODY, "'replace time': is in 'h', but .* 'min'"),
        (CLEAN.replace("scale,age", "scale (h),age (days)"), r"'age \(days\)': is in 'd'"),
        (CLEAN.replace(",40\n", ",$40\n").replace(",9\n", ",€9\n"), "row 4.*is in '€'"),
        (OPTIONS.replace("reliability", "reliability (%)"), "would scale"),
        (CLEAN.replace(",7,", ",20%,"), "row 2, column 'replace time': is in percent, but"),
        (CLEAN.replace(",7,", ",3:30,"), "such as 3.5 for 3:30"),
        (CLEAN.replace("belt", "burner"), "row 4.*repeats 'burner' of row 2.*make them differ"),
        (
            HEADER.replace("e time", "e time (h)") + ",,,,,,,min,\n" + BODY,
            "is in 'h', but .* 'min'",
        ),
        *(
            (CLEAN.replace(old, new), f"'{new}': is no column; rename it if you mean '{meant}'")
            for old, new, meant in [
                ("age", "agr", "age"),
                ("age", "Current age", "age"),
                ("working", "workng", "working"),
                ("replace cost", "replacement cost", "replace_cost"),
                ("minimal_repair time", "repair time", "minimal_repair_time"),
            ]
        ),
        (CLEAN.replace("replace cost", "Replace-Time"), "appears twice"),
        (CLEAN.replace("shape,scale", "alpha,beta"), "either is the Weibull scale in some; rename"),
        (CLEAN.replace("scale", "MTBF (h)"), r"Gamma\(1 \+ 1/shape\)"),
        (CLEAN.replace("scale", "rate"), "scale 1/rate"),
        (CLEAN.replace("replace", "replce"), "'replce time': is no column"),
    ],
    ids=lambda value: value[-25:],
)
def test_what_is_not_understood_is_refused(load, text, message):
    with pytest.raises(sm.InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("old", "new", "meant", "message"),
    [
        (",300,", ",,", ",0,", "row 2, column 'age': an empty cell is read as 0"),
        ("400,yes", "400,", "400,yes", "row 3, column 'working': an empty cell is read as yes"),
        (",40\n", ",N/A\n", ",none\n", "row 2, column 'replace cost': 'N/A' is read as 0"),
        (",40\n", "\n", ",none\n", "row 2, column 'replace cost': an empty cell is read as 0"),
        (",9\n", ",9\nTotal,,,,,,,,77\n", ",9\n", "row 5: is skipped as a row of totals"),
    ],
)
def test_an_assumption_is_named_with_its_cell(load, old, new, meant, message):
    with pytest.warns(InputWarning, match=message):
        problem = load(CLEAN.replace(old, new))
    assert problem == load(CLEAN.replace(old, meant))


def with_column(text, heading, *cells):
    lines = zip(text.splitlines(), (heading, *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("part_number", "PN-1"),
        ("lead time", 30),  # a column of spares
        ("intensity", 2),  # of robust
        ("location", 2100),  # of a life, but only beside a distribution
        ("name", "Main burner"),  # stands for component only where that is absent
        ("replace date", "2024-05-01"),
        ("maker", "#REF!"),
        ("working hours", 8),
    ],
)
def test_any_other_column_is_named_and_left_unread(load, heading, cell):
    text = with_column(CLEAN, heading, cell, cell, cell)
    with pytest.warns(InputWarning, match=f"not read: column '{heading}';.*ignore"):
        assert load(text) == load(CLEAN)
    assert load(text, SETTINGS | {"ignore": f"x, {heading.upper()}"}) == load(CLEAN)


def test_one_warning_names_all_that_is_unread(load):
    indexed = "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines()))
    text = with_column(with_column(indexed, "seen", 1, 2, 3), "Seen", 4, 5, 6)
    with pytest.warns(InputWarning) as caught:
        assert load(text) == load(CLEAN)
    assert len(caught) == 1 and "column 'no. 1', column 'Seen'" in str(caught[0].message)
    with pytest.warns(InputWarning, match="not read: column 'maker'"):
        assert load(with_column(OPTIONS, "maker", "A", "B", "C"), {}) == load(OPTIONS, {})


def test_an_error_says_what_a_column_was_taken_for(load):
    text = with_column(CLEAN, "purchase cost", 30, 900, 8)
    with pytest.raises(sm.InputError, match=r"\nNote: .*'purchase' is read as an imp.*ignore"):
        load(text)
    assert load(text, SETTINGS | {"ignore": ["purchase cost"]}) == load(CLEAN)


@pytest.mark.parametrize("name", ["MILL", "\uff4dill", "mill.", "mi-ll", "mill+"])
def test_similar_names_stay_apart_with_a_warning(load, name):
    with pytest.warns(InputWarning, match="row 4, column 'subsystem'.*distinct from 'mill'"):
        assert len(load(CLEAN.replace("mill,belt", f"{name},belt")).subsystems) == 3


def test_a_resource_like_a_limited_one_is_pointed_out(load):
    with pytest.warns(InputWarning, match="further resource, 'times', which no limit restricts"):
        load(CLEAN.replace("replace time", "replace times"))


def test_a_location_needs_no_word_weibull_and_is_doubted_where_all_have_one(load):
    text = with_column(CLEAN, "distribution", "", "", "")
    life = load(with_column(text, "location", 100, "", "")).components[0].life
    assert (life.distribution, life.shape, life.scale, life.location) == ("weibull", 2, 500, 100)
    with pytest.warns(InputWarning, match="'location': is read as the age before which nothing"):
        sites = load(with_column(text, "location", 2100, 2100, 3300))
    text = text.replace("scale,age", "scale (h),age (h)")
    assert load(with_column(text, "location (h)", 2100, 2100, 3300)) == sites


def test_a_failed_look_up_may_withhold_an_action_but_gives_no_number(load):
    with pytest.warns(InputWarning, match="rows 3, 4, .*#N/A is read as an empty cell"):
        assert load(CLEAN.replace("yes,,", "yes,#N/A,")) == load(CLEAN)


def test_a_resource_may_be_in_percent_throughout(load):
    problem = load(OPTIONS.replace(",4\n", ",40%\n").replace(",6\n", ",60%\n"), {})
    assert problem.components[0].options[2].use == {"cost": 0.6}


def test_only_the_option_nothing_is_free_without_a_word(load):
    load(OPTIONS, {})
    with pytest.warns(InputWarning, match="row 3, column 'cost'"):
        load(OPTIONS.replace("0.8,4", "0.8,"), {})


def test_an_imperfect_action_of_ones_own(load, tmp_path):
    text = (
        "subsystem,component,shape,scale,age,{0} cost,{0} time,replace cost\nS,A,2,90,70,4,1,10\n"
    )
    settings = {"mission_length": 20, "p": 8, "limits.cost": 5}
    with pytest.warns(InputWarning, match="'overhaul' is read as an imperfect action"):
        problem = load(text.format("Overhaul"), settings)
    result, standard = sm.solve(problem), sm.solve(load(text.format("imperfect"), settings))
    assert (result.plan, result.objective) == ({"A": "overhaul"}, standard.objective)
    assert sm.load(*sm.template(problem, tmp_path / "own.xlsx")) == problem
    listed = load(text.format("deep repair"), settings | {"imperfect_actions": "Deep repair"})
    assert sm.solve(listed).plan == {"A": "deep_repair"}


def test_a_warning_goes_to_standard_error(tmp_path):
    (tmp_path / "plant.csv").write_text(CLEAN.replace(",300,", ",,"))
    command = ["solve", "plant.csv", "--set", "mission_length=50", "--json"]
    run = subprocess.run(
        [sys.executable, "-m", "selmaint_mp", *command], cwd=tmp_path, capture_output=True
    )
    assert json.loads(run.stdout)["status"] == "optimal"
    assert b"Warning: plant.csv: row 2, column 'age'" in run.stderr

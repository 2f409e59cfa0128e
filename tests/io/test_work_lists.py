"""`evaluate` reads the plan back from each table of actions that `save` writes."""

import pytest

import selmaint_mp as sm

SEARCH = {"method": "tabu", "evaluations": 200}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    ("name", "options", "table"),
    [
        ("made-up-pumping-station", SEARCH, None),
        ("made-up-pumping-station", SEARCH, "jobs"),
        ("made-up-pumping-station", {"method": "priority"}, None),
        ("pandey-multistate", SEARCH, None),
        ("tambe-die-casting", SEARCH, None),
        ("eldhadaf-spares", {}, None),
    ],
)
def test_a_saved_work_list_is_the_plan(tmp_path, name, options, table, suffix):
    problem = sm.load(name)
    result = sm.solve(problem, **options)
    sm.save(result, tmp_path / f"work{suffix}", table)
    assert sm.evaluate(problem, tmp_path / f"work{suffix}").plan == result.plan


@pytest.mark.parametrize("file", ["work.csv", "work.xlsx"])
def test_a_schedule_keeps_its_last_breaks_that_have_no_action(cli, file):
    action = ("--action", "C1=replace,nothing,nothing")
    saved = cli("evaluate", "pandey-horizon", *action, "--output", file, "--json").json
    assert cli("evaluate", "pandey-horizon", file, "--json").json["plan"] == saved["plan"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("pandey-horizon", "break,component,action\n1,C1,replace", "add --set missions=N"),
        ("eldhadaf-spares", "break;component;action\n99;C1;replace", "row 2, column 'break'"),
        ("pandey-imperfect", "component,action\nC9,replace", "row 2.*no component 'C9'"),
        ("pandey-imperfect", "component,action\nC1,replace\nC1,nothing", "row 3.*earlier row"),
        ("pandey-imperfect", "component,age\nC1,3", "no table with the columns"),
    ],
)
def test_a_faulty_work_list_is_named_with_its_row(tmp_path, name, text, message):
    (tmp_path / "work.csv").write_text(text)
    with pytest.raises(sm.InputError, match=message):
        sm.evaluate(sm.load(name), tmp_path / "work.csv")

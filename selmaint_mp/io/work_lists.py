"""A plan from a work list: a table with a row for each action, as `save` writes it."""

from functools import partial

from selmaint_mp.errors import InputError, choices
from selmaint_mp.features.crews.evaluation import choice_name
from selmaint_mp.io.files import PathLike
from selmaint_mp.io.grids import Grid, from_header
from selmaint_mp.io.headings import holds_any
from selmaint_mp.io.reading import Reading
from selmaint_mp.io.sheet import Record, Sheet, is_missing
from selmaint_mp.io.spreadsheets import read_grids
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Plan


def read_work_list(path: PathLike, problem: Problem) -> Plan:
    """Return the plan in the first table of a file that has the columns component and action."""
    grids = read_grids(path, partial(holds_any, ["component"]))
    sheet = _sheet_with(grids, "component", "action")
    if sheet is None:
        raise InputError(f"{path}: holds no table with the columns component and action")
    if not problem.scheduled:
        return {name: action for (name, _), action in _actions(sheet, problem, 1).items()}
    breaks = _breaks(grids, problem, str(path))
    actions = _actions(sheet, problem, breaks)
    return {
        name: [actions.get((name, number), "nothing") for number in range(1, breaks + 1)]
        for name in problem.action_names
    }


def _sheet_with(grids: list[Grid], *columns: str) -> Sheet | None:
    for grid in grids:
        table = from_header(grid, lambda row: all(holds_any([name], row) for name in columns))
        if table and len(table.rows) > 1:
            return Sheet(table, Reading(grid.origin, {}))
    return None


def _breaks(grids: list[Grid], problem: Problem, origin: str) -> int:
    """The last breaks may have no action, so the rows do not tell how many there are."""
    if not problem.is_open:
        return problem.breaks
    sheet = _sheet_with(grids, "missions")
    missions = sheet and sheet.records and sheet.records[0].number_at("missions")
    if not isinstance(missions, int):
        raise InputError(f"{origin}: does not say how many missions; add --set missions=N")
    return problem.updated({"missions": missions}).breaks


def _actions(sheet: Sheet, problem: Problem, breaks: int) -> dict[tuple[str, int], str]:
    """Return the action of each component at each break, counted from 1."""
    found: dict[tuple[str, int], str] = {}
    known = problem.action_names
    for record in sheet.records:
        name, number = record.text("component"), record.number_at("break") if breaks > 1 else 1
        if name is None or name not in known:
            record.refuse("component", f"there is no component {name!r}; {choices(name, known)}")
        if not isinstance(number, int) or not 1 <= number <= breaks:
            record.refuse("break", f"must be a whole number from 1 to {breaks}")
        if (name, number) in found:
            record.refuse("component", f"{name!r} has an action in an earlier row")
        found[name, number] = _choice(record, problem)
    return found


def _choice(record: Record, problem: Problem) -> str:
    action = record.text("action") or "nothing"
    if not (getattr(problem, "crews", None) and "crew" in record.sheet.headings):
        return action
    crew = record.text("crew")
    names = {crew.name for crew in getattr(problem, "crews", ())}
    return choice_name(action, None if crew not in names and is_missing(crew) else crew)

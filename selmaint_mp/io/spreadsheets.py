"""An instance from a table of components, its settings and any further sheets."""

import os
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_origin

from pydantic import ValidationError

from selmaint_mp.errors import InputError, InputWarning, choices
from selmaint_mp.io import grids, units
from selmaint_mp.io.components import Reader
from selmaint_mp.io.files import PathLike
from selmaint_mp.io.grids import Grid, HeaderTest
from selmaint_mp.io.headings import holds_any, is_header
from selmaint_mp.io.paths import put
from selmaint_mp.io.reading import Reading
from selmaint_mp.io.settings import setting_rows, setting_value
from selmaint_mp.io.sheet import Sheet
from selmaint_mp.io.spelling import letters, split_unit, words
from selmaint_mp.io.workbooks import read_workbook
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.problems.overrides import removes
from selmaint_mp.problems.registry import check_format, names, problem_class
from selmaint_mp.problems.single_break import SingleBreak
from selmaint_mp.problems.table_form import ExtraSheet, TableForm
from selmaint_mp.problems.validation import findings
from selmaint_mp.results import FORMAT
from selmaint_mp.untyped import Raw

if TYPE_CHECKING:
    from pandas import DataFrame

_FAULTS_SHOWN = 5
_STEERING = ("problem", "decimal", "encoding", "ignore")  # settings that say how to read the file


def load_table(source: "PathLike | DataFrame", given: Mapping[str, object]) -> Problem:
    """Return the instance in a CSV or xlsx file or a DataFrame. The given settings come last."""
    if isinstance(source, str | os.PathLike):
        origin, sheets = str(source), read_grids(source, is_header, given.get("encoding"))
    else:
        origin, sheets = "DataFrame", [grids.of_frame(source, "DataFrame")]
    reading = Reading(origin, dict(given))
    problem, _ = read_table(sheets, reading)
    for message in reading.warnings():
        warnings.warn(InputWarning(message), stacklevel=2)
    return problem


def read_grids(path: PathLike, header: HeaderTest, encoding: object = None) -> list[Grid]:
    if Path(path).suffix.lower().startswith(".xls"):
        return read_workbook(path)
    return [grids.read_csv(path, header, str(encoding or ""))]


def read_table(sheets: list[Grid], reading: Reading) -> tuple[Problem, list[Reader]]:
    """Return an instance, and the readers of its sheets. An error lists the doubts so far."""
    try:
        with without_garbage_collection():
            return _read(sheets, reading)
    except InputError as error:  # a column that was misread or left unread is often the cause
        notes = [f"Note: {message}" for message in reading.warnings()[:_FAULTS_SHOWN]]
        raise InputError("\n".join([str(error), *notes])) from None


def _read(sheets: list[Grid], reading: Reading) -> tuple[Problem, list[Reader]]:
    settings_sheet = _find(sheets, "settings", reading)
    rows, given = setting_rows(settings_sheet, reading) if settings_sheet else {}, reading.settings
    reading.settings = {s: setting_value(s, rows[s]) for s in _STEERING if s in rows} | given
    table = _components_sheet([grid for grid in sheets if grid is not settings_sheet], reading)
    name, form = _choose_form(table, reading.settings.get("problem"), reading.origin)
    reading.settings = {s: setting_value(s, rows[s], form.text_settings) for s in rows} | given
    readers = _readers(table, sheets, form)

    top = form.levels[0]
    if top.column not in readers[0].headings.plain:
        table.header.refuse(None, f"{name} needs a column named {top.column}")
    if not table.records:
        table.header.refuse(None, "has no component below it")
    data: Raw = {"format": FORMAT, "problem": name}
    data[top.field] = readers[0].nested(form.levels, table.records)
    data |= form.implied(data)
    for reader in readers[1:]:
        _read_extra(reader, data)
    later = _apply(reading.settings, data, form, reading.origin)
    problem = _validated(data, readers, reading.origin)
    return problem.updated(later, reading.origin) if later else problem, readers


def forms_of(name: str, origin: str) -> tuple[TableForm, ...]:
    """Return the table forms of a problem, or refuse one that has none."""
    kind = problem_class(name, origin)
    if not kind.table_forms:
        raise InputError(f"{origin}: the problem {name!r} has no table form; use a JSON file")
    return kind.table_forms


def _find(sheets: list[Grid], name: str, reading: Reading) -> Grid | None:
    found = [g for g in sheets if letters(g.title) == letters(name) and not reading.ignores(name)]
    if len(found) > 1:
        raise InputError(f"{found[1].origin}: another sheet has nearly this name; rename one")
    return found[0] if found else None


def _components_sheet(sheets: list[Grid], reading: Reading) -> Sheet:
    shown = [grid for grid in sheets if not (grid.hidden or reading.ignores(grid.title))]
    tables = [table for grid in shown if (table := grids.from_header(grid, is_header))]
    named = _find(tables, "components", reading)
    if not tables:
        raise InputError(f"{reading.origin}: {grids.NO_HEADER}")
    if len(tables) > 1 and not named:
        titles = ", ".join(table.title for table in tables)
        raise InputError(f"{reading.origin}: of the sheets {titles}, call one 'components'")
    return Sheet(named or tables[0], reading)


def _choose_form(table: Sheet, named: object, origin: str) -> tuple[str, TableForm]:
    """Return the first form that recognises the headings, among those of any named problem."""
    headings = {words(split_unit(column)[0]) for column in table.headings}
    offered = []
    for name in [str(named).lower()] if named else names():
        for form in forms_of(name, origin) if named else problem_class(name).table_forms:
            if form.recognises and form.recognises(headings):
                return name, form
            offered.append((name, form))
    return next((pair for pair in offered if pair[1].recognises is None), offered[0])


def _readers(table: Sheet, sheets: list[Grid], form: TableForm) -> list[Reader]:
    """Match the headings of all sheets before any cell is read, since they share resources."""
    reading = table.reading
    reading.amounts |= units.resources_named(reading.settings)
    for column in (column for column in table.headings if column in form.refused):
        table.header.refuse(column, form.refused[column])
    readers = [Reader(table, form.levels)]
    needed = [
        need for extra in form.sheets if reading.settings.get(extra.field) for need in extra.needs
    ]
    for extra in form.sheets:
        grid = _find([grid for grid in sheets if grid.title != table.title], extra.name, reading)
        body = grid and grids.from_header(grid, partial(holds_any, [c.name for c in extra.columns]))
        if body and (reader := Reader(Sheet(body, reading), [extra])).sheet.records:
            readers.append(reader)
            needed += extra.needs
    reading.unread |= {(grid.title, ""): None for grid in sheets if grid.title not in reading.read}
    members = [m for reader in readers for m in reader.headings.members if m.family.of_resources]
    units.name_resources(table, members, needed)
    units.compare_units([reader.sheet for reader in readers])
    return readers


def _read_extra(reader: Reader, data: Raw) -> None:
    sheet, (extra,) = reader.sheet, reader.parts
    assert isinstance(extra, ExtraSheet)
    rows = [reader.entry(extra, [record], {}) for record in sheet.records]
    for name in {extra.field, extra.field.partition(".")[0]} & sheet.reading.settings.keys():
        sheet.header.warn(None, f"the sheet is overridden by the setting {name}; keep only one")
    try:
        put(data, extra.field, extra.from_rows(rows))
    except ValueError as error:
        raise InputError(f"{sheet.origin}: {error}") from None


def _apply(settings: Raw, data: Raw, form: TableForm, origin: str) -> Raw:
    """Put the settings into the data, and return those that reach into one of its lists."""
    families = [family for level in form.levels for family in level.families]
    spent = {*_STEERING, *(s for family in families for s in family.settings)}
    fields, later = problem_class(data["problem"]).model_fields, {}
    for setting, value in (item for item in settings.items() if item[0] not in spent):
        head, dot, rest = setting.partition(".")
        if head not in fields:
            cause = f"{data['problem']} has none (the setting problem can name another)"
            raise InputError(f"{origin}: setting {setting!r}: {cause}; {choices(head, fields)}")
        is_word = setting == "objective" or get_origin(fields[head].annotation) is Literal
        value = value.lower() if is_word and isinstance(value, str) else value
        in_list = not isinstance(settings.get(head, data.get(head)), Mapping | None)
        if head == form.levels[0].field or (dot and (in_list or removes(head, value))):
            later[setting] = value
        elif dot and get_origin(fields[head].annotation) is dict:  # a resource may hold a dot
            data[head] = {**(data.get(head) or {}), rest: value}
        else:
            put(data, setting, value)
    return later


def _validated(data: Raw, readers: list[Reader], origin: str) -> Problem:
    check_format(data, origin)
    try:
        problem = problem_class(data["problem"]).model_validate(data)
    except ValidationError as error:
        lines = []
        for place, cause in findings(error)[:_FAULTS_SHOWN]:
            where = next(filter(None, (reader.place(data, place) for reader in readers)), None)
            hint = "; give it with --set or in the settings" * (not where and "required" in cause)
            where = where or f"{origin}: {'.'.join(map(str, place))}".removesuffix(": ")
            lines.append(f"{where}: {cause}{hint}")
        raise InputError("\n".join(lines)) from None
    if isinstance(problem, SingleBreak):
        problem.require_used(problem.resources)
    return problem

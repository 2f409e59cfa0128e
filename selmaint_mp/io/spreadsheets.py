"""An instance from a table of components, its settings and any further sheets."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Literal, get_origin

from pydantic import ValidationError

from selmaint_mp.errors import InputError, choices
from selmaint_mp.io import grids
from selmaint_mp.io.components import Reader
from selmaint_mp.io.files import PathLike
from selmaint_mp.io.grids import Grid
from selmaint_mp.io.paths import put
from selmaint_mp.io.settings import SettingsSheet, holds_settings
from selmaint_mp.io.sheet import ALIASES, Sheet, is_header, warn
from selmaint_mp.io.spelling import key, split_unit
from selmaint_mp.io.workbooks import read_workbook
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.problems.registry import check_format, names, problem_class
from selmaint_mp.problems.single_break import SingleBreak
from selmaint_mp.problems.table_form import ExtraSheet, TableForm
from selmaint_mp.problems.validation import findings
from selmaint_mp.results import FORMAT
from selmaint_mp.untyped import Raw

_FAULTS_SHOWN = 5
_LIKENESS = 0.8  # "setting" and "settings_2" are like "settings", and "setups" is not


def load_table(path: PathLike, given: Mapping[str, object]) -> Problem:
    """Return the instance in a CSV or xlsx file. The given settings override a workbook's own."""
    origin, settings = str(path), dict(given)
    grid, others = _read(path, settings)
    table = Sheet(grid, ALIASES)
    own_grid = _take_sheet(others, "settings")
    own = SettingsSheet(own_grid, _decimal(settings)) if own_grid else None
    name, form = _choose_form(table, settings.get("problem") or (own and own.problem()), origin)
    kind = problem_class(name, origin)
    if own:
        settings = own.values(form.text_settings, _words(kind)) | settings
    _decimal(settings)

    data: Raw = {"format": FORMAT, "problem": name}
    with without_garbage_collection():
        readers = [_read_components(table, name, form, settings, data)]
    for extra in form.sheets:
        if extra_grid := _take_sheet(others, extra.name):
            readers.append(_read_extra(extra_grid, extra, settings, data))
    _check_unread(others, form, has_settings=own is not None)

    later = _apply(settings, data, kind, form, origin)
    problem = _validated(kind, data, readers, origin)
    for sheet in [reader.sheet for reader in readers] + ([own.sheet] if own else []):
        sheet.report()
    return problem.updated(later, origin) if later else problem


def forms_of(name: str, origin: str) -> tuple[TableForm, ...]:
    """Return the table forms of a problem, or refuse one that has none."""
    kind = problem_class(name, origin)
    if not kind.table_forms:
        raise InputError(f"{origin}: the problem {name!r} has no table form; use a JSON file")
    return kind.table_forms


def _decimal(settings: Raw) -> str | None:
    decimal = settings.get("decimal")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal: must be . or , and not {decimal!r}")
    return decimal


def _words(kind: type[Problem]) -> list[str]:
    fields = kind.model_fields.items()
    return ["objective", *(name for name, own in fields if get_origin(own.annotation) is Literal)]


def _read(path: PathLike, settings: Raw) -> tuple[Grid, dict[str, Grid]]:
    """Return the table of components, and a workbook's other sheets."""
    if not Path(path).suffix.lower().startswith(".xls"):
        encoding = settings.get("encoding") and str(settings["encoding"])
        return grids.read_csv(path, is_header, encoding), {}
    sheets: dict[str, Grid] = {}
    for title, grid in read_workbook(path).items():
        if grid.rows and sheets.setdefault(key(title), grid) is not grid:
            raise InputError(f"{grid.origin}: another sheet has nearly this name; rename one")
    tables = {
        name: table
        for name, grid in sheets.items()
        if name != "settings" and not grid.hidden and (table := grids.from_header(grid, is_header))
    }
    if not tables:
        raise grids.no_header(str(path))
    if len(tables) > 1 and "components" not in tables:
        raise InputError(
            f"{path}: the sheets {', '.join(tables)} hold components; call one 'components'"
        )
    name = "components" if "components" in tables else next(iter(tables))
    del sheets[name]
    return tables[name], sheets


def _take_sheet(sheets: dict[str, Grid], name: str) -> Grid | None:
    grid = sheets.pop(name, None)
    if grid and grid.hidden:
        warn(f"{grid.origin}: is hidden, and is read all the same")
    return grid


def _check_unread(sheets: dict[str, Grid], form: TableForm, has_settings: bool) -> None:
    """Let no sheet that seems meant for the instance go unread in silence."""
    known = ["settings", *(extra.name for extra in form.sheets)]
    for name, grid in sheets.items():
        near = get_close_matches(name, known, n=1, cutoff=_LIKENESS)
        meant = "settings" if holds_settings(grid) else next(iter(near), None)
        if meant == "settings" and has_settings:
            warn(f"{grid.origin}: is not read; the settings come from the sheet 'settings'")
        elif meant:
            raise InputError(
                f"{grid.origin}: seems to hold {meant}; name it {meant!r} to have it read, "
                "or remove it"
            )


def _choose_form(table: Sheet, named: object, origin: str) -> tuple[str, TableForm]:
    """Return the first form that recognises the headings, among those of any named problem."""
    headings = {*table.headings, *(split_unit(column)[0] for column in table.headings)}
    offered = []
    for name in [str(named)] if named else names():
        for form in forms_of(name, origin) if named else problem_class(name).table_forms:
            if form.recognises and form.recognises(headings):
                return name, form
            offered.append((name, form))
    return next((pair for pair in offered if pair[1].recognises is None), offered[0])


def _read_components(table: Sheet, name: str, form: TableForm, settings: Raw, data: Raw) -> Reader:
    for column in (column for column in table.headings if column in form.refused):
        table.header.refuse(column, form.refused[column])
    reader, top = Reader(table, name, form.levels, settings), form.levels[0]
    if top.column not in reader.headings.plain:
        table.header.refuse(None, f"{name} needs a column named {top.column}")
    if not table.records:
        table.header.refuse(None, "has no component below it")
    data[top.field] = reader.nested(form.levels, table.records)
    reader.headings.require_one_unit()
    data |= form.implied(data)
    return reader


def _read_extra(grid: Grid, extra: ExtraSheet, settings: Raw, data: Raw) -> Reader:
    known = {column.name for column in extra.columns}
    table = grids.from_header(grid, lambda row: any(split_unit(key(x))[0] in known for x in row))
    reader = Reader(Sheet(table or grid), f"the sheet {extra.name}", [extra], settings)
    rows = [reader.entry(extra, [record], {}) for record in reader.sheet.records]
    reader.headings.require_one_unit()
    for record, row in zip(reader.sheet.records, rows, strict=True):
        for column in extra.columns:
            if column.required and column.path_in(row).partition(".")[0] not in row:
                record.refuse(column.name, "is required")
    if rows:
        for setting in {extra.field, extra.field.partition(".")[0]} & settings.keys():
            warn(f"{grid.origin}: is overridden by the setting {setting}")
        try:
            put(data, extra.field, extra.from_rows(rows))
        except ValueError as error:
            raise InputError(f"{grid.origin}: {error}") from None
    return reader


def _apply(settings: Raw, data: Raw, kind: type[Problem], form: TableForm, origin: str) -> Raw:
    """Put the settings into the data, and return those that reach into one of its lists."""
    families = [family for level in form.levels for family in level.families]
    spent = {"problem", "decimal", "encoding", *(s for own in families for s in own.settings)}
    fields, later = kind.model_fields, {}
    for setting, value in settings.items():
        if setting in spent:
            continue
        head, dot, rest = setting.partition(".")
        if head not in fields:
            hint = choices(head, fields)
            raise InputError(f"{origin}: setting {setting!r}: {data['problem']} has none; {hint}")
        held = settings.get(head, data.get(head))
        if head == form.levels[0].field or (dot and not isinstance(held, Mapping | None)):
            later[setting] = value
        elif dot and get_origin(fields[head].annotation) is dict:  # a resource may hold a dot
            data[head] = {**(data.get(head) or {}), rest: value}
        else:
            put(data, setting, value)
    return later


def _validated(kind: type[Problem], data: Raw, readers: list[Reader], origin: str) -> Problem:
    check_format(data, origin)
    try:
        with without_garbage_collection():
            problem = kind.model_validate(data)
    except ValidationError as error:
        lines = [_fault(readers, data, *finding) for finding in findings(error)[:_FAULTS_SHOWN]]
        raise InputError("\n".join(lines)) from None
    if isinstance(problem, SingleBreak):
        problem.require_used(problem.resources)
    return problem


def _fault(readers: list[Reader], data: Raw, place: tuple[int | str, ...], cause: str) -> str:
    for reader in readers:
        if where := reader.place(data, place):
            return f"{where}: {cause}"
    where = ": ".join(filter(None, (readers[0].sheet.origin, ".".join(map(str, place)))))
    return f"{where}: {cause}" + "; give it with --set or in the settings" * (
        "is required" in cause
    )

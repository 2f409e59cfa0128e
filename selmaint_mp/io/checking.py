"""How a file was understood, as tables for `selmaint check`."""

from collections.abc import Iterator, Mapping

from selmaint_mp.io.components import Reader
from selmaint_mp.io.headings import is_header
from selmaint_mp.io.instances import is_table, load
from selmaint_mp.io.paths import dotted
from selmaint_mp.io.reading import Reading
from selmaint_mp.io.settings import read_settings
from selmaint_mp.io.spelling import split_unit
from selmaint_mp.io.spreadsheets import read_grids, read_table
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.table_form import Column, ExtraSheet
from selmaint_mp.results import Rows, Study
from selmaint_mp.tables.cells import Row
from selmaint_mp.untyped import Json

_NAMES_SHOWN = 4  # of a subsystem's components
_DESCRIPTIONS = ("format", "problem", "name", "source", "assumed")  # fields that change no plan


def check(source: str, changes: Mapping[str, object], settings: str | None = None) -> Study:
    """Read an instance as `load` does, and say what each part of it was taken for."""
    given = (read_settings(settings) if settings else {}) | dict(changes)
    if not is_table(source):
        problem = load(source, given)
        tables = {"settings": _settings(problem), "system": _system(problem)}
        return Study(kind="check", tables=tables, notes=[_summary(problem), *problem.remarks()])
    reading = Reading(source, given)
    problem, readers = read_table(read_grids(source, is_header, given.get("encoding")), reading)
    tables = {
        "columns": [row for reader in readers for row in _columns(reader)],
        "not_read": [_unread(reading, *place) for place in reading.unread],
        "defaults": [row for reader in readers for row in _defaults(reader)],
        "settings": _settings(problem),
        "system": _system(problem),
    }
    if not readers[0].sheet.title:  # a CSV file
        for row in (row for rows in tables.values() for row in rows):
            row.pop("sheet", None)
    notes = [_summary(problem), *map(_sheet_note, readers), *problem.remarks()]
    return Study(
        kind="check",
        tables=tables,
        notes=notes + [f"Warning: {text}" for text in reading.warnings()],
    )


def _sheet_note(reader: Reader) -> str:
    sheet, part = reader.sheet, reader.parts[-1]
    where = f"The sheet {sheet.title!r}" if sheet.title else "The table"
    gives = f"the field {part.field}" if isinstance(part, ExtraSheet) else f"the {part.field}"
    mark = f", with {sheet.decimal!r} as its decimal mark" if sheet.decimal else ""
    return f"{where} gives {gives} in {_count(len(sheet.records), 'row')}{mark}."


def _columns(reader: Reader) -> Iterator[Row]:
    sheet, headings = reader.sheet, reader.headings
    meanings = {
        headings.plain[column.name]: column.meaning or _plain_meaning(column, reader)
        for column in headings.columns
        if column.name in headings.plain
    }
    meanings |= {m.column: m.family.meaning(m.group, m.name) for m in headings.members}
    for column, heading in sheet.headings.items():
        quantity = sheet.quantities[column]
        unit = reader.reading.units.get(quantity, ("",))[0].strip("'") or split_unit(quantity)[1]
        yield {"sheet": sheet.title, "column": heading, "meaning": meanings[column], "unit": unit}


def _plain_meaning(column: Column, reader: Reader) -> str:
    if column.field == "name":
        return f"the name of the {column.name}"
    part = next(part for part in reader.parts if column in part.columns)
    owner = f"a row of {part.field}" if isinstance(part, ExtraSheet) else f"the {part.column}"
    return f"the {column.name.replace('_', ' ')} of {owner}"


def _unread(reading: Reading, title: str, heading: str) -> Row:
    reason = "remarks, or in ignore" if reading.ignores(heading or title) else "unknown name"
    return {"sheet": title, "column": heading or "(the whole sheet)", "reason": reason}


def _defaults(reader: Reader) -> Iterator[Row]:
    sheet = reader.sheet
    for declared in reader.headings.columns:
        if declared.blank and declared.name not in reader.headings.plain:
            yield {
                "sheet": sheet.title,
                "column": declared.name,
                "where": "absent",
                "value": declared.blank,
            }
    for (title, column, value), count in reader.reading.defaults.items():
        if title == sheet.title:
            heading, where = sheet.headings[column], _count(count, "empty cell")
            yield {"sheet": title, "column": heading, "where": where, "value": value}


def _settings(problem: Problem) -> Rows:
    """Return each field that is a value or an object of values, and whether it was given."""
    given = dict(dotted(problem.to_dict()))
    fields = {name for name in type(problem).model_fields if name not in _DESCRIPTIONS}
    lists = {name for name in fields if isinstance(getattr(problem, name), tuple)}
    values = problem.model_dump(include=fields - lists)
    rows = [
        {"setting": name, "value": _shown(value), "from": "given" if name in given else "default"}
        for name, value in dotted(values)
        if not name.startswith("structure.links") and (name in given or value not in (None, {}))
    ]
    for name in sorted(lists):
        rows.append({"setting": name, "value": _shown(getattr(problem, name)), "from": "given"})
    return rows


def _shown(value: Json) -> str:
    if isinstance(value, list | tuple):
        return f"a list of {len(value):,}"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _system(problem: Problem) -> Rows:
    if "block diagram" in problem.lacks:
        return []
    layout = problem.layout()
    links = (layout.structure and layout.structure.links) or {}
    rows = []
    for unit in layout.units:
        more = [f"and {len(unit.components) - _NAMES_SHOWN:,} more"]
        names = [*unit.components[:_NAMES_SHOWN], *more * (len(unit.components) > _NAMES_SHOWN)]
        row = {"subsystem": unit.name} if unit.name else {}
        row |= {"needs": f"{unit.k} of {len(unit.components)}", "components": ", ".join(names)}
        ends = links.get(unit.name or unit.components[0])
        rows.append(row | ({"joins": " and ".join(ends)} if ends else {}))
    return rows


def _summary(problem: Problem) -> str:
    names = problem.action_names
    text = f"The problem is {problem.problem}, with {_count(problem.component_count, 'component')}"
    if "block diagram" not in problem.lacks:
        layout = problem.layout()
        groups = sum(bool(unit.name) for unit in layout.units)
        text += f" in {_count(groups, 'subsystem')}" * bool(groups)
        text += ", joined by its structure" if layout.structure else ", which are in series"
    idle = [name for name, actions in names.items() if len(actions) == 1]
    return f"{text}." + f" There is no choice of action for {len(idle):,} of them." * bool(idle)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"

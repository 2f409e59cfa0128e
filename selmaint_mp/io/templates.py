"""Filled examples of the input files, and their JSON Schema."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from selmaint_mp.errors import InputError
from selmaint_mp.io.files import PathLike, write_json, write_text
from selmaint_mp.io.instances import load
from selmaint_mp.io.paths import dotted, put, take
from selmaint_mp.io.reports import write_csv
from selmaint_mp.io.rows import Writer
from selmaint_mp.io.spreadsheets import forms_of
from selmaint_mp.io.workbooks import write_workbook
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.registry import names, problem_class
from selmaint_mp.problems.table_form import ExtraSheet, TableForm
from selmaint_mp.results import Rows
from selmaint_mp.untyped import Json, Raw

_LONGEST_CELL = 32_767  # characters; Excel's limit


def _short(value: Json) -> Json:
    """Return data with whole numbers written as people type them."""
    if isinstance(value, dict):
        return {key: _short(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_short(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _toml(value: Json) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, dict):
        entries = (f"{_toml(k)} = {_toml(v)}" for k, v in value.items() if v is not None)
        return "{" + ", ".join(entries) + "}"
    return json.dumps("null" if value is None else value, ensure_ascii=False)


def template(source: str | Problem, path: PathLike) -> list[Path]:
    """Write a filled example of a problem, or any instance, for editing. No file is overwritten.

    Args:
        source: A problem's name, such as "mission", or an instance.
        path: A .json, .xlsx or .csv file. A workbook holds the components, the settings, and each
            further sheet that the problem can take, such as `crews`, which may stay empty. A CSV
            file holds the components, and its settings go into a TOML file beside it.

    Returns:
        The paths of the files that were written.

    Examples:
        >>> table, settings = sm.template("mission", "parts.csv")
        >>> problem = sm.load(table, settings=settings)
    """
    target = Path(path)
    suffix = target.suffix.lower()
    problem, data = _filling(source, target)
    if suffix not in (".xlsx", ".csv", ".json"):
        raise InputError(f"{path}: the extension must be .xlsx, .csv or .json")
    files = [target, target.with_suffix(".toml")] if suffix == ".csv" else [target]
    for file in (file for file in files if file.exists()):
        raise InputError(f"{file}: exists already, and a template overwrites nothing")
    if suffix == ".json":
        write_json(target, data)
        return files
    forms = forms_of(problem.problem, str(path))
    try:
        sheets = _take_sheets(data, forms, with_extras=suffix == ".xlsx")
    except ValueError as error:
        raise InputError(f"{path}: {error}; write this instance as .json") from None
    settings = _settings(data, type(problem))
    if suffix == ".xlsx":
        sheets["settings"] = list(map(_in_one_cell, settings))
        for extra in (extra for form in forms for extra in form.sheets):
            sheets.setdefault(extra.name, [dict.fromkeys(_headings(extra, problem))])
        write_workbook(target, sheets)
    else:
        write_csv(target, sheets["components"])
        write_text(files[1], "".join(_toml_line(**setting) for setting in settings))
    return files


def _headings(extra: ExtraSheet, problem: Problem) -> list[str]:
    """Return the header of a sheet that is on offer, and for which the instance has no rows."""
    resources = getattr(problem, "resources", ())
    forms = [(family.per, form) for family in extra.families for form in family.forms]
    uses = [form.replace("RESOURCE", r) for per, form in forms for r in resources if r != per]
    return [*(column.name for column in extra.columns), *uses]


def _filling(source: str | Problem, target: Path) -> tuple[Problem, Raw]:
    """Return the instance that fills a template, and the data to write."""
    if isinstance(source, Problem) or source not in names():
        problem = source if isinstance(source, Problem) else load(source)
        return problem, _short(problem.to_dict())
    forms = problem_class(source).table_forms
    example = load(forms[0].example) if forms else None
    if example is None or example.problem != source:  # a user's own has no form, or inherits one
        raise InputError(f"{target}: the problem {source!r} has no example; name an instance of it")
    note = f"Template with the example data of {example.name}; cite your own here."
    return example, _short(example.to_dict()) | {"name": target.stem, "source": note}


def _take_sheets(data: Raw, forms: Sequence[TableForm], with_extras: bool) -> dict[str, Rows]:
    """Move into rows whatever the first form that fits can hold, and leave the settings."""
    writer, causes = Writer(), []
    for form in forms:
        try:
            sheets = {"components": writer.nested(form.levels, data[form.levels[0].field])}
            break
        except ValueError as error:
            causes.append(str(error))
    else:
        raise ValueError(causes[-1])
    for name, value in form.implied(data).items():
        if data.get(name) == value:
            del data[name]
    del data[form.levels[0].field]
    for extra in form.sheets if with_extras else ():
        value = take(data, extra.field)
        if value is not None and (entries := extra.to_rows(value)):
            sheets[extra.name] = writer.flat(extra, entries)
        elif value is not None:
            put(data, extra.field, value)
    data |= writer.settings
    for name in form.text_settings:  # there, the word null would be a name
        if (text := take(data, name)) is not None:
            put(data, name, text)
    return sheets


def _settings(data: Raw, kind: type[Problem]) -> Rows:
    notes = {name: field.description for name, field in kind.model_fields.items()}
    return [
        {
            "setting": name,
            "value": "null" if value is None else value,
            "note": notes.get(name.partition(".")[0]),
        }
        for name, value in dotted(data)
        if value != {}
    ]


def _in_one_cell(setting: Raw) -> Raw:
    """A list or an object is written as JSON, which is how a cell of the settings is read."""
    if not isinstance(setting["value"], list | dict):
        return setting
    text = json.dumps(setting["value"], ensure_ascii=False)
    if len(text) > _LONGEST_CELL:
        raise InputError(f"{setting['setting']}: is too long for a cell; write it as .json")
    return setting | {"value": text}


def _toml_line(setting: str, value: Json, note: str | None) -> str:
    steps = [s if re.fullmatch(r"\w+", s, re.ASCII) else _toml(s) for s in setting.split(".", 1)]
    comment = "  # " + note.replace("null", '"null"') if note else ""  # TOML has no null
    return f"{'.'.join(steps)} = {_toml(value)}{comment}\n"


def schema(problem: str | None = None) -> dict[str, Json]:
    """Return the JSON Schema of instance files.

    Args:
        problem: The name of one problem, or None to admit any.

    Returns:
        The schema, ready for `json.dump`.

    Examples:
        >>> sm.schema("mission")["title"]
        'selmaint_mp instance'
    """
    from pydantic.json_schema import models_json_schema

    kinds = [problem_class(name) for name in ([problem] if problem else names())]
    references, definitions = models_json_schema([(kind, "validation") for kind in kinds])
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "selmaint_mp instance",
    }
    return head | {"oneOf": list(references.values())} | definitions

"""An instance from a table of components, and settings from a sheet, a file or flags."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from selmaint_mp.errors import InputError, choices
from selmaint_mp.io import grids
from selmaint_mp.io.components import Reader, guess_problem
from selmaint_mp.io.files import PathLike, read_json, read_text
from selmaint_mp.io.sheet import Record, Sheet, is_header, key, readings
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.problems.registry import check_format, problem_class
from selmaint_mp.problems.single_break import SingleBreak
from selmaint_mp.problems.validation import findings
from selmaint_mp.results import FORMAT

_WORDS = ("name", "source", "scenario", "decimal", "encoding")
_CHOICES = ("problem", "objective", "robustness", "survival", "effect", "downtime")


def read_toml(path: PathLike) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, 2**20).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: is not valid TOML: {error}") from None


def dotted(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield nested settings as dotted paths. TOML has no null, so the word stands for it."""
    for name, value in data.items():
        if isinstance(value, Mapping) and value:
            yield from dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", None if value == "null" else value


def read_settings(path: PathLike) -> dict[str, Any]:
    data = read_json(path) if Path(path).suffix.lower() == ".json" else read_toml(path)
    check_format({"format": FORMAT} | data if isinstance(data, dict) else data, str(path))
    return {name: value for name, value in dotted(data) if name != "format"}


def _sheet_settings(grid: grids.Grid, decimal: str | None) -> dict[str, Any]:
    headers = [
        i for i, (_, row) in enumerate(grid.rows) if {"setting", "value"} <= set(map(key, row))
    ]
    if not headers:
        raise InputError(f"{grid.origin}: needs a header with the columns setting and value")
    if len(grid.rows) == headers[0] + 1:
        return {}
    sheet, found = Sheet(grids.Grid(grid.origin, grid.rows[headers[0] :]), decimal), {}
    for record in sheet.records:
        if not record.text("setting") or key(record.text("setting")) in found:
            record.refuse("setting", "is empty, or repeats an earlier row")
        name = key(record.text("setting"))
        found[name] = _setting(name, record)
    return found


def _setting(name: str, record: Record) -> Any:
    cell = record.cells.get("value")
    if name in _WORDS:
        return record.text("value") or (None if name == "scenario" else "")
    if not isinstance(cell, str):
        return cell if isinstance(cell, bool) else record.number_at("value")
    if name in _CHOICES:
        return cell.lower()
    if readings(cell) or cell == "#UNCALCULATED":
        return record.number_at("value")
    try:
        return (
            json.loads(cell)
            if cell[0] in "[{"
            else {"yes": True, "true": True, "no": False, "false": False, "null": None}[
                cell.lower()
            ]
        )
    except (ValueError, KeyError, RecursionError):
        return cell


def _grid(path: PathLike, settings: dict[str, Any]) -> grids.Grid:
    """Return the table of components, and add a workbook's own settings under those given."""
    if not Path(path).suffix.lower().startswith(".xls"):
        return grids.read_csv(
            path, is_header, settings.get("encoding") and str(settings["encoding"])
        )
    sheets = {key(title): grid for title, grid in grids.read_workbook(path).items()}
    if "settings" in sheets:
        given = _sheet_settings(sheets.pop("settings"), settings.get("decimal"))
        settings.update(given | settings)
    tables = {
        name: table
        for name, grid in sheets.items()
        if (table := grids.from_header(grid, is_header))
    }
    if len(tables) > 1 and "components" not in tables:
        raise InputError(
            f"{path}: the sheets {', '.join(tables)} hold components; call one 'components'"
        )
    if not tables:
        raise grids.no_header(str(path))
    return tables.get("components") or next(iter(tables.values()))


def load_table(path: PathLike, given: Mapping[str, Any]) -> Problem:
    settings = dict(given)
    grid = _grid(path, settings)
    decimal, _ = settings.pop("decimal", None), settings.pop("encoding", None)
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal: must be . or , and not {decimal!r}")
    sheet = Sheet(grid, decimal)
    name = settings.pop("problem", None) or guess_problem(sheet)
    kind, reader = problem_class(name, str(path)), Reader(sheet, name)
    with without_garbage_collection():
        data: dict[str, Any] = {"format": FORMAT, "problem": name} | reader.data()
    if name == "robust":
        data["scenarios"] = [
            {"name": own.get("name", "?")} for own in data["components"][0]["scenarios"]
        ]
    later = {}
    for setting, value in settings.items():
        head, dot, rest = setting.partition(".")
        if head not in kind.model_fields:
            raise InputError(
                f"{path}: setting {setting!r}: {name} has none; {choices(head, kind.model_fields)}"
            )
        if head in ("components", "subsystems") or (dot and head in ("scenarios", "demand")):
            later[setting] = value
        else:
            data[head] = {**(data.get(head) or {}), rest: value} if dot else value
    check_format(data, str(path))
    try:
        with without_garbage_collection():
            problem = kind.model_validate(data)
    except ValidationError as error:
        lines = [_fault(reader, data, *finding) for finding in findings(error)[:5]]
        raise InputError("\n".join(lines)) from None
    if isinstance(problem, SingleBreak):
        problem.require_used(problem.resources)
    return problem.updated(later, str(path)) if later else problem


def _fault(reader: Reader, data: dict[str, Any], place: tuple[int | str, ...], cause: str) -> str:
    where = reader.place(data, place)
    if where is None:
        where = ": ".join(filter(None, (reader.sheet.origin, ".".join(map(str, place)))))
        cause += "; give it with --set or in the settings" * ("is required" in cause)
    return f"{where}: {cause}"

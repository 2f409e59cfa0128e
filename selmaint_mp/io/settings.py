"""The settings of a table, from a TOML or JSON file or from a sheet."""

import json
import tomllib
from collections.abc import Collection
from pathlib import Path

from selmaint_mp.errors import InputError
from selmaint_mp.io.files import PathLike, read_json, read_text
from selmaint_mp.io.grids import Grid, from_header
from selmaint_mp.io.paths import dotted
from selmaint_mp.io.reading import Reading
from selmaint_mp.io.sheet import Record, Sheet
from selmaint_mp.io.spelling import key, readings
from selmaint_mp.problems.registry import check_format
from selmaint_mp.results import FORMAT
from selmaint_mp.untyped import Json, Raw

_TEXTS = ("name", "source", "decimal", "encoding")
_CONSTANTS = {"yes": True, "true": True, "no": False, "false": False, "null": None}


def read_toml(path: PathLike) -> Raw:
    try:
        return tomllib.loads(read_text(path, 2**20).replace("\r\n", "\n").replace("\r", "\n"))
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None


def read_settings(path: PathLike) -> Raw:
    data = read_json(path) if Path(path).suffix.lower() == ".json" else read_toml(path)
    check_format({"format": FORMAT} | data if isinstance(data, dict) else data, str(path))
    return {name: value for name, value in dotted(data) if name != "format"}


def setting_rows(grid: Grid, reading: Reading) -> dict[str, Record]:
    """Return the row of each setting. How its value is read depends on the problem."""
    table = from_header(grid, lambda row: {"setting", "value"} <= set(map(key, row)))
    if table is None:
        raise InputError(f"{grid.origin}: needs a header with the columns setting and value")
    sheet, rows = Sheet(table, reading), {}
    sheet.keep(("setting", "value"))
    sheet.settle_decimal(["setting"])
    for record in sheet.records:
        name = key(record.text("setting") or "")
        if not name or name in rows:
            record.refuse("setting", "is empty, or repeats an earlier row")
        rows[name] = record
    return rows


def setting_value(name: str, record: Record, texts: Collection[str] = ()) -> Json:
    """Return a setting's value. Some settings are texts, even where they look like numbers."""
    if name in _TEXTS or name in texts:
        return record.text("value") or ("" if name in _TEXTS else None)
    cell = record.cells.get("value")
    record.sheet.quantities["value"] = name.removeprefix("limits.")
    if isinstance(cell, bool):
        return cell
    if not isinstance(cell, str) or readings(cell):
        return record.number_at("value")
    text = record.text("value") or ""
    try:
        return json.loads(text) if text[0] in "[{" else _CONSTANTS.get(text.lower(), text)
    except (ValueError, RecursionError):
        return text

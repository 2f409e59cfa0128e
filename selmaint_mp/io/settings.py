"""The settings of a table, from a TOML or JSON file or from a sheet."""

import json
import tomllib
from collections.abc import Collection, Sequence
from pathlib import Path

from selmaint_mp.errors import InputError
from selmaint_mp.io.files import PathLike, read_json, read_text
from selmaint_mp.io.grids import Cell, Grid, from_header
from selmaint_mp.io.paths import dotted
from selmaint_mp.io.sheet import Record, Sheet
from selmaint_mp.io.spelling import key, readings
from selmaint_mp.problems.registry import check_format
from selmaint_mp.results import FORMAT
from selmaint_mp.untyped import Json, Raw

TEXTS = ("name", "source", "decimal", "encoding")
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


def _is_header(row: Sequence[Cell]) -> bool:
    return {"setting", "value"} <= set(map(key, row))


def holds_settings(grid: Grid) -> bool:
    """Whether a sheet has the header of the settings, or a row that sets a limit."""
    starts = (next(cell for cell in row if cell is not None) for _, row in grid.rows)
    return bool(from_header(grid, _is_header)) or any(key(x).startswith("limits.") for x in starts)


class SettingsSheet:
    """A row for each setting. How a value is read depends on the problem, which a row may name."""

    def __init__(self, grid: Grid, decimal: str | None) -> None:
        table = from_header(grid, _is_header)
        if table is None:
            raise InputError(f"{grid.origin}: needs a header with the columns setting and value")
        self.sheet = Sheet(table)
        self.sheet.settle_decimal(decimal)
        self.records: dict[str, Record] = {}
        for record in self.sheet.records:
            name = key(record.text("setting") or "")
            if not name or name in self.records:
                record.refuse("setting", "is empty, or repeats an earlier row")
            self.records[name] = record

    def problem(self) -> str | None:
        record = self.records.get("problem")
        return (record.text("value") or "").lower() or None if record else None

    def values(self, texts: Collection[str], words: Collection[str]) -> Raw:
        """Return the settings. Some are texts, and some are words to read in lower case."""
        found: Raw = {}
        for name, record in self.records.items():
            if name in TEXTS or name in texts:
                found[name] = record.text("value") or ("" if name in TEXTS else None)
            else:
                value = _value(record)
                found[name] = value.lower() if name in words and isinstance(value, str) else value
        return found


def _value(record: Record) -> Json:
    cell = record.cells.get("value")
    if cell is None:
        record.warn("value", "an empty cell is read as null; write null if that is meant")
    if isinstance(cell, bool):
        return cell
    if not isinstance(cell, str) or readings(cell):
        return record.number_at("value")
    text = record.text("value") or ""
    try:
        return json.loads(text) if text[0] in "[{" else _CONSTANTS.get(text.lower(), text)
    except (ValueError, RecursionError):
        return text

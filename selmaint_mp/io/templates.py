"""Filled examples of the input files, and their JSON Schema."""

import json
import re
from pathlib import Path
from typing import Any, NoReturn

from selmaint_mp.errors import InputError
from selmaint_mp.io.components import component_rows
from selmaint_mp.io.files import PathLike, write_json, write_text
from selmaint_mp.io.instances import load
from selmaint_mp.io.reports import write_csv, write_workbook
from selmaint_mp.io.spreadsheets import dotted
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.registry import PROBLEMS, problem_class

_EXAMPLES = {
    "mission": "pandey-imperfect",
    "multistate": "pandey-multistate",
    "horizon": "pandey-horizon",
    "opportunity": "tambe-die-casting",
    "spares": "eldhadaf-spares",
    "robust": "molaei-insurance",
}


def _short(value: Any) -> Any:
    """Return data with whole numbers written as people type them."""
    if isinstance(value, dict):
        return {key: _short(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_short(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{"
            + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items() if v is not None)
            + "}"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps("null" if value is None else value, ensure_ascii=False)


def template(source: str | Problem, path: PathLike) -> list[Path]:
    """Write a filled example of a problem, or any instance, and return the files written.

    An xlsx file holds the components and the settings. A CSV file holds the components, and its
    settings go into a TOML file beside it. No file that exists is overwritten.
    """
    problem = source if isinstance(source, Problem) else load(_EXAMPLES.get(source, source))
    data, target = _short(problem.to_dict()), Path(path)
    if isinstance(source, str) and source in _EXAMPLES:
        data["name"] = target.stem
        data["source"] = f"Template with the example data of {problem.name}; cite your own here."
    suffix = target.suffix.lower()

    def refuse(cause: str) -> NoReturn:
        raise InputError(f"{path}: {cause}")

    if suffix not in (".xlsx", ".csv", ".json"):
        refuse("the extension must be .xlsx, .csv or .json")
    files = [target, *[target.with_suffix(".toml")] * (suffix == ".csv")]
    for file in (file for file in files if file.exists()):
        raise InputError(f"{file}: exists already, and a template overwrites nothing")
    if suffix == ".json":
        write_json(target, data)
        return files
    rows, fields = component_rows(data, refuse), type(problem).model_fields
    rest = {k: v for k, v in data.items() if k not in ("components", "subsystems") and v != {}}
    if all(own.keys() == {"name"} for own in rest.get("scenarios", ())):
        rest.pop("scenarios", None)  # the table names them
    settings = [
        {"setting": name, "value": value, "note": fields[name.partition(".")[0]].description}
        for name, value in dotted(rest)
    ]
    if suffix == ".xlsx":
        write_workbook(target, {"components": rows, "settings": settings})
        return files
    write_csv(target, rows)
    lines = [
        ".".join(w if re.fullmatch(r"\w+", w, re.ASCII) else _toml(w) for w in name.split(".", 1))
        + f" = {_toml(value)}"
        + ("  # " + note.replace("null", '"null"') if note else "")  # TOML has no null
        for name, value, note in (row.values() for row in settings)
    ]
    write_text(files[1], "\n".join(lines) + "\n")
    return files


def schema(problem: str | None = None) -> dict[str, Any]:
    """Return the JSON Schema of one problem's instance file, or of any of the six."""
    from pydantic.json_schema import models_json_schema

    kinds = [problem_class(name) for name in ([problem] if problem else PROBLEMS)]
    references, definitions = models_json_schema([(kind, "validation") for kind in kinds])
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "selmaint_mp instance",
    }
    return head | {"oneOf": list(references.values())} | definitions

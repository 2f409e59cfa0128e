"""Instances, plans and results, from files or by their bundled names."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from selmaint_mp.errors import InputError, choices
from selmaint_mp.io.files import PathLike, read_json, write_json
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.registry import check_format, parse
from selmaint_mp.problems.validation import explain
from selmaint_mp.results import Plan, Record, Result


def data_folder() -> Path:
    """Return data/, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def bundled() -> list[str]:
    """Return the names of the instances that come with the package."""
    return sorted(path.stem for path in data_folder().glob("*.json"))


def load(source: PathLike | Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Problem:
    """Return an instance from a bundled name, a path, or a dict laid out like the JSON file.

    `changes` maps dotted paths to new values, like `--set`: {"limits.cost": None}.
    """
    if isinstance(source, Mapping):
        origin, data = "instance", source
    elif isinstance(source, str) and source in bundled():
        origin, data = source, read_json(data_folder() / f"{source}.json")
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a name, a path or a dict, not {type(source).__name__}")
    elif not os.path.exists(source):
        raise InputError(
            f"{source}: no such file or bundled instance; {choices(source, bundled())}"
        )
    else:
        origin, data = str(source), read_json(source)
    problem = parse(data, origin)
    return problem.updated(changes, origin) if changes else problem


def save(item: Problem | Record, path: PathLike) -> None:
    """Write an instance, a result or an evaluation as JSON, atomically."""
    write_json(path, item.to_dict())


def load_result(path: PathLike) -> Result:
    """Return a result that `save` or `selmaint solve --json` wrote."""
    data = read_json(path)
    check_format(data, str(path))
    try:
        return TypeAdapter(Result).validate_python(data)
    except ValidationError as error:
        raise InputError(explain(error, data, str(path))) from None


def load_plan(path: PathLike) -> Plan:
    """Return the plan in a file: a plan alone, or anything that the package wrote around one."""
    data = read_json(path)
    if isinstance(data, dict) and isinstance(data.get("format"), int) and "plan" in data:
        check_format(data, str(path))
        data = data["plan"]
    if not isinstance(data, dict):
        raise InputError(f"{path}: holds no plan")
    return data

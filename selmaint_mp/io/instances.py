"""Instances, plans and results, from files or by their bundled names."""

import glob
import os
from collections.abc import Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, get_args

from pydantic import TypeAdapter, ValidationError

from selmaint_mp.errors import InputError, choices
from selmaint_mp.io import library
from selmaint_mp.io.files import PathLike, read_json
from selmaint_mp.io.library import data_folder
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.problems.fields import Data
from selmaint_mp.problems.registry import check_format, parse, problem_class
from selmaint_mp.problems.validation import explain
from selmaint_mp.results import Certificate, Plan, Result, Study
from selmaint_mp.untyped import Json

if TYPE_CHECKING:
    from pandas import DataFrame

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_Stored = TypeVar("_Stored", Result, Study)
_BATCH = 500  # entries of a list, enough that freeing them leaves whole pages to use again


def bundled() -> list[str]:
    """Return the names of the instances that come with the package.

    Returns:
        The names in alphabetical order. `load` takes any of them.

    Examples:
        >>> "pandey-two-modes" in sm.bundled()
        True
    """
    return sorted(path.stem for path in data_folder().glob("*.json"))


def packaged() -> list[str]:
    """Return every name that stands for an instance: the bundled ones, and the library's."""
    return [*bundled(), *library.names()]


def is_pattern(source: object, folder: Path = Path()) -> bool:
    is_text = isinstance(source, str) and any(sign in source for sign in "*?[")
    return is_text and not os.path.exists(folder / str(source))


def matching(source: str, folder: Path = Path()) -> list[str]:
    """Return the names, or else the files, that a pattern stands for. Other text stays as it is."""
    if not is_pattern(source, folder):
        return [source]
    known = library.names() if source.startswith(library.PREFIX) else bundled()
    found = [name for name in known if fnmatchcase(name, source)]
    found = found or sorted(glob.glob(source, root_dir=folder), key=library.in_natural_order)
    if not found:
        raise InputError(f"{source}: matches no file and no bundled or library instance")
    return found


def is_table(path: PathLike) -> bool:
    return Path(path).suffix.lower() in _TABLES and os.path.exists(path)


def load(
    source: "PathLike | Mapping[str, Json] | DataFrame",
    changes: Mapping[str, object] | None = None,
    *,
    settings: PathLike | None = None,
) -> Problem:
    """Read and validate an instance.

    Args:
        source: A bundled or library name, the path of a JSON, CSV or xlsx file, a dict in the
            form of the JSON file, or a pandas DataFrame in the form of the CSV file.
        changes: New values by dotted path, as with `--set`. None lifts a limit.
        settings: A TOML or JSON file of such values, which `changes` overrides.

    Returns:
        The instance, which is immutable.

    Examples:
        >>> sm.load("pandey-imperfect", {"limits.cost": 40}).limits["cost"]
        40.0
    """
    if settings is not None:
        from selmaint_mp.io.settings import read_settings

        changes = read_settings(settings) | dict(changes or {})
    if hasattr(source, "to_numpy") and hasattr(source, "columns"):
        from selmaint_mp.io.spreadsheets import load_table

        return load_table(source, changes or {})
    if is_pattern(source):
        source, *others = matching(str(source))
        if others:
            raise InputError(f"one instance is needed, but {source} and {len(others)} more match")
    if isinstance(source, Mapping):
        origin, data = "instance", source
    elif isinstance(source, str) and source in bundled():
        origin, data = source, read_json(data_folder() / f"{source}.json")
    elif isinstance(source, str) and source in library.names():
        origin, data = source, library.read_instance(source)
    elif not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected a name, a path, a dict or a DataFrame, not {type(source).__name__}"
        )
    elif not os.path.exists(source):
        raise InputError(
            f"{source}: no such file or bundled instance; {choices(source, packaged())}"
        )
    elif is_table(source):
        from selmaint_mp.io.spreadsheets import load_table

        return load_table(source, changes or {})
    elif Path(source).suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{source}: this kind of workbook cannot be read; save it as xlsx or CSV")
    else:
        origin, data = str(source), read_json(source)
        if "problem" not in (changes or {}):
            _validate_in_place(data, origin)
    if changes and "problem" in changes and isinstance(data, Mapping):
        # Another problem may need its own fields before the data can be read as one.
        data = {**data, **{name: value for name, value in changes.items() if "." not in name}}
    problem = parse(data, origin)
    return problem.updated(changes, origin) if changes else problem


def _validate_in_place(data: object, origin: str) -> None:
    """Put models in place of the entries of long lists, so that no instance is in memory twice.

    A batch with a fault is left as it is, for the validation of the whole to report.
    """
    if not isinstance(data, dict):
        return
    check_format(data, origin)
    for name, field in problem_class(data.get("problem"), origin).model_fields.items():
        entries, kind = data.get(name), next(iter(get_args(field.annotation)), None)
        is_long = isinstance(entries, list) and len(entries) > _BATCH
        if is_long and isinstance(kind, type) and issubclass(kind, Data):
            with suppress(ValidationError), without_garbage_collection():
                for first in range(0, len(data[name]), _BATCH):
                    batch = slice(first, first + _BATCH)
                    data[name][batch] = [kind.model_validate(entry) for entry in data[name][batch]]


def load_result(path: PathLike) -> Result:
    """Read a result that `save` or `selmaint solve --json` wrote.

    Args:
        path: The JSON file.

    Returns:
        The result as it was saved. Its numbers are not checked; `evaluate` does that.

    Examples:
        >>> sm.save(sm.solve(sm.load("garg-1")), "result.json")
        >>> print(sm.load_result("result.json").status)
        optimal
    """
    return parse_result(read_json(path), str(path))


def load_study(path: PathLike) -> Study:
    """Return a study that `save` or an experiment's `--output` wrote as JSON.

    Args:
        path: The file.

    Returns:
        The study with its tables, notes and results, ready for `summary` and for the plots.

    Examples:
        >>> sm.save(sm.compare("garg-1", ["tabu"], evaluations=200), "study.json")
        >>> sm.load_study("study.json").rows[0]["method"]
        'tabu'
    """
    return _record(Study, read_json(path), str(path))


def parse_result(data: Json, origin: str) -> Result:
    return _record(Result, data, origin)


def _record(kind: type[_Stored], data: Json, origin: str) -> _Stored:
    check_format(data, origin)
    try:
        return _adapter(kind).validate_python(data)  # type: ignore[arg-type]
    except ValidationError as error:
        raise InputError(explain(error, data, origin)) from None


@cache
def _adapter(kind: type) -> TypeAdapter:
    return TypeAdapter(kind)


def load_plan(path: PathLike, problem: Problem | None = None) -> Plan:
    """Return the plan in a JSON file, alone or in a result, or that in a problem's work list."""
    if problem is not None and is_table(path) and Path(path).suffix.lower() != ".txt":
        from selmaint_mp.io.work_lists import read_work_list  # the tables' code is slow to import

        return read_work_list(path, problem)
    data = read_json(path)
    if isinstance(data, dict) and isinstance(data.get("format"), int) and "plan" in data:
        check_format(data, str(path), Certificate.FORMAT if "proof" in data else Result.FORMAT)
        data = data["plan"]
    if not isinstance(data, dict):
        raise InputError(f"{path}: holds no plan")
    return data

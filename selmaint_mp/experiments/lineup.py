"""From a user's list of methods, with its labels, grids and starts, to the entrants."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import TypeGuard

from selmaint_mp.errors import InputError, choices
from selmaint_mp.exact.options import names_a_start
from selmaint_mp.experiments.entrants import (
    SHARED,
    Entrant,
    Given,
    Method,
    named_values,
    sharing,
    unknown_parameter,
)
from selmaint_mp.io.instances import load_plan
from selmaint_mp.results import Plan, plain

Entry = Method | Given
"""A method, or a table with `method` and any of `label`, `grid` and the options of `solve`."""

Start = str | Plan | Sequence[str | Plan] | None
Starts = Sequence[Start] | Mapping[str, Start]

MAX_ENTRANTS = 200  # each pair is tested, and these make 19,900 pairs
_COLD = "cold"
_KEYS = ("method", "label", "grid", "preset", "formulation", *SHARED)


def entrants_of(entries: Iterable[Entry] | Mapping[str, Entry]) -> list[Entrant]:
    """Return the entrants of a list of entries, or of a mapping from labels to entries."""
    if isinstance(entries, Mapping):
        entries = [{**_as_table(entry), "label": label} for label, entry in entries.items()]
    tables = [_as_table(entry) for entry in entries]
    found = [_entrant(table) for table in tables]
    return [
        point
        for table, entrant in zip(tables, told_apart(found), strict=True)
        for point in _expanded([_labelled(entrant, table)], table.get("grid"), for_one=True)
    ]


def line_up(
    entrants: Sequence[Entrant],
    options: Given,
    grid: Given | None = None,
    starts: Starts | None = None,
    folder: Path = Path(),
) -> list[Entrant]:
    """Return the entrants at each point of the grid and from each start, with shared options.

    An entrant's own value goes before a shared one. Files of plans are read from the folder.
    """
    shared = {name for name, value in options.items() if value is not None}
    shared |= set(named_values("parameters", options.get("parameters")))
    for name in shared & {*named_values("grid", grid), *(["initial"] if starts else [])}:
        raise InputError(f"{name}: has both one value and several")
    found = sharing(_started(_expanded(entrants, grid, for_one=False), starts), options)
    _check_count(len(found))
    for label, count in Counter((e.label, e.whole_model) for e in found).items():
        if count > 1:
            raise InputError(f"methods: {label[0]!r} is there twice; give each a label")
    return [_with_plans_read(entrant, folder) for entrant in found]


def told_apart(entrants: Sequence[Entrant]) -> list[Entrant]:
    """Number different functions that have the same name, as lambdas do."""
    found = []
    for entrant in entrants:
        function = _function(entrant)
        namesakes = [_function(other) for other in entrants if other.label == entrant.label]
        differ = any(other != function for other in namesakes)
        number = f" {namesakes.index(function) + 1}" if differ else ""
        found.append(replace(entrant, label=entrant.label + number))
    return found


def _function(entrant: Entrant) -> Method:
    return entrant.given["formulation"] if entrant.whole_model else entrant.method


def _as_table(entry: Entry) -> Given:
    return entry if isinstance(entry, Mapping) else {"method": entry}


def _entrant(table: Given) -> Entrant:
    """Return an entrant whose label, unless one is given, shows what sets it apart."""
    for key in (key for key in table if key not in _KEYS):
        hint = "it may belong in parameters, or " + choices(key, _KEYS)
        raise InputError(f"methods: {key!r} is unknown in an entrant; {hint}")
    if "method" not in table:
        raise InputError(f"methods: the entrant {dict(table)!r} has no method")
    entrant = Entrant.of(table["method"])
    given = {k: v for k, v in table.items() if k not in ("method", "label", "grid")}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() & entrant.given.keys():
        raise InputError(f"methods: {entrant.label} already names its {name}")
    shown = {**given, **named_values("parameters", given.get("parameters"))}
    shown.pop("parameters", None)
    if isinstance(entrant.method, partial):
        shown = entrant.method.keywords | shown
    label = " ".join([entrant.label, *(_phrase(*item) for item in shown.items())])
    return replace(entrant, label=label, given={**entrant.given, **given})


def _labelled(entrant: Entrant, table: Given) -> Entrant:
    label = table.get("label", entrant.label)
    if not isinstance(label, str) or not label.strip() or not label.isprintable():
        raise InputError(f"methods: the label {label!r} must be a line of text")
    return replace(entrant, label=label)


def _phrase(name: str, value: object) -> str:
    """Return a setting as part of a label."""
    if name == "initial":
        short = [Path(s).stem if _is_file(s) else s for s in _start_list(value)]
        words = [start if isinstance(start, str) else "a plan" for start in short]
        return f"from {' and '.join(dict.fromkeys(words))}" if words else _COLD
    value = plain(value)
    text = str(value).lower() if isinstance(value, bool) else getattr(value, "__name__", value)
    return f"{name}={text}"


def _check_count(count: int) -> None:
    if count > MAX_ENTRANTS:
        raise InputError(f"methods: {count:,} entrants are more than the limit of {MAX_ENTRANTS}")


def _expanded(entrants: Sequence[Entrant], grid: Given | None, for_one: bool) -> list[Entrant]:
    """Return each entrant at every combination of those of the grid's values that it takes."""
    axes = {name: _values(f"grid: {name}", v) for name, v in named_values("grid", grid).items()}
    for name in axes:
        if not any(e.has_option(name) or e.has_parameter(name) for e in entrants):
            raise unknown_parameter("grid", name, list(entrants))
        if for_one and entrants[0].is_set(name):
            raise InputError(f"{name}: has both one value and several")
    found = []
    for entrant in entrants:
        names = [name for name in axes if entrant.has_option(name) or entrant.has_parameter(name)]
        names = [name for name in names if not entrant.is_set(name)]
        _check_count(math.prod(len(axes[name]) for name in names))
        for values in product(*(axes[name] for name in names)):
            point = entrant
            for name, value in zip(names, values, strict=True):
                point = _with(point, name, value, _phrase(name, value))
            found.append(point)
    return found


def _values(what: str, values: object) -> list[object]:
    found = []
    if isinstance(values, Iterable) and not isinstance(values, str | Mapping):
        found = list(islice(values, MAX_ENTRANTS + 1))
    if not 0 < len(found) <= MAX_ENTRANTS:
        raise InputError(f"{what}: must be a list of values, {MAX_ENTRANTS} at most")
    return found


def _with(entrant: Entrant, name: str, value: object, phrase: str) -> Entrant:
    return replace(entrant.setting(name, value), label=f"{entrant.label} {phrase}")


def _started(entrants: list[Entrant], starts: Starts | None) -> list[Entrant]:
    """Return each search that has no start of its own once from each of the starts."""
    if not starts:
        return entrants
    if isinstance(starts, Mapping):
        named: list[tuple[str, object]] = list(starts.items())
    else:
        named = [(_phrase("initial", start), start) for start in _values("starts", starts)]
    if len(dict(named)) < len(named):
        raise InputError("starts: two have the same name; map a label to each")
    takers = [e for e in entrants if e.searches and not e.is_set("initial")]
    if not takers:
        raise InputError("starts: need a search among the methods, with no start of its own")
    found: list[Entrant] = []
    for entrant in entrants:
        each = (_with(entrant, "initial", start, phrase) for phrase, start in named)
        found += each if entrant in takers else [entrant]
    return found


def _start_list(start: object) -> list[object]:
    listed = start if isinstance(start, list | tuple) else [] if start is None else [start]
    return [item for item in listed if item != _COLD]


def _is_file(start: object) -> TypeGuard[str | Path]:
    return isinstance(start, str | Path) and not names_a_start(start)


def _with_plans_read(entrant: Entrant, folder: Path) -> Entrant:
    given = dict(entrant.given)
    starts = _start_list(given.pop("initial", None))
    if starts:
        given["initial"] = [load_plan(folder / s) if _is_file(s) else s for s in starts]
    return replace(entrant, given=given)

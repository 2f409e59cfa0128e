"""A campaign's file, and the runs that it asks for."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import EXACT
from selmaint_mp.experiments.entrants import Entrant, seed_list
from selmaint_mp.experiments.generate import generate
from selmaint_mp.experiments.instance_digest import deciding_data
from selmaint_mp.experiments.lineup import Entry, entrants_of, line_up, told_apart
from selmaint_mp.experiments.source_digest import source_digest
from selmaint_mp.io.files import PathLike
from selmaint_mp.io.instances import bundled, load
from selmaint_mp.io.paths import dotted
from selmaint_mp.io.settings import read_toml
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.fields import Data, Name, Probability, Text, require_distinct
from selmaint_mp.problems.registry import check_format, origin_for_workers
from selmaint_mp.problems.validation import explain
from selmaint_mp.results import OPTIMAL_GAP
from selmaint_mp.solving.plugins import name_of
from selmaint_mp.untyped import Json

MAX_RUNS = 200_000


class _Instance(Data):
    name: Name | None = None
    source: Text | None = None
    settings: Text | None = None
    generate: dict[str, Json] | None = None
    set: dict[str, Json] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.source is None) == (self.generate is None):
            raise ValueError("give either source or generate")
        return self


class _File(Data):
    """What is `Json` here is raw TOML, and is checked as the same argument of `compare` is."""

    format: int
    instances: tuple[
        Annotated[_Instance, BeforeValidator(lambda x: {"source": x} if isinstance(x, str) else x)],
        ...,
    ] = Field(min_length=1)
    methods: tuple[Text | dict[str, Json], ...] = Field(("auto",), min_length=1)
    formulations: tuple[Text, ...] = ()
    whole_models: bool = False
    grid: dict[str, Json] | None = None
    starts: Json = None
    seeds: Json = 1
    target: Probability = OPTIMAL_GAP
    options: dict[str, Json] = Field(default_factory=dict)
    time_limit: Json = None
    evaluations: Json = None
    folder: Text | None = None


@dataclass(frozen=True)
class Run:
    """`key` follows from all that decides the outcome, so an edit repeats only what it changes."""

    instance: str
    entrant: Entrant
    seed: int | None
    key: str
    identity: str  # of the entrant, when the file was read


@dataclass(frozen=True)
class Campaign:
    problems: dict[str, Problem]
    runs: list[Run]
    folder: Path
    target: float
    left_out: list[str]


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()[:24]


def _problem(entry: _Instance, base: Path) -> tuple[str, Problem]:
    changes = dict(dotted(entry.set))
    if entry.source is None:
        try:
            made = generate(**entry.generate or {})
        except TypeError as error:
            raise InputError(f"generate: {str(error).removeprefix('generate() ')}") from None
        return entry.name or made.name, made.updated(changes) if changes else made
    source = entry.source if entry.source in bundled() else base / entry.source
    settings = entry.settings and base / entry.settings
    return entry.name or Path(entry.source).stem, load(source, changes, settings=settings)


def _beside(entry: Entry, base: Path) -> Entry:
    """Return an entry in which the paths of the user's files start from the campaign's folder."""
    if isinstance(entry, Mapping):
        paths = ("method", "formulation")
        return {k: _beside(v, base) if k in paths else v for k, v in entry.items()}
    return str(base.resolve() / entry) if isinstance(entry, str) and ".py:" in entry else entry


def _entrants(file: _File, base: Path) -> list[Entrant]:
    found = entrants_of([_beside(entry, base) for entry in file.methods])
    models = told_apart([Entrant.of_formulation(str(_beside(f, base))) for f in file.formulations])
    if file.whole_models and not models:
        raise InputError("whole_models: needs formulations")
    if file.whole_models:
        found = [*found, *models] if "methods" in file.model_fields_set else models
    elif models:
        found = _crossed(found, models)
    limits = {"time_limit": file.time_limit, "evaluations": file.evaluations}
    return line_up(found, limits | file.options, file.grid, file.starts, base)


def _crossed(entrants: list[Entrant], models: list[Entrant]) -> list[Entrant]:
    """Return the entrants, with each exact method that names no formulation once for each."""
    exact = [e for e in entrants if e.kind in EXACT and "formulation" not in e.given]
    if not exact:
        raise InputError("formulations: need an exact method among the methods")
    found: list[Entrant] = []
    for e in entrants:
        each = (Entrant(f"{e.label}/{m.label}", e.method, {**e.given, **m.given}) for m in models)
        found += each if e in exact else [e]
    return found


def identity(entrant: Entrant) -> str:
    """Return what decides an entrant's runs, wherever the folder is moved to, as JSON."""

    def code(name: object) -> object:
        own = isinstance(name, str) and ":" in name
        return [name_of(name), source_digest(str(name))] if own else name

    given = {k: code(v) if k == "formulation" else v for k, v in entrant.given.items()}
    whole = {"whole_model": True} if entrant.whole_model else {}
    return json.dumps([code(entrant.method), given | whole], default=str)


def read_campaign(path: PathLike) -> Campaign:
    data, base = read_toml(path), Path(path).parent
    check_format(data, str(path))
    try:
        file = _File.model_validate(data)
    except ValidationError as error:
        raise InputError(explain(error, data, str(path))) from None
    try:
        entrants, seeds = _entrants(file, base), seed_list(file.seeds)
        if len(file.instances) * sum(len(seeds) if e.random else 1 for e in entrants) > MAX_RUNS:
            raise InputError(f"asks for more than the limit of {MAX_RUNS:,} runs")
        for entrant in entrants:
            entrant.options()
        identities = [identity(entrant) for entrant in entrants]
        named = [_problem(entry, base) for entry in file.instances]
        require_distinct((name for name, _ in named), "instance")
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    runs, left_out = [], {}
    for name, problem in named:
        content = _digest(deciding_data(problem))
        if origin := origin_for_workers(problem):  # a user's own code decides the outcome too
            content += origin.digest
        for entrant, identified in zip(entrants, identities, strict=True):
            try:
                entrant.check(problem)
            except InputError as error:
                left_out[f"{entrant.label} on {name}"] = str(error)
                continue
            for seed in seeds if entrant.random else [None]:
                key = _digest([content, json.loads(identified), seed])
                runs.append(Run(name, entrant, seed, key, identified))
    for name in file.formulations:
        if not any(
            run.entrant.given.get("formulation", "").endswith(name_of(name)) for run in runs
        ):
            raise InputError(
                f"{path}: formulations: {name!r} fits none of the instances and methods"
            )
    if not runs:
        raise InputError(f"{path}: {next(iter(left_out.values()))}")
    folder = base / (file.folder or f"{Path(path).stem}-runs")
    return Campaign(dict(named), runs, folder, file.target, list(left_out))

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
from selmaint_mp.experiments.entrants import FUNCTIONS, Entrant, seed_list
from selmaint_mp.experiments.generate import generate
from selmaint_mp.experiments.instance_digest import deciding_data
from selmaint_mp.experiments.lineup import Entry, entrants_of, line_up, told_apart
from selmaint_mp.experiments.source_digest import source_digest
from selmaint_mp.io.files import PathLike
from selmaint_mp.io.instances import load, matching, packaged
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
    model: Text | None = None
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
    model: str | None  # the function that builds the model on which every method works
    instance_keys: dict[str, str]  # each follows from an instance's data and from the model


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()[:24]


def _problems(entry: _Instance, base: Path) -> list[tuple[str, Problem]]:
    """Return the instances of an entry by name. There may be several if it has a pattern."""
    changes = dict(dotted(entry.set))
    if entry.source is None:
        try:
            made = generate(**entry.generate or {})
        except TypeError as error:
            raise InputError(f"generate: {str(error).removeprefix('generate() ')}") from None
        return [(entry.name or made.name, made.updated(changes) if changes else made)]
    found, sources = [], matching(entry.source, base)
    for source in sources:
        is_file = source not in packaged()
        name = Path(source).stem if is_file else source
        if entry.name:
            name = entry.name if sources == [entry.source] else f"{entry.name} {name}"
        settings = entry.settings and base / entry.settings
        found.append((name, load(base / source if is_file else source, changes, settings=settings)))
    return found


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
    found = line_up(found, limits | file.options, file.grid, file.starts, base)
    return [entrant.following(_model(file, base)) for entrant in found]


def _model(file: _File, base: Path) -> str | None:
    return file.model and str(_beside(file.model, base))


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


def _code(name: object) -> object:
    """Return a user's function as its name and a digest of its source. Anything else stays."""
    is_function = isinstance(name, str) and ":" in name
    return [name_of(name), source_digest(str(name))] if is_function else name


def identity(entrant: Entrant) -> str:
    """Return what decides an entrant's runs, wherever the folder is moved to, as JSON."""
    given = {k: _code(v) if k in FUNCTIONS else v for k, v in entrant.given.items()}
    whole = {"whole_model": True} if entrant.whole_model else {}
    return json.dumps([_code(entrant.method), given | whole], default=str)


def read_campaign(path: PathLike) -> Campaign:
    data, base = read_toml(path), Path(path).parent
    check_format(data, str(path))
    try:
        file = _File.model_validate(data)
    except ValidationError as error:
        raise InputError(explain(error, data, str(path))) from None
    try:
        entrants, seeds = _entrants(file, base), seed_list(file.seeds)
        count = sum(len(matching(e.source, base)) if e.source else 1 for e in file.instances)
        if count * sum(len(entrant.seeds(seeds)) for entrant in entrants) > MAX_RUNS:
            raise InputError(f"asks for more than the limit of {MAX_RUNS:,} runs")
        for entrant in entrants:
            entrant.options()
        identities = [identity(entrant) for entrant in entrants]
        named = [pair for entry in file.instances for pair in _problems(entry, base)]
        require_distinct((name for name, _ in named), "instance")
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    folder, model = base / (file.folder or f"{Path(path).stem}-runs"), _model(file, base)
    runs: list[Run] = []
    left_out, keys = {}, {}
    for name, problem in named:
        content = _digest(deciding_data(problem))
        if origin := origin_for_workers(problem):  # a user's own code decides the outcome too
            content += origin.digest
        keys[name] = _digest([content, _code(model)])
        for entrant, identified in zip(entrants, identities, strict=True):
            asked = [
                Run(
                    name,
                    entrant,
                    seed,
                    _digest([content, json.loads(identified), seed]),
                    identified,
                )
                for seed in entrant.seeds(seeds)
            ]
            try:  # a stored run shows that the method applies, without loading its solver
                if not (folder / f"{asked[0].key}.json").exists():
                    entrant.check(problem)
            except InputError as error:
                left_out[f"{entrant.label} on {name}"] = str(error)
            else:
                runs += asked
    for name in file.formulations:
        if not any(
            run.entrant.given.get("formulation", "").endswith(name_of(name)) for run in runs
        ):
            raise InputError(
                f"{path}: formulations: {name!r} fits none of the instances and methods"
            )
    if not runs:
        raise InputError(f"{path}: {next(iter(left_out.values()))}")
    return Campaign(dict(named), runs, folder, file.target, list(left_out), model, keys)

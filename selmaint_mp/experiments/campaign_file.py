"""A campaign's file, and the runs that it asks for."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import EXACT
from selmaint_mp.experiments.entrants import Entrant, seed_list, sharing
from selmaint_mp.experiments.generate import generate
from selmaint_mp.io.files import PathLike
from selmaint_mp.io.instances import bundled, load
from selmaint_mp.io.paths import dotted
from selmaint_mp.io.settings import read_toml
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.fields import Data, Name, Probability, Text, require_distinct
from selmaint_mp.problems.registry import check_format, origin_for_workers
from selmaint_mp.problems.validation import explain
from selmaint_mp.results import OPTIMAL_GAP
from selmaint_mp.solving.api import check_method

MAX_RUNS = 200_000


class _Instance(Data):
    name: Name | None = None
    source: Text | None = None
    settings: Text | None = None
    generate: dict[str, Any] | None = None
    set: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.source is None) == (self.generate is None):
            raise ValueError("give either source or generate")
        return self


class _File(Data):
    format: int
    instances: tuple[
        Annotated[_Instance, BeforeValidator(lambda x: {"source": x} if isinstance(x, str) else x)],
        ...,
    ] = Field(min_length=1)
    methods: tuple[Text, ...] = Field(("auto",), min_length=1)
    formulations: tuple[Text, ...] = ()
    seeds: Any = 1
    target: Probability = OPTIMAL_GAP
    options: dict[str, Any] = Field(default_factory=dict)
    time_limit: Any = None
    folder: Text | None = None


@dataclass(frozen=True)
class Run:
    """`key` follows from all that decides the outcome, so an edit repeats only what it changes."""

    instance: str
    entrant: Entrant
    seed: int | None
    key: str


@dataclass(frozen=True)
class Campaign:
    problems: dict[str, Problem]
    runs: list[Run]
    folder: Path
    target: float
    left_out: list[str]


def _digest(data: Any) -> str:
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


def _entrants(file: _File, base: Path) -> list[tuple[Entrant, Any]]:
    """Return each entrant, and what identifies it wherever the folder is moved to."""
    found = []
    for method in file.methods:
        crossed = file.formulations if method in EXACT else ()
        found += [Entrant.of_formulation(name, method) for name in crossed] or [Entrant.of(method)]
    if file.formulations and not set(file.methods) & set(EXACT):
        raise InputError("formulations: need an exact method among the methods")

    def beside(name: Any) -> Any:
        return str(base.resolve() / name) if isinstance(name, str) and ".py:" in name else name

    return [
        (
            Entrant(e.label, beside(e.method), {k: beside(v) for k, v in e.given.items()}),
            [e.method, e.given],
        )
        for e in sharing(found, {"time_limit": file.time_limit} | file.options)
    ]


def read_campaign(path: PathLike) -> Campaign:
    data, base = read_toml(path), Path(path).parent
    check_format(data, str(path))
    try:
        file = _File.model_validate(data)
    except ValidationError as error:
        raise InputError(explain(error, data, str(path))) from None
    try:
        entrants, seeds = _entrants(file, base), seed_list(file.seeds)
        if len(file.instances) * sum(len(seeds) if e.random else 1 for e, _ in entrants) > MAX_RUNS:
            raise InputError(f"asks for more than the limit of {MAX_RUNS:,} runs")
        options = [entrant.options() for entrant, _ in entrants]
        named = [_problem(entry, base) for entry in file.instances]
        require_distinct((name for name, _ in named), "instance")
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    runs, left_out = [], {}
    for name, problem in named:
        content = _digest(problem.to_dict())
        if origin := origin_for_workers(problem):  # a user's own code decides the outcome too
            content += origin.digest
        for (entrant, identity), own in zip(entrants, options, strict=True):
            try:
                check_method(problem, own)
            except InputError as error:
                left_out[f"{entrant.label} on {name}"] = str(error)
                continue
            for seed in seeds if entrant.random else [None]:
                runs.append(Run(name, entrant, seed, _digest([content, identity, seed])))
    for name in file.formulations:
        if not any(run.entrant.given.get("formulation", "").endswith(name) for run in runs):
            raise InputError(
                f"{path}: formulations: {name!r} fits none of the instances and methods"
            )
    if not runs:
        raise InputError(f"{path}: {next(iter(left_out.values()))}")
    folder = base / (file.folder or f"{Path(path).stem}-runs")
    return Campaign(dict(named), runs, folder, file.target, list(left_out))

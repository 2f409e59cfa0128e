"""The constants of each search: their ranges, and their values in each preset."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from selmaint_mp.errors import InputError
from selmaint_mp.results import plain

Values = Mapping[str, object]

ENDLESS = 2**62  # iterations, where the budget ends the run

_Probability = Annotated[float, Field(ge=0, le=1)]
_Count = Annotated[int, Field(ge=1, le=10**9)]
_Weight = Annotated[float, Field(ge=0, lt=2)]  # SciPy's range for F

_MAX_GENES = 20_000_000  # in a default population, which then takes 160 MB
_LEAST_POPULATION = 5  # SciPy's DE needs as many
_MUTATED_ENTRIES = 3  # in a child of the default GA, on average
_HIGHEST_MUTATION = 0.3  # so that a child of a tiny system still resembles its parents


class Parameters(BaseModel):
    """`iterations` is None where only the budget of evaluations ends the run."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)

    iterations: _Count | None
    repair: bool = True
    local_search: bool = True

    @property
    def improves(self) -> bool:
        return self.repair or self.local_search


class Evolution(Parameters):
    population: Annotated[int, Field(ge=_LEAST_POPULATION, le=100_000)] = 24
    first_population: Literal["spread", "uniform"] = "spread"


class DE(Evolution):
    iterations: _Count | None = 240
    strategy: Literal[
        "best1bin", "best1exp", "best2bin", "best2exp", "rand1bin", "rand1exp", "rand2bin",
        "rand2exp", "randtobest1bin", "randtobest1exp", "currenttobest1bin", "currenttobest1exp",
    ] = "best1bin"  # fmt: skip
    # Pandey (2014) gives no F or CR, so these are SciPy's, which draws F for each generation.
    mutation: _Weight | Annotated[list[_Weight], Field(min_length=2, max_length=2)] = Field(
        default=[0.5, 1.0], description="less than 2 and at least 0, or a range [low, high]"
    )
    crossover: _Probability = 0.7
    improve_every: _Count = 4


class GA(Evolution):
    iterations: _Count | None = 50
    selection: Literal["tournament", "roulette", "truncation"] = "tournament"
    tournament_size: Annotated[int, Field(ge=1, le=100)] = 2
    crossover: _Probability = 1.0
    crossover_operator: Literal["groups", "uniform", "one_point", "two_point"] = "groups"
    mutation: _Probability = _HIGHEST_MUTATION
    mutation_decay: bool = False
    elitism: Annotated[int, Field(ge=0)] | Literal["all"] = "all"
    distinct: bool = True
    improved_children: _Count = 3


class Tabu(Parameters):
    iterations: _Count | None = 3000
    tenure: _Count = 1
    min_tenure: _Count = 1
    patience: _Count = 120
    penalty_growth: Annotated[float, Field(ge=1, le=100)] = 1.25
    penalty_decay: Annotated[float, Field(gt=0, le=1)] = 0.9


KINDS: Mapping[str, type[Parameters]] = {"de": DE, "ga": GA, "tabu": Tabu}

_PLAIN: Values = {"repair": False, "local_search": False, "first_population": "uniform"}
_PRESETS: Mapping[str, Values] = {
    "default": {},
    # Pandey (2014), Appendix A.
    "pandey": {**_PLAIN, "population": 100, "iterations": 1000},
    # Tambe & Kulkarni (2013), section VI.
    "tambe": {
        **_PLAIN,
        "population": 200,
        "iterations": 2000,
        "selection": "roulette",
        "crossover": 0.8,
        "crossover_operator": "two_point",
        "mutation": 0.05,
        "elitism": 0,
        "distinct": False,
    },
    # Molaei et al. (2014), section 6. Their "non-uniform" mutation is read as a falling rate.
    "molaei": {
        **_PLAIN,
        "population": 10,
        "iterations": 100,
        "selection": "truncation",
        "crossover_operator": "one_point",
        "mutation": 0.1,
        "mutation_decay": True,
        "distinct": False,
    },
}

P = TypeVar("P", bound=Parameters)


def chosen(kind: type[P], preset: str, given: Values, entries: int, budgeted: bool) -> P:
    """Return the values for plans of so many entries: those given, or else the preset's."""
    by_size: dict[type[Parameters], Values] = {
        GA: {"mutation": min(_HIGHEST_MUTATION, _MUTATED_ENTRIES / entries)},
        Tabu: {"tenure": 2 + math.isqrt(entries)},
    }
    values: dict[str, object] = {**by_size.get(kind, {}), **_PRESETS[preset]}
    if issubclass(kind, Evolution):
        usual = kind.model_validate(values).population
        values["population"] = max(_LEAST_POPULATION, min(usual, _MAX_GENES // entries))
    if budgeted:
        values["iterations"] = None
    found = kind.model_validate(values | plain(given))
    _check_together(found, given)
    return found


def _check_together(found: Parameters, given: Values) -> None:
    """Refuse values that contradict one another, or that another one leaves without effect."""
    faults: dict[str, str] = {}
    if not found.improves:
        needs = "has no effect without repair or local_search"
        faults |= {"improve_every": needs, "improved_children": needs}
    if isinstance(found, GA) and found.selection != "tournament":
        faults["tournament_size"] = f"has no effect with the selection {found.selection}"
    if isinstance(found, GA) and found.elitism != "all" and found.elitism > found.population:
        faults["elitism"] = f"is more than the population of {found.population}"
    if isinstance(found, Tabu) and found.min_tenure > found.tenure:
        faults["min_tenure"] = f"is more than the tenure of {found.tenure}"
    # Two differences take five plans besides the one that they challenge.
    if isinstance(found, DE) and found.strategy.startswith("rand2") and found.population < 6:
        faults["strategy"] = "needs a population of at least 6"
    for name in (name for name in given if name in faults):
        raise InputError(f"parameters: {name}: {faults[name]}")


def _keywords(function: Callable[..., object]) -> list[inspect.Parameter]:
    """Return the arguments of a user's function that follow the task."""
    try:
        return list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):  # compiled functions may have no signature
        return []


def takes(method: str | Callable[..., object], name: str) -> bool:
    """Whether a method has a parameter. A user's function has its keyword arguments."""
    if callable(method) and any(p.kind == p.VAR_KEYWORD for p in _keywords(method)):
        return True
    return name in names(method)


def names(method: str | Callable[..., object]) -> list[str]:
    if callable(method):
        return [
            p.name for p in _keywords(method) if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
        ]
    return list(KINDS[method].model_fields) if method in KINDS else []


def listed(known: Iterable[str]) -> str:
    return (
        f"the known ones are {text}"
        if (text := ", ".join(sorted(set(known))))
        else "there are none"
    )


def require_values(function: Callable[..., object], given: Values) -> None:
    """Refuse a user's search that has an argument with no value."""
    for p in _keywords(function):
        if p.name in names(function) and p.default is p.empty and p.name not in given:
            raise InputError(f"parameters: the function needs a value for {p.name!r}")


def check(method: str | Callable[..., object], given: Values) -> None:
    """Refuse an unknown parameter, or a value out of its range."""
    for name in (name for name in given if not takes(method, name)):
        raise InputError(f"parameters: {name!r} is unknown to this method; {listed(names(method))}")
    if callable(method):
        return
    if given.get("iterations", 1) is None:
        raise InputError("parameters: iterations: leave it out, and give evaluations alone")
    try:
        KINDS[method].model_validate(plain(given))
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        faults = (fault["msg"] for fault in error.errors() if fault["loc"][0] == name)
        wanted = KINDS[method].model_fields[name].description or ", or ".join(
            fault.removeprefix("Input should be ") for fault in faults
        )
        raise InputError(f"parameters: {name}: must be {wanted}, not {given[name]!r}") from None


def of_function(function: Callable[..., object], given: Values) -> dict[str, object]:
    """Return what a user's function runs with, as data that can be stored."""
    defaults = {p.name: p.default for p in _keywords(function) if p.default is not p.empty}
    return {name: _storable(plain(value)) for name, value in (defaults | dict(given)).items()}


def _storable(value: object) -> object:
    if isinstance(value, list):
        return [_storable(item) for item in value]
    if isinstance(value, dict):
        return {key: _storable(item) for key, item in value.items()}
    if isinstance(value, int | float | str | None):
        return value
    return getattr(value, "__name__", type(value).__name__)

"""The methods of an experiment, named as in "ga", "ga/paper", "milp/outer" or "my.py:mine"."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.exact.options import EXACT, OWN, Options, applies
from selmaint_mp.experiments.formulations import fitted, measure
from selmaint_mp.heuristics import parameters
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Result
from selmaint_mp.solving import plugins
from selmaint_mp.solving.api import check_method, solve_with
from selmaint_mp.untyped import Json

Method = str | plugins.Plugin
Given = Mapping[str, Json]
"""Options of `solve` by name, as raw as in a campaign file. `Options` checks them."""

MAX_SEEDS = 10_000
FUNCTIONS = ("formulation", "model")  # the options that may name a function in a file
SHARED = (
    "time_limit",
    "gap",
    "dominance",
    "evaluations",
    "iterations",
    "population",
    "parameters",
    "solver",
    "solver_options",
    "threshold",
    "age_threshold",
    "initial",
)


@dataclass(frozen=True)
class Entrant:
    """A method and its options. Functions stay as names until a run needs them."""

    label: str
    method: Method
    given: Given = field(default_factory=dict)
    whole_model: bool = False  # whether its formulation is built whole and measured

    @staticmethod
    def of(item: object) -> "Entrant":
        if not isinstance(item, str) and not callable(item):
            raise InputError(f"methods: {item!r} is neither a name nor a function")
        if callable(item) or ":" in item:
            return Entrant(plugins.name_of(item), item)
        method, _, variant = item.partition("/")
        given = {"formulation" if method in EXACT else "preset": variant} if variant else {}
        return Entrant(item, method, given)

    @staticmethod
    def of_formulation(item: Method) -> "Entrant":
        method = "minlp" if item == "minlp" else "auto"
        return Entrant(plugins.name_of(item), method, {"formulation": item}, whole_model=True)

    @property
    def kind(self) -> str:
        return OWN if callable(self.method) or ":" in self.method else self.method

    @property
    def random(self) -> bool:
        return self.kind != "auto" and applies("seed", self.kind)

    def seeds(self, numbers: Iterable[int]) -> list[int | None]:
        """Return the seed of each of its runs. A method without random numbers runs once."""
        return list(numbers) if self.random else [None]

    @property
    def searches(self) -> bool:
        return applies("evaluations", self.kind)

    @property
    def proves(self) -> bool:
        return self.kind in (*EXACT, "enumerate")

    @property
    def foreign(self) -> bool:
        """Whether its bound is on a user's model, which may not be the instance."""
        formulation = self.given.get("formulation", "")
        return callable(formulation) or ":" in formulation

    def has_option(self, name: str) -> bool:
        if name == "dominance" and self.foreign:
            return False
        return name in SHARED and applies(name, self.kind)

    def has_parameter(self, name: str) -> bool:
        return parameters.takes(plugins.resolve(self.method), name)

    def is_set(self, name: str) -> bool:
        return name in (self.given.get("parameters") or {}) or (
            name in self.given and self.has_option(name)
        )

    def setting(self, name: str, value: object) -> "Entrant":
        """Return the entrant with a value for an option, or else for a parameter."""
        if self.has_option(name):
            return replace(self, given={**self.given, name: value})
        values = {**(self.given.get("parameters") or {}), name: value}
        return replace(self, given={**self.given, "parameters": values})

    def sharing(self, options: Given) -> "Entrant":
        """Return the entrant with those of the options that apply to it and that it leaves open."""
        entrant = self
        for name, value in options.items():
            if name == "parameters":
                for key in filter(self.has_parameter, value or {}):
                    entrant = entrant if self.is_set(key) else entrant.setting(key, value[key])
            elif value is not None and self.has_option(name) and not self.is_set(name):
                entrant = entrant.setting(name, value)
        return entrant

    def following(self, model: Method | None) -> "Entrant":
        """Return the entrant at work on the model that a function builds, if there is one."""
        if model is None:
            return self
        if not callable(plugins.resolve(model)):
            raise InputError("model: must be a function from a problem to a model")
        return replace(self, given={**self.given, "model": model})

    def options(self, seed: int | None = None) -> Options:
        given = {k: plugins.resolve(v) if k in FUNCTIONS else v for k, v in self.given.items()}
        seed = seed if self.random else None
        return Options.of(plugins.resolve(self.method), seed=seed, explain=False, **given)

    def check(self, problem: Problem) -> None:
        """Refuse what cannot run on the problem."""
        options = self.options()
        check_method(problem, fitted(problem, options) if self.whole_model else options)

    def run(self, problem: Problem, seed: int | None) -> Result:
        return (measure if self.whole_model else solve_with)(problem, self.options(seed))


def sharing(entrants: Iterable[Entrant], options: Given) -> list[Entrant]:
    """Give each entrant the options that apply to it. One that applies to none is an error."""
    listed = list(entrants)
    for name, value in options.items():
        if name not in SHARED:
            raise InputError(f"{name}: is no option here; {choices(name, SHARED)}")
        if value is not None and not any(entrant.has_option(name) for entrant in listed):
            labels = ", ".join(entrant.label for entrant in listed)
            raise InputError(f"{name}: applies to none of the methods {labels}")
    for name in named_values("parameters", options.get("parameters")):
        if not any(entrant.has_parameter(name) for entrant in listed):
            raise unknown_parameter("parameters", name, listed)
        if options.get(name) is not None and name in ("iterations", "population"):
            raise InputError(f"{name}: is given both as an option and among the parameters")
    return [entrant.sharing(options) for entrant in listed]


def named_values(what: str, values: object) -> Given:
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"{what}: must map names to values, not {values!r}")
    return values or {}


def unknown_parameter(what: str, name: str, entrants: list[Entrant]) -> InputError:
    known = (key for e in entrants for key in parameters.names(plugins.resolve(e.method)))
    labels = ", ".join(entrant.label for entrant in entrants)
    return InputError(f"{what}: {name!r} is unknown to {labels}; {parameters.listed(known)}")


def seed_list(seeds: int | Iterable[int], first: int = 0) -> list[int]:
    """Return the seeds that a count or a list stands for."""
    check_number("seed", first, 0, 2**62, int)
    if not isinstance(seeds, Iterable):
        check_number("seeds", seeds, 1, MAX_SEEDS, int)
        return list(range(first, first + seeds))
    listed = list(seeds)
    for seed in listed:
        check_number("seeds", seed, 0, 2**63, int)
    if not 0 < len(set(listed)) == len(listed) <= MAX_SEEDS:
        raise InputError(f"seeds: must be from 1 to {MAX_SEEDS:,} different numbers")
    return [int(seed) for seed in listed]

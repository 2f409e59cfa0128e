"""The options of `solve`, and which methods they apply to."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.exact.solvers.solver import Solver, SolverOptions
from selmaint_mp.heuristics import parameters
from selmaint_mp.heuristics.parameters import Values
from selmaint_mp.heuristics.task import Heuristic
from selmaint_mp.problems.registry import rule_names
from selmaint_mp.results import Plan
from selmaint_mp.untyped import Pyomo

Builder = Callable[..., Pyomo]
"""A user's function from a problem to a model. It may also take `formulation`."""

AUTO_TIME_LIMIT = 300.0

EXACT = ("auto", "milp", "minlp")
SEARCHES = ("de", "ga", "tabu")
METHODS = (*EXACT, "enumerate", *SEARCHES)  # every problem has these; some have rules too
OWN = "a function"  # the method, where it is a user's heuristic

RELAXATION = "relaxation"  # in `initial`, as are "exact" and "exact:SECONDS"
_EXACT_START_SHARE = 0.1  # of the time limit, which leaves most of it to the search
_EXACT_START_SECONDS = 1.0  # where there is no time limit

_APPLIES_TO = {
    "formulation": EXACT,
    "model": (*METHODS, OWN),
    "solver": EXACT,
    "solver_options": EXACT,
    "gap": EXACT,
    "dominance": ("auto", "milp"),
    "seed": ("auto", *SEARCHES, OWN),
    "initial": (*EXACT, *SEARCHES, OWN),
    "preset": ("de", "ga"),
    "population": ("de", "ga"),
    "iterations": SEARCHES,
    "evaluations": (*SEARCHES, OWN),
    "parameters": (*SEARCHES, OWN),
    "threshold": ("priority",),
    "age_threshold": ("priority",),
}
_RANGES = {
    "time_limit": (1e-9, math.inf, float),
    "gap": (0, 1, float),
    "seed": (0, 2**63, int),
    "population": (5, 100_000, int),
    "iterations": (1, 10**9, int),
    "evaluations": (1, 10**15, int),
    "threshold": (0, 1, float),
    "age_threshold": (0, math.inf, float),
}


def applies(option: str, method: str) -> bool:
    return method in _APPLIES_TO.get(option, (method,))


def names_a_start(word: object) -> bool:
    return isinstance(word, str) and (word == RELAXATION or word.partition(":")[0] == "exact")


def exact_start_seconds(word: str, time_limit: float | None) -> float:
    """Return how long the exact run of the start "exact" or "exact:SECONDS" may take."""
    if word == "exact":
        return _EXACT_START_SHARE * time_limit if time_limit else _EXACT_START_SECONDS
    with suppress(ValueError):
        if names_a_start(word) and 0 < (seconds := float(word.partition(":")[2])) < math.inf:
            return seconds
    raise InputError(f"initial: {word!r} is none of a plan, {RELAXATION}, exact and exact:SECONDS")


@dataclass(frozen=True, kw_only=True)
class Options:
    """None means that an option was not given."""

    method: str = "auto"
    formulation: str | None = None
    model: Pyomo = None
    solver: str | None = None
    solver_options: SolverOptions | None = None
    time_limit: float | None = None
    gap: float | None = None
    dominance: bool | None = None
    seed: int | None = None
    initial: Sequence[Plan | str] | None = None
    preset: str | None = None
    population: int | None = None
    iterations: int | None = None
    evaluations: int | None = None
    parameters: Values | None = None
    threshold: float | None = None
    age_threshold: float | None = None
    heuristic: Heuristic | None = None
    builder: Builder | None = None
    whole_model: bool = False  # whether a model goes to the solver as it is, even under auto
    explain: bool = True  # whether to look for what would make an infeasible instance feasible

    def __post_init__(self) -> None:
        if not (self.method in METHODS or self.heuristic or self.method in rule_names()):
            hint = choices(self.method, (*METHODS, *rule_names()))
            raise InputError(f"method: {self.method!r} is unknown; {hint}")
        for name in (f.name for f in fields(self)):
            value = getattr(self, name)
            if value is not None and not applies(name, self.method):
                raise InputError(
                    f"{name}: does not apply to the method {self.method}, only to "
                    + ", ".join(_APPLIES_TO[name])
                )
            if value is not None and name in _RANGES:
                check_number(name, value, *_RANGES[name])
        if self.preset not in (None, "default", "paper"):
            raise InputError(f"preset: {self.preset!r} is unknown; choose from default, paper")
        if self.dominance not in (None, True, False):
            raise InputError(f"dominance: must be true or false, not {self.dominance!r}")
        if self.initial is not None and (
            isinstance(self.initial, Mapping | str) or None in list(self.initial)
        ):
            raise InputError("initial: must be a list of plans")
        for word in (s for s in self.initial or () if isinstance(s, str) and s != RELAXATION):
            if exact_start_seconds(word, self.time_limit) >= (self.time_limit or math.inf):
                raise InputError(f"initial: {word} would take the whole time limit")
        if self.parameters is not None or self.heuristic:
            parameters.check(self.heuristic or self.method, self.all_parameters())
        if self.builder and not applies("model", self.method):
            raise InputError(f"model: the rule {self.method} cannot follow a model")
        if self.model is not None and (self.formulation or self.builder):
            raise InputError("formulation: does not apply to a model that is already built")
        if self.has_model and self.dominance is not None:
            raise InputError("dominance: does not apply to a model that is already built")

    @staticmethod
    def of(
        method: str | Heuristic,
        formulation: str | Builder | None = None,
        model: Pyomo = None,
        **rest: Any,
    ) -> "Options":
        """Return the options, where the method, formulation or model may be a user's function."""
        if callable(formulation) and model is not None:
            raise InputError("formulation: a function builds its own model, so give no other")
        return Options(
            method=OWN if callable(method) else method,
            heuristic=method if callable(method) else None,
            formulation=None if callable(formulation) else formulation,
            model=None if callable(model) else model,
            builder=next(filter(callable, (formulation, model)), None),
            **rest,
        )

    @property
    def has_model(self) -> bool:
        """Whether the user gave a model, or a function that builds one."""
        return self.model is not None or self.builder is not None

    def all_parameters(self) -> Values:
        """Return `parameters` with the two that are also options of their own."""
        given = {} if self.parameters is None else self.parameters
        if not isinstance(given, Mapping):
            raise InputError(f"parameters: must map names to values, not {given!r}")
        sizes = {"population": self.population, "iterations": self.iterations}
        sizes = {name: size for name, size in sizes.items() if size is not None}
        for name in sizes.keys() & given.keys():
            raise InputError(f"{name}: is given both as an option and among the parameters")
        return {**sizes, **given}

    @property
    def by_solver(self) -> bool:
        """Whether the user asked for a solver, which must then be the one to prove the bound."""
        names_a_solver = self.solver is not None or bool(self.solver_options)
        return self.method != "auto" or names_a_solver or self.whole_model

    def engine(self, nonlinear: bool) -> Solver:
        default = "scip" if nonlinear or self.method == "minlp" else "highs"
        solver = Solver(self.solver or default, self.solver_options or {})
        if self.solver is not None or self.solver_options:
            from selmaint_mp.exact.solvers import adapter  # imports Pyomo, which is slow

            adapter.check(solver, nonlinear)
        return solver

"""What a kind of space must supply so that `solve` can work on it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, TooLargeError, choices
from selmaint_mp.exact import remedies
from selmaint_mp.exact.options import Options
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.problems.base import Problem
from selmaint_mp.search import Search
from selmaint_mp.spaces.space import Space

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model
    from selmaint_mp.spaces.linear_rules import LinearRules

# The strategy of each kind of space, by name so that a solve imports only its own engine.
_STRATEGIES = {
    "Table": "one_break.strategy.SingleBreakStrategy",
    "Coupled": "one_break.strategy.SingleBreakStrategy",
    "Schedule": "schedule.strategy.ScheduleStrategy",
    "Scenarios": "scenarios.strategy.RobustStrategy",
    "Thresholds": "policies.strategy.PolicyStrategy",
    "Space": "custom.strategy.CustomStrategy",  # any other
}


P = TypeVar("P", bound=Problem)
Q = TypeVar("Q", bound=Problem)


class Strategy(ABC, Generic[P]):
    formulations: Mapping[str, str]
    """Each formulation, the default first, with the method (milp or minlp) that solves it."""

    quantities: tuple[str, ...] = ()
    """The named parts of its models in which an edit may be linear, for `prove_edited`."""
    aliases: Mapping[str, str] = {}
    with_dominance: tuple[str, ...] = ()
    without_model: tuple[str, ...] = ()  # formulations that are never built whole

    def __init__(self, problem: P) -> None:
        self.problem = problem
        self.rng = np.random.default_rng(0)

    @staticmethod
    def of(problem: Q) -> "Strategy[Q]":
        if not isinstance(problem, Problem):
            raise InputError(f"expected a problem from load(), not {type(problem).__name__}")
        return Strategy.for_space(problem.space_type, problem)

    @staticmethod
    def for_space(space_type: type[Space], problem: Q) -> "Strategy[Q]":
        kinds = [kind.__name__ for kind in space_type.__mro__]
        path = next(_STRATEGIES[kind] for kind in kinds if kind in _STRATEGIES)
        module, name = path.rsplit(".", 1)
        return getattr(import_module(f"selmaint_mp.exact.{module}"), name)(problem)

    def formulation(self, options: Options) -> str | None:
        """Return the formulation that the options call for, or None if the choice is left open."""
        name = options.formulation
        name = self.aliases.get(name, name) if name else name
        kind = self.problem.problem
        if name is not None and name not in self.formulations:
            hint = choices(name, self.formulations)
            raise InputError(f"formulation: {kind} has none named {name!r}; {hint}")
        if name is not None and options.method not in ("auto", self.formulations[name]):
            raise InputError(
                f"formulation: {name} goes with the method {self.formulations[name]}, "
                f"not {options.method}"
            )
        if name is None and options.method == "minlp":
            name = "minlp"
            if name not in self.formulations:
                raise InputError(f"method: {kind} is linear as it stands, so use milp")
        if name is None and options.dominance is not None:
            name = next(iter(self.formulations))
        if options.dominance is not None and name not in self.with_dominance:
            raise InputError(f"dominance: does not apply to the formulation {name} of {kind}")
        return name

    def model_default(self) -> str:
        """Return the formulation that `build_model` gives unless asked for another."""
        return next(iter(self.formulations))

    def prepared(self, clock: Clock | None = None) -> P:
        """Return the problem with whatever its objective needs to have solved first."""
        return self.problem

    def obvious_plans(self, search: Search) -> list[Ints]:
        """Return plans worth trying at once, so that an early stop has something to return."""
        return [np.zeros_like(search.space.sizes), search.space.sizes - 1]

    def offer_obvious(self, search: Search) -> None:
        for vector in self.obvious_plans(search):
            search.offer(vector)

    def descend(self, search: Search) -> None:
        """Find a local optimum, which warm-starts a model and sets its scale."""
        with search.portion(0.3):
            near = Neighbourhood(search, self.rng)
            known = [] if search.vector is None else [search.vector]
            for start in (*known, *self.obvious_plans(search)):
                improve(near, start)
                if search.vector is not None:
                    break

    def find_start(self, search: Search) -> None:
        """Find the plan that a solver starts from."""
        self.descend(search)

    def check_model(self, formulation: str) -> None:
        """Refuse a model that cannot be built, before any time is spent on preparing it."""

    @abstractmethod
    def build(self, search: Search, formulation: str, dominance: bool | None) -> "Model":
        """Return a whole model, scaled to the search's best plan."""

    @abstractmethod
    def prove(self, search: Search, formulation: str | None, options: Options) -> None:
        """Work on the search until it closes. May raise `Stopped` or `TooLargeError`."""

    def prove_edited(self, search: Search, rules: "LinearRules", options: Options) -> None:
        """Do the same under an edited model's rules, by which the search's space judges plans."""
        raise TooLargeError(f"{self.problem.problem} has no decomposition")

    @abstractmethod
    def rounded_relaxation(self, clock: Clock) -> Ints:
        """Return the plan that the linear relaxation leans to, which may break a limit."""

    def trivial_bound(self, search: Search) -> None:
        """Give the search the bound that holds with no work at all."""
        search.raise_dual_bound(0)

    def relax(self, search: Search) -> None:
        """Give the search a valid bound, where `prove` has not."""
        self.trivial_bound(search)

    def suggest_remedies(self, search: Search) -> None:
        """Add to an infeasible search what would make it feasible."""
        if known := self.problem.easing():
            remedies.by_minimising(search, known.caps, known.least, known.limit_at)
        else:
            self.explain(search)

    @abstractmethod
    def explain(self, search: Search) -> None:
        """Search for the remedies, where the problem does not know them."""

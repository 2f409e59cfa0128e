"""Running a built-in search or a user's, and recording what it ran with."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.errors import InputError
from selmaint_mp.heuristics import parameters
from selmaint_mp.heuristics.claims import describe_claim
from selmaint_mp.heuristics.de import de
from selmaint_mp.heuristics.ga import ga
from selmaint_mp.heuristics.parameters import Values
from selmaint_mp.heuristics.tabu import tabu
from selmaint_mp.heuristics.task import Task, as_vector, keep
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Result
from selmaint_mp.search import Search

_SEARCHES: Mapping[str, Callable[..., None]] = {"de": de, "ga": ga, "tabu": tabu}


def run_built_in(
    search: Search, method: str, preset: str, given: Values, seed: int, initial: Sequence[Ints]
) -> None:
    budgeted = bool(np.isfinite(search.clock.evaluations_left))
    kind, entries = parameters.KINDS[method], len(search.space.sizes)
    settings = parameters.chosen(kind, preset, given, entries, budgeted)
    search.statistics["parameters"] = settings.model_dump()
    _SEARCHES[method](search, settings, np.random.default_rng(seed), initial)


def run_function(
    search: Search,
    function: Callable[..., object],
    problem: Problem,
    given: Values,
    seed: int,
    initial: Sequence[Ints],
) -> None:
    search.statistics["parameters"] = parameters.of_function(function, given)
    try:
        returned = function(Task(search, problem, seed, initial), **given)
        _keep_if_a_plan(search, problem, returned)
    finally:
        describe_claim(search)


def _keep_if_a_plan(search: Search, problem: Problem, returned: object) -> None:
    """A function may return anything, such as the result object of another library."""
    if isinstance(returned, Result):
        returned = returned.plan
    if isinstance(returned, Mapping | list | tuple | np.ndarray):
        try:
            keep(search, as_vector(returned, problem, search.space.sizes))
        except InputError as error:
            reason = str(error).partition(": ")[2]
            search.note(f"What the method returned was not read as a plan: {reason}.")

"""Running a built-in search or a user's, and recording what it ran with."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.heuristics import parameters
from selmaint_mp.heuristics.de import de
from selmaint_mp.heuristics.ga import ga
from selmaint_mp.heuristics.parameters import Values
from selmaint_mp.heuristics.tabu import tabu
from selmaint_mp.heuristics.task import Task
from selmaint_mp.problems.base import Problem
from selmaint_mp.search import Search

_SEARCHES: Mapping[str, Callable[..., None]] = {"de": de, "ga": ga, "tabu": tabu}


def run_built_in(
    search: Search, method: str, preset: str, given: Values, seed: int, initial: Sequence[Ints]
) -> None:
    budgeted = bool(np.isfinite(search.clock.evaluations_left))
    kind, entries = parameters.KINDS[method], len(search.space.sizes)
    own = parameters.chosen(kind, preset, given, entries, budgeted)
    search.statistics["parameters"] = own.model_dump()
    _SEARCHES[method](search, own, np.random.default_rng(seed), initial)


def run_own(
    search: Search,
    function: Callable[..., object],
    problem: Problem,
    given: Values,
    seed: int,
    initial: Sequence[Ints],
) -> None:
    search.statistics["parameters"] = parameters.of_function(function, given)
    function(Task(search, problem, seed, initial), **given)

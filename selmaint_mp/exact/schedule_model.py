"""The reference model of a problem with several breaks: its size, and the plan it starts from."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

from selmaint_mp.clock import Stopped
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.base import Problem
from selmaint_mp.search import Search

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model

_SHARE, _MOST_SECONDS = 0.4, 10  # for a first plan, so that the solver keeps most of the time


def find_start(strategy: Strategy, search: Search) -> None:
    """Descend, and where the limits are too tight for that, take the first plan of `auto`."""
    strategy.descend(search)
    if search.vector is not None or math.isfinite(search.cutoff):
        return
    first = Search(search.space, search.clock.portion(_SHARE, _MOST_SECONDS), gap=1.0)
    with suppress(Stopped, TooLargeError):
        strategy.prove(first, None, Options())
    if first.vector is not None:
        search.offer(first.vector)


def check_size(problem: Problem, formulation: str) -> None:
    """Refuse at once a model that is too large to build."""
    from selmaint_mp.models.schedules import formulations  # imports Pyomo, which is slow

    if not problem.is_open:
        formulations.check_size(problem, formulation)


def whole_model(
    problem: Problem, search: Search, formulation: str, arcs: float, prune: bool
) -> "Model":
    """Return a model with networks of about so many arcs, exact at the search's best plan.

    With `prune`, it holds only what the instance as it stands needs, and so takes no edits.
    """
    from selmaint_mp.models.schedules import formulations  # these import Pyomo, which is slow
    from selmaint_mp.models.schedules.flows import LEAST_WIDTH
    from selmaint_mp.models.schedules.guide import Guide

    check_size(problem, formulation)
    width = max(LEAST_WIDTH, int(arcs / search.space.sizes.sum()))
    guide = Guide(width, search.vector, search.primal_bound, prune)
    return formulations.build(problem, formulation, guide)

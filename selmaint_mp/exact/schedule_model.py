"""Building the reference model of a problem with several breaks, at a size that suits a search."""

from typing import TYPE_CHECKING

from selmaint_mp.problems.base import Problem
from selmaint_mp.search import Search

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model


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
    guide = Guide(width, search.vector, search.ceiling, prune)
    return formulations.build(problem, formulation, guide)

"""Building a formulation of a problem with several breaks."""

from collections.abc import Callable

import numpy as np

from selmaint_mp.models.pieces import Model, Piece, assemble, reference_of
from selmaint_mp.models.schedules import ages, flows, horizon, robust, spares
from selmaint_mp.models.schedules.guide import Guide
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.horizon.problem import Horizon
from selmaint_mp.problems.robust.problem import Robust
from selmaint_mp.problems.spares.problem import Spares

_PIECES: dict[type[Problem], Callable[..., list[Piece]]] = {
    Horizon: horizon.pieces,
    Spares: spares.pieces,
    Robust: robust.pieces,
}


def check_size(problem: Problem, formulation: str) -> None:
    """Refuse a model that is too large, without building any of it."""
    if formulation == "minlp" and isinstance(problem, Robust):
        ages.check_size(problem)
    else:
        flows.check_size(np.array(list(map(len, problem.action_names.values()))), problem.breaks)


def build(problem: Problem, formulation: str, guide: Guide) -> Model:
    """Return the formulation `network` or `minlp` of an instance as a Pyomo model."""
    pieces = next(_PIECES[kind] for kind in type(problem).__mro__ if kind in _PIECES)
    model = assemble(problem, formulation, pieces(problem, formulation, guide))
    reference_of(model).reduced = guide.prune
    return model

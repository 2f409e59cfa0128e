"""What the experiments need to know about a user's edited model."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import Options
from selmaint_mp.experiments.entrants import Entrant, Method
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Plan, Result
from selmaint_mp.solving import models, plugins

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model


def on_edits(results: Iterable[Result | None]) -> list[str]:
    """Return a note that names the edits behind some results, if there are any."""
    names = {name: None for result in results if result for name in result.edits}
    if not names:
        return []
    from selmaint_mp.models.editing.edits import listed  # imports Pyomo, which is slow

    return [f"This is for the model as it was edited: {listed(list(names))}."]


def objective_in_model(problem: Problem, entrant: Entrant) -> Callable[[Plan], float | None]:
    """Return the function from a plan to its objective in an entrant's model, if feasible there."""
    model = models.given(problem, entrant.options())
    opened = models.opened(problem, model, Options(), Clock())
    in_units = getattr(opened.space, "objective_of", opened.problem.objective_of)

    def objective(plan: Plan) -> float | None:
        score, feasible = opened.space.assess(opened.problem.encode(plan))
        return in_units(score) if feasible else None

    return objective


def for_a_front(problem: Problem, model: Method) -> plugins.Plugin:
    """Return the function, made to refuse any model whose front could not be called whole.

    A front is traced by building the model under ever tighter limits. Those must reach the model
    as they are, and nothing else in it may move with them.
    """
    options = Entrant.of("auto").following(model).options()
    if problem.is_open:
        raise InputError("model: fixes the number of missions, so give the instance that number")
    first: dict[str, object] = {}

    def build(limited: Problem) -> "Model":
        built = models.given(limited, options)
        models.require_model_of(limited, built)
        for name, sides in _added_rules(built).items():
            if first.setdefault(name, sides) != sides:
                raise InputError(f"model: {name} changes with the limits that a front varies")
        return built

    build.__name__ = plugins.name_of(model)
    return build


def _added_rules(model: "Model") -> dict[str, object]:
    """Return the sides of each added constraint, and refuse an edit that is no restriction."""
    from pyomo.core import Constraint, Objective, Var  # these import Pyomo, which is slow

    from selmaint_mp.models.editing.edits import Edits, listed

    edits = Edits(model)
    refused = [item.name for item in edits.changed if item.ctype is not Var] + edits.removed
    refused += [item.name for item in edits.added if item.ctype is Objective]
    if refused:
        raise InputError(
            f"model: a front sets the objective and the limits itself, so it cannot follow the "
            f"edit of {listed(refused)}; add constraints, or change the instance"
        )
    return {item.name: (item.lb, item.ub) for item in edits.added if item.ctype is Constraint}

"""`relax`: the linear relaxation of a formulation, with its bound and shadow prices."""

import math

from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, check_number
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, Builder, Options
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Relaxation
from selmaint_mp.search import Search
from selmaint_mp.solving.models import build_model, deep_expressions, given, require_model_of
from selmaint_mp.untyped import Pyomo


def relax(
    problem: Problem,
    formulation: str | Builder | None = None,
    *,
    model: Pyomo = None,
    time_limit: float | None = None,
) -> Relaxation:
    """Solve the linear relaxation of a formulation, or of a `model` from `build_model`.

    Every integer variable may take fractions, and no cut is added. The model is left as it is.

    Args:
        problem: The instance.
        formulation: Its name, or a function from the problem to a model.
        model: A model from `build_model`, with any linear edits, or a function that returns one.
        time_limit: In seconds, 300 unless given.

    Returns:
        The bound in the objective's own units, the fractions in `choose`, and for each limit its
        price, which is the change in the bound for one more unit.

    Examples:
        >>> import selmaint_mp as sm
        >>> sm.relax(sm.load("pandey-imperfect"), "patterns").bound > 0.729
        True
    """
    if isinstance(problem, Problem):
        problem.require("relaxation")
    seconds = AUTO_TIME_LIMIT if time_limit is None else time_limit
    check_number("time_limit", seconds, 1e-9, math.inf, float)
    clock = Clock(seconds)
    options = Options.of("auto", formulation, model)
    model = (
        given(problem, options) if options.has_model else build_model(problem, options.formulation)
    )
    if problem.claims():
        raise InputError(f"relax: {problem.problem} has its own formulations; relax one with Pyomo")
    require_model_of(problem, model)
    try:
        return _relaxation(model, clock)
    except Stopped:
        raise InputError(f"time_limit: the relaxation was not solved in {seconds:g} s") from None


@deep_expressions()
def _relaxation(model: Pyomo, clock: Clock) -> Relaxation:
    from selmaint_mp.exact.solvers import relaxation  # these import Pyomo, which is slow
    from selmaint_mp.models.editing.edited_space import EditedSpace
    from selmaint_mp.models.editing.edits import listed

    space = EditedSpace(model)
    problem, edits = space.reference.problem, space.edits.names
    found = relaxation.relax(space, clock)
    notes = [f"This is for the model as it was edited: {listed(edits)}."] if edits else []
    if space.reference.reduced:
        notes.append("Dominated patterns were left out, which does not change the bound.")
    if space.reference.others < math.inf:
        notes.append(f"The number of missions is fixed at {problem.breaks + 1}.")
    bound, choose, prices, rule_prices = None, {}, {}, {}
    if found is None:
        notes.append("Not even a fractional plan meets the constraints.")
    else:
        bound = space.objective_of(found.bound)
        # A reliability is exp(−score), and any other objective is the score or its negative.
        reliability = space.own_objective and problem.objective_name == "reliability"
        slope = -bound if reliability else space.sign
        choose = {index: found.value(var) for index, var in model.choose.items()}
        for row, price in found.prices:
            rule_prices[row.name] = slope * price + 0.0
            if row.parent_component() is model.component("limit"):
                prices[row.index()] = rule_prices[row.name]
    return Relaxation(
        problem=problem.problem,
        formulation=space.reference.formulation,
        feasible=found is not None,
        bound=bound,
        prices=prices,
        constraint_prices=rule_prices,
        choose=choose,
        notes=notes + problem.remarks(),
        seconds=clock.elapsed,
    )


@deep_expressions()
def root_bound(model: Pyomo, seconds: float) -> float | None:
    """Return the bound of the linear relaxation, or of a nonlinear model's first node."""
    from selmaint_mp.exact.solvers.handover import Handover  # these import Pyomo, which is slow
    from selmaint_mp.models.editing.edited_space import EditedSpace

    clock, space = Clock(seconds), EditedSpace(model)
    search = Search(space, clock)
    try:
        handover = Handover(model, search, space)
        if not handover.nonlinear:
            return _relaxation(model, clock).bound
        if space.reference.last_plan is not None:
            search.offer(space.reference.last_plan)
        outcome, bound = handover.solve(
            search, Solver("scip", {"limits/nodes": 1}, confirms=False), clock
        )
    except Stopped:
        return None
    # A root with no solution bounds too: nothing beats the known plan, or no plan works at all.
    objective = space.objective_of(max(bound, space.lowest))
    bounded = outcome.infeasible or math.isfinite(outcome.bound)
    return objective if bounded and math.isfinite(objective) else None

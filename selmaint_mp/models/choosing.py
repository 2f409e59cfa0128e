"""The pieces that every reference model has: the choice of actions, limits, and an objective."""

import math
from collections.abc import Mapping

import numpy as np
from pyomo.core import Binary, Constraint, Objective, Param, Reals, Set, Var

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.models.pieces import (
    Index,
    Model,
    Row,
    Term,
    definition,
    reference_of,
    rule,
    true_values,
)
from selmaint_mp.problems.base import Problem

TYPICAL_OBJECTIVE = 1e4
"""What `objective_scale` makes of a good plan's objective.

Solvers' tolerances are absolute, near 1e-7. At the natural scale of an unreliability they exceed
the differences between plans, and both HiGHS and SCIP then call wrong plans optimal.
"""

_LARGEST_SCALE = 1e14  # beyond it, solvers take the loss of a subsystem that is down for infinite


def chosen(plans: Ints, sizes: Ints) -> Floats:
    """Return a row of binaries for each plan, with a 1 for the option that each entry takes."""
    start = offsets(sizes)
    binaries = np.zeros((len(plans), start[-1]))
    binaries[np.arange(len(plans))[:, None], plans + start[:-1]] = 1
    return binaries


@definition(
    components=r"i \in I",
    options=r"(i, a) \in O",
    choose=r"x_{ia}",
    one_action=r"\sum_{a} x_{ia} = 1 \quad \forall i \in I",
)
def one_action_each(model: Model, problem: Problem) -> None:
    """Give each component exactly one of its actions, of which doing nothing may be one."""
    actions = problem.action_names
    sizes = np.array([len(names) for names in actions.values()])
    options = [(component, action) for component in actions for action in actions[component]]
    model.components = Set(initialize=list(actions), doc="Components")
    model.options = Set(initialize=options, dimen=2, doc="Each component with each of its actions")
    model.choose = Var(model.options, domain=Binary, doc="1 if the component gets the action")
    true_values(model.choose, lambda plans: chosen(plans, sizes))

    @model.Constraint(model.components, doc="Each component gets one action")
    def one_action(model: Model, component: str) -> Row:
        return sum(model.choose[component, action] for action in actions[component]) == 1


@definition(
    components=r"i \in I",
    breaks=r"t \in T",
    options=r"(i, t, a) \in O",
    choose=r"x_{ita}",
    one_action=r"\sum_{a} x_{ita} = 1 \quad \forall i \in I,\ t \in T",
)
def one_action_each_break(model: Model, problem: Problem) -> None:
    """Give each component exactly one of its actions in each break."""
    actions, sizes = problem.action_names, problem.space.sizes
    model.components = Set(initialize=list(actions), doc="Components")
    model.breaks = Set(initialize=range(1, problem.breaks + 1), doc="Breaks")
    options = [(c, t, action) for c in actions for t in model.breaks for action in actions[c]]
    model.options = Set(initialize=options, dimen=3, doc="Each component, break and action")
    model.choose = Var(
        model.options, domain=Binary, doc="1 if the component gets the action in the break"
    )
    true_values(model.choose, lambda plans: chosen(plans, sizes))

    @model.Constraint(model.components, model.breaks, doc="Each component gets one action")
    def one_action(model: Model, component: str, t: int) -> Row:
        return sum(model.choose[component, t, action] for action in actions[component]) == 1


@rule(
    "Pandey (2014), Eq. 2.19 and 2.20",
    available=r"U_j",
    limit=r"u_j \le U_j \quad \forall j \in J",
)
def limits(model: Model, available: Mapping[Index, float]) -> None:
    """Keep each entry of `use` within what is available, which is infinite if there is no limit."""
    model.available = Param(
        model.use.index_set(),
        initialize=available,
        mutable=True,
        domain=Reals,
        doc="The most that may be used",
    )
    model.limit = Constraint(
        model.use.index_set(),
        rule=lambda model, *index: (None, model.use[index], model.available[index]),
        doc="The actions fit in each resource",
    )


def minimise(model: Model, quantity: Term, typical: float) -> None:
    """Add the objective. The quantity is the space's score, and `typical` that of a good plan.

    The piece that calls this gives the LaTeX of `objective_scale` and `objective`.
    """
    power = round(math.log10(TYPICAL_OBJECTIVE) - math.log10(typical)) if 0 < typical < 1e300 else 0
    model.objective_scale = Param(
        initialize=10.0 ** min(power, math.log10(_LARGEST_SCALE)),
        mutable=True,
        doc="A power of ten that lifts the objective clear of solvers' tolerances",
    )
    model.objective = Objective(expr=model.objective_scale * quantity, doc="What is minimised")
    reference_of(model).score = quantity

"""The reference models of `horizon` (Pandey 2014, ch. 4), for a fixed number of missions.

The characteristic constant of Eq. 4.4 is an integral with no closed form, so both formulations
work out Eq. 4.2 to 4.8 along the arcs of each component's network of states.
"""

from functools import partial
from typing import cast

import numpy as np
from pyomo.core import NonNegativeIntegers, NonNegativeReals, Param, Var, log

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models import choosing
from selmaint_mp.models.pieces import (
    Model,
    Piece,
    Row,
    Term,
    definition,
    rule,
    true_values,
)
from selmaint_mp.models.schedules import breaks, losses
from selmaint_mp.models.schedules.guide import Guide
from selmaint_mp.problems.horizon.components import Ageing
from selmaint_mp.problems.horizon.problem import Horizon
from selmaint_mp.spaces.knapsack import whole_units
from selmaint_mp.spaces.space import DEAD

_MOST_STEPS = 1e5  # in one action's time; finer steps are of no use for rounding a bound up


def pieces(problem: Horizon, formulation: str, guide: Guide) -> list[Piece]:
    """Return the formulation `network` or `minlp`."""
    goal = least_time if problem.space.by_time else least_cost
    return [
        choosing.one_action_each_break,
        breaks.use_in_each_break,
        *losses.pieces(problem, formulation, guide, subsystems=True),
        total_cost,
        breaks.limits_in_each_break,
        breaks.floor_after_each_break,
        floor_before_the_first_break,
        partial(goal, typical=guide.score),
    ]


@definition(
    "Pandey (2014), Eq. 4.11 and 4.13 to 4.15",
    failure_cost=r"c^{f}_i",
    first_hazard=r"H_{i0}",
    shutdown_cost=r"c^{s}",
    horizon_cost=r"C = \sum_{i \in I} c^{f}_i \Big(H_{i0} + \sum_{t \in T} H_{it}\Big)"
    r" + \sum_{t \in T} u_{\mathrm{cost},t} + |T|\, c^{s}",
)
def total_cost(model: Model, problem: Horizon) -> None:
    """Add up the cost of the expected failures, of the actions and of the breaks themselves."""
    ageing = cast(Ageing, problem.space.dynamics)
    model.failure_cost = Param(
        model.components,
        initialize={component.name: component.failure_cost for component in problem.components},
        mutable=True,
        doc="The cost of a failure",
    )
    model.first_hazard = Param(
        model.components,
        initialize=dict(zip(model.components, ageing.first_hazard.tolist(), strict=True)),
        doc="The cumulative hazard of the first mission, which comes before any break",
    )
    model.shutdown_cost = Param(
        initialize=problem.shutdown_cost, mutable=True, doc="The cost of a break"
    )

    def hazard(c: str) -> Term:
        return model.first_hazard[c] + sum(model.hazard[c, t] for t in model.breaks)

    @model.Expression(doc="The cost over the whole horizon")
    def horizon_cost(model: Model) -> Term:
        failures = sum(model.failure_cost[c] * hazard(c) for c in model.components)
        return failures + sum(model.use["cost", :]) + len(model.breaks) * model.shutdown_cost


@rule("Pandey (2014), Eq. 4.20", first_loss=r"L_0", first_floor=r"L_0 \le -\ln R_{\min}")
def floor_before_the_first_break(model: Model, problem: Horizon) -> None:
    """No action can help the first mission, so it either meets the floor or no plan does."""
    if not problem.min_reliability:
        return
    loss = min(problem.space.first_loss, DEAD)
    # A variable, though it has one value: solvers' interfaces mishandle a row without any.
    model.first_loss = Var(bounds=(loss, loss), doc="The loss of the first mission, a constant")
    true_values(model.first_loss, lambda plans: np.full((len(plans), 1), loss))

    @model.Constraint(doc="The first mission is reliable enough")
    def first_floor(model: Model) -> Row:
        return model.first_loss <= -log(model.min_reliability)


@rule("Pandey (2014), Eq. 4.18", objective_scale=r"\sigma", objective=r"\min\ \sigma\, C")
def least_cost(model: Model, problem: Horizon, typical: float) -> None:
    """Minimise the cost."""
    choosing.minimise(model, model.horizon_cost, typical)


@definition(
    "Pandey (2014), section 4.5.2",
    time_step=r"\epsilon",
    longest_break=r"M",
    within_longest=r"u_{\mathrm{time},t} \le \epsilon M \quad \forall t \in T",
    objective_scale=r"\sigma",
    objective=r"\min\ \sigma\, |T|\, \epsilon M",
)
def least_time(model: Model, problem: Horizon, typical: float) -> None:
    """Minimise the time that all breaks take, if each is as long as the longest.

    Where all times are multiples of one step, counting in steps lets a solver round its bound up.
    """
    time = problem.space.time
    steps, _ = whole_units(time.ravel(), 0.0)
    whole = np.array_equal(steps, np.rint(steps)) and 0 < steps.max() < _MOST_STEPS
    step = float(time.max() / steps.max()) if whole else 1.0
    model.time_step = Param(
        initialize=step,
        doc="A time of which every action takes a whole multiple, or 1 if there is none",
    )
    model.longest_break = Var(
        domain=NonNegativeIntegers if whole else NonNegativeReals,
        doc="The length of the longest break, in steps",
    )

    def longest(plans: Ints) -> Floats:
        most = breaks.uses(problem.space, plans)[:, problem.breaks :].max(axis=1, keepdims=True)
        return np.rint(most / step) if whole else most

    true_values(model.longest_break, longest)
    # That rests on `use`. With true values of its own, it cannot be redefined.
    true_values(model.use, partial(breaks.uses, problem.space))

    @model.Constraint(model.breaks, doc="No break is longer than the longest")
    def within_longest(model: Model, t: int) -> Row:
        return model.use["time", t] <= model.time_step * model.longest_break

    choosing.minimise(model, len(model.breaks) * model.time_step * model.longest_break, typical)

"""What the models of `horizon` and `spares` share: use in each break, and a floor after it."""

import math

import numpy as np
from pyomo.core import NonNegativeReals, Param, Set, UnitInterval, Var, log

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models import choosing
from selmaint_mp.models.pieces import Model, Row, Term, definition, rule, true_values
from selmaint_mp.problems.horizon.problem import Horizon
from selmaint_mp.problems.spares.problem import Spares
from selmaint_mp.reliability.blocks import SURE, complement
from selmaint_mp.rounding import stated_limit
from selmaint_mp.spaces.schedule import Schedule

Scheduled = Horizon | Spares


def uses(schedule: Schedule, plans: Ints) -> Floats:
    """Return the cost of each break's actions and then their time, in a row for each plan."""
    actions = plans.reshape(len(plans), -1, schedule.periods)
    taken = (np.arange(actions.shape[1])[:, None], actions)
    return np.hstack([each[taken].sum(axis=1) for each in (schedule.dynamics.cost, schedule.time)])


def hazards(schedule: Schedule, plans: Ints) -> Floats:
    """Return the −ln R of each component after each break, by plan, component and break."""
    actions = plans.reshape(len(plans), -1, schedule.periods)
    return schedule.dynamics.simulate(np.arange(actions.shape[1]), actions)[..., 1]


def log_unreliabilities(schedule: Schedule, plans: Ints) -> Floats:
    """Return ln(1 − R) by plan, subsystem and break."""
    logs = np.maximum(complement(-hazards(schedule, plans)), SURE)
    return np.add.reduceat(logs, schedule.members[:-1], axis=1)


def subsystem_losses(schedule: Schedule, plans: Ints) -> Floats:
    """Return −ln R by plan, subsystem and break."""
    losses = 0.0 - complement(log_unreliabilities(schedule, plans))
    lone = np.diff(schedule.members) == 1
    losses[:, lone] = hazards(schedule, plans)[:, schedule.members[:-1][lone]]
    return losses


@definition(
    "Pandey (2014), Eq. 4.12, 4.16 and 4.17",
    resources=r"j \in J",
    option_use=r"c_{itaj}",
    use=r"u_{jt} = \sum_{i, a} c_{itaj}\, x_{ita} \quad \forall j \in J,\ t \in T",
)
def use_in_each_break(model: Model, problem: Scheduled) -> None:
    """Add up the cost and the time of the actions in each break."""
    actions, schedule = problem.action_names, problem.space
    amounts = {"cost": schedule.dynamics.cost.tolist(), "time": schedule.time.tolist()}
    model.resources = Set(initialize=list(amounts), doc="Resources: cost and time")
    model.option_use = Param(
        model.options,
        model.resources,
        initialize={
            (component, t, action, resource): amounts[resource][i][a]
            for i, component in enumerate(actions)
            for t in model.breaks
            for a, action in enumerate(actions[component])
            for resource in amounts
        },
        doc="What the action uses, with the fixed part",
    )

    @model.Expression(model.resources, model.breaks, doc="What the actions of a break use")
    def use(model: Model, resource: str, t: int) -> Term:
        options = [(c, t, action) for c in actions for action in actions[c]]
        return sum(model.option_use[o, resource] * model.choose[o] for o in options)


@rule(
    "Pandey (2014), Eq. 4.19",
    available=r"U_{jt}",
    limit=r"u_{jt} \le U_{jt} \quad \forall j \in J,\ t \in T",
)
def limits_in_each_break(model: Model, problem: Scheduled) -> None:
    """Give each break its share of the time. The cost of a break has no limit unless one is set."""
    amounts = {"cost": math.inf, "time": stated_limit(problem.space.time_cap)}
    choosing.limits(model, {(resource, t): amounts[resource] for resource, t in model.use})


@definition(
    subsystems=r"s \in S",
    members=r"I_s",
    subsystem_loss=r"L_{st}",
)
def subsystems(model: Model, problem: Scheduled) -> None:
    """Name each subsystem's loss in the period after each break. A formulation says what it is."""
    schedule = problem.space
    members = np.split(np.array(list(model.components), dtype=object), schedule.members[1:-1])
    model.subsystems = Set(initialize=schedule.names, doc="Subsystems")
    model.members = Set(
        model.subsystems,
        initialize={name: list(group) for name, group in zip(schedule.names, members, strict=True)},
        doc="The components of a subsystem, which works while any of them does",
    )
    model.subsystem_loss = Var(
        model.subsystems,
        model.breaks,
        domain=NonNegativeReals,
        doc="The loss of the subsystem over the period after the break",
    )
    true_values(
        model.subsystem_loss,
        lambda plans: subsystem_losses(schedule, plans).reshape(len(plans), -1),
    )


@definition(
    "Pandey (2014), Eq. 4.10",
    loss=r"L_t = \sum_{s \in S} L_{st} \quad \forall t \in T",
)
def in_series(model: Model, problem: Scheduled) -> None:
    """The system works while all subsystems do, so their losses add up."""

    @model.Expression(model.breaks, doc="The loss of the system over the period after the break")
    def loss(model: Model, t: int) -> Term:
        return sum(model.subsystem_loss[subsystem, t] for subsystem in model.subsystems)


@rule(
    "Pandey (2014), Eq. 4.20",
    min_reliability=r"R_{\min}",
    floor=r"L_t \le -\ln R_{\min} \quad \forall t \in T",
)
def floor_after_each_break(model: Model, problem: Scheduled) -> None:
    """Keep the system's reliability over each period at the floor or above, if there is one."""
    if problem.min_reliability:
        floor_on_each_loss(model, problem.min_reliability)


def floor_on_each_loss(model: Model, least: float) -> None:
    """Add the floor for each entry of `loss`. The piece that calls this gives its LaTeX."""
    model.min_reliability = Param(
        initialize=least, mutable=True, domain=UnitInterval, doc="The least reliability allowed"
    )

    @model.Constraint(model.loss.index_set(), doc="The system is reliable enough")
    def floor(model: Model, index: int | str) -> Row:
        return model.loss[index] <= -log(model.min_reliability)

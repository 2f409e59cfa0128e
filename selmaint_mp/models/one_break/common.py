"""The pieces that all formulations of a single break share."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from pyomo.core import Any, Constraint, Expression, Param, Set, UnitInterval, log

from selmaint_mp.models import choosing
from selmaint_mp.models.one_break.data import Break, Group
from selmaint_mp.models.pieces import Model, Term, definition, linear, rule, true_values
from selmaint_mp.reliability.blocks import Block
from selmaint_mp.rounding import stated_floor, stated_limit
from selmaint_mp.spaces.space import DEAD

_UNCHECKED = Any  # the instance has been validated, and checking each value again is slow


def actions(model: Model, data: Break) -> None:
    choosing.one_action_each(model, data.problem)


@definition(
    "Pandey (2014), Eq. 2.19 and 2.20",
    resources=r"j \in J",
    option_use=r"c_{iaj}",
    use=r"u_j = \sum_{i,a} c_{iaj}\, x_{ia} \quad \forall j \in J",
)
def resources(model: Model, data: Break) -> None:
    """Add up what the chosen actions use. A later piece may add to `use[resource]`."""
    names, amounts = data.table.labels[: data.table.resources], data.table.use
    model.resources = Set(initialize=names, doc="Resources")
    by_option = dict(zip(model.options, amounts.tolist(), strict=True))
    model.option_use = Param(
        model.options,
        model.resources,
        initialize=lambda _, c, action, resource: by_option[c, action][names.index(resource)],
        domain=_UNCHECKED,
        doc="What an action uses of a resource",
    )
    binaries = list(model.choose.values())

    @model.Expression(model.resources, doc="What the plan uses of a resource")
    def use(model: Model, resource: str) -> Term:
        return linear(amounts[:, names.index(resource)], binaries)


def limits(model: Model, data: Break) -> None:
    caps = zip(model.resources, data.table.caps.tolist(), strict=False)
    choosing.limits(model, {name: stated_limit(cap) for name, cap in caps})


def _reliabilities(group: Group, block: Block) -> dict[tuple[str, str], float]:
    """Return the chance that each option works, for the components that only work or fail."""
    found: dict[tuple[str, str], float] = {}
    for i, (component, names) in enumerate(group.actions.items()):
        if (chances := block.reliabilities(i)) is not None:
            found.update(zip(((component, a) for a in names), chances.tolist(), strict=True))
    return found


@definition(subsystems=r"s \in S", members=r"I_s", option_reliability=r"r_{ia}")
def subsystems(model: Model, data: Break) -> None:
    """Name the subsystems and their losses, to which the pieces of each formulation then add."""
    members = {
        s: [c for group in groups for c in group.actions] for s, groups in data.members.items()
    }
    shown = zip(data.groups, data.table.averaged_blocks, strict=True)
    model.subsystems = Set(initialize=list(members), doc="Subsystems")
    model.members = Set(model.subsystems, initialize=members, doc="The components of a subsystem")
    model.option_reliability = Param(
        model.options,
        initialize={key: r for pair in shown for key, r in _reliabilities(*pair).items()},
        domain=_UNCHECKED,
        doc="The chance that the component survives the mission after the action",
    )
    subsystem_losses(model, data)


def subsystem_losses(model: Model, data: Break) -> None:
    """Name the subsystems' losses, at one level or in the mean."""
    model.subsystem_loss = Expression(
        model.subsystems, initialize=0.0, doc="The loss of a subsystem: −ln of its reliability"
    )
    true_values(model.subsystem_loss, data.table.subsystem_losses)


def _losses_alone(group: Group) -> Iterator[tuple[tuple[str, str], float]]:
    options = group.options
    losses = group.block.evaluate(np.arange(len(options))[:, None])[:, 0]
    return zip(options, losses.tolist(), strict=True)


@definition(
    option_loss=r"\ell_{ia}",
    subsystem_loss=r"L_s = \sum_{i \in I_s} \sum_a \ell_{ia}\, x_{ia}"
    r" \quad \text{if } s \text{ needs all its components}",
)
def components_in_series(model: Model, data: Break) -> None:
    """Where a subsystem needs every one of its components, their losses add up."""
    losses: dict[tuple[str, str], float] = {}
    for s, groups in groupby(data.alone, lambda group: group.name):
        by_option = {o: loss for group in groups for o, loss in _losses_alone(group)}
        each = np.minimum(list(by_option.values()), DEAD)
        model.subsystem_loss[s].expr += linear(each, [model.choose[option] for option in by_option])
        losses.update(zip(by_option, each.tolist(), strict=True))
    if losses:
        model.option_loss = Param(
            model.options,
            initialize=losses,
            domain=_UNCHECKED,
            doc=f"−ln of the option's reliability, and {DEAD:,.0f} where that is 0",
        )


@definition("Pandey (2014), Eq. 2.17", loss=r"L = \sum_{s \in S} L_s")
def subsystems_in_series(model: Model, data: Break) -> None:
    """The system's reliability is the product of its subsystems', so their losses add up."""
    model.loss = Expression(
        expr=sum(model.subsystem_loss.values()), doc="The system's loss: −ln of its reliability"
    )


@rule(min_reliability=r"R_0", floor=r"L \le -\ln R_0")
def floor(model: Model, data: Break) -> None:
    """Keep the system's reliability at or above the least that the instance allows, if any."""
    largest_loss = float(data.table.caps[-1])
    if math.isinf(largest_loss):
        return
    model.min_reliability = Param(
        initialize=stated_floor(largest_loss),
        mutable=True,
        domain=UnitInterval,
        doc="The least reliability allowed",
    )
    model.floor = Constraint(
        expr=model.loss <= -log(model.min_reliability), doc="The system is reliable enough"
    )


@definition("Pandey (2014), Eq. 2.18", objective_scale=r"\sigma", objective=r"\min\ \sigma L")
def most_reliable(model: Model, data: Break) -> None:
    """The least loss is the highest reliability."""
    choosing.minimise(model, model.loss, data.typical_score)


@definition(objective_scale=r"\sigma", objective=r"\min\ \sigma\, u_{j^*}")
def least_use(model: Model, data: Break) -> None:
    """Minimise the use of the resource j* that the instance names."""
    resource = data.table.labels[data.table.objective]
    choosing.minimise(model, model.use[resource], data.typical_score)

"""`minlp`: the papers' own nonlinear model, with reliability as sums of products.

It is written in chances of failure, whose digits survive where a reliability is close to 1.
"""

import numpy as np
from pyomo.core import Constraint, Expression, Param, RangeSet, Set, Var, log, prod

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.one_break.estimates import exact_at_plans
from selmaint_mp.models.one_break.levels import START, Levels
from selmaint_mp.models.pieces import Model, Term, definition, linear, true_values
from selmaint_mp.reliability.blocks import Capacity, Parallel


def _chances_of_demand(data: Break) -> list[float]:
    return [1.0] if data.table.mixture is None else data.table.mixture.tolist()


@definition(demands=r"d \in D", demand_chance=r"\pi_d")
def demands(model: Model, data: Break) -> None:
    """Name the levels of demand, of which most instances have one, and the chance to miss them."""
    chances = _chances_of_demand(data)
    model.demands = RangeSet(len(chances), doc="Levels of demand, from the lowest")
    model.demand_chance = Param(
        model.demands, initialize=dict(enumerate(chances, 1)), doc="The chance of the demand"
    )
    model.unreliability = Expression(
        [(group.name, d) for group in data.curved for d in model.demands],
        doc="The chance that the subsystem misses the demand",
    )


@definition(
    "Pandey (2014), Eq. 2.16",
    component_unreliability=r"q_i = \sum_a (1 - r_{ia})\, x_{ia} \quad \forall i",
    unreliability=r"Q_{sd} = \prod_{i \in I_s} q_i \quad \text{if } s \text{ is parallel}",
)
def parallel_products(model: Model, data: Break) -> None:
    """A parallel subsystem fails if all its components do."""
    groups = [group for group in data.curved if isinstance(group.block, Parallel)]
    model.component_unreliability = Expression(
        [component for group in groups for component in group.actions],
        doc="The chance that the component fails during the mission",
    )
    for group in groups:
        for (c, actions), logs in zip(group.actions.items(), group.block.options, strict=True):
            binaries = [model.choose[c, action] for action in actions]
            model.component_unreliability[c] = linear(np.exp(logs[:, 0]), binaries)
        model.unreliability[group.name, 1] = prod(
            model.component_unreliability[c] for c in group.actions
        )


@definition(
    "Pandey (2014), Eq. 5.13 to 5.19",
    levels=r"(i, l) \in \Lambda",
    level_chance=r"P_{il}",
    generating_function=r"P_{il} = \sum_{l'} P_{i-1,l'} \sum_a p_{ia}(l' \to l)\, x_{ia},"
    r" \quad P_{0,0} = 1",
    unreliability=r"Q_{sd} = \sum_{l\ \text{short of}\ d} P_{nl}",
)
def generating_functions(model: Model, data: Break) -> None:
    """Multiply out the distribution of a subsystem's capacity, one component at a time."""
    subsystems = [Levels.of(g) for g in data.curved if isinstance(g.block, Capacity)]
    model.levels = Set(
        initialize=[(c, n) for own in subsystems for c, into in own.moves.items() for n in into],
        dimen=2,
        doc="Each component with the levels of capacity after it that can still miss a demand",
    )
    model.level_chance = Var(
        model.levels, bounds=(0, 1), doc="The chance that the components so far reach the level"
    )
    model.generating_function = Constraint(
        model.levels, doc="A component moves probability between levels"
    )
    for own in subsystems:
        reached: dict[int, Term] = {START: 1}
        for c, into in own.moves.items():
            binaries = [model.choose[c, action] for action in own.group.actions[c]]
            for level, moves in into.items():
                arriving = sum(reached[m.before] * linear(m.chances, binaries) for m in moves)
                model.generating_function[c, level] = model.level_chance[c, level] == arriving
            reached = {level: model.level_chance[c, level] for level in into}
        for d, short in enumerate(own.short, 1):
            model.unreliability[own.group.name, d] = sum(reached[level] for level in short)

    def chances(plans: Ints) -> Floats:
        by_component = [found for own in subsystems for found in own.chances(plans).values()]
        return np.column_stack([chance for found in by_component for chance in found.values()])

    true_values(model.level_chance, chances)


@definition(subsystem_loss=r"L_s = -\ln\bigl(1 - \sum_d \pi_d\, Q_{sd}\bigr)")
def logarithms(model: Model, data: Break) -> None:
    """Turn each subsystem's chance of failure into its loss."""
    for group in data.curved:
        s = group.name
        fails = sum(model.demand_chance[d] * model.unreliability[s, d] for d in model.demands)
        model.subsystem_loss[s] = -log(1 - fails)
    if data.table.mixture is None:
        exact_at_plans(model, data)


@definition(
    failed_by=r"F_{sd}",
    first_failure=r"F_{sd} = F_{s-1,d} + (1 - F_{s-1,d})\, Q_{sd}, \quad F_{0,d} = 0",
    loss=r"L = -\ln\bigl(1 - \sum_d \pi_d\, F_{|S|,d}\bigr)",
)
def mean_over_demands(model: Model, data: Break) -> None:
    """All subsystems face the same demand, so the product over them is taken for each demand."""
    index = (model.subsystems, model.demands)
    model.failed_by = Var(
        *index, bounds=(0, 1), doc="The chance that this subsystem or an earlier one misses it"
    )
    model.first_failure = Constraint(*index, doc="The system fails if any subsystem does")
    fails = 0
    for d in model.demands:
        earlier = 0
        for s in model.subsystems:
            model.first_failure[s, d] = (
                model.failed_by[s, d] == earlier + (1 - earlier) * model.unreliability[s, d]
            )
            earlier = model.failed_by[s, d]
        fails += model.demand_chance[d] * earlier
    model.loss = Expression(expr=-log(1 - fails), doc="The system's loss: −ln of its reliability")

    table = data.table
    true_values(
        model.failed_by,
        lambda plans: -np.expm1(-table.losses(plans).cumsum(axis=1)).reshape(len(plans), -1),
    )
    true_values(model.loss, lambda plans: np.array([table.quantities(p)[-1:] for p in plans]))

"""`minlp`: the papers' own nonlinear model, with reliability as sums of products.

It is written in chances of failure, whose digits survive where a reliability is close to 1.
"""

import numpy as np
from pyomo.core import Constraint, Expression, Set, Var, log, prod

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.one_break.estimates import exact_at_plans
from selmaint_mp.models.one_break.levels import START, Levels
from selmaint_mp.models.pieces import Model, Term, definition, linear, true_values
from selmaint_mp.reliability.blocks import Capacity, Parallel


def unreliabilities(model: Model, data: Break) -> None:
    """Name the subsystems' chances of failure, which the later pieces give."""
    model.unreliability = Expression(model.subsystems, doc="The chance that the subsystem fails")
    model.unreliability.clear()  # one whose loss is linear may have no entry


@definition(
    "Pandey (2014), Eq. 2.16",
    component_unreliability=r"q_i = \sum_a (1 - r_{ia})\, x_{ia} \quad \forall i",
    unreliability=r"Q_s = \prod_{i \in I_s} q_i \quad \text{if } s \text{ is parallel}",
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
        model.unreliability[group.name] = prod(
            model.component_unreliability[c] for c in group.actions
        )


@definition(
    "Pandey (2014), Eq. 5.13 to 5.19",
    levels=r"(i, l) \in \Lambda",
    level_chance=r"P_{il}",
    generating_function=r"P_{il} = \sum_{l'} P_{i-1,l'} \sum_a p_{ia}(l' \to l)\, x_{ia},"
    r" \quad P_{0,0} = 1",
    unreliability=r"Q_s = \sum_{l\ \text{short}} P_{nl}",
)
def generating_functions(model: Model, data: Break) -> None:
    """Multiply out the distribution of a subsystem's capacity, one component at a time."""
    subsystems = [Levels.of(g) for g in data.curved if isinstance(g.block, Capacity)]
    model.levels = Set(
        initialize=[
            (c, n) for levels in subsystems for c, into in levels.moves.items() for n in into
        ],
        dimen=2,
        doc="Each component with the levels of capacity after it that can still miss a demand",
    )
    model.level_chance = Var(
        model.levels, bounds=(0, 1), doc="The chance that the components so far reach the level"
    )
    model.generating_function = Constraint(
        model.levels, doc="A component moves probability between levels"
    )
    for levels in subsystems:
        reached: dict[int, Term] = {START: 1}
        for c, into in levels.moves.items():
            binaries = [model.choose[c, action] for action in levels.group.actions[c]]
            for level, moves in into.items():
                arriving = sum(reached[m.before] * linear(m.chances, binaries) for m in moves)
                model.generating_function[c, level] = model.level_chance[c, level] == arriving
            reached = {level: model.level_chance[c, level] for level in into}
        model.unreliability[levels.group.name] = sum(reached[level] for level in levels.short)

    def chances(plans: Ints) -> Floats:
        by_component = [found for levels in subsystems for found in levels.chances(plans).values()]
        return np.column_stack([chance for found in by_component for chance in found.values()])

    true_values(model.level_chance, chances)


@definition(subsystem_loss=r"L_s = -\ln(1 - Q_s)")
def logarithms(model: Model, data: Break) -> None:
    """Turn each subsystem's chance of failure into its loss."""
    for group in data.curved:
        model.subsystem_loss[group.name] = -log(1 - model.unreliability[group.name])
    exact_at_plans(model, data)

"""Losses that a formulation holds only approximately, and the cuts that make them exact."""

from collections.abc import Iterator

import numpy as np
from pyomo.core import Constraint, Set, Var

from selmaint_mp.arrays import Ints
from selmaint_mp.models.one_break.data import Break, Group
from selmaint_mp.models.one_break.pinning import pinning_cuts
from selmaint_mp.models.pieces import Model, Row, definition, linear, tighten_with, true_values
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.spaces.space import DEAD


def worst_loss(group: Group) -> float:
    """Return a loss that no plan exceeds."""
    if not isinstance(group.block, Parallel):
        return DEAD
    worst = np.array([[rows[:, 0].argmax() for rows in group.block.options]])
    return min(float(group.block.evaluate(worst)[0, 0]) * (1 + 1e-12), DEAD)


@definition(
    estimated=r"s \in S'",
    loss_estimate=r"z_s",
    stays_down=r"z_s \ge M \bigl(1 - \sum_{i \in I_s} \sum_{a\,:\,r_{ia} > 0} x_{ia}\bigr)",
    subsystem_loss=r"L_s = z_s \quad \forall s \in S'",
)
def estimated_losses(model: Model, data: Break) -> None:
    """Let a variable stand for each loss that is not linear. Later pieces hold it from below."""
    groups = {group.name: group for group in data.curved}
    model.estimated = Set(initialize=list(groups), doc="Subsystems whose loss is estimated")
    model.loss_estimate = Var(
        model.estimated,
        bounds=lambda _, s: (0, worst_loss(groups[s])),
        doc="An estimate of the subsystem's loss",
    )
    for s in groups:
        model.subsystem_loss[s] = model.loss_estimate[s]

    @model.Constraint(
        model.estimated,
        doc=f"No line reaches the loss of a subsystem that cannot work, so it is M = {DEAD:,.0f}",
    )
    def stays_down(model: Model, s: str) -> Row:
        group = groups[s]
        if not isinstance(group.block, Parallel) or worst_loss(group) < DEAD:
            return Constraint.Skip
        can_work = np.concatenate(group.block.options)[:, 0] < 0
        return model.loss_estimate[s] >= DEAD * (
            1 - linear(can_work.astype(float), group.binaries(model))
        )

    true_values(
        model.loss_estimate, lambda plans: np.column_stack([g.loss(plans) for g in groups.values()])
    )
    exact_at_plans(model, data)


def exact_at_plans(model: Model, data: Break) -> None:
    """Let the hand-over pin each subsystem's loss, from both sides, at the plans that it meets."""

    def cuts(model: Model, plan: Ints) -> Iterator[Row]:
        for group in data.curved:
            loss, true = model.subsystem_loss[group.name], float(group.loss(plan[None])[0])
            yield from pinning_cuts(model, loss, true, worst_loss(group), [group], plan)

    tighten_with(model, cuts)

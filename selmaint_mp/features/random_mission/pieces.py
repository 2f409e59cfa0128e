"""The mean of the system's reliability over several levels of mission length or demand.

Each level is a block `level[d]` that holds the pieces of an instance with that level for certain.
The blocks share the choices, and the pieces here lead from their losses to the mean.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
from pyomo.core import Block, Expression, Param, RangeSet, Var, exp, log

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.one_break import chain
from selmaint_mp.models.one_break.data import Break, Group
from selmaint_mp.models.one_break.pinning import pinning_cuts
from selmaint_mp.models.one_break.secants import Curve
from selmaint_mp.models.pieces import (
    Model,
    Piece,
    Row,
    Term,
    definition,
    linear,
    share,
    tighten_with,
    true_values,
)
from selmaint_mp.spaces.space import DEAD

_SHARED = ("choose", "options", "subsystems", "patterns", "pattern")
_LOSS = "The system's loss: −ln of its mean reliability"
_COARSE = (0, 0.03, 0.1, 0.3, 0.6, 1, 2, 4, 8, 40)  # losses; at the last, 1 − R is 1 in floats


@definition(random_levels=r"d \in D", level_probability=r"\pi_d")
def levels(model: Model, data: Break, pieces: Callable[[Break], Sequence[Piece]]) -> None:
    """Build the pieces of one level for each, in blocks that share the choices."""
    assert data.table.mixture is not None
    chances = data.table.mixture.tolist()
    model.random_levels = RangeSet(
        len(chances), doc="The levels of mission length and demand, from the mildest"
    )
    model.level_probability = Param(
        model.random_levels, initialize=dict(enumerate(chances, 1)), doc="The chance of the level"
    )
    model.level = Block(model.random_levels)
    for block, level in zip(model.level.values(), data.levels, strict=True):
        share(model, block, _SHARED)
        for piece in pieces(level):
            piece(block, level)


@definition(subsystem_loss=r"L_s = \sum_p \ell_{spd}\, w_{sp}")
def losses_of_patterns(model: Model, data: Break) -> None:
    """The levels share the patterns, each of which has a loss at each level."""
    remaining = iter(model.pattern.values())
    for group in data.listed:
        losses = np.minimum(data.patterns[group.name].values[:, -1], DEAD)
        model.subsystem_loss[group.name] = linear(losses, [next(remaining) for _ in losses])


@definition(
    mean_estimate=r"\bar z_s",
    above_mildest=r"\bar z_s \ge L_{s,1}",
    subsystem_loss=r"L_s = \bar z_s \quad \text{if } s \text{ has no patterns}",
)
def subsystem_estimates(model: Model, data: Break) -> None:
    """Estimate the loss of each subsystem's own mean reliability, for floors and for edits."""
    members = _unlisted(data)
    model.mean_estimate = Var(
        list(members), bounds=(0, DEAD), doc="An estimate of the loss of the subsystem's mean"
    )

    @model.Constraint(list(members), doc="No mean is better than the mildest level")
    def above_mildest(model: Model, s: str) -> Row:
        # A subsystem in series counts a finite loss for each component that is down.
        return model.mean_estimate[s] >= model.level[1].subsystem_loss[s] / len(members[s])

    for s in members:
        model.subsystem_loss[s] = model.mean_estimate[s]
    true_values(model.mean_estimate, partial(_subsystem_losses, data, members))
    tighten_with(model, partial(_subsystem_cuts, data))


@definition(
    level_unreliability=r"F_d",
    mean_unreliability=r"F = \sum_d \pi_d\, F_d, \quad F_d = 1 - e^{-L_d} \text{ by its secants}",
    loss_of_mean=r"\bar z",
    mean_tangent=r"\bar z \ge \bar L + e^{\bar L}\,\bigl(F - 1 + e^{-\bar L}\bigr)"
    r" \quad \forall \bar L",
    mildest_level=r"\bar z \ge L_1",
    loss=r"L = \bar z",
)
def linear_mean(model: Model, data: Break) -> None:
    """Take the mean of the levels' unreliabilities, and hold its loss −ln(1 − F) from below."""
    model.level_unreliability = Var(
        model.random_levels, bounds=(0, 1), doc="The chance that the system fails at the level"
    )
    model.loss_of_mean = Var(bounds=(0, DEAD * len(data.groups)), doc="An estimate of its loss")

    @model.Expression(doc="The chance that the system fails")
    def mean_unreliability(model: Model) -> Term:
        chance = model.level_probability
        return sum(chance[d] * model.level_unreliability[d] for d in model.random_levels)

    @model.Constraint(_first_losses(data), doc="The loss lies above each of its tangents")
    def mean_tangent(model: Model, at: float) -> Row:
        return chain.tangent(model.loss_of_mean, model.mean_unreliability, at)

    @model.Constraint(doc="No mean is better than the mildest level")
    def mildest_level(model: Model) -> Row:
        return model.loss_of_mean >= model.level[1].loss

    model.loss = Expression(expr=model.loss_of_mean, doc=_LOSS)
    true_values(model.level_unreliability, partial(_level_unreliabilities, data))
    true_values(model.loss_of_mean, partial(_finite_losses, data))
    true_values(model.loss, partial(_true_losses, data))
    tighten_with(model, partial(_system_cuts, data))


def curves(data: Break) -> list[Curve]:
    """Return each level's unreliability as a curve in its loss."""

    def curve(d: int, level: Break) -> Curve:
        return Curve(
            f"level {d}",
            _unreliability,
            lambda model: (model.level[d].loss, model.level_unreliability[d]),
            lambda plans: _as_counted(level, data.actions(plans)),
            np.array([*_COARSE, DEAD * (len(data.groups) + 1)]),
        )

    return [curve(d, level) for d, level in enumerate(data.levels, 1)]


@definition(unreliability=r"Q_s = 1 - e^{-L_s} \quad \text{if } s \text{ needs all its components}")
def failures_in_series(model: Model, data: Break) -> None:
    """Give a chance of failure to the subsystems whose loss is linear."""
    for s in dict.fromkeys(group.name for group in data.alone):
        group, *others = data.members[s]
        if others:
            model.unreliability[s] = 1 - exp(-model.subsystem_loss[s])
        else:  # which is linear too
            each = group.block.evaluate(np.arange(len(group.options))[:, None])[:, 0]
            model.unreliability[s] = linear(_unreliability(each), group.binaries(model))


@definition(
    failed_by=r"F_{s}",
    first_failure=r"F_{s} = F_{s-1} + (1 - F_{s-1})\, Q_{s}, \quad F_{0} = 0",
    system_unreliability=r"F_d = F_{s} \text{ for the last part } s",
)
def first_failures(model: Model, data: Break) -> None:
    """A level may have no chance at all, so its product is not taken by way of logarithms."""
    parts = [model.unreliability[s] for s in _in_series(data)]
    parts += list(model.network_unreliability.values()) if data.structure.networks else []
    numbers = range(1, len(parts) + 1)
    model.failed_by = Var(
        numbers, bounds=(0, 1), doc="The chance that this part in series or an earlier one fails"
    )

    @model.Constraint(numbers, doc="The system fails if any part in series does")
    def first_failure(model: Model, k: int) -> Row:
        earlier = model.failed_by[k - 1] if k > 1 else 0
        return model.failed_by[k] == earlier + (1 - earlier) * parts[k - 1]

    model.system_unreliability = Expression(
        expr=model.failed_by[len(parts)], doc="The chance that the system fails"
    )
    true_values(model.failed_by, partial(_first_failures, data))


@definition(
    subsystem_loss=r"L_s = -\ln\bigl(1 - \sum_d \pi_d\, Q_{sd}\bigr)",
    loss=r"L = -\ln\bigl(1 - \sum_d \pi_d\, F_d\bigr)",
)
def nonlinear_mean(model: Model, data: Break) -> None:
    """All subsystems face the same level, so the mean is taken of the system's products."""
    chance, level = model.level_probability, model.level
    for s in model.subsystems:
        fails = sum(chance[d] * level[d].unreliability[s] for d in model.random_levels)
        model.subsystem_loss[s] = -log(1 - fails)
    fails = sum(chance[d] * level[d].system_unreliability for d in model.random_levels)
    model.loss = Expression(expr=-log(1 - fails), doc=_LOSS)
    true_values(model.loss, partial(_true_losses, data))


# The rest gives the variables' true values at some plans, and the cuts that are tight at one.


def _true_losses(data: Break, plans: Ints) -> Floats:
    return np.array([data.table.quantities(plan)[-1:] for plan in plans])


def _as_counted(level: Break, plans: Ints) -> Floats:
    """Return a level's loss as a linear model counts it, with a finite one for whatever is down."""
    losses = level.table.losses(plans)[..., 0]
    in_series = np.hstack(
        (losses[:, level.structure.series], level.structure.network_losses(losses))
    )
    return np.minimum(in_series, DEAD).sum(axis=1)


def _unreliability(loss: Floats) -> Floats:
    return -np.expm1(-loss)


def _first_losses(data: Break) -> list[float]:
    return list(dict.fromkeys([*chain.first_losses(data), data.typical_loss]))


def _unlisted(data: Break) -> dict[str, list[Group]]:
    return {s: groups for s, groups in data.members.items() if s not in data.patterns}


def _in_series(data: Break) -> list[str]:
    return list(dict.fromkeys(data.groups[g].name for g in data.structure.series.tolist()))


def _subsystem_losses(data: Break, names: Iterable[str], plans: Ints) -> Floats:
    place = {s: k for k, s in enumerate(data.members)}
    return data.table.subsystem_losses(plans)[:, [place[s] for s in names]]


def _level_unreliabilities(data: Break, plans: Ints) -> Floats:
    return _unreliability(np.column_stack([_as_counted(level, plans) for level in data.levels]))


def _finite_losses(data: Break, plans: Ints) -> Floats:
    true = _true_losses(data, plans)
    return np.where(np.isinf(true), _as_counted(data.levels[0], plans)[:, None], true)


def _first_failures(data: Break, plans: Ints) -> Floats:
    in_series = _subsystem_losses(data, _in_series(data), plans)
    networks = data.structure.network_losses(data.table.losses(plans)[..., 0])
    return _unreliability(np.hstack((in_series, networks)).cumsum(axis=1))


def _subsystem_cuts(data: Break, model: Model, plan: Ints) -> Iterator[Row]:
    members = _unlisted(data)
    losses = _subsystem_losses(data, members, plan[None])[0].tolist()
    for (s, groups), loss in zip(members.items(), losses, strict=True):
        yield from pinning_cuts(model, model.mean_estimate[s], loss, DEAD, groups, plan)


def _system_cuts(data: Break, model: Model, plan: Ints) -> Iterator[Row]:
    loss = float(_true_losses(data, plan[None])[0, 0])
    yield chain.tangent(model.loss_of_mean, model.mean_unreliability, loss)
    from_below, _ = pinning_cuts(model, model.loss_of_mean, loss, DEAD, data.groups, plan)
    yield from_below

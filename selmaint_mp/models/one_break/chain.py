"""`chain`: the running product of unreliabilities, made linear by a flow of probability.

The chance that the components so far have all failed flows into the next component's chosen
action, which passes on the share 1 − r of it. What leaves the last component is exactly the
subsystem's unreliability. Its logarithm, the loss, is convex and is held by tangents.
For k-out-of-n and multistate subsystems there is one such flow for each level of capacity.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pyomo.core import Constraint, Expression, Set, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.one_break.levels import Levels, Move
from selmaint_mp.models.pieces import (
    Component,
    Item,
    Model,
    Row,
    Term,
    definition,
    linear,
    tighten_with,
    true_values,
)

_TANGENTS = 16
_LARGEST_LOSS = 4.0  # that the first tangents cover; the reliability is then below 2%
_STEEPEST_AT = 9.0  # at a higher loss, a tangent is too steep for a solver
_HAIR = 1 + 1e-12  # keeps a bound on a flow clear of rounding

Key = tuple[int, ...]


def _entering(levels: Levels) -> Iterator[tuple[str, int, str | None]]:
    """Yield each component, each level that it can meet, and the component before it."""
    previous = None
    for component, into in levels.moves.items():
        for level in sorted({move.before for moves in into.values() for move in moves}):
            yield component, level, previous
        previous = component


def stages(levels: Levels) -> list[tuple[str, int]]:
    """Return each component with each level that it can meet."""
    return [(component, level) for component, level, _ in _entering(levels)]


@dataclass(frozen=True)
class Flows:
    """A variable by stage and action, the rows that tie it to the choices, and its balances."""

    flow: Component
    follows: Component
    balance: Component

    def lay(
        self, model: Model, levels: Levels, entering: Term = 1, at_most: float = 1.0, key: Key = ()
    ) -> Term:
        """Pass a chance through a subsystem, and return the part that fails. `key` starts each
        index."""
        actions = levels.group.actions

        def leaving(c: str, level: int) -> list[Item]:
            return [self.flow[*key, c, level, action] for action in actions[c]]

        def passed_on(c: str, moves: list[Move]) -> Term:
            return sum(linear(move.chances, leaving(c, move.before)) for move in moves)

        most: dict[tuple[str, int], float] = {}  # that can enter a stage
        for c, level, previous in _entering(levels):
            arriving, most[c, level] = entering, at_most
            if previous:
                moves = levels.moves[previous][level]
                reach = sum(most[previous, move.before] * move.chances.max() for move in moves)
                arriving, most[c, level] = passed_on(previous, moves), min(reach * _HAIR, 1.0)
            self.balance[*key, c, level] = sum(leaving(c, level)) == arriving
            for action, flow in zip(actions[c], leaving(c, level), strict=True):
                self.follows[*key, c, level, action] = (
                    flow <= float(most[c, level]) * model.choose[c, action]
                )
        last, into = list(levels.moves.items())[-1]
        return passed_on(last, [move for level in levels.short for move in into[level]])


def true_flows(subsystems: list[Levels], plans: Ints) -> Floats:
    flows = [np.zeros((len(plans), 0))]
    for levels in subsystems:
        chances, group = levels.chances(plans), levels.group
        taken = dict(zip(group.actions, plans[:, group.entries].T, strict=True))
        for component, level, previous in _entering(levels):
            reached = chances[previous][level][:, None] if previous else 1.0
            flows.append(reached * np.eye(len(group.actions[component]))[taken[component]])
    return np.hstack(flows)


@definition(
    flows=r"(i, l, a) \in F",
    flow=r"f_{ila}",
    flow_follows=r"f_{ila} \le \bar f_{il}\, x_{ia} \quad \forall (i, l, a) \in F",
    flow_balance=r"\sum_a f_{ila} = \sum_{l', a} p_{i-1,a}(l' \to l)\, f_{i-1,l'a},"
    r" \quad \sum_a f_{1,0,a} = 1",
    unreliability=r"Q_s = \sum_{l\ \text{short}} \sum_{l', a} p_{n,a}(l' \to l)\, f_{nl'a}",
)
def flow_of_probability(model: Model, data: Break) -> None:
    """Pass the chance of each level along a subsystem. In parallel, p(0 → 0) is 1 − r."""
    subsystems = [Levels.of(group) for group in data.curved]
    actions = data.problem.action_names
    every_stage = [stage for levels in subsystems for stage in stages(levels)]
    model.flows = Set(
        initialize=[(c, level, action) for c, level in every_stage for action in actions[c]],
        dimen=3,
        doc="Each component, level of capacity before it, and action",
    )
    model.flow = Var(
        model.flows, bounds=(0, 1), doc="The chance of the level if the action is chosen, else 0"
    )
    model.flow_follows = Constraint(model.flows, doc="Only the chosen action carries a flow")
    model.flow_balance = Constraint(every_stage, doc="What one component passes on enters the next")
    model.unreliability = Expression(model.estimated, doc="The chance that the subsystem fails")

    flows = Flows(model.flow, model.flow_follows, model.flow_balance)
    for levels in subsystems:
        model.unreliability[levels.group.name] = flows.lay(model, levels)
    true_values(model.flow, lambda plans: true_flows(subsystems, plans))


def tangent(estimate: Term, unreliability: Term, loss: float) -> Row:
    """Return the tangent of −ln(1 − Q) at the unreliability Q that has some loss."""
    loss = min(loss, _STEEPEST_AT)
    return estimate >= loss + (unreliability + math.expm1(-loss)) * math.exp(loss)


def first_losses(data: Break) -> list[float]:
    """Return where tangents lie before any plan has been seen."""
    return np.linspace(0, min(2 * data.typical_loss, _LARGEST_LOSS), _TANGENTS).tolist()


def _tangent(model: Model, s: str, loss: float) -> Row:
    return tangent(model.loss_estimate[s], model.unreliability[s], loss)


@definition(
    tangent_points=r"(s, \bar L) \in Y",
    tangent=r"z_s \ge \bar L + e^{\bar L}\,\bigl(Q_s - 1 + e^{-\bar L}\bigr)"
    r" \quad \forall (s, \bar L) \in Y",
)
def tangents_in_unreliability(model: Model, data: Break) -> None:
    """Hold the loss −ln(1 − Q) from below. Where Q is small it is nearly straight."""
    points = [(group.name, loss) for group in data.curved for loss in first_losses(data)]

    def at_plan(plan: Ints) -> list[tuple[str, float]]:
        return [(g.name, min(float(g.loss(plan[None])[0]), _STEEPEST_AT)) for g in data.curved]

    if data.good_plan is not None:
        points += at_plan(data.good_plan)
    model.tangent_points = Set(
        initialize=list(dict.fromkeys(points)),
        dimen=2,
        doc="Each subsystem with the losses at which it has a tangent",
    )
    model.tangent = Constraint(
        model.tangent_points, rule=_tangent, doc="The loss lies above each of its tangents"
    )
    tighten_with(model, lambda model, plan: (_tangent(model, *at) for at in at_plan(plan)))

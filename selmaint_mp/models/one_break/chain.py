"""`chain`: the running product of unreliabilities, made linear by a flow of probability.

The chance that the components so far have all failed flows into the next component's chosen
action, which passes on the share 1 − r of it. What leaves the last component is exactly the
subsystem's unreliability. Its logarithm, the loss, is convex and is held by tangents.
For k-out-of-n and multistate subsystems there is one such flow for each level of capacity.
"""

import math
from collections.abc import Iterator

import numpy as np
from pyomo.core import Constraint, Expression, Set, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.one_break.levels import START, Levels, Move
from selmaint_mp.models.pieces import (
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


def _entering(levels: Levels) -> Iterator[tuple[str, int, str | None]]:
    """Yield each component, each level that it can meet, and the component before it."""
    previous = None
    for component, into in levels.moves.items():
        for level in sorted({move.before for moves in into.values() for move in moves}):
            yield component, level, previous
        previous = component


def _true_flows(subsystems: list[Levels], plans: Ints) -> Floats:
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
    stages = [(c, level) for levels in subsystems for c, level, _ in _entering(levels)]
    model.flows = Set(
        initialize=[(c, level, action) for c, level in stages for action in actions[c]],
        dimen=3,
        doc="Each component, level of capacity before it, and action",
    )
    model.flow = Var(
        model.flows, bounds=(0, 1), doc="The chance of the level if the action is chosen, else 0"
    )
    model.flow_follows = Constraint(model.flows, doc="Only the chosen action carries a flow")
    model.flow_balance = Constraint(stages, doc="What one component passes on enters the next")
    model.unreliability = Expression(model.estimated, doc="The chance that the subsystem fails")

    def passed_on(component: str, moves: list[Move]) -> Term:
        return sum(
            linear(
                move.chances, [model.flow[component, move.before, a] for a in actions[component]]
            )
            for move in moves
        )

    for levels in subsystems:
        most: dict[tuple[str | None, int], float] = {}  # the most that can enter a stage
        for c, level, previous in _entering(levels):
            moves = levels.moves[previous][level] if previous else [Move(START, np.ones(1))]
            reach = sum(most.get((previous, m.before), 1.0) * m.chances.max() for m in moves)
            most[c, level] = min(float(reach) * (1 + 1e-12), 1.0)
            for a in actions[c]:
                model.flow_follows[c, level, a] = (
                    model.flow[c, level, a] <= most[c, level] * model.choose[c, a]
                )
            entering = sum(model.flow[c, level, a] for a in actions[c])
            model.flow_balance[c, level] = entering == (
                passed_on(previous, moves) if previous else 1
            )
        last, into = list(levels.moves.items())[-1]
        failing = [move for level in levels.short[0] for move in into[level]]
        model.unreliability[levels.group.name] = passed_on(last, failing)

    true_values(model.flow, lambda plans: _true_flows(subsystems, plans))


def _tangent(model: Model, s: str, loss: float) -> Row:
    """Return the tangent of −ln(1 − Q) at the unreliability Q that has some loss."""
    at = -math.expm1(-loss)
    return model.loss_estimate[s] >= loss + (model.unreliability[s] - at) * math.exp(loss)


@definition(
    tangent_points=r"(s, \bar L) \in Y",
    tangent=r"z_s \ge \bar L + e^{\bar L}\,\bigl(Q_s - 1 + e^{-\bar L}\bigr)"
    r" \quad \forall (s, \bar L) \in Y",
)
def tangents_in_unreliability(model: Model, data: Break) -> None:
    """Hold the loss −ln(1 − Q) from below. Where Q is small it is nearly straight."""
    grid = np.linspace(0, min(2 * data.typical_loss, _LARGEST_LOSS), _TANGENTS).tolist()
    points = [(group.name, loss) for group in data.curved for loss in grid]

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

"""How the reliability of a `spares` component falls, and what each action restores."""

import math
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.reliability import weibull
from selmaint_mp.spaces.dynamics import Dynamics, padded

if TYPE_CHECKING:
    from selmaint_mp.problems.spares.problem import Spares

_HUGE = 700.0  # a loss whose exponential is still above 0


class Curves(Dynamics):
    """Each action starts a reliability curve, and no action continues it (Eq. 13 to 15).

    A state is −ln of the curve's first value, the speed of its time, and the number of periods
    that it has run. A step is a decision and the period after it, and its row is the cost and
    −ln R at the end of that period.
    """

    def __init__(self, problem: "Spares") -> None:
        self.periods, self.length = problem.decision_count, problem.common_period
        self.new = 0.0 - math.log(problem.initial_reliability)
        self.shape, self.scale, self.improvement = np.array(
            [(c.shape, c.scale, c.improvement or 1.0) for c in problem.components]
        ).T
        names = list(problem.action_names.values())
        self.counts = np.array([len(offered) for offered in names])
        first = min(policy.replace_at for policy in problem.policies)
        rows = []
        for c, policy, offered in zip(problem.components, problem.policies, names, strict=True):
            share = 1.0 if policy.replace_at == first else problem.discount
            rows.append(
                [0.0, *[c.imperfect_cost or 0.0] * (len(offered) - 2), share * c.preventive_cost]
            )
        self.cost = padded(rows)

    def initial(self, component: Ints) -> Floats:
        return np.tile([self.new, 1.0, 1.0], (*np.shape(component), 1))

    def renews(self, component: Ints, action: Ints) -> Bools:
        return action == self.counts[component] - 1

    def loss(self, i: Ints, state: Floats, later: Floats | float = 0.0) -> Floats:
        """Return −ln R on a state's curve, some periods after the end of its last."""
        time = state[..., 1] * (state[..., 2] + later) * self.length
        hazard = weibull.cumulative_hazard(time, self.shape[i], self.scale[i])
        return np.minimum(state[..., 0] + hazard, _HUGE)

    def step(
        self,
        component: Ints,
        period: int,
        state: Floats,
        action: Ints,
        merged: Bools | bool = False,
    ) -> tuple[Floats, Floats]:
        i = np.broadcast_to(component, action.shape)
        share, end = self.improvement[i], self.loss(i, state)
        began = state[..., 0]
        lost = -np.expm1(began - end)
        improved = np.stack(
            np.broadcast_arrays(began - np.log1p(-(1 - share) * lost), 1 / share, 1.0), axis=-1
        )
        after = np.where((action > 0)[..., None], improved, state + np.array([0, 0, 1.0]))
        after = np.where(self.renews(i, action)[..., None], [self.new, 1.0, 1.0], after)
        return after, np.stack((self.cost[i, action], self.loss(i, after)), axis=-1)

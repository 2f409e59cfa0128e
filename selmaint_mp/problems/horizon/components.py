"""The components and subsystems of a `horizon` instance, and how they age."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.problems.fields import Amount, Data, Name, Positive, Shape, require_distinct
from selmaint_mp.reliability import imperfect, weibull
from selmaint_mp.spaces.dynamics import Dynamics, padded

_HUGE = 1e12  # a hazard this large is as bad as any, and costs stay finite


class Use(Data):
    cost: Amount = 0.0
    time: Amount = 0.0


class Action(Data):
    name: Name
    kind: Literal["imperfect", "replace"]
    use: Use


class Component(Data):
    name: Name
    shape: Shape
    scale: Positive
    age: Amount = Field(0.0, description="Effective age at the start of the first mission")
    failure_cost: Amount
    fixed: Use = Field(Use(), description="Added to the use of every action")
    actions: tuple[Action, ...] = Field((), max_length=20)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct(["nothing", *(action.name for action in self.actions)], "action")
        partial = [a.use.cost for a in self.actions if a.kind == "imperfect"]
        whole = [a.use.cost for a in self.actions if a.kind == "replace"]
        if partial and (len(whole) != 1 or whole[0] <= 0 or max(partial) > whole[0]):
            raise ValueError(
                "actions: imperfect maintenance needs exactly one replace action, whose cost is "
                "above 0 and at least that of each other action"
            )
        return self

    def cost_ratio(self, action: Action) -> float:
        """The share of a replacement that an action buys, leaving out the fixed cost (Eq. 4.3)."""
        whole = max((a.use.cost for a in self.actions if a.kind == "replace"), default=0.0)
        return action.use.cost / whole if whole else 1.0


class Subsystem(Data):
    name: Name
    components: tuple[Component, ...] = Field(min_length=1)


class Ageing(Dynamics):
    """Hybrid imperfect maintenance that accumulates (Pandey 2014, section 4.2.1).

    A state is the effective age at the start of the last mission, and the hazard multiplier A.
    Age is good for a component whose hazard falls, so it is negated there. A step is a break and
    the mission after it, and its row is (cost, hazard).
    """

    def __init__(
        self,
        components: Sequence[Component],
        actions: Sequence[Sequence[Action]],
        missions: int,
        length: float,
        p: float | None,
        exponent: str,
        as_printed: bool,
    ) -> None:
        self.periods, self.length = missions - 1, length
        self.p, self.exponent, self.as_printed = p or 2.0, exponent, as_printed
        self.counts = np.array([len(own) + 1 for own in actions])
        self.shape, self.scale, self.age, self.failure_cost = np.array(
            [(c.shape, c.scale, c.age, c.failure_cost) for c in components]
        ).T
        self.sign = np.where(self.shape < 1, -1.0, 1.0)
        pairs = list(zip(components, actions, strict=True))
        self.cost = padded([[0, *(c.fixed.cost + a.use.cost for a in own)] for c, own in pairs])
        self.time = padded([[0, *(c.fixed.time + a.use.time for a in own)] for c, own in pairs])
        self.ratio = padded([[0, *(c.cost_ratio(a) for a in own)] for c, own in pairs])
        self.replaces = padded([[0, *(a.kind == "replace" for a in own)] for own in actions]) > 0
        self.first_hazard = np.minimum(
            weibull.mission_hazard(self.age, length, self.shape, self.scale), _HUGE
        )

    def initial(self, component: Ints) -> Floats:
        return np.stack(np.broadcast_arrays((self.sign * self.age)[component], 1.0), axis=-1)

    def renews(self, component: Ints, action: Ints) -> Bools:
        return self.replaces[component, action]

    def _constant(self, i: Ints, began: Floats, multiplier: Floats) -> Floats:
        """Return m at the end of a mission. For shapes from 1, it rises with both arguments."""
        shape, age = self.shape[i], began + self.length
        scale = np.maximum(self.scale[i] * multiplier ** (-1 / shape), 1e-250)
        if not self.as_printed:
            return weibull.characteristic_constant(age, shape, scale)  # Eq. 4.4
        # Eq. 4.6 starts its integral at the sum of both ages, not at the present one.
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            ahead = np.where(began > 0, weibull.mission_hazard(age, began, shape, scale), 0)
            return age * np.exp(ahead) / weibull.mean_residual_life(age + began, shape, scale)

    def step(
        self,
        component: Ints,
        period: int,
        state: Floats,
        action: Ints,
        merged: Bools | bool = False,
    ) -> tuple[Floats, Floats]:
        i = np.broadcast_to(component, action.shape)
        began, renewed = np.abs(state[..., 0]), self.replaces[i, action]
        age = np.where(renewed, 0.0, began + self.length)
        multiplier = np.where(renewed, 1.0, state[..., 1])
        # From a merged state, count only the effects that are monotone in it.
        partial = (action > 0) & ~renewed & ~(merged & (self.sign[i] < 0))
        if partial.any():
            ratio = self.ratio[i, action][partial]
            m = self._constant(i[partial], began[partial], multiplier[partial])
            age[partial] *= imperfect.age_reduction(ratio, m)
            rise = imperfect.hazard_adjustment(ratio, m, self.p, self.exponent)
            unsure = np.broadcast_to(merged, partial.shape)[partial] & (self.exponent != "m")
            multiplier[partial] = np.minimum(multiplier[partial] * np.where(unsure, 1, rise), _HUGE)
        hazard = weibull.mission_hazard(age, self.length, self.shape[i], self.scale[i])
        hazard = np.minimum(multiplier * np.minimum(hazard, _HUGE), _HUGE)
        cost = self.cost[i, action] + self.failure_cost[i] * hazard
        return np.stack((self.sign[i] * age, multiplier), axis=-1), np.stack(
            (cost, hazard), axis=-1
        )

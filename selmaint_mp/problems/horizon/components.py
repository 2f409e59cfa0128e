"""The components and subsystems of a `horizon` instance, and how they age."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.problems.fields import (
    AboveOne,
    Amount,
    Data,
    Name,
    Positive,
    Shape,
    require_distinct,
)
from selmaint_mp.problems.horizon.state_ranges import Span, constant, constant_span
from selmaint_mp.problems.life_field import LifeField, lives_of, require_one_life
from selmaint_mp.reliability import imperfect
from selmaint_mp.reliability.distributions import Trend
from selmaint_mp.spaces.dynamics import Dynamics, padded

HUGE_HAZARD = 1e12  # a hazard this large is as bad as any, and costs stay finite


class Use(Data):
    cost: Amount = 0.0
    time: Amount = 0.0


class Action(Data):
    name: Name
    kind: Literal["imperfect", "replace"]
    use: Use


class Component(Data):
    name: Name
    shape: Shape | None = None
    scale: Positive | None = None
    life: LifeField | None = Field(None, description="In place of a Weibull shape and scale")
    age: Amount = Field(0.0, description="Effective age at the start of the first mission")
    p: AboveOne | None = Field(None, description="In place of the instance's")
    failure_cost: Amount
    fixed: Use = Field(Use(), description="Added to the use of every action")
    actions: tuple[Action, ...] = Field((), max_length=20)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_one_life(self)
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

    Where some hazard does neither, no age is best. A state then holds both numbers once more,
    negated, so that merging states keeps the least and the most of each.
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
        self.exponent, self.as_printed = exponent, as_printed
        self.counts = np.array([len(offered) + 1 for offered in actions])
        self.age, self.failure_cost, self.p = np.array(
            [(c.age, c.failure_cost, c.p or p or 2.0) for c in components]
        ).T
        self.lives = lives_of(components)
        self.sign = np.where(self.lives.trend == Trend.FALLS, -1.0, 1.0)
        self.ranged = ~np.isin(self.lives.trend, (Trend.RISES, Trend.FALLS))
        self.has_ranges = bool(self.ranged.any())
        pairs = list(zip(components, actions, strict=True))
        self.cost = padded(
            [[0, *(c.fixed.cost + a.use.cost for a in action)] for c, action in pairs]
        )
        self.time = padded(
            [[0, *(c.fixed.time + a.use.time for a in action)] for c, action in pairs]
        )
        self.ratio = padded([[0, *(c.cost_ratio(a) for a in action)] for c, action in pairs])
        self.replaces = (
            padded([[0, *(a.kind == "replace" for a in offered)] for offered in actions]) > 0
        )
        self.first_hazard = np.minimum(self.lives.mission_hazard(self.age, length), HUGE_HAZARD)

    def initial(self, component: Ints) -> Floats:
        age = np.asarray(self.age[component])
        return self._state(component, age, np.ones_like(age))

    def renews(self, component: Ints, action: Ints) -> Bools:
        return self.replaces[component, action]

    def _state(self, i: Ints, age: Floats, multiplier: Floats) -> Floats:
        columns = [self.sign[i] * age, multiplier]
        if self.has_ranges:
            columns += [0.0 - self.ranged[i] * age, 0.0 - self.ranged[i] * multiplier]
        return np.stack(columns, axis=-1)

    def hazards(self, state: Floats, time: float) -> Floats:
        """Return each component's cumulative hazard over the first `time` of a mission."""
        return state[:, 1] * self.lives.mission_hazard(np.abs(state[:, 0]), time)

    def _integral_start(self, began: Floats) -> Floats:
        """Eq. 4.4 integrates from the present age, and Eq. 4.6 from the sum of both ages."""
        return began + self.length + (began if self.as_printed else 0)

    def step(
        self,
        component: Ints,
        period: int,
        state: Floats,
        action: Ints,
        merged: Bools | bool = False,
    ) -> tuple[Floats, Floats]:
        i = np.broadcast_to(component, action.shape)
        after, hazard = self._step_points(i, state, action, merged)
        if self.has_ranges:
            wide = self.ranged[i] & (state[..., :2] != -state[..., 2:]).any(axis=-1)
            wide = wide & ~self.replaces[i, action]
            if wide.any():
                ranges = np.broadcast_to(state, after.shape)[wide]
                after[wide], hazard[wide] = self._step_ranges(i[wide], ranges, action[wide])
        hazard = np.minimum(after[..., 1] * np.minimum(hazard, HUGE_HAZARD), HUGE_HAZARD)
        cost = self.cost[i, action] + self.failure_cost[i] * hazard
        return after, np.stack((cost, hazard), axis=-1)

    def _step_points(
        self, i: Ints, state: Floats, action: Ints, merged: Bools | bool
    ) -> tuple[Floats, Floats]:
        """Return the next state, and the next mission's hazard before its multiplier.

        Where the hazard rises, m rises with the age and the multiplier, and so does the next state.
        """
        began, renewed = np.abs(state[..., 0]), self.replaces[i, action]
        age = np.where(renewed, 0.0, began + self.length)
        multiplier = np.where(renewed, 1.0, state[..., 1])
        # From a merged state, count only the effects that are monotone in it.
        partial = (action > 0) & ~renewed & ~(merged & (self.sign[i] < 0))
        if partial.any():
            who, ratio = i[partial], self.ratio[i, action][partial]
            start = self._integral_start(began[partial])
            m = constant(self.lives.take(who), age[partial], start, multiplier[partial])
            age[partial] *= imperfect.age_reduction(ratio, m)
            rise = imperfect.hazard_adjustment(ratio, m, self.p[who], self.exponent)
            doubtful = (self.exponent != "m") & ~self.ranged[who]
            unsure = np.broadcast_to(merged, partial.shape)[partial] & doubtful
            multiplier[partial] = np.minimum(
                multiplier[partial] * np.where(unsure, 1, rise), HUGE_HAZARD
            )
        return self._state(i, age, multiplier), self.lives.take(i).mission_hazard(age, self.length)

    def _step_ranges(self, i: Ints, state: Floats, action: Ints) -> tuple[Floats, Floats]:
        """Return a range that holds each next state, and the least hazard of any of them."""
        began, multiplier = np.abs(state.T[[0, 2]]), np.abs(state.T[[1, 3]])  # rows: low and high
        age, partial = began + self.length, action > 0
        if partial.any():
            who, ratio = i[partial], self.ratio[i, action][partial]
            given = (age, self._integral_start(began), multiplier)
            spans = (Span(*ends[:, partial]) for ends in given)
            m = np.array(constant_span(self.lives.take(who), *spans))
            age[:, partial] *= imperfect.age_reduction(ratio, m)
            rise = imperfect.hazard_adjustment(ratio, m, self.p[who], self.exponent)
            multiplier[:, partial] *= np.sort(rise, axis=0)
        multiplier = np.minimum(multiplier, HUGE_HAZARD)
        after = np.column_stack((age[0], multiplier[0], 0.0 - age[1], -multiplier[1]))
        return after, self.lives.take(i).least_mission_hazard(age[0], age[1], self.length)

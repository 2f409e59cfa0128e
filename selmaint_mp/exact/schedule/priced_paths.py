"""A schedule's networks of states under prices for its limits.

The loss of a subsystem of several components is convex in y = Σ ln(1 − r) over them, so a tangent
lies below it. With a tangent for each subsystem and period, the priced schedule falls apart into a
lightest path for each component. A component that is alone pays for its hazard, which is its loss.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, owners, spread
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.exact.stacked_networks import Networks, Stage, build_networks, widths
from selmaint_mp.reliability.blocks import SURE, complement, tangent_gap
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import DEAD

COST, TIME, RISK = range(3)  # an arc's values; the risk is ln(1 − r), or a lone component's hazard


@dataclass(frozen=True)
class LimitPrices:
    cost: float  # 1, or 0 where the cost is not the objective
    time: Floats  # by break
    loss: Floats  # by period
    slopes: Floats  # by subsystem and period: the price of a unit of risk


@dataclass(frozen=True)
class PricedPaths:
    """The networks of some subsystems, with prices."""

    nets: Networks
    members: Ints  # each subsystem's first component, followed by the number of components
    prices: LimitPrices

    @cached_property
    def subsystem(self) -> Ints:
        return owners(self.members)

    @cached_property
    def shared(self) -> Bools:
        """Which subsystems have several components."""
        return np.diff(self.members) > 1

    def at(self, prices: LimitPrices) -> PricedPaths:
        return replace(self, prices=prices)

    def of(self, subsystems: Ints) -> PricedPaths:
        sizes = np.diff(self.members)[subsystems]
        prices = replace(self.prices, slopes=self.prices.slopes[subsystems])
        return PricedPaths(self.nets.of(self.components(subsystems)), offsets(sizes), prices)

    def components(self, subsystems: Ints) -> Ints:
        owner, place = spread(np.diff(self.members)[subsystems])
        return self.members[subsystems][owner] + place

    def weigh(self, period: int, stage: Stage) -> Floats:
        prices, (cost, time, risk) = self.prices, stage.values
        slopes = prices.slopes[self.subsystem, period][stage.owner]
        weights = prices.cost * cost + prices.time[period] * time + slopes * risk
        weights[stage.barred] = np.inf
        return weights

    def losses(self, risks: Floats) -> Floats:
        """Return the subsystems' losses from their summed risks, both by subsystem and period."""
        joint = np.minimum(0.0 - complement(np.minimum(risks, 0.0)), DEAD)
        return np.where(self.shared[:, None], joint, risks)

    def intercepts(self) -> Floats:
        """Return, by subsystem and period, the least of the priced loss less the priced risk."""
        gaps = tangent_gap(self.prices.loss, self.prices.slopes, SURE)[0]
        rounding = ROUNDING * -SURE * self.prices.slopes * np.diff(self.members)[:, None]
        return np.where(self.shared[:, None], gaps - rounding, 0.0)

    def dearest(self) -> float:
        """Return the cost of the dearest paths. A bound above it leaves none within the limits."""
        savings = [np.where(own.barred, np.inf, -own.values[COST]) for own in self.nets.stages]
        return -math.fsum(self.nets.to_go(savings)[0])

    def lightest(self) -> tuple[Floats, Ints, Floats]:
        """Return a bound on each subsystem's priced value, and the paths that give it.

        Their actions are by component and period, and their values by subsystem and period.
        """
        weights, actions, values = self.nets.lightest(self.nets.weights(self.weigh))
        weights = np.add.reduceat(weights * (1 - ROUNDING * np.sign(weights)), self.members[:-1])
        values = np.add.reduceat(values, self.members[:-1])
        return weights + self.intercepts().sum(axis=1), actions, values


def network_widths(schedule: Schedule) -> list[int]:
    return widths(schedule.dynamics, len((COST, TIME, RISK)))


def schedule_paths(
    schedule: Schedule,
    width: int,
    clock: Clock,
    guide: PricedPaths | None = None,
    merge: bool = True,
) -> PricedPaths:
    """Return a schedule's networks, with the prices of a guide or else with none."""
    shared = (np.diff(schedule.members) > 1)[owners(schedule.members)]

    def measure(component: Ints, action: Ints, rows: Floats) -> tuple[Floats, Bools]:
        cost, hazard = rows[..., 0], np.minimum(rows[..., 1], DEAD)
        risk = np.where(shared[component], np.maximum(complement(-hazard), SURE), hazard)
        values = np.stack((cost, schedule.time[component, action], risk), axis=-1)
        return values, schedule.allows(component, action, rows[..., 1])

    if guide is None:
        free = np.zeros((len(schedule.names), schedule.periods))
        nets = build_networks(schedule.dynamics, measure, width, clock)
        return PricedPaths(nets, schedule.members, LimitPrices(1.0, free[0], free[0], free))
    if guide.nets.exact:
        return guide
    nets = build_networks(
        schedule.dynamics, measure, width, clock, (guide.nets, guide.weigh), merge
    )
    return replace(guide, nets=nets)


def unlimited_bound(schedule: Schedule, clock: Clock) -> float:
    """Return a bound on the score that ignores the limits which tie components together."""
    if schedule.hopeless:
        return math.inf
    least = math.fsum(schedule_paths(schedule, network_widths(schedule)[0], clock).lightest()[0])
    if schedule.by_time:
        return 0.0 if math.isfinite(least) else least
    return least + schedule.offset * (1 - ROUNDING)

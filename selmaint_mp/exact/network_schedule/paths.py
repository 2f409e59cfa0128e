"""The components' networks of states, under prices for the time and for cuts on the floor."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, least, most, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.master import CAP_SLACK, ROUNDING
from selmaint_mp.exact.network_schedule.floor_cuts import Cuts, Floor
from selmaint_mp.exact.stacked_networks import Networks, Stage, build_networks, least_by
from selmaint_mp.reliability.blocks import SURE, complement
from selmaint_mp.spaces.network_schedule import NetworkSchedule

COST, TIME, RISK, HAZARD = VALUES = range(4)  # of an arc; the risk is ln(1 − r)
_WORST_HAZARD = 100.0  # its risk still differs from 0; counting no more than this is a relaxation
_FLOOR_SLACK = 1e-11  # in a risk and of a loss, which are reached here by other arithmetic


@dataclass(frozen=True)
class Prices:
    time: Floats  # by break
    floor: Cuts  # each times its price

    @staticmethod
    def none(schedule: NetworkSchedule) -> Prices:
        free = np.zeros((schedule.periods, len(schedule.names)))
        return Prices(free[:, 0], Cuts(free, free, free[:, 0]))

    def times(self, time: float, floor: float) -> Prices:
        cuts = self.floor
        scaled = Cuts(floor * cuts.on_risk, floor * cuts.on_hazard, floor * cuts.constant)
        return Prices(time * self.time, scaled)


@dataclass(frozen=True)
class Paths:
    schedule: NetworkSchedule
    nets: Networks
    prices: Prices

    @staticmethod
    def of(
        schedule: NetworkSchedule, width: int, clock: Clock, guide: Paths | None = None
    ) -> Paths:
        """Return networks with no prices. Those of a guide make them finest where it matters."""

        def measure(component: Ints, action: Ints, rows: Floats) -> tuple[Floats, Bools]:
            hazard = np.minimum(rows[..., 1], _WORST_HAZARD)
            risk = np.maximum(complement(-hazard), SURE)
            values = np.stack((rows[..., 0], schedule.time[component, action], risk, hazard), -1)
            return values, schedule.allows(component, action, rows[..., 1])

        lead = None if guide is None else (guide.nets, guide.weigh)
        nets = build_networks(schedule.dynamics, measure, width, clock, lead)
        return Paths(schedule, nets, Prices.none(schedule))

    def at(self, prices: Prices) -> Paths:
        return replace(self, prices=prices)

    @property
    def time_cap(self) -> float:
        return float(self.schedule.finite_limits[0]) * (1 + CAP_SLACK)

    def weigh(self, t: int, stage: Stage) -> Floats:
        """Return each arc's priced value, less its rounding."""
        subsystem, cuts = owners(self.schedule.members)[stage.owner], self.prices.floor
        cost, time, risk, hazard = stage.values
        on_risk, on_hazard = cuts.on_risk[t, subsystem], cuts.on_hazard[t, subsystem]
        terms = (cost, self.prices.time[t] * time, on_risk * risk, on_hazard * hazard)
        weights = np.sum([term - ROUNDING * abs(term) for term in terms], axis=0)
        return np.where(stage.barred, np.inf, weights)

    def constants(self) -> Floats:
        """Return, by period, what the prices add whatever the plan."""
        floor, paid = self.prices.floor.constant, self.prices.time * self.time_cap
        return floor - paid - ROUNDING * (abs(floor) + paid)

    def lightest(self) -> tuple[float, Ints, Floats]:
        """Return a bound on the cost, and by component and period its actions and values."""
        weights, actions, values = self.nets.lightest(self.nets.weights(self.weigh))
        return math.fsum(weights) + math.fsum(self.constants()), actions, values

    def dearest(self) -> float:
        """Return the cost of the dearest paths. A bound above it leaves no plan."""
        savings = [np.where(own.barred, np.inf, -own.values[COST]) for own in self.nets.stages]
        return -math.fsum(self.nets.to_go(savings)[0])

    def meets_floor(self, risks: Floats) -> Bools:
        """Whether the system may meet its floor, with the subsystems' risks on the last axis."""
        loss = self.schedule.structure.loss(0.0 - complement(risks - _FLOOR_SLACK))
        return loss <= self.schedule.system_cap * (1 + _FLOOR_SLACK)

    def floor(self) -> Floor:
        """Return the maker of cuts for the risks that the open arcs can add up to."""
        ends = []
        for stage in self.nets.stages:
            start = np.searchsorted(stage.owner, np.arange(self.nets.count + 1))
            low = np.where(stage.barred, 0, stage.values[RISK]).min(axis=0)
            high = np.where(stage.barred, SURE, stage.values[RISK]).max(axis=0)
            ends.append((least(low, start), most(high, start)))
        lowest, highest = np.add.reduceat(ends, self.schedule.members[:-1], axis=-1).swapaxes(0, 1)
        return Floor(self.schedule, lowest, highest)

    def below(self, threshold: float) -> Paths:
        """Return the networks without the arcs of which every plan costs the threshold or more."""
        weights = self.nets.weights(self.weigh)
        rest, so_far, stages = self.nets.to_go(weights), np.zeros(self.nets.count), []
        room = threshold - self.lightest()[0] + ROUNDING * float(abs(rest[0]).sum())
        for stage, own, ahead in zip(self.nets.stages, weights, rest[1:], strict=True):
            extra = so_far + own + ahead[stage.head] - rest[0][stage.owner]
            stages.append(replace(stage, barred=extra >= room))
            so_far = least_by(stage.head, so_far + own, len(ahead))
        return replace(self, nets=replace(self.nets, stages=stages))

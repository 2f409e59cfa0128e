"""Lagrangian bounds for schedules, in which each component follows its cheapest path of states."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.certificates.checker.arithmetic import (
    Unproved,
    dot_down,
    dot_up,
    down,
    multipliers,
    sum_down,
    up,
)
from selmaint_mp.certificates.checker.claim import Argument, Claim, Numbers
from selmaint_mp.certificates.checker.merging import on_grid
from selmaint_mp.certificates.checker.question import within_time
from selmaint_mp.clock import Clock
from selmaint_mp.reliability.blocks import SURE, complement, tangent_gap
from selmaint_mp.spaces.dynamics import Dynamics
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.schedule import Schedule

MAX_WIDTH = 20_000
BARRED = 1e280  # the weight of a step that breaks a limit on its own

Weigh = Callable[[int, Ints, Floats], Floats]
"""From a period, actions and their rows of values, a lower bound on the weight of each."""


class PathProof(Argument):
    kind: Literal["paths"] = "paths"
    width: int = Field(strict=True, ge=1, le=MAX_WIDTH, description="States kept in a period")
    prices: Numbers

    def check(self, claim: Claim, clock: Clock) -> int:
        space, target = claim.space, claim.target
        if type(space) is Scenarios:
            level = space.level_for(target)
            holds = scenario_bound(space, level, self, clock) > up(level)
        elif type(space) is Schedule and space.in_series:
            costs = math.isfinite(target) and not space.by_time
            bound = schedule_bound(within_time(space, target), costs, self, clock)
            holds = space.hopeless or bound > (target if costs else 0.0)
        else:
            raise Unproved("paths prove nothing about this problem")
        if not holds:
            raise Unproved("its Lagrangian bound is below what is claimed")
        return 0


def cheapest_path(
    dynamics: Dynamics, component: int, weigh: Weigh, width: int, clock: Clock
) -> float:
    """Return a lower bound on the weight of any sequence of actions.

    States that share a cell of a grid become one, which is as good and as cheap as any of them.
    """
    i, count = np.array(component), int(dynamics.counts[component])
    state, spent, mixed = dynamics.initial(i[None]), np.zeros(1), np.zeros(1, dtype=bool)
    for period in range(dynamics.periods):
        clock.check()
        old, action = np.divmod(np.arange(len(state) * count), count)
        state, values = dynamics.step(i, period, state[old], action, mixed[old])
        spent = np.minimum(down(spent[old] + weigh(period, action, values)), BARRED)
        renewed = dynamics.renews(i, action)
        apart = np.column_stack((renewed, spent > BARRED / 2))
        order, first = on_grid(state, apart, width + 4, 2.0 * width)
        best = np.minimum.reduceat(state[order], first)
        mixed = np.logical_or.reduceat((mixed[old] & ~renewed)[order], first)
        mixed |= (np.maximum.reduceat(state[order], first) != best).any(axis=1)
        state, spent = best, np.minimum.reduceat(spent[order], first)
    return float(spent.min())


def schedule_bound(schedule: Schedule, costs: bool, proof: PathProof, clock: Clock) -> float:
    """Return a bound on the cost, or without `costs` on 0, which shows infeasibility if above 0.

    The prices are for each break's time, each period's loss, and then the slope of a tangent to
    the loss in each period for each subsystem of several components.
    """
    n, sizes = schedule.periods, np.diff(schedule.members).tolist()
    count = 2 + sum(size > 1 for size in sizes)
    prices = multipliers(proof.prices, (count * n,), "prices").reshape(count, n)
    caps = np.repeat((schedule.time_cap, schedule.loss_cap), n) * (1 + 1e-13)
    if prices[:2].ravel()[np.isinf(caps)].any():
        raise Unproved("prices: a quantity with no limit has a price")
    terms: list[float] = [
        costs * schedule.offset,
        -float(dot_up(np.where(np.isinf(caps), 0, caps), prices[:2].ravel())),
    ]

    def weigh(i: int, slopes: Floats | None, t: int, action: Ints, values: Floats) -> Floats:
        cost, hazard = values.T
        risk = hazard if slopes is None else np.maximum(complement(-hazard), SURE)
        weights = np.array([costs, prices[0, t], (prices[1] if slopes is None else slopes)[t]])
        found = dot_down(np.column_stack((cost, schedule.time[i, action], risk)), weights)
        return np.where(schedule.allows(i, action, hazard), found, BARRED)

    tangents = iter(prices[2:])
    for first, size in zip(schedule.members.tolist(), sizes, strict=False):
        slopes = next(tangents) if size > 1 else None
        if slopes is not None:
            terms += tangent_gap(prices[1], slopes, SURE)[0].tolist()
        for i in range(first, first + size):
            weigh_component = partial(weigh, i, slopes)
            terms.append(cheapest_path(schedule.dynamics, i, weigh_component, proof.width, clock))
    return sum_down(terms)


@dataclass(frozen=True)
class ScenarioPrices:
    """A feasible plan within the level has a level of at least `constant` + `weights` · totals."""

    constant: float
    weights: Floats
    tolls: Floats  # by component and period with an action; a shutdown then earns them back
    shutdown: float  # at most the weight of one

    @staticmethod
    def read(space: Scenarios, level: float, numbers: Numbers) -> "ScenarioPrices":
        """The numbers are for the rows of the criterion, for the totals, and then the tolls."""
        rows, n = space.criterion.rows, len(space.dynamics.counts)
        sizes = (len(rows), len(space.caps), n * space.periods)
        prices = multipliers(numbers, (sum(sizes),), "prices")
        shares, weights, tolls = np.split(prices, np.cumsum(sizes[:2]))
        terms = [
            min(0.0, down(level * down(1 + sum_down(-shares)))),
            -float(dot_up(np.array([row.shift for row in rows]), shares)),
        ]
        owner = {term.total: (shares[r], term) for r, term in space.criterion.terms}
        highest = space.criterion.highest(up(level), space.most) * (1 + 1e-13)
        for j, top in enumerate(highest.tolist()):
            share, term = owner.get(j, (0.0, None))
            totals, values = term.corners(top) if term else (np.array([top]), np.zeros(1))
            pair = np.array([share, weights[j]])
            terms.append(dot_down(np.column_stack((values, -totals)), pair).min())
        shutdown = float(dot_down(space.shutdown, weights))
        return ScenarioPrices(sum_down(terms), weights, tolls.reshape(n, -1), shutdown)

    @property
    def net_shutdowns(self) -> list[float]:
        """By period, the least that having a shutdown or none adds, once its tolls are earned."""
        return [min(0.0, sum_down([self.shutdown, *-column])) for column in self.tolls.T]


def scenario_bound(space: Scenarios, level: float, proof: PathProof, clock: Clock) -> float:
    """Return a bound on the level of the plans that are at `level` or below."""
    prices = ScenarioPrices.read(space, level, proof.prices)

    def weigh(i: int, t: int, action: Ints, values: Floats) -> Floats:
        return down(dot_down(values, prices.weights) + prices.tolls[i, t] * (action > 0))

    paths = [
        cheapest_path(space.dynamics, i, partial(weigh, i), proof.width, clock)
        for i in range(len(prices.tolls))
    ]
    return sum_down([prices.constant, *prices.net_shutdowns, *paths])

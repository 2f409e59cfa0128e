"""Lagrangian bounds for schedules, in which each component follows its cheapest path of states."""

import math
from collections.abc import Callable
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
    merged,
    multipliers,
    sum_down,
    up,
)
from selmaint_mp.certificates.checker.claim import Argument, Claim, Numbers
from selmaint_mp.certificates.checker.question import within_time
from selmaint_mp.clock import Clock
from selmaint_mp.reliability.blocks import SURE, complement, tangent_gap
from selmaint_mp.spaces.dynamics import Dynamics
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.schedule import Schedule

MAX_WIDTH = 20_000
_BARRED = 1e280  # the weight of a step that breaks a limit on its own

Weigh = Callable[[int, Ints, Floats], Floats]
"""From a period, actions and their rows of values, a lower bound on the weight of each."""


class PathProof(Argument):
    kind: Literal["paths"] = "paths"
    width: int = Field(strict=True, ge=1, le=MAX_WIDTH, description="States kept in a period")
    prices: Numbers

    def check(self, claim: Claim, clock: Clock) -> int:
        space, target = claim.space, claim.target
        if isinstance(space, Scenarios):
            level = space.level_for(target)
            holds = scenario_bound(space, level, self, clock) > up(level)
        elif isinstance(space, Schedule):
            costs = math.isfinite(target) and not space.by_time
            bound = schedule_bound(within_time(space, target), costs, self, clock)
            holds = space.hopeless or bound > (target if costs else 0.0)
        else:
            raise Unproved("paths prove nothing about this problem")
        if not holds:
            raise Unproved("its Lagrangian bound is below what is claimed")
        return 0


def _cheapest(dynamics: Dynamics, component: int, weigh: Weigh, width: int, clock: Clock) -> float:
    """Return a lower bound on the weight of any sequence of actions.

    States that share a cell of a grid become one, which is as good and as cheap as any of them.
    """
    i, count = np.array(component), int(dynamics.counts[component])
    state, spent, mixed = dynamics.initial(i[None]), np.zeros(1), np.zeros(1, dtype=bool)
    for period in range(dynamics.periods):
        clock.check()
        old, action = np.divmod(np.arange(len(state) * count), count)
        state, values = dynamics.step(i, period, state[old], action, mixed[old])
        spent = np.minimum(down(spent[old] + weigh(period, action, values)), _BARRED)
        renewed, low = dynamics.renews(i, action), state.min(axis=0)
        scaled = np.sqrt((state - low) / np.maximum(state.max(axis=0) - low, 1e-300))
        cells, steps = state, 2.0 * width
        while True:
            order, first = merged(np.column_stack((cells, renewed, spent > _BARRED / 2)))
            if len(first) <= width + 4:
                break
            steps *= min(0.7, width / len(first))
            cells = np.floor(scaled * steps)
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
        return np.where(schedule.allows(i, action, hazard), found, _BARRED)

    tangents = iter(prices[2:])
    for first, size in zip(schedule.members.tolist(), sizes, strict=False):
        slopes = next(tangents) if size > 1 else None
        if slopes is not None:
            terms += tangent_gap(prices[1], slopes, SURE)[0].tolist()
        for i in range(first, first + size):
            own = partial(weigh, i, slopes)
            terms.append(_cheapest(schedule.dynamics, i, own, proof.width, clock))
    return sum_down(terms)


def scenario_bound(space: Scenarios, level: float, proof: PathProof, clock: Clock) -> float:
    """Return a bound on the level of the plans that are at `level` or below.

    The prices are for the rows of the criterion, for the totals, and then a toll for each
    component and period with an action, which a shutdown in that period earns back.
    """
    rows, n = space.criterion.rows, len(space.dynamics.counts)
    sizes = (len(rows), len(space.caps), n * space.periods)
    prices = multipliers(proof.prices, (sum(sizes),), "prices")
    shares, weights, tolls = np.split(prices, np.cumsum(sizes[:2]))
    tolls = tolls.reshape(n, -1)
    terms = [
        min(0.0, down(level * down(1 + sum_down(-shares)))),
        -float(dot_up(np.array([row.shift for row in rows]), shares)),
    ]
    owner = {term.total: (r, term) for r, term in space.criterion.terms}
    highest = space.criterion.highest(up(level), space.most) * (1 + 1e-13)
    for j, top in enumerate(highest.tolist()):
        totals, values = owner[j][1].corners(top) if j in owner else (np.array([top]), np.zeros(1))
        pair = np.array([shares[owner[j][0]] if j in owner else 0.0, weights[j]])
        terms.append(dot_down(np.column_stack((values, -totals)), pair).min())
    each = float(dot_down(space.shutdown, weights))
    terms += [min(0.0, sum_down([each, *-column])) for column in tolls.T]

    def weigh(i: int, t: int, action: Ints, values: Floats) -> Floats:
        return down(dot_down(values, weights) + tolls[i, t] * (action > 0))

    for i in range(n):
        terms.append(_cheapest(space.dynamics, i, partial(weigh, i), proof.width, clock))
    return sum_down(terms)

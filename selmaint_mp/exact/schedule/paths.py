"""A Lagrangian bound for a schedule of any size, by shortest paths in relaxed networks.

Each subsystem's y = Σ ln(1 − r) in each period becomes a variable of its own, tied to the
components by a priced row. What is left falls apart into a shortest path for each component, and
the minimum of a convex function for each y.
"""

import math

import numpy as np

from selmaint_mp.arrays import Floats, Ints, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.prices import Master, Prices, generate
from selmaint_mp.reliability.blocks import SURE, complement, tangent_gap
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.state_network import Network, build_network

_MAX_ARCS = 2_500_000
_LOWEST = -60.0  # where the programme stops following y down


def networks(schedule: Schedule, clock: Clock, width: int) -> list[Network]:
    found = []
    for i in range(len(schedule.dynamics.counts)):
        clock.check()
        found.append(build_network(schedule.dynamics, i, width, schedule.allows))
    return found


def fitting_width(schedule: Schedule, clock: Clock) -> int:
    arcs = min(_MAX_ARCS, 4e5 * clock.remaining / 4)
    return max(4, min(1500, int(arcs / schedule.sizes.sum())))


class PathOracle:
    """Weights are for the cost, each break's time, each period's loss, then each y by subsystem."""

    def __init__(self, schedule: Schedule, width: int, clock: Clock) -> None:
        self.schedule, self.clock, self.width = schedule, clock, width
        self.nets = networks(schedule, clock, width)
        self.logs = [[complement(-layer.values[:, 1]) for layer in net.layers] for net in self.nets]
        self.logs = [[np.maximum(own, SURE) for own in logs] for logs in self.logs]
        self.subsystem = owners(schedule.members)
        self.shared = np.flatnonzero(np.diff(schedule.members) > 1)
        self.sequences: list[list[Ints]] = []
        n = schedule.periods
        # An absent limit gets a cap that no plan reaches, to keep the layout the same.
        self.longest = min(schedule.time_cap, float(schedule.time.max(axis=1).sum()))
        limits = (0.0 if schedule.by_time else self.longest, min(schedule.loss_cap, 1e9))
        self.caps = np.append(np.repeat(limits, n) * (1 + 1e-13), np.zeros(len(self.shared) * n))
        self.scale = np.append(
            np.repeat((self.longest or 1, limits[1] or 1), n), np.ones(len(self.shared) * n)
        )
        self.groups = len(self.nets) + len(self.shared) * n + schedule.by_time

    def __call__(self, weights: Floats) -> tuple[Floats, Ints, float]:
        schedule, n = self.schedule, self.schedule.periods
        time_price, loss_price = weights[1 : 1 + n], weights[1 + n : 1 + 2 * n]
        slopes = weights[1 + 2 * n :].reshape(-1, n)
        columns, total = np.zeros((self.groups, len(weights))), 0.0
        self.sequences.append([])
        for i, net in enumerate(self.nets):
            rank = np.flatnonzero(self.shared == self.subsystem[i])
            # A component alone in its subsystem pays for its hazard, which is its loss.
            risks = self.logs[i] if len(rank) else [layer.values[:, 1] for layer in net.layers]
            price, first = (
                (slopes[rank[0]], 1 + (2 + rank[0]) * n) if len(rank) else (loss_price, 1 + n)
            )
            costs = [layer.values[:, 0] * (not schedule.by_time) for layer in net.layers]
            least, arcs = net.shortest(
                [
                    costs[t]
                    + (time_price[t] * schedule.time[i])[layer.action]
                    + price[t] * risks[t]
                    for t, layer in enumerate(net.layers)
                ]
            )
            if math.isinf(least):
                return columns, np.arange(self.groups), least
            total += least - 1e-12 * (abs(least) - SURE * price.sum())
            actions = np.array([layer.action[a] for layer, a in zip(net.layers, arcs, strict=True)])
            self.sequences[-1].append(actions)
            columns[i, 0] = sum(cost[a] for cost, a in zip(costs, arcs, strict=True))
            columns[i, 1 : 1 + n] = schedule.time[i, actions]
            columns[i, first : first + n] = [risk[a] for risk, a in zip(risks, arcs, strict=True)]

        least_values, y = tangent_gap(loss_price, slopes, _LOWEST)
        total += float(least_values.sum())
        rows = np.arange(y.size)
        columns[len(self.nets) + rows, 1 + n + rows % n] = -complement(y).ravel()
        columns[len(self.nets) + rows, 1 + 2 * n + rows] = -y.ravel()
        if schedule.by_time:  # the length of the longest break is a choice too
            length = self.longest if time_price.sum() > n else 0.0
            columns[-1, : 1 + n] = [n * length, *[-length] * n]
            total += length * (n - time_price.sum())
        return columns, np.arange(self.groups), total


def path_prices(oracle: PathOracle, clock: Clock, ceiling: float) -> tuple[Prices, Ints | None]:
    """Return prices with the bound on the score, and the plan that the relaxation leans to."""
    schedule = oracle.schedule
    offset = 0.0 if schedule.by_time else schedule.offset
    master = Master(oracle.caps, oracle.groups, oracle.scale)
    worst = schedule.periods * oracle.longest if schedule.by_time else math.inf
    found = generate(
        oracle, master, clock, min(ceiling - offset, worst * 1.001 + 1e-300), 1e-4, 0.7
    )
    mix = found.mix.reshape(-1, oracle.groups)[:, : len(oracle.nets)]
    plan = None
    if len(mix):
        rounds = mix.argmax(axis=0).tolist()
        plan = np.concatenate([oracle.sequences[r][i] for i, r in enumerate(rounds)]).astype(
            np.int64
        )
    bound = math.inf if found.bound > worst * 1.001 else found.bound + offset
    return Prices(found.weights, bound, found.mix), plan

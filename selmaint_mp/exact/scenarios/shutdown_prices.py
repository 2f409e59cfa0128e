"""A Lagrangian bound for `robust`, by shortest paths in relaxed networks.

Three kinds of row are priced: a component acts only in a period with a shutdown; each total is at
most the argument of its term; each row of the criterion is at most the level. What is left is a
shortest path for each component, a yes or no for each period, and a minimum in one variable for
each total. That last is taken over a staircase below the term, so it holds whatever its shape.
"""

from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.prices import Master, generate
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.state_network import build_network

_MAX_ARCS = 400_000


class Networks:
    """All components' networks as one array, by period, action and node."""

    def __init__(self, space: Scenarios, clock: Clock) -> None:
        self.space, self.count = space, len(space.dynamics.counts)
        arcs = min(_MAX_ARCS, 3e4 * clock.remaining)
        self.width = max(4, min(400, int(arcs / space.sizes.sum())))
        nets = []
        for i in range(self.count):
            clock.check()
            nets.append(build_network(space.dynamics, i, self.width))
        actions, self.heads, self.values, self.owners = space.dynamics.counts[0], [], [], []
        for layers in zip(*(net.layers for net in nets), strict=True):
            first = np.cumsum([0, *(len(layer.exact) for layer in layers)])
            heads = np.concatenate([layer.head + first[i] for i, layer in enumerate(layers)])
            values = np.concatenate([layer.values[:, space.active] for layer in layers])
            self.heads.append(heads.reshape(-1, actions).T.copy())
            self.values.append(
                values.reshape(-1, actions, values.shape[1]).transpose(1, 0, 2).copy()
            )
            tails = [len(layer.tail) // actions for layer in layers]
            self.owners.append(np.repeat(np.arange(self.count), tails))

    def to_go(self, weights: Floats, tolls: Floats) -> tuple[list[Floats], list[Floats]]:
        """Return the least weight onwards from each node, and from each arc."""
        rest, through = [np.zeros(self.count)], []
        for t in reversed(range(len(self.heads))):
            arcs = self.values[t] @ weights + rest[-1][self.heads[t]]
            arcs[1:] += tolls[self.owners[t], t]
            through.append(arcs)
            rest.append(arcs.min(axis=0))
        return rest[::-1], through[::-1]

    def shortest(self, weights: Floats, tolls: Floats) -> tuple[Ints, Floats]:
        """Return each component's actions on its shortest path, and their totals."""
        node, actions, totals = np.arange(self.count), [], np.zeros((self.count, len(weights)))
        for t, arcs in enumerate(self.to_go(weights, tolls)[1]):
            actions.append(arcs[:, node].argmin(axis=0))
            totals += self.values[t][actions[-1], node]
            node = self.heads[t][actions[-1], node]
        return np.column_stack(actions), totals


@dataclass(frozen=True)
class ShutdownPrices:
    """A plan with a level up to `ceiling` has a level of at least weights · totals + `constant`."""

    weights: Floats  # for the active totals
    tolls: Floats  # by component and period
    shares: Floats  # for the rows of the criterion
    constant: float
    bound: float
    ceiling: float


class _Oracle:
    """A column has the level, the rows of the criterion, the totals, then the periods acted in.

    The groups are the components, the totals, the level, and the periods.
    """

    def __init__(self, nets: Networks, ceiling: float) -> None:
        self.nets, self.ceiling, space = nets, ceiling, nets.space
        self.rows, self.shutdown = space.criterion.rows, space.shutdown[space.active]
        self.highest = space.criterion.highest(ceiling, space.most)[space.active] * (1 + 1e-13)
        terms = {term.total: (r, term) for r, term in space.criterion.terms}
        self.corners = [
            (terms[j][0], *terms[j][1].corners(top))
            if j in terms
            else (0, np.array([top]), np.zeros(1))
            for j, top in zip(space.active, self.highest.tolist(), strict=True)
        ]
        self.totals = slice(1 + len(self.rows), 1 + len(self.rows) + len(self.highest))
        self.links = self.totals.stop + np.arange(len(space.sizes)).reshape(nets.count, -1)
        self.groups = np.arange(nets.count + len(self.highest) + 1 + space.periods)

    def split(self, prices: Floats) -> tuple[Floats, Floats, Floats]:
        return prices[1 : self.totals.start], prices[self.totals], prices[self.links]

    def columns(
        self, actions: Ints, totals: Floats, corners: list[int], level: float, stops: Bools
    ) -> Floats:
        """Return one column for each group."""
        found = np.zeros((len(self.groups), self.links.max() + 1))
        paths, terms, levels, periods = np.split(found, np.cumsum((len(totals), len(corners), 1)))
        paths[:, self.totals] = totals
        paths[np.arange(len(paths))[:, None], self.links] = actions > 0
        for j, ((r, arguments, values), k) in enumerate(zip(self.corners, corners, strict=True)):
            terms[j, [1 + r, self.totals.start + j]] = values[k], -arguments[k]
        levels[0, 0], levels[0, 1 : self.totals.start] = level, -level
        periods[stops, self.totals] = self.shutdown
        periods[np.flatnonzero(stops), self.links[:, stops]] = -1
        return found

    def best(self, prices: Floats) -> Floats:
        shares, weights, tolls = self.split(prices)
        corners = [
            int((shares[r] * values - weight * arguments).argmin())
            for (r, arguments, values), weight in zip(self.corners, weights, strict=True)
        ]
        stops = weights @ self.shutdown < tolls.sum(axis=0)
        level = self.ceiling * (shares.sum() > 1)
        return self.columns(*self.nets.shortest(weights, tolls), corners, level, stops)

    def __call__(self, prices: Floats) -> tuple[Floats, Ints, float]:
        columns = self.best(prices)
        return columns, self.groups, _safely(columns, prices)

    def first_prices(self, plan: Ints) -> Floats:
        """Return the slopes of a plan's worst row, with the shutdown cost shared out equally."""
        space, prices = self.nets.space, np.zeros(self.links.max() + 1)
        totals = space.quantities(plan)
        worst = int(np.argmax([row(totals) for row in self.rows]))
        prices[[0, 1 + worst]] = 1
        for term in self.rows[worst].terms:
            slope = term.slope(np.minimum(totals, space.most)[term.total])
            prices[self.totals.start + space.active.index(term.total)] = min(float(slope), 1e100)
        prices[self.links] = prices[self.totals] @ self.shutdown / self.nets.count
        return prices

    def seed(self, master: Master, plans: list[Ints]) -> None:
        """Give the programme both ends of every simple choice, which keeps its prices in range."""
        space, every = self.nets.space, np.arange(self.nets.count)
        for k, share in enumerate(np.linspace(0, 1, 12).tolist()):
            actions = plans[k % len(plans)].reshape(len(every), -1)
            totals = space.dynamics.simulate(every, actions).sum(axis=1)[:, space.active]
            corners = [round(share * (len(own) - 1)) for _, own, _ in self.corners]
            stops = np.full(space.periods, bool(k % 2))
            found = self.columns(actions, totals, corners, self.ceiling * (k % 2), stops)
            master.add(found, self.groups)


def _safely(columns: Floats, prices: Floats) -> float:
    return float((columns @ prices).sum() - 1e-12 * (np.abs(columns) @ prices).sum())


def shutdown_prices(
    nets: Networks, ceiling: float, plans: list[Ints], clock: Clock, tolerance: float = 2e-3
) -> ShutdownPrices:
    """Price the plans with a level up to `ceiling`. If the bound passes that, there is none."""
    oracle = _Oracle(nets, ceiling)
    shifts = np.array([row.shift for row in oracle.rows])
    caps = np.concatenate((shifts, np.zeros(len(oracle.highest) + oracle.links.size)))
    scale = np.concatenate((ceiling + shifts, oracle.highest, np.ones(oracle.links.size)))
    master = Master(caps, len(oracle.groups), np.where(scale > 0, scale, 1.0))
    oracle.seed(master, plans)
    master.rescale(ceiling)
    found = generate(
        oracle, master, clock, ceiling * (1 + 1e-9), tolerance, 0.8, oracle.first_prices(plans[0])
    )
    shares, weights, tolls = oracle.split(found.weights)
    own = oracle.best(found.weights)[nets.count : -nets.space.periods]
    constant = _safely(own, found.weights) - float(shares @ shifts) * (1 + 1e-12)
    return ShutdownPrices(weights, tolls, shares, constant, found.bound, ceiling)

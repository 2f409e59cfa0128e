"""A Lagrangian bound for `robust`, by lightest paths in networks of states.

Three kinds of row are priced: a component acts only in a period with a shutdown (the tolls); each
total is at most the argument of its term (the weights); each row of the criterion is at most the
level (the shares). What is left is a path for each component, a yes or no for each period, and a
minimum in one variable for each total. That last is taken over a staircase below the term, so it
holds whatever the term's shape.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.state_graphs import StateGraphs, build_graphs, widths
from selmaint_mp.exact.decomposition.master import ROUNDING, Master, generate
from selmaint_mp.exact.scenarios.tolls import TollNetworks, arc_weights
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.space import overshoot

_PASSES = 6  # over the tolls on new networks; twice as many gain less than wider networks do
_TOLERANCE = 5e-4  # of the weights' programme, whose plans are no nearer to the best than this
_TOLERATED_SHARE = 0.03  # of the gap on the last networks; finer weights would not show in it
_PROPOSALS = 200  # at most; only dozens of totals with a weight need that many
_SEEDS = 12  # points of each staircase that the programme starts with, which keep prices in range
_STEEPEST = 1e100  # weight, so that weighted totals stay finite


@dataclass(frozen=True)
class ShutdownPrices:
    """A plan with a level up to `ceiling` has a level of at least weights · totals + `constant`."""

    weights: Floats  # for the active totals
    tolls: Floats  # by component and period
    shares: Floats  # for the rows of the criterion
    constant: float
    ceiling: float
    networks: TollNetworks  # under these weights
    bound: float  # on the level; if it passes the ceiling, no plan is left below that


class ShutdownPricer:
    """Prices a space on ever finer networks, each guided by the prices on the last.

    A small programme proposes the weights, by mixing whole plans. Each proposal is answered by the
    plan that its tolls point to. The bound is computed afterwards, and rests on neither.
    """

    def __init__(self, space: Scenarios, plans: list[Ints]) -> None:
        self.space, self.active = space, space.active
        self.widths = widths(space.dynamics, len(self.active))
        self._plans: list[Ints] = []
        self._totals: list[Floats] = []
        for plan in plans:
            self.add(plan)
        count = len(space.dynamics.counts)
        self._parts = np.full((count, space.periods), 1 / count)  # tolls, as parts of a shutdown
        self.prices: ShutdownPrices | None = None

    def add(self, plan: Ints) -> None:
        """Let the programme mix one more plan, which need not be feasible."""
        if not any(np.array_equal(plan, known) for known in self._plans):
            self._plans.append(plan)
            self._totals.append(self.space.quantities(plan))

    def best_plan(self) -> Ints:
        """Return the best plan met so far, or else the one that is nearest to feasible."""
        totals = np.array(self._totals)
        violation = np.maximum(overshoot(totals, self.space.caps), 0).sum(axis=1)
        return self._plans[np.lexsort((self.space.criterion.score(totals), violation))[0]]

    def price(self, width: int, ceiling: float, clock: Clock) -> ShutdownPrices:
        """Price the plans with a level up to `ceiling`, on networks of a width."""
        nets, terms = self._networks(width, clock), _Terms(self.space, ceiling)
        last = self.prices
        first = terms.joined(last.shares, last.weights) if last else terms.slopes(self._totals[0])
        found = self._proposed(nets, terms, first, clock.portion(0.5))
        shares, weights = terms.split(found)
        networks, tolls = self._balanced(nets, weights, _PASSES, clock)
        paths = nets.cost_to_go(networks.with_tolls(tolls))[0].sum()
        constant = terms.constant(found)
        bound = paths - networks.gains(tolls).sum() + constant - ROUNDING * (paths + tolls.sum())
        self.prices = ShutdownPrices(weights, tolls, shares, constant, ceiling, networks, bound)
        return self.prices

    def _networks(self, width: int, clock: Clock) -> StateGraphs:
        last, guide = self.prices, None
        if last:
            if last.networks.nets.exact:
                return last.networks.nets
            guide = last.networks.nets, partial(arc_weights, last.weights, last.tolls)
        return build_graphs(self.space.dynamics, self._measure, width, clock, guide)

    def _measure(self, t: int, component: Ints, action: Ints, rows: Floats) -> tuple[Floats, Bools]:
        return np.moveaxis(rows, -1, 0)[self.active], np.ones(action.shape, dtype=bool)

    def _balanced(
        self, nets: StateGraphs, weights: Floats, passes: int, clock: Clock
    ) -> tuple[TollNetworks, Floats]:
        networks = TollNetworks(nets, weights, float(weights @ self.space.shutdown[self.active]))
        tolls = networks.balanced(self._parts * networks.shutdown, passes, clock)
        if tolls.any():
            self._parts = tolls / networks.shutdown
        return networks, tolls

    def _proposed(self, nets: StateGraphs, terms: "_Terms", prices: Floats, clock: Clock) -> Floats:
        """Add the plan that the prices point to and price again, until that gains little."""
        proved = max(self.prices.bound, 0.0) if self.prices else 0.0
        slack = max(_TOLERANCE * terms.ceiling, _TOLERATED_SHARE * (terms.ceiling - proved))
        master = terms.master(self._active_totals())
        for proposal in range(_PROPOSALS):
            weights = terms.split(prices)[1]
            known = (self._active_totals() @ weights).min()
            networks, tolls = self._balanced(nets, weights, 1, clock)
            stops = networks.likely_shutdowns(tolls)
            self.add(nets.shortest_paths(networks.with_shutdowns(stops))[1].ravel())
            gain = known - (self._active_totals() @ weights).min()
            if proposal and gain <= slack:
                break
            prices = terms.best_prices(master, self._active_totals(), prices, clock)
            if clock.expired:
                break
        return prices

    def _active_totals(self) -> Floats:
        return np.array(self._totals)[:, self.active]


class _Terms:
    """The criterion's part of the programme.

    A column, like the prices, has the level, the rows of the criterion, and the active totals. The
    groups are the plan, each total's staircase, and the level.
    """

    def __init__(self, space: Scenarios, ceiling: float) -> None:
        self.space, self.ceiling, self.rows = space, ceiling, space.criterion.rows
        self.shifts = np.array([row.shift for row in self.rows])
        self.highest = space.criterion.highest(ceiling, space.most)[space.active] * (1 + 1e-13)
        self.groups = np.arange(len(self.highest) + 2)
        scored = {term.total: (row, term) for row, term in space.criterion.terms}
        self.stairs: list[tuple[int, Floats, Floats]] = []  # a row, arguments, and values
        for total, top in zip(space.active, self.highest.tolist(), strict=True):
            if total in scored:
                row, term = scored[total]
                self.stairs.append((row, *term.corners(top)))
            else:  # it has only a cap
                self.stairs.append((0, np.array([top]), np.zeros(1)))

    def split(self, prices: Floats) -> tuple[Floats, Floats]:
        """Return the shares and the weights."""
        return prices[1 : 1 + len(self.rows)], prices[1 + len(self.rows) :]

    def joined(self, shares: Floats, weights: Floats) -> Floats:
        return np.concatenate(([1.0], shares, weights))

    def slopes(self, totals: Floats) -> Floats:
        """Return prices to start from: the slopes of the worst row at a plan's totals."""
        shares, weights = np.zeros(len(self.rows)), np.zeros(len(totals))
        worst = int(np.argmax([row(totals) for row in self.rows]))
        shares[worst] = 1
        for term in self.rows[worst].terms:
            weights[term.total] = term.slope(np.minimum(totals, self.space.most)[term.total])
        return self.joined(shares, np.minimum(weights[self.space.active], _STEEPEST))

    def cheapest(self, prices: Floats) -> tuple[list[int], float]:
        """Return the corner of each staircase and the level that price best."""
        shares, weights = self.split(prices)
        corners = [
            int((shares[row] * values - weight * arguments).argmin())
            for (row, arguments, values), weight in zip(self.stairs, weights, strict=True)
        ]
        return corners, self.ceiling if shares.sum() > 1 else 0.0

    def columns(self, totals: Floats, corners: list[int], level: float) -> Floats:
        """Return one column for each group."""
        first_total = 1 + len(self.rows)
        found = np.zeros((len(self.groups), first_total + len(totals)))
        found[0, first_total:] = totals
        for j, (row, arguments, values) in enumerate(self.stairs):
            found[1 + j, 1 + row] = values[corners[j]]
            found[1 + j, first_total + j] = -arguments[corners[j]]
        found[-1, 0], found[-1, 1:first_total] = level, -level
        return found

    def constant(self, prices: Floats) -> float:
        """Return a lower bound on all that the Lagrangian holds besides the weighted totals."""
        columns = self.columns(0 * self.highest, *self.cheapest(prices))
        paid = float(self.split(prices)[0] @ self.shifts)
        size = float((np.abs(columns) @ prices).sum()) + paid
        return float((columns @ prices).sum()) - paid - ROUNDING * size

    def master(self, plans: Floats) -> Master:
        """Return the programme, with the totals of some plans and both ends of each choice."""
        caps = np.append(self.shifts, np.zeros(len(self.highest)))
        scale = np.append(self.ceiling + self.shifts, self.highest)
        master = Master(caps, len(self.groups), np.where(scale > 0, scale, 1.0))
        for k, share in enumerate(np.linspace(0, 1, _SEEDS).tolist()):
            corners = [round(share * (len(arguments) - 1)) for _, arguments, _ in self.stairs]
            master.add(self.columns(plans[0], corners, self.ceiling * (k % 2))[1:], self.groups[1:])
        master.add(np.pad(plans, ((0, 0), (1 + len(self.rows), 0))), np.zeros(len(plans), int))
        master.rescale(self.ceiling or 1.0)
        return master

    def best_prices(self, master: Master, plans: Floats, first: Floats, clock: Clock) -> Floats:
        """Return the prices at which the least weighted value of these plans' totals is highest."""

        def oracle(prices: Floats) -> tuple[Floats, Ints, float]:
            lightest = plans[(plans @ self.split(prices)[1]).argmin()]
            columns = self.columns(lightest, *self.cheapest(prices))
            return columns, self.groups, float((columns @ prices).sum())

        # The plans' value is only an estimate of the bound, so let it pass the ceiling by far.
        return generate(oracle, master, clock, 2 * self.ceiling, _TOLERANCE, 0.0, first).weights

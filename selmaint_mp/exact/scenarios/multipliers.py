"""A Lagrangian bound for `robust`, by shortest paths in the state graphs.

Three kinds of row get multipliers: a component acts only in a period with a shutdown (the
*shares*); each total is at most its cap or the argument of its term (the *weights*); each row of
the criterion is at most the level. What is left is a path for each component, a yes or no for each
period, and a minimum in one variable for each total. That last is taken over a staircase below the
term, so it holds whatever the term's shape.
"""

from functools import partial

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.shutdown_graphs import (
    ShutdownMultipliers,
    WeightedGraphs,
    arc_weights,
)
from selmaint_mp.exact.blocks.state_graphs import StateGraphs, build_graphs, widths
from selmaint_mp.exact.decomposition.master import ROUNDING, Master, generate
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.space import overshoot

_PASSES = 6  # over the shares on new graphs; twice as many gain less than wider graphs do
_TOLERANCE = 5e-4  # of the weights' master, whose plans are no nearer to the best than this
_TOLERATED_SHARE = 0.03  # of the gap on the last graphs; finer weights would not show in it
_PROPOSALS = 200  # at most; only dozens of totals with a weight need that many
_SEEDS = 12  # points of each staircase that the master starts with, to keep multipliers in range
_PROHIBITIVE = 10.0  # times the top level, which leaves room for what the multipliers earn back
_STEEPEST = 1e100  # weight, so that weighted totals stay finite


class ShutdownLagrangian:
    """Prices a space on ever finer graphs, each guided by the multipliers on the last.

    A small master proposes the weights, by mixing whole plans. Each proposal is answered by the
    plan that its shares point to. The bound is computed afterwards, and rests on neither.
    """

    def __init__(self, space: Scenarios, plans: list[Ints]) -> None:
        self.space, self.active = space, space.active
        self.widths = widths(space.dynamics, len(self.active))
        self._plans: list[Ints] = []
        self._totals: list[Floats] = []
        for plan in plans:
            self.add(plan)
        count = len(space.dynamics.counts)
        self._parts = np.full((count, space.periods), 1 / count)  # shares, as parts of a shutdown
        self.multipliers: ShutdownMultipliers | None = None

    def add(self, plan: Ints) -> None:
        """Let the master mix one more plan, which need not be feasible."""
        if not any(np.array_equal(plan, known) for known in self._plans):
            self._plans.append(plan)
            self._totals.append(self.space.quantities(plan))

    def best_plan(self) -> Ints:
        """Return the best plan met so far, or else the one that is nearest to feasible."""
        totals = np.array(self._totals)
        violation = np.maximum(overshoot(totals, self.space.caps), 0).sum(axis=1)
        return self._plans[np.lexsort((self.space.criterion.score(totals), violation))[0]]

    def price(self, width: int, top: float, clock: Clock) -> ShutdownMultipliers:
        """Price the plans with a level up to `top`, on graphs of a width."""
        graphs, terms = self._graphs(width, clock), _Terms(self.space, top)
        last = self.multipliers
        first = terms.joined(last.on_rows, last.weights) if last else terms.slopes(self._totals[0])
        found = self._proposed(graphs, terms, first, clock.portion(0.5))
        on_rows, weights = terms.split(found)
        weighted, shares = self._balanced(graphs, weights, _PASSES, clock)
        paths = graphs.cost_to_go(weighted.with_shares(shares))[0].sum()
        constant = terms.constant(found)
        bound = paths - weighted.gains(shares).sum() + constant - ROUNDING * (paths + shares.sum())
        self.multipliers = ShutdownMultipliers(
            weights, shares, on_rows, constant, top, weighted, bound
        )
        return self.multipliers

    def _graphs(self, width: int, clock: Clock) -> StateGraphs:
        last, guide = self.multipliers, None
        if last:
            if last.weighted.graphs.exact:
                return last.weighted.graphs
            guide = last.weighted.graphs, partial(arc_weights, last.weights, last.shares)
        return build_graphs(self.space.dynamics, self._measure, width, clock, guide)

    def _measure(self, t: int, component: Ints, action: Ints, rows: Floats) -> tuple[Floats, Bools]:
        values = np.ascontiguousarray(np.moveaxis(rows[..., self.active], -1, 0))
        return values, np.ones(action.shape, dtype=bool)

    def _balanced(
        self, graphs: StateGraphs, weights: Floats, passes: int, clock: Clock
    ) -> tuple[WeightedGraphs, Floats]:
        weighted = WeightedGraphs(graphs, weights, self.space.stopping[:, self.active] @ weights)
        shares = weighted.balanced(self._parts * weighted.typical, passes, clock)
        if shares.any():
            self._parts = shares / weighted.typical
        return weighted, shares

    def _proposed(
        self, graphs: StateGraphs, terms: "_Terms", multipliers: Floats, clock: Clock
    ) -> Floats:
        """Add the plan that the multipliers point to and price again, until that gains little."""
        proved = max(self.multipliers.bound, 0.0) if self.multipliers else 0.0
        slack = max(_TOLERANCE * terms.top, _TOLERATED_SHARE * (terms.top - proved))
        master = terms.master(self._active_totals())
        for proposal in range(_PROPOSALS):
            weights = terms.split(multipliers)[1]
            known = (self._active_totals() @ weights).min()
            weighted, shares = self._balanced(graphs, weights, 1, clock)
            stops = weighted.likely_shutdowns(shares)
            self.add(graphs.shortest_paths(weighted.with_shutdowns(stops))[1].ravel())
            gain = known - (self._active_totals() @ weights).min()
            if proposal and gain <= slack:
                break
            multipliers = terms.best_multipliers(master, self._active_totals(), multipliers, clock)
            if clock.expired:
                break
        return multipliers

    def _active_totals(self) -> Floats:
        return np.array(self._totals)[:, self.active]


class _Terms:
    """The criterion's part of the master.

    A column, like the multipliers, has the level, the rows of the criterion, and the active totals.
    The groups are the plan, each total's staircase, and the level.
    """

    def __init__(self, space: Scenarios, top: float) -> None:
        self.space, self.top, self.rows = space, top, space.criterion.rows
        self.shifts = np.array([row.shift for row in self.rows])
        self.highest = space.criterion.highest(top, space.most)[space.active] * (1 + 1e-13)
        self.groups = np.arange(len(self.highest) + 2)
        scored = {term.total: (row, term) for row, term in space.criterion.terms}
        self.stairs: list[tuple[int, Floats, Floats]] = []  # a row, arguments, and values
        for total, most in zip(space.active, self.highest.tolist(), strict=True):
            if total in scored:
                row, term = scored[total]
                self.stairs.append((row, *term.corners(most)))
            else:  # it has only a cap
                self.stairs.append((0, np.array([most]), np.zeros(1)))

    def split(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """Return the multipliers of the rows and of the totals."""
        on_rows, weights = np.split(multipliers[1:], [len(self.rows)])
        # A total that must be 0 counts forbidden arcs. Its weight costs the bound nothing, so it is
        # large enough that one of them takes a path past the top level.
        prohibitive = _PROHIBITIVE * (self.top + self.shifts.max())
        return on_rows, np.maximum(weights, prohibitive * (self.highest == 0))

    def joined(self, on_rows: Floats, weights: Floats) -> Floats:
        return np.concatenate(([1.0], on_rows, weights))

    def slopes(self, totals: Floats) -> Floats:
        """Return multipliers to start from: the slopes of the worst row at a plan's totals."""
        on_rows, weights = np.zeros(len(self.rows)), np.zeros(len(totals))
        worst = int(np.argmax([row(totals) for row in self.rows]))
        on_rows[worst] = 1
        for term in self.rows[worst].terms:
            weights[term.total] = term.slope(np.minimum(totals, self.space.most)[term.total])
        return self.joined(on_rows, np.minimum(weights[self.space.active], _STEEPEST))

    def cheapest(self, multipliers: Floats) -> tuple[list[int], float]:
        """Return the corner of each staircase and the level that price best."""
        on_rows, weights = self.split(multipliers)
        corners = [
            int((on_rows[row] * values - weight * arguments).argmin())
            for (row, arguments, values), weight in zip(self.stairs, weights, strict=True)
        ]
        return corners, self.top if on_rows.sum() > 1 else 0.0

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

    def constant(self, multipliers: Floats) -> float:
        """Return a lower bound on all that the Lagrangian holds besides the weighted totals."""
        columns = self.columns(0 * self.highest, *self.cheapest(multipliers))
        paid = float(self.split(multipliers)[0] @ self.shifts)
        size = float((np.abs(columns) @ multipliers).sum()) + paid
        return float((columns @ multipliers).sum()) - paid - ROUNDING * size

    def master(self, plans: Floats) -> Master:
        """Return the master, with the totals of some plans and both ends of each choice."""
        caps = np.append(self.shifts, np.zeros(len(self.highest)))
        scale = np.append(self.top + self.shifts, self.highest)
        master = Master(caps, len(self.groups), np.where(scale > 0, scale, 1.0))
        for k, share in enumerate(np.linspace(0, 1, _SEEDS).tolist()):
            corners = [round(share * (len(arguments) - 1)) for _, arguments, _ in self.stairs]
            master.add(self.columns(plans[0], corners, self.top * (k % 2))[1:], self.groups[1:])
        master.add(np.pad(plans, ((0, 0), (1 + len(self.rows), 0))), np.zeros(len(plans), int))
        master.rescale(self.top or 1.0)
        return master

    def best_multipliers(
        self, master: Master, plans: Floats, first: Floats, clock: Clock
    ) -> Floats:
        """Return the multipliers at which the least weighted totals of these plans are highest."""

        def oracle(multipliers: Floats) -> tuple[Floats, Ints, float]:
            cheapest = plans[(plans @ self.split(multipliers)[1]).argmin()]
            columns = self.columns(cheapest, *self.cheapest(multipliers))
            return columns, self.groups, float((columns @ multipliers).sum())

        # The plans' value is only an estimate of the bound, so let it pass the top level by far.
        return generate(oracle, master, clock, 2 * self.top, _TOLERANCE, 0.0, first).weights

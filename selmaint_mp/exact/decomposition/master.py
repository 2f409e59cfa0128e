"""Prices for the limits, by column generation on a small linear programme.

The programme only proposes prices. Every bound is the Lagrangian value of those prices, computed
outside the solver, and that is valid however inexact the prices are.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, argleast, most, offsets
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers import highs_runs
from selmaint_mp.spaces.knapsack import Knapsack

ROUNDING = 1e-12
"""The share that a bound gives up to cover the rounding of its sums."""

CAP_SLACK = 1e-13
"""Caps are looser than the evaluator's by this share, because sums are taken in another order."""

TINY, HUGE = 1e-300, 1e300  # stand for 0 and infinity where those would give NaN

_GROUPS = 24  # of blocks: more take fewer rounds, but make each programme slower
_CLEARLY = 1e-9  # of a score: more than rounding can add, and far less than the gap of an optimum

# HiGHS's tolerances are absolute, so the programme's rows and its objective are kept near 1.
_TOLERANCE = 1e-9  # a tenth of this is the least that HiGHS accepts
_USUAL_COSTS = (0.1, 100)  # outside these, the objective is scaled again
_RESCALINGS = 8  # for one round; each gains as many digits as the tolerance has
_SMALLEST_ENTRY, _LARGEST_ENTRY = 1e-12, 1e9  # HiGHS drops or refuses what is far beyond these
_LARGEST_DUAL = 1e12  # a failed run may leave any number, and a bound must stay finite
_PENALTY = 1e3  # for breaking a limit by its own size, and the factor by which that grows
_LARGEST_UNIT = 1e200  # of the objective, so that a penalty times an amount stays finite
_PENALTY_GAP = 1e-3  # if the gap is this small while a limit is broken, the penalty is too mild
_LEAST_SECONDS = 0.1  # in which a small programme finishes, so that there are always prices

_ROUNDS = 1000  # a guard against cycling; some tens are the rule
_STALLED_ROUNDS = 40  # with no better bound, after which rounding is all that is left

Oracle = Callable[[Floats], tuple[Floats, Ints, float]]
"""Given weights for the objective and the limited quantities, an oracle returns some choices (a
row of values each), the group that each is for, and a lower bound on the sum over all groups of
the least weighted value."""


def above(score: float) -> float:
    """Return a number that is clearly above a score, so that a bound can reach it."""
    return score * (1 + _CLEARLY) + TINY


class Master:
    """Mix the choices of each group so as to meet the caps at least cost.

    A limit may be broken at a steep penalty, so there are always prices.
    """

    def __init__(self, caps: Floats, groups: int, row_scale: Floats | None = None) -> None:
        self.caps, self.groups = caps, groups
        self.row_scale = np.where(caps > 0, caps, 1.0) if row_scale is None else row_scale
        self.values = np.zeros((0, len(caps) + 1))
        self.owner: Ints = np.zeros(0, dtype=int)
        self.unit = 0.0
        self.penalty = _PENALTY
        self.highs = highs = highs_runs.configured(highs_runs.FOR_PRICING)
        highs.setOptionValue("dual_feasibility_tolerance", _TOLERANCE)
        highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        n, ones = len(caps), np.ones(groups)
        none = np.zeros(0, dtype=np.int32)
        lower, upper = np.append(np.full(n, -np.inf), ones), np.append(caps / self.row_scale, ones)
        highs.addRows(n + groups, lower, upper, 0, none, none, np.zeros(0))
        index = np.arange(n, dtype=np.int32)
        highs.addCols(n, np.ones(n), np.zeros(n), np.full(n, np.inf), n, index, index, -np.ones(n))

    def add(self, values: Floats, owner: Ints) -> None:
        n, rows = len(values), len(self.caps)
        shares = np.minimum(values[:, 1:] / self.row_scale, _LARGEST_ENTRY)
        matrix = np.hstack((shares, np.ones((n, 1))))
        index = np.column_stack((np.tile(np.arange(rows), (n, 1)), rows + owner))
        used = np.abs(matrix) > _SMALLEST_ENTRY
        start = offsets(used.sum(axis=1)).astype(np.int32)
        self.highs.addCols(
            n,
            self._cost(values) if self.unit else np.zeros(n),
            np.zeros(n),
            np.full(n, np.inf),
            start[-1],
            start[:-1],
            index[used].astype(np.int32),
            matrix[used],
        )
        self.values, self.owner = np.vstack((self.values, values)), np.append(self.owner, owner)

    def _cost(self, values: Floats) -> Floats:
        return np.minimum(values[:, 0] / self.unit, _LARGEST_ENTRY)

    def rescale(self, unit: float) -> None:
        self.unit = unit
        cost = np.append(np.full(len(self.caps), self.penalty), self._cost(self.values))
        self.highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def restrict(self, caps: Floats, open_groups: Bools) -> None:
        """Mix only the choices of some groups, under other caps."""
        needed = open_groups.astype(float)
        lower = np.append(np.full(len(caps), -np.inf), needed)
        upper = np.append(caps / self.row_scale, needed)
        rows = np.arange(len(lower), dtype=np.int32)
        # highspy has this method, but its type stubs do not.
        self.highs.changeRowsBounds(len(rows), rows, lower, upper)  # type: ignore[attr-defined]

    def solve(self, clock: Clock) -> tuple[Floats, Floats, float]:
        """Return the prices, the weight of each choice, and by how much the caps are broken."""
        status = highs_runs.run(self.highs, max(clock.remaining, _LEAST_SECONDS))
        if status != highs_runs.Status.kOptimal and not clock.expired:
            self.highs.clearSolver()
            highs_runs.run(self.highs, max(clock.remaining, _LEAST_SECONDS))
        solution, n = self.highs.getSolution(), len(self.caps)
        duals, primal = np.array(solution.row_dual)[:n], np.array(solution.col_value)
        prices = np.nan_to_num(np.clip(-duals, 0, _LARGEST_DUAL)) * self.unit / self.row_scale
        return prices, primal[n:], float(primal[:n].sum())


@dataclass(frozen=True)
class Prices:
    weights: Floats  # 1 for the objective, then the price of each limit
    bound: float
    mix: Floats  # of the oracle's choices, in the order returned


def generate(
    oracle: Oracle,
    master: Master,
    clock: Clock,
    enough: float = math.inf,
    tolerance: float = _TOLERANCE,
    smoothing: float = 0.0,
    first: Floats | None = None,
) -> Prices:
    """Maximise the Lagrangian bound, stopping early at `enough` or when time is up."""
    weights = np.append(1.0, np.zeros(len(master.caps))) if first is None else first
    best_weights, best_bound, mix = weights, -math.inf, np.zeros(0)
    upper, stalled = math.inf, 0
    for _ in range(_ROUNDS):
        values, owner, minimum = oracle(weights)
        paid = float(weights[1:] @ master.caps)
        bound = minimum - paid - CAP_SLACK * (min(abs(minimum), HUGE) + paid)  # less rounding
        stalled = 0 if bound > best_bound else stalled + 1
        if bound > best_bound:
            best_weights, best_bound = weights, bound
        closed = upper - best_bound <= tolerance * abs(best_bound)
        hopeless = stalled > _STALLED_ROUNDS or (clock.expired and len(mix))
        if best_bound >= enough or closed or hopeless:
            break
        master.add(values, owner)
        if not master.unit:
            master.rescale(min(enough, float(values[:, 0].sum())) or min(enough, 1.0))
        prices, mix, broken, cost = _solved_to_scale(master, clock)
        previous, upper = upper, cost + broken * master.penalty * master.unit
        fits = broken <= _TOLERANCE
        if not fits and upper - best_bound < _PENALTY_GAP * upper and master.unit < _LARGEST_UNIT:
            master.rescale(master.unit * _PENALTY)
            upper = math.inf
        lean = smoothing if upper < previous and fits else 0.0
        proposed = lean * best_weights + (1 - lean) * np.append(1.0, prices)
        if math.isfinite(upper) and np.array_equal(proposed, weights):
            break
        weights = proposed
    return Prices(best_weights, best_bound, mix)


def _solved_to_scale(master: Master, clock: Clock) -> tuple[Floats, Floats, float, float]:
    """Return what `Master.solve` does and the cost of the mix, once that cost is near the unit."""
    low, high = _USUAL_COSTS
    for _ in range(_RESCALINGS):
        prices, mix, broken = master.solve(clock)
        cost = float(mix @ master.values[:, 0])
        if cost <= 0 or low < cost / master.unit < high or broken > _TOLERANCE:
            break
        master.rescale(cost)
    return prices, mix, broken, cost


def group_edges(blocks: int) -> Ints:
    """Return where each run of blocks that the programme treats as one starts, and the end."""
    return np.linspace(0, blocks, min(blocks, _GROUPS) + 1).astype(int)


def price(knapsack: Knapsack, clock: Clock, ceiling: float = math.inf) -> tuple[Prices, Ints]:
    """Return the prices of a knapsack's linear relaxation, and a row of each block close to it.

    The bound is infinite if it passes the score of every plan, so that none is feasible.
    """
    edges = group_edges(len(knapsack.start) - 1)
    groups = np.arange(len(edges) - 1)
    chosen: list[Ints] = []

    def oracle(weights: Floats) -> tuple[Floats, Ints, float]:
        chosen.append(argleast(knapsack.values @ weights, knapsack.start))
        sums = np.add.reduceat(knapsack.values[chosen[-1]], edges[:-1])
        return sums, groups, float((sums @ weights).sum())

    worst = above(float(most(knapsack.values[:, 0], knapsack.start).sum()))
    enough = min(worst, max(ceiling - knapsack.offset, TINY))
    found = generate(oracle, Master(knapsack.caps, len(groups)), clock, enough)
    bound = math.inf if found.bound >= worst else found.bound + knapsack.offset
    return Prices(found.weights, bound, found.mix), _shared_out(chosen, found.mix, edges)


def _shared_out(chosen: list[Ints], mix: Floats, edges: Ints) -> Ints:
    """Give each group's blocks the rows of the several rounds, in the proportions of the mix.

    That breaks ties between identical blocks as the relaxation does, where a plain minimum would
    take one side.
    """
    rows = chosen[-1].copy()
    mix = np.cumsum(np.maximum(mix, 0).reshape(-1, len(edges) - 1), axis=0)
    for g in range(len(edges) - 1) if len(mix) else ():
        members = np.arange(edges[g], edges[g + 1])
        place = (np.arange(len(members)) + 0.5) / len(members) * mix[-1, g]
        rounds = np.minimum(np.searchsorted(mix[:, g], place), len(mix) - 1)
        for r in np.unique(rounds).tolist():
            rows[members[rounds == r]] = chosen[r][members[rounds == r]]
    return rows

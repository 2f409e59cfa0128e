"""Column generation: the restricted master programme, and the loop that every route uses.

The master only proposes Lagrange multipliers. Every bound is their Lagrangian value, computed
outside the solver, and that is valid however inexact the multipliers are.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, argleast, most, offsets, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers import highs_runs
from selmaint_mp.spaces.knapsack import Knapsack

if TYPE_CHECKING:  # a plain knapsack is solved in less time than this takes to import
    from scipy.sparse import csr_array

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

Values: TypeAlias = "Floats | csr_array"
"""Some columns, one in each line: its cost, and then its entry in each row."""

Oracle = Callable[[Floats], tuple[Values, Ints, float]]
"""The pricing problem. Given 1 and the multipliers, it returns some columns, the group that each
is for, and a lower bound on the least weighted sum over all groups and side variables."""


def _entries(values: Values) -> tuple[Ints, Ints, Floats]:
    """Return the line, the place in it and the amount of each entry that is not 0."""
    if isinstance(values, np.ndarray):
        line, place = np.nonzero(values)
        return line, place, values[line, place]
    return owners(values.indptr), values.indices, values.data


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
        self.costs: Floats = np.zeros(0)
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

    def add(self, values: Values, owner: Ints) -> None:
        """Add columns, each with its cost, its entries in the rows, and its group."""
        self._add(values, owner, np.zeros(len(owner)), np.full(len(owner), np.inf))

    def add_variables(self, values: Values, lower: Floats, upper: Floats) -> None:
        """Add side variables, which are in no group."""
        self._add(values, np.full(len(lower), -1), lower, upper)

    def _add(self, values: Values, owner: Ints, lower: Floats, upper: Floats) -> None:
        column, row, amount = _entries(values)
        is_cost, grouped = row == 0, np.flatnonzero(owner >= 0)
        costs = np.bincount(column[is_cost], amount[is_cost], len(owner)).astype(float)
        column, row = column[~is_cost], row[~is_cost] - 1
        shares = np.clip(amount[~is_cost] / self.row_scale[row], -_LARGEST_ENTRY, _LARGEST_ENTRY)
        used = np.abs(shares) > _SMALLEST_ENTRY
        column = np.append(column[used], grouped)
        order = np.argsort(column, kind="stable")
        start = offsets(np.bincount(column, minlength=len(owner))).astype(np.int32)
        self.highs.addCols(
            len(owner),
            self._scaled(costs) if self.unit else np.zeros(len(owner)),
            lower,
            upper,
            start[-1],
            start[:-1],
            np.append(row[used], len(self.caps) + owner[grouped])[order].astype(np.int32),
            np.append(shares[used], np.ones(len(grouped)))[order],
        )
        self.costs = np.append(self.costs, costs)

    def _scaled(self, costs: Floats) -> Floats:
        return np.clip(costs / self.unit, -_LARGEST_ENTRY, _LARGEST_ENTRY)

    def rescale(self, unit: float) -> None:
        self.unit = unit
        cost = np.append(np.full(len(self.caps), self.penalty), self._scaled(self.costs))
        self.highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def change_costs(self, costs: Floats, unit: float) -> None:
        self.costs = costs
        self.rescale(unit)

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
class Multipliers:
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
) -> Multipliers:
    """Maximise the Lagrangian bound, stopping early at `enough` or when time is up."""
    weights = np.append(1.0, np.zeros(len(master.caps))) if first is None else first
    best_weights, best_bound, mix = weights, -math.inf, np.zeros(0)
    upper, stalled = math.inf, 0
    for _ in range(_ROUNDS):
        values, owner, minimum = oracle(weights)
        paid = float(weights[1:] @ master.caps)
        bound = minimum - paid - CAP_SLACK * (min(abs(minimum), HUGE) + abs(paid))
        stalled = 0 if bound > best_bound else stalled + 1
        if bound > best_bound:
            best_weights, best_bound = weights, bound
        closed = upper - best_bound <= tolerance * abs(best_bound)
        hopeless = stalled > _STALLED_ROUNDS or (clock.expired and len(mix))
        master.add(values, owner)
        if best_bound >= enough or closed or hopeless:
            break
        if not master.unit:
            master.rescale(min(enough, float(np.abs(master.costs).sum())) or min(enough, 1.0))
        prices, mix, broken, cost = _solved_to_scale(master, clock)
        previous, upper = upper, cost + broken * master.penalty * master.unit
        fits = broken <= _TOLERANCE
        is_mild = upper - best_bound < _PENALTY_GAP * abs(upper)
        if not fits and is_mild and master.unit < _LARGEST_UNIT:
            master.rescale(master.unit * _PENALTY)
            upper = math.inf
        lean = smoothing if upper < previous and fits else 0.0
        proposed = lean * best_weights + (1 - lean) * np.append(1.0, prices)
        if math.isfinite(upper) and np.array_equal(proposed, weights):
            break
        weights = proposed
    return Multipliers(best_weights, best_bound, mix)


def _solved_to_scale(master: Master, clock: Clock) -> tuple[Floats, Floats, float, float]:
    """Return what `Master.solve` does and the cost of the mix, once that cost is near the unit."""
    low, high = _USUAL_COSTS
    for _ in range(_RESCALINGS):
        prices, mix, broken = master.solve(clock)
        size = float(np.abs(mix) @ np.abs(master.costs))
        if not size or low < size / master.unit < high or broken > _TOLERANCE:
            break
        master.rescale(size)
    return prices, mix, broken, float(mix @ master.costs)


def group_edges(blocks: int) -> Ints:
    """Return where each run of blocks that the programme treats as one starts, and the end."""
    return np.linspace(0, blocks, min(blocks, _GROUPS) + 1).astype(int)


def price(
    knapsack: Knapsack, clock: Clock, primal_bound: float = math.inf
) -> tuple[Multipliers, Ints]:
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
    enough = min(worst, max(primal_bound - knapsack.offset, TINY))
    found = generate(oracle, Master(knapsack.caps, len(groups)), clock, enough)
    bound = math.inf if found.bound >= worst else found.bound + knapsack.offset
    return Multipliers(found.weights, bound, found.mix), _shared_out(chosen, found.mix, edges)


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

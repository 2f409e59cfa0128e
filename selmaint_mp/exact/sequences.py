"""The pattern formulation of a schedule, with patterns found by pricing.

A pattern is a sequence of actions for each component of a subsystem, and there are far too many
to list. Prices for the breaks' time and the periods' loss come from column generation. Then only
the patterns whose reduced cost is within the gap are listed, and those form a knapsack.
"""

import math
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, spread
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.core import solve_knapsack
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.exact.prices import Master, generate
from selmaint_mp.exact.solver import Solver
from selmaint_mp.problems.knapsack import Knapsack, Patterns
from selmaint_mp.problems.schedule import Schedule
from selmaint_mp.problems.table import Table
from selmaint_mp.reliability.blocks import SURE, complement, loss_slope
from selmaint_mp.search import Search

_MAX_TRIED = 40_000_000
_MAX_LISTED = 600_000
_CHUNK = 200_000


@dataclass
class _Linearised:
    """The weighted value of a pattern is at least `floor` plus its options' `reduced` values."""

    floor: float
    reduced: list[Floats]
    order: list[Ints]


class Pricer:
    """Finds the patterns of one subsystem whose weighted value is below a threshold."""

    def __init__(self, table: Table, group: int, caps: Floats, clock: Clock) -> None:
        self.uses, self.block = table.uses(group), table.blocks[group]
        self.logs = [np.maximum(options, SURE) for options in self.block.options]
        self.caps, self.resources, self.clock = caps, table.resources, clock
        self._point = sum(
            logs[use[:, 0].argmin()] for logs, use in zip(self.logs, self.uses, strict=True)
        )
        self._step = 0.0

    def _linearise(self, weights: Floats) -> _Linearised:
        """Replace the losses by the tangents that bound best, found by Frank-Wolfe steps."""
        prices = weights[self.resources :]
        own = [use @ weights[: self.resources] for use in self.uses]
        if len(own) == 1:
            best = (0.0, [own[0] + np.minimum(self.block.loss(self.logs[0]), 1e3) @ prices])
        else:
            point, floor = self._point, -math.inf
            for k in range(16):
                point = np.minimum(point, -1e-2)
                slopes = prices * loss_slope(point)
                values = [w + logs @ slopes for w, logs in zip(own, self.logs, strict=True)]
                constant = float(-complement(point) @ prices - slopes @ point)
                if (bound := constant + sum(v.min() for v in values)) > floor:
                    floor, best, self._point = bound, (constant, values), point
                aim = sum(logs[v.argmin()] for logs, v in zip(self.logs, values, strict=True))
                point = point + (aim - point) / (k + 3)
        constant, values = best
        order = [np.argsort(v) for v in values]
        floor = constant + sum(v.min() for v in values)
        floor -= 1e-12 * (abs(constant) + sum(abs(v.min()) for v in values))
        return _Linearised(
            floor, [v[o] - v[o[0]] for v, o in zip(values, order, strict=True)], order
        )

    def _below(self, weights: Floats, lin: _Linearised, threshold: float) -> Patterns:
        spent, choices = np.zeros(1), np.zeros((1, 0), dtype=np.int32)
        found = [Patterns(np.zeros((0, len(weights))), np.zeros((0, len(self.uses)), np.int32))]
        for i, (reduced, order) in enumerate(zip(lin.reduced, lin.order, strict=True)):
            counts = np.searchsorted(reduced, threshold - lin.floor - spent, "right")
            last = i == len(self.uses) - 1
            if counts.sum() > (_MAX_TRIED if last else _MAX_TRIED // 10):
                raise TooLargeError(f"subsystem {self.block.name!r} has too many patterns to price")
            if not last:
                old, new = spread(counts)
                spent, choices = (
                    spent[old] + reduced[new],
                    np.column_stack((choices[old], order[new])),
                )
                continue
            cuts = np.searchsorted(np.cumsum(counts), np.arange(_CHUNK, counts.sum(), _CHUNK))
            for rows in np.split(np.arange(len(counts)), cuts):
                self.clock.check()
                old, new = spread(counts[rows])
                found.append(
                    self._kept(
                        np.column_stack((choices[rows[old]], order[new])), weights, threshold
                    )
                )
                if sum(len(own.values) for own in found) > _MAX_LISTED:
                    raise TooLargeError(
                        f"subsystem {self.block.name!r} has too many patterns in the gap"
                    )
        return Patterns(np.vstack([p.values for p in found]), np.vstack([p.choices for p in found]))

    def _kept(self, choices: Ints, weights: Floats, threshold: float) -> Patterns:
        use = sum(own[choices[:, i]] for i, own in enumerate(self.uses))
        values = np.hstack((use, np.minimum(self.block.evaluate(choices), 1e4)))
        keep = (values @ weights <= threshold) & (values <= self.caps).all(axis=1)
        return Patterns(values[keep], choices[keep])

    def below(self, weights: Floats, threshold: float) -> Patterns:
        return self._below(weights, self._linearise(weights), threshold)

    def cheapest(self, weights: Floats) -> Patterns:
        """Return the best few patterns, best first, or none if none is within the caps."""
        lin = self._linearise(weights)
        reach = max(self._step / 3, 1e-4 * abs(lin.floor), 1e-200)
        most = sum(float(use.max(axis=0) @ weights[: self.resources]) for use in self.uses)
        most += float(np.minimum(self.caps, 1e4)[self.resources :] @ weights[self.resources :])
        reach = max(reach, 1e-9 * most)
        while True:
            found = self._below(weights, lin, lin.floor + reach)
            if len(found.values) or lin.floor + reach > most:
                break
            reach *= 1.6
        self._step = reach
        best = np.argsort(found.values @ weights)[:8]
        return Patterns(found.values[best], found.choices[best])


def _pricers(table: Table, ceiling: float, clock: Clock) -> list[Pricer]:
    """Return the pricers, each with the caps less the least that the other subsystems need."""
    needs = np.array(
        [
            np.append(sum(use.min(axis=0) for use in table.uses(g)), b.best_case(b.empty(), 0))
            for g, b in enumerate(table.blocks)
        ]
    )
    needs = np.minimum(needs, 1e4)
    caps = np.append(ceiling - table.offset, table.caps[1:])
    spare = caps + 1e-12 * np.abs(caps) - needs.sum(axis=0)
    return [Pricer(table, g, spare + own, clock) for g, own in enumerate(needs)]


def by_pricing(search: Search, schedule: Schedule, solver: Solver, by_solver: bool) -> None:
    listed = schedule.sequences()
    if listed is None:
        return search.prove_complete()
    table, sequences = listed
    ceiling = search.ceiling
    pricers, active = _pricers(table, ceiling, search.clock), table.active

    def in_full(weights: Floats) -> Floats:
        full = np.zeros(len(table.caps))
        full[active] = weights
        return full

    def oracle(weights: Floats) -> tuple[Floats, Ints, float]:
        found = [pricer.cheapest(in_full(weights)).values[:, active] for pricer in pricers]
        least = sum(float(own[0] @ weights) if len(own) else math.inf for own in found)
        search.prove(min(least * (1 - 1e-12) - weights[1:] @ caps + table.offset, ceiling, worst))
        return (
            np.vstack(found),
            np.repeat(np.arange(len(found)), [len(own) for own in found]),
            least,
        )

    caps = table.caps[active[1:]] * (1 + 1e-13)
    worst = float(np.maximum.reduceat(table.use[:, 0], table.start[:-1]).sum()) + table.offset
    enough = min(ceiling, worst * (1 + 1e-9) + 1e-300) - table.offset
    prices = generate(oracle, Master(caps, len(pricers)), search.clock, enough, tolerance=1e-5)
    if prices.bound >= enough:
        return search.prove_complete()
    root, weights = prices.bound + table.offset, in_full(prices.weights)
    search.statistics["root_score"] = root
    least = [float(pricer.cheapest(weights).values[0] @ weights) for pricer in pricers]

    reach = 0.005 * max(root - table.offset, 1e-3 * enough)
    while by_solver or not search.closed:
        whole = root + 1.3 * reach >= min(search.ceiling, worst)
        if whole:
            reach = (min(search.ceiling, worst) - root) * (1 + 1e-9) + 1e-9 * abs(root)
        blocks = []
        for g, pricer in enumerate(pricers):
            found = pricer.below(weights, least[g] + reach)
            keep = (
                undominated(found.values[:, active]) if len(found.values) < 30_000 else slice(None)
            )
            own = sequences[table.groups[g] : table.groups[g + 1]]
            actions = np.hstack([rows[found.choices[keep, i]] for i, rows in enumerate(own)])
            blocks.append(Patterns(found.values[keep], actions))
        search.statistics["patterns"] = sum(len(own.values) for own in blocks)
        outside = math.inf if whole else root + reach
        if solve_knapsack(search, Knapsack.of(table, blocks), solver, by_solver and whole, outside):
            search.prove_complete()
        if whole:
            break
        reach *= 1.6
    return None

"""Prices for a network's floor and for the time, from a programme that mixes paths under cuts.

The programme only proposes. The bound is the Lagrangian value of its prices on the networks.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from selmaint_mp.arrays import Floats, Ints, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.network_schedule.floor_cuts import Cuts
from selmaint_mp.exact.network_schedule.paths import COST, HAZARD, RISK, TIME, Paths, Prices

_ROUNDS = 200
_TOLERANCE = 1e-4  # of the bound, well below the gap that it leaves
_VIOLATED = 1e-3  # of the cap on the loss; a cut that is broken by less is not added
_PATIENCE = 8  # rounds for which a cut or a path stays in the programme while it plays no part
_PENALTY = 20.0  # times the dearest plan, for breaking a limit by its own size


def price(paths: Paths, enough: float, clock: Clock) -> Paths:
    """Return the paths at the best prices found. Stop once they bound the cost by `enough`."""
    best, best_bound = paths, -math.inf
    programme = _Programme(paths)
    value, cuts_added = math.inf, True
    for _ in range(_ROUNDS):
        bound, _, values = paths.lightest()
        if bound > best_bound:
            best, best_bound = paths, bound
        settled = not cuts_added and value - best_bound <= _TOLERANCE * abs(best_bound)
        if settled or best_bound >= enough or clock.expired:
            break
        programme.add_paths(values)
        solved = programme.solve(clock)
        if solved is None:
            break
        value, paths = solved.value, paths.at(solved.prices)
        cuts_added = programme.add_cuts(solved.mean)
    return best


@dataclass(frozen=True)
class _Solution:
    value: float
    prices: Prices
    mean: Floats  # of the paths' values, by component and period


class _Programme:
    """A cut is kept as a row: its numbers on the risks, those on the hazards, and its constant."""

    def __init__(self, paths: Paths) -> None:
        self.schedule, self.time_cap = paths.schedule, paths.time_cap
        self.floor = paths.floor() if math.isfinite(self.schedule.system_cap) else None
        self.unit = max(paths.dearest(), 0.0) or 1.0
        self.subsystem = owners(self.schedule.members)
        self.values = np.zeros((0, self.schedule.periods, 4))
        self.cuts = np.zeros((0, 2 * len(self.schedule.names) + 1))
        self.owner, self.period, self.path_idle, self.cut_idle = np.zeros((4, 0), dtype=int)

    def add_paths(self, values: Floats) -> None:
        kept, fresh = self.path_idle < _PATIENCE, np.arange(len(values))
        self.values = np.concatenate((self.values[kept], values))
        self.owner = np.append(self.owner[kept], fresh)
        self.path_idle = np.append(self.path_idle[kept], 0 * fresh)

    def add_cuts(self, mean: Floats) -> bool:
        """Add the cuts that a mixture of paths breaks, and return whether there were any."""
        if self.floor is None:
            return False
        sums = np.add.reduceat(mean, self.schedule.members[:-1]).T
        cuts = self.floor.cuts_at(sums[RISK], sums[HAZARD])
        rows = np.column_stack((cuts.on_risk, cuts.on_hazard, cuts.constant))
        point = np.column_stack((sums[RISK], sums[HAZARD], np.ones(len(rows))))
        broken = np.flatnonzero((rows * point).sum(axis=1) > _VIOLATED)
        kept = self.cut_idle < _PATIENCE
        self.cuts = np.concatenate((self.cuts[kept], rows[broken]))
        self.period = np.append(self.period[kept], broken)
        self.cut_idle = np.append(self.cut_idle[kept], 0 * broken)
        return len(broken) > 0

    def _limits(self) -> tuple[Floats, Floats]:
        """Return a row for each break's time and each cut, over the paths, and its right side."""
        on_risk, on_hazard = np.split(self.cuts[:, :-1], 2, axis=1)
        own, values = self.subsystem[self.owner], self.values[:, self.period].T
        cuts = on_risk[:, own] * values[RISK] + on_hazard[:, own] * values[HAZARD]
        times = self.values[..., TIME].T / (self.time_cap or 1.0)
        return np.vstack((times, cuts)), np.append(np.ones(len(times)), -self.cuts[:, -1])

    def solve(self, clock: Clock) -> _Solution | None:
        n, count, (rows, sides) = self.schedule.periods, len(self.subsystem), self._limits()
        breaking = -np.eye(2 * n)[np.append(np.arange(n), n + self.period)]
        paths = np.arange(len(self.owner))
        found = linprog(
            np.append(self.values[..., COST].sum(axis=1) / self.unit, np.full(2 * n, _PENALTY)),
            A_ub=np.hstack((rows, breaking)),
            b_ub=sides,
            A_eq=sparse.csr_array(
                (1.0 + 0 * paths, (self.owner, paths)), (count, len(paths) + 2 * n)
            ),
            b_eq=np.ones(count),
            options={"presolve": False, "time_limit": max(clock.remaining, 0.1)},
        )
        if not found.success:
            return None
        shares, duals = found.x[paths], np.maximum(-found.ineqlin.marginals, 0) * self.unit
        self.path_idle = np.where(shares > 0, 0, self.path_idle + 1)
        self.cut_idle = np.where(duals[n:] > 0, 0, self.cut_idle + 1)
        floor = _summed(self.period, duals[n:, None] * self.cuts, n)
        on_risk, on_hazard = np.split(floor[:, :-1], 2, axis=1)
        cuts = Cuts(on_risk, on_hazard, floor[:, -1])
        return _Solution(
            found.fun * self.unit,
            Prices(duals[:n] / (self.time_cap or 1.0), cuts),
            _summed(self.owner, shares[:, None, None] * self.values, count),
        )


def _summed(labels: Ints, rows: Floats, count: int) -> Floats:
    sums = np.zeros((count, *rows.shape[1:]))
    np.add.at(sums, labels, rows)
    return sums

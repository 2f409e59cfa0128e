"""A schedule as its exact route sees it: an objective and linking rows, all linear.

Each component has some *quantities* in each period: a 0 or 1 for each action, its hazard, and the
loss of its module. No coefficient is negative, so a row's sum only grows as a plan is built up, and
a state that understates hazards understates every row.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.reliability.modules import logarithms
from selmaint_mp.spaces.schedule import HIGHEST_LOSS, Schedule
from selmaint_mp.spaces.space import DEAD

ACTIONS, HAZARD, LOSS = slice(-2), -2, -1  # the places of a component's quantities
_SLACK = 1 + 1e-13  # on the evaluator's caps, because sums are taken here in another order


class Columns:
    """The column of each quantity."""

    def __init__(self, schedule: Schedule) -> None:
        modules, (components, actions) = schedule.modules, schedule.time.shape
        self.shape = (components, schedule.periods, actions + 2)
        self.all = np.arange(math.prod(self.shape)).reshape(self.shape)
        self.choice, self.hazard = self.all[..., ACTIONS], self.all[..., HAZARD]
        # By module and period. It is held by the module's first component.
        self.loss = self.all[modules.first, :, np.where(modules.lone, HAZARD, LOSS)]

    def rows(self, count: int, row: Ints | int, column: Ints, value: Floats) -> sparse.csr_array:
        """Return so many rows, from their entries in arrays that broadcast together."""
        row, column, value = (part.ravel() for part in np.broadcast_arrays(row, column, value))
        found = sparse.csr_array((value, (row, column)), shape=(count, self.all.size))
        found.eliminate_zeros()
        return found

    def use(self, amounts: Floats) -> sparse.csr_array:
        """Return a row for each break, from what is used by component and action."""
        periods = self.shape[1]
        return self.rows(periods, np.arange(periods)[:, None], self.choice, amounts[:, None])

    def system_loss(self) -> sparse.csr_array:
        """Return a row for each period."""
        return self.rows(self.shape[1], np.arange(self.shape[1]), self.loss, np.ones(1))


@dataclass(frozen=True)
class Peak:
    """A score that is `factor` times the largest of some rows, whose sides are all the same."""

    rows: Ints
    factor: int


@dataclass(frozen=True, eq=False)
class ScheduleForm:
    """Minimise row 0 plus `offset`, or else a peak, while each other row is at most its side."""

    schedule: Schedule
    matrix: sparse.csr_array
    sides: Floats  # that of row 0 is 0, and limits nothing
    offset: float
    allowed: Bools  # by component, period and action
    hazard_cap: Floats  # by component and period
    peak: Peak | None = None

    @staticmethod
    def of(schedule: Schedule) -> ScheduleForm:
        """Return the instance's own form. Its rows are each break's time and period's loss."""
        columns, n, goal = Columns(schedule), schedule.periods, schedule.goal
        cost = columns.rows(1, 0, columns.choice, schedule.dynamics.cost[:, None])
        cost += columns.rows(1, 0, columns.hazard, schedule.failure_cost[:, None])
        time, loss = columns.use(schedule.time), columns.system_loss()
        # A row that limits nothing stays empty, so that the others keep their places.
        blocks = [
            cost * (goal == "cost"),
            time * (goal == "time" or math.isfinite(schedule.time_cap)),
            loss * (goal == "loss" or math.isfinite(schedule.loss_cap)),
        ]
        largest = HIGHEST_LOSS if math.isinf(schedule.loss_cap) else schedule.loss_cap
        peaks = {"time": Peak(1 + np.arange(n), n), "loss": Peak(1 + n + np.arange(n), 1)}
        allowed = schedule.offered & (schedule.time <= schedule.time_cap)
        return ScheduleForm(
            schedule,
            sparse.vstack(blocks, format="csr"),
            np.append(0.0, np.repeat((schedule.longest_break, largest), n) * _SLACK),
            schedule.offset if goal == "cost" else 0.0,
            np.broadcast_to(allowed[:, None], columns.choice.shape),
            np.full(columns.hazard.shape, schedule.hazard_cap),
            peaks.get(goal),
        )

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.schedule)

    @cached_property
    def _by_column(self) -> sparse.csc_array:
        return self.matrix.tocsc()

    def prices(self, multipliers: Floats) -> Floats:
        """Return the price of each quantity, by component and period."""
        return (multipliers @ self._by_column).reshape(self.columns.shape)

    def terms(self, components: Ints) -> sparse.csc_array:
        """Return the columns of some components."""
        return self._by_column[:, self.columns.all[components].ravel()]

    def sums(self, components: Ints, plans: Ints) -> Floats:
        """Return what whole modules add to each row, from actions by plan, component and period."""
        if not len(plans):
            return np.zeros((0, len(self.sides)))
        quantities = self._quantities(components, plans).reshape(len(plans), -1)
        return (self.terms(components) @ quantities.T).T

    def sums_by_module(self, plan: Ints) -> Floats:
        quantities = self._quantities(np.arange(len(plan)), plan[None])
        return self.sums_by_group(quantities, self.schedule.modules.of_component)

    def sums_by_group(self, quantities: Floats, group: Ints) -> Floats:
        """Return what each group of components adds to each row."""
        column = self.columns.all.ravel()
        owner = np.repeat(group, self.columns.all[0].size)
        return (self.matrix @ sparse.csr_array((quantities.ravel(), (column, owner)))).toarray().T

    def _quantities(self, components: Ints, plans: Ints) -> Floats:
        modules = self.schedule.modules
        found = np.eye(self.columns.shape[-1])[plans]
        found[..., HAZARD] = self.schedule.dynamics.simulate(components, plans)[..., 1]
        logs = np.zeros((2, len(modules.of_component), len(plans), self.schedule.periods))
        logs[:, components] = logarithms(found[..., HAZARD].swapaxes(0, 1))
        losses = modules.losses(*logs)[modules.of_component[components]]
        found[..., LOSS] = np.minimum(losses, DEAD).swapaxes(0, 1)
        return found

    @cached_property
    def spans(self) -> tuple[Ints, Ints]:
        """The first and the last period in which each row has a term. Row 0 outlasts all."""
        n, (row, column) = self.schedule.periods, self.matrix.nonzero()
        first, last = np.full(len(self.sides), n), np.full(len(self.sides), -1)
        np.minimum.at(first, row, column // self.columns.shape[-1] % n)
        np.maximum.at(last, row, column // self.columns.shape[-1] % n)
        first[0], last[0] = 0, n
        return first, last

    @cached_property
    def by_period(self) -> list[tuple[Ints, Floats]]:
        """The rows that span each period, and their terms in it by component and quantity."""
        (first, last), found = self.spans, []
        for t in range(self.schedule.periods):
            rows, columns = np.flatnonzero((first <= t) & (t <= last)), self.columns.all[:, t]
            terms = self._by_column[:, columns.ravel()][rows].toarray()
            found.append((rows, terms.reshape(len(rows), *columns.shape)))
        return found

"""A schedule whose subsystems are not all in series."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.reliability.structure import Structure
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import DEAD, exact_sum, overshoot

# A search holds a loss for each of these and each period, for each of its moves.
MAX_NETWORKED = 24
MAX_NODES = 1_000


@dataclass(eq=False, kw_only=True)
class NetworkSchedule(Schedule):
    """Each period's loss follows from the subsystems' through `structure`, and is at most
    `system_cap`.

    `loss_cap` limits their sum, and so is infinite. Code that reads only the fields of a `Schedule`
    therefore sees the problem without its floor, which is a relaxation.

    The totals are a schedule's, in which only the subsystems in series add to the losses, and then
    the losses of each other subsystem.
    """

    structure: Structure
    system_cap: float

    @staticmethod
    def of(schedule: Schedule, structure: Structure) -> NetworkSchedule:
        given = {f.name: getattr(schedule, f.name) for f in fields(Schedule) if f.init}
        given["loss_cap"] = math.inf
        return NetworkSchedule(**given, structure=structure, system_cap=schedule.loss_cap)

    @property
    def hopeless(self) -> bool:
        return self.first_loss > self.system_cap

    @property
    def _losses(self) -> slice:
        return slice(1 + self.periods, 1 + 2 * self.periods)

    @cached_property
    def _by_slot(self) -> Structure:
        """The networks, with their subsystems numbered as in the totals."""
        slots = np.zeros(len(self.names), dtype=np.int64)
        slots[self.structure.networked] = np.arange(len(self.structure.networked))
        networks = [replace(own, order=slots[own.order]) for own in self.structure.networks]
        return Structure(slots[:0], networks)

    def _summed(self, parts: Floats, subsystems: Ints) -> Floats:
        """Return the totals of some subsystems' parts, which are by plan and subsystem."""
        slot, place = np.nonzero(self.structure.networked[:, None] == subsystems)
        apart = np.zeros((len(parts), len(self.structure.networked), self.periods))
        apart[:, slot] = parts[:, place, self._losses]
        parts[:, place, self._losses] = 0
        return np.hstack((parts.sum(axis=1), apart.reshape(len(parts), -1)))

    def part(self, group: int, vectors: Ints) -> Floats:
        return self._summed(self._by_subsystem(group, group + 1, vectors), np.array([group]))

    def totals(self, vectors: Ints) -> Floats:
        count = len(self.names)
        return self._summed(self._by_subsystem(0, count, vectors), np.arange(count))

    def quantities(self, vector: Ints) -> Floats:
        """Return a plan's cost, times, losses of the whole system, and excess of own hazards."""
        parts = self.by_subsystem(vector)
        found = exact_sum(parts)
        found[self._losses] = np.minimum(self.structure.loss(parts[:, self._losses].T), DEAD)
        return found

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        found, apart = np.split(totals, [len(self.caps)], axis=-1)
        shape = (*totals.shape[:-1], len(self.structure.networked), self.periods)
        # Totals that moves have added to and taken from can end a hair below 0.
        by_period = np.maximum(apart, 0).reshape(shape).swapaxes(-1, -2)
        found = found.copy()
        found[..., self._losses] += np.minimum(self._by_slot.loss(by_period), DEAD)
        return self._judged(found)

    def assess(self, vector: Ints) -> tuple[float, bool]:
        score, excess = self._judged(self.quantities(vector))
        return float(score), bool(np.all(excess <= 0))

    def _judged(self, quantities: Floats) -> tuple[Floats, Floats]:
        score, excess = super().judge(quantities)
        under = overshoot(quantities[..., self._losses], np.full(self.periods, self.system_cap))
        return score, np.concatenate((excess, abs(under) + 1 if self.hopeless else under), axis=-1)

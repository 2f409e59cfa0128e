"""The space of `horizon` and `spares`: an action at each break, and limits in each period."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.reliability.blocks import Parallel, complement
from selmaint_mp.reliability.modules import Modules
from selmaint_mp.reliability.structure import Structure
from selmaint_mp.spaces.dynamics import Dynamics
from selmaint_mp.spaces.space import DEAD, Space, exact_sum, overshoot
from selmaint_mp.spaces.table import Table

HIGHEST_LOSS = 100.0  # a reliability of 4e-44; no search for the least loss looks beyond it
MAX_SEQUENCE_STEPS = 8_000_000
_TOO_MANY = "the components have too many sequences of actions to list"


@dataclass(eq=False)
class Schedule(Space):
    """Parallel subsystems in a structure, whose dynamics give (cost, hazard) for each period.

    A plan's *quantities* are the cost, the time of each break, the system's loss in each period
    that follows one, and by how much components' hazards pass their cap. Its totals are the same
    with only the subsystems in series, followed by the losses of each other subsystem.
    """

    dynamics: Dynamics
    names: Sequence[str]
    members: Ints  # each subsystem's first component, followed by the number of components
    structure: Structure
    time: Floats  # by component and action
    failure_cost: Floats  # by component: what a step costs for its hazard, besides its action
    time_cap: float
    loss_cap: float
    hazard_cap: float = math.inf
    offset: float = 0.0
    first_loss: float = 0.0  # of a period that comes before any decision and must meet the cap too
    goal: str = "cost"  # or "time", the longest break times their number, or the largest "loss"
    sizes: Ints = field(init=False)
    groups: Ints = field(init=False)
    caps: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.periods = n = self.dynamics.periods
        self.sizes = np.repeat(self.dynamics.counts, n)
        self.groups = self.members * n
        excess = 0.0 if math.isfinite(self.hazard_cap) else math.inf
        self.caps = np.array([math.inf, *[self.time_cap] * n, *[self.loss_cap] * n, excess])
        self._losses = slice(1 + n, 1 + 2 * n)

    @property
    def by_time(self) -> bool:
        return self.goal == "time"

    @property
    def hopeless(self) -> bool:
        return self.first_loss > self.loss_cap

    @property
    def in_series(self) -> bool:
        return not self.structure.networks

    @property
    def has_redundancy(self) -> bool:
        return len(self.names) < len(self.dynamics.counts)

    @cached_property
    def modules(self) -> Modules:
        return Modules(self.structure, self.members)

    @property
    def offered(self) -> Bools:
        """Which actions exist, by component and action."""
        return np.arange(self.time.shape[1]) < self.dynamics.counts[:, None]

    @property
    def longest_break(self) -> float:
        """The limit on a break's time, or an amount that no plan passes."""
        return min(self.time_cap, float(self.time.max(axis=1).sum()))

    def allows(self, component: int | Ints, action: Ints, hazard: Floats) -> Bools:
        """Whether a step is within the limits that apply to it alone."""
        return (self.time[component, action] <= self.time_cap) & (hazard <= self.hazard_cap)

    def _by_subsystem(self, first: int, last: int, vectors: Ints) -> Floats:
        members = self.members[first : last + 1]
        component = np.arange(members[0], members[-1])
        actions = vectors.reshape(len(vectors), -1, self.periods)
        values = self.dynamics.simulate(component, actions)
        hazard = values[..., 1]
        excess = np.maximum(np.minimum(hazard, DEAD) - self.hazard_cap, 0)
        parts = (
            values[..., 0].sum(axis=-1, keepdims=True),
            self.time[component[:, None], actions],
            complement(-hazard),
            excess.sum(axis=-1, keepdims=True),
        )
        sums = np.add.reduceat(np.concatenate(parts, axis=-1), members[:-1] - members[0], axis=1)
        logs = sums[..., self._losses]
        logs[...] = np.minimum(0.0 - complement(logs), DEAD)
        return sums

    def _totals(self, first: int, last: int, vectors: Ints) -> Floats:
        parts, networked = self._by_subsystem(first, last, vectors), self.structure.networked
        if self.in_series:
            return parts.sum(axis=1)
        slot, place = np.nonzero(networked[:, None] == np.arange(first, last))
        apart = np.zeros((len(parts), len(networked), self.periods))
        apart[:, slot] = parts[:, place, self._losses]
        parts[:, place, self._losses] = 0
        return np.hstack((parts.sum(axis=1), apart.reshape(len(parts), -1)))

    def part(self, group: int, vectors: Ints) -> Floats:
        return self._totals(group, group + 1, vectors)

    def totals(self, vectors: Ints) -> Floats:
        return self._totals(0, len(self.names), vectors)

    def by_subsystem(self, vector: Ints) -> Floats:
        """Return each subsystem's cost, times, losses and excess under a plan."""
        return self._by_subsystem(0, len(self.names), vector[None])[0]

    def quantities(self, vector: Ints) -> Floats:
        parts = self.by_subsystem(vector)
        found = exact_sum(parts)
        if not self.in_series:
            found[self._losses] = np.minimum(self.structure.loss(parts[:, self._losses].T), DEAD)
        return found

    @cached_property
    def _by_slot(self) -> Structure:
        """The networks, with their subsystems numbered as in the totals."""
        slots = np.zeros(len(self.names), dtype=np.int64)
        slots[self.structure.networked] = np.arange(len(self.structure.networked))
        networks = [replace(net, order=slots[net.order]) for net in self.structure.networks]
        return Structure(slots[:0], networks)

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        if self.in_series:
            return self._judged(totals)
        quantities, apart = np.split(totals.copy(), [len(self.caps)], axis=-1)
        shape = (*totals.shape[:-1], len(self.structure.networked), self.periods)
        # Totals that moves have added to and taken from can end a hair below 0.
        by_period = np.maximum(apart, 0).reshape(shape).swapaxes(-1, -2)
        quantities[..., self._losses] += np.minimum(self._by_slot.loss(by_period), DEAD)
        return self._judged(quantities)

    def _judged(self, quantities: Floats) -> tuple[Floats, Floats]:
        excess = overshoot(quantities, self.caps)
        if self.hopeless:
            excess = np.abs(excess) + 1
        if self.by_time:
            return self.periods * quantities[..., 1 : 1 + self.periods].max(axis=-1), excess
        if self.goal == "loss":
            return quantities[..., self._losses].max(axis=-1, initial=self.first_loss), excess
        return quantities[..., 0] + self.offset, excess

    def assess(self, vector: Ints) -> tuple[float, bool]:
        score, excess = self._judged(self.quantities(vector))
        return float(score), bool(np.all(excess <= 0))

    def check_sequences(self) -> None:
        """Raise at once if it is plain that the sequences are too many to list."""
        if math.isinf(self.hazard_cap):  # which actions are open is then known beforehand
            actions = (self.offered & (self.time <= self.time_cap)).sum(axis=1)
            if (actions.astype(float) ** self.periods).sum() * self.periods > MAX_SEQUENCE_STEPS:
                raise TooLargeError(_TOO_MANY)

    def sequences(self, clock: Clock | None = None) -> tuple[Table, list[Ints]] | None:
        """Return the table whose options are whole sequences of actions, and those sequences.

        The answer is None if some component has no sequence within its own limits.
        """
        assert self.in_series, "a table holds no structure"
        n, room = self.periods, MAX_SEQUENCE_STEPS // self.periods
        sequences, uses, logs = [], [], []
        for i, count in enumerate(self.dynamics.counts.tolist()):
            if clock:
                clock.check()
            state = self.dynamics.initial(np.array([i]))
            actions, cost, log = np.zeros((1, 0), dtype=np.int16), np.zeros(1), np.zeros((1, 0))
            for period in range(n):
                if len(state) * count > room:
                    raise TooLargeError(_TOO_MANY)
                old, action = np.divmod(np.arange(len(state) * count), count)
                state, values = self.dynamics.step(np.array(i), period, state[old], action)
                keep = self.allows(i, action, values[:, 1])
                old, state, values = old[keep], state[keep], values[keep]
                actions = np.column_stack((actions[old], action[keep].astype(np.int16)))
                cost = cost[old] + values[:, 0]
                log = np.column_stack((log[old], complement(-values[:, 1])))
            if not len(actions):
                return None
            room -= len(actions)
            sequences.append(actions)
            uses.append(np.column_stack((cost, self.time[i][actions])))
            logs.append(log)
        spans = zip(self.names, self.members[:-1], self.members[1:], strict=True)
        table = Table(
            sizes=np.array([len(listed) for listed in sequences]),
            use=np.vstack(uses),
            blocks=[Parallel(name, logs[a:b]) for name, a, b in spans],
            labels=["cost", *(f"{what} {t + 1}" for what in ("time", "loss") for t in range(n))],
            caps=self.caps[:-1],
            objective=0,
            offset=self.offset,
        )
        return table, sequences

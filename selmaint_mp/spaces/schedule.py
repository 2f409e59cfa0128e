"""The space of `horizon` and `spares`: an action at each break, and limits in each period."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.reliability.blocks import Parallel, complement
from selmaint_mp.spaces.dynamics import Dynamics
from selmaint_mp.spaces.space import DEAD, Space, exact_sum, overshoot
from selmaint_mp.spaces.table import Table

MAX_SEQUENCE_STEPS = 8_000_000
_TOO_MANY = "the components have too many sequences of actions to list"


@dataclass(eq=False)
class Schedule(Space):
    """Parallel subsystems in series, whose dynamics give (cost, hazard) for each period.

    The totals are the cost, the time of each break, the loss of each period that follows one, and
    by how much components' own hazards pass their cap.
    """

    dynamics: Dynamics
    names: Sequence[str]
    members: Ints  # each subsystem's first component, followed by the number of components
    time: Floats  # by component and action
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
        own = 0.0 if math.isfinite(self.hazard_cap) else math.inf
        self.caps = np.array([math.inf, *[self.time_cap] * n, *[self.loss_cap] * n, own])

    @property
    def by_time(self) -> bool:
        return self.goal == "time"

    @property
    def hopeless(self) -> bool:
        return self.first_loss > self.loss_cap

    @property
    def has_redundancy(self) -> bool:
        return len(self.names) < len(self.dynamics.counts)

    @property
    def finite_limits(self) -> Floats:
        """The limits on each break's time and period's loss, or amounts that no plan passes."""
        longest = min(self.time_cap, float(self.time.max(axis=1).sum()))
        return np.repeat((longest, min(self.loss_cap, DEAD * len(self.names))), self.periods)

    def allows(self, component: int | Ints, action: Ints, hazard: Floats) -> Bools:
        """Whether a step is within the limits that apply to it alone."""
        return (self.time[component, action] <= self.time_cap) & (hazard <= self.hazard_cap)

    def _by_subsystem(self, first: int, last: int, vectors: Ints) -> Floats:
        members = self.members[first : last + 1]
        component = np.arange(members[0], members[-1])
        actions = vectors.reshape(len(vectors), -1, self.periods)
        values = self.dynamics.simulate(component, actions)
        hazard = values[..., 1]
        own = np.maximum(np.minimum(hazard, DEAD) - self.hazard_cap, 0)
        parts = (
            values[..., 0].sum(axis=-1, keepdims=True),
            self.time[component[:, None], actions],
            complement(-hazard),
            own.sum(axis=-1, keepdims=True),
        )
        sums = np.add.reduceat(np.concatenate(parts, axis=-1), members[:-1] - members[0], axis=1)
        logs = sums[..., 1 + self.periods : -1]
        logs[...] = np.minimum(0.0 - complement(logs), DEAD)
        return sums

    def part(self, group: int, vectors: Ints) -> Floats:
        return self._by_subsystem(group, group + 1, vectors)[:, 0]

    def totals(self, vectors: Ints) -> Floats:
        return self._by_subsystem(0, len(self.names), vectors).sum(axis=1)

    def by_subsystem(self, vector: Ints) -> Floats:
        """Return each subsystem's part of a plan's totals."""
        return self._by_subsystem(0, len(self.names), vector[None])[0]

    def quantities(self, vector: Ints) -> Floats:
        return exact_sum(self.by_subsystem(vector))

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        excess = overshoot(totals, self.caps)
        if self.hopeless:
            excess = np.abs(excess) + 1
        if self.by_time:
            return self.periods * totals[..., 1 : 1 + self.periods].max(axis=-1), excess
        if self.goal == "loss":
            return totals[..., 1 + self.periods : -1].max(axis=-1, initial=self.first_loss), excess
        return totals[..., 0] + self.offset, excess

    def assess(self, vector: Ints) -> tuple[float, bool]:
        score, excess = self.judge(self.quantities(vector))
        return float(score), bool(np.all(excess <= 0))

    def check_sequences(self) -> None:
        """Raise at once if it is plain that the sequences are too many to list."""
        if math.isinf(self.hazard_cap):  # which actions are open is then known beforehand
            offered = np.arange(self.time.shape[1]) < self.dynamics.counts[:, None]
            actions = (offered & (self.time <= self.time_cap)).sum(axis=1)
            if (actions.astype(float) ** self.periods).sum() * self.periods > MAX_SEQUENCE_STEPS:
                raise TooLargeError(_TOO_MANY)

    def sequences(self, clock: Clock | None = None) -> tuple[Table, list[Ints]] | None:
        """Return the table whose options are whole sequences of actions, and those sequences.

        The answer is None if some component has no sequence within its own limits.
        """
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
            sizes=np.array([len(own) for own in sequences]),
            use=np.vstack(uses),
            blocks=[Parallel(name, logs[a:b]) for name, a, b in spans],
            labels=["cost", *(f"{what} {t + 1}" for what in ("time", "loss") for t in range(n))],
            caps=self.caps[:-1],
            objective=0,
            offset=self.offset,
        )
        return table, sequences

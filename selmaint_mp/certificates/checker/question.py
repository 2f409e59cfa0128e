"""The question that patterns answer: has a table a plan within its caps and some further rows?"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, offsets, owners
from selmaint_mp.certificates.checker.arithmetic import Unproved, dot_down, down, sum_down, up
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.reliability.blocks import Block, Capacity
from selmaint_mp.spaces.coupled import Coupled, without_terms
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

_SUMMING = 1e-14  # the share by which the evaluator's rounded sum can be below the exact one
_DECIMALS = 1e6  # amounts with up to six decimals are whole multiples of a step
_LARGEST = 1e9  # amount whose multiples of such a step are exact in floating point


@dataclass(frozen=True)
class Row:
    """A linear limit. Its numbers may have either sign, and count as exact.

    A plan adds up `options`, which has a number for each row of the table's `use`, and its losses
    times `losses`, which is by block and by mission or level. No loss counts as more than `DEAD`.
    """

    cap: float
    options: Floats | None = None
    losses: Floats | None = None


def _lowest_first(block: Block, table: Table) -> bool:
    """Whether the levels of a block are demands, of which the first is the lowest."""
    if type(block) is not Capacity or table.mixture is None:
        return False
    return len(block.demands) == len(table.mixture) and block.demands[0] == min(block.demands)


def _largest_sum(amounts: Floats, cap: float) -> float:
    """Return a cap that admits the same sums. It is lower if all are multiples of one decimal."""
    if not (0 < cap < _LARGEST and 0 < amounts.max() < _LARGEST):
        return cap
    scaled = amounts * _DECIMALS
    whole = np.rint(scaled)
    if (np.abs(scaled - whole) > _SUMMING * whole).any():
        return cap
    step = int(np.gcd.reduce(whole.astype(np.int64))) / _DECIMALS
    spare = 1 + 2 * _SUMMING  # no amount is further than this from its multiple
    return min(cap, up(math.floor(cap / step * spare) * step * spare))


class Question:
    """Is there a plan of the table that is within its caps and the rows, and scores the target?

    The columns are the resources, the losses, and the rows. An infinite target asks for any plan.
    """

    def __init__(self, table: Table, target: float, rows: Sequence[Row] = ()) -> None:
        if type(table) is not Table or table.counts_dead:
            raise Unproved("patterns need subsystems in series, tied by nothing but limits")
        if table.mixture is not None and not all(_lowest_first(b, table) for b in table.blocks):
            raise Unproved("patterns prove nothing about this mean of reliabilities")
        self.table, self.target, self.rows = table, target, rows
        first = table.blocks[0]
        self.levels = first.best_case(first.empty(), 0).shape[1]
        self.first_row = table.resources + self.levels
        self.use = np.pad(table.use, ((0, 0), (0, len(rows))))
        self.by_loss = np.zeros((len(table.blocks), self.levels, len(rows)))
        table_caps = up(table.caps * (1 + _SUMMING))
        table_caps[table.objective] = min(
            table_caps[table.objective], up(up(target) - table.offset)
        )
        self.caps = np.full(self.first_row + len(rows), np.inf)
        # A mixed loss is one quantity. Its cap goes to the first level, where the loss is least.
        self.caps[: len(table_caps)] = table_caps
        for j in range(table.resources):
            self.caps[j] = _largest_sum(table.use[:, j], table_caps[j])
        for r, row in enumerate(rows):
            self._add(r, row)
        self.use[:, : table.resources] *= np.isfinite(self.caps[: table.resources])
        # By block: whether no row rewards a loss, so that a better state is never worse.
        self.monotone = self.by_loss.min(axis=(1, 2), initial=0) == 0

    def _add(self, r: int, row: Row) -> None:
        """Store a row with each component's least amount taken out, so that none is negative."""
        start, cap = self.table.start, row.cap
        if row.options is not None:
            lowest = least(row.options, start)
            self.use[:, self.table.resources + r] = down(row.options - lowest[owners(start)])
            cap = up(cap - sum_down(lowest))
        if row.losses is not None:
            self.by_loss[:, :, r] = np.reshape(row.losses, self.by_loss.shape[:2])
        self.caps[self.first_row + r] = cap

    @property
    def priced(self) -> list[int]:
        """The columns that a file has prices for: the table's quantities, then the rows."""
        return [*range(len(self.table.caps)), *range(self.first_row, len(self.caps))]

    def uses(self, group: int) -> list[Floats]:
        """Return the rows of `use` for each component of a block."""
        groups = self.table.groups
        start = self.table.start[groups[group] : groups[group + 1] + 1].tolist()
        return [self.use[start[i] : start[i + 1]] for i in range(len(start) - 1)]

    def totals(self, group: int, use: Floats, losses: Floats, exact: bool = True) -> Floats:
        """Return lower bounds on a block's columns. Unless `exact`, its losses may be larger."""
        resources, losses = self.table.resources, np.minimum(losses, DEAD)
        if not self.rows:
            return np.hstack((use, losses))
        raising, lowering = np.maximum(self.by_loss[group], 0), np.maximum(-self.by_loss[group], 0)
        most = losses if exact else np.full_like(losses, DEAD)
        by_loss = down(dot_down(losses, raising) + dot_down(-most, lowering))
        return np.hstack((use[:, :resources], losses, down(use[:, resources:] + by_loss)))


def within_time(schedule: Schedule, target: float) -> Schedule:
    """Return the schedule in which a target for the time is a limit on it."""
    if schedule.goal not in ("cost", "time"):
        raise Unproved(f"no argument is known for a schedule's least {schedule.goal}")
    if not schedule.by_time:
        return schedule
    return replace(schedule, time_cap=min(schedule.time_cap, up(target / schedule.periods)))


def _by_sequence(schedule: Schedule, options: Floats, sequences: list[Ints]) -> Floats:
    """Return at most each sequence's sum of some numbers, one for each break and action."""
    starts = offsets(schedule.sizes)[:-1].reshape(len(sequences), -1)
    taken = [options[start + sequence] for start, sequence in zip(starts, sequences, strict=True)]
    return dot_down(np.concatenate(taken), np.ones(schedule.periods))


def question_of(claim: Claim) -> Question | None:
    """Return the question about a table or a schedule, or None if plainly nothing is feasible."""
    space = claim.space
    if type(space) is Coupled:  # then the question is about a relaxation, here and just below
        space = without_terms(space)
    if type(space) is Table and space.mixture is not None and type(space.blocks[0]) is not Capacity:
        return Question(space.at_level(0), claim.target)
    if isinstance(space, Table):
        rows = [Row(side.cap, side.options, side.parts) for side in claim.sides]
        return Question(space, claim.target, rows)
    if type(space) is not Schedule or not space.in_series:
        raise Unproved("patterns prove nothing about this problem")
    listed = None if space.hopeless else within_time(space, claim.target).sequences()
    if listed is None:
        return None
    table, sequences = listed
    rows = [Row(s.cap, _by_sequence(space, s.options, sequences), s.parts) for s in claim.sides]
    return Question(table, math.inf if space.by_time else claim.target, rows)

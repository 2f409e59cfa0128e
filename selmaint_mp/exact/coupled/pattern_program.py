"""Crews and set-ups as one sparse matrix over patterns, shares of work, and charges.

A pattern says only which actions are taken, so patterns are never multiplied by crews. The work
of each pool of jobs is shared out among the crews that serve it. With a pool for each job and
whole shares, that is the problem itself. With pools of many jobs, it is a relaxation in which a
job may be split, and whose size hardly grows with the crews.
"""

from enum import Enum, auto
from itertools import pairwise

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.coupled.listing import listed
from selmaint_mp.exact.decomposition.master import CAP_SLACK
from selmaint_mp.features.crews.jobs import Jobs
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.features.setups.term import Charges
from selmaint_mp.spaces.coupled import Coupled

_Rows = tuple[list[sparse.csr_array | Floats | None], Floats]
"""The weights of the patterns, the shares and the charges, and the right-hand sides."""


class Pooling(Enum):
    """Which jobs count as one amount of work, which crews may share in any proportion."""

    ALL = auto()  # as if every crew had every skill
    BY_SKILL = auto()  # those that the same crews can do
    NONE = auto()  # each job is a pool of its own, and is done whole


def pools(self: Jobs, pooling: Pooling) -> tuple[Ints, Bools]:
    """Return each option's pool, or −1 if it is no job, and the crews that serve each pool."""
    jobs, pool = np.flatnonzero(self.size), np.full(len(self.size), -1)
    able, pool[jobs] = self.able[jobs], np.arange(len(jobs))
    if pooling is Pooling.ALL:  # but for the jobs that nobody can do
        able = np.outer(able.any(axis=1), able.any(axis=0))
    if pooling is not Pooling.NONE and len(jobs):
        able, pool[jobs] = np.unique(able, axis=0, return_inverse=True)
    return pool, able


def _matrix(amounts: Floats, rows: Ints, columns: Ints, *shape: int) -> sparse.csr_array:
    return sparse.csr_array((amounts, (rows, columns)), shape=shape)


class PatternProgram:
    """Minimise `cost` with `matrix` at most `sides`, over one pattern from each block.

    The columns are the patterns, then the `shares`, then the `charges`, each from 0 to 1. A set-up
    is tied to each block that it touches. A program `for_proof` has only the rows that a
    certificate can state: it leaves identical crews in any order.
    """

    def __init__(
        self, space: Coupled, pooling: Pooling, clock: Clock, for_proof: bool = False
    ) -> None:
        self.space, self.table, self.jobs = space, space.table, Jobs.of(space)
        self.pooled = pooling is not Pooling.NONE and bool(self.jobs.size.any())
        self._term = space.term(Charges)
        self.charge_use = self._term.use if self._term else np.zeros((0, self.table.resources))
        self.hires = len(self.jobs.capacity) if self._term else 0
        crews = space.term(Workloads)
        self._identical = crews.identical if crews and self.hires and not for_proof else ()
        self._share_out(pooling)
        if for_proof:  # a share's own upper bound must not take the price of its crew's time
            self.share_size *= 2
        self._tie_setups()
        self._list_patterns(clock)
        counts = [int(self.start[-1]), len(self.share_crew), len(self.charge_use)]
        _, self.shares, self.charges = (slice(*ends) for ends in pairwise(offsets(counts).tolist()))
        self._assemble(counts)

    def _share_out(self, pooling: Pooling) -> None:
        """Set each share's pool, its crew, and the size of the work that it stands for."""
        jobs = self.jobs
        self.pool, able = pools(jobs, pooling)
        self.share_pool, self.share_crew = np.nonzero(able)
        own = np.flatnonzero(self.pool >= 0)
        self._pool_size = np.bincount(self.pool[own], jobs.size[own], len(able))
        self.share_size = np.minimum(
            self._pool_size[self.share_pool], jobs.capacity[self.share_crew]
        )
        self._work = _matrix(jobs.size[own], own, self.pool[own], len(self.pool), len(able))

    def _tie_setups(self) -> None:
        """Set `ties`, a row (set-up's charge, block) for each two that touch."""
        table = self.table
        option = charge = np.zeros(0, dtype=np.int64)
        if self._term:
            option, charge = self._term.counters[self.space.choices.of_option[:-1]].nonzero()
            option, charge = option[charge >= self.hires], charge[charge >= self.hires]
        owner = owners(table.start[table.groups])[option]
        self.ties, tie = np.unique(np.column_stack((charge, owner)), axis=0, return_inverse=True)
        self._touches = _matrix(np.ones(len(tie)), option, tie, len(table.use), len(self.ties))

    def _list_patterns(self, clock: Clock) -> None:
        """Set `holds`, which has a row for each pattern with a 1 for each of its options."""
        table, jobs = self.table, np.flatnonzero(self.pool >= 0)
        work = self._work
        if not self.pooled:  # a job is easier to place only if it is no longer, so go by component
            shape = len(self.pool), len(table.sizes)
            work = _matrix(self.jobs.size[jobs], jobs, owners(table.start)[jobs], *shape)
        further = sparse.hstack((work, self._touches), format="csr").tocoo()
        blocks = listed(table, np.vstack(further.coords), further.data, clock)
        self.start = offsets([len(own.choices) for own in blocks])
        self._values = np.concatenate([own.values for own in blocks])
        first_options = np.split(table.start[:-1], table.groups[1:-1])
        options = [
            (own.choices + first).ravel() for own, first in zip(blocks, first_options, strict=True)
        ]
        ends = offsets(np.diff(table.groups)[owners(self.start)])
        self.holds = sparse.csr_array(
            (np.ones(ends[-1]), np.concatenate(options), ends),
            shape=(len(ends) - 1, len(self.pool)),
        )

    def _assemble(self, counts: list[int]) -> None:
        table = self.table
        others = np.vstack(
            (self.jobs.wages[self.share_crew] * self.share_size[:, None], self.charge_use)
        )
        values = np.vstack((self._values, np.pad(others, ((0, 0), (0, 1)))))[:, table.active]
        self.usable = np.isfinite(values).all(axis=1)  # a pattern is not if it leaves a block down
        values[~self.usable] = 0
        self.cost = values[:, 0]
        limits = np.split(values[:, 1:].T, [self.shares.start, self.charges.start], axis=1)
        groups: dict[str, _Rows] = {
            "limits": ([*limits], table.caps[table.active[1:]] * (1 + CAP_SLACK)),
            "pools": self._work_is_done(),
            "crews": self._work_fits(),
            "ties": self._setups_are_due(),
            "order": self._identical_crews_in_order(),
        }
        blocks = [
            [
                sparse.csr_array((len(sides), n) if part is None else part)
                for part, n in zip(parts, counts, strict=True)
            ]
            for parts, sides in groups.values()
        ]
        self.matrix = sparse.block_array(blocks, format="csc")
        self.sides = np.concatenate([sides for _, sides in groups.values()])
        ends = offsets([len(sides) for _, sides in groups.values()]).tolist()
        self.rows = {name: slice(*span) for name, span in zip(groups, pairwise(ends), strict=True)}

    def _work_is_done(self) -> _Rows:
        count, shares = len(self._pool_size), np.arange(len(self.share_pool))
        scale = np.ones(count) if self.pooled else self._pool_size  # which leaves weights of 1
        needed = self._work.tocoo()
        needed.data = needed.data / scale[needed.coords[1]]
        done = self.share_size / scale[self.share_pool]
        parts = [
            (self.holds @ needed).T,
            _matrix(-done, self.share_pool, shares, count, len(shares)),
        ]
        return [*parts, None], np.zeros(count)

    def _work_fits(self) -> _Rows:
        capacity, shares = self.jobs.capacity, np.arange(len(self.share_pool))
        loads = _matrix(self.share_size, self.share_crew, shares, len(capacity), len(shares))
        if not self.hires:
            return [None, loads, None], capacity
        crews = np.arange(self.hires)
        hired = _matrix(-capacity, crews, crews, self.hires, len(self.charge_use))
        return [None, loads, hired], np.zeros(self.hires)

    def _setups_are_due(self) -> _Rows:
        count = len(self.ties)
        touched = (self.holds @ self._touches).sign().T
        due = _matrix(
            -np.ones(count), np.arange(count), self.ties[:, 0], count, len(self.charge_use)
        )
        return [touched, None, due], np.zeros(count)

    def _identical_crews_in_order(self) -> _Rows:
        pairs = [pair for own in self._identical for pair in pairwise(own)]
        weights = np.zeros((len(pairs), len(self.charge_use)))
        for row, pair in zip(weights, pairs, strict=True):
            row[list(pair)] = -1, 1
        return [None, None, weights], np.zeros(len(pairs))

    def options_of(self, patterns: Ints) -> Ints:
        """Return each component's option, given a pattern of each block."""
        return np.sort(self.holds[patterns].indices)

"""Crews compile to shares of work, and to a binary for each job that is kept whole.

A pattern says only which actions are taken, so patterns are never multiplied by crews. A *pool*
holds the jobs that the same crews can do, and those crews share its work in any proportion. That
is a relaxation, and packing turns its solutions into plans. Where packing fails, more jobs are
kept whole, and in the end all of them are.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.builder import Builder
from selmaint_mp.exact.decomposition.form import Decomposition, Solution
from selmaint_mp.features.crews.jobs import Jobs
from selmaint_mp.features.crews.packing import packings
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.spaces.coupled import NO_CREW, Coupled
from selmaint_mp.spaces.linear_rules import LinearRules

_MANY_POOLS = 20  # skills so mixed seldom bind, and each pool adds a share for every crew
_SLIVER = 5.0  # in jobs of the plan's mean size; whole jobs seldom make up so small a share exactly
_NO_WORK = 1e-6  # and less than this is a solver's rounding
_MOST_SLIVERS = 6  # with more shares kept whole, keeping all jobs whole is about as quick
_TIE_BREAK = 1e-9  # of the highest multiplier, so that a resource with none is not wasted


@dataclass(frozen=True)
class Pooling:
    """By option and crew: whether the crew may take a share of the job, or only all of it."""

    shared: Bools
    whole: Bools
    slivers: int = 0  # the shares that were made whole so far

    @staticmethod
    def first(jobs: Jobs, space: Coupled, rules: LinearRules) -> Pooling:
        """Pool every job but those for which a rule names a crew."""
        named = np.zeros(len(jobs.size), dtype=bool)
        options = space.choices.option[space.choices.crew != NO_CREW]
        named[options[rules.on("assign", len(options)).indices]] = True
        shared = jobs.able & ~named[:, None]
        if len(np.unique(shared, axis=0)) > _MANY_POOLS:  # as if every crew had every skill
            shared = np.outer(shared.any(axis=1), shared.any(axis=0))
        return Pooling(shared, jobs.able & named[:, None])


class Crews:
    """Adds the crews to a form, and then makes plans of its solutions."""

    def __init__(
        self,
        builder: Builder,
        space: Coupled,
        hires: Ints,
        pooling: Pooling | None,
        recompile: Callable[[Pooling], Decomposition],
    ) -> None:
        crews, rules = space.term(Workloads), builder.rules
        assert crews is not None
        self.space, self.rules, self.hires, self.recompile = space, rules, hires, recompile
        self.jobs = jobs = Jobs.of(space, rules.upper_bounds("crew_load", len(crews.names)))
        self.pooling = pooling or Pooling.first(jobs, space, rules)
        by_load = rules.on("crew_load", len(crews.names)) @ sparse.diags_array(jobs.time_per_size)
        self._per_size = sparse.csc_array(builder.by_resource(jobs.wages) + by_load)
        self._add_shares(builder)
        self._add_whole_jobs(builder)
        self._add_capacities(builder)
        if len(hires) and not rules.edited:
            self._order_identical_crews(builder, crews)

    @property
    def is_exact(self) -> bool:
        return not len(self.shares)

    def _add_shares(self, builder: Builder) -> None:
        """[the work of a pool's chosen jobs] <= [its shares] + [its jobs that are done whole]."""
        jobs, pooled = self.jobs, np.flatnonzero(self.pooling.shared.any(axis=1))
        self.pool = np.full(len(jobs.size), -1)
        serves, self.pool[pooled] = np.unique(
            self.pooling.shared[pooled], axis=0, return_inverse=True
        )
        self.share_pool, self.share_crew = np.nonzero(serves)
        names = [f"share[{pool},{crew}]" for pool, crew in np.argwhere(serves).tolist()]
        weights, most = self._per_size[:, self.share_crew], jobs.capacity[self.share_crew]
        self.shares = builder.add_variables(names, weights, upper=most, integer=False)
        # Where a rule rewards work, the reverse inequality keeps crews from doing more than that.
        signs = (1.0, -1.0) if (self._per_size.data < 0).any() else (1.0,)
        self._pool_rows = {sign: builder.add_rows(np.zeros(len(serves))) for sign in signs}
        for sign, rows in self._pool_rows.items():
            builder.on_options.add(rows[self.pool[pooled]], pooled, sign * jobs.size[pooled])
            builder.on_variables.add(rows[self.share_pool], self.shares, -sign)

    def _add_whole_jobs(self, builder: Builder) -> None:
        """With y = 1 if a crew does a job whole: Σ y <= x in a pool, and x <= Σ y outside one."""
        choices, size = self.space.choices, self.jobs.size
        self.job, self.job_crew = job, crew = np.nonzero(self.pooling.whole)
        is_job = choices.crew != NO_CREW
        named = sparse.csc_array(self.rules.on("assign", int(is_job.sum())))
        weights = named[:, (np.cumsum(is_job) - 1)[choices.find(job, crew)]]
        weights = weights + self._per_size[:, crew] @ sparse.diags_array(size[job])
        names = [
            f"assign[{option},{k}]" for option, k in zip(job.tolist(), crew.tolist(), strict=True)
        ]
        self.whole = builder.add_variables(names, weights, upper=1.0, integer=True, in_plan=True)
        pooled = self.pool[job] >= 0
        for sign, rows in self._pool_rows.items():
            in_pool = job[pooled]
            builder.on_variables.add(
                rows[self.pool[in_pool]], self.whole[pooled], -sign * size[in_pool]
            )
        self._tie(builder, np.flatnonzero((size > 0) & (self.pool < 0)), 1.0)
        # An edit may reward work or a hire, which must then be for an action that is chosen.
        self._tie(builder, np.unique(job[pooled | self.rules.edited]), -1.0)

    def _tie(self, builder: Builder, options: Ints, sign: float) -> None:
        """Add sign · (x − Σ y) <= 0 for some options."""
        rows, tied = builder.add_rows(np.zeros(len(options))), np.isin(self.job, options)
        builder.on_options.add(rows, options, sign)
        builder.on_variables.add(
            rows[np.searchsorted(options, self.job[tied])], self.whole[tied], -sign
        )

    def _add_capacities(self, builder: Builder) -> None:
        """[a crew's work] <= [its capacity] · z, where z is its hire or else 1."""
        size, capacity = self.jobs.size, self.jobs.capacity
        rows = builder.add_rows(0 * capacity if len(self.hires) else capacity)
        self._add_work(builder, rows, 1.0)
        if not len(self.hires):
            return
        builder.on_variables.add(rows, self.hires, -capacity)
        if self.rules.edited:  # [the shortest job] · z <= [the crew's work]
            rows = builder.add_rows(0 * capacity)
            self._add_work(builder, rows, -1.0)
            builder.on_variables.add(rows, self.hires, size[size > 0].min() if size.any() else 1.0)

    def _add_work(self, builder: Builder, rows: Ints, sign: float) -> None:
        builder.on_variables.add(rows[self.share_crew], self.shares, sign)
        builder.on_variables.add(rows[self.job_crew], self.whole, sign * self.jobs.size[self.job])

    def _order_identical_crews(self, builder: Builder, crews: Workloads) -> None:
        """Of two crews that differ in name alone, the second is hired only if the first is."""
        for pair in (pair for alike in crews.identical for pair in pairwise(alike)):
            builder.on_variables.add(
                builder.add_rows(np.zeros(1)), self.hires[list(pair)], (-1.0, 1.0)
            )

    def plans(self, solution: Solution, clock: Clock) -> Iterator[Ints]:
        """Pack the jobs to the cheapest split of the work, and then to the solution's own."""
        space, jobs, options = self.space, self.jobs, solution.options
        done = solution.side[self.whole] > 0.5
        able = jobs.able & self.pooling.shared
        if len(self.hires):
            able &= solution.side[self.hires] > 0.5
        able[self.job[done]] = False
        able[self.job[done], self.job_crew[done]] = True
        first = space.with_first_crews(options - space.table.start[:-1])
        crews = np.where(able[options].any(axis=1), able[options].argmax(axis=1), NO_CREW)
        if self.is_exact:
            yield space.choices.find(options, crews) - space.start[:-1]
            return
        yield first
        for capacity in (jobs.capacity, np.minimum(np.ceil(self._work(solution)), jobs.capacity)):
            limited = replace(jobs, capacity=capacity)
            for crews in packings(limited, options, able, self._prices(solution), clock):
                yield space.choices.find(options, crews) - space.start[:-1]

    def _work(self, solution: Solution) -> Floats:
        count, whole = len(self.jobs.capacity), solution.side[self.whole] * self.jobs.size[self.job]
        shared = np.bincount(self.share_crew, solution.side[self.shares], count)
        return shared + np.bincount(self.job_crew, whole, count) - _NO_WORK

    def _prices(self, solution: Solution) -> Floats:
        """Return what a unit of each crew's work costs at the multipliers of the rules."""
        multipliers = solution.multipliers[: len(self.rules.sides)]
        resources = np.maximum(multipliers @ self.rules.on("use", self.space.table.resources), 0)
        return self.jobs.wages @ (resources + _TIE_BREAK * max(resources.max(), 1e-100))

    def tightened(self, solution: Solution) -> Decomposition:
        """Small shares are the usual cause of a packing that fails, and missing skills the next."""
        able, sizes, old = self.jobs.able, self.jobs.size[solution.options], self.pooling
        jobs = solution.side[self.shares] * int(np.count_nonzero(sizes)) / (sizes.sum() or 1.0)
        slivers = np.flatnonzero((jobs > _NO_WORK) & (jobs < _SLIVER))
        if 0 < len(slivers) <= _MOST_SLIVERS - old.slivers:
            small = np.zeros_like(able)
            for share in slivers.tolist():
                small[self.pool == self.share_pool[share], self.share_crew[share]] = True
            pooling = Pooling(
                old.shared & ~small, old.whole | (small & able), old.slivers + len(slivers)
            )
        elif (old.shared & ~able).any():
            pooling = Pooling(old.shared & able, old.whole)
        else:
            pooling = Pooling(np.zeros_like(able), able)
        return self.recompile(pooling)

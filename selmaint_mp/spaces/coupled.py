"""An option table whose choices are coupled by more than the sums of their uses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets, owners
from selmaint_mp.features.chance.term import ChanceConstraints
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.table import Table
from selmaint_mp.spaces.use_terms import UseTerm

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NO_CREW = -1

Term = TypeVar("Term", bound=UseTerm)


@dataclass(eq=False)
class Choices:
    """What a component picks: one of its options, with the crew that does it if it needs one.

    They are in order of option and then of crew, and every option has at least one.
    """

    option: Ints  # the row of the table
    crew: Ints
    start: Ints  # each component's first choice

    @staticmethod
    def of(table: Table) -> Choices:
        """Return the choices where there are no crews, which are the options."""
        count = len(table.use)
        return Choices(np.arange(count), np.full(count, NO_CREW), table.start)

    @cached_property
    def component(self) -> Ints:
        return owners(self.start)

    @cached_property
    def of_option(self) -> Ints:
        """Each option's first choice, followed by the number of choices."""
        return offsets(np.bincount(self.option))

    def find(self, option: Ints, crew: Ints) -> Ints:
        """Return the choices with given options and crews, which must exist."""
        width = self.crew.max() + 2
        return np.searchsorted(self.option * width + self.crew, option * width + crew)


@dataclass(eq=False)
class Coupled(Space):
    """A table with use terms, which add to its uses and have limits of their own.

    It is no `Table`, so that nothing that takes uses to be sums can be given it by mistake. A plan
    holds each component's choice, and `actions` turns it into a plan of the table. The totals are
    those of the table, followed by the counters of each term.
    """

    table: Table
    choices: Choices
    terms: Sequence[UseTerm]

    def __post_init__(self) -> None:
        self.start, self.groups = self.choices.start, self.table.groups
        self.sizes = np.diff(self.start)
        self._ends = offsets([term.counters.shape[1] for term in self.terms]).tolist()

    @property
    def plans_at_once(self) -> int:
        return self.table.plans_at_once

    def term(self, kind: type[Term]) -> Term | None:
        return next((term for term in self.terms if isinstance(term, kind)), None)

    def actions(self, vectors: Ints) -> Ints:
        """Return plans as plans of the table, which leave out who does the work."""
        return self.choices.option[vectors + self.start[:-1]] - self.table.start[:-1]

    def with_first_crews(self, actions: Ints) -> Ints:
        """Return a plan of the table as one in which each action has the first crew that may."""
        return self.choices.of_option[actions + self.table.start[:-1]] - self.start[:-1]

    def canonical(self, vector: Ints) -> Ints:
        """Return the plan in which, of identical crews, an earlier one works at least as long."""
        term = self.term(Workloads)
        if term is None or not term.identical:
            return vector
        loads, successor = (
            self.counts_of(term, vector),
            np.zeros(len(term.names) + 1, dtype=np.int64),
        )
        for alike in map(np.array, term.identical):
            successor[alike[np.argsort(-loads[alike], kind="stable")]] = alike
        rows = vector + self.start[:-1]
        crew = self.choices.crew[rows]
        moved = np.isin(crew, np.concatenate(term.identical))
        rows[moved] = self.choices.find(self.choices.option[rows[moved]], successor[crew[moved]])
        return rows - self.start[:-1]

    @cached_property
    def counters(self) -> csr_array:
        from scipy.sparse import hstack  # which is slow to import

        return hstack([term.counters for term in self.terms], format="csr")

    @cached_property
    def running_use(self) -> Floats:
        """What each choice uses with its crew's time. Fixed charges are left out."""
        use, crews = self.table.use[self.choices.option], self.term(Workloads)
        return use if crews is None else use + crews.counters[:, :-1] @ crews.rates

    def _by_term(self, counts: Floats) -> list[tuple[UseTerm, Floats]]:
        spans = zip(self.terms, pairwise(self._ends), strict=True)
        return [(term, counts[..., first:last]) for term, (first, last) in spans]

    def _no_use(self, counts: Floats) -> Floats:
        return np.zeros((*counts.shape[:-1], self.table.resources))

    def further_use(self, counts: Floats) -> Floats:
        return self._no_use(counts) + sum(t.further_use(part) for t, part in self._by_term(counts))

    def reserve(self, counts: Floats) -> Floats:
        return self._no_use(counts) + sum(t.reserve(part) for t, part in self._by_term(counts))

    def penalty(self, counts: Floats) -> Floats | float:
        return sum(term.penalty(part) for term, part in self._by_term(counts))

    def excess(self, counts: Floats, use: Floats) -> Floats:
        """Return the overshoot of the terms' own limits."""
        return np.concatenate([term.excess(part, use) for term, part in self._by_term(counts)], -1)

    def counts(self, vector: Ints) -> Floats:
        """Return the correctly rounded counts of one plan."""
        taken = self.counters[vector + self.start[:-1]].tocsc()
        amounts = taken.data.tolist()
        return np.array([math.fsum(amounts[a:b]) for a, b in pairwise(taken.indptr.tolist())])

    def counts_of(self, term: UseTerm, vector: Ints) -> Floats:
        return next(part for other, part in self._by_term(self.counts(vector)) if other is term)

    def _quantities(self, actions: Ints, counts: Floats) -> Floats:
        quantities = self.table.quantities(actions)
        quantities[: self.table.resources] += self.further_use(counts)
        return quantities

    def quantities(self, vector: Ints) -> Floats:
        """Return a plan's whole use of each resource, followed by its loss."""
        return self._quantities(self.actions(vector), self.counts(vector))

    def assess(self, vector: Ints) -> tuple[float, bool]:
        table, actions, counts = self.table, self.actions(vector), self.counts(vector)
        quantities = self._quantities(actions, counts)
        feasible = (
            all(quantities + np.append(self.reserve(counts), 0) <= table.caps)
            and all(self.excess(counts, quantities[: table.resources]) <= 0)
            and not table.under_floor(actions)
        )
        return float(quantities[table.objective] + table.offset + self.penalty(counts)), feasible

    def _summed_counters(self, rows: Ints) -> Floats:
        """Return the counts of each row of choices."""
        counters, width = self.counters, self._ends[-1]
        first = counters.indptr[rows.ravel()]
        lengths = counters.indptr[rows.ravel() + 1] - first
        start = offsets(lengths)
        owner = owners(start)
        held = np.arange(start[-1]) + (first - start[:-1])[owner]
        cells = owner // rows.shape[1] * width + counters.indices[held]
        sums = np.bincount(cells, counters.data[held], len(rows) * width)
        return sums.astype(float, copy=False).reshape(-1, width)

    def part(self, group: int, vectors: Ints) -> Floats:
        span = slice(*self.groups[group : group + 2])
        rows = vectors + self.start[span]
        actions = self.choices.option[rows] - self.table.start[span]
        return np.hstack((self.table.part(group, actions), self._summed_counters(rows)))

    def totals(self, vectors: Ints) -> Floats:
        counts = self._summed_counters(vectors + self.start[:-1])
        return np.hstack((self.table.totals(self.actions(vectors)), counts))

    def whole_use(self, totals: Floats) -> Floats:
        counts = totals[..., totals.shape[-1] - self._ends[-1] :]
        return totals[..., : self.table.resources] + self.further_use(counts)

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        ends = [self.table.resources, totals.shape[-1] - self._ends[-1]]
        _, losses, counts = np.split(totals, ends, axis=-1)
        use, reserve = self.whole_use(totals), self.reserve(counts)
        score, excess = self.table.judge(np.concatenate((use + reserve, losses), axis=-1))
        if self.table.objective < self.table.resources:
            score = use[..., self.table.objective] + self.table.offset + self.penalty(counts)
        return score, np.concatenate((excess, self.excess(counts, use)), axis=-1)


def table_of(space: Space) -> Table:
    """Return a space of one break without its use terms, if it has any."""
    table = space.table if isinstance(space, Coupled) else space
    assert isinstance(table, Table)
    return table


def least_needed(space: Space, caps: Floats, quantity: int) -> Table | Coupled:
    """Return the space whose optimum is the least cap of a quantity that leaves a feasible plan."""
    eased = with_table(space, replace(table_of(space), caps=caps).minimising(quantity))
    if isinstance(eased, Table):
        return eased
    return replace(eased, terms=[term.minimising(quantity) for term in eased.terms])


def without_terms(space: Coupled) -> Table:
    """Return a table that admits every feasible plan of a space, at no higher a score."""
    term, table = space.term(ChanceConstraints), space.table
    return table if term is None else replace(table, caps=term.caps_on_means(table.caps))


def with_table(space: Space, table: Table) -> Table | Coupled:
    """Return a space of one break on a table with the same options, but other caps or objective."""
    return replace(space, table=table) if isinstance(space, Coupled) else table

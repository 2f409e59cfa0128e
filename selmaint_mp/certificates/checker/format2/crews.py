"""Turns a claim about crews and set-ups into one about a table that has neither.

Every feasible plan meets these inequalities, in which z is 1 for a charge that is due:

- for a resource: the actions' use + wages + Σ charge × z ≤ its cap;
- for a crew: Σ ⌊time of a job / grain⌋ ≤ ⌊its time / grain⌋ × z of its hire, for any grain;
- for a charge and a component: 1 if the component's work calls for the charge ≤ z.

So it meets any sum of them with weights from 0, and still does with each option given the crew,
and each z the value, that suits the sum best. What is left is a limit on a sum over options,
which is one more resource of the table. Another argument then says that the table has no plan.

The decisions are "due G", which is 1 if charge number G is due, and "choice J", which is 1 if the
plan holds choice number J.
"""

import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Bools, Floats, least
from selmaint_mp.certificates.checker.arithmetic import TINY, Unproved, down, multipliers, up
from selmaint_mp.certificates.checker.claim import Claim, Multiplier, Numbers
from selmaint_mp.certificates.checker.format2.ranges import fixed
from selmaint_mp.clock import Clock
from selmaint_mp.features.chance.term import ChanceConstraints
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.features.setups.term import FixedCharges
from selmaint_mp.problems.fields import Data
from selmaint_mp.spaces.coupled import Choices, Coupled, without_terms
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.table import Table

if TYPE_CHECKING:
    from scipy.sparse import csc_array

MAX_SUMS = 20
_ROUNDING = 1e-11  # covers sums of some thousands of terms from 0, here and in the evaluator

Index = Annotated[int, Field(strict=True, ge=0, le=2**31)]
Calls = tuple[tuple[Index, Index, Multiplier], ...]


class WeightedSum(Data):
    resources: Numbers
    crews: Numbers = ()
    calls: Calls = Field((), description="Each a charge, a component and the weight")


def rounding(calls: int) -> float:
    """Return the share that covers the rounding of a weighted sum with so many calls."""
    return _ROUNDING + calls * 2.0**-51


def has_crews_or_setups(space: Space) -> bool:
    return isinstance(space, Coupled) and bool(space.term(Workloads) or space.term(FixedCharges))


def _decided(claim: Claim, word: str, count: int) -> tuple[Bools, Bools]:
    """Return which of some numbered decisions are 1, and which are 0."""
    ones, zeros = np.zeros((2, count), dtype=bool)
    for name in claim.ranges:
        number = name.removeprefix(f"{word} ")
        if number.isdecimal() and len(number) < 12 and name == f"{word} {int(number)}":
            if int(number) >= count:
                raise Unproved(f"there is no {name}")
            value = fixed(claim, name)
            ones[int(number)], zeros[int(number)] = value is True, value is False
    return ones, zeros


class Part:
    """The plans of a claim: the choices that are `allowed`, and the charges `due` or `spared`."""

    def __init__(self, claim: Claim) -> None:
        space = claim.space
        if type(space) is not Coupled or not has_crews_or_setups(space):
            raise Unproved("this argument is for crews and set-ups")
        if any(
            type(term) not in (Workloads, FixedCharges, ChanceConstraints) for term in space.terms
        ):
            raise Unproved("this argument does not know one of the use terms")
        self.space, self.table, self.target = space, without_terms(space), claim.target
        self.crews, self.charges = space.term(Workloads), space.term(FixedCharges)
        choices = space.choices
        taken, barred = _decided(claim, "choice", len(choices.option))
        others_taken = np.add.reduceat(taken, choices.start[:-1], dtype=int)[choices.component]
        self.allowed: Bools = ~barred & (others_taken == taken)
        self.due, self.spared = _decided(claim, "due", len(self.charge_use))
        if self.charges:
            self.allowed &= self.charges.counters @ self.spared == 0
        if self.crews:
            jobs = self.crews.counters.tocoo()
            too_long = jobs.data > np.append(self.crews.caps, 0)[jobs.coords[1]]
            self.allowed[jobs.coords[0][too_long]] = False

    @property
    def options(self) -> Bools:
        """Which options have a choice that is allowed."""
        return np.logical_or.reduceat(self.allowed, self.space.choices.of_option[:-1])

    @property
    def charge_use(self) -> Floats:
        return self.charges.use if self.charges else np.zeros((0, self.table.resources))

    @property
    def all_caps(self) -> Floats:
        """The most of each resource and of the loss. The target limits what is minimised."""
        caps, objective = self.table.caps.copy(), self.table.objective
        caps[objective] = min(caps[objective], up(up(self.target) - self.table.offset))
        return caps

    @property
    def caps(self) -> Floats:
        return self.all_caps[:-1]

    def callers(self, charge: int) -> Bools:
        """Return which choices call for a charge."""
        columns, found = self._by_charge, np.zeros(len(self.allowed), dtype=bool)
        found[columns.indices[columns.indptr[charge] : columns.indptr[charge + 1]]] = True
        return found

    @cached_property
    def _by_charge(self) -> "csc_array":
        assert self.charges
        return (self.charges.counters > 0).tocsc()

    def check_calls(self, calls: Calls, owners: int) -> None:
        if any(g >= len(self.due) or i >= owners or weight < 0 for g, i, weight in calls):
            raise Unproved("a call has a negative weight, or names something that does not exist")

    def grains_of_work(self, grains: Numbers) -> tuple[Floats, Floats]:
        """Return the whole grains in each choice's job, and in each crew's time."""
        if self.crews is None:
            return np.zeros(len(self.allowed)), multipliers(grains, (0,), "grains")
        grain = multipliers(grains, self.crews.caps.shape, "grains")
        if not grain.all():
            raise Unproved("grains: one is 0")
        times = self.crews.counters[:, :-1].sum(axis=1)
        jobs = np.floor(down(times / grain[self.space.choices.crew]))
        return jobs, np.floor(up(up(self.crews.caps) / grain))

    def limit(
        self, weighted: WeightedSum, grains: Numbers, others: Calls = ()
    ) -> tuple[Floats, float]:
        """Return an amount for each option, and a cap on their sum that the plans meet.

        The cap also allows for `others`, calls whose left side is for the caller to add.
        """
        space, (jobs, times) = self.space, self.grains_of_work(grains)
        for_use = multipliers(weighted.resources, (self.table.resources,), "resources")
        for_crews = multipliers(weighted.crews, times.shape, "crews")
        if for_use[np.isinf(self.caps)].any() or for_crews[np.isinf(times)].any():
            raise Unproved("something that has no limit has a weight")
        self.check_calls(weighted.calls, len(space.sizes))
        amounts = space.running_use @ for_use + jobs * np.append(for_crews, 0)[space.choices.crew]
        for charge, component, weight in weighted.calls:
            span = slice(*space.start[component : component + 2])
            amounts[span] += weight * self.callers(charge)[span]

        side = np.where(for_use > 0, self.caps, 0) @ for_use
        crews_time = np.where(for_crews > 0, times, 0) * for_crews
        allowance = np.zeros(len(self.due))  # the weight of each z on the right side
        if self.charges and self.crews:
            allowance[[self.charges.names.index(("hire", k)) for k in self.crews.names]] = (
                crews_time
            )
        else:
            side += crews_time.sum()
        for charge, _, weight in (*weighted.calls, *others):
            allowance[charge] += weight
        margin = rounding(len(weighted.calls) + len(others))
        gain = allowance * (1 + margin) - self.charge_use @ for_use * (1 - margin)
        gain = np.where(self.spared, 0, np.where(self.due, gain, np.maximum(gain, 0)))
        cap = side + gain.sum() + margin * (abs(side) + np.abs(gain).sum()) + TINY
        amounts = np.where(self.allowed, amounts * (1 - margin), np.inf)
        return least(amounts, space.choices.of_option), float(cap)

    def is_settled(self) -> bool:
        """Whether no plan is left, or only one, which the evaluator does not accept."""
        counts = np.add.reduceat(self.allowed, self.space.start[:-1], dtype=int)
        if not counts.all() or (self.due @ self.charge_use * (1 - _ROUNDING) > self.caps).any():
            return True
        if (counts > 1).any():
            return False
        score, feasible = self.space.assess(np.flatnonzero(self.allowed) - self.space.start[:-1])
        return not feasible or score > self.target

    def relaxed(
        self, sums: tuple[WeightedSum, ...], grains: Numbers, clock: Clock
    ) -> Table | Coupled | None:
        """Return a table that holds every plan at no higher a score, or None if there is none.

        Its resources are the instance's, with the least wages and the due charges, then the sums.
        It keeps any reserves for random uses.
        """
        table, choices = self.table, self.space.choices
        running = np.where(self.allowed[:, None], self.space.running_use, np.inf)
        columns = [least(running, choices.of_option) * (1 - _ROUNDING)]
        paid = np.append(self.due @ self.charge_use * (1 - _ROUNDING), 0)
        caps = (table.caps * (1 + _ROUNDING) - paid).tolist()
        for weighted in sums:
            clock.check()
            amounts, cap = self.limit(weighted, grains)
            columns.append(amounts[:, None])
            caps.insert(-1, cap)
        if self.is_settled() or min(caps) < 0:
            return None
        wider = replace(
            table,
            use=np.hstack(columns),
            labels=(*table.labels[:-1], *(f"sum {n + 1}" for n in range(len(sums))), "reliability"),
            caps=np.array(caps),
            objective=table.objective + len(sums) * (table.objective == table.resources),
            offset=float(down(table.offset + paid[table.objective])),
        )
        narrower, reserves = only(wider, self.options), self.space.term(ChanceConstraints)
        if narrower is None or reserves is None:
            return narrower
        reserves = replace(
            reserves,
            counters=reserves.counters[choices.of_option[:-1][self.options]],
            variances=reserves.variances[self.options],
            width=narrower.resources,
        )
        return Coupled(narrower, Choices.of(narrower), [reserves])


def only(table: Table, allowed: Bools) -> Table | None:
    """Return the table with some of its options, or None if a component is left with none."""
    sizes = np.add.reduceat(allowed, table.start[:-1], dtype=np.int64)
    if not sizes.all():
        return None
    masks = iter(np.split(allowed, table.start[1:-1]))
    blocks = [copy.copy(block) for block in table.blocks]
    for block in blocks:
        block.options = [options[next(masks)] for options in block.options]
    return replace(table, sizes=sizes, use=table.use[allowed], blocks=blocks)

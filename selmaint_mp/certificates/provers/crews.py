"""Proofs for crews and set-ups: a tree over charges and choices, with a table at each leaf."""

from contextlib import suppress

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.certificates.checker.arguments import AnyArgument, CrewProof, Split
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.cases import check_argument
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.certificates.checker.crew_prices import CrewPriceProof
from selmaint_mp.certificates.checker.crews import Part, WeightedSum
from selmaint_mp.certificates.provers.crew_sums import WholeRelaxation, grains_of, share_out
from selmaint_mp.certificates.provers.prover import Prover, grow
from selmaint_mp.clock import Clock
from selmaint_mp.exact import enumeration
from selmaint_mp.exact.coupled.engine import is_linear
from selmaint_mp.exact.decomposition.master import above
from selmaint_mp.exact.one_break.routes import decompose
from selmaint_mp.exact.options import Options
from selmaint_mp.search import Search
from selmaint_mp.spaces.coupled import Coupled
from selmaint_mp.spaces.table import Table

_MOST_SUMS = 6  # at a leaf; each is a further resource, which makes patterns harder to rule out
_FEW_PLANS = 4.0  # log10 of the plans that are enumerated sooner than an engine starts
_ROOT_MARGIN = 1e-7  # of the relaxation's bound, which covers the checker's rounding
_FRACTIONAL = 1e-6
_NO_GAP = 1e-9


def _plan_within(table: Table | Coupled, target: float, clock: Clock) -> Ints | None:
    """Return a plan of a table that scores at most the target, if an engine finds one."""
    search = Search(table, clock, gap=_NO_GAP, cutoff=above(target))
    if enumeration.log_count(table) < _FEW_PLANS:
        enumeration.enumerate_plans(search)
    elif isinstance(table, Coupled) or table.mixture is not None:
        return None
    else:
        decompose(search, table, None, Options(), lambda _: None)
    return search.vector if search.score <= above(target) else None


def _most_fractional(values: Floats, among: Ints) -> int:
    return int(among[np.abs(values[among] - 0.5).argmin()])


class CrewProver(Prover):
    space: Coupled
    _relaxation: WholeRelaxation | None = None

    def root(self, clock: Clock) -> None:
        if not is_linear(self.space):
            return
        self._relaxation = WholeRelaxation(self.space, clock)
        bound, prices, _ = self._relaxation.solve(Part(self.claim(self.goal)), clock)
        self.attempt(bound * (1 - _ROOT_MARGIN), prices, clock)

    def argue(self, claim: Claim, clock: Clock) -> AnyArgument:
        return grow(claim, lambda own: self._decide(own, clock), clock)

    def _leaf(self, part: Part, sums: tuple[WeightedSum, ...], clock: Clock) -> CrewProof:
        """Return the argument with some sums, if the prover of their table finds one."""
        from selmaint_mp.certificates.provers.registry import prover_for  # which imports this

        grains = grains_of(self.space)[0]
        table, inner = part.relaxed(sums, grains, clock), None
        if table is not None:
            prover = prover_for(table, part.target, [table.sizes - 1])
            if not prover.reach(part.target, clock):
                clock.check()
                raise Unproved("no argument was found for a table")
            inner = prover.argument
        return CrewProof(grains=grains, sums=sums, table=inner)

    def _decide(self, claim: Claim, clock: Clock) -> Split | CrewProof | CrewPriceProof:
        part = Part(claim)
        sums: tuple[WeightedSum, ...] = ()
        if part.is_settled():
            return self._leaf(part, sums, clock)
        free = np.flatnonzero(~(part.due | part.spared) & part.charge_use.any(axis=1))
        if self._relaxation:
            bound, prices, charges = self._relaxation.solve(part, clock)
            sums = (prices.sum,)
            if bound >= part.target:
                with suppress(Unproved):
                    check_argument(prices, claim, clock)
                    return prices
                with suppress(Unproved):
                    return self._leaf(part, sums, clock)
            if len(free):  # an open charge lets a plan save part of it
                return Split(on=f"due {_most_fractional(charges, free)}", at=0.5)
        return self._by_cuts(part, sums, free, clock)

    def _by_cuts(
        self, part: Part, sums: tuple[WeightedSum, ...], free: Ints, clock: Clock
    ) -> Split | CrewProof:
        """Add a sum against each plan that the table still holds, or else split on that plan."""
        space, grains = self.space, grains_of(self.space)[0]
        kept = np.flatnonzero(part.options)
        charges, shares = np.zeros(len(part.due)), np.zeros(len(part.allowed))
        while len(sums) <= _MOST_SUMS:
            table = part.relaxed(sums, grains, clock)
            plan = None if table is None else _plan_within(table, part.target, clock)
            if table is None or plan is None:
                with suppress(Unproved):
                    return self._leaf(part, sums, clock)
                break
            sharing = share_out(part, kept[plan + table.start[:-1]], grains)
            charges, shares, sums = sharing.charges, sharing.choices, (*sums, sharing.sum)
            if not sharing.broken:
                break
        if len(called := free[charges[free] > _FRACTIONAL]):
            return Split(on=f"due {_most_fractional(charges, called)}", at=0.5)
        counts = np.add.reduceat(part.allowed, space.start[:-1], dtype=int)
        undecided = np.flatnonzero(part.allowed & (counts > 1)[space.choices.component])
        if not len(undecided):
            raise Unproved("a plan scores no more than the target")
        # Failing a split job, a choice of the plan comes before any other.
        return Split(on=f"choice {_most_fractional(shares * (1 - _FRACTIONAL), undecided)}", at=0.5)

"""Solving a single break whose table has use terms."""

from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Ints, argleast
from selmaint_mp.clock import Clock
from selmaint_mp.exact.chords import route as chords
from selmaint_mp.exact.coupled.engine import by_patterns
from selmaint_mp.exact.one_break.strategy import SingleBreakStrategy, has_few_plans
from selmaint_mp.exact.one_break.whole_model import fits_in_patterns
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.search import Search
from selmaint_mp.spaces.coupled import Coupled, with_table, without_terms
from selmaint_mp.spaces.network_table import NetworkTable


def _space(search: Search) -> Coupled:
    assert isinstance(search.space, Coupled)
    return search.space


class CoupledStrategy(SingleBreakStrategy):
    with_dominance = ()  # a pattern that uses more may spare a set-up, or suit another crew

    def model_default(self) -> str:
        table = self.problem.space.table
        if isinstance(table, NetworkTable):
            return "chain"
        return "patterns" if fits_in_patterns(table) else "outer"

    def obvious_plans(self, search: Search) -> list[Ints]:
        return list(map(_space(search).with_first_crews, super().obvious_plans(search)))

    def _close(self, search: Search, formulation: str | None, options: Options) -> bool:
        space = _space(search)
        if chords.suits(space):
            return self._by_chords(search, formulation, options)
        if formulation is None and not options.by_solver:
            if (hopeless := by_patterns(search, space, options)) is not None:
                return hopeless
            if has_few_plans(search):
                return self._by_enumeration(search)
        if space.table.counts_dead:
            return self._fewest_down(search)
        return self._by_model(search, formulation or self.model_default(), options)

    def _fewest_down(self, search: Search) -> bool:
        """No model counts the subsystems that are down, so descend from any plan that fits."""
        self.descend(search)
        if search.vector is not None:
            return False
        table = replace(self.problem.space.table, caps=_space(search).table.caps, objective=0)
        fitting = Search(with_table(search.space, table), search.clock, gap=1.0)
        hopeless = self._by_model(fitting, self.model_default(), Options())
        if fitting.vector is not None:
            search.offer(fitting.vector)
            self.descend(search)
        return hopeless

    def rounded_relaxation(self, clock: Clock) -> Ints:
        if chords.suits(self.problem.space):
            return chords.rounded_relaxation(self.problem.space, clock)
        from selmaint_mp.exact.solvers.relaxation import relax  # these import Pyomo, which is slow
        from selmaint_mp.models.editing.edited_space import EditedSpace

        search = Search(self.problem.space, clock)
        self.descend(search)
        edited = EditedSpace(self.build(search, self.model_default(), None))
        found, start = relax(edited, clock), _space(search).start
        binaries = edited.reference.plan_binaries(edited.model)
        shares = [found.value(var) if found else 0.0 for var in binaries]
        return argleast(-np.array(shares), start) - start[:-1]

    def relax(self, search: Search) -> None:
        alone = Search(without_terms(_space(search)), search.clock)
        Strategy.for_space(type(alone.space), self.problem).relax(alone)
        search.prove(alone.bound)

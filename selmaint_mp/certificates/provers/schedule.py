"""Proofs for a schedule: by patterns where its sequences can be listed, and otherwise by paths."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.certificates.checker.decomposition.argument import DecompositionProof
from selmaint_mp.certificates.checker.paths import MAX_WIDTH, PathProof, schedule_bound
from selmaint_mp.certificates.checker.patterns import PatternProof
from selmaint_mp.certificates.checker.question import question_of
from selmaint_mp.certificates.provers.decomposition import DecompositionProver
from selmaint_mp.certificates.provers.patterns import Priced, priced
from selmaint_mp.certificates.provers.prover import FAILURES, Prover
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.priced_graphs import graph_widths
from selmaint_mp.exact.schedule.multipliers import Lagrangian
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.schedule_form import ScheduleForm

_FIRST_WIDTH = 60  # states in a period, few enough to take no time
_NETWORKS = 3  # ever wider ones, on which the prices are found
_FINER = 2  # times as many states for the checker, whose merging has no guide
_BEYOND = 1.001  # times the goal is enough, whatever the checker's merging loses
_STEEPEST = 1e100  # price, so that the weights of paths stay finite


class ScheduleProver(Prover):
    space: Schedule
    _priced: Priced | None = None

    @cached_property
    def _general(self) -> DecompositionProver | None:
        """The prover for a structure, or for constraints that `patterns` cannot hold."""
        statement = self.statement
        if self.space.in_series and (statement.sides or not statement.constraints):
            return None
        return DecompositionProver(statement, self.goal, self.plans)

    def start(self, clock: Clock) -> None:
        """Prove what the components alone give."""
        count = 2 + int((np.diff(self.space.members) > 1).sum())
        self._by_paths(np.zeros(count * self.space.periods), _FIRST_WIDTH, 0.0, clock)

    def root(self, clock: Clock) -> None:
        if not (self.space.by_time or self._general):
            with suppress(*FAILURES):
                question = question_of(self.claim(self.goal))
                self._priced = priced(
                    question, clock.portion(0.5), listing=bool(self.statement.sides)
                )
                proved = self.attempt(self._priced.bound, self._priced.argument, clock)
                if proved and math.isfinite(self.goal):
                    return
        if self.proved < self.goal:
            self._by_paths(*self._path_prices(clock.portion(0.5 if self._general else 1)), clock)

    def argue(self, claim: Claim, clock: Clock) -> PatternProof | DecompositionProof:
        if self._general:
            return self._general.argue(claim, clock)
        if self.space.by_time:  # the target is then a limit, and changes the sequences
            return priced(question_of(claim), clock, listing=bool(self.statement.sides)).argument
        if self._priced is None:
            raise Unproved("the sequences are too many to list")
        return self._priced.argument

    def _path_prices(self, clock: Clock) -> tuple[Floats, int, float]:
        """Return the prices of the argument `paths`, a width for it, and the bound expected."""
        space = self.space
        minimised = replace(space, goal="time") if math.isinf(self.goal) else space
        widths = graph_widths(minimised)[:_NETWORKS]
        dual = Lagrangian(ScheduleForm.of(minimised), widths[0], clock)
        for width in widths:
            dual.refine(width, clock)
            bound = dual.by_tangents(self.goal * _BEYOND, clock.portion(0.3))
        time, loss = np.split(dual.priced.multipliers[1:], 2)
        time = time * (math.isfinite(space.time_cap) or space.by_time)
        loss = loss * math.isfinite(space.loss_cap)
        slopes = loss * dual.priced.tangents.on_risk[space.members[:-1][np.diff(space.members) > 1]]
        prices = np.concatenate((time, loss, slopes.ravel()))
        return prices, min(_FINER * widths[-1], MAX_WIDTH), bound

    def _by_paths(self, prices: Floats, width: int, expected: float, clock: Clock) -> None:
        space = self.space
        argument = PathProof(width=width, prices=tuple(np.minimum(prices, _STEEPEST).tolist()))
        if not (space.hopeless or space.by_time or math.isinf(self.goal)):
            bound = schedule_bound(space, True, argument, clock)
            self.attempt(bound * (1 - 1e-9), argument, clock)
        elif not self.attempt(self.goal, argument, clock):
            self.attempt(expected * 0.9999, argument, clock)

"""Proofs for a schedule: by patterns where its sequences can be listed, and otherwise by paths."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.certificates.checker.paths import PathProof, schedule_bound
from selmaint_mp.certificates.checker.patterns import PatternProof
from selmaint_mp.certificates.checker.question import question_of
from selmaint_mp.certificates.provers.decomposition import DecompositionProver
from selmaint_mp.certificates.provers.lagrangian import lagrangian_proof, solved_dual
from selmaint_mp.certificates.provers.patterns import Priced, priced
from selmaint_mp.certificates.provers.prover import FAILURES, Prover
from selmaint_mp.clock import Clock
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.schedule_form import ScheduleForm

_FIRST_WIDTH = 60  # states in a period, few enough to take no time
_STEEPEST = 1e100  # price, so that the weights of paths stay finite


def _by_lagrangian(prover: Prover, clock: Clock) -> None:
    rules, goal = prover.statement.rules, prover.goal
    assert isinstance(prover.space, Schedule)
    with suppress(*FAILURES):
        argument = lagrangian_proof(rules, prover.space, goal, clock.portion(0.5))
        bound = argument.bound(rules, True, clock) if math.isfinite(goal) else math.inf
        prover.attempt(bound * (1 - math.copysign(1e-9, bound)), argument, clock)


class GeneralScheduleProver(DecompositionProver):
    """For a structure, or for edits that `patterns` cannot hold."""

    space: Schedule

    def root(self, clock: Clock) -> None:
        _by_lagrangian(self, clock)
        super().root(clock)


class ScheduleProver(Prover):
    """For subsystems in series, with at most some added constraints."""

    space: Schedule
    _priced: Priced | None = None

    def start(self, clock: Clock) -> None:
        """Prove what the components alone give."""
        count = 2 + int((np.diff(self.space.members) > 1).sum())
        self._by_paths(np.zeros(count * self.space.periods), _FIRST_WIDTH, 0.0, clock)

    def root(self, clock: Clock) -> None:
        if not self.space.by_time:
            with suppress(*FAILURES):
                question = question_of(self.claim(self.goal))
                self._priced = priced(
                    question, clock.portion(0.5), listing=bool(self.statement.sides)
                )
                proved = self.attempt(self._priced.bound, self._priced.argument, clock)
                if proved and math.isfinite(self.goal):
                    return
        if self.proved < self.goal:
            self._by_paths(*self._path_prices(clock), clock)
        if self.proved < self.goal and self.statement.constraints:  # which `paths` disregards
            _by_lagrangian(self, clock)

    def argue(self, claim: Claim, clock: Clock) -> PatternProof:
        if self.space.by_time:  # the target is then a limit, and changes the sequences
            return priced(question_of(claim), clock, listing=bool(self.statement.sides)).argument
        if self._priced is None:
            raise Unproved("the sequences are too many to list")
        return self._priced.argument

    def _path_prices(self, clock: Clock) -> tuple[Floats, int, float]:
        """Return the prices of the argument `paths`, a width for it, and the bound expected."""
        space = self.space
        minimised = replace(space, goal="time") if math.isinf(self.goal) else space
        dual, width, bound = solved_dual(ScheduleForm.of(minimised), self.goal, clock)
        time, loss = np.split(dual.priced.multipliers[1:], 2)
        time = time * (math.isfinite(space.time_cap) or space.by_time)
        loss = loss * math.isfinite(space.loss_cap)
        slopes = loss * dual.priced.tangents.on_risk[space.members[:-1][np.diff(space.members) > 1]]
        prices = np.concatenate((time, loss, slopes.ravel()))
        return prices, width, bound

    def _by_paths(self, prices: Floats, width: int, expected: float, clock: Clock) -> None:
        space = self.space
        argument = PathProof(width=width, prices=tuple(np.minimum(prices, _STEEPEST).tolist()))
        if not (space.hopeless or space.by_time or math.isinf(self.goal)):
            bound = schedule_bound(space, True, argument, clock)
            self.attempt(bound * (1 - 1e-9), argument, clock)
        elif not self.attempt(self.goal, argument, clock):
            self.attempt(expected * 0.9999, argument, clock)

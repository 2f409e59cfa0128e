"""Proofs for a schedule: by patterns where its sequences can be listed, and otherwise by paths."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import Argument, Claim
from selmaint_mp.certificates.checker.paths import PathProof, schedule_bound
from selmaint_mp.certificates.checker.question import question_of
from selmaint_mp.certificates.provers.patterns import Priced, priced
from selmaint_mp.certificates.provers.prover import FAILURES, Prover
from selmaint_mp.clock import Clock
from selmaint_mp.exact.schedule import paths as relaxed
from selmaint_mp.spaces.schedule import Schedule

_FIRST_WIDTH = 60  # states in a period, few enough to take no time
_STEEPEST = 1e100  # price, so that the weights of paths stay finite


class ScheduleProver(Prover):
    space: Schedule
    _priced: Priced | None = None

    def start(self, clock: Clock) -> None:
        """Prove what the components alone give."""
        count = 2 + int((np.diff(self.space.members) > 1).sum())
        self._by_paths(np.zeros(count * self.space.periods), _FIRST_WIDTH, 0.0, clock)

    def root(self, clock: Clock) -> None:
        if not self.space.by_time:
            with suppress(*FAILURES):
                question = question_of(Claim(self.space, self.goal))
                self._priced = priced(question, clock.portion(0.5), listing=False)
                proved = self.attempt(self._priced.bound, self._priced.argument, clock)
                if proved and math.isfinite(self.goal):
                    return
        if self.proved < self.goal:
            self._by_paths(*self._path_prices(clock), clock)

    def argue(self, claim: Claim, clock: Clock) -> Argument:
        if self.space.by_time:  # the target is then a limit, and changes the sequences
            return priced(question_of(claim), clock, listing=False).argument
        if self._priced is None:
            raise Unproved("the sequences are too many to list")
        return self._priced.argument

    def _path_prices(self, clock: Clock) -> tuple[Floats, int, float]:
        """Return the prices of the argument `paths`, a width for it, and the bound expected."""
        space, n = self.space, self.space.periods
        minimised = replace(space, goal="time") if math.isinf(self.goal) else space
        oracle = relaxed.PathOracle(minimised, relaxed.fitting_width(space, clock), clock)
        prices = relaxed.path_prices(oracle, clock.portion(0.6), self.goal * 1.001)[0]
        weights = prices.weights[1:].copy()
        weights[:n] *= math.isfinite(space.time_cap) or space.by_time
        weights[n : 2 * n] *= math.isfinite(space.loss_cap)
        return weights, 2 * oracle.width, prices.bound

    def _by_paths(self, prices: Floats, width: int, expected: float, clock: Clock) -> None:
        space = self.space
        argument = PathProof(width=width, prices=tuple(np.minimum(prices, _STEEPEST).tolist()))
        if not (space.hopeless or space.by_time or math.isinf(self.goal)):
            bound = schedule_bound(space, True, argument, clock)
            self.attempt(bound * (1 - 1e-9), argument, clock)
        elif not self.attempt(self.goal, argument, clock):
            self.attempt(expected * 0.9999, argument, clock)

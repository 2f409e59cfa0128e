"""Proofs for `robust`: the engine's prices, on ever wider networks until the replay is short."""

import math

import numpy as np

from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import MAX_WORK, Claim
from selmaint_mp.certificates.checker.effort import Exhausted
from selmaint_mp.certificates.checker.shutdowns import ShutdownProof
from selmaint_mp.certificates.provers.prover import Prover
from selmaint_mp.clock import Clock
from selmaint_mp.exact.scenarios.shutdown_prices import ShutdownPricer
from selmaint_mp.spaces.scenarios import Scenarios

_STEEPEST = 1e100  # price, so that the weights of paths stay finite
_WORK_PER_ARC = 60  # of the replay; about what pricing on the next networks and building them takes


class ScenarioProver(Prover):
    space: Scenarios
    _latest: ShutdownProof | None = None

    def root(self, clock: Clock) -> None:
        space = self.space
        pricer = ShutdownPricer(space, self.plans)
        for done, width in enumerate(pricer.widths, 1):
            found = pricer.price(width, space.level_for(self.goal) * 1.0001, clock.portion(0.5))
            weights = np.zeros(len(space.caps))
            weights[space.active] = found.weights
            # Shares that add up to a hair over 1 would tie the bound to the level.
            prices = np.concatenate((found.shares, weights, found.tolls.ravel()))
            prices = np.minimum(prices / max(1, found.shares.sum()), _STEEPEST)
            self._latest = ShutdownProof(
                work=MAX_WORK, widths=tuple(pricer.widths[:done]), prices=tuple(prices.tolist())
            )
            work = min(_WORK_PER_ARC * width * int(space.sizes.sum()), MAX_WORK)
            brief = self._latest.model_copy(update={"work": work})
            try:
                return self.keep(self.goal, brief, clock)
            except Unproved as error:
                if math.isfinite(self.goal):
                    self.attempt(space.criterion.score_of(max(found.bound, 0)), brief, clock)
                if not isinstance(error, Exhausted):
                    break  # a better plan is left, whatever the networks
        return None

    def argue(self, claim: Claim, clock: Clock) -> ShutdownProof:
        if self._latest is None:
            raise Unproved("there was no time to find prices")
        return self._latest

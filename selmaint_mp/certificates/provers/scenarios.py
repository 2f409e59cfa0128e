"""Proofs for `robust`: the engine's prices, on ever wider graphs until the replay is short."""

import math

import numpy as np

from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import MAX_WORK, Claim, Numbers
from selmaint_mp.certificates.checker.shutdowns import ShutdownProof
from selmaint_mp.certificates.provers.prover import Prover
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.blocks.shutdown_graphs import ShutdownMultipliers
from selmaint_mp.exact.scenarios.multipliers import ShutdownLagrangian
from selmaint_mp.spaces.scenarios import Scenarios

_STEEPEST = 1e100  # price, so that the weights of paths stay finite
_BEYOND = 1.0001  # times the goal, so that the prices hold for it with room to spare
_SHARES = (1.0, 0.98, 0.9)  # of the engine's bound, since the checker merges states in its own way
_WORK_PER_ARC = 60  # of the replay; about what pricing on the next graphs and building them takes


def _stored(space: Scenarios, found: ShutdownMultipliers) -> Numbers:
    weights = np.zeros(len(space.caps))
    weights[space.active] = found.weights
    prices = np.concatenate((found.on_rows, weights, found.shares.ravel()))
    # Multipliers that add up to a hair over 1 would tie the bound to the level.
    return tuple(np.minimum(prices / max(1, found.on_rows.sum()), _STEEPEST).tolist())


class ScenarioProver(Prover):
    space: Scenarios
    _latest: ShutdownProof | None = None

    def root(self, clock: Clock) -> None:
        space = self.space
        dual = ShutdownLagrangian(space, self.plans)
        for done, width in enumerate(dual.widths, 1):
            found = dual.price(width, space.level_for(self.goal) * _BEYOND, clock.portion(0.5))
            work = min(_WORK_PER_ARC * width * int(space.sizes.sum()), MAX_WORK)
            widths, prices = tuple(dual.widths[:done]), _stored(space, found)
            brief = ShutdownProof(work=work, widths=widths, prices=prices)
            self._latest = brief.needing(MAX_WORK)
            try:
                return self.keep(self.goal, brief, clock.portion(0.5))
            except (Unproved, Stopped) as error:
                self._prove_level(found.bound, brief, clock)
                if type(error) is Unproved:
                    break  # a better plan is left, whatever the graphs
        return None

    def _prove_level(self, level: float, argument: ShutdownProof, clock: Clock) -> None:
        for share in _SHARES if math.isfinite(self.goal) else ():
            if self.attempt(self.space.criterion.score_of(share * max(level, 0)), argument, clock):
                break

    def argue(self, claim: Claim, clock: Clock) -> ShutdownProof:
        if self._latest is None:
            raise Unproved("there was no time to find prices")
        return self._latest

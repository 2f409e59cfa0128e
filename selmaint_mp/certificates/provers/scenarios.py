"""Proofs for `robust`."""

import numpy as np

from selmaint_mp.certificates.checker.paths import PathProof, scenario_bound
from selmaint_mp.certificates.provers.prover import Prover
from selmaint_mp.clock import Clock
from selmaint_mp.exact.scenarios.shutdown_prices import ShutdownPricer
from selmaint_mp.spaces.scenarios import Scenarios


class ScenarioProver(Prover):
    space: Scenarios

    def root(self, clock: Clock) -> None:
        space = self.space
        level, pricer = space.level_for(self.goal), ShutdownPricer(space, self.plans)
        for width in pricer.widths[:3]:
            found = pricer.price(width, level * 1.0001, clock.portion(0.7))
        weights = np.zeros(len(space.caps))
        weights[space.active] = found.weights
        # Shares that add up to a hair over 1 would tie the bound to the level.
        prices = np.concatenate((found.shares, weights, found.tolls.ravel()))
        prices = np.minimum(prices / max(1, found.shares.sum()), 1e100)
        argument = PathProof(width=3 * width, prices=tuple(prices.tolist()))
        bound = scenario_bound(space, level, argument, clock)
        if not self.attempt(self.goal if bound > level else 0, argument, clock) or not self.proved:
            for share in (1e-7, 1e-4, 1e-2):  # the staircases shift a little with the level
                if self.attempt(space.criterion.score_of(bound * (1 - share)), argument, clock):
                    break

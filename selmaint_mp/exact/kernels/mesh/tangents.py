"""A bound from the convexity of the logarithm of the unreliability.

The unreliability is a sum, over the diagram's paths to DOWN, of products of chances. The logarithm
of each product is linear in the choice of patterns, so by Jensen's inequality the logarithm of the
sum lies above a linear function that touches it at any reference. Prices on the limits then bound
that function part by part. This gives a part the same pattern at every node, which the information
relaxation does not.
"""

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, offsets, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.master import price
from selmaint_mp.exact.kernels.mesh.parts import Mesh
from selmaint_mp.spaces.knapsack import Knapsack

MOST_NUMBERS = 10_000_000  # nodes times patterns, in one tangent: 80 MB

# Counting a part as more reliable than it is keeps the bound, and keeps ln(1 − q) finite.
_LIKELIEST_FAILURE = 0.6
_RAREST_REFERENCE = 1e-30
_LOWEST_LOG = -700.0  # stands for ln 0, which errs by less than _UNDERFLOW
_UNDERFLOW = 1e-290
_ROUNDING = 1e-9
_PRICE_FACTORS = (1.0, 0.6, 1.6)  # partial plans have spent more or less than the root expects
_ROUNDS = 8


class Tangent:
    """Touches at `reference`, a chance of failing for each part, and prices `caps` itself."""

    def __init__(self, network: Mesh, reference: Floats, caps: Floats, clock: Clock) -> None:
        self.start = offsets([len(part.loss) for part in network.parts])
        self.use = np.concatenate([part.use for part in network.parts])
        failure = np.concatenate([part.chances[1] for part in network.parts])
        self.failure = np.minimum(failure, _LIKELIEST_FAILURE)
        self._touch(network, np.clip(reference, _RAREST_REFERENCE, _LIKELIEST_FAILURE))
        self.prices, self.rows = self._priced(caps, clock)

    def _touch(self, network: Mesh, reference: Floats) -> None:
        """For each node, find its risk at the reference and what each later pattern adds to its
        logarithm."""
        at = reference[owners(self.start)]
        with np.errstate(divide="ignore"):
            if_fails = np.maximum(np.log(self.failure), _LOWEST_LOG) - np.log(at)
        if_works = np.log1p(-self.failure) - np.log1p(-at)
        self.risks, self.slopes = [np.array([1.0, 0.0])], [np.zeros((2, 0))]
        for level in reversed(range(len(network.parts))):
            works, fails = network.diagram.works[level], network.diagram.fails[level]
            by_failing = reference[level] * self.risks[-1][fails]
            risk = by_failing + (1 - reference[level]) * self.risks[-1][works]
            share = np.divide(by_failing, risk, out=np.zeros_like(risk), where=risk > 0)[:, None]
            span = slice(self.start[level], self.start[level + 1])
            here = (share * if_fails[span] + (1 - share) * if_works[span]) * (works != fails)[
                :, None
            ]
            later = share * self.slopes[-1][fails] + (1 - share) * self.slopes[-1][works]
            self.risks.append(risk)
            self.slopes.append(np.hstack((here, later)))
        self.risks.reverse()
        self.slopes.reverse()

    def _priced(self, caps: Floats, clock: Clock) -> tuple[Floats, Ints]:
        """Return the prices of the resources, and a pattern of each part near the relaxation."""
        limited, slopes = np.isfinite(caps), self.slopes[0][-1]
        raised = slopes - least(slopes, self.start)[owners(self.start)]
        values = np.column_stack((raised, self.use[:, limited]))
        found, rows = price(Knapsack(values, caps[limited], self.start, 0.0, self.start, ()), clock)
        prices = np.zeros(len(caps))
        prices[limited] = found.weights[1:]
        return prices, rows

    def least_loss(self, level: int, reach: Floats, left: Floats) -> Floats:
        """Return a bound on the loss of each partial plan, given what it leaves of each limit."""
        shares = reach * self.risks[level]
        risk = shares.sum(axis=1)
        slopes = (shares / np.maximum(risk, _UNDERFLOW)[:, None]) @ self.slopes[level]
        first, priced = self.start[level], self.prices > 0
        costs, budget = self.use[first:] @ self.prices, left[:, priced] @ self.prices[priced]
        change = np.full(len(reach), -np.inf)
        for factor in _PRICE_FACTORS:
            each = np.minimum.reduceat(
                slopes + factor * costs, self.start[level:-1] - first, axis=1
            )
            change = np.maximum(change, each.sum(axis=1) - factor * budget * (1 + _ROUNDING))
        failure = risk * np.exp(np.minimum(change, -_LOWEST_LOG) - _ROUNDING) - _UNDERFLOW
        return -np.log1p(-np.clip(failure, 0, 1 - _ROUNDING))


def best_tangent(network: Mesh, reference: Floats, caps: Floats, clock: Clock) -> Tangent:
    """Move the reference towards the relaxation's optimum (Frank and Wolfe), and keep the best."""
    root, best, highest = network.diagram.start((1,)), None, -np.inf
    logs = np.log(np.maximum(reference, _RAREST_REFERENCE))
    for done in range(_ROUNDS):
        clock.check()
        tangent = Tangent(network, np.exp(logs), caps, clock)
        bound = tangent.least_loss(0, root, caps[None])[0]
        if best is None or bound > highest:
            best, highest = tangent, bound
        towards = np.log(np.maximum(tangent.failure[tangent.rows], _RAREST_REFERENCE))
        logs += (towards - logs) / (done + 3)
    assert best is not None
    return best

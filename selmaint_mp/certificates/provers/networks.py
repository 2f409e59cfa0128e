"""The argument for one mesh: an order and budgets for its diagram."""

from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.certificates.checker.claim import MAX_WORK, Claim
from selmaint_mp.certificates.checker.effort import MAX_NUMBERS
from selmaint_mp.certificates.checker.networks import MAX_BUDGETS, DiagramProof
from selmaint_mp.certificates.provers.prover import Prover
from selmaint_mp.clock import Clock
from selmaint_mp.reliability.diagrams import Diagram, chances_of
from selmaint_mp.spaces.network_table import NetworkTable

_STEPS = 1024  # of a budget, so that rounding loses about a hundredth of it over 20 levels
_LEAN = 3.0  # how much more a resource weighs in the budget that leans on it
_WIDEST_LEVEL = 400  # nodes; each partial plan carries a number for every one


class MeshProver(Prover):
    space: NetworkTable

    def argue(self, claim: Claim, clock: Clock) -> DiagramProof:
        budgets = self._budgets(claim.target)
        cells = len(budgets) * (self._diagram.nodes + 2 * len(self._diagram.order))
        return DiagramProof(
            work=MAX_WORK,
            order=tuple(self._diagram.order.tolist()),
            budgets=tuple(map(tuple, budgets.tolist())),
            steps=max(1, min(_STEPS, MAX_NUMBERS // (2 * cells))),
        )

    @cached_property
    def _diagram(self) -> Diagram:
        """The subsystems with the largest share in a good plan's failures come first."""
        diagram = self.space.structure.whole
        success, failure = chances_of(self.space.losses(self.plans[0][None])[0, :, 0])
        criticality = diagram.importance(success, failure) * failure[diagram.order]
        wishes = diagram.order[np.argsort(-criticality, kind="stable")]
        return diagram.reordered(wishes.tolist(), _WIDEST_LEVEL)

    def _budgets(self, target: float) -> Floats:
        """Return weights under which each limit counts the same, and some that lean on one."""
        caps = self.space.caps.copy()
        caps[self.space.objective] = min(caps[self.space.objective], target)
        limits = caps[:-1]
        limited = np.isfinite(limits) & (limits > 0)
        smallest = limits[limited].min(initial=1.0)
        even = np.divide(smallest, limits, out=np.zeros(len(limits)), where=limited)
        leaning = even * (1 + (_LEAN - 1) * np.eye(len(even))[even > 0])
        return np.vstack((even, leaning[: MAX_BUDGETS - 1])) if len(leaning) > 1 else even[None]

"""Branch and bound over the decision diagram of the whole system."""

import math
from typing import TypeGuard

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.exact.kernels.mesh import tangents
from selmaint_mp.exact.kernels.mesh.information_relaxation import InformationRelaxation
from selmaint_mp.exact.kernels.mesh.partial_plans import Partial, beam, every_plan
from selmaint_mp.exact.kernels.mesh.parts import Mesh, resources_of, subsystem_parts
from selmaint_mp.search import Search, Verdict
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.space import Space

_FEW_IN_SERIES = 8
"""Up to this many subsystems outside the largest network, one diagram serves the whole system.
With more, multipliers settle each network's share of the limits, and a knapsack is quicker."""

_ROUGH_STEPS, _FINE_STEPS, _FINEST_STEPS = 64, 768, 2048  # of the budget, as the work grows
_ROUGH_SECONDS = 0.04  # for a proof with the rough bound, about what sharpening it would take
_DIRECT_SECONDS = 1.5  # for a proof straight from the beam's plan, which most networks allow
_FIRST_STRIDE, _LONGER = 1 / 32, 1.5  # of the gap, by which the target then rises
_TANGENT_WORTH = 0.3  # of the root's gap, that a tangent must close to pay for itself
_NARROW, _WIDE = 0.03, 0.5  # beams, in batches
_LEAN = 3.0  # how much more a resource weighs in the budget that leans on it
_MOST_LEANS = 4
_HALVINGS = 30  # of a range of scores, which leaves a billionth of it
_BEAM_HALVINGS = 10
_SLACK = 1 + 1e-12  # sums are taken in another order here than in the evaluator


class BelowTarget:
    """Judges whether a partial plan can meet the limits and score less than a target.

    The objective is one more limit, so a bound on the loss decides, whatever is minimised.
    """

    def __init__(self, search: Search, table: NetworkTable, network: Mesh) -> None:
        self.search, self.table, self.network = search, table, network
        self.aim = math.inf  # a target below the search's own
        self.in_turn: list[
            InformationRelaxation | tangents.Tangent
        ] = []  # the first is exact at the end
        self._most = np.sum([part.use.max(axis=0) for part in network.parts], axis=0)

    @property
    def target(self) -> float:
        return min(self.aim, self.search.target)

    @property
    def caps(self) -> Floats:
        """The most of each resource that is of interest."""
        caps = self.table.caps[:-1].copy()
        if not self.table.maximises_reliability:
            q = self.table.objective
            caps[q] = min(caps[q], self.target, self._most[q])
        return caps * _SLACK

    @property
    def limit(self) -> float:
        floor = math.nextafter(self.table.caps[-1] * _SLACK, math.inf)
        return min(floor, self.target) if self.table.maximises_reliability else floor

    def fits(self, level: int, use: Floats) -> Bools:
        return (use + self.network.least_ahead[level] <= self.caps).all(axis=1)

    def bounds(self, level: int, use: Floats, reach: Floats) -> Floats:
        """Each bound in turn is computed only for the plans that the earlier ones let through."""
        left = np.nan_to_num(self.caps, posinf=0.0) - use  # what has no limit has no weight
        found = np.zeros(len(use))
        rows: Ints | slice = slice(None)
        for bound in self.in_turn if level < len(self.network.parts) else self.in_turn[:1]:
            found[rows] = np.maximum(bound.least_loss(level, reach[rows], left[rows]), found[rows])
            rows = np.flatnonzero(found < self.limit)
        return found

    def add_relaxation(self, weights: Floats, steps: int) -> None:
        most = float(np.nan_to_num(self.caps, posinf=0.0) @ weights)
        likely_up, clock = self.limit < math.log(2), self.search.clock
        self.in_turn.append(
            InformationRelaxation(self.network, weights, most, steps, likely_up, clock)
        )

    def even_weights(self) -> Floats:
        """Return weights under which each limit counts the same."""
        return np.divide(1, self.caps, out=np.zeros(len(self.caps)), where=self.caps > 0)

    def at_root(self) -> float:
        root = Partial.empty(self.network)
        return self.bounds(0, root.use, root.reach)[0] if self.fits(0, root.use)[0] else math.inf


def _offer(judge: BelowTarget, plans: Partial) -> bool:
    """Offer the best of some whole plans that the evaluator accepts. Say whether there was one."""
    network, search = judge.network, judge.search
    whole = plans.as_part(network)
    scores = np.column_stack((whole.use, whole.loss))[:, judge.table.objective]
    vector = np.zeros_like(judge.table.sizes)
    for row in np.argsort(scores, kind="stable").tolist():
        if scores[row] >= search.primal_bound:
            break
        vector[whole.entries] = whole.choices[row]
        if search.offer(vector):
            return True
    return False


def _find_plans(judge: BelowTarget, batches: float) -> None:
    """A beam seeks reliability, so a use is minimised by halving what the beam may spend."""
    search = judge.search
    _offer(judge, beam(judge.network, judge, batches, search.clock))
    low = search.bound
    for _ in range(0 if judge.table.maximises_reliability else _BEAM_HALVINGS):
        judge.aim = (low + search.primal_bound) / 2
        if not _offer(judge, beam(judge.network, judge, _NARROW, search.clock)):
            low = judge.aim
    judge.aim = math.inf


def _prove_root(judge: BelowTarget) -> None:
    """Prove the highest target that is ruled out before any branching."""
    search = judge.search
    low, high = 0.0, search.target
    for _ in range(_HALVINGS if math.isfinite(high) else 0):
        judge.aim = (low + high) / 2
        low, high = (judge.aim, high) if judge.at_root() >= judge.limit else (low, judge.aim)
    judge.aim = math.inf
    search.statistics["root_score"] = low
    search.raise_dual_bound(low)


def _reference(search: Search, network: Mesh) -> Floats:
    """Return each part's chance of failing in the best plan, or a middling one."""
    failure = network.typical_failure()
    for level, part in enumerate(network.parts if search.vector is not None else ()):
        assert search.vector is not None
        same = (part.choices == search.vector[part.entries]).all(axis=1)
        failure[level] = part.chances[1][same].min() if same.any() else failure[level]
    return failure


def _sharp_judge(search: Search, table: NetworkTable, network: Mesh, steps: int) -> BelowTarget:
    """Return the judge for the proof, in an order and at prices that suit the best plan."""
    network = network.critical_first(_reference(search, network))
    judge = BelowTarget(search, table, network)
    weights, tangent = judge.even_weights(), None
    patterns = sum(len(part.loss) for part in network.parts)
    if network.diagram.nodes * patterns < tangents.MOST_NUMBERS:
        reference = _reference(search, network)
        tangent = tangents.best_tangent(network, reference, judge.caps, search.clock)
        # Halfway to even weights, since the prices hold only near the root.
        paid = float(tangent.prices @ np.nan_to_num(judge.caps, posinf=0.0))
        weights += tangent.prices * len(resources_of(table)) / (paid or 1.0)
    judge.add_relaxation(weights, steps)
    resources = resources_of(table)
    for resource in resources[:_MOST_LEANS] if len(resources) > 1 else ():
        leaning = weights * np.where(np.arange(len(weights)) == resource, _LEAN, 1.0)
        judge.add_relaxation(leaning, steps)
    if tangent and math.isfinite(
        judge.limit
    ):  # it is dear, and weak where parts range over many orders of magnitude
        without = min(judge.at_root(), judge.limit)
        judge.in_turn.append(tangent)
        if not judge.at_root() > without + _TANGENT_WORTH * (judge.limit - without):
            judge.in_turn.pop()
    return judge


def _exhaust(judge: BelowTarget) -> None:
    """Find every plan below the target, which proves the target that is left."""
    for plans in every_plan(judge.network, judge, judge.search.clock):
        _offer(judge, plans)
    judge.search.raise_dual_bound(judge.target)


def is_one_mesh(space: Space) -> TypeGuard[NetworkTable]:
    """Whether a space is little more than one network, on whose loss the score depends."""
    if not isinstance(space, NetworkTable) or space.mixture is not None:
        return False
    largest = max((len(network.order) for network in space.structure.networks), default=0)
    heeds_loss = max(space.active) >= space.resources
    return heeds_loss and largest > 0 and len(space.blocks) - largest <= _FEW_IN_SERIES


def solve_mesh(search: Search, table: NetworkTable) -> Verdict:
    """Raise the search's bound until it closes."""
    parts, structure = subsystem_parts(table, search.clock), table.structure
    search.statistics["patterns"] = sum(len(part.loss) for part in parts)
    search.statistics["diagram_nodes"] = structure.nodes
    least = np.array([part.loss.min(initial=math.inf) for part in parts])
    if all(len(part.loss) for part in parts) and math.isfinite(structure.loss(least)):
        _close(search, table, Mesh.of(structure.whole, parts).reduced(resources_of(table)))
    else:
        search.raise_dual_bound(search.primal_bound)
    return search.verdict


def _close(search: Search, table: NetworkTable, network: Mesh) -> None:
    rough = BelowTarget(search, table, network)
    rough.add_relaxation(rough.even_weights(), _ROUGH_STEPS)
    _find_plans(rough, _NARROW)
    with search.portion(0.1, _ROUGH_SECONDS):
        return _exhaust(rough)
    _prove_root(rough)
    if search.closed:
        return None

    judge = _sharp_judge(search, table, network, _FINE_STEPS)
    _find_plans(judge, _WIDE)
    _prove_root(judge)
    with search.portion(0.5, _DIRECT_SECONDS):
        return _exhaust(judge)

    # Lower targets are ruled out far sooner, and the first that is not gives the optimum.
    judge = _sharp_judge(search, table, network, _FINEST_STEPS)
    stride = _FIRST_STRIDE * (search.target - search.bound)
    while search.verdict is Verdict.OPEN:
        judge.aim, stride = search.bound + stride, _LONGER * stride
        _exhaust(judge)
    return None

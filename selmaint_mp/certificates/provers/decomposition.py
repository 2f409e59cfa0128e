"""Growing the tree of the argument `decomposition`.

At each node it fixes columns and variables by their reduced costs, and narrows the ranges of the
curves. It then branches, or closes the node by enumeration. Every step is taken by the checker's
own code, so what is found here is what a referee replays.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import MAX_WORK, Claim
from selmaint_mp.certificates.checker.decomposition.argument import (
    MAX_STEPS,
    DecompositionProof,
    Empty,
    OnOption,
    OnVariable,
    Reduce,
    Step,
    children_of,
)
from selmaint_mp.certificates.checker.decomposition.compiler import root_of
from selmaint_mp.certificates.checker.decomposition.form import Curve
from selmaint_mp.certificates.checker.decomposition.node import Node
from selmaint_mp.certificates.checker.effort import Effort, Exhausted
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.provers.leaves import (
    Survivor,
    enumerated,
    log_combinations,
    open_variables,
    stored,
)
from selmaint_mp.certificates.provers.prover import FAILURES, Prover
from selmaint_mp.certificates.provers.relaxation import BOXES, FEW_BOXES, Pool, Relaxation, Solved
from selmaint_mp.clock import Clock
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.spaces.coupled import Coupled

_FRACTIONAL = 1e-6  # a value that is further from an integer is none
_FEW_COMBINATIONS = math.log(2e4)  # are enumerated before anything else is tried
_MOST_STATES = 30_000  # of an enumeration; past this, branching is cheaper
_MOST_LISTED = 6_000  # boxes of a module
_CURVES_FIRST = 0.3  # the share of a node's gap that lines must cause to be dealt with first
_NEGLIGIBLE = 0.03  # and below this share they are left as they are
_PROGRESS = 0.7  # another round of narrowing follows while some range shrinks to this share
_INSIDE = 0.2  # of a range, the least that a branch splits off
_FEW_COMPONENTS = 25  # with no more, the packing of whole jobs nearly always matters
_GAPS = (0.3, 0.05, 0.01, 3e-3, 9e-4, 3e-4, 1e-4, 3e-5, 1e-5)  # tried if the goal is too far
_BELOW = 1e-7  # of a Lagrangian bound, so that it can be proved again with that as the target


class _Tree:
    """Depth first. A node's relaxation starts from the multipliers of its parent."""

    def __init__(self, root: Node | None, pool: Pool, clock: Clock) -> None:
        self.steps: list[Step] = []
        self.pool, self.effort = pool, Effort(10 * MAX_WORK, clock)
        start = np.zeros(0) if root is None else 1.0 * (np.arange(len(root.form.sides)) == 0)
        self.waiting, self.multipliers = [(root, start)], start

    def grow(self) -> None:
        while self.waiting:
            node, self.multipliers = self.waiting.pop()
            children = self._explore(node)
            self.waiting += [(child, self.multipliers) for child in reversed(children)]

    def _take(self, node: Node | None, step: Step) -> list[Node | None]:
        if len(self.steps) == MAX_STEPS:
            raise Exhausted("the tree has too many steps")
        children = children_of(node, step, self.effort)
        self.steps.append(step)
        return children

    def _reduced(
        self, node: Node | None, multipliers: Floats, boxes: int = BOXES, lists: bool = False
    ) -> Node | None:
        return self._take(node, Reduce(**stored(multipliers), boxes=boxes, lists=lists))[0]

    def _explore(self, node: Node | None) -> list[Node | None]:
        """Take the steps of a node up to a branching or a leaf, and return the children."""
        can_narrow = True
        while node is not None:
            solved = Relaxation(node, self.multipliers, self.pool, self.effort).minimum()
            self.multipliers, before, gap = solved.multipliers, node, solved.lagrangian.gap
            if node.modules and gap >= 0 and self._can_list(node, solved):
                node = self._reduced(node, self.multipliers, 2 * _MOST_LISTED, lists=True)
                continue
            if (node := self._reduced(node, self.multipliers)) is None:
                break
            if log_combinations(node) < _FEW_COMBINATIONS and self._closes(node):
                return []
            errors = [_error(before, curve, solved) for curve in node.form.curves]
            on_variable = _on_a_variable(node, solved)
            curves_first = sum(errors) > _CURVES_FIRST * gap
            if on_variable and not curves_first:
                return self._take(node, on_variable)
            if can_narrow and sum(errors) > _NEGLIGIBLE * gap:
                node = self._narrowed(node)
                can_narrow = node is not None and _is_far_narrower(node, before)
                continue
            if step := on_variable or (curves_first and _on_a_curve(node, solved, errors)):
                return self._take(node, step)
            if self._closes(node):
                return []
            return self._take(node, _on_an_option(node, before, solved) or _bisection(node))
        return self._take(None, Empty())

    def _can_list(self, node: Node, solved: Solved) -> bool:
        try:
            node.listed(solved.lagrangian, _MOST_LISTED, self.effort)
        except Exhausted:
            return False
        return True

    def _closes(self, node: Node) -> bool:
        if node.modules:
            return False
        try:
            self.steps.append(enumerated(node, self.multipliers, _MOST_STATES, self.effort))
        except Exhausted:
            return False
        except Survivor:
            if len(_wide_variables(node)):
                return False
            raise
        return True

    def _narrowed(self, node: Node) -> Node | None:
        """Cut each argument's range down to what the relaxation allows (bound tightening)."""
        narrower: Node | None = node
        for variable in _of_curves(node):
            if narrower is None:
                break
            relaxation = Relaxation(narrower, self.multipliers, self.pool, self.effort)
            for found in [relaxation.extreme(variable, sign) for sign in (1.0, -1.0)]:
                narrower = self._reduced(narrower, found, FEW_BOXES)
        return narrower


def _of_curves(node: Node) -> list[int]:
    arguments = (v for curve in node.form.curves for v in curve.arguments.tolist())
    return [v for v in arguments if node.lower[v] < node.upper[v]]


def _is_far_narrower(node: Node, before: Node) -> bool:
    now, then = ((box.upper - box.lower)[_of_curves(before)] for box in (node, before))
    return bool((now < _PROGRESS * then).any())


def _error(node: Node, curve: Curve, solved: Solved) -> float:
    """Return roughly what the bound would gain if a curve's lines were exact at the solution."""
    true = float(curve.function.at(solved.values[curve.arguments]))
    below, above = solved.multipliers[curve.lines]
    return max((true - solved.values[curve.value]) * (below - above), 0.0)


def _on_a_curve(node: Node, solved: Solved, errors: list[float]) -> OnVariable | None:
    """Split the argument whose range leaves the curve furthest from its secant."""
    function, _, arguments, *_ = node.form.curves[int(np.argmax(errors))]
    low, high = node.lower[arguments], node.upper[arguments]
    point = np.clip(solved.values[arguments], low, high)
    k = int(np.argmax(function.above(point)[0] * (high - low) * np.minimum(high - low, 1)))
    inside = _INSIDE * (high[k] - low[k])
    at = float(np.clip(point[k], low[k] + inside, high[k] - inside))
    return OnVariable(variable=int(arguments[k]), at=at) if inside > 1e-9 * high[k] else None


def _on_a_variable(node: Node, solved: Solved) -> OnVariable | None:
    """Branch on the fractional variable with the most at stake, unless there are many."""
    variables = open_variables(node)
    values = np.clip(solved.values, node.lower, node.upper)[variables]
    distance = np.abs(values - np.rint(values))
    if distance.max(initial=0) <= _FRACTIONAL:
        return None
    variable, row, weight = node.rows[0]
    stakes = np.bincount(variable, np.abs(weight) * solved.multipliers[row], len(node.lower))
    k = int(np.argmax((distance > _FRACTIONAL) * (distance * stakes[variables] + 1e-300)))
    return OnVariable(variable=int(variables[k]), at=math.floor(values[k]) + 0.5)


def _on_an_option(node: Node, before: Node, solved: Solved) -> OnOption | None:
    """Branch on the option that the relaxation is least sure of, among those that are open."""
    columns = node.columns
    holders = columns.options.T @ np.ones(len(columns.block))
    block = np.zeros(len(holders), dtype=np.int64)
    block[columns.options.indices] = np.repeat(columns.block, np.diff(columns.options.indptr))
    is_open = (holders > 0) & (holders < np.bincount(columns.block)[block])
    if not is_open.any():
        return None
    shares = before.columns.options.T @ solved.shares
    doubt = np.minimum(shares, 1 - shares)
    for module in node.modules:  # which must be listed before any leaf can follow
        is_inside = np.isin(block, module.parts)
        doubt[is_inside] = (
            1 + (holders / np.maximum(np.bincount(columns.block)[block], 1))[is_inside]
        )
    option = int(np.argmax(np.where(is_open, doubt, -1)))
    return OnOption(block=int(block[option]), option=option)


def _wide_variables(node: Node) -> Ints:
    variables = open_variables(node)
    return variables[(node.upper - node.lower)[variables] > 1]


def _bisection(node: Node) -> OnVariable:
    for variable in open_variables(node).tolist():
        ends = np.clip([node.lower[variable], node.upper[variable]], -1e9, 1e9)
        if ends[0] < ends[1]:
            return OnVariable(variable=variable, at=math.floor(ends.mean()) + 0.5)
    raise Survivor("a plan within the limits may score less than is claimed")


class DecompositionProver(Prover):
    """Crews share their work at first. If a solution then survives, each job is kept whole."""

    def __init__(self, statement: Statement, goal: float, plans: list[Ints]) -> None:
        super().__init__(statement, goal, plans)
        space = self.space
        self._can_keep_whole = isinstance(space, Coupled) and bool(space.term(Workloads))
        self._whole_jobs = self._can_keep_whole and len(space.sizes) <= _FEW_COMPONENTS

    def _tree(self, target: float, whole_jobs: bool, clock: Clock) -> _Tree:
        return _Tree(root_of(self.statement.rules, target, whole_jobs, clock), {}, clock)

    def argue(self, claim: Claim, clock: Clock) -> DecompositionProof:
        for whole_jobs in dict.fromkeys((self._whole_jobs, self._can_keep_whole)):
            with suppress(Survivor):
                tree = self._tree(claim.target, whole_jobs, clock)
                tree.grow()
                steps = tuple(tree.steps)
                return DecompositionProof(work=MAX_WORK, whole_jobs=whole_jobs, steps=steps)
        raise Unproved("a plan within the limits may score less than is claimed")

    def root(self, clock: Clock) -> None:
        """Prove the Lagrangian bound of the root."""
        with suppress(*FAILURES):
            tree = self._tree(self.goal, self._whole_jobs, clock)
            root, start = tree.waiting[0]
            if root is not None and math.isfinite(self.goal):
                solved = Relaxation(root, start, tree.pool, tree.effort).minimum()
                bound = self.goal - solved.lagrangian.gap / solved.multipliers[0]
                if math.isfinite(bound):
                    self.reach(bound - _BELOW * abs(bound), clock)

    def lower_targets(self, proved: float) -> Iterator[float]:
        return (self.goal - gap * abs(self.goal) for gap in _GAPS)

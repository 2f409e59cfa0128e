"""Branch and price: the one driver for every Dantzig-Wolfe form of a single break.

At each node it generates columns for the Lagrangian bound, fixes columns and side variables by
their reduced costs, and narrows the ranges of the curves. It then branches, or has a kernel close
the core that is left.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import replace
from itertools import count

import numpy as np

from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.closing import FIRST_CORE, GROWTH, Closing, is_enough
from selmaint_mp.exact.decomposition.columns import Columns
from selmaint_mp.exact.decomposition.form import Decomposition, NotDecomposable, Solution
from selmaint_mp.exact.decomposition.linearised import Linearised
from selmaint_mp.exact.decomposition.node import NEARLY_WHOLE, Node
from selmaint_mp.exact.decomposition.presolve import root_of
from selmaint_mp.exact.decomposition.pricing import Priced, Relaxation
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.search import Search

_TANGENT_ROUNDS = 3  # the point at which tangents touch has nearly settled after so many
_FIRST_GAP = 1e-4  # of the first plan, which only has to be good enough to prune by
_FIRST_SHARE = 0.3  # of the time, for that plan
_FIRST_CORES = 3  # that are tried for it
_BOX = 1e9  # holds any amount in a planner's units, and is still a number to a solver
_FULL_BLOCKS = 5  # generated blocks that each fill such a core; any more share as many columns
_FEWEST_EACH = 8  # columns of each, which leave room to trade between the blocks
_MOST_INTEGERS = 64  # side variables to branch on; with more, a solver's own tree is far quicker
_CURVES_FIRST = 0.3  # the share of a node's gap that lines must cause to be dealt with first
_NEGLIGIBLE = 0.01  # of the gap that is asked for; lines that are so close need no narrowing
_PROGRESS = 0.7  # another round of narrowing follows while some range shrinks to this share
_FEW_COLUMNS = 1_000  # a generated block is listed for good once it has no more within the gap


def branch_and_price(search: Search, form: Decomposition, solver: Solver) -> None:
    """Raise the search's bound until it closes."""
    search.statistics["patterns"] = len(form.columns)
    try:
        tree = Tree(search, form, solver)
    except NotDecomposable:  # a variable has no bounds, which the score of a plan may imply
        if math.isinf(search.primal_bound):
            _find_a_plan_in_a_box(search, form, solver)
        tree = Tree(search, form, solver)
    tree.grow(needs_a_plan=bool(form.curves or form.generated))
    while tree.unmatched is not None and not search.closed:
        form = form.decoder.tightened(tree.unmatched)
        tree = Tree(search, form, solver)
        tree.grow(needs_a_plan=False)


def _find_a_plan_in_a_box(search: Search, form: Decomposition, solver: Solver) -> None:
    """Offer any plan whose side variables are moderate. A bound on those is none on the others."""
    lower, upper = np.clip((form.variables.lower, form.variables.upper), -_BOX, _BOX)
    boxed = replace(form, variables=replace(form.variables, lower=lower, upper=upper))
    within = Search(search.space, search.clock, gap=1.0)
    with within.portion(_FIRST_SHARE):
        Tree(within, boxed, solver).grow(needs_a_plan=True)
    if within.vector is not None:
        search.offer(within.vector)


class Tree:
    """Takes the node with the least bound first."""

    def __init__(self, search: Search, form: Decomposition, solver: Solver) -> None:
        self.search, self.closing = search, Closing(search, solver)
        self.waiting: list[tuple[float, int, Node]] = []
        self.settled = math.inf  # the least bound of the leaves
        self.at_hand = math.inf  # the bound of the node that is being worked on
        self.unmatched: Solution | None = None  # the best solution that no plan was found for
        self._order = count()
        if root := root_of(form, search.primal_bound):
            self._push(root)

    @property
    def bound(self) -> float:
        waiting = self.waiting[0][0] if self.waiting else math.inf
        return min(self.settled, self.at_hand, waiting, self.search.primal_bound)

    def _push(self, node: Node) -> None:
        heapq.heappush(self.waiting, (node.bound, next(self._order), node))

    def _raise(self, bound: float) -> None:
        """Take note of a bound on the node at hand."""
        self.at_hand = max(self.at_hand, bound)
        if self.bound > -math.inf:
            self.search.raise_dual_bound(self.bound)

    def grow(self, needs_a_plan: bool) -> None:
        """Work through the nodes. Without a good plan, curves and generated blocks prune little."""
        search = self.search
        while self.waiting and not search.closed:
            if self.unmatched and self.waiting[0][0] >= self.unmatched.value:
                break  # only a tighter form can raise the bound any further
            self.at_hand, number, node = heapq.heappop(self.waiting)
            search.count("tree_nodes", 1)
            children = self._explore(node, needs_a_plan and not number)
            for child in children:
                self._push(replace(child, bound=self.at_hand))
            self.settled = min(self.settled, math.inf if children else self.at_hand)
            self.at_hand = math.inf
        self._raise(-math.inf)

    def _priced(self, node: Node | None) -> tuple[Linearised, Priced] | None:
        """Return a node's relaxation and bound, or None if it holds no plan worth finding."""
        search = self.search
        search.clock.check()
        node = node and node.propagated(search.primal_bound)
        if node is None:
            self._raise(math.inf)
            return None
        program = Linearised.of(node, search.primal_bound)
        priced = Relaxation(program).minimum(search.clock, search.primal_bound)
        self._raise(priced.bound)
        if is_enough(search, self.at_hand):
            return None
        node = replace(priced.node, bound=self.at_hand)
        return replace(program, node=node), replace(priced, node=node)

    def _explore(self, start: Node, needs_a_plan: bool) -> list[Node]:
        """Raise the bound of a node, and return its children."""
        search, found = self.search, self._priced(start)
        if found:
            search.statistics.setdefault("root_score", min(found[1].bound, search.score))
        if found and needs_a_plan:
            self._find_a_plan(found[1])
            if start.form.curves:  # whose lines depend on the primal bound
                found = self._priced(found[1].node)
        can_narrow = True
        while found and not search.closed:
            program, priced = found
            node = self._reduced(priced)
            if node is None:
                self._raise(math.inf)
                break
            gap = min(search.primal_bound - priced.bound, abs(priced.bound))
            error = program.error(priced.totals, priced.multipliers)
            curves_first = error > _CURVES_FIRST * gap
            on_variable = self._branches_on_a_variable(node, priced)
            if on_variable and not curves_first:
                return on_variable
            if can_narrow and error > _NEGLIGIBLE * search.gap * abs(priced.bound):
                narrower = self._narrowed(node)
                can_narrow = narrower is not None and _is_far_narrower(narrower, priced.node)
                found = self._priced(narrower)
            elif len(node.generated) < len(priced.node.generated):
                found = self._priced(node)
            else:
                program = replace(program, node=node)
                on_curve = (
                    program.branches(priced.totals, priced.multipliers) if curves_first else []
                )
                return on_variable or on_curve or self._closed(program, priced)
        return []

    def _reduced(self, priced: Priced) -> Node | None:
        """Fix by reduced cost, and list each generated block that has few columns left."""
        node, gap = priced.fixed(self.search.primal_bound), self.search.primal_bound - priced.bound
        if node is None or math.isinf(gap):
            return node
        listed, generated = [node.columns], []
        for block, cheapest in zip(node.generated, priced.cheapest.tolist(), strict=True):
            columns, others = block.within(priced.weights, gap, _FEW_COLUMNS)
            if others >= cheapest + gap:
                listed.append(columns)
            else:
                generated.append(block)
        return replace(node, columns=Columns.joined(listed), generated=generated)

    def _narrowed(self, node: Node) -> Node | None:
        """Cut each argument's range down to what the relaxation allows within the primal bound."""
        search, tighter = self.search, node.propagated(self.search.primal_bound)
        if tighter is None:
            return None
        relaxation = Relaxation(
            Linearised.of(tighter, search.primal_bound).with_cutoff(search.primal_bound)
        )
        for row in (row for term in node.form.curves for row in term.arguments.tolist()):
            search.clock.check()
            tighter = tighter.with_argument(row, *relaxation.range_of(row, search.clock))
            if tighter.low[row] > tighter.high[row]:
                return None
        return tighter

    def _branches_on_a_variable(self, node: Node, priced: Priced) -> list[Node]:
        """A kernel could branch too, but not shrink the core or narrow the curves after that."""
        integers = np.flatnonzero(node.free & node.form.variables.integer)
        if len(integers) > _MOST_INTEGERS:
            return []
        values = np.clip(priced.side, node.lower, node.upper)[integers]
        distance = np.abs(values - np.rint(values))
        if distance.max(initial=0) <= NEARLY_WHOLE:
            return []
        stakes = abs(node.form.side[integers]) @ np.abs(priced.weights)
        k = int(np.argmax((distance > NEARLY_WHOLE) * (distance * stakes + np.finfo(float).tiny)))
        below = math.floor(values[k])
        return [
            node.with_variable(integers[k], upper=below),
            node.with_variable(integers[k], lower=below + 1),
        ]

    def _closed(self, program: Linearised, priced: Priced) -> list[Node]:
        """Run the kernels, and return children if a line made their solution look too good."""
        solution = self.closing.close(priced, self._raise)
        if solution is None or is_enough(self.search, self.at_hand):
            return []
        children = program.branches(
            solution.totals, program.at_fault(solution, self.search.primal_bound)
        )
        is_lowest = self.unmatched is None or solution.value < self.unmatched.value
        if not children and not program.node.form.decoder.is_exact and is_lowest:
            self.unmatched = solution
        return children

    def _find_a_plan(self, priced: Priced) -> None:
        """Search a small core, with the curves' tangents at a local optimum of the relaxation."""
        search, stopped = self.search, self.search.stopped_early
        with search.portion(_FIRST_SHARE):
            priced = along_tangents(priced, search.clock)
            for size in (FIRST_CORE * GROWTH**k for k in range(_FIRST_CORES)):
                each = size * _FULL_BLOCKS // max(len(priced.node.generated), _FULL_BLOCKS)
                core, _ = priced.core(priced.threshold(size), max(each, _FEWEST_EACH))
                _, solution = self.closing.on_core(
                    core, priced.multipliers, math.inf, lambda _: None, _FIRST_GAP
                )
                if solution is not None or priced.threshold(size) == math.inf:
                    break
        search.stopped_early = stopped


def along_tangents(priced: Priced, clock: Clock) -> Priced:
    """Return the relaxation near a local optimum of its true curves. Its bound is none."""
    for _ in range(_TANGENT_ROUNDS if priced.node.form.curves else 0):
        program = Linearised.of(priced.node, math.inf, by_tangents=True)
        ahead = Relaxation(program).minimum(clock)
        if ahead.bound == math.inf:
            break
        priced = ahead
    return priced


def _is_far_narrower(node: Node, before: Node) -> bool:
    rows = np.concatenate([term.arguments for term in node.form.curves])
    now, then = (some.high[rows] - some.low[rows] for some in (node, before))
    return bool((now < _PROGRESS * then).any())

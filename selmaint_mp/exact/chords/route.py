"""The exact route for concave quantities: narrow the ranges, solve the chords, and branch.

The knapsack of a node leaves out the node's ranges. Beyond its range a chord lies above its curve,
so it flatters no plan there, and the knapsack keeps the few limits that make it quick.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.chords.linear import Linear, solve_linear
from selmaint_mp.exact.chords.nodes import Node, limit_rows, weighted
from selmaint_mp.exact.decomposition.master import price
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.search import Search
from selmaint_mp.spaces.concave import Box, Concave
from selmaint_mp.spaces.coupled import Coupled, table_of
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.table import Table
from selmaint_mp.spaces.use_terms import Reserves

_EXACT = 1e-11  # a chord that is this close to its curve, as a share, is not worth a branch
_CLOSING = 4e-9  # a search closes within half this share of its cutoff, so that is set higher
_TANGENT_ROUNDS = 4  # the weights of the levels have nearly settled after so many
_FIRST_GAP = 1e-4  # of the first plan, which only has to be good enough to narrow the ranges
_FIRST_SHARE = 0.3  # of the time
_AROUND = 0.01  # the chord across this share of a sum, to either side, stands for its tangent


@dataclass
class _Flattered(Exception):
    """A plan beats the target on the chords alone. Splitting this sum there makes it exact."""

    column: int
    at: float


def suits(space: Space) -> bool:
    """Whether a space has subsystems in series, and nothing but concave quantities."""
    terms = space.terms if isinstance(space, Coupled) else ()
    concave = all(isinstance(term, Reserves) and all(term.quantiles > 0) for term in terms)
    return concave and type(table_of(space)) is Table


def solve_concave(search: Search, solver: Solver) -> bool:
    """Raise the search's bound until it closes. Return True if no plan has a finite score."""
    root = Node.of_all_patterns(Concave.of(search.space), search.clock).working()
    if root is None:
        return True
    search.statistics["method"] = "chords"
    search.statistics["patterns"] = len(root.pool.values)
    _find_a_good_plan(search, root, solver)
    order = count()
    waiting, settled = [(0.0, next(order), root)], math.inf
    while waiting and not search.closed:
        _, _, node = heapq.heappop(waiting)
        search.count("ranges", 1)
        others = min(settled, waiting[0][0] if waiting else math.inf)
        for narrower in _narrowing(search, node):
            node = narrower
            search.prove(min(others, node.bound))
        try:
            settled = min(settled, _settle(search, node, solver))
        except _Flattered as plan:
            for child in node.split(plan.column, plan.at):
                heapq.heappush(waiting, (child.bound, next(order), child))
        search.prove(min(settled, waiting[0][0] if waiting else math.inf))
    return search.bound == math.inf


def _narrowing(search: Search, node: Node) -> Iterator[Node]:
    """Yield the node after each round. Once it is empty, its bound is the target."""
    before, target = None, search.target
    found = node.priced(target, search.clock) if node.bound < target else None
    while found is not None:
        yield replace(found, bound=min(found.bound, target))
        if before is not None and not found.is_far_narrower(before):
            return
        before, found = found, found.tightened(target, search.clock)
    yield replace(node, bound=target)


def _along_tangents(root: Node, clock: Clock) -> tuple[Box, Ints] | None:
    """Return a box around a local optimum of the linear relaxation, and a plan close to that."""
    problem, box = root.problem, root.box
    for _ in range(_TANGENT_ROUNDS):
        objective = problem.objective.line(box).weights
        knapsack = weighted(root.pool, objective, limit_rows(problem, box))[0].trimmed()
        if knapsack is None:
            return None
        vector = knapsack.vector(price(knapsack, clock)[1])
        sums = problem.sums(vector)
        box = Box(sums * (1 - _AROUND), sums * (1 + _AROUND))
    return box, vector


def rounded_relaxation(space: Space, clock: Clock) -> Ints:
    """Return the plan that the linear relaxation leans to, which may break a limit."""
    root = Node.of_all_patterns(Concave.of(space), clock).working()
    found = root and _along_tangents(root, clock)
    return found[1] if found else 0 * space.sizes


def _find_a_good_plan(search: Search, root: Node, solver: Solver) -> None:
    """Solve the knapsack of the tangents at a local optimum of the relaxation."""
    found = _along_tangents(root, search.clock)
    if found is None:
        return
    problem, box = root.problem, found[0]
    space = Linear(problem.table, problem.objective.line(box).weights, limit_rows(problem, box))

    def offer(linear: Search) -> None:
        if linear.vector is not None:
            search.offer(linear.vector)

    linear = Search(space, search.clock, max(search.gap, _FIRST_GAP), observer=offer)
    with linear.portion(_FIRST_SHARE):
        solve_linear(linear, root.pool, solver)


def _settle(search: Search, node: Node, solver: Solver) -> float:
    """Return a bound on a node's plans, or raise `_Flattered` where its chords are too coarse."""
    if node.bound >= search.target:
        return node.bound
    problem, line = node.problem, node.problem.objective.line(node.box)

    def cutoff() -> float:
        return line.cap(search.target) * (1 + _CLOSING)

    def judge(linear: Search) -> None:
        if linear.vector is not None:
            search.offer(linear.vector)
            linear.cutoff = cutoff()
            if linear.score < linear.cutoff:
                _object_to(node, problem.sums(linear.vector))

    space = Linear(problem.table, line.weights, limit_rows(problem, node.box))
    bound = solve_linear(Search(space, search.clock, 0.0, cutoff(), judge), node.pool, solver)
    if bound >= line.cap(search.target):
        return search.target
    return max(node.bound, min(line.bound(bound), search.target))


def _object_to(node: Node, sums: Floats) -> None:
    """Raise `_Flattered` for the worst chord of a limit that a plan breaks, or of its score."""
    problem, box = node.problem, node.box
    broken = [quantity for quantity, cap in problem.limits if quantity.at(sums) > cap]
    for quantity in (*broken, problem.objective):
        errors = quantity.errors(box, sums)
        if errors.max(initial=0) > _EXACT:
            column = quantity.curved[int(np.argmax(errors))]
            raise _Flattered(column, float(sums[column]))

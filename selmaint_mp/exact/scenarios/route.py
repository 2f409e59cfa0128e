"""The exact route for `robust`: price, guess, raise a threshold; again on finer graphs."""

import math
from contextlib import suppress
from itertools import islice

from selmaint_mp.arrays import Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.kernels.fixed_shutdowns import offer_best_plan
from selmaint_mp.exact.kernels.shutdown_tree import ShutdownTree
from selmaint_mp.exact.scenarios.multipliers import ShutdownLagrangian
from selmaint_mp.search import Search
from selmaint_mp.spaces.scenarios import Scenarios

_BEAM = 6_000  # numbers in the states of a guess, for each period: about a hundred sets
_GUESSES = 4  # sets whose plans are tried; the best plan is nearly always in one of these
_GUESS_REACH = 0.1  # of the gap above a set's own bound, within which its plans are tried
_GUESS_PLANS = 300  # partial plans that a guess carries along
_LOOSEST = 0.5  # a bound below this share of the best plan cuts the tree too late to be of use
_FIRST_STEP = 0.1  # of the gap; the work grows so fast that early thresholds cost next to nothing
_GROWTH = 3.0  # of the work from one threshold to the next, so the earlier cost half of the last
_WORK_OF_A_PERIOD = 100.0  # states, which take as long to advance as NumPy's calls do for none
# States that the tree may advance for each node of its graphs. That takes about as long as the
# next graphs do, so neither way to a proof starves the other.
_WORK_PER_NODE = 15
_WORK_OF_A_LEAF = 0.02  # in states for each arc, since its sequences need a pass over the graphs


def solve_by_shutdowns(search: Search, space: Scenarios, plans: list[Ints]) -> None:
    """Work on a search until it closes. The plans, feasible or not, start the pricing."""
    dual = ShutdownLagrangian(space, plans)
    all_widths = dual.widths
    for width in all_widths:
        if search.closed:
            return
        if search.vector is not None:
            dual.add(search.vector)
        multipliers = dual.price(width, space.level_for(search.primal_bound), search.clock)
        search.offer(dual.best_plan())
        last = width == all_widths[-1]
        most_work = math.inf if last else _WORK_PER_NODE * width * len(space.sizes)
        tree = ShutdownTree(space, multipliers, most_work)
        _prove_level(search, tree, multipliers.bound)
        search.statistics["root_score"] = space.criterion.score_of(
            min(multipliers.bound, multipliers.top)
        )
        try:
            if last or multipliers.bound >= _LOOSEST * _needed(search, tree):
                _guess(search, tree)
                _raise_threshold(search, tree)
        except TooLargeError:
            if last:
                raise


def _needed(search: Search, tree: ShutdownTree) -> float:
    """Return the level below which a better plan lies."""
    return min(tree.space.criterion.level_of(search.primal_bound), tree.multipliers.top)


def _prove_level(search: Search, tree: ShutdownTree, level: float) -> None:
    if level >= _needed(search, tree):
        search.prove_complete()
    else:
        search.raise_dual_bound(tree.space.criterion.score_of(max(level, 0.0)))


def _guess(search: Search, tree: ShutdownTree) -> None:
    """Look for good plans among a few of the most promising sets."""
    if search.closed:
        return
    with suppress(TooLargeError):
        leaves = tree.leaves(_needed(search, tree), search.clock, _BEAM)
        for stops, bound in islice(leaves, _GUESSES):
            if bound >= _needed(search, tree):
                return
            near = bound + _GUESS_REACH * (_needed(search, tree) - bound)
            offer_best_plan(search, tree.space, tree.multipliers, stops, near, _GUESS_PLANS)


def _raise_threshold(search: Search, tree: ShutdownTree) -> None:
    """Search all plans whose bound is below ever higher thresholds, up to the best plan.

    Stop before a pass that the tree is not expected to finish within its work.
    """
    proved = max(tree.multipliers.bound, tree.space.criterion.level_of(search.bound))
    step = _FIRST_STEP * (_needed(search, tree) - tree.multipliers.bound)
    work = overhead = _WORK_OF_A_PERIOD * tree.space.periods
    while not search.closed and tree.can_spend(_GROWTH * (work - overhead)):
        before, proved = tree.work, min(proved + step, _needed(search, tree))
        _search_below(search, tree, proved)
        _prove_level(search, tree, proved)
        last, work = work, tree.work - before + overhead
        step *= _step_factor(work / last)


def _search_below(search: Search, tree: ShutdownTree, threshold: float) -> None:
    for stops, bound in tree.leaves(threshold, search.clock):
        below = min(threshold, _needed(search, tree))
        if bound < below:
            search.count("shutdown_sets", 1)
            tree.spend(_WORK_OF_A_LEAF * tree.graphs.arcs)
            offer_best_plan(search, tree.space, tree.multipliers, stops, below)


def _step_factor(growth: float) -> float:
    """Return what the step needs for the next pass to grow by `_GROWTH`, from 1/2 up to 2."""
    steps_to_grow = math.log(_GROWTH) / math.log(max(growth, math.sqrt(_GROWTH)))
    return max(steps_to_grow, 0.5)

"""The branch and bound for many limits, against exhaustive search."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import FAMILIES, assert_optimal, best_mission, random_mission

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.listing import DominanceEnumerator
from selmaint_mp.exact.decomposition import knapsack_route as table_route
from selmaint_mp.exact.decomposition.knapsack_core import priced
from selmaint_mp.exact.kernels import knapsack as closing
from selmaint_mp.exact.kernels import tree as branching
from selmaint_mp.exact.kernels.thresholds import raise_threshold
from selmaint_mp.search import Search


def many_limits(seed, blocks, options, resources):
    """A multiple-choice knapsack whose value goes with its use, as in Khan's instances."""
    rng = np.random.default_rng(seed)
    use = rng.integers(0, 10, (blocks, options, resources)) * rng.choice([1, math.pi])
    loss = (use.sum(axis=2).max() - use.sum(axis=2) + rng.integers(0, 9, use.shape[:2])) / 1000
    limits = use.mean(axis=1).sum(axis=0)
    names = [f"r{j}" for j in range(resources)]

    def subsystem(b):
        listed = [
            {"name": f"o{k}", "reliability": math.exp(-loss[b, k])}
            | {"use": dict(zip(names, use[b, k].tolist(), strict=True))}
            for k in range(options)
        ]
        return {"name": f"S{b}", "components": [{"name": f"C{b}", "options": listed}]}

    data = {"format": 1, "problem": "mission", "subsystems": list(map(subsystem, range(blocks)))}
    limits += 0.01  # so that no plan meets one to the last digit
    totals = np.zeros((1, resources + 1))
    for rows in np.dstack((use, loss)):
        totals = (totals[:, None] + rows).reshape(-1, resources + 1)
    best = totals[(totals[:, :-1] <= limits).all(axis=1), -1].min(initial=math.inf)
    return sm.load(data | {"limits": dict(zip(names, limits.tolist(), strict=True))}), best


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_alone_finds_and_proves_the_optimum_under_many_limits(seed, monkeypatch):
    problem, best = many_limits(seed, blocks=8, options=4, resources=6)
    monkeypatch.setattr(branching, "_BATCH", 20)
    search = Search(problem.space, Clock(), cutoff=2 * best)
    listing = DominanceEnumerator(problem.space, 10, search.clock).listing(0, math.inf)
    tree = branching.Tree(search, priced(listing, math.inf, search.clock))
    halfway = (tree.root + best) / 2
    assert halfway <= tree.below(halfway, best) <= best
    assert raise_threshold(search, tree, math.inf) <= best
    assert search.closed
    assert search.score == pytest.approx(best, rel=1e-9)


@settings(max_examples=60)
@given(st.sampled_from(FAMILIES), st.integers(0, 10_000))
def test_a_route_through_the_tree_agrees_with_exhaustive_search(family, seed):
    data = random_mission(seed, family)
    problem = sm.load(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table_route, "BEAM_WIDTHS", closing.BEAM_WIDTHS[-1:])
        patch.setattr(closing, "_suits_branching", lambda _: True)
        patch.setattr(branching, "_BATCH", 3)
        patch.setattr(branching, "_NODES_FOR_A_PRICE", 1)
        patch.setattr(branching, "_PRICES_AT_ONCE", 2)
        assert_optimal(problem, sm.solve(problem), best_mission(data))

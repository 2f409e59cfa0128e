"""Sampled neighbourhoods: their memory, their count of evaluations, and what they reach."""

import tracemalloc

import numpy as np
import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.heuristics import neighbourhood
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood, violation
from selmaint_mp.search import Search
from selmaint_mp.spaces import swaps
from selmaint_mp.spaces.black_box import BlackBox

METHODS = ["de", "ga", "tabu"]
SMALL = {
    "crews": ("mission", {"family": "crews", "components": 24}),
    "ladder": ("mission", {"family": "ladder"}),
    "robust": ("robust", {"components": 4, "periods": 6}),
}


def gap(problem, result, best):
    return 1 - problem.score_of(best.objective) / problem.score_of(result.objective)


@pytest.mark.parametrize("numbers", [3000, 10**7], ids=["windows", "whole"])
@pytest.mark.parametrize(("kind", "sizes"), SMALL.values(), ids=SMALL)
def test_a_sample_agrees_with_whole_plans_and_is_counted(kind, sizes, numbers, monkeypatch):
    monkeypatch.setattr(neighbourhood, "_MOST_NUMBERS", numbers)
    space, rng, clock = sm.generate(kind, **sizes).space, np.random.default_rng(0), Clock()
    near = Neighbourhood(Search(space, clock), rng)
    near.go_to(rng.integers(space.sizes))
    for _ in range(8):
        before = clock.evaluations
        near.scan(10)
        effects = near.effects(np.flatnonzero(near.current))
        assert clock.evaluations - before == 1 + len(effects.moves) <= 13
        plans = np.array([near.after([move]) for move in effects.moves])
        scores, violations = space.evaluate(plans)
        assert near.score + effects.score == approx(scores)
        assert violation(near.excess + effects.excess) == approx(violations)
        near.go_to(next(plan for plan in plans if (plan != near.vector).any()))


@pytest.mark.parametrize("method", METHODS)
def test_a_search_through_windows_still_gets_close(method, monkeypatch):
    monkeypatch.setattr(neighbourhood, "_MOST_NUMBERS", 2000)
    problem = sm.generate("mission", components=60)
    assert gap(problem, sm.solve(problem, method, iterations=1), sm.solve(problem)) < 0.15


def test_memory_does_not_grow_with_moves_times_totals():
    # All moves' changes of the totals would take 1.8 GB.
    space = sm.generate("mission", family="setups", components=4000, setups=2000).space
    search = Search(space, Clock())
    search.clock.start_counting(300)
    tracemalloc.start()
    with search.portion(1):
        improve(Neighbourhood(search, np.random.default_rng(0)), 0 * space.sizes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert search.score < space.assess(0 * space.sizes)[0] and peak < 400e6


def test_a_black_box_is_asked_about_no_more_plans_than_are_counted():
    asked, weights = [], np.random.default_rng(0).random((2, 40))

    def measure(vectors):
        asked.append(len(vectors))
        return 100 - vectors @ weights[0], np.maximum(vectors @ weights[1] - 15, 0)

    search = Search(BlackBox([3] * 40, 1, measure), Clock())
    search.offer = lambda vector: True  # which checks a plan, and is free
    search.clock.start_counting(500)
    with search.portion(1):
        improve(Neighbourhood(search, np.random.default_rng(0)), np.zeros(40, dtype=int))
    assert sum(asked) <= search.clock.evaluations + 1  # one call finds the width of the totals


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("components", "most"), [(60, 0.2), (200, 0.4), (1000, 0.65)])
def test_a_small_budget_goes_further_than_in_an_elitist_ga(method, components, most):
    # The GA of benchmarks/baselines.py leaves gaps of 46%, 56% and 70%.
    problem = sm.generate("mission", components=components)
    assert gap(problem, sm.solve(problem, method, evaluations=2000), sm.solve(problem)) < most


def test_the_effects_of_swaps_come_in_bounded_batches(monkeypatch):
    monkeypatch.setattr(swaps, "_TOTALS_AT_ONCE", 500)
    space = sm.generate("mission", family="setups", components=40).space
    vector = space.sizes - 1
    cheaper = swaps.cheaper_swaps(swaps.action_use(space), space.sizes, vector)
    batches = list(swaps.changes_in_totals(space, vector, cheaper, Clock()))
    plans = np.array([cheaper[k : k + 1].applied_to(vector) for k in range(len(cheaper))])
    assert len(batches) > 1
    assert np.vstack(batches) == approx(space.totals(plans) - space.totals(vector[None]))

"""Listings from a sample's prices: whatever the prices, nothing better is left outside."""

import math

import numpy as np
import pytest
from oracles import assert_optimal

import selmaint_mp as sm
from selmaint_mp.exact.blocks import array_listing
from selmaint_mp.exact.blocks.pattern_arrays import chunks


@pytest.mark.parametrize("family", ["plain", "physics", "identical", "k_out_of_n"])
@pytest.mark.parametrize("reach", [0.0, 0.01])
def test_the_floor_on_losses_hides_no_pattern(family, reach):
    table = sm.generate("mission", family=family, components=30, redundancy=3).space
    weights = np.append(np.full(table.resources, 1e-3), 1.0)
    for chunk in chunks(table, np.arange(len(table.blocks))):
        found, total = chunk.near_best(table.use @ weights[:-1], weights, reach)
        every = np.array([table.part(g, chunk.choices) @ weights for g in chunk.blocks])
        reduced = every - every.min(axis=1, keepdims=True)
        assert total == pytest.approx(every.min(axis=1).sum(), rel=1e-12)
        assert found.reduced == pytest.approx(reduced[found.places, found.patterns], abs=1e-12)
        reduced[found.places, found.patterns] = np.inf
        assert reduced.min() >= reach - 1e-12


@pytest.mark.parametrize("sample", [1, 300])
@pytest.mark.parametrize("family", ["plain", "physics", "k_out_of_n"])
@pytest.mark.parametrize("least_cost", [False, True])
def test_even_a_sample_of_one_block_leads_to_the_optimum(sample, family, least_cost, monkeypatch):
    problem = sm.generate("mission", family=family, components=90, redundancy=3, actions=4)
    if least_cost:
        floor = sm.solve(problem).objective ** 1.2
        problem = problem.updated({"objective": "min_cost", "min_reliability": floor})
    with monkeypatch.context() as patch:
        patch.setattr(array_listing, "_FEWEST_BLOCKS", math.inf)
        by_dominance = sm.solve(problem)
    monkeypatch.setattr(array_listing, "_SAMPLE", sample)
    monkeypatch.setattr(array_listing, "_ALTERNATIVES", 5)
    assert_optimal(problem, sm.solve(problem), problem.score_of(by_dominance.objective))


def test_a_sample_does_not_make_a_feasible_table_infeasible_or_the_reverse(monkeypatch):
    problem = sm.generate("mission", components=90, redundancy=3, actions=4)
    best = sm.solve(problem).objective
    monkeypatch.setattr(array_listing, "_SAMPLE", 100)
    assert sm.solve(problem.updated({"min_reliability": best**1.0001})).status == "optimal"
    assert sm.solve(problem.updated({"min_reliability": best**0.9})).status == "infeasible"

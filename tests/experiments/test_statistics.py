"""The tests between methods, against counting and against worked values."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

from selmaint_mp.experiments import statistics


def by_counting(a, b):
    """The two-sided p-value of the number of pairs won, over every split of the values."""

    def wins(first):
        rest = np.delete(pool, first)
        return sum((x < rest).sum() + (x == rest).sum() / 2 for x in pool[list(first)])

    pool = np.concatenate((a, b))
    every = np.array([wins(first) for first in itertools.combinations(range(len(pool)), len(a))])
    return min(1, 2 * min((every <= every[0]).mean(), (every >= every[0]).mean()))


def test_three_against_three_with_ties_is_not_significant():
    (row,) = statistics.rank_tests({"a": np.zeros(3), "b": np.full(3, 0.1)})
    assert (row["first_is_better"], row["p_value"]) == (1, approx(0.1))


@pytest.mark.parametrize("seed", range(12))
def test_small_samples_get_the_p_value_of_all_permutations(seed):
    rng = np.random.default_rng(seed)
    a, b = (rng.integers(3 + k, size=rng.integers(2, 7)) / 10 for k in (0, 2))
    assert statistics.mann_whitney(a, b)[1] == approx(by_counting(a, b))


def test_thirty_seeds_each_are_still_exact_and_more_are_approximated():
    assert statistics.mann_whitney(np.zeros(30), np.ones(30))[1] == approx(2 / math.comb(60, 30))
    assert 0.05 < statistics.mann_whitney(np.arange(50.0), np.arange(50.0) + 5)[1] < 0.2


def test_three_methods_in_the_same_order_on_six_instances():
    base = np.arange(1, 7) / 100
    gaps = {"b": 2 * base, "a": base, "c": 4 * base}
    assert statistics.mean_ranks(gaps) == {"a": 1, "b": 2, "c": 3}
    (friedman,) = statistics.friedman(gaps)
    assert (friedman["chi_square"], friedman["p_value"]) == approx((12, math.exp(-6)))
    rows = statistics.paired_tests(gaps)
    assert [(row["wins"], row["losses"]) for row in rows] == [(0, 6), (6, 0), (6, 0)]
    assert [(row["p_value"], row["holm_p_value"]) for row in rows] == [approx((2 / 64, 6 / 64))] * 3


def test_methods_that_always_tie_do_not_differ():
    gaps = {name: np.array([0, 0.1, 0.2]) + 1e-13 * k for k, name in enumerate("abc")}
    rows = statistics.friedman(gaps) + statistics.paired_tests(gaps)
    assert [row["p_value"] for row in rows] == [1] * 4


def test_a_shifted_geometric_mean():
    assert statistics.shifted_geometric_mean([0, 3, 15], 1) == approx(3)

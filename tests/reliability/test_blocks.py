"""Very wide subsystems: they are evaluated in batches, and stop when the clock does."""

import numpy as np
import pytest
from oracles import mission, option
from pytest import approx
from scipy.stats import binom

import selmaint_mp as sm
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.blocks.patterns import PatternBuilder
from selmaint_mp.heuristics.evaluation import evaluated
from selmaint_mp.reliability import blocks
from selmaint_mp.search import Search

EITHER = [option("nothing", 0.5), option("replace", 0.6, cost=1)]


@pytest.fixture(scope="module")
def half_of_2000():
    return sm.load(mission([(1000, [EITHER] * 2000)], {"cost": 500})).space


def test_one_pass_gives_the_loss_of_every_single_swap(half_of_2000):
    losses = half_of_2000.blocks[0].losses_by_option(np.zeros(2000, dtype=int))
    for row, chance in enumerate((0.5, 0.6)):
        works = chance * binom.sf(998, 1999, 0.5) + (1 - chance) * binom.sf(999, 1999, 0.5)
        assert np.exp(-losses[row::2]) == approx(works, rel=1e-11)


def test_an_expired_clock_stops_a_population_after_one_batch(half_of_2000):
    search = Search(half_of_2000, Clock(0))
    with pytest.raises(Stopped):
        evaluated(search, np.zeros((200, 2000), dtype=int))
    assert np.exp(-search.score) == approx(binom.sf(999, 2000, 0.5))


def test_the_clock_is_read_within_a_block(half_of_2000):
    class Countdown(Clock):
        looks = 0

        @property
        def remaining(self):
            self.looks += 1
            return float(self.looks < 5)

    with pytest.raises(Stopped):
        PatternBuilder(half_of_2000).all(Countdown())


def test_a_subsystem_too_wide_to_evaluate_is_refused(monkeypatch):
    monkeypatch.setattr(blocks, "MAX_TERMS", 1000)
    with pytest.raises(sm.InputError, match=r"'S0'.*more than 1,000"):
        sm.solve(sm.load(mission([(37, [EITHER] * 75)], {})))

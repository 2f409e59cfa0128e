"""Life distributions against SciPy, numerical integration and exact limits."""

import math

import lives
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from selmaint_mp.problems.life_field import Life, OwnLife
from selmaint_mp.reliability.distributions import Trend
from selmaint_mp.reliability.lives import Lives

AGES = np.array([0.0, 30.0, 95.0, 400.0, 900.0])


def one(life=None, **fields):
    return Lives.of([Life(**life or fields).law]).take(0)


@pytest.mark.parametrize("life", lives.ALL, ids=str)
def test_hazards_and_residual_lives(life):
    own, hazard = one(life), -lives.frozen(life).logsf(AGES)
    assert own.cumulative_hazard(AGES) == approx(hazard, rel=1e-10)
    assert own.mission_hazard(AGES, 50) == approx(-lives.frozen(life).logsf(AGES + 50) - hazard)
    assert own.age_at(hazard[hazard > 0]) == approx(AGES[hazard > 0], rel=1e-8)
    assert own.mean_residual_life(0.0) == approx(lives.frozen(life).mean(), rel=1e-7)
    for multiplier in (1.0, 2.5):
        integrals = [lives.tail(life, age, multiplier) for age in AGES]
        assert own.mean_residual_life(AGES, multiplier) == approx(integrals, rel=1e-7)


def test_a_life_gives_the_same_numbers_alone_and_among_others():
    """Networks of states tell states apart by their last digit."""
    mixed = Lives.of([Life(**life).law for life in lives.ALL])
    alone = [one(life).mean_residual_life(AGES, 1.5) for life in lives.ALL]
    assert np.array_equal(mixed.mean_residual_life(AGES[:, None], 1.5).T, alone)
    assert mixed.take(4).mean_residual_life(AGES[2], 1.5) == alone[4][2]


@pytest.mark.parametrize("age", [1e6, 1e10, 1e15])
def test_very_old_parts_follow_the_limits_of_their_hazard_rates(age):
    z = math.log(age) / 0.1
    rates = [
        (one(distribution="gamma", shape=3, scale=1), age**2 / (age**2 + 2 * age + 2)),
        (one(distribution="loglogistic", shape=4, scale=1), 4 / age),
        (one(distribution="lognormal", mu=0, sigma=0.1), (z + 1 / z - 2 / z**3) / (0.1 * age)),
    ]
    for life, rate in rates:
        assert life.mission_hazard(age, 1e-4) == approx(rate * 1e-4, rel=1e-9, abs=0)
    gamma, loglogistic, _ = (life.mean_residual_life(age) for life, _ in rates)
    assert gamma == approx((age**2 + 4 * age + 6) / (age**2 + 2 * age + 2), rel=1e-9)
    assert loglogistic == approx(age / 3, rel=1e-9)


def test_a_tiny_chance_of_failure_keeps_its_digits():
    for life in lives.NAMED[4:]:
        chance = lives.frozen(life).cdf(1e-3)
        assert one(life).mission_hazard(0, 1e-3) == approx(-math.log1p(-chance), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "life",
    [
        *({"distribution": "lognormal", "mu": 3, "sigma": s} for s in (0.01, 0.1, 3, 5)),
        *({"distribution": "gamma", "shape": s, "scale": 7} for s in (0.05, 50)),
        *({"distribution": "loglogistic", "shape": s, "scale": 7} for s in (1.001, 1.1, 50)),
        {"distribution": "scipy", "name": "uniform", "parameters": {"loc": 5, "scale": 30}},
        {"distribution": "scipy", "name": "invgauss", "parameters": {"mu": 2, "scale": 30}},
        {"distribution": "scipy", "name": "lomax", "parameters": {"c": 1.2}},
    ],
    ids=str,
)
def test_the_mean_of_sharp_and_of_heavy_tailed_lives(life):
    assert one(life).mean_residual_life(0.0) == approx(lives.frozen(life).mean(), rel=1e-7)


class ByCdf:
    def __init__(self, cdf):
        self.sf = lambda age: 1 - cdf(age)


def test_an_infinite_mean_is_told_from_a_finite_one():
    for shape in (0.5, 1, 1.1):
        curve = Lives.of([OwnLife(ByCdf(stats.fisk(shape).cdf)).law])
        for life in (curve, one(distribution="loglogistic", shape=shape, scale=1)):
            assert np.isfinite(life.mean_residual_life(2.0)) == life.has_mean == (shape > 1)
    some_never_fail = ByCdf(lambda age: 0.9 * stats.expon.cdf(age))
    assert not Lives.of([OwnLife(some_never_fail).law]).has_mean


@pytest.mark.parametrize("life", lives.ALL, ids=str)
def test_the_trend_and_the_least_hazard_over_a_range_of_ages(life):
    ages = np.linspace(0, 600, 601)
    hazards = np.diff(-lives.frozen(life).logsf([ages, ages + 20]), axis=0)[0]
    changes = np.diff(hazards)
    turns = np.sign(changes[np.abs(changes) > 1e-12])
    seen = [Trend.RISES] if not len(turns) else turns[np.append(True, np.diff(turns) != 0)]
    trend = {(1,): Trend.RISES, (-1,): Trend.FALLS, (1, -1): Trend.PEAKS}.get(tuple(seen))
    assert one(life).trend == (Trend.UNKNOWN if trend is None else trend)
    for low, high in ((0, 600), (0, 60), (40, 200), (100, 101), (300, 300)):
        least, true = one(life).least_mission_hazard(low, high, 20), hazards[low : high + 1].min()
        assert least <= true * (1 + 1e-9)
        assert high - low > 1 or least == approx(true, rel=0.01)

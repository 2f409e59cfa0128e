"""Every quantity of lives with steps, kinks, ends and mass at 0, against plain integration."""

from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad

from selmaint_mp.problems.life_field import Life, OwnLife
from selmaint_mp.reliability.lives import Lives
from selmaint_mp.reliability.sampling import RemainingLife

FAILURES = [0, 212, 305, 305, 348, 420, 466, 531, 610, 788]
CENSORED = [100, 305, 500, 700]
AGES = np.array([0.0, 1e-9, 90.0, 212.0, 320.0, 609.99, 700.0])


class Curve:
    """A survival function, with the ages between which it is smooth. The last is its end."""

    def __init__(self, sf, *corners):
        self.sf, self.corners = sf, corners

    def before(self, age):
        """The survival that a part of this age is known to have had. A new one is untried."""
        return self.sf(np.array(age)) if age else 1.0

    def residual_life(self, age, multiplier):
        ends = [age, *(corner for corner in self.corners if corner > age)]

        def height(t):
            return (self.sf(np.array(t)) / self.before(age)) ** multiplier

        return sum(quad(height, *pair, epsrel=1e-11)[0] for pair in pairwise(ends))


def _weibull(t):
    return np.exp(-((t / 500) ** 2.3))


KAPLAN_MEIER = stats.ecdf(stats.CensoredData(FAILURES, right=CENSORED)).sf.evaluate
CURVES = {
    "steps": Curve(KAPLAN_MEIER, *FAILURES),
    "dead on arrival": Curve(lambda t: 0.9 * _weibull(t), 4000),
    "mostly dead on arrival": Curve(lambda t: 0.2 * _weibull(t), 4000),
    "retired": Curve(lambda t: _weibull(t) * (t < 750), 750),
    "shocks": Curve(lambda t: _weibull(t) * 0.8 ** np.minimum(t // 250, 3), 250, 500, 750, 4000),
    "kinks": Curve(
        lambda t: np.interp(t, [150, 400, 410, 900], [1, 0.8, 0.3, 0]), 150, 400, 410, 900
    ),
    "two sharp modes": Curve(
        lambda t: (stats.norm.sf(t, 100, 2) + stats.norm.sf(t, 2000, 5)) / 2,
        *(80, 120, 1950, 2050),
    ),
}
CASES = {name: (curve, OwnLife(curve).law) for name, curve in CURVES.items()} | {
    "records": (
        CURVES["steps"],
        Life(distribution="empirical", failures=FAILURES, censored=CENSORED).law,
    ),
    "uniform": (
        Curve(stats.uniform(50, 700).sf, 50, 750),
        Life(distribution="scipy", name="uniform", parameters={"loc": 50, "scale": 700}).law,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_hazards_and_residual_lives(name):
    curve, law = CASES[name]
    life = Lives.of([law]).take(0)
    survival = np.array([curve.before(age) for age in AGES])
    assert life.has_mean
    assert np.exp(-life.cumulative_hazard(AGES)) == approx(survival, rel=1e-12)
    assert np.exp(-life.mission_hazard(AGES, 93)) == approx(curve.sf(AGES + 93) / survival)
    for multiplier in (1.0, 2.5):
        integrals = np.array([curve.residual_life(age, multiplier) for age in AGES])
        assert life.mean_residual_life(AGES, multiplier) == approx(integrals, rel=1e-8)
        assert life.characteristic_constant(AGES, multiplier) == approx(AGES / integrals, rel=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_quantiles_and_drawn_lives(name):
    curve, law = CASES[name]
    life, shares = Lives.of([law]).take(0), np.array([0.95, 0.71, 0.43, 0.07])
    ages = life.age_at(-np.log(shares))
    assert np.all(curve.sf(ages + 1e-7) <= shares)
    assert np.all((curve.sf(np.maximum(ages - 1e-7, 0)) >= shares) | (ages < 1e-7))
    drawn = RemainingLife(life, 320.0, 2.5).draw(4000, np.random.default_rng(0))
    assert abs(drawn.mean() - curve.residual_life(320.0, 2.5)) < 4.5 * stats.sem(drawn)


@pytest.mark.parametrize("name", CASES)
def test_the_least_hazard_over_a_range_of_ages(name):
    life = Lives.of([CASES[name][1]]).take(0)
    for low, high in ((0, 600), (0, 5), (200, 305), (305, 320), (700, 900)):
        true = life.mission_hazard(np.linspace(low, high, 20 * (high - low) + 1), 60).min()
        assert life.least_mission_hazard(low, high, 60) <= true * (1 + 1e-12)


def test_a_part_that_has_outlived_its_curve_fails_at_once():
    for name in ("steps", "records", "retired", "kinks", "uniform"):
        life = Lives.of([CASES[name][1]]).take(0)
        assert (life.mission_hazard(900.0, 1), life.mean_residual_life(900.0)) == (np.inf, 0)


def test_curves_give_the_same_numbers_alone_and_together():
    others = [
        Life(distribution="empirical", failures=[650, 950]).law,
        Life(distribution="scipy", name="uniform", parameters={"scale": 999}).law,
    ]
    laws = [*(law for _, law in CASES.values()), *others]
    together = Lives.of(laws)
    assert len(together.families) == len(laws) - 3
    for quantity in (Lives.cumulative_hazard, Lives.mean_residual_life, Lives.age_at):
        given = AGES / 300 if quantity is Lives.age_at else AGES
        alone = [quantity(Lives.of([law]).take(0), given) for law in laws]
        assert np.array_equal(quantity(together, given[:, None]).T, alone)


def test_thousands_of_steps_are_summed_exactly():
    records = np.random.default_rng(0).weibull(2, 3000) * 500
    life = Lives.of([OwnLife(Curve(stats.ecdf(records).sf.evaluate)).law]).take(0)
    means = [(records[records > age] - age).mean() for age in AGES]
    assert life.mean_residual_life(AGES) == approx(means, rel=1e-11)

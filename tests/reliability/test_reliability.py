"""The reliability functions against quadrature, high precision and simulation."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import mission, option
from pytest import approx
from scipy.integrate import quad

import selmaint_mp as sm
from selmaint_mp.reliability import weibull
from selmaint_mp.reliability.failure_modes import TwoModes

shapes = st.floats(0.3, 8)


@given(st.sampled_from([0, 1e-9, 0.5, 30, 1e9]), shapes)
def test_mission_hazard_keeps_its_digits_at_any_age(age, shape):
    with localcontext(prec=60):
        expected = (Decimal(age) + 1) ** Decimal(shape) - Decimal(age) ** Decimal(shape)
    assert weibull.mission_hazard(age, 1, shape, 1) == approx(float(expected), rel=1e-12)


@given(st.sampled_from([0, 0.01, 1, 50, 399, 401, 1e4, 1e9]), shapes)
def test_mean_residual_life(hazard, shape):
    expected = quad(lambda u: math.exp(-u) * (hazard + u) ** (1 / shape - 1) / shape, 0, 90)[0]
    found = weibull.mean_residual_life(7 * hazard ** (1 / shape), shape, 7)
    assert found == approx(7 * expected, rel=1e-6)


@given(st.sampled_from([0, 1e-3, 40, 400]), shapes, shapes, st.sampled_from([1, 1.02, 5]))
def test_two_failure_modes(age, shape, wear_shape, coupling):
    modes = TwoModes(*np.array([[shape], [300], [wear_shape], [900]]), coupling)

    def own(t):
        return (t / 300) ** shape

    def wear(t):
        return (t / 900) ** wear_shape

    def factor(u):  # by the maintainable cumulative hazard u
        return coupling ** wear(age / 2 + 300 * u ** (1 / shape))

    expected = 1.1 * quad(factor, own(age / 2), own(age / 2 + 90), epsabs=0)[0]
    expected += wear(age + 90) - wear(age)
    ages = np.array([age], dtype=float)
    assert modes.mission_hazard(ages / 2, ages, np.array([1.1]), 90, False) == approx(expected)

    def total(t):
        return math.exp(min(wear(t) * math.log(coupling), 500)) * own(t) + wear(t)

    def density(s):
        return math.exp(s + total(age) - total(age + math.exp(s)))

    life = quad(density, -30, 22, points=range(-5, 12), limit=500)[0]
    assert modes.characteristic_constant(ages) == approx(age / life, rel=1e-6)


@pytest.mark.parametrize("name", ["pandey-imperfect", "pandey-two-modes"])
@pytest.mark.parametrize("age", [0, 1e-300, 1e-9, 1e6, 1e15])
@pytest.mark.parametrize("shape", [0.05, 0.5, 1, 50])
@pytest.mark.parametrize("exponent", ["m", "1/m"])
def test_every_option_has_a_reliability_at_the_edges(name, age, shape, exponent):
    every = "subsystems.*.components.*"
    changes = {f"{every}.age": age, f"{every}.shape": shape, "hazard_exponent": exponent}
    problem = sm.load(name, changes)
    assert (problem.outcomes.hazard >= 0).all()
    result = sm.solve(problem)
    assert result.status == "optimal"
    assert 0 <= result.objective <= 1


def test_an_unreliability_of_1e_24_is_not_rounded_away():
    r = 1 - 1e-12
    for k, n, ways in ((1, 2, 1), (2, 3, 3)):
        problem = sm.load(mission([(k, [[option("a", r)]] * n)], {}))
        loss, _ = problem.space.assess(np.zeros(n, dtype=int))
        assert loss == approx(ways * (1 - r) ** 2, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["pandey-imperfect", "pandey-two-modes"])
def test_evaluator_agrees_with_simulation(name):
    """Failures are drawn step by step from the hazard rates, with one subsystem 2-out-of-n."""
    problem = sm.load(name, {"subsystems.0.k": 2, "coupling": 3})
    result = sm.solve(problem)
    rng, runs, steps = np.random.default_rng(1), 100_000, 100
    rows = iter(result.details["components"])
    works = np.ones(runs, dtype=bool)
    dt = problem.mission_length / steps

    def rate(mode, t):
        return mode.shape / mode.scale * (t / mode.scale) ** (mode.shape - 1)

    for subsystem in problem.subsystems:
        count = np.zeros(runs)
        for c in subsystem.components:
            action, m = (row := next(rows))["action"], row["m"]
            costs = {a.name: a.use["cost"] for a in c.actions}
            age = wear_age = 0 if action == "replace" else c.age
            factor = 1
            if action.startswith("imperfect"):
                gain = ((costs[action] - costs.get("minimal_repair", 0)) / costs["replace"]) ** m
                age, factor = age * (1 - gain), problem.p / (problem.p - 1 + gain)
            alive = np.full(runs, c.working or action != "nothing")
            for t in (np.arange(steps) + 0.5) * dt:
                hazard = factor * rate(c, age + t)
                if mode := c.non_maintainable:
                    hazard *= 3 ** (((wear_age + t) / mode.scale) ** mode.shape)
                    hazard += rate(mode, wear_age + t)
                alive &= rng.exponential(size=runs) > hazard * dt
            count += alive
        works &= count >= subsystem.k
    assert works.mean() == approx(result.objective, abs=4 * works.std() / math.sqrt(runs))

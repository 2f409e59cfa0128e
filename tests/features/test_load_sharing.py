"""Load sharing against closed forms, a plain differential equation, Monte Carlo and all plans."""

import itertools
import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import option
from pytest import approx
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import selmaint_mp as sm

REPLACE = {"name": "replace", "kind": "replace", "use": {"cost": 1}}


def pumps(components, exponent=1.5, k=1, **fields):
    named = [{"name": f"P{i}", "actions": [REPLACE]} | own for i, own in enumerate(components)]
    subsystem = {"name": "pumps", "k": k, "load_sharing": exponent, "components": named}
    data = {"format": 1, "problem": "mission", "mission_length": 100, "subsystems": [subsystem]}
    return sm.load(data | fields)


def exponential(rate):
    return {"life": {"distribution": "exponential", "rate": rate}}


def generator(rates, exponent):
    """The rates between the sets of working components, each of which is a number's bits."""
    n, matrix = len(rates), np.zeros((2 ** len(rates),) * 2)
    for working, i in itertools.product(range(2**n), range(n)):
        if working >> i & 1:
            matrix[working, working ^ 1 << i] = rates[i] * (n / working.bit_count()) ** exponent
    return matrix - np.diag(matrix.sum(axis=1))


def enough(n, k):
    return np.array([working.bit_count() >= k for working in range(2**n)], dtype=float)


@pytest.mark.parametrize("rate", [1e-9, 0.004, 0.2])
def test_equal_exponential_lives_that_share_evenly_fail_as_a_poisson_process(rate):
    for n, k in ((2, 1), (4, 2), (8, 6)):
        problem = pumps([exponential(rate) | {"actions": []}] * n, exponent=1, k=k)
        failures = stats.poisson(n * rate * 100)
        loss = -math.log1p(-failures.sf(n - k)) if rate < 0.1 else -failures.logcdf(n - k)
        assert problem.space.assess(problem.encode({}))[0] == approx(loss, rel=1e-9, abs=0)


@pytest.mark.parametrize(("exponent", "k"), [(0.3, 1), (1.5, 2), (5, 1)])
def test_unequal_exponential_lives_with_one_that_has_failed(exponent, k):
    rates = [0.001, 0.004, 0.002, 0.01]
    problem = pumps(
        [*map(exponential, rates[:3]), exponential(0.01) | {"working": False}], exponent, k
    )
    exact = expm(100 * generator(rates, exponent)) @ enough(4, k)
    assert sm.evaluate(problem, {}).objective == approx(exact[0b0111], rel=1e-10)
    assert sm.evaluate(problem, {"P3": "replace"}).objective == approx(exact[0b1111], rel=1e-10)


@pytest.mark.slow
def test_ageing_lives_against_the_forward_equation():
    lives = [
        stats.weibull_min(0.7, scale=400),
        stats.lognorm(0.6, scale=150),
        stats.gamma(2, 70, 60),
    ]
    problem = pumps([{"life": life, "age": 40} for life in lives], k=2)

    def slope(root, chances, ages):
        """The time is root^4, in which the rate of a new part with a shape below 1 is smooth."""
        now = [(life, age + max(root, 1e-9) ** 4) for life, age in zip(lives, ages, strict=True)]
        return 4 * root**3 * chances @ generator([life.pdf(t) / life.sf(t) for life, t in now], 1.5)

    for plan, ages in (({}, [40, 40, 40]), ({"P0": "replace", "P2": "replace"}, [0, 40, 0])):
        span, start = (0, 100**0.25), np.eye(8)[7]
        end = solve_ivp(slope, span, start, "DOP853", args=(ages,), rtol=1e-9, atol=1e-11).y[:, -1]
        assert sm.evaluate(problem, plan).objective == approx(end @ enough(3, 2), rel=1e-7)


def test_two_equal_step_curves_fail_together_under_the_load_before_the_step():
    life = {"distribution": "empirical", "ages": [0, 30, 60, 900], "survival": [0.9, 0.72, 0.36, 0]}
    first, second = 0.8, 0.5  # the chances to survive each step, which are squared under load
    from_two = first**2 * (1 - (1 - second) ** 2) + 2 * first * (1 - first) * second**2
    exact = 0.81 * from_two + 0.18 * (first * second) ** 2
    assert sm.evaluate(pumps([{"life": life}] * 2, 1), {}).objective == approx(exact, rel=1e-12)


WORN = {"shape": 2.5, "scale": 200, "age": 120}
IMPERFECT = {"actions": [REPLACE, {"name": "fix", "kind": "imperfect", "use": {"cost": 0.5}}]}
RECORDS = {"life": {"distribution": "empirical", "failures": [0, 20, 50, 50, 90, 140, 200, 260]}}
TWO_MODES = WORN | IMPERFECT | {"non_maintainable": {"shape": 2, "scale": 300}}


@pytest.mark.parametrize(
    ("components", "fields"),
    [
        ([WORN | IMPERFECT, WORN, WORN | {"working": False}], {}),
        ([WORN | IMPERFECT, WORN, WORN | {"age": 2000}], {"survival": "unconditional"}),
        ([TWO_MODES, TWO_MODES, WORN], {"coupling": 1.5}),
        ([RECORDS | IMPERFECT | {"age": 30}, RECORDS, RECORDS | {"age": 180}, WORN], {}),
        (
            [WORN | IMPERFECT, WORN],
            {"mission_length": {"distribution": "uniform", "low": 9, "high": 150}},
        ),
    ],
)
def test_against_simulation(components, fields):
    problem, plan = pumps(components, p=4, **fields), {"P0": "fix", "P1": "replace"}
    low, high = sm.simulate(problem, plan, runs=40_000, confidence=0.9999).interval
    assert low < sm.evaluate(problem, plan).objective < high
    assert sm.evaluate(problem.updated({"subsystems.pumps.load_sharing": 0}), plan).objective > high


def test_a_slight_exponent_gives_every_pattern_its_independent_loss():
    problem = sm.generate("mission", family="load_sharing", components=8)
    slight, none = (problem.updated({"subsystems.*.load_sharing": x}) for x in (1e-13, None))
    plans = np.random.default_rng(0).integers(5, size=(300, 8))
    assert slight.space.totals(plans) == approx(none.space.totals(plans), rel=1e-9, abs=0)


def plant(seed, features):
    rng = random.Random(f"{seed}{features}")

    def component(name):
        use = {"cost": rng.randint(4, 9), "time": rng.randint(1, 4)}
        actions = [REPLACE | {"use": use, "deviation": {"time": 0.4}}]
        if name.endswith("0"):
            actions.append({"name": "fix", "kind": "imperfect", "use": {"cost": 3, "time": 1}})
        life = {"shape": rng.uniform(0.8, 3), "scale": rng.uniform(150, 400)}
        return {
            "name": name,
            "age": rng.randint(20, 250),
            "working": rng.random() < 0.8,
            "actions": actions,
        } | life

    subsystems = [
        {
            "name": s,
            "k": k,
            "load_sharing": exponent,
            "components": [component(f"{s}{i}") for i in range(n)],
        }
        for s, n, k, exponent in (("A", 3, 1 + seed % 2, 1.5), ("B", 2, 1, 0.7), ("C", 2, 1, None))
    ]
    levels = [{"level": 40, "probability": 0.7}, {"level": 130, "probability": 0.3}]
    extras = {
        "crews": {
            "crews": [{"name": "day", "time": 4}, {"name": "hired", "time": 5, "hire": {"cost": 2}}]
        },
        "setups": {
            "setups": [{"name": "drain", "components": ["A0", "A1", "B0"], "use": {"cost": 4}}]
        },
        "length": {"mission_length": levels},
        "structure": {"structure": {"k": 2, "of": ["A", "B", "C"]}},
        "confidence": {"confidence": {"time": 0.9}},
        "floor": {"objective": "min_cost", "min_reliability": 0.4},
    }
    data = {
        "format": 1,
        "problem": "mission",
        "mission_length": 70,
        "p": 6,
        "subsystems": subsystems,
    }
    data["limits"] = {"cost": rng.randint(14, 26), "time": 9}
    for feature in filter(None, features.split("+")):
        data |= extras[feature]
    return sm.load(data)


def best_of_all_plans(problem, allowed=lambda plans: True):
    plans = np.array(list(itertools.product(*map(range, problem.space.sizes))))
    scores, excess = problem.space.judge(problem.space.totals(plans))
    scores = scores[(excess <= 0).all(axis=-1) & allowed(plans)]
    return problem.objective_of(scores.min()) if len(scores) else None


FEATURES = ["", "floor", "crews", "setups", "structure", "length", "confidence"]
TOGETHER = ["crews+setups+structure", "length+structure", "crews+length+confidence"]
CASES = [
    pytest.param(
        seed, features, marks=[pytest.mark.slow] * bool(seed or features not in FEATURES[:5])
    )
    for seed in range(4)
    for features in (*FEATURES, *TOGETHER)
]


@pytest.mark.parametrize(("seed", "features"), CASES)
def test_the_optimum_against_all_plans(seed, features):
    problem = plant(seed, features)
    result, best = sm.solve(problem), best_of_all_plans(problem)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.objective == approx(best, rel=1e-6)
    if best is not None and features not in TOGETHER:
        assert sm.verify(sm.certify(problem, result)).status == "optimal"


@pytest.mark.parametrize(
    ("seed", "features"), [c for c in CASES if c.marks or c.values[1] in ("", "crews")]
)
def test_a_users_rule_against_all_plans(seed, features):
    problem = plant(seed, features)
    model = sm.build_model(problem)
    untouched = [model.choose[c, "nothing"] for c in ("A0", "A1", "B0")]
    model.leave_two = pyo.Constraint(expr=sum(untouched) >= 2)
    best = best_of_all_plans(problem, lambda plans: (plans[:, [0, 1, 3]] == 0).sum(axis=1) >= 2)
    result = sm.solve(problem, model=model)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.objective == approx(best, rel=1e-6)


@pytest.mark.parametrize(
    "features", ["", *(pytest.param(f, marks=pytest.mark.slow) for f in ("structure", "length"))]
)
def test_every_linear_formulation_and_a_search_take_it(features):
    problem = plant(0, features)
    ways = [{"formulation": name} for name in ("patterns", "outer", "chain", "piecewise")]
    for way in (*ways, {"method": "tabu", "iterations": 60}):
        assert sm.solve(problem, **way).objective == approx(best_of_all_plans(problem), rel=1e-6)
    with pytest.raises(sm.InputError, match=r"minlp .* subsystem 'A'"):
        sm.solve(problem, "minlp")


@pytest.mark.filterwarnings("error")
def test_it_goes_through_a_table(tmp_path):
    problem = plant(0, "")
    sm.template(problem, tmp_path / "plant.xlsx")
    assert sm.solve(sm.load(tmp_path / "plant.xlsx")).objective == approx(
        sm.solve(problem).objective
    )


@pytest.mark.parametrize(
    ("components", "exponent", "message"),
    [
        (
            [WORN] * 2,
            -1,
            r"subsystems\[0\].load_sharing \(in 'pumps'\).*greater than or equal to 0",
        ),
        ([WORN] * 9, 1, r"load_sharing \(in 'pumps'\): takes at most 8 components"),
        (
            [WORN, {"options": [option("nothing", 0.9)], "actions": []}],
            1,
            "'pumps'.*'P1' gives its options",
        ),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(components, exponent, message):
    with pytest.raises(sm.InputError, match=message):
        pumps(components, exponent)

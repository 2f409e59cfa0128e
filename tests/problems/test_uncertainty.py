"""The fields of uncertain missions and breaks, and what a report says of them."""

import math

import numpy as np
import pytest
import uncertain
from pytest import approx
from scipy import stats

import selmaint_mp as sm

RUNS = 200_000
LEVELS = [{"level": 40, "probability": 0.7}, {"level": 120, "probability": 0.3}]
PLAN = {"A": "replace", "C": "replace"}


def unit(name, shape, age, time=4, deviation=1.0):
    action = {"name": "replace", "kind": "replace", "use": {"time": time}}
    actions = [action | {"deviation": {"time": deviation}}]
    return {"name": name, "shape": shape, "scale": 200, "age": age, "actions": actions}


def plant(k=2, **fields):
    trio = [unit("A", 2, 120), unit("B", 3, 90), unit("C", 1.5, 150, 3, 2.0)]
    subsystems = [
        {"name": "trio", "k": k, "components": trio},
        {"name": "pair", "components": [unit("D", 2, 60), unit("E", 4, 100)]},
    ]
    data = {"format": 1, "problem": "mission", "mission_length": LEVELS, "limits": {"time": 9}}
    return data | {"subsystems": subsystems} | fields


def simulated(data, lengths, rng):
    """Whether each subsystem survives each of some missions under `PLAN`."""
    survives = []
    for subsystem in data["subsystems"]:
        working = 0
        for c in subsystem["components"]:
            age = 0 if c["name"] in PLAN else c["age"]
            hazard = (age / c["scale"]) ** c["shape"] + rng.exponential(size=RUNS)
            working += c["scale"] * hazard ** (1 / c["shape"]) - age > lengths
        survives.append(working >= subsystem.get("k", 1))
    return np.array(survives)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_levels_against_monte_carlo(k):
    rng, found = np.random.default_rng(k), sm.evaluate(sm.load(plant(k)), PLAN)
    survives = simulated(plant(k), rng.choice([40, 120], RUNS, p=[0.7, 0.3]), rng)
    assert found.objective == approx(survives.all(axis=0).mean(), abs=0.004)
    own = [row["reliability"] for row in found.details["subsystems"]]
    assert own == approx(survives.mean(axis=1), abs=0.004)
    levels = found.details["levels"]
    assert sum(row["probability"] * row["reliability"] for row in levels) == approx(found.objective)


@pytest.mark.parametrize(
    ("length", "law"),
    [
        ({"distribution": "lognormal", "mu": 4, "sigma": 0.5}, stats.lognorm(0.5, 0, math.exp(4))),
        ({"distribution": "gamma", "shape": 4, "scale": 20}, stats.gamma(4, 0, 20)),
        ({"distribution": "uniform", "low": 20, "high": 150}, stats.uniform(20, 130)),
        (
            {"distribution": "triangular", "low": 0, "mode": 30, "high": 150},
            stats.triang(0.2, 0, 150),
        ),
        ({"distribution": "normal", "mean": 50, "deviation": 50}, stats.truncnorm(-1, 99, 50, 50)),
    ],
)
def test_a_distribution_against_monte_carlo(length, law):
    rng, data = np.random.default_rng(0), plant(mission_length=length)
    found = sm.evaluate(sm.load(data), PLAN)
    survives = simulated(data, law.rvs(RUNS, rng), rng)
    assert found.objective == approx(survives.all(axis=0).mean(), abs=0.004)
    assert any("discretised into 7 levels" in note for note in found.notes)


def test_few_levels_catch_the_tail_that_fails_a_reliable_system():
    data = plant(1, mission_length={"distribution": "lognormal", "mu": 3, "sigma": 0.5})
    failure = 1 - sm.evaluate(sm.load(data), PLAN).objective
    scores = np.linspace(-6, 6, 49)
    weights = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
    pairs = zip(np.exp(3 + 0.5 * scores).tolist(), weights.tolist(), strict=True)
    fine = plant(1, mission_length=[{"level": x, "probability": p} for x, p in pairs])
    assert failure == approx(1 - sm.evaluate(sm.load(fine), PLAN).objective, rel=0.02)


def test_the_chance_of_finishing_against_monte_carlo():
    crews = [{"name": "slow", "time": 12, "pace": 1.5}]
    data = plant(limit_deviation={"time": 1.5}, confidence={"time": 0.9}, crews=crews)
    found = sm.evaluate(sm.load(data), dict.fromkeys(PLAN, "replace@slow"))
    first, second, available = np.random.default_rng(0).normal([4, 3, 9], [1, 2, 1.5], (RUNS, 3)).T
    assert found.metrics["time_chance"] == approx((first + second <= available).mean(), abs=0.004)
    crew = found.details["crews"][0]
    assert crew["chance"] == approx((1.5 * (first + second) <= 12).mean(), abs=0.004)
    assert not found.feasible
    assert "below the confidence of 0.9" in found.violations[0]


def test_below_one_half_the_mean_may_pass_the_limit():
    found = sm.evaluate(sm.load(plant(limits={"time": 6}, confidence={"time": 0.3})), PLAN)
    assert (found.feasible, found.violations, found.metrics["time"]) == (True, [], 7)


def test_the_suggested_limit_includes_the_reserve():
    problem = sm.load(plant(limits={"time": 1}, confidence={"time": 0.95}, min_reliability=0.8))
    rows = sm.solve(problem).details["remedies"]
    needed = next(row["nearest"] for row in rows if row["limit"] == "limits.time")
    assert sm.solve(problem.updated({"limits.time": needed})).status == "optimal"
    assert sm.solve(problem.updated({"limits.time": 0.999 * needed})).status == "infeasible"


def test_the_priority_rule_keeps_the_reserve():
    result = sm.solve(sm.load(plant(confidence={"time": 0.95})), "priority", threshold=1)
    assert result.metrics["time"] > 0
    assert result.metrics["time_chance"] >= 0.95


def test_options_and_importances_are_means_over_the_levels():
    def figures(length):
        problem = sm.load(plant(mission_length=length, structure={"parallel": ["trio", "pair"]}))
        rows = sm.evaluate(problem, PLAN).details["components"]
        options = [row["reliability"] for row in sm.options(problem).tables["options"]]
        return np.array(
            [*options, *(r[key] for r in rows for key in ("importance_after", "reliability"))]
        )

    assert figures(LEVELS) == approx(0.7 * figures(40) + 0.3 * figures(120))


def test_options_are_listed_by_level_and_with_their_deviations():
    tables = sm.options(sm.load(plant(confidence={"time": 0.9}))).tables
    assert [row["time deviation"] for row in tables["options"][4:6]] == [0, 2]
    longest = [row["reliability"] for row in tables["options_by_level"] if row["level"] == 2]
    assert longest[1] == approx(math.exp(-((120 / 200) ** 2)))


def test_the_curve_over_time_runs_to_the_longest_level():
    problem = sm.load(plant())
    last = sm.over_time(problem, PLAN, points=3).tables["reliability"][-1]
    longest = sm.evaluate(problem, PLAN).details["levels"][-1]
    assert (last["time"], last["reliability"]) == (120, approx(longest["reliability"]))


def test_the_worth_of_planning():
    data = uncertain.mission(4, "length+confidence")
    optimum, naive = sm.ignoring_uncertainty(sm.load(data)).tables["plans"]
    mean = sum(own["level"] * own["probability"] for own in data["mission_length"])
    assert optimum["objective"] == approx(uncertain.best_objective(data))
    certain = data | {"mission_length": mean, "confidence": {}}
    assert naive["promised"] == approx(uncertain.best_objective(certain))
    assert naive["objective"] != approx(naive["promised"])
    with pytest.raises(sm.InputError, match="none to ignore"):
        sm.ignoring_uncertainty(sm.load("garg-1"))


def test_the_bundled_example_says_that_it_is_made_up():
    problem = sm.load("made-up-pumping-station")
    assert any("made up" in note for note in sm.evaluate(problem, {}).notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mission_length.0.probability": 0.5}, "mission_length: the probabilities add up to 0.8"),
        ({"mission_length.1.level": 0}, r"mission_length\[1\].level: should be greater"),
        ({"mission_length": []}, "mission_length: the list should have at least 1"),
        ({"mission_length": {"distribution": "normal", "mean": 5}}, "mission_length.deviation: is"),
        (
            {"mission_length": {"distribution": "uniform", "low": 5, "high": 2}},
            "length: high: must",
        ),
        ({"mission_length": {"distribution": "gamma", "mean": 5}}, "mission_length: the gamma"),
        ({"mission_length": {"distribution": "even"}}, "mission_length: distribution: .*uniform"),
        ({"confidence.time": 1}, "confidence.time: should be less than 1"),
        ({"confidence.tme": 0.9}, "confidence.tme: there is no resource"),
        ({"limit_deviation.cost": 1}, "limit_deviation.cost: there is no resource"),
        ({"subsystems.0.components.A.actions.0.deviation.time": -1}, "deviation.time"),
        ({"subsystems.0.components.A.actions.0.deviation.tme": 1}, "deviation of 'replace'"),
    ],
)
def test_bad_input_names_the_field(changes, message):
    with pytest.raises(sm.InputError, match=message):
        sm.load(plant(), changes)


def _lifted():
    data = uncertain.multistate(0, "demand+length+confidence")
    own = data["subsystems"][0]["components"][0]
    lift = {"state": 2, "use": own.pop("replacement"), "deviation": own.pop("deviation")}
    own |= {"state": 0, "actions": [lift]}
    return data


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
@pytest.mark.parametrize(
    "make",
    [
        lambda: sm.load(plant(confidence={"time": 0.9}, limit_deviation={"time": 1})),
        lambda: sm.load(_lifted()),
        lambda: sm.generate("mission", family="random_durations", components=4),
        lambda: sm.generate("mission", family="random_length", components=4),
    ],
)
def test_a_table_holds_every_field(make, suffix, tmp_path):
    problem = make()
    table, *settings = sm.template(problem, tmp_path / f"plant{suffix}")
    again = sm.load(table, settings=next(iter(settings), None))
    plan = {name: own[-1] for name, own in problem.action_names.items()}
    assert sm.evaluate(again, plan).metrics == approx(sm.evaluate(problem, plan).metrics, rel=1e-12)
    assert again.confidence == problem.confidence


def test_an_instance_with_no_deviation_is_stored_without_the_field():
    assert "deviation" not in str(sm.load("pandey-imperfect").to_dict())

"""The field `life`, in each problem that has it, against exhaustive search and Monte Carlo."""

import copy
import itertools
import math

import lives
import numpy as np
import physics
import pytest
from oracles import assert_optimal
from pytest import approx
from scipy import stats

import selmaint_mp as sm
from selmaint_mp.spaces.state_network import build_network

LIFE = "subsystems.A.components.A1.life"


def quick(cases, *places):
    """Return the cases, of which CI runs only those at some places."""
    rows = (case if isinstance(case, tuple) else (case,) for case in cases)
    slow = pytest.mark.slow
    return [pytest.param(*row, marks=() if n in places else slow) for n, row in enumerate(rows)]


def check(data, evaluator, ways):
    problem = sm.load(data)
    actions = problem.action_names
    if not problem.scheduled:
        actions = {name: {"nothing", *own} for name, own in actions.items()}
    best = physics.best(evaluator, data, actions, problem.breaks if problem.scheduled else None)
    for way in ways:
        assert_optimal(problem, sm.solve(problem, time_limit=60, **way), best)
    checked = sm.verify(sm.certify(problem))
    assert checked.valid
    assert checked.status == ("infeasible" if best is None else "optimal")


@pytest.mark.parametrize("seed", quick(range(6), 1, 2))
def test_mission(seed):
    check(lives.random_mission(seed), lives.mission, [{}, {"method": "milp"}])


@pytest.mark.parametrize("seed", quick(range(5), 0, 1))
def test_opportunity_with_a_component_that_is_down(seed):
    check(lives.random_opportunity(seed), lives.opportunity, [{}, {"method": "milp"}])


@pytest.mark.parametrize("seed", quick(range(6), 4))
def test_horizon(seed):
    check(lives.random_horizon(seed), lives.horizon, [{}, {"formulation": "network"}])


def lone_component(life, seed, **changes):
    data = physics.random_horizon(seed) | {"objective": "min_cost", "min_reliability": 0}
    own = physics.components(lives.with_lives(data, seed, [life]))[0] | {"failure_cost": 200}
    alone = {"subsystems": [{"name": "S", "components": [own]}], "limits": {"time": None}}
    return data | alone | changes


@pytest.mark.parametrize(("seed", "life"), quick(enumerate(lives.ALL), 1, 4, 6, 8), ids=str)
def test_merged_states_overstate_no_sequence_in_any_mission(seed, life):
    dynamics = sm.load(lone_component(life, seed, missions=6, operating_time=400)).space.dynamics
    sequences = np.array(list(itertools.product(range(3), repeat=5)))
    true = dynamics.simulate(np.zeros(len(sequences), dtype=int), sequences)
    for width in (1, 6):
        network = build_network(dynamics, 0, width)
        arcs = np.array([network.path(actions) for actions in sequences])
        bounds = np.stack([layer.values[arcs[:, t]] for t, layer in enumerate(network.layers)], 1)
        assert not network.exact
        assert np.all(bounds <= true * (1 + 1e-11))


@pytest.mark.parametrize("life", quick([lives.ALL[i] for i in (1, 4, 6, 8, 10)], 3), ids=str)
def test_the_number_of_missions_is_chosen_with_valid_bounds(life):
    data = lone_component(life, 2, missions=None, max_missions=5, shutdown_cost=1)
    problem = sm.load(data)
    each = [physics.best(lives.horizon, data, problem.action_names, n) for n in range(1, 5)]
    assert all(problem.bound_from(n + 2) <= min(each[n:]) for n in range(4))
    assert_optimal(problem, sm.solve(problem), min(each))


def drawn_lives(life, age, count, rng):
    """Draw what is left of lives that have reached an age."""
    own = lives.frozen(life)
    return own.isf(own.sf(age) * rng.random(count)) - age


def test_a_plans_reliability_over_time_against_monte_carlo():
    data, rng = lives.random_mission(3) | {"survival": "conditional"}, np.random.default_rng(0)
    plan = {c["name"]: "nothing" if c["working"] else "replace" for c in physics.components(data)}
    subsystems = [
        [drawn_lives(c["life"], c["age"] * c["working"], 10_000, rng) for c in own["components"]]
        for own in data["subsystems"]
    ]
    system = np.max(subsystems, axis=1).min(axis=0)
    for row in sm.over_time(sm.load(data), plan, points=4).tables["reliability"]:
        assert row["reliability"] == approx(np.mean(system > row["time"]), abs=0.02)


@pytest.mark.parametrize("life", quick([lives.ALL[i] for i in (0, 4, 6, 8, 10)], 1, 3), ids=str)
def test_simulated_downtime_against_renewals_drawn_by_scipy(life):
    data, rng = lives.random_opportunity(1), np.random.default_rng(1)
    own = data["components"][0] | {"life": life, "age": 150, "replace_time": 1}
    data |= {"components": [own], "mission_length": 500, "downtime": "simulated"}
    found = sm.evaluate(sm.load(data | {"simulation": {"runs": 2000}}), {}).metrics
    runs = [drawn_lives(life, 150 * (n == 0), 5000, rng) for n in range(25)]
    failures = (np.cumsum(runs, axis=0) <= 500).sum(axis=0).mean()
    assert abs(found["expected_downtime"] - failures) < 5 * found["downtime_standard_error"]


@pytest.mark.parametrize("name", ["pandey-two-modes", "tambe-die-casting", "pandey-horizon"])
def test_a_weibull_life_is_the_same_as_its_shape_and_scale(name):
    problem = sm.load(name, {"missions": 6} if "horizon" in name else {})
    data = problem.to_dict()
    for c in physics.components(data):
        c["life"] = stats.weibull_min(c.pop("shape"), scale=c.pop("scale"))
    plans = np.random.default_rng(0).integers(
        problem.space.sizes, size=(20, len(problem.space.sizes))
    )
    assert np.array_equal(sm.load(data).space.totals(plans), problem.space.totals(plans))


def test_the_priority_rule_judges_by_the_life():
    data = lives.random_mission(0) | {"survival": "conditional", "limits": {"cost": 100}}
    for c in physics.components(data):
        c["actions"] = c["actions"][-1:]
    work = sm.solve(sm.load(data), "priority", threshold=0.999).details["work_list"]
    before = {row["component"]: row["reliability_before"] for row in work}
    for c in physics.components(data):
        own = lives.frozen(c["life"])
        assert before[c["name"]] == approx(own.sf(c["age"] + 110) / own.sf(c["age"]))


@pytest.mark.parametrize("life", lives.ALL, ids=str)
def test_a_frozen_distribution_is_stored_by_its_parameters(life, tmp_path):
    problem = sm.load(lives.random_mission(0))
    given, named = (problem.updated({LIFE: own}) for own in (lives.frozen(life), life))
    sm.save(given, tmp_path / "saved.json")
    loaded = sm.load(tmp_path / "saved.json")
    assert loaded == given
    assert loaded.components[0].life.distribution == life["distribution"]
    assert loaded.outcomes.hazard == approx(named.outcomes.hazard)


class Fitted:
    """A lognormal life that takes one age at a time."""

    def sf(self, age):
        return math.erfc((math.log(age) - 5) / 0.5 / math.sqrt(2)) / 2 if age > 0 else 1.0


def test_any_object_with_sf_is_solved_and_copied_but_not_stored(tmp_path):
    problem = sm.load(lives.random_mission(0))
    own, named = (problem.updated({LIFE: life}) for life in (Fitted(), lives.NAMED[4]))
    assert own.outcomes.hazard == approx(named.outcomes.hazard)
    assert own.updated({}) == own != named
    swept = [sm.sweep(each, {"limits.cost": [10, 20]}).results for each in (own, named)]
    assert [r.objective for r in swept[0]] == approx([r.objective for r in swept[1]])
    for store in (sm.certify, lambda item: sm.save(item, tmp_path / "saved.json")):
        with pytest.raises(sm.InputError, match=r"\(Fitted\) cannot be stored"):
            store(own)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "make", [lives.random_mission, lives.random_horizon, lives.random_opportunity]
)
@pytest.mark.filterwarnings("error")
def test_lives_go_through_a_table(make, tmp_path):
    data = make(1)
    for c, life in zip(
        physics.components(data), [lives.NAMED[i] for i in (0, 2, 3, 4, 6)], strict=False
    ):
        c["life"] = life
    physics.components(data)[-1].update(life=None, shape=2, scale=300)
    sm.template(sm.load(data), tmp_path / "plant.xlsx")
    found, expected = (sm.solve(sm.load(source)) for source in (tmp_path / "plant.xlsx", data))
    assert (found.plan, found.objective) == (expected.plan, expected.objective)
    assert expected.plan


class Rising:
    sf = staticmethod(lambda age: 0.5 + 0.5 * stats.expon.cdf(age))


@pytest.mark.parametrize(
    ("life", "message"),
    [
        ({"distribution": "lognormal", "mu": 5}, r"A1.*takes mu and sigma \(got mu\)"),
        ({"distribution": "exponential", "rate": 1, "mean": 1}, "takes rate or mean"),
        ({"distribution": "gamma", "shape": 1, "scale": 1, "mu": 1}, "takes shape and scale"),
        ({"distribution": "normal"}, "life.distribution.*'lognormal'"),
        ({"distribution": "loglogistic", "shape": 1, "scale": 9}, "'A1' has an infinite mean"),
        (lives.BATHTUB | {"name": "binom"}, "no continuous distribution"),
        (lives.BATHTUB | {"parameters": {"a": 1}}, "are a, c, loc, scale"),
        (lives.BATHTUB | {"parameters": {"a": -1, "c": 1}}, "outside the range"),
        (lives.BATHTUB | {"location": 3}, "takes name and parameters"),
        (stats.lognorm, "its sf fails"),
        (stats.lognorm(-1), "A1"),
        (stats.gamma([1, 2]), "single numbers"),
        (Rising(), "never rises"),
        ("lognormal", "should be an object such as"),
        (None, "give either options, or shape and scale, or life"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_life_is_refused(life, message):
    with pytest.raises(sm.InputError, match=message):
        sm.load(lives.random_mission(0)).updated({LIFE: life})


def test_an_infinite_mean_is_refused_only_where_it_is_needed():
    heavy = {"distribution": "loglogistic", "shape": 0.8, "scale": 90}
    problem = sm.load(lives.random_mission(0)).updated({LIFE: heavy, "imperfect": False})
    assert sm.solve(problem).status == "optimal"
    for make in (lives.random_horizon, lives.random_opportunity):
        data = copy.deepcopy(make(1))
        physics.components(data)[0]["life"] = heavy
        with pytest.raises(sm.InputError, match="'C0' has an infinite mean"):
            sm.load(data)
    data["components"][0]["working"] = False
    assert math.isfinite(sm.solve(sm.load(data | {"min_availability": None})).objective)


def test_a_life_beside_other_physics_is_refused():
    first = "subsystems.0.components.0"
    with pytest.raises(sm.InputError, match="either life, or shape and scale, not both"):
        sm.load("pandey-horizon", {f"{first}.life": lives.NAMED[4]})
    changes = {f"{first}.life": lives.NAMED[4], f"{first}.shape": None, f"{first}.scale": None}
    with pytest.raises(sm.InputError, match="non_maintainable: needs a Weibull life"):
        sm.load("pandey-two-modes", changes)

"""What a component or a scenario may have of its own. See test_lives.py for more of `p`."""

import itertools

import lives
import physics
import pytest
from pytest import approx

import selmaint_mp as sm


def with_prices_by_scenario(seed, how):
    data = physics.random_robust(seed, "min_cost", how)
    for i, c in enumerate(data["components"]):
        mild, harsh = c["scenarios"]
        harsh |= {"replacement_cost": 20 + 70 * i, "premium": 0}
        mild |= {"maintenance_cost": 5 + 90 * i, "premium": 400}
    return data


@pytest.mark.parametrize(
    ("seed", "how"),
    [
        (1, "expected"),
        (0, "scenario"),
        pytest.param(0, "absolute", marks=pytest.mark.slow),
        pytest.param(2, "deviation", marks=pytest.mark.slow),
    ],
)
def test_prices_by_scenario_against_exhaustive_search(seed, how):
    data = with_prices_by_scenario(seed, how)
    problem, best = sm.load(data), physics.best_robust(data)
    assert best != approx(physics.best_robust(physics.random_robust(seed, "min_cost", how)))
    for method in ("auto", "milp", "minlp") if how == "absolute" else ("auto",):
        result = sm.solve(problem, method, time_limit=60)
        assert (result.status, result.objective) == ("optimal", approx(best, rel=1e-6))
    checked = sm.verify(sm.certify(problem, result))
    assert checked.valid
    assert checked.objective == approx(best)
    assert checked.proved_bound <= best


@pytest.mark.filterwarnings("error")
def test_prices_by_scenario_go_through_a_table(tmp_path):
    data = with_prices_by_scenario(0, "absolute")
    first = data["components"][0]
    first["scenarios"][0]["replacement_cost"] = first.pop("replacement_cost")
    sm.template(sm.load(data), tmp_path / "plant.xlsx")
    pairs = zip(sm.load(tmp_path / "plant.xlsx").components, sm.load(data).components, strict=True)
    for (read, given), scenario in itertools.product(pairs, ("mild", "harsh")):
        assert read.prices(scenario) == approx(given.prices(scenario))
    del first["maintenance_cost"]
    with pytest.raises(sm.InputError, match=r"maintenance_cost: is required, here or in .*'harsh'"):
        sm.load(data)


@pytest.mark.parametrize("name", ["pandey-imperfect", "pandey-two-modes", "pandey-horizon"])
def test_each_components_own_p_takes_the_place_of_the_instances(name):
    problem = sm.load(name, {"missions": 6} if "horizon" in name else {})
    own = problem.updated({"p": None, "subsystems.*.components.*.p": 1.5})
    plan = problem.decode(problem.space.sizes - 2)  # the last imperfect action, everywhere
    shared = sm.evaluate(problem.updated({"p": 1.5}), plan).objective
    assert sm.evaluate(own, plan).objective == shared != sm.evaluate(problem, plan).objective
    with pytest.raises(sm.InputError, match="p: is required"):
        own.updated({"subsystems.0.components.0.p": None})


def test_a_component_that_is_down_must_be_put_right():
    problem = sm.load(lives.random_opportunity(1))
    assert problem.action_names["C1"] == ("repair", "replace")
    with pytest.raises(sm.InputError, match="'C1' needs an action"):
        sm.evaluate(problem, {})
    costs = sm.evaluate(problem, {"C1": "replace"}).details["costs"]
    assert {"kind": "lost_life", "cost": 0} in costs
    assert sm.solve(problem, "ga", seed=0, iterations=5).plan["C1"] != "nothing"
    hurried = sm.solve(problem.updated({"limits.time": 0.1}))
    assert hurried.status == "infeasible"
    quickest = min(problem.components[1].needs(action)[0] for action in ("repair", "replace"))
    assert hurried.details["remedies"][0]["nearest"] == approx(quickest)

"""`dynamic` against a plain recursion, single breaks, its linear programme and Monte Carlo."""

import json

import numpy as np
import pytest
from policies import Recursion, chain, instance, life, random_instance
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.exact.policies import bellman, myopic
from selmaint_mp.spaces.policies import grid

STATION = "made-up-compressor-station"
MIXED = instance([chain("A", 1, success=0.9), life("B")], [chain("C", 0)], limits={"time": 4})


def exactly(value):
    return approx(value, rel=1e-9, abs=1e-11)


@pytest.mark.parametrize(
    "seed",
    [*range(1, 17), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(17, 300))],
)
def test_the_optimum_is_the_recursions(seed, monkeypatch):
    data = random_instance(seed)
    problem, recursion = sm.load(data), Recursion(data)
    best = recursion.value()
    for merges in (False, True):
        monkeypatch.setattr(
            bellman.Bellman,
            "_merging_pays",
            lambda self, level, *_, merges=merges: merges and level >= self.diagram.first_sure,
        )
        result = sm.solve(problem)
        assert (result.status, result.objective) == ("optimal", exactly(best))
        assert result.bound == exactly(best)
    assert recursion.value(result.policy) == exactly(best)
    assert sm.evaluate(problem, result.plan).objective == exactly(best)
    assert sm.verify(sm.certify(problem, result)).status == "optimal"
    for rule in ("corrective", "myopic"):
        found = sm.solve(problem, rule)
        assert (found.status, found.bound) == ("feasible", None)
        assert found.objective == exactly(recursion.value(found.policy))


@pytest.mark.parametrize("missions", [3, None])
@pytest.mark.parametrize("objective", ["min_cost", "max_successes"])
def test_the_linear_programme_agrees(missions, objective):
    data = instance([chain("A", 1, success=0.8), chain("B", 0, cost=7)], total_limits={"cost": 26})
    data |= {"missions": missions, "discount": 0.5, "objective": objective}
    best = Recursion(data).value(missions=missions or 40)
    for method in ("auto", "milp"):
        result = sm.solve(sm.load(data), method)
        assert (result.status, result.objective) == ("optimal", approx(best, rel=1e-8))
    assert result.formulation == "frequencies"


def test_an_exported_programme_has_the_optimum(tmp_path):
    import highspy

    problem, solver = sm.load(MIXED), highspy.Highs()
    sm.export(problem, tmp_path / "model.lp")
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(tmp_path / "model.lp"))
    solver.run()
    assert solver.getObjectiveValue() == approx(sm.solve(problem).objective)
    model = sm.build_model(problem)
    assert sm.solve(problem, model=model).status == "optimal"
    model.frequency[next(iter(model.pairs))].fix(0.5)
    with pytest.raises(sm.InputError, match="edited programme"):
        sm.solve(problem, model=model)


@pytest.mark.parametrize("shape", [0.8, 1, 3])
def test_lives_with_no_end_are_within_their_error_bound(shape):
    data = instance([life("A", shape=shape)], missions=None, discount=0.6)
    result, best = sm.solve(sm.load(data)), Recursion(data).value(missions=55)
    assert result.status == "optimal"
    assert (
        result.bound - 1e-10 <= best <= result.objective + result.statistics["error_bound"] + 1e-10
    )
    assert result.statistics["error_bound"] < 1e-8 * best
    assert sm.verify(sm.certify(sm.load(data))).status == "optimal"


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("pandey-imperfect", {}),
        ("pandey-imperfect", {"effect": "hazard_adjustment", "survival": "unconditional"}),
        ("pandey-imperfect", {"effect": "age_reduction", "structure": {"parallel": ["S1", "S2"]}}),
        ("pandey-two-modes", {}),
    ],
)
def test_one_mission_is_the_single_break(name, changes):
    mission = sm.load(name, changes)
    head = {"problem": "dynamic", "objective": "max_successes", "missions": 1}
    result = sm.solve(sm.load(mission.to_dict() | head))
    assert sm.load(name, changes | head).updated({}) == sm.load(mission.to_dict() | head)
    assert (result.status, result.objective) == ("optimal", exactly(sm.solve(mission).objective))
    assert sm.evaluate(mission, result.plan).feasible


@pytest.mark.parametrize("objective", ["min_cost", "max_successes"])
def test_the_myopic_rule_is_the_same_by_table_by_trying_and_by_solving(objective, monkeypatch):
    problem = sm.load(STATION, {"objective": objective, "missions": 3, "total_limits.cost": 90})
    table, rng = sm.solve(problem, "myopic").policy, np.random.default_rng(0)
    trying = myopic.MyopicByCase(problem, problem.process(), sm.solving.api.solve_with)
    monkeypatch.setattr(myopic, "_LISTED", 0)
    solving = myopic.MyopicByCase(problem, problem.process(), sm.solving.api.solve_with)
    for left in (90, 50, 25):
        states = [*rng.permutation(4)[:2].tolist(), {"age": 150, "working": left != 50}]
        plans = [policy(1, states, {"cost": left}) for policy in (table, trying, solving)]
        assert plans[0] == plans[1] == plans[2]


def test_the_policy_answers_for_states_that_it_never_meets():
    result = sm.solve(sm.load(MIXED))
    later = instance([chain("A", 2, success=0.9), life("B", 777, False)], [chain("C", 1)])
    fresh = sm.solve(sm.load(later | {"missions": 2, "limits": {"time": 4}}))
    assert result.policy(2, [2, {"age": 777, "working": False}, 1]) == fresh.plan
    assert result.policy(0, {"A": 1, "B": {"age": 80, "working": True}, "C": 0}) == result.plan
    for t, states, message in [(4, [], "t: "), (0, [3, {}, 0], "'A' has no state 3")]:
        with pytest.raises(sm.InputError, match=message):
            result.policy(t, states)


def periodic(t, states, left, every=2):
    wanted = t % every == 0 and states["C"] < 2 and left.get("cost", 99) >= 12
    return {"C": "replace"} if wanted else {}


@pytest.mark.parametrize(
    "fields", [{"total_limits": {"cost": 13}}, {"missions": None, "discount": 0.4}]
)
def test_a_users_policy_is_evaluated_exactly(fields):
    data = instance([chain("A"), chain("C", 0, success=0.7)]) | fields
    expected = Recursion(data).value(periodic, missions=data["missions"] or 30)
    assert sm.evaluate(sm.load(data), periodic).objective == approx(expected, rel=1e-8)


def test_a_policy_that_breaks_a_limit_gets_no_objective():
    problem = sm.load(MIXED)

    def eager(t, states):
        return {name: "replace" for name in "AC" if states[name] < 2}

    found = sm.evaluate(problem, eager)
    assert not found.feasible
    assert found.violations[0] == "at break 0, 'replace' for 'C' in the state 0 breaks a limit"
    assert (sm.solve(problem, eager).status, sm.solve(problem, eager).objective) == (
        "unknown",
        None,
    )
    with pytest.raises(sm.InputError, match="breaks a limit"):
        sm.simulate(problem, eager, runs=10)


@pytest.mark.parametrize("objective", ["min_cost", "max_successes"])
def test_compare_gives_true_gaps(objective):
    data = instance([chain("A", 1, success=0.9), life("B")], [chain("C", 1)], limits={"time": 4})
    data["objective"] = objective
    methods = ["nothing", "corrective", "myopic", "ga", "de", "tabu", periodic]
    rows = {row["method"]: row for row in sm.compare(sm.load(data), methods, evaluations=30).rows}
    best, recursion = Recursion(data).value(), Recursion(data)
    assert rows["nothing"]["objective"] == exactly(recursion.value(lambda *_: {}))
    assert rows["periodic"]["objective"] == exactly(recursion.value(periodic))
    for row in rows.values():
        assert row["gap"] == approx(min(abs(1 - best / row["objective"]), 1), abs=1e-9)
    assert max(rows[m]["gap"] for m in ("ga", "de", "tabu")) <= rows["corrective"]["gap"]


@pytest.mark.parametrize("method", ["auto", "corrective", "myopic", "tabu"])
def test_a_stored_result_is_evaluated_and_simulated_as_its_policy(method, cli):
    problem = sm.load(STATION, {"missions": 3, "discount": 0.9, "total_limits.cost": 70})
    result = sm.solve(problem, method, evaluations=20 if method == "tabu" else None)
    sm.save(problem, "station.json")
    sm.save(result, "result.json")
    assert cli("evaluate", "station.json", "result.json", "--json").json["objective"] == exactly(
        result.objective
    )
    simulated = sm.simulate(problem, sm.load_result("result.json"), runs=20_000, seed=1)
    assert abs(simulated.objective - result.objective) < 4 * simulated.standard_error
    assert simulated.metrics == approx(result.metrics, rel=0.05)


def test_past_the_limit_a_rule_is_simulated(monkeypatch):
    problem = sm.load(MIXED)
    monkeypatch.setattr(grid, "MAX_STATES", 10)
    result = sm.solve(problem)
    assert (result.status, result.bound, result.statistics["runs"]) == ("feasible", None, 10_000)
    assert "too large" in result.notes[0] and "simulated" in result.notes[1]
    with pytest.raises(sm.InputError, match="use simulate"):
        sm.evaluate(problem, result)
    assert sm.verify(sm.certify(problem, result)).status == "unknown"
    monkeypatch.undo()
    low, high = result.statistics["interval"]
    assert abs(sm.evaluate(problem, result).objective - result.objective) < high - low


def test_a_huge_instance_is_judged_before_anything_is_allocated():
    result = sm.solve(sm.generate("dynamic", components=40, periods=2), time_limit=0.5)
    assert result.status == "feasible" and "10^" in result.notes[0]


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("objective", 1.001, "objective is stated"),
        ("proved_gap", 1e4, "proved_gap is stated"),
        ("proved_bound", 1.001, "proved_bound"),
        ("plan", {"A": "replace"}, "objective is stated"),
        ("plan", {"A": "replace", "C": "replace"}, "breaks a limit"),
        ("plan", {"B": "minimal_repair"}, "not on offer"),
    ],
)
@pytest.mark.parametrize("missions", [4, None])
def test_a_false_certificate_is_refused(field, value, reason, missions):
    problem = sm.load(MIXED | {"missions": missions, "discount": 0.3})
    stored = json.loads(json.dumps(sm.certify(problem).to_dict()))
    stored[field] = value if field == "plan" else stored[field] * value
    stored["proof"]["score"] = stored["proved_bound"]
    checked = sm.verify(stored)
    assert not checked.valid and reason in checked.reason


def test_a_poor_plan_or_rule_is_not_certified_as_optimal():
    problem = sm.load(MIXED)
    checked, best = sm.verify(sm.certify(problem, {})), sm.solve(problem).objective
    assert checked.status == "feasible"
    assert checked.proved_gap == approx(1 - best / sm.evaluate(problem, {}).objective)
    checked = sm.verify(sm.certify(problem, sm.solve(problem, "corrective")))
    assert (checked.valid, checked.status, checked.proved_bound) == (True, "unknown", approx(best))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transitions": [[1, 0], [0.3, 0.6]]}, r"'A'.*transitions\[1\]: sums to 0.9,"),
        ({"transitions": [[1, 0], [1]]}, r"transitions\[1\]: has 1 entries"),
        ({"state": 3}, "state: 3 is unknown"),
        ({"actions": [{"name": "x", "to": 3}]}, r"actions\[0\].to: 3 is unknown"),
        ({"missions": None}, "discount: must be below 1"),
        ({"mission_length": None}, "mission_length: is required"),
        ({"crews": []}, "crews: applies to a single break"),
    ],
)
def test_an_error_names_the_field(changes, message):
    of_component = changes.keys() <= chain("A").keys()
    data = instance([chain("A") | (changes if of_component else {}), life("B")])
    with pytest.raises(sm.InputError, match=message):
        sm.load(data | ({} if of_component else changes))


@pytest.mark.parametrize("family", ["plain", "uncertain", "endless", "lives"])
def test_a_generated_instance_survives_a_workbook(family, tmp_path):
    problem = sm.generate("dynamic", family=family, components=3, actions=3, periods=2)
    (path,) = sm.template(problem, tmp_path / "plant.xlsx")
    assert sm.load(path) == problem
    assert sm.solve(problem).status == "optimal"


@pytest.mark.filterwarnings("error", "ignore:.*not having a spec")
@pytest.mark.parametrize(
    "fields", [{"total_limits": {"cost": 30}}, {"missions": None, "discount": 0.5}]
)
def test_the_environment_passes_gymnasiums_checker(fields):
    from gymnasium.utils.env_checker import check_env

    check_env(sm.environment(sm.load(MIXED | fields)))


def test_the_environment_masks_drops_and_pays():
    problem = sm.load(MIXED | {"discount": 0.9, "missions": 2})
    env, result, returns = sm.environment(problem), sm.solve(problem), []
    _, info = env.reset(seed=0)
    assert [mask.tolist() for mask in info["action_mask"]] == [[1, 1], [1, 0, 1], [1, 1]]
    _, reward, _, _, info = env.step(np.array([1, 1, 1]))
    assert (info["dropped"], reward) == (["B", "C"], -112)
    for seed in range(100):
        (_, info), over, total = env.reset(seed=seed), False, 0
        while not over:
            t, plan = info["t"], result.policy(info["t"], info["states"], info["left"])
            _, reward, over, _, info = env.step(env.action(plan))
            total -= env.discount**t * reward
        returns.append(total)
    assert abs(np.mean(returns) - result.objective) < 4 * np.std(returns) / 10


def test_the_plot_shows_the_policys_actions():
    from matplotlib import pyplot

    ax = sm.plots.policy(sm.load(MIXED), "corrective", ["C", "B"], t=1)
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    points = dict(
        zip(texts, (marks.get_offsets().tolist() for marks in ax.collections), strict=True)
    )
    assert points["C: replace"] == [[0, 1], [0, 2]] and points["B: replace"] == [
        [0, 0],
        [1, 0],
        [2, 0],
    ]
    pyplot.close()


def test_a_campaign_is_certified_and_a_false_value_is_found(cli, tmp_path):
    sm.save(sm.load(MIXED), "mixed.json")
    (tmp_path / "mine.py").write_text("def idle(t, states):\n    return {}\n")
    methods = '["auto", "myopic", "mine.py:idle"]'
    (tmp_path / "s.toml").write_text(f'format = 1\nmethods = {methods}\ninstances = ["mixed.json"]')
    assert cli("campaign", "s.toml", "--certify", "--workers", "1").code == 0
    assert cli("verify", "s.toml").code == 0
    for path in (tmp_path / "s-runs").glob("*.json"):
        if (run := json.loads(path.read_text())).get("method") == "myopic":
            run["result"]["objective"] *= 1.01
            path.write_text(json.dumps(run))
    assert "myopic on mixed" in sm.verify("s.toml").reason

"""`fleet` against exhaustive search, which evaluates each system as a `mission` of its own."""

import itertools
import json
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.compiler import compiled, instance_rules

FEATURES = ["alone", "crews", "setups", "load_sharing", "confidence", "floors", "all"]


def component(rng, name, deviates):
    deviation = {"deviation": {"time": 0.7}} if deviates else {}

    def action(kind, cost):
        use = {"cost": cost, "time": int(rng.integers(1, 6))}
        return {"name": kind, "kind": kind, "use": use} | deviation

    working = bool(rng.random() < 0.8)
    actions = [] if working else [action("minimal_repair", 2)]
    life = {"shape": round(rng.uniform(1.5, 3), 1), "scale": int(rng.integers(150, 300))}
    return life | {
        "name": name,
        "age": int(rng.integers(40, 200)),
        "working": working,
        "actions": [*actions, action("replace", round(rng.uniform(5, 15), 1))],
    }


def small_fleet(seed, feature="alone"):
    """Return two systems with a pair and a lone component, or three with only the pair."""
    rng, has = np.random.default_rng(seed), lambda name: feature in (name, "all")
    systems = []
    for v in "ab" if seed % 2 else "abc":
        parts = [component(rng, f"{v}{i}", has("confidence")) for i in range(2 + seed % 2)]
        pair = {"name": f"{v}-pair", "components": parts[:2], "k": 1 + (seed % 5 == 4)}
        pair |= {"load_sharing": 1.0} if has("load_sharing") else {}
        pair |= {"min_reliability": 0.97} if has("floors") and v == "a" else {}
        lone = [{"name": f"{v}-lone", "components": parts[2:]}] if parts[2:] else []
        systems.append({"name": v, "subsystems": [pair, *lone]})
    names = [c["name"] for v in systems for s in v["subsystems"] for c in s["components"]]
    floors = (0.85, 0.8) if seed % 2 or seed % 5 == 4 else (0.98, 0.95)
    data = {
        "format": 1,
        "problem": "fleet",
        "limits": {"time": int(rng.integers(6, 14))},
        "missions": [
            {"name": "near", "length": 30, "min_reliability": floors[0], "penalty": 25},
            {
                "name": "far",
                "length": 50,
                "min_reliability": floors[1],
                "penalty": 45,
                "systems": 2,
            },
        ],
        "systems": systems,
    }
    if has("crews"):
        data["crews"] = [
            {"name": "day", "time": 5, "rate": {"cost": 0.5}, "components": names[:4]},
            {"name": "hired", "time": 7, "hire": {"cost": 4}, "components": names[2:]},
        ]
    if has("setups"):
        data["setups"] = [{"name": "dock", "components": names[1:4], "use": {"cost": 6, "time": 1}}]
    return data | ({"confidence": {"time": 0.9}} if has("confidence") else {})


def as_mission(subsystems, length, **fields):
    head = {"format": 1, "problem": "mission", "mission_length": length}
    return sm.load(head | {"subsystems": subsystems} | fields)


def every_plan(data):
    """Yield each feasible plan with its cost and its penalty. It uses no code of the fleet's."""
    shared = {key: data[key] for key in ("limits", "crews", "setups", "confidence") if key in data}
    subsystems = [s | {"min_reliability": None} for v in data["systems"] for s in v["subsystems"]]
    work = as_mission(subsystems, 1, objective="min_cost", min_reliability=0, **shared)
    can_fly = {}
    for v, m in itertools.product(data["systems"], data["missions"]):
        alone = as_mission(v["subsystems"], m["length"], min_reliability=m["min_reliability"])
        for actions in itertools.product(*alone.action_names.values()):
            plan = dict(zip(alone.action_names, actions, strict=True))
            if alone.space.assess(alone.encode(plan))[1]:
                can_fly.setdefault((v["name"], actions), []).append(m["name"])
    vectors = np.array(list(itertools.product(*map(range, work.space.sizes))))
    costs, violations = work.space.evaluate(vectors)
    for vector, cost in zip(vectors[violations == 0], costs[violations == 0], strict=True):
        plan, offers = work.decode(vector), {}
        for v in data["systems"]:
            actions = tuple(plan[c].split("@")[0] for c in plan if c.startswith(v["name"]))
            offers[v["name"]] = ["nothing", *can_fly.get((v["name"], actions), [])]
        for flown in itertools.product(*offers.values()):
            empty = [m.get("systems", 1) - flown.count(m["name"]) for m in data["missions"]]
            if min(empty) >= 0:
                penalty = sum(
                    e * m["penalty"] for e, m in zip(empty, data["missions"], strict=True)
                )
                yield plan | dict(zip(offers, flown, strict=True)), cost, penalty


def optimum(data, allowed=lambda plan: True):
    return min(cost + penalty for plan, cost, penalty in every_plan(data) if allowed(plan))


def assert_optimal(result, best):
    assert result.status == "optimal"
    assert result.objective == approx(best, rel=1e-9)
    assert result.bound <= best * (1 + 1e-9)


def assert_certified(problem, result):
    checked = sm.verify(json.loads(json.dumps(sm.certify(problem, result).to_dict())))
    assert (checked.valid, checked.status) == (True, "optimal")
    assert checked.objective == approx(result.objective)


@pytest.fixture(autouse=True)
def no_enumeration(monkeypatch):
    """Instances this small would otherwise have all their plans tried."""
    monkeypatch.setattr("selmaint_mp.exact.one_break.routes._FEW_PLANS", 0)


@pytest.mark.parametrize("seed", [0, 1, 4])
@pytest.mark.parametrize("feature", FEATURES)
def test_the_decomposition_and_the_model_find_the_optimum(feature, seed):
    data = small_fleet(seed, feature)
    problem, best = sm.load(data), optimum(data)
    result = sm.solve(problem)
    assert_optimal(result, best)
    assert result.statistics["exact_method"] == "decomposition"
    assert result.metrics["cost"] + result.metrics["penalty"] == approx(best)
    assert_optimal(sm.solve(problem, formulation="patterns"), best)
    assert_certified(problem, result)


@pytest.mark.parametrize("feature", ["alone", "all"])
def test_evaluation_agrees_on_every_plan(feature):
    data = small_fleet(3, feature)
    problem = sm.load(data)
    known = {
        tuple(problem.encode(plan)): cost + penalty for plan, cost, penalty in every_plan(data)
    }
    vectors = np.array(list(itertools.product(*map(range, problem.space.sizes))))
    scores, violations = problem.space.evaluate(vectors)
    found = dict(zip(map(tuple, vectors[violations == 0]), scores[violations == 0], strict=True))
    assert found == approx(known)
    by_group = sum(
        problem.space.part(g, vectors[:, a:b])
        for g, (a, b) in enumerate(itertools.pairwise(problem.space.groups))
    )
    np.testing.assert_allclose(by_group, problem.space.totals(vectors))
    for vector in vectors[:: len(vectors) // 40]:
        evaluation = problem.evaluation(vector)
        assert evaluation.feasible == (tuple(vector) in known) == (not evaluation.violations)


def replaced(plan):
    return sum(action.startswith("replace") for action in plan.values())


RULES = {
    "apart": (
        lambda m: m.assign_mission["a", "far"] + m.assign_mission["b", "far"] <= 1,
        lambda plan: not plan["a"] == plan["b"] == "far",
    ),
    "spares": (
        lambda m: sum(m.choose[c, "replace"] for c in m.components) <= 1,
        lambda plan: replaced(plan) <= 1,
    ),
    "stays": (lambda m: m.stays["b"] == 1, lambda plan: plan["b"] == "nothing"),
    "filled": (lambda m: m.empty_places["near"] == 0, lambda plan: "near" in plan.values()),
}


@pytest.mark.parametrize(
    ("rule", "feature", "seed"),
    [(rule, *case) for rule in RULES for case in (("alone", 1), ("all", 2))],
)
def test_a_rule_of_the_users_is_kept(rule, feature, seed):
    data, (row, allowed) = small_fleet(seed, feature), RULES[rule]
    problem, best = sm.load(data), optimum(data, allowed)
    model = sm.build_model(problem)
    model.mine = pyo.Constraint(expr=row(model))
    result = sm.solve(problem, model=model)
    assert_optimal(result, best)
    assert result.statistics["route"] == "decomposition"
    assert_certified(problem, result)
    flown = {v: m for (v, m), z in model.assign_mission.items() if z.value}
    assert flown == {v: result.plan[v] for v in model.systems if result.plan[v] != "nothing"}
    assert_optimal(sm.solve(problem, "milp", model=model), best)
    searched = sm.solve(problem, "tabu", model=model, evaluations=1500)
    assert allowed(searched.plan)
    assert searched.objective >= best - 1e-9


def test_the_floors_of_a_model_can_be_changed():
    data = small_fleet(1)
    problem = sm.load(data)
    model = sm.build_model(problem)
    model.min_reliability["far"] = data["missions"][1]["min_reliability"] = 0.6
    result = sm.solve(problem, model=model)
    assert_optimal(result, optimum(data))
    assert result.statistics["route"] == "decomposition"
    assert_certified(problem, result)
    model.floor.deactivate()
    assert_optimal(sm.solve(problem, model=model), 25)


def test_systems_beyond_the_places_earn_nothing():
    problem = sm.load(small_fleet(0))
    model = sm.build_model(problem)
    model.floor.deactivate()
    model.no_extra_systems.deactivate()
    model.crowded = pyo.Constraint(expr=sum(model.assign_mission[:, "near"]) >= 2)
    result = sm.solve(problem, model=model)
    assert_optimal(result, 45)
    assert_certified(problem, result)


@pytest.mark.parametrize(
    ("path", "value"), [(("missions", 1, "min_reliability"), 0.01), (("missions", 0, "penalty"), 1)]
)
def test_a_proof_fails_for_a_fleet_with_a_better_plan(path, value):
    data = small_fleet(1)
    certificate = sm.certify(sm.load(data)).to_dict()
    field, k, name = path
    data[field][k][name] = certificate["instance"][field][k][name] = value
    assert optimum(data) < certificate["objective"] - 1
    assert not sm.verify(certificate).valid


def test_a_loss_in_the_objective_goes_to_the_whole_model():
    data = small_fleet(1)
    problem = sm.load(data)
    model = sm.build_model(problem)
    model.objective.expr = model.objective.expr / model.objective_scale + 80 * sum(
        model.mission_loss.values()
    )

    def loss(plan):
        rows = sm.evaluate(problem, plan).details["systems"]
        return -sum(math.log(row["reliability"] or 1) for row in rows)

    best = min(cost + penalty + 80 * loss(plan) for plan, cost, penalty in every_plan(data))
    result = sm.solve(problem, model=model)
    assert_optimal(result, best)
    assert result.statistics["route"] == "whole model"


@pytest.mark.parametrize(("gap", "most"), [(0, 4), (15, 1000), (math.inf, 3), (math.inf, 1000)])
def test_a_system_lists_its_cheapest_patterns_and_bounds_the_others(gap, most):
    space = sm.generate("fleet", components=6, system_size=6, redundancy=2).space
    form = compiled(space, instance_rules(space), Clock(None))
    block, weights = form.generated[0], np.random.default_rng(0).uniform(0, 30, len(form.sides))
    weights[:2] = 1
    spans = itertools.starmap(range, itertools.pairwise(block.parts.start))
    picks = np.array(list(itertools.product(*spans)))
    every = block.parts.sums(picks[(block.losses[picks].sum(axis=1) <= block.caps).any(axis=1)])
    columns, others = block.within(weights, gap, most)
    costs, values = every.values @ weights, every.values.toarray()
    assert (columns.values @ weights).min() == approx(costs.min())
    beaten = (columns.values.toarray() <= values[:, None] + 1e-9).all(axis=2).any(axis=1)
    assert (costs[~beaten] >= others).all()
    assert most < 1000 or others >= costs.min() + gap


@pytest.mark.parametrize("method", ["ga", "de", "tabu"])
def test_the_searches_solve_a_small_fleet(method):
    data = small_fleet(1, "crews")
    assert sm.solve(sm.load(data), method, evaluations=4000).objective == approx(optimum(data))


def test_the_next_best_plans_may_differ_in_their_missions_alone():
    data = small_fleet(1)
    totals = sorted(cost + penalty for _, cost, penalty in every_plan(data))
    rows = sm.alternatives(sm.load(data), 4).rows
    assert [row["objective"] for row in rows] == approx(totals[:4])


def test_a_plan_is_read_from_a_model_that_pyomo_solved():
    data = small_fleet(1, "crews")
    problem = sm.load(data)
    model = sm.build_model(problem)
    pyo.SolverFactory("appsi_highs").solve(model)
    found = sm.evaluate(problem, sm.read_plan(problem, model))
    assert (found.feasible, found.objective) == (True, approx(optimum(data)))
    assert problem.component_count == 6


def test_a_mission_out_of_reach_gets_a_note_with_the_best_on_offer():
    data = small_fleet(1)
    data["missions"][1]["min_reliability"] = 0.9999
    best = {v["name"]: sm.solve(as_mission(v["subsystems"], 50)).objective for v in data["systems"]}
    result = sm.solve(sm.load(data))
    [note] = [note for note in result.notes if "No system can reach" in note]
    assert "'far'" in note
    assert f"{max(best.values()):.6g}, from {max(best, key=best.get)!r}" in note
    assert result.details["missions"][1]["empty"] == 2


def test_an_infeasible_fleet_is_told_the_limit_that_it_needs():
    data = small_fleet(0)
    part = {"name": "x", "options": [{"name": "check", "reliability": 1, "use": {"time": 20}}]}
    data["systems"][0]["subsystems"].append({"name": "forced", "components": [part]})
    result = sm.solve(sm.load(data))
    assert result.status == "infeasible"
    assert any("limits.time" in note and "20" in note for note in result.notes)


def test_simulation_agrees_with_the_evaluation():
    problem = sm.load(small_fleet(1, "all"))
    result = sm.solve(problem)
    found = sm.simulate(problem, result, runs=40_000, seed=1)
    assert found.objective == approx(result.objective)
    assert result.metrics["successes"] > 0.5
    assert found.metrics["successes"] == approx(result.metrics["successes"], abs=0.01)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("systems.1.subsystems.0.components.0.name", "a0", r"systems\[1\].*name: 'a0' is also"),
        ("systems.1.subsystems.0.name", "a-pair", r"systems\[1\].subsystems\[0\].name: 'a-pair'"),
        ("systems.1.name", "a1", r"systems\[1\].name: 'a1' is also"),
        ("missions.1.name", "near", r"missions\[1\].name"),
        ("missions.0.name", "nothing", r"missions\[0\].name"),
        ("missions.0.penalty", -1, r"missions\[0\].penalty"),
        ("missions.0.systems", 1.5, r"missions\[0\].systems"),
        ("systems.0.subsystems.0.load_sharing", -1, r"systems\[0\].subsystems\[0\].load_sharing"),
        ("mission_length", 5, "mission_length: in a fleet"),
        ("setups", [{"name": "u", "components": ["a"], "use": {"cost": 1}}], r"setups\[0\]"),
        ("limits.tme", 3, "limits.tme: no action uses"),
    ],
)
def test_bad_input_names_the_field(path, value, message):
    with pytest.raises(sm.InputError, match=message):
        sm.load(small_fleet(1)).updated({path: value})


def test_the_plot_tells_a_system_that_flies_below_its_floor():
    ax = sm.plots.missions(sm.load("made-up-survey-fleet"), {"Avocet": "coast", "Godwit": "ocean"})
    kinds = [text.get_text() for text in ax.get_legend().get_texts()]
    assert kinds == ["flies", "flies below a floor", "could fly", "below a floor"]
    assert len(ax.texts) == 5 * 3
    with pytest.raises(sm.InputError, match="applies only to fleet"):
        sm.plots.missions(sm.load("garg-1"), {})


def test_an_instance_survives_its_file():
    problem = sm.load(small_fleet(1, "all"))
    assert sm.load(json.loads(json.dumps(problem.to_dict()))) == problem


def test_a_mission_with_an_empty_place_has_no_extra_system():
    problem = sm.load(small_fleet(0))
    model = sm.build_model(problem)
    model.no_extra_systems.deactivate()
    model.extra_systems["far"].setlb(1)
    model.stays["a"].fix(1)  # which leaves two systems for the two places
    result = sm.solve(problem, model=model, time_limit=60)
    assert (result.status, result.statistics["route"]) == ("infeasible", "decomposition")
    assert "solves" not in result.statistics, "plans were ruled out one at a time"


def test_secants_that_were_refined_still_read_a_fleets_plans():
    problem = sm.load(small_fleet(0, "confidence"))
    model = sm.build_model(problem)
    reference, plan = model._reference, problem.space.sizes // 2
    assert any(refine(model, plan) for refine in reference.refinements)
    assert reference.true_values["on_chord"](plan[None]).sum() == len(model.uncertain)

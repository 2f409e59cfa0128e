"""The searches and the experiments on an edited model, against exhaustive search."""

import json
import math

import crews
import numpy as np
import pyomo.environ as pyo
import pytest
from model_edits import EDITS, Case, every_plan, within
from oracles import FAMILIES, random_mission
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.models.editing.edited_space import EditedSpace
from selmaint_mp.plots.gaps import courses
from selmaint_mp.spaces.space import Space

DATA = random_mission(0, "plain")
PLANS = list(every_plan(DATA))
WITH_VARIABLES = {
    "weakest_subsystem": "above",
    "overtime": "limit",
    "disjunction": "extra.either",
    "piecewise_price": "spending",
}


def few_actions(problem, formulation=None):
    model = sm.build_model(problem, formulation)
    model.few = pyo.Constraint(expr=sum(model.choose[:, "a0"]) >= len(model.components) - 2)
    return model


def profit(problem, formulation=None):
    model = few_actions(problem, formulation)
    model.objective.deactivate()
    model.risk = pyo.Expression(expr=30 * model.loss)
    model.profit = pyo.Objective(expr=100 - model.use["cost"] - model.risk, sense=pyo.maximize)
    return model


def allowed(**changed):
    limits = DATA["limits"] | changed
    fitting = [p for p in PLANS if all(p.use[r] <= most for r, most in limits.items())]
    return [p for p in fitting if sum(action != "a0" for action in p.actions.values()) <= 2]


def best_profit(**changed):
    return max((100 - p.use["cost"] - 30 * p.loss for p in allowed(**changed)), default=None)


@pytest.mark.parametrize(("seed", "edit"), list(enumerate(EDITS)))
def test_enumeration_follows_an_edit_or_refuses_it_by_name(seed, edit):
    case = Case(random_mission(seed, FAMILIES[seed % len(FAMILIES)]), "outer", seed)
    EDITS[edit](case, case.model)
    if edit in WITH_VARIABLES:
        with pytest.raises(sm.InputError, match=WITH_VARIABLES[edit]):
            case.check(method="enumerate")
    else:
        case.check(method="enumerate")


@pytest.mark.parametrize("seed", range(len(FAMILIES)))
def test_linear_additions_are_followed_move_by_move(seed):
    case = Case(random_mission(seed, FAMILIES[seed]), "outer", seed)
    m, (c, a), time = case.model, case.pairs[0], case.some.use["time"]
    m.choose[c, a].fix(int(case.some.actions[c] == a))
    m.band = pyo.Constraint(expr=(-time, -m.use["time"], -time / 2))
    idle = sum(action == "a0" for action in case.some.actions.values())
    m.idle = pyo.Constraint(expr=sum(m.choose[:, "a0"]) == idle)
    case.rules += [
        lambda plan: (plan.actions[c] == a) == (case.some.actions[c] == a),
        lambda plan: within(plan.use["time"], time) and within(time / 2, plan.use["time"]),
        lambda plan: list(plan.actions.values()).count("a0") == idle,
    ]
    space, plans = EditedSpace(m), np.array([case.problem.encode(p.actions) for p in case.plans])
    assert list(space.groups) == list(case.problem.space.groups)
    by_groups = space.judge(Space.totals(space, plans))[1].max(axis=1) <= 1e-13
    assert by_groups.tolist() == [case.allows(plan) for plan in case.plans]
    case.check(method="enumerate")


@pytest.mark.parametrize("method", ["enumerate", "auto"])
@pytest.mark.parametrize("seed", [0, 1, 3])
def test_an_addition_where_crews_share_an_action(seed, method):
    problem = sm.load(data := crews.random_instance(seed, "crews"))
    name, action = list(sm.solve(problem).plan.items())[-1]
    model = sm.build_model(problem)
    model.other = pyo.Constraint(expr=model.choose[name, action] <= 0)
    data["subsystems"][-1]["components"][-1]["options"] = [
        own for own in data["subsystems"][-1]["components"][-1]["options"] if own["name"] != action
    ]
    result, best = sm.solve(problem, method, model=model), crews.best_score(data)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.objective == (best and approx(math.exp(-best)))


def test_every_method_is_compared_on_the_model():
    study = sm.compare(sm.load(DATA), model=profit, evaluations=600)
    assert [row["method"] for row in study.rows] == ["auto", "de", "ga", "tabu"]
    assert [row["objective"] for row in study.rows] == approx([best_profit()] * 4)
    assert [row["status"] for row in study.rows] == ["optimal", *["feasible"] * 3]
    assert study.settings["objective"] == "profit" and "few, profit" in " ".join(study.notes)


def test_a_gap_is_on_the_models_own_objective():
    worst = min(allowed(), key=lambda plan: -plan.use["cost"] - 30 * plan.loss)
    problem, value = sm.load(DATA), 100 - worst.use["cost"] - 30 * worst.loss

    def idle(task):
        task.evaluate(problem.encode(worst.actions))

    study = sm.compare(problem, [idle], model=profit)
    gap = min((best_profit() - value) / abs(value), 1)
    assert 0 < study.rows[0]["gap"] == approx(gap, rel=1e-4)
    assert courses(study).by_method["idle"][0].final == approx(gap, rel=1e-4)


def test_formulations_are_compared_under_an_edit():
    rows = sm.compare(sm.load(DATA), formulations=["patterns", "chain"], model=profit).rows
    assert [row["objective"] for row in rows] == approx([best_profit()] * 2)
    assert rows[0]["variables"] != rows[1]["variables"]
    assert all(row["root_bound"] >= best_profit() - 1e-9 for row in rows)
    with pytest.raises(sm.InputError, match="argument named formulation"):
        sm.compare(sm.load(DATA), formulations=["outer"], model=lambda p: profit(p))


def test_an_edited_entrant_is_kept_apart_from_the_instance():
    problem = sm.load(DATA)
    plain, edited = sm.compare(problem, formulations=["patterns", profit]).rows
    assert plain["objective"] == approx(sm.solve(problem).objective)
    assert edited["objective"] == approx(best_profit())
    assert max(plain["gap"], edited["gap"]) <= 1e-6 and plain["root_gap"] < 1


@pytest.mark.parametrize("keyword", ["model", "formulation"])
def test_a_sweep_builds_the_model_at_each_point(keyword):
    budgets = [DATA["limits"]["cost"] * share for share in (0.3, 0.6, 1)]
    study = sm.sweep(sm.load(DATA), {"limits.cost": budgets}, **{keyword: profit})
    for row, budget in zip(study.rows, budgets, strict=True):
        assert row["objective"] == approx(best_profit(cost=budget))
    assert study.rows[-1]["risk"] == approx(-30 * math.log(study.rows[-1]["reliability"]))


def test_a_front_meets_the_added_rules():
    front = []
    for plan in sorted(allowed(), key=lambda plan: (plan.use["cost"], plan.loss)):
        front += [plan] if not front or plan.loss < front[-1].loss else []
    study = sm.pareto(sm.load(DATA), "cost", model=few_actions)
    assert study.settings["complete"] and 1 < len(front) < len(sm.pareto(sm.load(DATA)).rows)
    assert [row["cost"] for row in study.rows] == approx([plan.use["cost"] for plan in front])
    assert [row["reliability"] for row in study.rows] == approx([math.exp(-p.loss) for p in front])


def pinned(problem):
    model = sm.build_model(problem)
    model.available["cost"] = DATA["limits"]["cost"]
    return model


def halved(problem):
    model = sm.build_model(problem)
    model.half = pyo.Constraint(expr=model.use["cost"] <= model.available["cost"] * 0.9)
    return model


@pytest.mark.parametrize(
    ("model", "name"), [(profit, "profit"), (pinned, r"available\[cost\]"), (halved, "half")]
)
def test_a_front_refuses_what_would_leave_out_points(model, name):
    with pytest.raises(sm.InputError, match=name):
        sm.pareto(sm.load(DATA), "cost", model=model)


def test_what_cannot_follow_a_model_is_refused():
    problem = sm.load("pandey-imperfect")
    with pytest.raises(sm.InputError, match="priority"):
        sm.solve(problem, "priority", model=few_actions)
    with pytest.raises(sm.InputError, match="build_model"):
        sm.solve(problem, "ga", model=lambda _: pyo.ConcreteModel())
    with pytest.raises(sm.InputError, match="must be a function"):
        sm.sweep(problem, {"limits.cost": [20]}, model=sm.build_model(problem))


def test_the_commands(cli, tmp_path):
    (path := tmp_path / "instance.json").write_text(json.dumps(DATA))
    model = ("--model", f"{__name__}:profit", "--json")
    for command in (("compare", "--methods", "auto"), ("sweep", "--vary", "limits.time=1e6")):
        found = json.loads(cli(command[0], str(path), *command[1:], *model).out)
        assert found["settings"]["objective"] == "profit"
    assert cli("pareto", str(path), *model).code == 2

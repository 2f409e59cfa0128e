"""The best plans in order, and the plans along a sweep, against exhaustive search."""

import itertools

import numpy as np
import physics
import pyomo.environ as pyo
import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.experiments import alternatives as module

TINY = {"components": 4, "redundancy": 2, "actions": 3}
PROBLEMS = {
    "mission": lambda: sm.load("pandey-imperfect"),
    "ties": lambda: sm.generate("mission", family="identical", **TINY),
    "crews": lambda: sm.generate("mission", family="crews", crews=2, **TINY),
    "horizon": lambda: sm.load(physics.random_horizon(0) | {"min_reliability": None}),
    "robust": lambda: sm.load(physics.random_robust(0, "min_cost", "deviation"), {"periods": 2}),
}


def ranked(problem):
    """The objective of every feasible set of actions, the best first."""
    if problem.objective_name == "regret":
        problem = Strategy.of(problem).prepared()
    vectors = np.array(list(itertools.product(*map(range, problem.space.sizes))))
    scores, violations = problem.space.evaluate(vectors)
    best = {}
    for i in (i for i in np.argsort(scores) if violations[i] == 0):
        best.setdefault(str(problem.actions_in(problem.decode(vectors[i]))), scores[i])
    return [problem.objective_of(score) for score in best.values()]


@pytest.mark.parametrize("kind", PROBLEMS)
def test_the_best_plans_are_those_of_exhaustive_search(kind):
    problem = PROBLEMS[kind]()
    study = sm.alternatives(problem, 5)
    assert [row["objective"] for row in study.rows] == approx(ranked(problem)[:5], rel=1e-6)
    assert all(row["proven"] for row in study.rows)
    assert len({str(problem.actions_in(result.plan)) for result in study.results}) == 5


def test_the_list_ends_with_the_last_plan_of_an_edited_model():
    problem = sm.generate("mission", components=2, actions=2, tightness=0)
    model = sm.build_model(problem)
    model.not_both = pyo.Constraint(expr=sum(model.choose[:, "level_1"]) <= 1)
    study = sm.alternatives(problem, 10, model=lambda _: model)
    assert [row["objective"] for row in study.rows] == approx(ranked(problem)[1:])
    assert [row["changes"] for row in study.rows] == [0, 2, 1]
    assert study.notes[0] == "These are all the feasible plans."
    assert sm.solve(problem, model=model).edits == ["not_both"]
    impossible = sm.alternatives(problem.updated({"min_reliability": 1}))
    assert (impossible.rows, impossible.notes) == ([], ["The instance is infeasible."])


def test_a_rank_without_a_proof_says_so(monkeypatch):
    def without_a_proof(problem, model, time_limit):
        return sm.solve(problem, "tabu", model=model, evaluations=100)

    monkeypatch.setattr(module, "solve", without_a_proof)
    study = sm.alternatives(sm.load("pandey-imperfect"), 3)
    objectives = [row["objective"] for row in study.rows]
    assert objectives == sorted(objectives, reverse=True)
    assert [row["proven"] for row in study.rows] == [False] * 3
    assert "from 1 on are not proven" in study.notes[0]


def test_a_sweep_scales_a_field_of_every_component_and_names_what_changes(cli):
    problem, factors = sm.load("pandey-imperfect"), [0.25, 0.26, 1, 3]
    study = sm.sweep(problem, {"limits.time": [9]}, scale={"cost": factors})
    assert [row["changes"] for row in study.rows] == [None] * 4  # the first field has one value
    study = sm.sweep(problem, scale={"cost": factors})
    # Dearer actions are as a smaller budget, since an action's effect goes by a ratio of costs.
    alike = [
        sm.solve(problem.updated({"limits.cost": problem.limits["cost"] / f})) for f in factors
    ]
    assert [row["objective"] for row in study.rows] == approx([one.objective for one in alike])
    expected = [
        {"cost factor": factor, "component": name, "before": action, "after": new.plan[name]}
        for factor, (old, new) in zip(factors[1:], itertools.pairwise(alike), strict=True)
        for name, action in old.plan.items()
        if action != new.plan[name]
    ]
    assert study.tables["changes"] == expected != []
    assert sum(row["changes"] or 0 for row in study.rows) == len(expected)
    assert (
        "no component has a number 'weight'" in cli("sweep", "garg-1", "--scale", "weight=1,2").err
    )
    assert cli("sweep", "garg-1", "--scale", "cost=-1").code == 2

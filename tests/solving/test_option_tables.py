"""The table of options holds enough to evaluate any plan by hand."""

import itertools
import math
import random

import physics
import pytest
from oracles import mission, option
from pytest import approx

import selmaint_mp as sm


def any_plan(problem, seed):
    rng = random.Random(seed)
    return {
        name: [rng.choice(own) for _ in range(problem.breaks)]
        if problem.scheduled
        else rng.choice(own)
        for name, own in problem.action_names.items()
    }


def chosen(rows, plan):
    return [row for row in rows if plan[row["component"]] == row["action"]]


def followed(steps, plan):
    """The steps that a plan takes."""
    taken = []
    for component, actions in plan.items():
        state = 0
        for t, action in enumerate(actions, start=1):
            key = (component, t, state, action)
            own = [s for s in steps if (s["component"], s["break"], s["state"], s["action"]) == key]
            taken, state = taken + own, own[0]["next_state"]
    return taken


def test_given_options_come_back_as_they_were_written():
    pump = [option("nothing", 0), option("mend", 0.9, cost=1.5, action=2)]
    rows = sm.options(sm.load(mission([[pump], (2, [pump] * 3)], {}))).rows
    assert [row["reliability"] for row in rows] == [0, 0.9] * 4
    assert rows[-1] == {
        "subsystem": "S1",
        "component": "C1.2",
        "action": "mend",
        "reliability": 0.9,
        "cost": 1.5,
        "action used": 2,
    }


def test_the_physics_is_worked_out():
    """The best plan in the table is the thesis's, at 0.729280."""
    problem = sm.load("pandey-imperfect")
    rows = sm.options(problem).rows
    own = [[row for row in rows if row["component"] == name] for name in problem.action_names]
    best = max(
        (1 - (1 - a["reliability"]) * (1 - b["reliability"]))
        * (1 - (1 - c["reliability"]) * (1 - d["reliability"]))
        for a, b, c, d in itertools.product(*own)
        if all(sum(o[r] for o in (a, b, c, d)) <= most for r, most in problem.limits.items())
    )
    assert best == approx(0.729280, abs=1e-6)


def test_the_states_of_a_multistate_system_give_its_reliability():
    problem = sm.load("pandey-multistate")
    plan, reliability = any_plan(problem, 1), 1
    states = chosen(sm.options(problem).tables["states"], plan)
    for subsystem in problem.subsystems:
        own = [[s for s in states if s["component"] == c.name] for c in subsystem.components]
        reliability *= sum(
            math.prod(state["probability"] for state in case)
            for case in itertools.product(*own)
            if sum(state["capacity"] for state in case) >= problem.demand
        )
    assert reliability == approx(sm.evaluate(problem, plan).objective)
    assert reliability > 0


def test_the_costs_of_an_opportunity_add_up():
    problem = sm.load("tambe-die-casting")
    plan = dict.fromkeys(problem.action_names, "replace")
    rows = chosen(sm.options(problem).rows, plan)
    assert sum(row["cost"] for row in rows) == approx(sm.evaluate(problem, plan).objective)


@pytest.mark.parametrize("seed", range(3))
def test_the_steps_of_a_schedule_give_its_cost_and_reliability(seed):
    problem = sm.load(physics.random_spares(seed))
    plan = any_plan(problem, seed)
    steps = followed(sm.options(problem).tables["steps"], plan)
    metrics = sm.evaluate(problem, plan).metrics
    assert sum(step["cost"] for step in steps) == approx(metrics["cost"])
    last = math.prod(s["reliability"] for s in steps if s["break"] == problem.breaks)
    assert last == approx(metrics["period_reliabilities"][-1])


def test_the_steps_in_each_scenario():
    problem = sm.load("molaei-insurance", {"periods": 3})
    plan = any_plan(problem, 0)
    steps = followed(sm.options(problem).tables["steps"], plan)
    for row in sm.evaluate(problem, plan).details["scenarios"]:
        own = [step for step in steps if step["scenario"] == row["scenario"]]
        assert sum(step["cost"] for step in own) + row["shutdown_cost"] == approx(row["cost"])
        assert math.prod(step["reliability"] for step in own) == approx(row["reliability"])


def test_too_many_steps_are_left_out_with_a_note():
    study = sm.options(sm.load("molaei-insurance"))
    assert list(study.tables) == ["options"] and "not listed" in study.notes[-1]


def test_the_command(cli):
    run = cli("options", "pandey-horizon", "--set", "missions=3", "--json")
    assert run.json["tables"]["options"][1] == {
        "subsystem": "feeder 1",
        "component": "C1",
        "action": "imperfect_1",
        "cost": 11,
        "time": 0.4,
    }
    assert "missions: must be fixed" in cli("options", "pandey-horizon").err

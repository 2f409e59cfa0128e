"""Certificates of models with added constraints, against enumeration of the model itself."""

import json
import math

import numpy as np
import physics
import pyomo.environ as pyo
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from oracles import FAMILIES, random_mission
from pyomo.gdp import Disjunction
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.provers.registry import prover_for
from selmaint_mp.clock import Clock
from selmaint_mp.models.editing.added import constraints_in
from selmaint_mp.models.editing.edited_space import EditedSpace

INSTANCES = {
    "mission": lambda seed: random_mission(seed, FAMILIES[seed % len(FAMILIES)]),
    "multistate": physics.random_multistate,
    "opportunity": physics.random_opportunity,
    "horizon": physics.random_horizon,
    "spares": physics.random_spares,
    "robust": lambda seed: physics.random_robust(seed, "min_cost", "absolute"),
}
NAMES = ("choose", "use", "loss", "subsystem_loss", "shutdown", "shutdowns")


def add_random_constraints(model, space, plans, rng):
    """Each mixes a few quantities with either sign, and cuts off some of the plans."""
    names = [name for name in NAMES if model.component(name) is not None]
    if getattr(space, "mixture", None) is not None:
        names = names[:2]
    point = EditedSpace(model).point(plans)
    model.mine = pyo.ConstraintList()
    for _ in range(rng.integers(1, 3)):
        total = 0
        for name in rng.choice(names, rng.integers(1, 4)):
            items = list(model.component(name).values())
            item = items[rng.integers(len(items))]
            values = np.nan_to_num(point.of(item).value, posinf=0)
            total += rng.normal() / (np.abs(values).max() or 1) * item
        values = np.broadcast_to(point.of(total).value, len(plans))
        limit = float(rng.choice(np.append(values[np.abs(values) < 100], 0)))
        model.mine.add(
            [total <= limit, total >= limit, total == limit][rng.choice([0, 0, 1, 1, 2])]
        )


def proved_and_no_more(kind, seed, noise):
    problem, rng = sm.load(INSTANCES[kind](seed)), np.random.default_rng(noise)
    space, model = problem.space, sm.build_model(problem)
    plans = np.indices(space.sizes).reshape(len(space.sizes), -1).T
    add_random_constraints(model, space, plans, rng)
    edited = EditedSpace(model)
    meets = (edited.measure(edited.point(plans))[:, 1:] <= 0).all(axis=1)
    scores = [space.assess(plan)[0] for plan in plans[meets]]
    best, added = min(scores, default=math.inf), constraints_in(edited.edits)
    if scores and math.isinf(best):
        return
    for goal, true in [(best * (1 - 1e-7), True), (best * (1 + 1e-7) + 1e-200, not scores)]:
        prover = prover_for(Statement(problem, added), goal, [plans[0]])
        prover.start(Clock())
        prover.root(Clock())
        assert prover.reach(goal, Clock()) == true


@settings(max_examples=8)
@example("robust", 89823, 1650924783)  # asks for shutdowns that gain nothing
@given(st.sampled_from(list(INSTANCES)), st.integers(0, 500), st.integers(0))
def test_the_optimum_of_the_model_is_proved_and_no_more(kind, seed, noise):
    proved_and_no_more(kind, seed, noise)


def one_replacement(problem):
    model = sm.build_model(problem)
    replaced = [model.choose[c, "replace"] for c in ("C2", "C3")]
    model.crane = pyo.Constraint(expr=sum(replaced) <= 1)
    model.thrift = pyo.Constraint(expr=2 * model.use["cost"] - 0.5 * model.loss <= 45)
    return model


def test_constraints_are_stored_proved_and_shown(cli, tmp_path):
    problem = sm.load("pandey-imperfect")
    model = one_replacement(problem)
    result = sm.solve(problem, model=model)
    certificate = sm.certify(problem, result).to_dict()
    checked = sm.verify(certificate)
    assert (checked.status, checked.objective) == ("optimal", approx(result.objective))
    assert checked.objective < sm.solve(problem).objective
    assert checked.constraints == [
        "crane: choose[C2,replace] + choose[C3,replace] <= 1",
        "thrift: 2 use[cost] - 0.5 loss <= 45",
    ]
    assert not sm.verify(certificate | {"constraints": []}).valid
    (tmp_path / "c.json").write_text(json.dumps(certificate))
    assert checked.constraints[0] in cli("verify", "c.json").out
    assert cli("evaluate", "pandey-imperfect", "c.json").code == 0

    certificate["constraints"][1]["at_most"] = 1
    assert "breaks the constraint thrift" in sm.verify(certificate).reason
    certificate["constraints"][0]["terms"][0]["index"][0] = "C9"
    assert "choose[C9,replace]" in sm.verify(certificate).reason
    with pytest.raises(sm.InputError, match="breaks"):
        sm.certify(problem, sm.solve(problem).plan, model=one_replacement)


def test_a_stored_result_keeps_its_constraints(cli, tmp_path):
    problem = sm.load("pandey-imperfect")
    model = one_replacement(problem)
    result = sm.solve(problem, model=model)
    sm.save(result, tmp_path / "result.json")
    made = cli("certify", "pandey-imperfect", "result.json", "--output", "c.json", "--json")
    assert made.json["proved_bound"] == approx(result.objective, rel=1e-6)
    again = cli("certify", "pandey-imperfect", "c.json", "--output", "again.json")
    assert (again.code, "edited model" in again.err) == (2, True)
    model.crane.set_value(model.use["cost"] <= 1000)
    with pytest.raises(sm.InputError, match="crane"):
        sm.certify(problem, result, model=model)


def bought_time(problem):
    model = sm.build_model(problem)
    model.overtime = pyo.Var(bounds=(0, 50))
    model.limit["time"] = model.use["time"] <= 4 + model.overtime
    model.either = Disjunction(expr=[[model.use["cost"] <= 20], [model.overtime <= 1]])
    model.objective.deactivate()
    model.profit = pyo.Objective(expr=10 - 50 * model.loss - model.overtime, sense=pyo.maximize)
    return model


@pytest.fixture(scope="module")
def profit():
    problem = sm.load("pandey-imperfect")
    return problem, sm.solve(problem, model=bought_time)


def test_a_whole_model_is_stored_proved_and_shown(profit, cli, tmp_path):
    sm.save(profit[1], tmp_path / "result.json")
    assert cli("certify", "pandey-imperfect", "result.json", "--output", "c.json").code == 0
    checked = sm.verify(tmp_path / "c.json")
    assert (checked.status, checked.objective) == ("optimal", approx(profit[1].objective))
    assert checked.objective < checked.proved_bound
    assert checked.edited_model[0] == "maximise profit: - 50 loss - overtime + 10"
    assert "limit[time]: use[time] - overtime <= 4" in cli("verify", "c.json").out


def test_any_plan_gets_the_best_values_of_the_variables(profit):
    problem, best = profit
    plan = {"C2": "replace"}
    found, checked = (
        sm.evaluate(problem, plan),
        sm.verify(sm.certify(problem, plan, model=bought_time)),
    )
    extra = max(found.metrics["time"] - 4, 0)
    assert checked.objective == approx(10 + 50 * math.log(found.objective) - extra)
    assert checked.proved_bound == approx(best.objective, rel=2e-6)


def rule(certificate, name):
    return next(rule for rule in certificate["edited_model"]["rules"] if rule["name"] == name)


ALTERATIONS = {
    "no model": lambda c: c.update(edited_model=None),
    "a lifted rule": lambda c: rule(c, "limit[time]").update(at_most=40.0),
    "a rule that may be off": lambda c: rule(c, "limit[time]").update(when="overtime"),
    "another sense": lambda c: c["edited_model"]["objective"].update(maximised=False),
    "a better constant": lambda c: c["edited_model"]["objective"].update(constant=11.0),
    "unpaid overtime": lambda c: c["variables"].update(overtime=-1.0),
    "no values": lambda c: c["variables"].clear(),
    "half a binary": lambda c: c["variables"].update(dict.fromkeys(list(c["variables"])[1:], 0.5)),
    "the argument for the instance": lambda c: c["proof"].update(
        cases=sm.certify(sm.load(c["instance"])).proof["cases"]
    ),
}


@pytest.mark.parametrize("alter", ALTERATIONS.values(), ids=ALTERATIONS)
def test_an_altered_model_is_not_valid(profit, alter):
    certificate = json.loads(json.dumps(sm.certify(*profit).to_dict()))
    alter(certificate)
    assert not sm.verify(certificate).valid


def test_only_a_nonlinear_edit_is_refused_and_before_the_solve(monkeypatch):
    problem = sm.load("pandey-imperfect")
    model = one_replacement(problem)
    model.mine = pyo.Constraint(expr=model.loss**2 <= 1)
    monkeypatch.delattr("selmaint_mp.certificates.make.solve")
    with pytest.raises(sm.InputError, match="mine is not linear"):
        sm.certify(problem, model=model)

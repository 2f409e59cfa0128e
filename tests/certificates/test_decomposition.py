"""The general argument proves what exhaustive search finds, and nothing makes it prove more."""

import copy
import json
import math
import random
from contextlib import suppress

import combinations
import model_edits
import numpy as np
import pyomo.environ as pyo
import pytest
import schedule_edits
from numpy.random import default_rng
from oracles import FAMILIES, random_mission
from pydantic import ValidationError

import selmaint_mp as sm
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.cases import check_argument
from selmaint_mp.certificates.checker.claim import MAX_WORK, Claim
from selmaint_mp.certificates.checker.decomposition import compiler, features
from selmaint_mp.certificates.checker.decomposition.argument import DecompositionProof
from selmaint_mp.certificates.checker.layout import Layout
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.provers import decomposition
from selmaint_mp.certificates.provers.lagrangian import lagrangian_proof
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError

FEATURES = ("structure", "crews", "setups", "length", "confidence")


def lists_in(node):
    if isinstance(node, list):
        yield node
    for item in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from lists_in(item)


def alter(argument, rng):
    """Change a multiplier, a row, an item or a branching, or drop, repeat or move a step."""
    found = rng.choice([found for found in lists_in(argument) if found] or [[None]])
    k = rng.randrange(len(found))
    if isinstance(found[k], float):
        found[k] = found[k] * rng.choice([0, 0.5, 1.01, 3, 1e9, -1]) + rng.choice([0, 0, 1])
    elif isinstance(found[k], int):
        found[k] += rng.choice([-2, -1, 1, 2])
    elif isinstance(found[k], dict) and "at" in found[k]:
        found[k] |= {"at": found[k]["at"] * rng.choice([0, 0.9, 2]), "variable": rng.randrange(9)}
    elif rng.random() < 0.5:
        del found[k]
    else:
        found.insert(rng.randrange(len(found)), found[k])


def proved_and_no_more(problem, result, seed, alterations=6):
    """`result` is known to be right. Return the stored certificate."""
    stored = json.loads(json.dumps(sm.certify(problem, result, time_limit=60).to_dict()))
    checked = sm.verify(stored)
    assert checked.valid, checked.reason
    if result.plan is not None:
        assert checked.objective == pytest.approx(result.objective, rel=1e-9, abs=1e-9)
    assert checked.status == result.status or abs(result.objective) < 1e-9
    layout = Layout.model_validate(stored)
    if result.plan is None or not layout.proof.cases or layout.proof.score == 750:
        return stored
    statement = Statement(problem, layout.constraints, layout.edited_model)
    score, rng = layout.proof.score, random.Random(seed)
    false = Claim.about(statement, score + 1.001e-6 * abs(score) + 2e-7 * (score == -1e-7))
    assert not decomposition.DecompositionProver(statement, false.target, []).reach(
        false.target, Clock(20)
    )
    honest = stored["proof"]["cases"][0]["argument"]
    for attempt in range(alterations if honest["kind"] == "decomposition" else 0):
        argument = copy.deepcopy(honest) | {"work": MAX_WORK}
        for _ in range(attempt % 4):
            alter(argument, rng)
        with suppress(ValidationError), pytest.raises(Unproved):
            check_argument(DecompositionProof.model_validate(argument), false, Clock())
    return stored


def in_combination(seed):
    rng = random.Random(seed)
    chosen = rng.sample(FEATURES, rng.choice([1, 2, 2, 3, 5]))
    case = combinations.Case(seed, "+".join(chosen))
    for name in rng.sample(list(combinations.EDITS), rng.choice([0, 1, 1, 2])):
        combinations.EDITS[name](case, case.model)
    result = case.check()
    if result.plan is None or math.isfinite(result.objective):
        proved_and_no_more(case.problem, result, seed)


def cases(count, quick):
    return [pytest.param(k, marks=[pytest.mark.slow] * (k >= quick)) for k in range(count)]


@pytest.mark.parametrize("seed", cases(60, 5))
def test_features_and_edits_in_combination(seed):
    in_combination(seed)


@pytest.mark.parametrize("seed", cases(20, 1))
def test_pooled_crews_and_wide_subsystems(seed, monkeypatch):
    """What only large instances need, on instances that are small enough to search."""
    monkeypatch.setattr(compiler, "_MOST_PATTERNS", 2)
    monkeypatch.setattr(decomposition, "_FEW_COMPONENTS", 0)
    monkeypatch.setattr(decomposition, "_FEW_COMBINATIONS", -1)
    monkeypatch.setattr(decomposition, "_MOST_STATES", 2)
    in_combination(100 + seed)


LINEAR = [name for name in model_edits.EDITS if name != "nonlinear_objective"]


@pytest.mark.parametrize("seed", cases(4 * len(LINEAR), len(LINEAR)))
def test_each_linear_edit(seed):
    case = model_edits.Case(random_mission(seed, FAMILIES[seed % len(FAMILIES)]), "outer", seed)
    model_edits.EDITS[LINEAR[seed % len(LINEAR)]](case, case.model)
    result = case.check()
    if result.plan is None or math.isfinite(result.objective):
        proved_and_no_more(case.problem, result, seed, alterations=2)


SCHEDULES = ("horizon network", "spares", "horizon", "spares network", "any life")


@pytest.mark.parametrize("seed", cases(5 * len(schedule_edits.EDITS), 4))
def test_schedules_with_structures_and_edits(seed):
    data = schedule_edits.instance(SCHEDULES[seed % len(SCHEDULES)], seed, small=True)
    case = schedule_edits.Case(data, None, seed)
    edits = list(schedule_edits.EDITS.values())
    edits[seed % len(edits)](case, case.model)
    stored = proved_and_no_more(case.problem, case.check(), seed, alterations=2)
    if stored["plan"] is not None:
        no_multipliers_pass_the_optimum(case.problem, Layout.model_validate(stored), seed)


def no_multipliers_pass_the_optimum(problem, layout, seed):
    """The bound that a long schedule is left with."""
    rules, rng = (
        Statement(problem, layout.constraints, layout.edited_model).rules,
        default_rng(seed),
    )
    best = rules.score(problem.encode(layout.plan), layout.variables)
    with suppress(TooLargeError, Unproved):  # if the objective rewards a loss
        honest = lagrangian_proof(rules, problem.space, best, Clock())
        for noise in (0, 0.1, 2):
            shaken = {
                field: tuple(np.minimum(numbers * rng.lognormal(0, noise, len(numbers)), most))
                for field, most in (("multipliers", 1e100), ("point", 100))
                for numbers in [np.array(getattr(honest, field))]
            }
            forged = honest.model_copy(update=shaken | {"width": int(rng.choice([1, 3, 99]))})
            assert forged.bound(rules, True, Clock()) <= best


@pytest.mark.parametrize("family", ["physics", "random_length"])
def test_a_proof_that_runs_out_of_time_holds_the_lagrangian_bound(family, monkeypatch):
    monkeypatch.setattr(decomposition, "MAX_STEPS", 2)
    problem = sm.generate("mission", family=family, components=30)
    statement, best = Statement(problem), -math.log(sm.solve(problem).objective)
    prover = decomposition.DecompositionProver(statement, best * (1 - 1e-6), [])
    prover.root(Clock())
    assert 0.5 * best < prover.proved < best


@pytest.fixture(scope="module")
def station():
    return json.loads(json.dumps(sm.certify(sm.load("made-up-pumping-station")).to_dict()))


def leaf(**fields):
    return [{"kind": "enumerate", "items": [], "sums": []} | fields]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"steps": []}, "no leaf"),
        ({"steps": [{"kind": "empty"}]}, "may score less"),
        ({"steps": [{"kind": "reduce", "rows": [10**9], "multipliers": [1.0]}]}, "not exist"),
        ({"steps": [{"kind": "reduce", "rows": [0], "multipliers": [-1.0]}]}, "negative"),
        ({"steps": [{"kind": "reduce", "rows": [0, 1], "multipliers": [1.0]}]}, "shape"),
        ({"steps": leaf(items=[0, 0])}, "each item once"),
        ({"steps": leaf(items=[10**9])}, "no block"),
        ({"steps": leaf(items=[-(10**9)])}, "no integer variable"),
        ({"work": 5}, "more work"),
        ({"work": 10**10}, "work"),
        ({"steps": [{"kind": "guess"}]}, "guess"),
        ({"steps": [{"kind": "empty"}] * 200_001}, "steps"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_or_oversized_tree_is_refused(station, changes, words):
    altered = copy.deepcopy(station)
    altered["proof"]["cases"][0]["argument"] |= changes
    try:
        reason = sm.verify(altered).reason
    except sm.InputError as error:
        reason = str(error)
    assert words in reason


def test_format_3_has_no_argument_of_format_2_and_the_reverse(station):
    old = copy.deepcopy(station)
    old["proof"]["cases"][0]["argument"] = {"kind": "tree", "nodes": []}
    for mixed in (old, station | {"format": 2}):
        with pytest.raises(sm.InputError, match="argument"):
            sm.verify(mixed)


def test_crews_with_no_hire_count_too(monkeypatch):
    problem = sm.load("made-up-pumping-station", {"crews.*.hire": {}, "setups": None})
    model = sm.build_model(problem)
    model.busy = pyo.Constraint(expr=model.crew_load["contractor"] >= 7)
    result = sm.solve(problem, model=model)
    stored = proved_and_no_more(problem, result, 0)
    monkeypatch.setattr(features, "_add_crews", lambda *_: None)
    assert "no place for crew_load" in sm.verify(stored).reason

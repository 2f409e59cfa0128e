"""Every pair of features and edits, and some triples, against exhaustive search."""

import itertools
import random

import pyomo.environ as pyo
import pytest
from combinations import EDITS, Case, check
from pytest import approx
from uncertain import FEATURES

import selmaint_mp as sm
from selmaint_mp.exact.blocks import diagrams
from selmaint_mp.exact.decomposition import closing, driver
from selmaint_mp.exact.kernels.mesh import branch_and_bound

EVERYTHING = (*FEATURES, *EDITS)
PAIRS = list(itertools.combinations(EVERYTHING, 2))
TRIPLES = random.Random(0).sample(list(itertools.combinations(EVERYTHING, 3)), 24)


def check_mix(seed, mix):
    result = check(seed, [name for name in mix if name in FEATURES], [e for e in mix if e in EDITS])
    # Under a random mission, the loss of a subsystem that needs all its components is no sum.
    assert result.statistics["route"] == "decomposition" or {"length", "either_or"} <= set(mix)


@pytest.mark.parametrize("mix", PAIRS + TRIPLES, ids="+".join)
def test_a_mix_has_the_optimum_of_exhaustive_search(mix):
    check_mix(len("".join(mix)) % 3, mix)


@pytest.fixture
def as_if_large(monkeypatch):
    """Cores leave columns out, beams overflow, and a network is generated for longer."""
    monkeypatch.setattr(branch_and_bound, "_FEW_IN_SERIES", -1)
    for name in ("_NARROW", "_WIDE"):
        monkeypatch.setattr(diagrams, name, 1)
    monkeypatch.setattr(closing, "FIRST_CORE", 1)
    monkeypatch.setattr(driver, "FIRST_CORE", 1)
    monkeypatch.setattr(driver, "_FEW_COLUMNS", 2)


@pytest.mark.parametrize("seed", range(8))
def test_a_mix_under_the_thresholds_of_a_large_instance(seed, as_if_large):
    check_mix(seed, ["structure", *random.Random(seed).sample(EVERYTHING, 3)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3, 300))
def test_many_mixes(seed, request):
    if seed % 2:
        request.getfixturevalue("as_if_large")
    rng = random.Random(seed)
    check_mix(
        seed, rng.sample(FEATURES, rng.randint(1, 5)) + rng.sample(list(EDITS), rng.randint(0, 3))
    )


@pytest.mark.parametrize("family", ["plain", "setups", "random_durations", "bridge"])
def test_the_form_agrees_with_the_whole_model_where_plans_are_too_many_to_try(family):
    problem = sm.generate("mission", family=family, components=18, redundancy=2, actions=3, seed=1)
    model, (a, b, *others) = sm.build_model(problem), problem.action_names
    model.extra = pyo.Var(domain=pyo.NonNegativeReals)
    model.stock = pyo.Constraint(expr=sum(model.choose[:, "level_2"]) <= 3 + model.extra)
    model.first = pyo.Constraint(
        expr=model.choose[b, "nothing"] <= model.choose[others[-1], "nothing"]
    )
    model.choose[a, "level_1"].fix(0)
    model.objective.set_value(model.loss + 0.02 * model.extra)
    fast, whole = sm.solve(problem, model=model), sm.solve(problem, "milp", model=model)
    assert (fast.statistics["route"], whole.statistics["route"]) == ("decomposition", "whole model")
    assert fast.status == whole.status == "optimal"
    assert fast.objective == approx(whole.objective, rel=2e-6)


def test_the_slow_route_names_its_cause_and_starts_from_the_instances_bound():
    problem = sm.load("pandey-imperfect")
    model = sm.build_model(problem)
    model.product = pyo.Constraint(expr=model.use["cost"] * model.use["time"] <= 1e6)
    result = sm.solve(problem, model=model)
    assert (result.status, result.objective) == ("optimal", approx(0.729280, abs=1e-6))
    assert (result.statistics["route"], result.solver) == ("unedited optimum", None)
    model.product = model.use["cost"] * model.use["time"] <= 100
    result = sm.solve(problem, model=model)
    assert (result.status, result.statistics["route"]) == ("optimal", "whole model")
    assert "The whole model went to a solver, because product is not linear." in result.notes
    assert max(row["bound"] or 0 for row in result.history) == approx(0.729280, abs=1e-6)


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_floors_hold_in_a_network_whose_loss_no_longer_counts(seed):
    case = Case(seed, "structure+floors")
    case.model.objective.set_value(case.model.use["cost"] + case.model.use["time"])
    uses = [sum(plan.use.values()) for plan in case.plans if case.allows(plan)]
    assert sm.solve(case.problem, model=case.model).objective == approx(min(uses))

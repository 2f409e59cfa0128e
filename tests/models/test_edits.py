"""Every formulation of a single break, under each kind of edit, against exhaustive search."""

import itertools
import math

import numpy as np
import physics
import pyomo.environ as pyo
import pytest
from model_edits import EDITS, SINGLE_BREAK, Case
from oracles import FAMILIES, assert_optimal, best_mission, random_mission
from pytest import approx

import selmaint_mp as sm

PAIRS = list(enumerate(itertools.product(SINGLE_BREAK, EDITS)))


def check_edit(seed, formulation, edit):
    """The families bring ties, zero reliabilities, tiny rates and limits that are just met."""
    case = Case(random_mission(seed // 2, FAMILIES[seed % len(FAMILIES)]), formulation, seed)
    EDITS[edit](case, case.model)
    is_linear = formulation != "minlp" and edit != "nonlinear_objective"
    result = case.check(method="milp" if is_linear else "minlp")
    assert bool(result.edits) <= (edit != "nothing")
    route = case.check().statistics["route"]
    assert route == "decomposition" or edit == "nonlinear_objective"


@pytest.mark.parametrize(("seed", "pair"), PAIRS, ids=["-".join(pair) for _, pair in PAIRS])
def test_an_edit_is_honoured(seed, pair):
    check_edit(seed, *pair)


@pytest.mark.slow
@pytest.mark.parametrize("round_", range(1, 20))
def test_an_edit_is_honoured_on_many_instances(round_):
    for seed, pair in PAIRS:
        check_edit(seed + 1001 * round_, *pair)


@pytest.mark.parametrize("formulation", SINGLE_BREAK)
def test_edits_pile_up_in_one_model(formulation):
    case = Case(random_mission(0, "plain"), formulation, 1)
    for edit in ("removed_constraints", "priced_objective", "subsystem_floor", "disjunction"):
        EDITS[edit](case, case.model)
        case.check()


@pytest.mark.parametrize("formulation", ["chain", "piecewise/1", "minlp"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_formulation_by_name(formulation, family):
    data = random_mission(len(formulation), family)
    problem = sm.load(data)
    assert_optimal(problem, sm.solve(problem, formulation=formulation), best_mission(data))


@pytest.mark.parametrize("seed", range(4))
def test_a_priced_multistate_system(seed):
    problem = sm.load(data := physics.random_multistate(seed))
    plans = itertools.product(*map(range, problem.space.sizes))
    totals = np.array([problem.space.quantities(np.array(plan)) for plan in plans])
    allowed = totals[(totals <= problem.space.caps).all(axis=1)]
    best = min(allowed[:, problem.resources.index("cost")] + 30 * allowed[:, -1], default=None)
    for formulation in ["minlp"] if isinstance(data["demand"], list) else ["outer", "chain"]:
        model = sm.build_model(problem, formulation)
        model.objective.set_value(model.use["cost"] + 30 * model.loss)
        result = sm.solve(problem, model=model)
        assert result.status == ("infeasible" if best is None else "optimal")
        assert result.objective == (best and approx(best))


@pytest.mark.parametrize("seed", range(3))
def test_an_opportunity_with_a_reliability_floor(seed):
    data = physics.random_opportunity(seed)
    problem = sm.load(data)
    loss = 0.9 * -math.log(sm.evaluate(problem, sm.relaxed_plan(problem)).metrics["reliability"])

    def reliable(data, plan):
        enough = sm.evaluate(problem, plan).metrics["reliability"] >= math.exp(-loss)
        return physics.opportunity(data, plan) if enough else None

    model = sm.build_model(problem)
    model.safe = pyo.Constraint(expr=model.loss <= loss)
    best = physics.best(reliable, data, problem.action_names)
    assert_optimal(problem, sm.solve(problem, model=model), best)

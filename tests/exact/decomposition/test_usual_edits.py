"""Edits that researchers often make, each of which the decomposition must take."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
import schedule_edits
from combinations import Case
from scipy import sparse

import selmaint_mp as sm
from selmaint_mp.certificates.checker.decomposition import builder as checker_builder
from selmaint_mp.exact.decomposition.builder import Weights
from selmaint_mp.exact.kernels.milp import CoreMilp
from selmaint_mp.exact.solvers.adapter import Outcome


def check(case):
    result = case.check()
    assert result.statistics["route"] == "decomposition", result.notes
    return result


def forbid_the_known_plan(case):
    """The plan that a model is built with would otherwise bound the objective."""
    known = next(o for o, x in case.model.choose.items() if x.value and o[1] != "nothing")
    case.model.choose[known].fix(0)
    case.rules.append(lambda plan: plan.actions[known[0]] != known[1])


@pytest.mark.parametrize("features", ["", "crews", "length+structure"])
def test_deviations_from_a_goal_need_no_bounds(features):
    case = Case(0, features)
    m = case.model
    sm.solve(case.problem, model=m)
    forbid_the_known_plan(case)
    m.over, m.under = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.NonNegativeReals)
    m.goal = pyo.Constraint(expr=m.use["cost"] - m.over + m.under == 9.5)
    case.add_to_objective((m.over + m.under) / 20, lambda plan: abs(plan.use["cost"] - 9.5) / 20)
    check(case)


def test_bounds_pass_along_a_chain_of_variables():
    case = Case(0, "")
    m = case.model
    m.balance = pyo.Var(range(30))
    m.carried = pyo.Constraint(
        range(30), rule=lambda m, k: m.balance[k] == (m.balance[k - 1] if k else m.use["cost"])
    )
    case.add_to_objective(m.balance[29] / 50, lambda plan: plan.use["cost"] / 50)
    check(case)


@pytest.mark.parametrize("features", ["structure", "crews+structure"])
def test_a_changed_use_leaves_the_other_quantities_as_they_are(features):
    case = Case(0, features)
    m, name, most = case.model, case.names[0], case.limits.pop("cost")
    m.use["cost"].expr = m.use["cost"].expr * 2 - 3 * m.choose[name, "replace"]
    case.rules.append(lambda p: 2 * p.use["cost"] - 3 * (p.actions[name] == "replace") <= most)
    check(case)


def test_a_certificate_is_about_a_changed_loss():
    case = Case(0, "")
    m = case.model
    m.loss.expr = m.loss.expr + m.use["cost"] / 50
    result = sm.solve(case.problem, model=m)
    best = min(plan.loss + plan.use["cost"] / 50 for plan in case.plans if case.allows(plan))
    verdict = sm.verify(sm.certify(case.problem, result))
    assert verdict.objective == pytest.approx(best)
    assert verdict.status == "optimal"


@pytest.fixture
def kernel_out_of_time(monkeypatch):
    """The kernel's share of the time ends before the time limit does."""

    def solve(model, search, solver, clock):
        clock._deadline = -math.inf
        return Outcome(solved=False), -math.inf

    monkeypatch.setattr(CoreMilp, "solve", solve)
    monkeypatch.setattr(CoreMilp, "is_too_coarse", lambda *_: False)


def test_a_gap_that_the_kernels_time_leaves_is_explained(kernel_out_of_time):
    problem = sm.generate("mission", family="crews", components=10)
    result = sm.solve(problem, time_limit=60)
    assert result.status != "optimal"
    assert "Stopped by the time limit of 60 s." in result.notes


def test_a_turn_to_the_whole_model_is_explained(kernel_out_of_time):
    problem = sm.generate("mission", family="crews", components=10)
    m = sm.build_model(problem)
    m.few = pyo.Constraint(expr=m.crew_load["K1"] <= m.crew_load["K2"])
    result = sm.solve(problem, model=m, time_limit=60, gap=1e-4)
    assert result.statistics["route"] == "whole model"
    assert "The whole model went to a solver, because a gap was left." in result.notes


def test_a_schedule_proves_an_optimum_of_zero_that_a_constant_makes():
    case = schedule_edits.Case(schedule_edits.instance("horizon", 27), "network", 27)
    m, replaced = case.model, case.taking("replace").sum(axis=(1, 2))
    schedule_edits.removed_constraints(case, m)
    m.enough = pyo.Constraint(expr=sum(m.choose[:, :, "replace"]) >= 2)
    case.rules.append(replaced >= 2)
    case.replace_objective(m.enough.body - 2, replaced - 2.0)
    assert check(case).objective == 0


def test_weights_are_not_moved_when_scipy_sorts_their_matrix():
    unsorted = sparse.csr_array(([5.5, 4.0], [1, 0], [0, 2]), shape=(1, 2))
    weights, in_checker = Weights(), checker_builder.Weights()
    weights.add_in_rules(unsorted, np.arange(2))
    in_checker.add_matrix(unsorted, np.arange(2))
    unsorted.sort_indices()
    assert weights.matrix(2, 1).toarray().tolist() == [[4.0], [5.5]]
    assert in_checker.matrix(2, 1).toarray().ravel() == pytest.approx([4.0, 5.5])

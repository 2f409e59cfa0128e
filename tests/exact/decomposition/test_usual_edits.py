"""Edits that researchers often make, each of which the decomposition must take."""

import pyomo.environ as pyo
import pytest
from combinations import Case

import selmaint_mp as sm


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

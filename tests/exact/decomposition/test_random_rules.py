"""Random rows, variables and disjunctions, against every plan with every value of the variables."""

import itertools
import math
import random

import pyomo.environ as pyo
import pytest
from combinations import Case
from pyomo.gdp import Disjunction
from pytest import approx
from uncertain import FEATURES

import selmaint_mp as sm

INTEGERS = ((0, 1), (-1, 2))  # the range of each variable


def quantities(case):
    """Each term of the model, with its value at a plan and some values of the variables."""
    m = case.model
    m.n = pyo.Var(range(len(INTEGERS)), domain=pyo.Integers, bounds=lambda _, k: INTEGERS[k])
    found = [(m.n[k], lambda _, n, k=k: n[k]) for k in m.n]
    found += [(m.use[r] / 8, lambda plan, _, r=r: plan.use[r] / 8) for r in m.resources]
    found += [
        (m.choose[c, a], lambda plan, _, c=c, a=a: plan.actions[c] == a)
        for c, a in m.options
        if a == "replace"
    ]
    found += [(m.crew_load[k] / 4, lambda plan, _, k=k: plan.loads[k] / 4) for k in case.times]
    return [*found, (m.loss, lambda plan, _: plan.loss)]


def random_sum(rng, terms):
    picked = [
        (rng.choice([-2, -1, 0.5, 1, 3]), *term) for term in rng.sample(terms, rng.randint(1, 3))
    ]
    expression = sum(weight * term for weight, term, _ in picked)
    return expression, lambda plan, n: sum(weight * value(plan, n) for weight, _, value in picked)


def check(seed):
    rng = random.Random(seed)
    case = Case(seed % 7, "+".join(sorted(rng.sample(FEATURES, rng.randint(0, 2)))))
    m, terms, rules = case.model, quantities(case), []
    m.works = pyo.Constraint(expr=m.loss <= 30)
    plans = [plan for plan in case.plans if case.allows(plan) and plan.loss <= 30]
    values = list(itertools.product(*(range(low, high + 1) for low, high in INTEGERS)))

    def random_row():
        expression, value = random_sum(rng, terms)
        side = value(rng.choice(plans), rng.choice(values)) + 1e-5 if plans else 0
        return expression <= side, lambda plan, n: value(plan, n) <= side

    m.rows = pyo.ConstraintList()
    for row, holds in (random_row() for _ in range(rng.randint(0, 3))):
        m.rows.add(row)
        rules.append(holds)
    if rng.random() < 0.6:
        rows, each = zip(*(random_row() for _ in range(rng.randint(2, 3))), strict=True)
        m.some = Disjunction(expr=[[row] for row in rows], xor=rng.random() < 0.5)
        rules.append(lambda plan, n: any(holds(plan, n) for holds in each))
    expression, score = random_sum(rng, terms)
    m.objective.set_value(expression)
    # A variable of its own takes up what a further row is broken by, at a price.
    m.slack, (excess, amount) = pyo.Var(domain=pyo.NonNegativeReals), random_sum(rng, terms)
    soft = rng.random() < 0.5
    if soft:
        m.soft = pyo.Constraint(expr=excess <= m.slack)
        m.objective.set_value(expression + m.slack)
    scores = [
        score(plan, n) + soft * max(amount(plan, n), 0)
        for plan, n in itertools.product(plans, values)
        if all(holds(plan, n) for holds in rules)
    ]
    result = sm.solve(case.problem, model=m, time_limit=60)
    assert result.statistics["route"] == "decomposition", result.notes
    best = min(scores, default=math.inf)
    expected = ("optimal", approx(best, rel=2e-6, abs=1e-9)) if scores else ("infeasible", None)
    assert (result.status, result.objective) == expected


@pytest.mark.parametrize("seed", range(25))
def test_random_rules(seed):
    check(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25, 500))
def test_many_random_rules(seed):
    check(seed)

"""Each kind of edit to a model, with what it means for a plan, for exhaustive search."""

import itertools
import math
import random
from fractions import Fraction
from types import SimpleNamespace

import pyomo.environ as pyo
from oracles import at_least, exact, log_loss
from pyomo.gdp import Disjunction

import selmaint_mp as sm

SINGLE_BREAK = ["patterns", "outer", "chain", "piecewise", "minlp"]
EDITS = {}


def every_plan(data):
    """The actions, uses and losses of each plan of a mission, computed in rationals."""
    components = [c for s in data["subsystems"] for c in s["components"]]
    for picked in itertools.product(*(c["options"] for c in components)):
        left, losses = iter(picked), {}
        for s in data["subsystems"]:
            chances = [Fraction(next(left)["reliability"]) for _ in s["components"]]
            success = at_least(s["k"], chances)
            losses[s["name"]] = log_loss(success) if float(success) else math.inf
        yield SimpleNamespace(
            actions={c["name"]: o["name"] for c, o in zip(components, picked, strict=True)},
            use={r: float(sum(exact(o["use"].get(r, 0)) for o in picked)) for r in data["limits"]},
            losses=losses,
            loss=sum(losses.values()),
        )


def within(amount, limit):
    return limit is None or amount <= limit + 1e-12 * abs(limit)


class Case:
    """An edit changes `model`, and states the same in `limits`, `rules` and `goal`."""

    def __init__(self, data, formulation, seed):
        self.problem, self.rng = sm.load(data), random.Random(seed)
        self.model = sm.build_model(self.problem, formulation)
        self.plans = list(every_plan(data))
        self.limits, self.floor = dict(data["limits"]), data.get("min_reliability")
        self.rules, self.goal, self.sense = [], None, 1
        self.by_cost = data.get("objective") == "min_cost"
        working = [plan for plan in self.plans if plan.loss < math.inf] or self.plans
        self.some = self.rng.choice([plan for plan in working if self.allows(plan)] or working)
        self.first, self.last = data["subsystems"][0]["name"], data["subsystems"][-1]["name"]
        self.pairs = self.rng.sample(sorted(self.rng.choice(self.plans).actions.items()), 3)

    def loss_near(self, subsystem=None):
        """A loss close to that of some plan, but not so close that rounding decides."""
        loss = self.some.losses[subsystem] if subsystem else self.some.loss
        return min(max(loss, 1e-11), 5.0) * self.rng.uniform(0.8, 1.5)

    def replace_objective(self, expr, goal, sense=pyo.minimize):
        self.model.objective.deactivate()
        self.model.goal = pyo.Objective(expr=expr, sense=sense)
        self.goal, self.sense = goal, int(sense)

    def allows(self, plan):
        reliable = not self.floor or within(
            plan.loss - 4e-16 * (self.floor < 1), -math.log(self.floor)
        )
        fits = all(within(plan.use[name], limit) for name, limit in self.limits.items())
        return reliable and fits and all(rule(plan) for rule in self.rules)

    def value(self, plan):
        if self.goal:
            return self.goal(plan)
        return plan.use["cost"] if self.by_cost else plan.loss

    def check(self, **options):
        result = sm.solve(self.problem, model=self.model, time_limit=60, **options)
        values = [self.sense * self.value(plan) for plan in self.plans if self.allows(plan)]
        if not values:
            assert (result.status, result.plan) == ("infeasible", None), result
            return result
        assert result.status == "optimal", result
        best = self.sense * min(values)
        found = next(plan for plan in self.plans if plan.actions == result.plan)
        assert self.allows(found), result
        assert math.isclose(self.value(found), best, rel_tol=1.1e-6), (best, result)
        shown = best if self.goal or self.by_cost else math.exp(-best)
        assert math.isclose(result.objective, shown, rel_tol=1e-5, abs_tol=1e-300), (shown, result)
        assert sm.read_plan(self.problem, self.model) == result.plan
        return result


def edit(function):
    EDITS[function.__name__] = function
    return function


@edit
def nothing(case, m):
    pass


@edit
def changed_parameter(case, m):
    m.available["time"] = case.limits["time"] = case.rng.choice(case.plans).use["time"]


@edit
def removed_constraints(case, m):
    m.limit["time"].deactivate()
    case.limits["time"] = None
    if case.floor:
        m.del_component("floor")
        case.floor = None


@edit
def replaced_constraint(case, m):
    most = case.some.use["time"] + case.some.use["cost"]
    m.limit["time"] = m.use["time"] + m.use["cost"] <= most
    case.limits["time"] = None
    case.rules.append(lambda plan: within(plan.use["time"] + plan.use["cost"], most))


@edit
def fixed_choices(case, m):
    (c, a), (d, b), _ = case.pairs
    m.choose[c, a].fix(0)
    m.choose[d, b].fix(1)
    case.rules.append(lambda plan: plan.actions[c] != a and plan.actions[d] == b)


@edit
def subsystem_floor(case, m):
    most = case.loss_near(case.first)
    m.safe = pyo.Constraint(expr=m.subsystem_loss[case.first] <= most)
    case.rules.append(lambda plan: plan.losses[case.first] <= most)


@edit
def rewarded_loss(case, m):
    least = case.loss_near(case.first)
    m.not_too_good = pyo.Constraint(expr=m.subsystem_loss[case.first] >= least)
    case.rules.append(lambda plan: plan.losses[case.first] >= least)


@edit
def priced_objective(case, m):
    price = (case.some.use["cost"] or 1) / case.loss_near() * case.rng.choice([1e-5, 1, 10])
    case.replace_objective(
        m.use["cost"] + price * m.loss, lambda plan: plan.use["cost"] + price * plan.loss
    )


@edit
def maximised_profit(case, m):
    price = (case.some.use["cost"] or 1) / case.loss_near()
    case.replace_objective(
        m.use["time"] / 3 - m.use["cost"] - price * m.loss,
        lambda plan: plan.use["time"] / 3 - plan.use["cost"] - price * plan.loss,
        pyo.maximize,
    )


@edit
def weakest_subsystem(case, m):
    m.worst = pyo.Var(domain=pyo.NonNegativeReals, bounds=(0, 700))
    m.above = pyo.Constraint(m.subsystems, rule=lambda m, s: m.worst >= m.subsystem_loss[s])
    case.rules.append(lambda plan: max(plan.losses.values()) <= 700)
    case.replace_objective(m.worst, lambda plan: max(plan.losses.values()))


@edit
def overtime(case, m):
    normal, price = case.some.use["time"] / 2, case.loss_near() / (case.some.use["time"] or 1)
    m.overtime = pyo.Var(domain=pyo.NonNegativeReals)
    m.limit["time"].set_value(m.use["time"] <= normal + m.overtime)
    case.limits["time"] = None
    case.replace_objective(
        m.loss + price * m.overtime,
        lambda plan: plan.loss + price * max(plan.use["time"] - normal, 0),
    )


@edit
def disjunction(case, m):
    time, loss = case.rng.choice(case.plans).use["time"] / 2, case.loss_near(case.last)
    m.extra = pyo.Block()
    m.extra.either = Disjunction(
        expr=[[m.use["time"] <= time], [m.subsystem_loss[case.last] <= loss]]
    )
    case.rules.append(lambda plan: within(plan.use["time"], time) or plan.losses[case.last] <= loss)


@edit
def logic(case, m):
    m.y = pyo.BooleanVar(range(3))
    for y, pair in zip(m.y.values(), case.pairs, strict=True):
        y.associate_binary_var(m.choose[pair])
    a, b, c = m.y.values()
    m.logic = pyo.LogicalConstraint(expr=a.xor(b).implies(~c) & (pyo.exactly(2, a, b, c) | a))

    def holds(plan):
        a, b, c = (plan.actions[name] == action for name, action in case.pairs)
        return (a == b or not c) and (a + b + c == 2 or a)

    case.rules.append(holds)


@edit
def ordered_set(case, m):
    level = case.rng.choice([1, 2])
    members = [(name, "a1") for name in case.some.actions]
    m.few = pyo.SOSConstraint(rule=lambda m: [m.choose[pair] for pair in members], sos=level)

    def holds(plan):
        taken = [k for k, (name, action) in enumerate(members) if plan.actions[name] == action]
        return not taken or taken[-1] - taken[0] < level

    case.rules.append(holds)


@edit
def piecewise_price(case, m):
    top = 1.01 * max(plan.use["cost"] for plan in case.plans)
    knee, unit = top / 4, case.loss_near() / top

    def price(cost):  # a discount on quantity, so not convex
        return unit * (min(cost, knee) + max(cost - knee, 0) / 5)

    m.spent, m.price = pyo.Var(bounds=(0, top)), pyo.Var()
    m.spending = pyo.Constraint(expr=m.spent == m.use["cost"])
    points = [0, knee, top]
    m.discount = pyo.Piecewise(
        m.price, m.spent, pw_pts=points, f_rule=list(map(price, points)), pw_constr_type="EQ",
        warning_tol=-1.0,
    )  # fmt: skip
    case.replace_objective(m.loss + m.price, lambda plan: plan.loss + price(plan.use["cost"]))


@edit
def nonlinear_objective(case, m):
    worth = 3 * (case.some.use["cost"] or 1)
    case.replace_objective(
        worth * pyo.exp(-m.loss) - m.use["cost"],
        lambda plan: worth * math.exp(-plan.loss) - plan.use["cost"],
        pyo.maximize,
    )

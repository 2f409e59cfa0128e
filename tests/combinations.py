"""Instances with several features under several edits, and their optima by exhaustive search."""

import itertools
import math
import random
from functools import cache
from types import SimpleNamespace

import pyomo.environ as pyo
import uncertain
from crews import _ways, use_of
from pyomo.gdp import Disjunction
from scipy.stats import norm

import selmaint_mp as sm

EDITS = {}


def _loss(reliability):
    return -math.log(reliability) if reliability > 0 else math.inf


@cache
def instance(seed, features):
    """The data and every plan, whatever limits it breaks."""
    data = uncertain.mission(seed, features, (2, 1, 2) if "crews" in features else None)
    cases, known = uncertain._cases(data), {}
    components = [c for s in data["subsystems"] for c in s["components"]]
    ways = [_ways(data, c | {"options": uncertain._physical_options(c, cases)}) for c in components]
    quantiles = {name: norm.ppf(level) for name, level in data.get("confidence", {}).items()}
    crews = data.get("crews", ())
    times = {crew["name"]: crew["time"] for crew in crews}
    plans, by_actions = [], {}
    for crew in crews:  # the edits may change these, so they are checked later
        crew["time"] = None
    for plan in itertools.product(*map(list, ways)):
        picked = {c["name"]: way for c, way in zip(components, plan, strict=True)}
        actions = {name: option["name"] for name, (option, _) in picked.items()}
        key = tuple(actions.values())
        if key not in by_actions:
            first = data | {"subsystems": [data["subsystems"][-1]]}
            first.pop("structure", None)
            by_actions[key] = [
                uncertain._reliability(d, picked, cases, known) for d in (data, first)
            ]
        reliability, of_last = by_actions[key]
        if reliability is None:
            continue
        reserves = {
            name: z
            * math.hypot(
                data.get("limit_deviation", {}).get(name, 0),
                *(o.get("deviation", {}).get(name, 0) for o, _ in plan),
            )
            for name, z in quantiles.items()
        }
        loads = {
            crew["name"]: crew["pace"] * sum(o["use"]["time"] for o, by in plan if by is crew)
            for crew in crews
        }
        plans.append(
            SimpleNamespace(
                actions=actions,
                crews={name: by and by["name"] for name, (_, by) in picked.items()},
                use={name: float(amount) for name, amount in use_of(data, picked).items()},
                reserves=reserves,
                loads=loads,
                loss=_loss(reliability),
                last_loss=_loss(of_last),
                replaced=list(actions.values()).count("replace"),
            )
        )
    for crew in crews:
        crew["time"] = times[crew["name"]]
    return data, plans


class Case:
    """An edit changes `model`, and states the same in `limits`, `times`, `rules` and `extra`."""

    def __init__(self, seed, features):
        self.data, self.plans = instance(seed, features)
        self.problem, self.rng = sm.load(self.data), random.Random(seed)
        self.model = sm.build_model(self.problem, "outer")
        self.limits = dict(self.data["limits"])
        self.times = {crew["name"]: crew["time"] for crew in self.data.get("crews", ())}
        self.by_cost, self.rules, self.extra = "objective" in self.data, [], []
        self.term = self.model.use["cost"] if self.by_cost else self.model.loss
        self.names = [c["name"] for s in self.data["subsystems"] for c in s["components"]]
        self.unit = 5.0 if self.by_cost else 0.1  # about what one action changes in the objective

    def add_to_objective(self, term, amount):
        self.term = self.term + term
        self.model.objective.set_value(self.term)
        self.extra.append(amount)

    def allows(self, plan):
        needs = [(plan.use[r] + plan.reserves.get(r, 0), limit) for r, limit in self.limits.items()]
        needs += [(plan.loads[name], time) for name, time in self.times.items()]
        reliable = plan.loss <= _loss(self.data.get("min_reliability", 0))
        fits = all(limit is None or amount <= limit + 1e-11 for amount, limit in needs)
        return reliable and fits and all(rule(plan) for rule in self.rules)

    def score(self, plan):
        return (plan.use["cost"] if self.by_cost else plan.loss) + sum(f(plan) for f in self.extra)

    def check(self):
        result = sm.solve(self.problem, model=self.model, time_limit=120)
        scores = [self.score(plan) for plan in self.plans if self.allows(plan)]
        if not scores:
            assert result.status == "infeasible", result
            return result
        assert result.status == "optimal", result
        best = min(scores)
        shown = best if self.extra or self.by_cost else math.exp(-best)
        if math.isfinite(shown):
            assert math.isclose(result.objective, shown, rel_tol=3e-6, abs_tol=1e-9), (
                shown,
                result,
            )
        return result


def edit(function):
    EDITS[function.__name__] = function
    return function


@edit
def cap(case, m):
    most = case.rng.randint(1, 3)
    m.cap = pyo.Constraint(expr=sum(m.choose[:, "replace"]) <= most)
    case.rules.append(lambda plan: plan.replaced <= most)


@edit
def precedence(case, m):
    a, b, c = case.rng.sample(case.names, 3)
    m.first = pyo.Constraint(expr=m.choose[a, "replace"] <= m.choose[b, "replace"])
    m.choose[c, "nothing"].fix(0)
    case.rules.append(lambda plan: plan.actions[a] != "replace" or plan.actions[b] == "replace")
    case.rules.append(lambda plan: plan.actions[c] != "nothing")


@edit
def overtime(case, m):
    normal, price = case.limits["time"] / 2, case.unit / 3
    m.overtime = pyo.Var(domain=pyo.NonNegativeReals)
    m.limit["time"].set_value(m.limit["time"].body <= normal + m.overtime)
    case.limits["time"] = None
    case.add_to_objective(
        price * m.overtime,
        lambda plan: price * max(plan.use["time"] + plan.reserves.get("time", 0) - normal, 0),
    )


@edit
def priced_loss(case, m):
    if case.by_cost:
        case.add_to_objective(20 * m.loss, lambda plan: 20 * plan.loss)
    else:
        case.add_to_objective(m.use["cost"] / 50 - 1, lambda plan: plan.use["cost"] / 50 - 1)


@edit
def rewarded_use(case, m):
    price = -case.unit / 2
    case.add_to_objective(price * m.use["cost"] / 3, lambda plan: price * plan.use["cost"] / 3)


@edit
def rewarded_loss(case, m):
    finite = sorted(plan.loss for plan in case.plans if plan.loss < math.inf) or [1]
    least = 1.01 * finite[len(finite) // 4]
    m.not_too_good = pyo.Constraint(expr=m.loss >= least)
    case.rules.append(lambda plan: plan.loss >= least)


@edit
def either_or(case, m):
    loss, name = (
        1.01 * min(case.rng.choice(case.plans or [None]).last_loss if case.plans else 1, 3),
        case.names[0],
    )
    subsystem = case.data["subsystems"][-1]["name"]
    m.either = Disjunction(
        expr=[[m.choose[name, "nothing"] == 1], [m.subsystem_loss[subsystem] <= loss]]
    )
    case.rules.append(lambda plan: plan.actions[name] == "nothing" or plan.last_loss <= loss)


@edit
def any_of(case, m):
    a, b = case.rng.sample(case.names, 2)
    idle = [[m.choose[name, "nothing"] == 1] for name in (a, b)]
    m.any_of = Disjunction(expr=idle, xor=False)
    case.rules.append(lambda plan: "nothing" in (plan.actions[a], plan.actions[b]))


@edit
def parameters(case, m):
    m.available["cost"] = case.limits["cost"] = case.rng.randint(8, 30)
    for name in list(case.times)[:1]:
        m.crew_limit[name].deactivate()
        case.times[name] = None


@edit
def named_crew(case, m):
    for name, action, crew in case.rng.sample(list(getattr(m, "jobs", ())), 2 * bool(case.times)):
        case.add_to_objective(
            -case.unit * m.assign[name, action, crew],
            lambda plan, job=(action, crew), name=name: (
                -case.unit * ((plan.actions[name], plan.crews[name]) == job)
            ),
        )
    for crew in list(case.times)[:1]:
        m.busy = pyo.Constraint(expr=m.crew_load[crew] >= 2)
        case.rules.append(lambda plan, crew=crew: plan.loads[crew] >= 2)


def check(seed, features, edits):
    case = Case(seed, "+".join(features))
    for name in edits:
        EDITS[name](case, case.model)
    return case.check()

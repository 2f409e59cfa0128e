"""Each kind of edit to a schedule's model, with what it means for every plan at once."""

import itertools
import math
import random
from collections import defaultdict

import lives
import networks
import numpy as np
import physics
import pyomo.environ as pyo
import structured
from pyomo.gdp import Disjunction

import selmaint_mp as sm
from selmaint_mp.models.pieces import reference_of
from selmaint_mp.models.schedules.formulations import build
from selmaint_mp.models.schedules.guide import Guide

EDITS = {}

CRITERIA = [
    ("min_cost", "absolute"),
    ("global_criterion", "expected"),
    ("max_reliability", "expected"),
    ("min_cost", "relative"),
    ("global_criterion", "deviation"),
    ("max_reliability", "absolute"),
    ("global_criterion", "scenario"),
]


def instance(kind, seed, small=False):
    """A random instance. "any life" is a horizon whose hazards need not be monotone."""
    if kind == "any life":
        return lives.random_horizon(seed)
    if kind == "horizon network":
        return structured.random_horizon(seed)
    if kind == "spares network":
        return structured.random_spares(seed)
    if kind == "horizon":
        return physics.random_horizon(seed)
    if kind == "spares":
        return physics.random_spares(seed) | ({"lifetime": 1400} if small else {})
    data = physics.random_robust(seed, *CRITERIA[seed % len(CRITERIA)])
    mild, harsh = data["components"][0]["scenarios"]
    mild |= {"maintenance_cost": 15, "premium": 40}
    harsh |= {"replacement_cost": 25}
    return data | ({"periods": 2, "operating_time": 4} if small else {})


def in_a_horizon(data, c, sequence):
    """One component's use and losses by break, and its whole cost. Break 0 is the first mission."""
    alone = data | {"shutdown_cost": 0, "subsystems": [{"components": [c]}]}
    missions = lives.missions if "life" in c else physics._missions
    cost, _, reliability = missions(alone, {c["name"]: sequence})
    uses = {action["name"]: action["use"] for action in c["actions"]}
    use = {
        (r, t): 0 if action == "nothing" else c["fixed"][r] + uses[action][r]
        for t, action in enumerate(sequence, start=1)
        for r in ("cost", "time")
    }
    return use, dict(enumerate(-np.log(reliability))), cost


def with_spares(data, c, sequence):
    costs = {"nothing": 0, "imperfect": c["imperfect_cost"], "replace": c["preventive_cost"]}
    use = {("cost", t): costs[action] for t, action in enumerate(sequence, start=1)}
    ends = physics.period_ends(c, sequence)
    return use, dict(enumerate(-np.log(ends), start=1)), sum(use.values())


def in_scenarios(data, c, sequence):
    found = {p["name"]: physics.in_scenario(data, c, p, sequence) for p in c["scenarios"]}
    use = {("cost", name): cost for name, (cost, _) in found.items()}
    return use, {name: loss for name, (_, loss) in found.items()}, 0


ALONE = {"horizon": in_a_horizon, "spares": with_spares, "robust": in_scenarios}


class Case:
    """An edit changes `model`, and states the same in `limits`, `floors`, `rules` and `goal`.

    Each array has an entry for every plan. With `width`, the networks merge states.
    """

    def __init__(self, data, formulation, seed, width=None):
        self.data, self.problem, self.rng = data, sm.load(data), random.Random(seed)
        self.model = sm.build_model(self.problem, formulation)
        self.prepared = reference_of(self.model).problem
        if width:
            self.model = build(self.prepared, formulation, Guide(width))
            reference_of(self.model).asked_for = self.problem
        self._list_plans()
        self.limits = {key: self.model.available[key].value for key in self.use}
        self.floors = {k: data.get(k) for k in ("min_reliability", "min_component_reliability")}
        self.rules, self.goal, self.sense = [], None, 1
        allowed = np.flatnonzero(self.allowed())
        self.some = self.rng.choice(allowed if len(allowed) else range(len(self.vectors)))
        self.when = self.rng.choice(list(self.model.loss))
        self.subsystem = self.rng.choice(list(self.model.subsystems))

    def _list_plans(self):
        data, problem = self.data, self.problem
        names = next(iter(problem.action_names.values()))
        sequences = list(itertools.product(range(len(names)), repeat=problem.breaks))
        parts = physics.components(data)
        picks = np.indices([len(sequences)] * len(parts)).reshape(len(parts), -1)
        self.vectors = np.hstack(np.array(sequences)[picks])
        self.use, self.hazard, self.cost = defaultdict(float), {}, 0
        for c, pick in zip(parts, picks, strict=True):
            rows = [ALONE[problem.problem](data, c, [names[a] for a in s]) for s in sequences]
            for key in rows[0][0]:
                self.use[key] += np.array([row[0][key] for row in rows])[pick]
            for when in rows[0][1]:
                self.hazard[c["name"], when] = np.array([row[1][when] for row in rows])[pick]
            self.cost += np.array([row[2] for row in rows])[pick]
        if problem.problem == "robust":
            stops = self.vectors.reshape(len(self.vectors), len(parts), -1).any(axis=1).sum(axis=1)
            keys = [("cost", name) for name in problem.considered]
            self.use = {key: self.use[key] + data["shutdown_cost"] * stops for key in keys}
        times = problem.considered if problem.problem == "robust" else list(rows[0][1])
        groups = data.get("subsystems") or [{"name": c["name"], "components": [c]} for c in parts]
        self.losses = {(s["name"], t): self._in_parallel(s, t) for s in groups for t in times}
        self.loss = {t: self._of_system([s["name"] for s in groups], t) for t in times}

    def _of_system(self, names, when):
        if not self.data.get("structure"):
            return sum(self.losses[name, when] for name in names)
        fails = {name: -np.expm1(-self.losses[name, when]) for name in names}
        down = sum(
            math.prod(1 - q if name in up else q for name, q in fails.items())
            for up in networks.states(names)
            if not networks.works(self.data["structure"], up)
        )
        return -np.log1p(-down)

    def _in_parallel(self, subsystem, when):
        hazards = [self.hazard[c["name"], when] for c in subsystem["components"]]
        if len(hazards) == 1:
            return hazards[0]
        return -np.log1p(-math.prod(-np.expm1(-hazard) for hazard in hazards))

    def near(self, amounts):
        """Close to some plan's amount, but not so close that rounding decides."""
        return float(amounts[self.some]) * self.rng.uniform(0.8, 1.3) + 1e-12

    def replace_objective(self, expr, goal, sense=pyo.minimize):
        self.model.objective.deactivate()
        self.model.goal = pyo.Objective(expr=expr, sense=sense)
        self.goal, self.sense = goal, int(sense)

    def allowed(self):
        tests = [self.use[key] <= most * (1 + 1e-12) for key, most in self.limits.items()]
        for losses, floor in zip((self.loss, self.losses), self.floors.values(), strict=True):
            tests += [loss <= -math.log(floor) for loss in losses.values() if floor]
        return np.all([np.ones(len(self.vectors)), *tests, *self.rules], axis=0)

    def scores(self):
        if self.goal is not None:
            return self.sense * self.goal
        if self.problem.problem == "robust":  # whose criteria are checked in test_exhaustive.py
            return self.prepared.space.evaluate(self.vectors)[0]
        if self.problem.objective == "min_time":
            times = [self.use["time", t] for t in self.model.breaks]
            return len(times) * np.max(times, axis=0)
        return self.cost + self.problem.breaks * self.data.get("shutdown_cost", 0)

    def taking(self, action):
        """Whether each plan takes an action, by plan, component and break."""
        number = next(iter(self.problem.action_names.values())).index(action)
        return (self.vectors == number).reshape(len(self.vectors), -1, self.problem.breaks)

    def optimum(self):
        """The number of the best plan under the edits so far."""
        return int(np.where(self.allowed(), self.scores(), np.inf).argmin())

    def check(self, method="auto"):
        """Solve the model, and hold all that the result claims against every plan."""
        result = sm.solve(self.problem, method, model=self.model)
        allowed, scores = self.allowed(), self.scores()
        if not allowed.any():
            assert (result.status, result.plan) == ("infeasible", None), result
            return result
        assert result.status == "optimal", result
        (found,) = np.flatnonzero((self.vectors == self.problem.encode(result.plan)).all(axis=1))
        best = scores[allowed].min()
        assert allowed[found], result
        assert math.isclose(scores[found], best, rel_tol=1.1e-6, abs_tol=1e-12), (best, result)
        shown = self.problem.objective_of(best) if self.goal is None else self.sense * best
        assert math.isclose(result.objective, shown, rel_tol=1e-5, abs_tol=1e-12), (shown, result)
        side = self.sense if self.goal is not None or self.problem.objective_of(2) == 2 else -1
        for bound in (row["bound"] for row in result.history if row["bound"] is not None):
            assert side * (bound - shown) <= 1e-6 * abs(shown) + 1e-12, (shown, result)
        return result


def edit(function):
    EDITS[function.__name__] = function
    return function


@edit
def nothing(case, m):
    pass


@edit
def changed_parameters(case, m):
    key = case.rng.choice(list(case.use))
    m.available[key] = case.limits[key] = case.near(case.use[key])
    for name, floor in case.floors.items():
        if floor:
            case.floors[name] = floor ** case.rng.uniform(0.9, 3)
            m.component(name).set_value(case.floors[name])


@edit
def removed_constraints(case, m):
    for name in ("limit", "floor", "first_floor", "component_floor"):
        if m.component(name) is not None:
            m.component(name).deactivate()
    case.limits, case.floors = {}, dict.fromkeys(case.floors)


@edit
def pooled_limits(case, m):
    keys = [key for key in case.use if key[0] == list(case.use)[-1][0]]
    total = sum(case.use[key] for key in keys)
    m.limit.deactivate()
    m.pooled = pyo.Constraint(expr=sum(m.use[key] for key in keys) <= (most := case.near(total)))
    case.limits = {}
    case.rules.append(total <= most)


@edit
def fixed_choices(case, m):
    entries = case.rng.sample(range(case.vectors.shape[1]), 2)
    for entry, taken in zip(entries, (0, 1), strict=True):
        action = case.rng.randrange(3)
        list(m.choose.values())[3 * entry + action].fix(taken)
        case.rules.append((case.vectors[:, entry] == action) == taken)


@edit
def subsystem_floor(case, m):
    key = case.subsystem, case.when
    m.safe = pyo.Constraint(expr=m.subsystem_loss[key] <= (most := case.near(case.losses[key])))
    case.rules.append(case.losses[key] <= most)


@edit
def rewarded_loss(case, m):
    key = case.subsystem, case.when
    least = case.near(case.losses[key])
    m.not_too_good = pyo.Constraint(expr=m.subsystem_loss[key] >= least)
    case.rules.append(case.losses[key] >= least)


def costs_and_losses(case, m):
    """The total of each, as an expression and for every plan, and a price between them."""
    keys = [key for key in case.use if key[0] == "cost"]
    cost, loss = sum(case.use[key] for key in keys), sum(case.loss[when] for when in m.loss)
    price = (case.near(cost) + 1) / case.near(loss)
    return sum(m.use[key] for key in keys), sum(m.loss.values()), cost, loss, price


@edit
def priced_objective(case, m):
    spent, lost, cost, loss, price = costs_and_losses(case, m)
    case.replace_objective(-spent - price * lost, -cost - price * loss, pyo.maximize)


@edit
def own_variable(case, m):
    spent, _, cost, _, price = costs_and_losses(case, m)
    m.weakest = pyo.Var(bounds=(0, 700))
    m.above = pyo.Constraint(list(m.loss), rule=lambda m, when: m.weakest >= m.loss[when])
    worst = np.max([case.loss[when] for when in m.loss], axis=0)
    case.replace_objective(spent + price * m.weakest, cost + price * worst)


@edit
def disjunction(case, m):
    key, when = ("cost", case.when), case.when
    cost, loss = 0.7 * case.near(case.use[key]), 0.7 * case.near(case.loss[when])
    m.either = Disjunction(expr=[[m.use[key] <= cost], [m.loss[when] <= loss]])
    case.rules.append((case.use[key] <= cost) | (case.loss[when] <= loss))


@edit
def fewer_actions(case, m):
    acting = (~case.taking("nothing")).sum(axis=(1, 2))
    most = max(int(acting[case.optimum()]) - 1, 0)
    m.few = pyo.Constraint(expr=sum(1 - x for x in m.choose[:, :, "nothing"]) <= most)
    case.rules.append(acting <= most)


@edit
def one_more_replacement(case, m):
    replaced = case.taking("replace").sum(axis=(1, 2))
    count = int(replaced[case.optimum()]) + 1
    m.exactly = pyo.Constraint(expr=sum(m.choose[:, :, "replace"]) == count)
    case.rules.append(replaced == count)


@edit
def signed_rows(case, m):
    """Rows that span periods, and that the best plan so far just breaks."""
    m.signed = pyo.ConstraintList()
    chosen = np.eye(3)[case.vectors].reshape(len(case.vectors), -1)
    for _ in range(2):
        weights = [case.rng.choice([0, 0, 1, -1, 2.5, -0.7]) for _ in m.choose]
        most = float(chosen[case.optimum()] @ weights) - 0.05
        m.signed.add(
            pyo.sum_product(weights, list(m.choose.values()), index=range(len(weights))) <= most
        )
        case.rules.append(chosen @ weights <= most)


@edit
def rewarded_replacements(case, m):
    """The optimum is then below 0."""
    spent, lost, cost, loss, price = costs_and_losses(case, m)
    reward, replaced = 0.4 * case.near(cost) + 1, case.taking("replace")[:, 0].sum(axis=1)
    bonus = reward * sum(m.choose[m.components.first(), :, "replace"]) + 9 * reward
    case.replace_objective(
        spent + price * lost - bonus, cost + price * loss - reward * (replaced + 9)
    )


@edit
def spaced_breaks(case, m):
    """No two shutdowns in a row, or else no two actions in a row on one component."""
    acting, later = ~case.taking("nothing"), list(m.breaks)[1:]
    if m.component("shutdown") is not None:
        m.apart = pyo.Constraint(later, rule=lambda m, t: m.shutdown[t - 1] + m.shutdown[t] <= 1)
        m.shutdown[1].fix(stops := case.rng.randrange(2))
        acting = acting.any(axis=1, keepdims=True)
        case.rules.append(acting[:, 0, 0] == stops)
    else:
        m.apart = pyo.Constraint(
            m.components,
            later,
            rule=lambda m, c, t: m.choose[c, t - 1, "nothing"] + m.choose[c, t, "nothing"] >= 1,
        )
    case.rules.append(~(acting[..., 1:] & acting[..., :-1]).any(axis=(1, 2)))


@edit
def bought_budget(case, m):
    spent, lost, cost, loss, price = costs_and_losses(case, m)
    key = "cost", case.when
    budget = 0.5 * case.near(case.use[key])
    m.extra = pyo.Var(domain=pyo.NonNegativeReals)
    m.budget = pyo.Constraint(expr=m.use[key] <= budget + m.extra)
    extra = np.maximum(case.use[key] - budget, 0)
    case.replace_objective(spent + price * lost + 2 * m.extra, cost + price * loss + 2 * extra)

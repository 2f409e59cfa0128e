"""Edited models: the decomposition beside the whole model on HiGHS."""

import json
import math
import sys

import numpy as np
import pyomo.environ as pyo
from harness import command, outcome, prefixed, timed

import selmaint_mp as sm

LIMIT = 60  # seconds, for building and solving at 10,000 components
RATIO = 10  # the whole model is stopped after this multiple of the decomposition's time
LOOP_EDITS = 20


def instance(components):
    return sm.generate("mission", family="physics", components=components)


def replaced(plan):
    return [name for name, action in plan.items() if action == "replace"]


def cap(model, plan, _):
    """Half as many replacements as the unedited optimum has."""
    most = len(replaced(plan)) // 2
    model.cap = pyo.Constraint(expr=sum(model.choose[:, "replace"]) <= most)


def stocks(model, plan, rng):
    """Each component needs one of 20 kinds of spare, of which there are half as many as it uses."""
    kind = dict(zip(plan, rng.integers(20, size=len(plan)).tolist(), strict=True))
    used = np.bincount([kind[name] for name in replaced(plan)], minlength=20)

    @model.Constraint(range(20))
    def stock(model, k):
        return sum(model.choose[c, "replace"] for c in plan if kind[c] == k) <= int(used[k]) // 2


def conflicts(model, plan, rng):
    """100 pairs of components that the unedited optimum replaces may not both be replaced."""
    model.conflicts = pyo.ConstraintList()
    for _ in range(100):
        a, b = rng.choice(replaced(plan), 2, replace=False).tolist()
        model.conflicts.add(model.choose[a, "replace"] + model.choose[b, "replace"] <= 1)


def precedences(model, plan, rng):
    """100 times, one that it replaces may be replaced only with one that it does not."""
    model.precedences, others = pyo.ConstraintList(), sorted(set(plan) - set(replaced(plan)))
    for _ in range(100):
        a, b = str(rng.choice(replaced(plan))), str(rng.choice(others))
        model.precedences.add(model.choose[a, "replace"] <= model.choose[b, "replace"])


def overtime(model, *_):
    """The break is half as long, and more time is bought out of the budget."""
    time, cost = (pyo.value(model.available[name]) for name in ("time", "cost"))
    model.overtime = pyo.Var(domain=pyo.NonNegativeReals)
    model.limit["time"] = model.use["time"] <= time / 2 + model.overtime
    model.limit["cost"] = model.use["cost"] + 0.3 * cost / time * model.overtime <= cost


def priced_loss(model, plan, _):
    """Cost + w × loss, where w makes the two terms equal at the unedited optimum."""
    metrics = sm.evaluate(model._reference.problem, plan).metrics
    weight = metrics["cost"] / -math.log(metrics["reliability"])
    model.objective.set_value(model.use["cost"] + weight * model.loss)


EDITS = {
    edit.__name__: edit for edit in (cap, stocks, conflicts, precedences, overtime, priced_loss)
}


def edited(problem, name):
    """Return the model with one kind of edit, and the time to build and edit it."""
    plan = sm.solve(problem).plan
    model, building = timed(sm.build_model, problem)
    return model, building + timed(EDITS[name], model, plan, np.random.default_rng(0))[1]


def one(components, name):
    problem = instance(components)
    model, building = edited(problem, name)
    result, seconds = timed(sm.solve, problem, model=model, time_limit=LIMIT - building)
    return {"gap": result.gap, "build_seconds": building, "seconds": seconds}


def edits(_, sizes=(1000, 10_000)):
    """Each row is a process of its own, for its memory. The whole model then runs in this one."""
    rows = []
    for components in sizes:
        problem = instance(components)
        for name in EDITS:
            run = command(__file__, components, name)
            row = {"components": components, "edit": name, **run.json, "MB": round(run.megabytes)}
            limit = RATIO * row["seconds"] if components == sizes[0] else row["seconds"]
            whole = outcome(problem, "milp", model=edited(problem, name)[0], time_limit=limit)
            rows.append(row | prefixed("whole", whole))
            print(rows[-1], flush=True)
    return rows


def edit_loop(_):
    """One model of 200 components, with a further rule before each solve."""
    problem, rng = instance(200), np.random.default_rng(0)
    model, building = timed(sm.build_model, problem)
    model.rules, plan = pyo.ConstraintList(), sm.solve(problem).plan
    results = []
    for _ in range(LOOP_EDITS):
        a, b = rng.choice(replaced(plan), 2, replace=False).tolist()
        model.rules.add(model.choose[a, "replace"] + model.choose[b, "replace"] <= 1)
        results.append(timed(sm.solve, problem, model=model))
        plan = results[-1][0].plan
    whole = timed(sm.solve, problem, "milp", model=model, time_limit=LIMIT)[1]
    proven = sum(result.status == "optimal" for result, _ in results)
    seconds = building + sum(seconds for _, seconds in results)
    return [
        {
            "solves": LOOP_EDITS,
            "proven": proven,
            "seconds": seconds,
            "last_solve_whole_seconds": whole,
        }
    ]


if __name__ == "__main__":
    print(json.dumps(one(int(sys.argv[1]), sys.argv[2])))

"""Knapsacks that are hard for a solver, as instances and as plain Pyomo models."""

import random

import pyomo.environ as pyo
from oracles import mission, option


def knapsack(seed, groups, resources, loss=0.01, items=3):
    rng = random.Random(seed)
    names = [f"r{j}" for j in range(resources)]

    def item(j):
        use = {name: rng.randint(0, 99) for name in names}
        return option(f"a{j}", 1 - loss * (1.1 - sum(use.values()) / 99 / resources), **use)

    parts = [[[item(j) for j in range(items)]] for _ in range(groups)]
    return mission(parts, dict.fromkeys(names, 50 * groups))


def market_split(rows=6, items=50):
    """Split items in halves by several weights at once. Plans are easy, and a proof is hopeless."""
    rng = random.Random(0)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(items), domain=pyo.Binary)
    model.short = pyo.Var(range(rows), domain=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for short in model.short.values():
        weights = [rng.randint(0, 99) for _ in range(items)]
        taken = sum(weight * model.x[i] for i, weight in enumerate(weights))
        model.rows.add(taken + short == sum(weights) // 2)
    model.objective = pyo.Objective(expr=100 + sum(model.short.values()))
    return model

"""A priced objective: what plan is best if a failure does harm beyond its repair?

The paper weighs cost against reliability by their distances from an ideal point. A planner who can
put a price on a failure needs no such weights. A scenario's `loss` is its expected number of
failures, so the priced objective is linear, and a variable of our own takes the worst scenario.
"""

import pyomo.environ as pyo

import selmaint_mp as sm

problem = sm.load("molaei-insurance", {"objective": "min_cost", "periods": 4})
model = sm.build_model(problem, "network")
model.harm = pyo.Param(initialize=0, mutable=True, doc="The price of one failure")
model.worst_total = pyo.Var(domain=pyo.NonNegativeReals)


@model.Constraint(model.scenarios, doc="No scenario costs more, with its harm")
def covers(model, scenario):
    return model.worst_total >= model.use["cost", scenario] + model.harm * model.loss[scenario]


model.objective.deactivate()
model.priced = pyo.Objective(expr=model.worst_total)

results = {}
print(f"{'price':>7}{'total':>9}{'cost':>8}{'reliability':>13}{'maintain':>10}{'replace':>9}")
for price in (0, 2_000, 10_000):
    model.harm = price
    results[price] = result = sm.solve(problem, model=model)  # starts from the last plan
    actions = [action for own in result.plan.values() for action in own]
    worst = f"{result.metrics['cost']:8,.0f}{result.metrics['reliability']:13.4f}"
    counts = f"{actions.count('maintain'):10}{actions.count('replace'):9}"
    print(f"{price:7,}{result.objective:9,.0f}{worst}{counts}")

print("\nThe total, the cost and the reliability are each that of its own worst scenario.")
print(*(note for note in result.notes if note.startswith("Assumed")), sep="\n")

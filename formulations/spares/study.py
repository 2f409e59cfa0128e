"""A Lagrangian relaxation by hand: price the system's floor in place of enforcing it.

Only the floor of each period ties the components together. Move it into the objective with a price
for each period, and any optimum of what is left is a lower bound on the cost. A subgradient step
then raises the price of each period that breaks its floor, and lowers the others.
"""

import math

import pyomo.environ as pyo

import selmaint_mp as sm

problem = sm.load("eldhadaf-spares", {"decisions": 5})
best = sm.solve(problem).objective
model = sm.build_model(problem, "network")
relaxation = sm.relax(problem, model=model)
print(f"The optimum is {best:,.0f}, and the linear relaxation's bound {relaxation.bound:,.0f}.\n")

# The relaxation's own prices are a good start.
start = {t: -relaxation.constraint_prices[f"floor[{t}]"] for t in model.breaks}
model.price = pyo.Param(model.breaks, initialize=start, mutable=True)
model.excess = pyo.Expression(
    model.breaks, rule=lambda model, t: model.loss[t] + math.log(problem.min_reliability)
)
model.floor.deactivate()
model.objective.deactivate()
model.lagrangian = pyo.Objective(
    expr=model.horizon_cost + pyo.sum_product(model.price, model.excess)
)

bounds = []
print(f"{'step':>4}{'bound':>8}{'cost':>8}{'periods below the floor':>25}")
for step in range(1, 9):
    result = sm.solve(problem, model=model)
    bounds.append(result.bound)
    excess = {t: pyo.value(model.excess[t]) for t in model.breaks}
    broken = ", ".join(str(t) for t in excess if excess[t] > 0) or "none"
    print(f"{step:4}{result.bound:8,.0f}{pyo.value(model.horizon_cost):8,.0f}{broken:>25}")

    # Polyak's step towards a known cost, shortened as it goes. A price stays at 0 or above.
    movable = {t: e for t, e in excess.items() if e > 0 or model.price[t].value > 0}
    length = (best - result.bound) / step / (sum(e**2 for e in movable.values()) or 1)
    for t in movable:
        model.price[t] = max(0, model.price[t].value + length * excess[t])

print(
    f"\nThe best Lagrangian bound is {max(bounds):,.0f}. It beats the linear one because each"
    "\ncomponent keeps its own floor in whole actions, where fractions would meet it on average."
)

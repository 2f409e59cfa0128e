"""Shadow prices against a sweep: what is more time for maintenance worth?

A shadow price is the slope of the relaxation's bound, and takes one linear programme. The true
optimum falls in steps, since an action fits in a break or does not, and a sweep finds those.
"""

import selmaint_mp as sm

# The paper's system, but with no floor, and failures so dear that time is what holds the work back.
changes = {"missions": 3, "min_reliability": None, "subsystems.*.components.*.failure_cost": 500}
problem = sm.load("pandey-horizon", changes)
limits = [2, 3, 4, 5, 6, 8, 12]
optima = [row["objective"] for row in sm.sweep(problem, {"limits.time": limits}).rows]

model = sm.build_model(problem, "network")
bounds, prices = [], []
for limit in limits:
    for t in model.breaks:
        model.available["time", t] = limit / len(model.breaks)
    relaxation = sm.relax(problem, model=model)
    bounds.append(relaxation.bound)
    # The breaks share the time equally, so one more unit of it is worth the mean of their prices.
    prices.append(sum(relaxation.prices["time", t] for t in model.breaks) / len(model.breaks))

print(f"{'time':>5}{'optimum':>10}{'LP bound':>10}{'price':>9}{'true slope to the next':>24}")
for i, limit in enumerate(limits[:-1]):
    slope = (optima[i + 1] - optima[i]) / (limits[i + 1] - limit)
    print(f"{limit:5}{optima[i]:10,.1f}{bounds[i]:10,.1f}{prices[i]:9.1f}{slope:24.1f}")

print(
    "\nThe bound is convex in the limit, so its price only shrinks. The true slope need not, and"
    "\nthe price of one limit is a guide to the trend, not a promise for the next unit."
)

"""A floor for each subsystem: what does the system lose if no subsystem may be weak?

The most reliable plan may leave one subsystem well below the others. `subsystem_loss` is −ln R of
each subsystem, so a floor on its reliability is a linear constraint. With the floor as a mutable
parameter, one model serves the whole loop.
"""

import math

import pyomo.environ as pyo

import selmaint_mp as sm

problem = sm.load("pandey-multistate", {"limits.cost": 35})  # too little to serve them all
model = sm.build_model(problem, "patterns")
model.least = pyo.Param(initialize=0.5, mutable=True)


@model.Constraint(model.subsystems, doc="No subsystem is weaker than the floor")
def no_weak_link(model, subsystem):
    return model.subsystem_loss[subsystem] <= -pyo.log(model.least)


steps = []
print(f"{'system':>8}{'weakest':>9}  {'which':20}{'cost':>6}{'time':>7}")
while (result := sm.solve(problem, model=model)).status == "optimal":
    # Solving leaves the plan and its true losses in the model.
    losses = {s: pyo.value(model.subsystem_loss[s]) for s in model.subsystems}
    weakest = max(losses, key=losses.get)
    reliability = math.exp(-losses[weakest])
    steps.append((result.objective, reliability))
    used = f"{pyo.value(model.use['cost']):6.1f}{pyo.value(model.use['time']):7.2f}"
    print(f"{result.objective:8.4f}{reliability:9.4f}  {weakest:20}{used}")
    model.least = reliability + 1e-6  # ask for a stronger weakest link than this plan has

print(f"\nA floor of {model.least.value:.6f} is {result.status} within the limits.")

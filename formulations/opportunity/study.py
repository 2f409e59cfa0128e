"""A formulation from scratch: `sm.options` gives the physics, and the model is your own.

With each option's cost, time and downtime worked out, the problem of Tambe & Kulkarni (2013) is a
multiple-choice knapsack of a dozen lines. Copy it to start a formulation that the package lacks.
"""

import pyomo.environ as pyo

import selmaint_mp as sm


def knapsack(problem):
    """Return a model with the variable `choose`, which is all that the package asks of one."""
    options = {(row["component"], row["action"]): row for row in sm.options(problem).rows}
    model = pyo.ConcreteModel()
    model.choose = pyo.Var(list(options), domain=pyo.Binary)

    def total(column):
        return sum(row[column] * model.choose[option] for option, row in options.items())

    @model.Constraint(list(problem.action_names))
    def one_action(model, component):
        return sum(model.choose[component, :]) == 1

    allowed_downtime = (1 - problem.min_availability) * problem.mission_length
    model.time = pyo.Constraint(expr=total("time") <= problem.limits.time)
    model.downtime = pyo.Constraint(expr=total("downtime") <= allowed_downtime)
    model.cost = pyo.Objective(expr=total("cost"))
    return model


problem = sm.load("tambe-die-casting")
model = knapsack(problem)
pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})

# A new model is not to be trusted until its plan has been evaluated without it.
plan = sm.read_plan(problem, model)
checked, reference = sm.evaluate(problem, plan), sm.solve(problem)
print(f"The model's own objective {pyo.value(model.cost):12,.2f}")
print(f"Its plan, evaluated       {checked.objective:12,.2f}  feasible: {checked.feasible}")
print(f"The package's optimum     {reference.objective:12,.2f}  {reference.status}\n")
for action in ("repair", "replace"):
    print(f"{action}: {', '.join(c for c in plan if plan[c] == action) or 'none'}")
print("", *reference.notes, sep="\n")

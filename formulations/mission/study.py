"""Bound against size: what does each formulation of one instance buy with its variables?

All of them have the same optimum. They differ in how large they are, and in how close their linear
relaxation comes to that optimum, which is what a solver has to close by branching.
"""

import selmaint_mp as sm

problem = sm.load("pandey-two-modes")
best = sm.solve(problem).objective
print(f"The coal system of Pandey (2014), ch. 3. Its best reliability is {best:.4f}.\n")

bounds = {}
print(f"{'formulation':14}{'variables':>10}{'constraints':>13}{'LP bound':>10}{'gap':>9}")
for name in ("patterns", "outer", "piecewise/2", "piecewise/16", "chain"):
    model = sm.build_model(problem, name)
    bounds[name] = bound = sm.relax(problem, model=model).bound
    size = f"{model.nvariables():10}{model.nconstraints():13}"
    print(f"{name:14}{size}{bound:10.4f}{bound / best - 1:9.2%}")

print(
    "\nA pattern holds its subsystem's exact loss, so no relaxation that treats the subsystems one"
    "\nby one is tighter. The others are smaller, and pay for that in the bound."
)

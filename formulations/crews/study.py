"""What is one more hour of each crew worth, in the relaxation and in truth?

The relaxation fills the hour with a fraction of a job. A whole job may not fit.
"""

from pathlib import Path

import selmaint_mp as sm

problem = sm.load(Path(__file__).with_name("station.json"), {"limits.cost": 130})
best = sm.solve(problem).objective
model = sm.build_model(problem)
model.crew_order.deactivate()  # one more hour tells identical crews apart
relaxed = sm.relax(problem, model=model).bound
print(f"The best reliability is {best:.4f}, and the relaxation allows {relaxed:.4f}.\n")

print(f"{'crew':12}{'gain in the relaxation':>24}{'true gain':>11}")
for crew in problem.crews:
    model.crew_time[crew.name] = crew.time + 1
    in_fractions = sm.relax(problem, model=model).bound - relaxed
    whole = sm.solve(problem, model=model).objective - best
    print(f"{crew.name:12}{in_fractions:24.4f}{whole:11.4f}")
    model.crew_time[crew.name] = crew.time

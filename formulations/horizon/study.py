"""The whole models of `horizon`, on the coal system over a shorter time."""

import selmaint_mp as sm

problem = sm.load("pandey-horizon", {"operating_time": 240, "missions": 3, "limits.time": 9})
for name in ("network", "minlp"):
    model = sm.build_model(problem, name)
    size = f"{model.nvariables()} variables, {model.nconstraints()} constraints"
    result = sm.solve(problem, model=model)
    print(f"{name:9} {result.status} {result.objective:.6f} in {result.seconds:.2f} s ({size})")

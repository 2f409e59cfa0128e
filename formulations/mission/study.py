"""The three formulations of `mission`, on the coal system with two failure modes."""

import selmaint_mp as sm

problem = sm.load("pandey-two-modes")
for name in ("patterns", "outer", "minlp"):
    model = sm.build_model(problem, name)
    size = f"{model.nvariables()} variables, {model.nconstraints()} constraints"
    result = sm.solve(problem, model=model)
    print(f"{name:9} {result.status} {result.objective:.6f} in {result.seconds:.2f} s ({size})")

"""The linear model of `opportunity` on both solvers, for the die casting machine."""

import selmaint_mp as sm

problem = sm.load("tambe-die-casting")
for name in ("patterns", "minlp"):
    model = sm.build_model(problem, name)
    size = f"{model.nvariables()} variables, {model.nconstraints()} constraints"
    result = sm.solve(problem, model=model)
    print(f"{name:9} {result.status} {result.objective:.6f} in {result.seconds:.2f} s ({size})")

"""The whole models of `spares`, on the first five decisions of the paper's example."""

import selmaint_mp as sm

problem = sm.load("eldhadaf-spares", {"decisions": 5})
for name in ("network", "minlp"):
    model = sm.build_model(problem, name)
    size = f"{model.nvariables()} variables, {model.nconstraints()} constraints"
    result = sm.solve(problem, model=model)
    print(f"{name:9} {result.status} {result.objective:.6f} in {result.seconds:.2f} s ({size})")

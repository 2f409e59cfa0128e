"""The whole models of `robust`, on four long periods of one scenario."""

import selmaint_mp as sm

problem = sm.load("molaei-insurance", {"periods": 4, "robustness": "scenario", "scenario": "S1"})
for name in ("network", "minlp"):
    model = sm.build_model(problem, name)
    size = f"{model.nvariables()} variables, {model.nconstraints()} constraints"
    result = sm.solve(problem, model=model)
    print(f"{name:9} {result.status} {result.objective:.6f} in {result.seconds:.2f} s ({size})")

"""The three schedules by `auto`, beside their reference models on HiGHS."""

import pyomo.environ as pyo
from harness import timed

import selmaint_mp as sm

CASES = (
    ("spares", {"components": 10, "periods": 8}),
    ("horizon", {"components": 50, "periods": 12}),
    ("robust", {"components": 20, "periods": 36}),
)
WAYS = {"auto": {}, "HiGHS": {"method": "milp", "formulation": "network", "solver": "highs"}}


def hard_schedules(_, cases=CASES, seeds=(0, 1), limit=45):
    rows = []
    for kind, sizes in cases:
        for seed in seeds:
            label = f"{kind}, {sizes['components']} × {sizes['periods']}, seed {seed}"
            problem = sm.generate(kind, seed=seed, **sizes)
            results = []
            for way, options in WAYS.items():
                result, seconds = timed(sm.solve, problem, time_limit=limit, **options)
                found = {key: getattr(result, key) for key in ("status", "objective", "gap")}
                rows.append({"instance": label, "method": way} | found | {"seconds": seconds})
                results.append(result)
                print(rows[-1], flush=True)
            _check_agreement(label, results)
    return rows


def edited_schedules(_, limit=30):
    """One replacement fewer than the optimum has, by the default route and as a whole model."""
    rows = []
    for label, problem in (
        ("pandey-horizon, J = 5", sm.load("pandey-horizon", {"missions": 5})),
        ("molaei-insurance", sm.load("molaei-insurance")),
    ):
        most = sum(actions.count("replace") for actions in sm.solve(problem).plan.values()) - 1
        results = []
        for way, options in (("auto", {}), ("HiGHS", {"method": "milp", "solver": "highs"})):
            model = sm.build_model(problem)
            model.few_spares = pyo.Constraint(expr=sum(model.choose[:, :, "replace"]) <= most)
            result, seconds = timed(sm.solve, problem, model=model, time_limit=limit, **options)
            found = {key: getattr(result, key) for key in ("status", "objective", "gap")}
            rows.append({"instance": label, "method": way} | found | {"seconds": seconds})
            results.append(result)
            print(rows[-1], flush=True)
        _check_agreement(label, results)
    return rows


def _check_agreement(label, results):
    """Each method's bound on the least cost must hold for the other's plan."""
    cheapest = min(result.objective for result in results if result.plan)
    if any((result.bound or 0) > cheapest * (1 + 1e-6) for result in results):
        raise AssertionError(f"a plan beat a bound on {label}")

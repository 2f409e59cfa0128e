"""The three schedules by `auto`, beside their reference models on HiGHS."""

import pyomo.environ as pyo
from harness import timed

import selmaint_mp as sm

CASES = (
    ("spares", {"components": 10, "periods": 8}),
    ("horizon", {"components": 50, "periods": 12}),
    ("robust", {"components": 20, "periods": 36}),
)


def hard_schedules(_, cases=CASES, limit=45):
    rows = []
    for kind, sizes in cases:
        problem = sm.generate(kind, **sizes)
        auto = timed(sm.solve, problem, time_limit=limit)
        whole = timed(sm.solve, problem, "milp", solver="highs", time_limit=limit)
        rows.append(_row(f"{kind}, {sizes['components']} × {sizes['periods']}", auto, whole))
    return rows


def _capped(problem, most_replacements):
    model = sm.build_model(problem)
    model.few_spares = pyo.Constraint(expr=sum(model.choose[:, :, "replace"]) <= most_replacements)
    return model


def edited_schedules(_, limit=30):
    """One replacement fewer than the optimum has, by the default route and as a whole model."""
    rows = []
    for label, problem in (
        ("pandey-horizon, J = 5", sm.load("pandey-horizon", {"missions": 5})),
        ("molaei-insurance", sm.load("molaei-insurance")),
    ):
        most = sum(actions.count("replace") for actions in sm.solve(problem).plan.values()) - 1
        auto, whole = (
            timed(sm.solve, problem, method, model=_capped(problem, most), time_limit=limit)
            for method in ("auto", "milp")
        )
        rows.append(_row(label, auto, whole))
    return rows


def _row(label, auto, whole):
    """Return two timed results side by side. Each bound must hold for the other's plan."""
    (ours, seconds), (theirs, whole_seconds) = auto, whole
    cheapest = min(result.objective for result in (ours, theirs) if result.plan)
    if any((result.bound or 0) > cheapest * (1 + 1e-6) for result in (ours, theirs)):
        raise AssertionError(f"a plan beat a bound on {label}")
    row = {"instance": label, "objective": ours.objective, "gap": ours.gap, "seconds": seconds}
    return row | {"whole_gap": theirs.gap, "whole_seconds": whole_seconds}

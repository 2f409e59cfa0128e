"""Making and verifying certificates."""

from pathlib import Path

import pyomo.environ as pyo
from harness import SCRATCH, generated, selmaint, timed

import selmaint_mp as sm

PROOF_SECONDS = 60


def _few_replacements(problem):
    model = sm.build_model(problem)
    model.few_spares = pyo.Constraint(expr=sum(model.choose[:, "replace"]) <= 3)
    return model


def _cases():
    """Yield a label, an instance, and the function that edits its model or None."""
    for name in sm.bundled():
        yield name, sm.load(name), None
    robust = sm.load("molaei-insurance")
    for objective in ("min_cost", "max_reliability", "global_criterion"):
        for how in ("scenario", "expected", "absolute", "deviation", "relative"):
            scenario = robust.scenarios[0].name if how == "scenario" else None
            changed = robust.updated(
                {"objective": objective, "robustness": how, "scenario": scenario}
            )
            if changed != robust:
                yield f"molaei-insurance, {objective}, {how}", changed, None
    least_time = sm.load("pandey-horizon", {"objective": "min_time", "missions": 4})
    yield "pandey-horizon, min_time, 4 missions", least_time, None
    yield "pandey-two-modes, at most 3 replacements", sm.load("pandey-two-modes"), _few_replacements
    for n in (1000, 10_000):
        yield f"mission, {n:,} components", sm.load(generated("mission", components=n)), None


def certificates(_):
    rows, path = [], Path(SCRATCH.name) / "proof.json"
    for label, problem, model in _cases():
        certificate, seconds = timed(sm.certify, problem, model=model, time_limit=PROOF_SECONDS)
        sm.save(certificate, path)
        run = selmaint("verify", path, "--json")
        row = {"instance": label, "proved_gap": run.json["proved_gap"], "making_seconds": seconds}
        rows.append(row | {"verify_seconds": run.seconds, "kB": round(path.stat().st_size / 1e3)})
    return rows

"""Making and verifying certificates."""

import dataclasses
from collections import defaultdict
from pathlib import Path

import edits
import pairs
import pyomo.environ as pyo
from harness import SCRATCH, generated, selmaint, timed, worst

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
                yield f"molaei-insurance, {objective}", changed, None
    least_time = sm.load("pandey-horizon", {"objective": "min_time", "missions": 4})
    yield "pandey-horizon, min_time, 4 missions", least_time, None
    yield "pandey-two-modes, at most 3 replacements", sm.load("pandey-two-modes"), _few_replacements
    for n in (1000, 10_000):
        yield f"mission, {n:,} components", sm.load(generated("mission", components=n)), None


def certificates(_):
    """Cases with one label share a row, which has the worst of each figure."""
    runs, path = defaultdict(list), Path(SCRATCH.name) / "proof.json"
    for label, problem, model in _cases():
        certificate, seconds = timed(sm.certify, problem, model=model, time_limit=PROOF_SECONDS)
        sm.save(certificate, path)
        run = selmaint("verify", path, "--json")
        row = {"proved_gap": run.json["proved_gap"], "making_seconds": seconds}
        row |= {"verify_seconds": run.seconds, "kB": round(path.stat().st_size / 1e3)}
        runs[label].append(row)
    return [{"instance": label} | worst(rows) for label, rows in runs.items()]


def _made(problem, model=None):
    """Return the proved gap and the times. The solve comes first, and is not counted."""
    result = sm.solve(problem, model=model, time_limit=PROOF_SECONDS)
    solved = dataclasses.replace(result, seconds=PROOF_SECONDS)  # so that it is not solved again
    certificate, making = timed(sm.certify, problem, solved, time_limit=PROOF_SECONDS)
    checked, verifying = timed(sm.verify, certificate)
    assert checked.valid, checked.reason
    return {
        "proved_gap": checked.proved_gap,
        "proving_seconds": making,
        "verify_seconds": verifying,
    }


def _pair(problem, features, most_replacements):
    if "rule" not in features:
        return _made(problem)
    model = sm.build_model(problem)
    model.cap = pyo.Constraint(expr=sum(model.choose[:, "replace"]) <= most_replacements)
    return _made(problem, model)


def certified_pairs(folder, seeds=(1, 2, 3)):
    """The instance of 200 components is the stored one, if its folder is given."""
    rows = []
    for features in (mix for mix in pairs.MIXES if len(mix) == 2):
        small = [_pair(pairs.generated(features, seed, 10, 2), features, 2) for seed in seeds]
        large = pairs.stored(folder, features) if folder else pairs.generated(features, 0)
        row = {
            "features": " + ".join(features),
            "small_gap": max(made["proved_gap"] or 0 for made in small),
            "small_seconds": max(made["proving_seconds"] for made in small),
        }
        rows.append(row | _pair(large, features, 10))
    return rows


def certified_edits(_, sizes=(200, 1000)):
    return [
        {"components": components, "edit": name} | _made(problem, edits.edited(problem, name)[0])
        for components in sizes
        for problem in [edits.instance(components)]
        for name in edits.EDITS
    ]

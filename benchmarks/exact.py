"""The exact methods: on the papers, on published instances, against peers, and at scale."""

import math
from pathlib import Path
from statistics import median

from harness import command, generated, selmaint, solved, timed

import selmaint_mp as sm

PEER_SECONDS = 20


def papers(_):
    rows = [{"instance": name} | solved(name) for name in sm.bundled()]
    rows += [
        {"instance": f"pandey-horizon, J = {j}"} | solved("pandey-horizon", {"missions": j})
        for j in range(4, 9)
    ]
    return rows


def commands(_):
    rows = [{"command": "--help", "seconds": median(selmaint("--help").seconds for _ in range(5))}]
    for name in ("pandey-horizon", "molaei-insurance"):
        run = selmaint("solve", name, "--json")
        outcome = {key: run.json[key] for key in ("status", "gap")}
        rows.append(
            {"command": f"solve {name}", "seconds": run.seconds, "MB": round(run.megabytes)}
            | outcome
        )
    return rows


def published(folder):
    if not folder:
        return None
    cases = [("fyffe", {"limits.weight": weight}) for weight in (191, 190, 189, 159)]
    rows = []
    for name, changes in [*cases, *((f"khan-i0{k}", {}) for k in (2, 3, 6))]:
        path = Path(folder) / f"{name}.json"
        label = ", weight ".join([name, *map(str, changes.values())])
        proof = sm.verify(sm.certify(sm.load(path, changes), time_limit=30))
        rows.append({"instance": label} | solved(path, changes) | {"proved_gap": proof.proved_gap})
    return rows


def hard_knapsacks(folder):
    if not folder:
        return None
    paths = [Path(folder) / "hard" / f"khan-i0{k}.json" for k in (4, 7)]
    return [{"instance": path.stem} | solved(path, time_limit=30) for path in paths]


def fronts(folder):
    if not folder:
        return None
    problem, rows = sm.load(Path(folder) / "cao.json"), []
    for against in (["cost"], ["cost", "weight"]):
        study, seconds = timed(sm.pareto, problem, against)
        found = {"points": len(study.rows), "whole": study.settings["complete"]}
        rows.append({"against": ", ".join(against)} | found | {"seconds": seconds})
    return rows


def _peer(name, path, best):
    run = command(
        Path(__file__).with_name("peers.py"), name, path, PEER_SECONDS if name != "highs" else 60
    )
    found = run.json if run.text else {"loss": None, "proven": False, "seconds": run.seconds}
    if found["loss"] and found["loss"] < best * (1 - 1e-6):
        raise AssertionError(f"{name} beat the proven optimum of {path}")
    if found["proven"]:
        return run, f"{found['seconds']:.2f} s"
    if not found["loss"]:
        return run, "no plan"
    return run, f"{100 * max(1 - best / found['loss'], 0):.2g}% off"


def peers(_):
    rows = []
    for family, size in (
        ("plain", 20),
        ("plain", 100),
        ("plain", 1000),
        ("identical", 100),
        ("correlated", 100),
        ("many_resources", 100),
        ("many_resources", 400),
    ):
        path = generated("mission", components=size, family=family, seed=0)
        ours = solved(path, time_limit=PEER_SECONDS)
        best = -math.log(ours["objective"]) * (1 - ours["gap"])
        mine = (
            f"{ours['seconds']:.3f} s"
            if ours["status"] == "optimal"
            else f"{100 * ours['gap']:.2g}% off"
        )
        row = {"family": family, "components": size, "selmaint": mine}
        for name, label in (
            ("highs", "HiGHS"),
            ("cp_sat", "CP-SAT"),
            ("scip", "SCIP"),
            ("scipy_de", "SciPy DE"),
        ):
            if family == "plain" or name in ("highs", "cp_sat"):
                row[label] = _peer(name, path, best)[1]
        rows.append(row)
    return rows


def speedup(_):
    rows = []
    for seed in range(5):
        path = generated("mission", components=1000, family="plain", seed=seed)
        runs = [solved(path) for _ in range(5)]
        ours = median(run["seconds"] for run in runs)
        whole = median(selmaint("solve", path, "--json").seconds for _ in range(5))
        peer = _peer("highs", path, -math.log(runs[0]["objective"]))[0]
        rows.append(
            {
                "seed": seed,
                "seconds": ours,
                "HiGHS_seconds": peer.json["seconds"],
                "ratio": round(peer.json["seconds"] / ours, 1),
                "command_seconds": whole,
                "HiGHS_command_seconds": peer.seconds,
                "command_ratio": round(peer.seconds / whole, 1),
            }
        )
    return rows


def scale(_):
    rows = []
    for size in (1000, 10_000, 100_000):
        run = selmaint("solve", generated("mission", components=size), "--json")
        row = {"components": size, "status": run.json["status"], "command_seconds": run.seconds}
        rows.append(row | {"solve_seconds": run.json["seconds"], "MB": round(run.megabytes)})
    return rows


def families(_):
    names = ("physics", "two_modes", "k_out_of_n", "identical", "correlated", "many_resources")
    cases = [(name, "mission", {"family": name}) for name in names]
    cases += [
        (f"wide, {n} in a subsystem", "mission", {"family": "wide", "redundancy": n})
        for n in (20, 50)
    ]
    cases += [(name, name, {}) for name in ("multistate", "opportunity")]
    return [
        {"family": label}
        | {
            k: v
            for k, v in solved(generated(kind, components=1000, **sizes), time_limit=30).items()
            if k != "objective"
        }
        for label, kind, sizes in cases
    ]


def time_limits(_):
    rows = []
    for label, limit, method, path in (
        ("mission, 100,000", 3, "auto", generated("mission", components=100_000)),
        ("mission, 100,000", 10, "ga", generated("mission", components=100_000)),
        (
            "many resources, 1,000",
            2,
            "auto",
            generated("mission", components=1000, family="many_resources"),
        ),
        ("mission, 1,000", 3, "minlp", generated("mission", components=1000)),
        ("horizon, 50, J = 12", 2, "auto", generated("horizon", components=50, periods=12)),
        (
            "robust, 10, 36 periods",
            3,
            "milp",
            generated("robust", components=10, periods=36, scenarios=1),
        ),
        ("molaei-insurance", 1, "auto", "molaei-insurance"),
    ):
        result, seconds = timed(sm.solve, sm.load(path), method, time_limit=limit)
        rows.append(
            {
                "instance": label,
                "method": method,
                "limit": limit,
                "seconds": seconds,
                "gap": result.gap,
            }
        )
    return rows

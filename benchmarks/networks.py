"""Systems that are no series: the instances of Feng et al. (2025), and generated networks."""

import csv
import math
from itertools import groupby
from pathlib import Path

from harness import generated, solved, timed, worst

import selmaint_mp as sm

SOLVER_SECONDS = 10
SOLVERS = {"patterns on HiGHS": ("milp", "patterns"), "minlp on SCIP": ("minlp", "minlp")}


def _published(folder):
    """Yield, for each network, its rows of optima.csv with the path of each instance."""
    with open(Path(folder) / "networks" / "optima.csv", newline="") as file:
        rows = [
            row | {"path": Path(file.name).parent / row["file"]} for row in csv.DictReader(file)
        ]
    for _, same in groupby(rows, lambda row: row["file"].split("-")[0]):
        yield list(same)


def _proved(row):
    """Return the seconds to solve, certify and verify an instance with a known optimum."""
    found = solved(row["path"])
    certificate, making = timed(sm.certify, sm.load(row["path"]))
    checked, checking = timed(sm.verify, certificate)
    agrees = math.isclose(found["objective"], float(row["reliability"]), abs_tol=1e-7)
    if not (agrees and found["status"] == checked.status == "optimal"):
        raise AssertionError(f"{row['file']}: {found}, {checked}")
    return found["seconds"], making, checking


def published_networks(folder):
    if not folder:
        return None
    table = []
    for number, rows in enumerate(_published(folder), 1):
        solve, certify, verify = map(max, zip(*map(_proved, rows), strict=True))
        authors = max(float(row["published_fastest_milp_seconds"]) for row in rows)
        table.append(
            {"network": number, "subsystems": len(sm.load(rows[0]["path"]).subsystems)}
            | {"proved": len(rows), "solve_seconds": solve, "certify_seconds": certify}
            | {"verify_seconds": verify, "authors' MILP seconds": authors}
        )
    return table


def network_solvers(folder):
    if not folder:
        return None
    table = []
    for number, (first, *_) in enumerate(_published(folder), 1):
        ours = solved(first["path"])["seconds"]
        row, times = {"network": number, "auto_seconds": ours}, []
        for label, (method, formulation) in SOLVERS.items():
            options = {"formulation": formulation, "time_limit": SOLVER_SECONDS}
            found = solved(first["path"], method=method, **options)
            proven = found["status"] == "optimal"
            row[label] = f"{found['seconds']:.2f} s" if proven else f"gap {found['gap']:.2%}"
            times.append((found["seconds"], proven))
        seconds, proven = min(times)
        table.append(row | {"ratio": f"{'' if proven else 'over '}{seconds / ours:.0f}"})
        print(table[-1], flush=True)
    return table


def generated_networks(_):
    cases = [("grid", links, (1, 2, 3), 60) for links in (17, 22, 24)]
    cases += [("ladder", 40, (1,), 10), ("grid", 60, (1,), 10)]
    cases += [("bridge", 500, (1,), 60), ("plain", 500, (1,), 60)]
    rows = []
    for family, links, seeds, limit in cases:
        sizes = {"family": family, "components": 2 * links, "redundancy": 2, "actions": 3}
        paths = [generated("mission", seed=seed, **sizes) for seed in seeds]
        found = worst([solved(path, time_limit=limit) for path in paths])
        rows.append(
            {"family": family, "links": links, "gap": found["gap"], "seconds": found["seconds"]}
        )
    return rows

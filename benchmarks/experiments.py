"""What the benchmark library holds, and how long a list of the best plans takes."""

from itertools import groupby

from harness import timed

import selmaint_mp as sm

LISTED = (
    "mission-plain-100-1",
    "mission-plain-1000-1",
    "mission-setups-100-1",
    "horizon-plain-6-1",
)


def library_status(_):
    """These figures are stored with the instances, so nothing is solved here."""
    rows = []
    for problem, group in groupby(sm.library().rows, key=lambda row: row["problem"]):
        instances = list(group)
        sizes = [row["components"] for row in instances]
        gaps = [row["gap"] for row in instances if row["status"] == "feasible"]
        row = {"problem": problem, "families": len({row["family"] for row in instances})}
        row |= {"instances": len(instances), "components": f"{min(sizes):,} to {max(sizes):,}"}
        rows.append(row | {"open": len(gaps), "largest_gap": max(gaps, default=None)})
    return rows


def best_plans(_, names=LISTED, count=10, limit=20):
    rows = []
    for name in names:
        study, seconds = timed(sm.alternatives, sm.load(f"library/{name}"), count, time_limit=limit)
        proven = sum(row["proven"] for row in study.rows)
        rows.append({"instance": name, "plans": len(study.rows), "proven": proven})
        rows[-1] |= {"last_gap": study.rows[-1]["gap"], "seconds": seconds}
    return rows

"""What a report says about crews: who does what, and when."""

from collections.abc import Mapping, Sequence

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.errors import listed
from selmaint_mp.features.crews.evaluation import skills
from selmaint_mp.features.crews.fields import TIME, ActionNames, Crew
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.problems.base import Report, above
from selmaint_mp.spaces.coupled import NO_CREW, Coupled
from selmaint_mp.tables.cells import Row


def with_use(row: Row, use: Mapping[str, float]) -> Row:
    return row | {f"{name} used" if name in row else name: x for name, x in use.items()}


def resources_in(uses: Sequence[Mapping[str, float]]) -> list[str]:
    return list(dict.fromkeys(name for use in uses for name in use))


def add_crews(report: Report, crews: Sequence[Crew], space: Coupled, vector: Ints) -> None:
    """Add the tables "crews" and "jobs". A crew does its jobs in the order of the components."""
    term = space.term(Workloads)
    assert term is not None
    chosen, loads = vector + space.start[:-1], space.counts_of(term, vector).tolist()
    times = term.counters[chosen].sum(axis=1).tolist()
    jobs: list[list[Row]] = [[] for _ in crews]
    components = report.details["components"]
    for i, k in enumerate(space.choices.crew[chosen].tolist()):
        row = components[i]
        name, action = row["component"], row["action"]
        if "crew" in row:  # a resource of that name
            row["crew used"] = row.pop("crew")
        first = {key: row[key] for key in ("subsystem", "component", "action")}
        components[i] = first | {"crew": None if k == NO_CREW else crews[k].name} | row
        if k != NO_CREW:
            start = jobs[k][-1]["end"] if jobs[k] else 0.0
            job = {"crew": crews[k].name, "component": name, "action": action}
            jobs[k].append(job | {"start": start, "end": start + times[i]})
        elif times[i]:
            report.violations.append(f"no crew may serve {name!r}, so it cannot get {action!r}")

    paid = resources_in([use for crew in crews for use in (crew.hire, crew.rate)])
    rows = []
    for crew, done, load, cap in zip(crews, jobs, loads, term.caps, strict=False):
        row = {"crew": crew.name, "jobs": len(done), "worked": load, "available": crew.time}
        use = {r: crew.hire.get(r, 0.0) * bool(done) + crew.rate.get(r, 0.0) * load for r in paid}
        rows.append(with_use(row, use))
        if load > cap:
            report.violations.append(above(f"the {TIME} of crew {crew.name!r}", load, crew.time))
    report.details["crews"] = rows
    report.details["jobs"] = [job for done in jobs for job in done]


def unserved_remarks(crews: Sequence[Crew], actions: ActionNames) -> list[str]:
    """Return a warning if there are components that no crew may serve."""
    names = list(actions)
    left = np.flatnonzero(~skills(crews, actions).any(axis=1)).tolist()
    if not left:
        return []
    shown = listed(names[i] for i in left)
    they = "it gets" if len(left) == 1 else "they get"
    return [f"Warning: no crew may serve {shown}, so {they} no action that takes time."]

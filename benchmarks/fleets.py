"""`fleet`: the decomposition against the reference model, and a fleet with crews."""

from harness import timed

import selmaint_mp as sm

# The family, the systems, the components of each, and the time limit.
CASES = (("plain", 100, 30, 10), ("crews", 20, 24, 60))
TIMES_AS_LONG = 4  # that the reference model is given, which is enough to show a factor of 3


def fleets(_, cases=CASES):
    rows = []
    for family, systems, size, limit in cases:
        problem = sm.generate("fleet", family=family, components=systems * size, system_size=size)
        result, seconds = timed(sm.solve, problem, time_limit=limit)
        row = {"family": family, "systems": systems, "components": systems * size}
        row |= {"status": result.status, "gap": result.gap, "seconds": seconds}
        if family == "plain":
            options = {"formulation": "patterns", "time_limit": TIMES_AS_LONG * limit}
            plain, seconds = timed(sm.solve, problem, "milp", **options)
            row |= {"plain_status": plain.status, "plain_gap": plain.gap, "plain_seconds": seconds}
        rows.append(row)
        print(row, flush=True)
    return rows

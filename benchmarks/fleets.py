"""`fleet`: the decomposition against the reference model, and a fleet with crews."""

from harness import outcome, prefixed

import selmaint_mp as sm

# The family, the systems, the components of each, and the time limit.
CASES = (("plain", 100, 30, 10), ("crews", 20, 24, 60))
TIMES_AS_LONG = 4  # that the reference model is given, which is enough to show a factor of 3


def fleets(_, cases=CASES):
    rows = []
    for family, systems, size, limit in cases:
        problem = sm.generate("fleet", family=family, components=systems * size, system_size=size)
        row = {"family": family, "systems": systems, "components": systems * size}
        row |= outcome(problem, time_limit=limit)
        if family == "plain":
            options = {"formulation": "patterns", "time_limit": TIMES_AS_LONG * limit}
            row |= prefixed("whole", outcome(problem, "milp", **options))
        rows.append(row)
        print(row, flush=True)
    return rows

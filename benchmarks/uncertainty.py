"""Uncertain missions and breaks: `auto` beside the plain reference model on HiGHS."""

from harness import timed

import selmaint_mp as sm

# The problem, the family, the components, and the time limit.
CASES = (
    ("mission", "random_length", 1000, 60),
    ("multistate", "random_demand", 200, 60),
    ("mission", "random_durations", 1000, 30),
)


def uncertainty(_, cases=CASES, seeds=(0, 1, 2)):
    """The plain model may take its whole limit, so it gets the first seed only."""
    rows = []
    for kind, family, components, limit in cases:
        for seed in seeds:
            problem = sm.generate(kind, family=family, components=components, seed=seed)
            auto, seconds = timed(sm.solve, problem, time_limit=limit)
            row = {"family": family, "components": components, "seed": seed, "limit": limit}
            row |= {"status": auto.status, "gap": auto.gap, "seconds": seconds}
            if seed == seeds[0]:
                plain, seconds = timed(sm.solve, problem, "milp", time_limit=limit)
                row |= {"plain_status": plain.status, "plain_gap": plain.gap}
                row["plain_seconds"] = seconds
            rows.append(row)
            print(row, flush=True)
    return rows

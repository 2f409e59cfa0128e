"""Crews and set-ups: `auto` beside the plain reference model on HiGHS."""

from harness import timed

import selmaint_mp as sm

# The family, the components, the crews or set-ups, the time limit, and the seeds.
CASES = (
    ("crews", 100, 5, 20, (0, 1, 2)),
    ("crews", 200, 10, 60, (0,)),
    ("crews", 1000, 20, 60, (0,)),
    ("setups", 1000, 100, 30, (0,)),
)


def crews_and_setups(_, cases=CASES):
    rows = []
    for family, components, count, limit, seeds in cases:
        for seed in seeds:
            sizes = {"components": components, family: count}
            problem = sm.generate("mission", family=family, seed=seed, **sizes)
            auto, seconds = timed(sm.solve, problem, time_limit=limit)
            plain, plain_seconds = timed(
                sm.solve, problem, "milp", formulation="patterns", time_limit=limit
            )
            rows.append(
                {
                    "instance": f"{components:,} components, {count} {family}",
                    "seed": seed,
                    "limit": limit,
                    "status": auto.status,
                    "gap": auto.gap,
                    "seconds": seconds,
                    "plain_status": plain.status,
                    "plain_gap": plain.gap,
                    "plain_seconds": plain_seconds,
                }
            )
            print(rows[-1], flush=True)
    return rows

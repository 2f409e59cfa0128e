"""Crews and set-ups: `auto` beside the whole model on HiGHS."""

from harness import outcome, prefixed, worst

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
        sizes = {"family": family, "components": components, family: count}
        problems = [sm.generate("mission", seed=seed, **sizes) for seed in seeds]
        auto = worst([outcome(problem, time_limit=limit) for problem in problems])
        whole = outcome(problems[0], "milp", formulation="patterns", time_limit=limit)
        label = {"instance": f"{components:,} components, {count} {family}"}
        rows.append(label | auto | prefixed("whole", whole))
    return rows

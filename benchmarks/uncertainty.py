"""Uncertain missions and breaks: `auto` beside the whole model on HiGHS."""

from harness import outcome, prefixed, worst

import selmaint_mp as sm

# The problem, the family, the components, and the time limit.
CASES = (
    ("mission", "random_length", 1000, 60),
    ("multistate", "random_demand", 200, 60),
    ("mission", "random_durations", 1000, 30),
)


def uncertainty(_, cases=CASES, seeds=(0, 1, 2)):
    """The whole model may take its whole limit, so it gets the first seed only."""
    rows = []
    for kind, family, components, limit in cases:
        sizes = {"family": family, "components": components}
        problems = [sm.generate(kind, seed=seed, **sizes) for seed in seeds]
        auto = worst([outcome(problem, time_limit=limit) for problem in problems])
        whole = outcome(problems[0], "milp", time_limit=limit)
        rows.append(sizes | auto | prefixed("whole", whole))
    return rows

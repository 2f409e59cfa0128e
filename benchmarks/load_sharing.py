"""Load sharing: the time to work out every pattern's loss, and then to prove the optimum."""

from harness import timed

import selmaint_mp as sm

# The components, those in a subsystem, the actions of each, and the seeds.
CASES = ((1000, 4, 5, (0, 1, 2)), (120, 6, 4, (0,)), (80, 8, 3, (0,)))


def load_sharing(_, cases=CASES):
    rows = []
    for components, redundancy, actions, seeds in cases:
        for seed in seeds:
            sizes = {"components": components, "redundancy": redundancy, "actions": actions}
            data = sm.generate("mission", family="load_sharing", seed=seed, **sizes).to_dict()
            problem, physics = timed(sm.load, data)
            result, solving = timed(sm.solve, problem, time_limit=20)
            rows.append(
                {"instance": f"{components:,} components in subsystems of {redundancy}"}
                | {"seed": seed, "status": result.status, "gap": result.gap}
                | {"physics_seconds": physics, "total_seconds": physics + solving}
            )
            print(rows[-1], flush=True)
    return rows

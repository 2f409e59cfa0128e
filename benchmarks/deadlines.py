"""How closely a time limit is kept when a solver does the work."""

import shutil

from harness import timed

import selmaint_mp as sm

PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}


def deadlines(_, limits=(2, 5, 10)):
    problem = sm.load("molaei-insurance")
    installed = [solver for solver, program in PROGRAMS.items() if shutil.which(program)]
    rows = []
    for solver in ("highs", "scip", *installed):
        for limit in limits:
            result, seconds = timed(sm.solve, problem, "milp", solver=solver, time_limit=limit)
            rows.append({"solver": solver, "limit": limit, "seconds": seconds, "gap": result.gap})
            print(rows[-1], flush=True)
    return rows

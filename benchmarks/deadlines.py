"""How closely a time limit is kept when a solver does the work."""

import shutil

from harness import outcome

import selmaint_mp as sm

PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}


def deadlines(_, limits=(2, 5, 10)):
    problem = sm.load("molaei-insurance")
    installed = [solver for solver, program in PROGRAMS.items() if shutil.which(program)]
    rows = []
    for solver in ("highs", "scip", *installed):
        row = {"solver": solver}
        for limit in limits:
            found = outcome(problem, "milp", solver=solver, time_limit=limit)
            row[f"limit {limit} s"] = found["seconds"]
        rows.append(row)
    return rows

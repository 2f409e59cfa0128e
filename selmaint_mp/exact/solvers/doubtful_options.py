"""Which of a user's solver options change what a solver's "optimal" and "infeasible" mean."""

import re

from selmaint_mp.exact.solvers.solver import Setting, SolverOptions

# Names are matched in lower case and without punctuation. CBC lets them be cut short.
_CHANGES_THE_PROBLEM = re.compile(
    # Cutoffs, and steps by which a solution must improve
    r"^cuto|cutoff|objectivebound|objlim|objectivelimit|^inc|objdiff|limits.*obj"
    # CBC's gaps, at which Pyomo may take the plan's value for the bound
    r"|^ratio|^allow"
    # Another sense, or no integers
    r"|^max(i|imi[sz]e)?$|^min(i|imi[sz]e)?$|^direction|solverelaxation|nomip|^interior$"
    # What counts as zero or as infinite
    r"|infinite|infinity|hugeval|matrixvalue|^dualb|^fix|^tighten"
    # Files that could hold any of these
    r"|^read|^import|optionsfile|paramfile"
)
_TOLERANCE = re.compile(r"tol|epsilon|^(primal|dual|integer)t")
_GAP = re.compile(r"gap")  # a solver that stops at a gap still reports its true bound
_USUAL_TOLERANCE = 1e-6  # the scaling of the models allows for this much


def doubtful(options: SolverOptions) -> list[str]:
    """Return the options under which a solver's plans can be used, but not its claims."""
    return [key for key, value in options.items() if _is_doubtful(key, value)]


def sets_a_gap(options: SolverOptions) -> bool:
    return any(_GAP.search(key.lower()) for key in options)


def _is_doubtful(key: str, value: Setting) -> bool:
    name = re.sub(r"[^a-z]", "", key.lower())
    if _CHANGES_THE_PROBLEM.search(name):
        return True
    if _GAP.search(name) or not _TOLERANCE.search(name):
        return False
    try:
        return float(value) > _USUAL_TOLERANCE
    except ValueError:
        return True

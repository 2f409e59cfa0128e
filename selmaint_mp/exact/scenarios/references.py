"""Finding the optima that a regret or the global criterion is measured from."""

import math
from collections.abc import Callable, Sequence

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import AUTO_TIME_LIMIT
from selmaint_mp.problems.references import Key, Reference, Referenced
from selmaint_mp.search import Search

Solve = Callable[[Referenced, Clock, Sequence[Ints]], Search]
"""From an instance, a clock and plans to start from, to the search on it."""

_SHARE = 0.6  # of a solve's time; a gap is only as good as its references, and its own search
_OWN_SHARES = 1.3  # equal shares that a reference may take, since those that end early leave theirs
_MORE_TIME = 1.1  # times as much as unproven references had is a reason to look for them again


def with_references(problem: Referenced, solve: Solve) -> Referenced:
    """Return the problem given its references, as known already or found with ample time."""
    return problem.memo.prepared or _given(problem, solve, Clock(), AUTO_TIME_LIMIT)


def ready_to_solve(problem: Referenced, solve: Solve, clock: Clock) -> Referenced:
    """Return the problem given its references, found within a share of the clock.

    An objective may be undefined, as a regret relative to 0 is. That is no error where no plan is
    feasible, and the instance without the objective then stands in.
    """
    seconds = min(_SHARE * clock.remaining, AUTO_TIME_LIMIT)
    if problem.memo.prepared and seconds <= _MORE_TIME * problem.memo.seconds:
        return with_references(problem, solve)
    try:
        return _given(problem, solve, clock, seconds)
    except InputError:
        plain = problem.for_feasibility()
        if solve(plain, clock.portion(_SHARE), ()).infeasible:
            return plain
        raise


def _given(problem: Referenced, solve: Solve, clock: Clock, seconds: float) -> Referenced:
    """Find the references, and keep them with the time that they had."""
    clock, keys = clock.portion(1, seconds), problem.needed()
    found: dict[Key, Reference] = {}
    proven = True
    for done, key in enumerate(keys):
        portion = clock.portion(min(1, _OWN_SHARES / (len(keys) - done)))
        behind = problem.behind(key, found)
        search = solve(behind, portion, [found[keys[done - 1]].vector] if done else ())
        found[key] = _reference(search) or _stand_in(behind, key, search, solve, clock)
        proven = proven and search.closed
    prepared = problem.given(found)
    prepared.space  # noqa: B018 (raises if the objective is undefined)
    spent = math.inf if proven else 0.0 if clock.interrupted else seconds
    problem.memo.prepared, problem.memo.seconds = prepared, spent
    return prepared


def _reference(search: Search) -> Reference | None:
    if search.vector is None:
        return None
    return Reference(search.vector, search.score if search.closed else search.bound)


def _stand_in(
    behind: Referenced, key: Key, search: Search, solve: Solve, clock: Clock
) -> Reference:
    """Return the optimum without limits of a scenario that has none, for `evaluate` to use."""
    if not search.infeasible:
        raise InputError(
            f"robustness: regret needs a feasible plan for {key[1]!r} alone, and none was found "
            "in time; raise time_limit"
        )
    unlimited = behind.updated({"limits.cost": None, "min_reliability": None})
    vector = solve(unlimited.given(behind.references), clock.portion(_SHARE), ()).vector
    assert vector is not None
    return Reference(vector, math.inf)

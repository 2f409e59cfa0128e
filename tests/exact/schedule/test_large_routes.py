"""The routes for large schedules, run on small ones and held against every plan."""

import math
from contextlib import suppress

import hard_schedules
import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp import clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks import state_graphs
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.search import Search

LOOKS = (3, 10, 30, 100, 300, 1000)  # at the clock, after which a solve is stopped


def proved(problem, looks, best):
    """Run the engine alone, with no search after it, and check all that it claimed on the way."""
    strategy, search = Strategy.of(problem), Search(problem.space, clock.Clock(looks / 1000))
    strategy.offer_obvious(search)
    with suppress(clock.Stopped, TooLargeError):
        strategy.prove(search, None, Options())
    bounds = [point.bound for point in search.history if point.bound is not None]
    assert max(bounds, default=0) <= best * (1 + 1e-9) + 1e-15
    assert math.isinf(best) or not search.infeasible
    return search


def check(kind, seed, monkeypatch):
    problem = getattr(hard_schedules, kind)(seed)
    hard_schedules.shrink_thresholds(monkeypatch, seed)
    try:
        problem = Strategy.of(problem).prepared(clock.Clock(600))
    except sm.InputError as error:
        assert "is 0" in str(error)
        return
    for key, known in getattr(problem, "references", {}).items():
        least = hard_schedules.least_score(problem.behind(key, problem.references).space)
        assert known.bound <= least * (1 + 1e-8) + 1e-15
    best = hard_schedules.least_score(problem.space)
    hard_schedules.count_looks_as_time(monkeypatch)
    proved(problem, LOOKS[seed % len(LOOKS)], best)
    # Only the widest networks are sure to part all states of a schedule.
    must_close = kind == "robust" or state_graphs._WIDEST > 16
    search = proved(problem, 30_000 if must_close else 1500, best)
    assert search.closed or not must_close
    assert not search.closed or search.score == approx(best, rel=1e-6, abs=1e-15)


@pytest.mark.parametrize(
    ("kind", "seeds"), [("horizon", range(16)), ("spares", range(10)), ("robust", range(2, 17))]
)
def test_no_claim_is_false_and_the_gap_closes(kind, seeds):
    for seed in seeds:
        with pytest.MonkeyPatch.context() as monkeypatch:
            check(kind, seed, monkeypatch)


def test_a_solver_starts_from_a_plan_where_local_search_finds_none():
    problem = sm.load("pandey-horizon", {"missions": 4, "limits.time": 14.5})
    strategy, search = Strategy.of(problem), Search(problem.space, clock.Clock())
    strategy.descend(search)
    assert search.vector is None
    strategy.find_start(search)
    assert sm.evaluate(problem, problem.decode(search.vector)).feasible
    assert not search.bounded  # the bound is left to the solver

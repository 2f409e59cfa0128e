"""Each study in formulations/ runs on the public interface, and what it teaches is true."""

import itertools
import math
import re
import runpy
from contextlib import redirect_stdout
from functools import cache
from io import StringIO
from pathlib import Path
from types import SimpleNamespace

import pytest
from pytest import approx

import selmaint_mp as sm

FOLDER = Path(__file__).parents[1] / "formulations"


@cache
def study(name):
    """A study's variables once it has run, and what it printed."""
    with redirect_stdout(StringIO()) as printed:
        names = runpy.run_path(str(FOLDER / name / "study.py"), run_name="__main__")
    return SimpleNamespace(**names, printed=printed.getvalue())


@pytest.mark.parametrize("name", sorted(path.parent.name for path in FOLDER.glob("*/study.py")))
def test_a_study_runs_on_the_public_interface(name):
    assert len(study(name).printed.splitlines()) > 2
    assert not re.search(r"(from|import) selmaint_mp\.", (FOLDER / name / "study.py").read_text())


def test_patterns_give_the_tightest_bound():
    found = study("mission")
    assert found.best <= found.bounds["patterns"] == min(found.bounds.values())


def test_a_floor_trades_the_system_for_its_weakest_subsystem():
    found = study("multistate")
    system, weakest = zip(*found.steps, strict=True)
    assert system[0] == approx(sm.solve(found.problem).objective)
    assert system[0] > system[-1] and weakest[0] < weakest[-1]
    assert found.result.status == "infeasible"


def test_the_model_from_scratch_has_the_optimum():
    found = study("opportunity")
    assert found.checked.feasible
    assert found.model.cost() == approx(found.checked.objective) == found.reference.objective


def test_each_price_is_a_slope_of_the_convex_bound():
    found = study("horizon")
    points = list(zip(found.limits, found.bounds, found.prices, found.optima, strict=True))
    for (limit, bound, price, optimum), (other, its_bound, *_) in itertools.permutations(points, 2):
        assert bound <= optimum * (1 + 1e-9)
        assert its_bound >= bound + price * (other - limit) - 1e-6
    assert max(found.prices) < 0


def test_the_lagrangian_bound_lies_between_the_linear_one_and_the_optimum():
    found = study("spares")
    assert found.relaxation.bound < found.bounds[0] < max(found.bounds) <= found.best


def test_each_price_of_a_failure_has_its_own_best_plan():
    found = study("robust")

    def total(price, result):
        rows = sm.evaluate(found.problem, result.plan).details["scenarios"]
        return max(row["cost"] - price * math.log(row["reliability"]) for row in rows)

    for price, result in found.results.items():
        others = [total(price, other) for other in found.results.values() if other is not result]
        assert (result.status, result.objective) == ("optimal", approx(total(price, result)))
        assert result.objective < min(others)


def test_column_generation_reaches_the_bound_of_the_patterns_and_a_good_plan():
    path = FOLDER / "column_generation" / "method.py"
    assert len(path.read_text().splitlines()) < 40
    problem = sm.load("library/mission-plain-60-1")
    (row,) = (study := sm.compare(problem, [f"{path}:column_generation"])).rows
    bound = study.results[0].statistics["claimed_bound"]
    assert math.log(bound) == approx(math.log(sm.relax(problem, "patterns").bound), rel=1e-6)
    assert (row["status"], row["gap"] < 0.05) == ("feasible", True)


def test_neither_the_myopic_rule_nor_the_agent_is_optimal():
    found = study("dynamic")
    for gaps in found.gaps.values():
        assert 0 == gaps["auto"] < gaps["myopic"] < gaps["corrective"]
    early, late = found.learned.values()
    assert late.feasible and found.optimum < late.objective < early.objective

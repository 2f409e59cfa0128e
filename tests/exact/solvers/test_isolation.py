"""A solver cannot hold up its caller: not by its clock, its output, a thread or a fork."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from knapsacks import market_split
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers import adapter, highs, isolation, scip
from selmaint_mp.exact.solvers.messages import Answer, Request
from selmaint_mp.exact.solvers.solver import Solver

linux = pytest.mark.skipif(sys.platform != "linux", reason="forks only on Linux")
RUNNERS = [isolation.in_thread, pytest.param(isolation.in_process, marks=linux)]


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize("driver", [highs.solve, scip.solve])
def test_a_solver_that_ignores_its_clock_leaves_its_plan_and_bound(runner, driver, monkeypatch):
    model, released = market_split(), threading.Event()

    def stuck(request, report):
        driver(request, report)
        released.wait(60)
        return Answer(finished=True)

    monkeypatch.setattr(isolation, "GRACE", 0.2)
    answer = runner(stuck, Request(model, {}, Clock(0.7)))
    released.set()
    assert (answer.finished, answer.bound) == (False, approx(100))
    for var in model.component_data_objects(pyo.Var):
        var.set_value(answer.values[id(var)], skip_validation=True)
    assert all(pyo.value(row.body) == approx(row.ub) for row in model.rows.values())


@pytest.mark.parametrize("runner", RUNNERS)
def test_a_drivers_error_reaches_the_caller(runner):
    with pytest.raises(sm.InputError, match="does not accept"):
        runner(highs.solve, Request(market_split(), {"nonsense": 1}, Clock()))


@linux
def test_a_solver_that_dies_claims_nothing():
    with pytest.warns(UserWarning, match="died"):
        answer = isolation.in_process(lambda *_: os._exit(3), Request(None, {}, Clock()))
    assert answer == Answer()


@pytest.mark.parametrize("method", ["milp", "minlp"])
def test_a_process_gives_the_same_optimum(method, monkeypatch):
    monkeypatch.setattr(adapter, "_WORTH_A_PROCESS", 0)
    result = sm.solve(sm.load("pandey-imperfect"), method)
    assert (result.status, result.objective) == ("optimal", approx(0.729280))


def test_solves_in_threads_all_finish():
    problem = sm.load("pandey-imperfect")
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda method: sm.solve(problem, method), ["milp", "minlp"] * 4))
    assert [(r.status, r.objective) for r in results] == [("optimal", approx(0.729280))] * 8


def test_other_threads_run_while_scip_does():
    """A Dask worker's heartbeat is such a thread. It could beat only in SCIP's pauses otherwise."""
    beats = []
    with ThreadPoolExecutor(1) as pool:
        solve = pool.submit(adapter.run, market_split(), Solver("scip"), Clock(1), 0, False, False)
        while not solve.done():
            beats.append(time.sleep(0.005))
    assert solve.result().solved
    assert len(beats) > 20


FORKED_POOL = """
import multiprocessing
import selmaint_mp as sm

def status(method):
    options = {"solver_options": {"threads": 4}} if method == "milp" else {}
    return str(sm.solve(sm.load("pandey-imperfect"), method, dominance=False, **options).status)

print(status("milp"), status("auto"), flush=True)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(*pool.map_async(status, ["auto", "milp"]).get(60))
"""


@linux
def test_a_forked_pool_works_after_the_parent_has_used_highs():
    done = subprocess.run([sys.executable, "-c", FORKED_POOL], capture_output=True, text=True)
    assert done.stdout.split() == ["optimal"] * 4, done.stderr


@pytest.mark.parametrize("worth_a_process", [0, 10**6])
def test_the_warnings_of_scip_neither_block_nor_show(worth_a_process, monkeypatch, capfd):
    unit = {"capacities": [0, 40], "rates": [[0.05]], "state": 0, "replacement": {"cost": 1}}
    subsystems = [
        {"name": f"S{size}", "components": [unit | {"name": f"C{size}{i}"} for i in range(size)]}
        for size in (4, 2)
    ]
    head = {"format": 1, "problem": "multistate", "mission_length": 3, "demand": 30}
    problem = sm.load(head | {"limits": {"cost": 1}, "subsystems": subsystems})
    monkeypatch.setattr(adapter, "_WORTH_A_PROCESS", worth_a_process)
    assert sm.solve(problem, "minlp", time_limit=1).objective == 0
    assert capfd.readouterr() == ("", "")

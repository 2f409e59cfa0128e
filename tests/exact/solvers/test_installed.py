"""Solvers that do not come with the package. Each test is skipped without its solver."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import threading

import pyomo.environ as pyo
import pytest
from knapsacks import knapsack, market_split
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputWarning
from selmaint_mp.exact.solvers import adapter
from selmaint_mp.exact.solvers.doubtful_options import doubtful
from selmaint_mp.exact.solvers.messages import Request
from selmaint_mp.exact.solvers.programs import PROGRAMS
from selmaint_mp.exact.solvers.solver import Solver

INSTALLED = {
    "highs": True,
    "scip": True,
    "cbc": shutil.which("cbc"),
    "glpk": shutil.which("glpsol"),
    "gurobi": importlib.util.find_spec("gurobipy"),
    "cplex": importlib.util.find_spec("cplex"),
}
OTHERS = ["cbc", "glpk", "gurobi_direct", "gurobi_persistent", "cplex_direct", "cplex_persistent"]
BEST = approx(0.729280)


def need(solver):
    if not INSTALLED[solver.partition("_")[0]]:
        pytest.skip(f"{solver} is not installed")


@pytest.mark.parametrize("solver", ["highs", "scip", *OTHERS])
def test_an_optimum_in_clean_json_under_a_huge_time_limit(solver, cli):
    need(solver)
    run = cli("solve", "pandey-imperfect", "--solver", solver, "--time-limit", "1e30", "--json")
    assert (run.json["status"], run.json["objective"]) == ("optimal", BEST)


@pytest.mark.parametrize(
    ("solver", "option"),
    [
        *((solver, {"nonsense": 1}) for solver in OTHERS),
        ("cbc", {"maxNodes": "many"}),
        ("cbc", {"cuts": "some"}),
    ],
)
def test_a_bad_option_is_refused_by_name(solver, option):
    need(solver)
    with pytest.raises(sm.InputError, match=f"does not accept {next(iter(option))}"):
        sm.solve(sm.load("garg-1"), solver=solver, solver_options=option)


@pytest.mark.parametrize(
    ("solver", "option"),
    [
        ("cbc", {"cutoff": 0.99}),
        ("cbc", {"increment": 5000}),
        ("cbc", {"ratioGap": 0.9}),
        ("glpk", {"nomip": ""}),
        ("glpk", {"max": ""}),
        ("highs", {"objective_bound": 0.99}),
        ("highs", {"solve_relaxation": True}),
        ("scip", {"numerics/dualfeastol": 1e-3}),
        ("gurobi_direct", {"Cutoff": 0.99}),
        ("cplex_direct", {"mip_tolerances_uppercutoff": 0.99}),
    ],
)
def test_an_option_cannot_falsify_the_status(solver, option):
    need(solver)
    problem = sm.load("pandey-imperfect")
    with pytest.warns(InputWarning, match=next(iter(option))):
        result = sm.solve(problem, formulation="outer", solver=solver, solver_options=option)
    assert (result.status, result.objective) == ("optimal", BEST)


def test_options_that_only_steer_the_search_are_trusted():
    options = {"threads": 2, "mip_rel_gap": 0.1, "numerics/feastol": 1e-9, "maxNodes": 5}
    assert doubtful(options | {"mip_tolerances_mipgap": 0.1, "limits/nodes": 1}) == []


def test_cplex_points_to_its_library():
    need("cplex")
    if shutil.which("cplex"):
        pytest.skip("the program is installed too")
    with pytest.raises(sm.InputError, match="cplex_direct"):
        sm.solve(sm.load("garg-1"), solver="cplex")


@pytest.mark.parametrize("solver", ["cbc", "glpk", "cplex_direct", "gurobi_direct"])
def test_a_time_limit_keeps_the_plan_and_the_bound(solver):
    need(solver)
    model = market_split()
    outcome = adapter.run(model, Solver(solver), Clock(1.5), 0, False, False)
    assert (outcome.solved, outcome.finished, outcome.infeasible) == (True, False, False)
    assert 99.99 < outcome.bound < pyo.value(model.objective)


def test_a_program_that_will_not_stop_is_killed_and_its_bound_is_kept():
    deaf = (
        "import signal, time; signal.signal(signal.SIGINT, signal.SIG_IGN);"
        "print('Continuous objective value is 6326.32 - 3.79 seconds', flush=True); time.sleep(60)"
    )
    request, reports = Request(market_split(), {}, Clock()), []

    def report(answer):
        reports.append(answer.bound)
        request.stop.set()

    status, _ = PROGRAMS["cbc"].run(request, report, [sys.executable, "-c", deaf])
    assert status != 0
    assert 6326 < reports[0] < 6326.315


@pytest.mark.parametrize("solver", ["cbc", "glpk"])
def test_ctrl_c_at_a_terminal_keeps_the_plan(solver, monkeypatch):
    need(solver)

    class Interrupted(subprocess.Popen):
        """A terminal sends Ctrl-C to the solver's program as well as to us."""

        def __init__(self, command, **settings):
            super().__init__(command, **settings)
            if any(str(word).endswith(".lp") for word in command):
                threading.Timer(0.3, self.press).start()

        def press(self):
            self.send_signal(signal.SIGINT)
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(subprocess, "Popen", Interrupted)
    monkeypatch.setattr(adapter, "_WORTH_A_PROCESS", 10**6)
    result = sm.solve(sm.load(knapsack(1, 60, 10, items=8)), "milp", solver=solver, time_limit=60)
    assert (result.interrupted, result.status) == (True, "feasible")

"""The solver adapter and the traps that it guards against."""

import os
import signal
import threading

import pyomo.environ as pyo
import pytest
from knapsacks import knapsack
from oracles import assert_optimal, best_mission
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers import adapter
from selmaint_mp.exact.solvers.scaling import Scaled
from selmaint_mp.exact.solvers.solver import Solver


@pytest.mark.parametrize("solver", ["highs", "scip", "appsi_highs", "scip_persistent"])
@pytest.mark.parametrize("seed", range(3))
def test_coefficients_near_1e_7(solver, seed):
    data = knapsack(seed, 7, 2, loss=1e-7)
    problem = sm.load(data)
    result = sm.solve(problem, "milp", solver=solver, dominance=False)
    assert result.solver == solver
    assert_optimal(problem, result, best_mission(data))


def test_a_model_that_highs_would_empty_is_refused():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Binary)
    model.row = pyo.Constraint(expr=1e16 * model.x <= 1)
    model.objective = pyo.Objective(expr=-model.x)
    with pytest.raises(sm.InputError, match="1e15"):
        adapter.run(model, Solver(), Clock(), 0, False, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver_options": {"mip_rel_gapp": 0}}, "HiGHS does not accept mip_rel_gapp"),
        ({"solver": "scip", "solver_options": {"limits/gapp": 0}}, "SCIP does not accept"),
        ({"solver": "appsi_highs", "solver_options": {"gapp": 0}}, "HiGHS does not accept gapp"),
        ({"solver_options": {"threads": 10**30}}, "HiGHS does not accept threads"),
        ({"solver_options": {"threads": [1]}}, "a number or text"),
        ({"solver_options": ["threads"]}, "must map names to values"),
        ({"solver": "scip", "solver_options": {"limits/nodes": 10**30}}, "SCIP does not accept"),
        ({"solver": "scip", "solver_options": {"limits/nodes": 1.5}}, "SCIP does not accept"),
        ({"time_limit": 10**400}, "time_limit: must be a number"),
        ({"solver": "no_such"}, "not an installed Pyomo solver"),
        ({"solver": "ipopt"}, "local solver"),
        ({"method": "minlp", "solver": "highs"}, "cannot solve a nonlinear"),
    ],
)
def test_unusable_solvers_and_options(options, message):
    with pytest.raises(sm.InputError, match=message):
        sm.solve(sm.load("garg-1"), **options)


def test_threads_can_change_and_a_time_limit_does_not_linger():
    problem = sm.load(knapsack(0, 12, 4))
    assert sm.solve(problem, "milp", time_limit=1e-6).status != "optimal"
    for threads in (2, 1):
        assert sm.solve(problem, "milp", solver_options={"threads": threads}).status == "optimal"
    assert sm.solve(problem, "milp").status == "optimal"


@pytest.mark.parametrize(
    ("method", "solver"), [("milp", "highs"), ("milp", "scip"), ("minlp", None)]
)
def test_a_heuristic_plan_is_passed_as_a_warm_start(method, solver, monkeypatch):
    problem = sm.load("pandey-imperfect")
    start, seen, run = sm.solve(problem, "ga", iterations=3).plan, [], adapter.run
    load = Scaled.start

    def note_plan(scaled, values):
        load(scaled, values)
        pairs = zip(scaled.program.variables, scaled.solution(), strict=True)
        seen.append(dict(v.index() for v, x in pairs if x and v is not None and "choose" in v.name))

    def spy(model, solver, clock, gap, warm, nonlinear):
        seen.append(warm)
        return run(model, solver, clock, gap, warm, nonlinear)

    monkeypatch.setattr(Scaled, "start", note_plan)
    monkeypatch.setattr(adapter, "run", spy)
    formulation = "outer" if method == "milp" else None
    result = sm.solve(problem, method, formulation=formulation, solver=solver, initial=[start])
    assert seen[:2] == [start, True]
    assert (result.status, result.objective) == ("optimal", approx(0.729280))


def test_a_bound_that_a_known_plan_beats_is_not_believed(monkeypatch):
    lie = adapter.Outcome(solved=False, infeasible=True, finished=True)
    monkeypatch.setattr(adapter, "run", lambda *_: lie)
    result = sm.solve(sm.load("garg-1"), "milp", formulation="outer")
    assert result.status == "feasible"
    assert "discarded" in result.notes[0]


HARD = knapsack(1, 60, 10, items=8)


def test_auto_falls_back_with_a_valid_bound():
    problem = sm.load(HARD)
    result = sm.solve(problem, time_limit=2)
    assert result.status == "feasible"
    assert result.objective < result.bound < 1
    assert sm.evaluate(problem, result.plan).feasible
    assert any("tabu search went on" in note for note in result.notes)


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_ctrl_c_inside_a_solver_keeps_the_best_plan(solver, monkeypatch):
    run = adapter.run

    def interrupted(*arguments):
        threading.Timer(
            0.0 if solver == "scip" else 0.5, os.kill, (os.getpid(), signal.SIGINT)
        ).start()
        return run(*arguments)

    monkeypatch.setattr(adapter, "run", interrupted)
    before = signal.getsignal(signal.SIGINT)
    result = sm.solve(sm.load(HARD), "milp", solver=solver, time_limit=60)
    assert (result.interrupted, result.status) == (True, "feasible")
    assert result.objective < result.bound
    assert signal.getsignal(signal.SIGINT) is before


def small_model(domain):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2, 3], domain=domain, bounds=(0, 1))
    model.room = pyo.Constraint(expr=2 * model.x[1] + 4 * model.x[2] + model.x[3] <= 4)
    model.objective = pyo.Objective(expr=7 - 6 * model.x[1] - 8 * model.x[2] - model.x[3])
    return model


def test_a_special_ordered_set_is_passed_on_or_refused_by_name():
    model = small_model(pyo.Reals)
    model.only_one = pyo.SOSConstraint(var=model.x, sos=1)
    assert adapter.run(model, Solver("scip"), Clock(), 0, False, False).bound == approx(-1)
    with pytest.raises(sm.InputError, match="only_one"):
        adapter.run(model, Solver(), Clock(), 0, False, False)


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize(("first", "infeasible"), [(0, False), (1, True)])
def test_a_model_whose_variables_are_all_fixed(solver, first, infeasible):
    model = small_model(pyo.Binary)
    for index, value in zip(model.x, (first, 1, 0), strict=True):
        model.x[index].fix(value)
    outcome = adapter.run(model, Solver(solver), Clock(), 0, False, False)
    assert (outcome.infeasible, outcome.solved) == (infeasible, not infeasible)
    assert infeasible or outcome.bound == approx(-1)


def test_the_loss_of_a_private_name_of_pyomo_is_explained(monkeypatch):
    from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

    monkeypatch.delattr(ScipDirect, "_create_solver_model")
    with pytest.raises(sm.InputError, match=r"_create_solver_model.*install pyomo=="):
        sm.solve(sm.load("garg-1"), "minlp")

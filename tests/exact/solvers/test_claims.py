"""What a solver says counts only if it is about the whole model, and is confirmed if nonconvex."""

import math
import pickle
import subprocess
import sys
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from model_edits import Case
from oracles import mission, option, random_mission
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers import highs, scip
from selmaint_mp.exact.solvers.messages import Answer, Request
from selmaint_mp.exact.solvers.scaling import Scaled


def edited(problem, formulation):
    model = sm.build_model(problem, formulation)
    model.harmless = pyo.Constraint(expr=sum(model.choose.values()) >= 0)
    return model


@pytest.mark.parametrize("build", [sm.build_model, edited])
def test_an_instance_whose_optimum_scips_presolve_cut_off(build):
    problem = sm.load("eldhadaf-spares", {"decisions": 5})
    result = sm.solve(problem, "minlp", model=build(problem, "minlp"))
    assert (result.status, result.objective) == ("optimal", approx(9650))


def trap():
    """Three small jobs beat the large one, and no move of one or two components shows it."""
    jobs = [(0.5, 3), (0.75, 1), (0.75, 1), (0.75, 1)]
    parts = [[option("nothing", r), option("fix", 1, cost=cost)] for r, cost in jobs]
    subsystems = [[part, [option("nothing", 0.01)]] for part in parts]
    problem = sm.load(mission(subsystems, {"cost": 3}))
    return problem, dict.fromkeys(problem.action_names, "nothing") | {"C0.0": "fix"}


@pytest.mark.parametrize("build", [sm.build_model, edited])
def test_a_false_optimum_of_the_first_run_is_found_out(build, monkeypatch):
    (problem, start), solve = trap(), scip.solve

    def calls_the_start_optimal(request, report):
        if request.options:
            return solve(request, report)
        return Answer(infeasible=True, finished=True)

    model = build(problem, "minlp")
    model._reference.last_plan = None
    monkeypatch.setattr("selmaint_mp.exact.solvers.cut_loop.descend", lambda *_: None)
    monkeypatch.setattr(scip, "solve", calls_the_start_optimal)
    result = sm.solve(problem, "minlp", model=model, initial=[start])
    assert (result.status, result.objective) == ("optimal", approx(0.505))


def test_a_bound_that_nothing_confirms_is_only_the_solvers_word(monkeypatch):
    (problem, _), solve = trap(), scip.solve
    model = sm.build_model(problem, "minlp")
    model.objective.set_value(model.loss**2)
    monkeypatch.setattr(
        scip, "solve", lambda r, report: Answer() if r.options else solve(r, report)
    )
    result = sm.solve(problem, "minlp", model=model)
    assert (result.status, result.objective) == ("feasible", approx(math.log(0.505) ** 2))
    assert result.statistics["claimed_bound"] == approx(result.objective)
    assert any("no second run confirmed" in note for note in result.notes)


def test_no_bound_is_reported_while_highs_completes_a_partial_start():
    model, items = pyo.ConcreteModel(), range(24)
    model.x, model.shortcut = pyo.Var(items, domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for step in (7, 11, 13):
        covered = sum((20 + i * step % 37) * model.x[i] for i in items)
        model.rows.add(covered + 500 * model.shortcut >= 431)
    cost = sum((30 + i * 5 % 23) * model.x[i] for i in items)
    model.objective = pyo.Objective(expr=cost + model.shortcut)
    model.shortcut.set_value(0)
    reports = []
    assert highs.solve(Request(model, {}, Clock(), warm=True), reports.append).bound == approx(1)
    assert all(report.bound <= 1 + 1e-6 for report in reports)


def test_a_solvers_own_gap_ends_the_solve(monkeypatch):
    solve = highs.solve

    def at_one_percent(request, report):
        answer = solve(request, report)
        return replace(answer, bound=answer.bound - 100)

    monkeypatch.setattr(highs, "solve", at_one_percent)
    options = {"dominance": False, "solver_options": {"mip_rel_gap": 0.01}}
    result = sm.solve(sm.generate("mission", components=12, redundancy=2), "milp", **options)
    assert (result.status, result.statistics["solves"]) == ("feasible", 1)


def test_an_objective_of_0_whose_column_is_in_a_product():
    pump = [option("nothing", 0.6), option("fix", 0.9, time=0.004)]
    data = mission([[pump] * 3], {}) | {"objective": "min_time", "min_reliability": 0.5}
    data["subsystems"][0]["k"] = 2
    result = sm.solve(sm.load(data), "minlp")
    assert (result.status, result.objective) == ("optimal", 0)


def test_noise_in_a_special_ordered_set_does_not_cost_the_plan(monkeypatch):
    problem, solution = sm.load("pandey-imperfect"), Scaled.solution
    model = sm.build_model(problem)
    model.buy, model.pay = pyo.Var(bounds=(0, 30)), pyo.Var(bounds=(0, 30))
    prices = {"pw_pts": [0, 10, 20, 30], "f_rule": [0, 12, 20, 25], "pw_constr_type": "EQ"}
    model.price = pyo.Piecewise(model.pay, model.buy, **prices)
    model.need = pyo.Constraint(expr=model.buy >= model.use["cost"])
    model.objective.set_value(model.pay + 100 * model.loss)
    clean = sm.solve(problem, "milp", model=model)

    def noisy(scaled):
        return solution(scaled) + 6e-12 * (scaled.columns.open & ~scaled.columns.whole)

    monkeypatch.setattr(Scaled, "solution", noisy)
    result = sm.solve(problem, "milp", model=model, initial=[clean.plan], time_limit=60)
    assert (result.status, result.objective) == ("optimal", approx(clean.objective))
    assert not any("starting plan" in note for note in result.notes)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_comparisons_in_a_logical_constraint(method):
    case = Case(random_mission(0, "plain"), "patterns", 0)
    m, most = case.model, case.some.use["cost"]
    best = sm.solve(case.problem).plan.items()
    m.few = pyo.LogicalConstraint(expr=pyo.atmost(1, [m.choose[pair] >= 1 for pair in best]))
    m.cheap = pyo.LogicalConstraint(expr=pyo.lor(m.use["cost"] < most, m.use["cost"] == most + 1))
    case.rules.append(lambda plan: len(best & plan.actions.items()) <= 1)
    case.rules.append(lambda plan: plan.use["cost"] < most or plan.use["cost"] == most + 1)
    assert case.check(method=method).status == "optimal"


def test_a_running_total_and_a_pickled_model():
    parts = [[[option("nothing", 0.9), option("fix", 0.99, cost=1)]]] * 400
    problem = sm.load(mission(parts, {"cost": 400}))
    model, limit = sm.build_model(problem), sys.getrecursionlimit()
    model = pickle.loads(pickle.dumps(model.clone()))
    model.so_far = pyo.Expression(range(400))
    for i, component in enumerate(model.components):
        model.so_far[i] = (model.so_far[i - 1] if i else 0) + model.choose[component, "fix"]
    model.few = pyo.Constraint(expr=model.so_far[399] <= 40)
    result = sm.solve(problem, model=model)
    assert (result.status, result.metrics["cost"], result.edits) == ("optimal", 40, ["few"])
    assert sys.getrecursionlimit() == limit


def test_the_callers_own_highs_may_choose_its_threads_afterwards():
    program = """if True:
        import highspy, selmaint_mp as sm
        sm.solve(sm.generate("mission", components=60, redundancy=3))
        highs = highspy.Highs()
        highs.setOptionValue("threads", 7)
        highs.addVar(0, 1)
        assert highs.run() == highspy.HighsStatus.kOk
    """
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


def test_a_model_with_no_plan_is_infeasible_after_one_solve():
    problem = sm.load("pandey-imperfect")
    model = sm.build_model(problem)
    model.spend = pyo.Constraint(expr=model.use["cost"] >= 1000)
    result = sm.solve(problem, "milp", model=model)
    assert (result.status, result.statistics["solves"]) == ("infeasible", 1)

"""A user's script, written against the manual of release 0.1.0. It must keep working as it is."""

import math

import numpy as np
import pyomo.environ as pyo

import selmaint_mp as sm


def close(a, b):
    return math.isclose(a, b, rel_tol=2e-6)


def random_search(task):
    rng = np.random.default_rng(task.seed)
    task.evaluate(rng.integers(task.sizes, size=(500, len(task.sizes))))


def least_work(problem):
    options = [(name, a) for name, actions in problem.action_names.items() for a in actions]
    model = pyo.ConcreteModel()
    model.choose = pyo.Var(options, domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for name in problem.action_names:
        model.rows.add(sum(model.choose[name, :]) == 1)
    model.objective = pyo.Objective(expr=-sum(model.choose[:, "nothing"]))
    return model


def solving(problem):
    result = sm.solve(problem)
    assert result.status == sm.Status.OPTIMAL == "optimal" and close(result.objective, 0.729280)
    assert close(sm.evaluate(problem, result.plan).metrics["reliability"], result.objective)
    for formulation in ("patterns", "outer"):
        other = sm.solve(problem, "milp", formulation=formulation, solver="highs", gap=1e-7)
        assert other.status == "optimal" and close(other.objective, result.objective)
    assert close(sm.solve(problem, "minlp", time_limit=60).objective, result.objective)
    starts = [sm.relaxed_plan(problem), result.plan]
    search = sm.solve(problem, "ga", seed=1, population=10, iterations=2, initial=starts)
    assert close(search.objective, result.objective) and search.bound is None
    assert sm.solve(problem, "de", preset="paper", iterations=2).status == "feasible"
    assert sm.solve(problem, random_search, seed=2).objective <= result.objective
    assert sm.solve(problem, formulation=least_work).status == "feasible"
    assert sm.solve(sm.load("garg-1"), "priority", threshold=0.65).details["work_list"]
    assert sm.verify(sm.certify(problem, result, time_limit=60)).status == "optimal"
    sm.save(result, "result.json")
    assert sm.load_result("result.json").plan == result.plan


def one_break_model(problem):
    model = sm.build_model(problem, "outer")
    assert list(model.components) == list(problem.action_names)
    assert list(model.options) == list(model.choose)
    model.no_spares = pyo.Constraint(expr=sum(model.choose[:, "replace"]) == 0)
    model.quick = pyo.Constraint(expr=model.use["time"] <= 8)
    result = sm.solve(problem, model=model)
    assert result.status == "optimal" and "replace" not in result.plan.values()
    assert result.metrics["time"] <= 8 and close(result.objective, result.metrics["reliability"])
    assert sm.read_plan(problem, model) == result.plan

    model = sm.build_model(problem, "patterns", dominance=False)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert close(sm.evaluate(problem, sm.read_plan(problem, model)).objective, 0.729280)


def schedule_models():
    horizon = sm.generate("horizon", components=3, periods=4, actions=3, seed=3)
    model = sm.build_model(horizon, "horizon")
    assert list(model.breaks) == [1, 2, 3]
    model.short = pyo.Constraint(expr=model.use["time", 1] <= 1e6)
    assert close(sm.solve(horizon, model=model).objective, sm.solve(horizon).objective)

    robust = sm.load("molaei-insurance", {"periods": 3, "objective": "min_cost"})
    model = sm.build_model(robust, "robust")
    model.shutdown[1].fix(0)
    result = sm.solve(robust, model=model)
    assert result.status == "optimal"
    assert all(actions[0] == "nothing" for actions in result.plan.values())


def studies(problem):
    study = sm.compare(problem, ["tabu", "ga/paper", random_search], seeds=2, iterations=3)
    assert {"methods", "rank_tests", "runs"} <= study.tables.keys()
    assert {"method", "objective", "median_gap", "hit_rate"} <= study.rows[0].keys()
    assert sm.plots.convergence(study).get_xlabel() and sm.plots.profiles(study).get_xlabel()
    assert len(sm.compare(problem, formulations=["patterns", "outer"]).tables["formulations"]) == 2
    sweep = sm.sweep(problem, {"limits.time": [6, 9]})
    assert close(sweep.to_frame()["objective"][0], 0.635367)
    front = sm.pareto(problem, "cost")
    assert close(max(row["reliability"] for row in front.rows), 0.729280)
    assert sm.export(problem, "model.lp", "patterns")


if __name__ == "__main__":
    assert "pandey-imperfect" in sm.bundled()
    imperfect = sm.load("pandey-imperfect", {"limits.cost": 25})
    assert sm.load(imperfect.to_dict()) == imperfect
    solving(imperfect)
    one_break_model(imperfect)
    schedule_models()
    studies(imperfect)
    print("finished")

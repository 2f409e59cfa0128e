"""A user's script, written against the manual of release 0.2.0. It must keep working as it is."""

import math
import warnings
from pathlib import Path
from typing import Literal

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction
from scipy import stats

import selmaint_mp as sm
from selmaint_mp.errors import InputWarning

FILES = Path(__file__).with_name("files")
ACTIONS = ["nothing", "overhaul"]


def close(a, b):
    return math.isclose(a, b, rel_tol=2e-6)


def one_spare(problem, formulation=None):
    model = sm.build_model(problem, formulation)
    model.spares = pyo.Constraint(expr=sum(model.choose[:, "replace"]) <= 1)
    return model


def edited_models(problem):
    model = sm.build_model(problem, "outer")
    assert list(model.members["S1"]) == ["C1", "C2"] and "cost" in model.resources
    assert pyo.value(model.option_use["C2", "replace", "cost"]) == 12
    assert 0 < pyo.value(model.option_reliability["C2", "replace"]) < 1
    model.available["cost"] = 45
    model.limit["time"].deactivate()
    model.safe = pyo.Constraint(expr=model.subsystem_loss["S2"] <= -math.log(0.85))
    model.objective.deactivate()
    model.risk = pyo.Expression(expr=300 * model.loss)
    model.total = pyo.Objective(expr=model.use["cost"] + model.risk)
    result = sm.solve(problem, model=model)
    assert result.status == "optimal" and result.edits
    assert close(result.objective, result.metrics["cost"] + result.values["risk"])

    model = sm.build_model(problem, "piecewise", pieces=4)
    replaced = [model.choose[name, "replace"] for name in ("C2", "C3")]
    model.either = Disjunction(expr=[[replaced[0] == 0], [replaced[1] == 0]])
    result = sm.solve(problem, model=model)
    assert result.status == "optimal"
    assert (result.plan["C2"], result.plan["C3"]) != ("replace", "replace")

    best = sm.solve(problem, model=one_spare)
    assert close(sm.solve(problem, "enumerate", model=one_spare).objective, best.objective)
    search = sm.solve(problem, "ga", model=one_spare, evaluations=200, parameters={"repair": False})
    assert search.statistics["evaluations"] <= 200 and search.objective <= best.objective + 1e-9
    checked = sm.verify(sm.certify(problem, best))
    assert checked.status == "optimal" and checked.constraints
    assert len(sm.sweep(problem, {"limits.cost": [15, 25]}, model=one_spare).rows) == 2
    sm.export(problem, "model.tex", model=one_spare(problem))

    relaxation = sm.relax(problem, "patterns")
    assert relaxation.feasible and relaxation.bound >= sm.solve(problem).objective - 1e-9
    assert relaxation.prices["cost"] >= 0 and ("C2", "replace") in relaxation.choose


def crews():
    problem = sm.load("made-up-pumping-station")
    result = sm.solve(problem)
    assert result.status == "optimal" and any("@" in action for action in result.plan.values())
    assert {"components", "crews", "jobs", "setups", "levels"} <= result.details.keys()
    assert {"crew", "component", "action", "start", "end"} <= result.details["jobs"][0].keys()
    assert close(sm.evaluate(problem, result.plan).objective, result.objective)
    assert sm.plots.gantt(problem, result.plan).patches

    problem = sm.load(FILES / "crews.instance.json")
    first = problem.crews[0].name
    model = sm.build_model(problem)
    model.crew_time[first] = 0
    expected = sm.solve(problem.updated({"crews.0.time": 0})).objective
    assert close(sm.solve(problem, model=model).objective, expected)
    assert first in model.crew_load and any(index[2] == first for index in model.assign)
    assert f"crew_limit[{first}]" in sm.relax(problem).constraint_prices


def uncertainty():
    problem = sm.load(FILES / "durations.instance.json")
    optimum, naive = sm.ignoring_uncertainty(problem).tables["plans"]
    ((resource, confidence),) = problem.confidence.items()
    assert optimum[f"{resource}_chance"] >= confidence and "promised" in naive
    assert "options_by_level" in sm.options(sm.load(FILES / "length.instance.json")).tables


def lives():
    class TwoBatches:
        def sf(self, t):
            return 0.1 * stats.expon.sf(t, scale=80) + 0.9 * stats.weibull_min.sf(t, 3, scale=700)

    fitted = {"subsystems.pumps.components.*.life": stats.lognorm(0.5, scale=600)}
    problem = sm.load(FILES / "lives.instance.json", fitted)
    sm.save(problem, "fitted.json")
    assert sm.load("fitted.json") == problem
    mixed = problem.updated({"subsystems.pumps.components.P2.life": TwoBatches()})
    assert sm.solve(mixed).status == "optimal"


def tables():
    Path("parts.csv").write_text("subsystem,component,shape,scale,age\nS,A,2,90,70\nS,B,2,90,\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        sm.load("parts.csv", {"mission_length": 10})
    assert [warning.category for warning in caught] == [InputWarning]


def own_problem():
    @sm.register
    class Pumps(sm.CustomProblem):
        problem: Literal["released_pumps"]
        risk: dict[str, float]
        hours: dict[str, float]
        available: float

        def choices(self):
            return dict.fromkeys(self.risk, ACTIONS)

        def evaluate(self, plans):
            cost = (plans == 0) @ np.array(list(self.risk.values()))
            hours = (plans == 1) @ np.array(list(self.hours.values()))
            return cost, np.maximum(hours - self.available, 0)

        @sm.formulation("exact")
        def knapsack(self):
            model, pumps = pyo.ConcreteModel(), list(self.risk)
            model.choose = x = pyo.Var(pumps, ACTIONS, domain=pyo.Binary)
            model.one_action = pyo.Constraint(pumps, rule=lambda _, p: sum(x[p, :]) == 1)
            hours = sum(self.hours[p] * x[p, "overhaul"] for p in pumps)
            model.limit = pyo.Constraint(expr=hours <= self.available)
            model.objective = pyo.Objective(expr=sum(self.risk[p] * x[p, "nothing"] for p in pumps))
            return model

    risk, hours = {"P1": 90, "P2": 60, "P3": 50}, {"P1": 6, "P2": 4, "P3": 4}
    result = sm.solve(Pumps(risk=risk, hours=hours, available=8))
    assert (result.status, result.objective) == ("optimal", 90)


def studies(problem):
    grid = {"mutation": [0.4, 0.8]}
    entrants = ["tabu", {"label": "DE", "method": "de/paper", "grid": grid}]
    study = sm.compare([problem, sm.load("garg-1")], entrants, seeds=2, evaluations=200)
    assert {"methods", "mean_ranks", "friedman", "paired_tests", "runs"} <= study.tables.keys()
    assert "DE mutation=0.4" in [row["method"] for row in study.rows]
    assert sm.plots.boxes(study).figure
    front = sm.pareto(problem, ["cost", "time"])
    assert {"cost", "time", "reliability", "supported"} <= front.rows[0].keys()
    sm.plots.save(sm.plots.pareto(front).figure, "front.svg")


if __name__ == "__main__":
    imperfect = sm.load("pandey-imperfect")
    edited_models(imperfect)
    crews()
    uncertainty()
    lives()
    tables()
    own_problem()
    studies(imperfect)
    print("finished")

"""What `solve(model=)` reports and refuses, and the instances on which it once erred."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from model_edits import SINGLE_BREAK
from oracles import mission, option
from pyomo.contrib.piecewise import PiecewiseLinearFunction
from pyomo.core.expr.numvalue import as_numeric
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.exact.solvers import adapter
from selmaint_mp.models.editing.edited_space import EditedSpace


def six():
    rows = [
        (0.571, (6, 2), 0.946, (14, 1)), (0.682, (5, 3), 0.959, (10, 4)),
        (0.662, (6, 4), 0.948, (9, 2)), (0.69, (6, 4), 0.972, (8, 2)),
        (0.727, (6, 1), 0.941, (7, 3)), (0.642, (5, 4), 0.948, (14, 2)),
    ]  # fmt: skip
    parts = [
        [
            option("nothing", old),
            option("repair", round(old + 0.1, 3), cost=repair[0], time=repair[1]),
            option("replace", new, cost=replace[0], time=replace[1]),
        ]
        for old, repair, new, replace in rows
    ]
    return sm.load(mission([parts[:2], parts[2:4], parts[4:]], {"cost": 30, "time": 10}))


def solved(problem, model, **options):
    """The result by the default route, which must agree with the whole model on a solver."""
    result = sm.solve(problem, model=model, **options)
    assert result.status == "optimal", result
    if not options and result.statistics["route"] == "decomposition":
        whole = sm.solve(problem, "minlp" if result.formulation == "minlp" else "milp", model=model)
        assert (whole.status, whole.objective) == ("optimal", approx(result.objective, rel=2e-6))
    return result


def test_the_model_is_in_the_instances_units():
    model = sm.build_model(six())
    assert list(model.subsystems) == ["S0", "S1", "S2"]
    assert (model.limit["cost"].ub, model.option_use["C0.0", "replace", "cost"]) == (30, 14)
    assert model.option_reliability["C0.0", "repair"] == approx(0.671)
    assert model.pattern_loss["S0", "replace|nothing"] == approx(-math.log(1 - 0.054 * 0.318))
    result = solved(six(), model)
    assert pyo.value(model.loss) == approx(-math.log(result.objective))
    assert pyo.value(model.objective) == approx(pyo.value(model.objective_scale * model.loss))
    assert result.edits == []


@pytest.mark.parametrize("formulation", SINGLE_BREAK)
def test_a_disjunction(formulation):
    model = sm.build_model(six(), formulation)
    model.either = Disjunction(expr=[[model.use["cost"] <= 8], [model.use["time"] <= 2]])
    assert solved(six(), model).objective == approx(0.825355)
    assert model.either.active and len(model.either.disjuncts) == 2
    assert sum(d.indicator_var.value for d in model.either.disjuncts) == 1


def test_nested_disjuncts_and_logic_on_their_indicators():
    model = sm.build_model(six())
    model.rich, model.poor = Disjunct(), Disjunct()
    model.poor.rule = pyo.Constraint(expr=model.use["cost"] <= 0)
    model.rich.either = Disjunction(expr=[[model.use["cost"] <= 8], [model.use["time"] <= 2]])
    model.which = Disjunction(expr=[model.rich, model.poor])
    assert solved(six(), model).objective == approx(0.825355)
    model.thrift = pyo.LogicalConstraint(expr=~model.rich.indicator_var)
    assert solved(six(), model).metrics["cost"] == 0


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_special_ordered_set(solver):
    for dominance in (False, True):
        model = sm.build_model(six(), dominance=dominance)
        model.one = pyo.SOSConstraint(rule=lambda m: list(m.choose[:, "replace"]), sos=1)
        if dominance:
            with pytest.raises(sm.InputError, match=r"edits \(one\)"):
                sm.solve(six(), model=model, solver=solver)
        else:
            assert solved(six(), model, solver=solver).objective == approx(0.862545)


def test_a_piecewise_linear_function():
    model = sm.build_model(six())
    model.tax = PiecewiseLinearFunction(tabular_data={0: 0, 8: 0, 100: 92})
    model.untaxed = pyo.Constraint(expr=model.tax(model.use["cost"]) <= 0)
    best = sm.solve(six().updated({"limits.cost": 8})).objective
    assert solved(six(), model).objective == approx(best)


def unbounded(m):
    m.x = pyo.Var()
    m.objective.set_value(m.loss - m.x)


def unbounded_disjunct(m):
    m.x = pyo.Var()
    m.either = Disjunction(expr=[[m.x <= m.loss], [m.x >= 3]])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda m: m.one_action["C0.0"].deactivate(), r"one_action\["),
        (lambda m: m.del_component("pattern_holds"), "pattern_holds"),
        (lambda m: m.subsystem_loss["S1"].set_value(0), r"subsystem_loss\[S1\]"),
        (lambda m: setattr(m.choose["C0.0", "repair"], "domain", pyo.UnitInterval), "choose"),
        (lambda m: m.objective.deactivate(), "one active objective"),
        (lambda m: setattr(m, "second", pyo.Objective(expr=m.loss)), "objective, second"),
        (lambda m: setattr(m, "odd", pyo.Constraint(expr=pyo.ceil(m.loss) <= 1)), "odd"),
        (
            lambda m: setattr(
                m, "pair", Complementarity(expr=complements(m.loss >= 0, m.loss >= 0))
            ),
            "pair",
        ),
        (unbounded, "no finite optimum"),
        (unbounded_disjunct, "either_disjuncts"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(change, named):
    model = sm.build_model(six())
    change(model)
    with pytest.raises(sm.InputError, match=named):
        sm.solve(six(), model=model)


def test_the_result_carries_the_users_values_and_names_the_edits(tmp_path, cli):
    model = sm.build_model(six(), "outer")
    model.overtime = pyo.Var(bounds=(0, 3))
    model.limit["time"].set_value(model.use["time"] <= 4 + model.overtime)
    model.available["cost"] = 40
    model.bill = pyo.Expression(expr=model.use["cost"] + 2 * model.overtime)
    model.objective.deactivate()
    model.total = pyo.Objective(expr=model.bill + 3000 * model.loss)
    result = solved(six(), model)
    overtime = result.metrics["time"] - 4
    assert result.values == {"overtime": overtime, "bill": result.metrics["cost"] + 2 * overtime}
    loss = -math.log(result.metrics["reliability"])
    assert result.objective == approx(result.values["bill"] + 3000 * loss, rel=1e-12)
    assert result.bound <= result.objective == result.history[-1]["objective"]
    assert set(result.edits) == {"available[cost]", "limit[time]", "objective", "total"}
    assert any("above the limit of 30" in note for note in result.notes)

    sm.save(result, tmp_path / "result.json")
    sm.save(six(), tmp_path / "six.json")
    assert cli("certify", "six.json", "result.json", "--output", "proof.json").code == 0
    checked = sm.verify(tmp_path / "proof.json")
    assert (checked.status, checked.objective) == ("optimal", pytest.approx(result.objective))


def test_use_can_be_extended():
    model = sm.build_model(six(), "chain")
    model.crane = pyo.Var(domain=pyo.Binary)
    model.lift = pyo.Constraint(
        model.components, rule=lambda m, c: m.choose[c, "replace"] <= m.crane
    )
    model.use["cost"].expr += 6 * model.crane
    best = sm.solve(six().updated({"limits.cost": 24})).objective
    assert solved(six(), model).objective == approx(best)


def test_an_objective_of_zero_is_proven():
    model = sm.build_model(six())
    model.miss = pyo.Var(domain=pyo.NonNegativeReals)
    model.over = pyo.Constraint(expr=model.miss >= model.use["cost"] - 21)
    model.under = pyo.Constraint(expr=model.miss >= 21 - model.use["cost"])
    model.objective.set_value(model.miss)
    result = solved(six(), model)
    assert (result.objective, result.metrics["cost"]) == (0, 21)


def test_an_edited_model_is_evaluated_without_a_solver():
    problem, model = six(), sm.build_model(six(), "outer")
    model.safe = pyo.Constraint(expr=model.subsystem_loss["S0"] <= 0.05)
    model.objective.set_value(model.use["cost"] + 300 * model.loss)
    space, plans = EditedSpace(model), np.random.default_rng(0).integers(3, size=(60, 6))
    space.require_no_solver()
    for vector, score, violation in zip(plans, *space.evaluate(plans), strict=True):
        found = problem.evaluation(vector)
        assert score == approx(found.metrics["cost"] - 300 * math.log(found.objective))
        safe = found.details["subsystems"][0]["reliability"] >= math.exp(-0.05)
        assert (violation == 0) == (found.feasible and safe)
    model.x = pyo.Var()
    model.needs_x = pyo.Constraint(expr=model.x >= model.loss)
    with pytest.raises(sm.InputError, match="needs_x"):
        EditedSpace(model).require_no_solver()


@pytest.mark.parametrize("by_pyomo", [False, True])
def test_no_plan_is_read_after_an_infeasible_solve(by_pyomo):
    model = sm.build_model(six())
    assert solved(six(), model).plan == sm.read_plan(six(), model)
    model.lavish = pyo.Constraint(expr=model.use["cost"] >= 1000)
    if by_pyomo:
        pyo.SolverFactory("appsi_highs").solve(model, load_solutions=False)
    else:
        assert sm.solve(six(), model=model).status == "infeasible"
    with pytest.raises(sm.InputError, match="no solution"):
        sm.read_plan(six(), model)


def test_a_fractional_solution_is_no_plan():
    model = sm.build_model(six())
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("appsi_highs").solve(model)
    with pytest.raises(sm.InputError, match="holds no plan"):
        sm.read_plan(six(), model)


@pytest.mark.parametrize("formulation", SINGLE_BREAK)
def test_a_plan_a_hair_over_the_limit_does_not_make_it_infeasible(formulation):
    part = [option("nothing", 0), option("replace", 0.9, cost=100 / 3)]
    problem = sm.load(mission([[part]] * 3, {"cost": 66.666666}))
    assert solved(problem, sm.build_model(problem, formulation)).objective == 0


def test_tiny_rates():
    def part(name, capacities, rates, state, cost):
        return {
            "name": name, "capacities": capacities, "rates": rates, "state": state,
            "replacement": {"cost": cost * 1e6},
        }  # fmt: skip

    first = [
        part("C0", [0, 25], [[1e-7]], 1, 2),
        part("C1", [0, 30, 40, 40], [[0.05], [0.01, 0.05], [2, 0, 1e-7]], 0, 2),
        part("C2", [10, 100], [[0]], 0, 5),
        part("C3", [0, 50, 50], [[0.3], [2, 0.05]], 2, 5),
        part("C4", [0, 20, 40, 40], [[1e-7], [0, 2], [0.3, 0.05, 0.3]], 1, 1),
    ]
    second = [part("C5", [10, 10, 40, 50], [[0.3], [0.3, 2], [0.01, 0, 0]], 0, 3)]
    problem = sm.load(
        {
            "format": 1, "problem": "multistate", "limits": {"cost": 5575000}, "mission_length": 3,
            "subsystems": [
                {"name": "S0", "components": first}, {"name": "S1", "components": second},
            ],
            "demand": [{"level": 10, "probability": 0.999}, {"level": 50, "probability": 0.001}],
        }
    )  # fmt: skip
    assert solved(problem, sm.build_model(problem)).objective == approx(0.99997044551, abs=3e-11)


def test_a_constant_objective_is_not_taken_for_an_edit():
    replace = {"name": "replace", "kind": "replace", "use": {"cost": 2.1e6}}
    part = {"name": "C0", "shape": 2, "scale": 1000, "age": 10, "failure_cost": 0}
    part |= {"actions": [replace], "fixed": {"time": 1e6}}
    problem = sm.load(
        {
            "format": 1, "problem": "horizon", "missions": 7, "operating_time": 400, "p": 1.5,
            "shutdown_cost": 2.5e6, "limits": {"time": 0},
            "subsystems": [{"name": "S0", "components": [part]}],
        }
    )  # fmt: skip
    for k in range(1100):  # fills Pyomo's cache of constants
        as_numeric(k + 0.123)
    result = solved(problem, sm.build_model(problem))
    assert (result.objective, result.edits) == (sm.solve(problem).objective, [])


def test_a_wrong_bound_is_challenged(monkeypatch):
    """The solver calls its warm start optimal, which a local search shows that it is not."""
    model = sm.build_model(six())
    model._reference.last_plan = np.zeros(6, dtype=int)
    run, lies = adapter.run, [True]

    def gullible(model, *rest):
        if lies and lies.pop():
            return adapter.Outcome(True, pyo.value(model.objective), finished=True)
        return run(model, *rest)

    monkeypatch.setattr(adapter, "run", gullible)
    result = solved(six(), model, method="milp")
    assert result.objective == approx(0.952964)
    assert any("discarded" in note for note in result.notes)

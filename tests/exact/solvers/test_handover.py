"""Models on which a solver once gave a wrong answer, or none, after the hand-over."""

import physics
import pyomo.environ as pyo
import pytest
import schedule_edits
import uncertain
from model_edits import EDITS, Case
from oracles import random_mission
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers import scip
from selmaint_mp.exact.solvers.handover import Handover
from selmaint_mp.exact.solvers.messages import Answer
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.models.pieces import reference_of
from selmaint_mp.search import Search


def edited(seed, family, formulation, edit):
    case = Case(random_mission(seed, family), formulation, seed)
    EDITS[edit](case, case.model)
    return case


@pytest.mark.parametrize(
    "case",
    [
        (100499, "identical", "minlp", "overtime"),  # ranges that shrink to a point
        (100991, "mixed", "minlp", "disjunction"),  # the same, with no plan known
        (100025, "edges", "minlp", "weakest_subsystem"),  # losses near their rounding
        (100718, "mixed", "patterns", "weakest_subsystem"),
    ],
)
def test_narrow_ranges_and_tiny_losses(case):
    assert not any("discarded" in note for note in edited(*case).check().notes)


def test_the_narrow_curves_of_spares():
    problem = sm.load(physics.random_spares(9))
    result = sm.solve(problem, model=sm.build_model(problem, "minlp"))
    assert (result.status, result.objective) == ("optimal", approx(sm.solve(problem).objective))


@pytest.mark.parametrize("seed", [1, 17, 134])
def test_scips_own_bound_holds_where_equations_are_met_by_a_hair(seed):
    """No local search challenges this bound."""
    data = schedule_edits.instance("robust", seed, small=True)
    model = sm.build_model(sm.load(data), "minlp")
    search = Search(reference_of(model).problem.space, Clock())
    search.offer(reference_of(model).last_plan)
    handover = Handover(model, search)
    handover.excluded[search.vector.tobytes()] = None  # so that there is no warm start
    _, bound = handover.solve(search, Solver("scip"), Clock())
    assert bound == approx(physics.best_robust(data), rel=1e-4)
    assert bound <= physics.best_robust(data) * (1 + 1e-9)


def test_scip_is_asked_again_before_a_model_is_called_infeasible(monkeypatch):
    case, solve = edited(100991, "mixed", "minlp", "disjunction"), scip.solve

    def mistaken(request, report):
        return solve(request, report) if request.options else Answer(infeasible=True, finished=True)

    monkeypatch.setattr(scip, "solve", mistaken)
    assert case.check().status == "optimal"


def test_an_absolute_value():
    case = edited(3, "plain", "outer", "nothing")
    m, aim = case.model, case.some.use["cost"] * 0.8
    case.replace_objective(
        abs(m.use["cost"] - aim) + m.loss, lambda plan: abs(plan.use["cost"] - aim) + plan.loss
    )
    assert case.check().solver == "scip"


def test_a_relaxation_with_costs_near_1e8():
    case = edited(100865, "costly", "outer", "removed_constraints")
    assert sm.relax(case.problem, model=case.model).bound == approx(case.check().objective)


def test_the_relaxation_of_a_network():
    problem = sm.generate("mission", family="bridge", seed=3)
    assert sm.solve(problem).objective <= sm.relax(problem).bound < 1


def test_a_relaxation_is_infeasible_only_past_its_limit():
    problem = sm.load("pandey-imperfect")
    model = sm.build_model(problem)
    model.least = pyo.Param(initialize=25, mutable=True)
    model.spend = pyo.Constraint(expr=model.use["cost"] >= model.least)
    assert sm.relax(problem, model=model).feasible
    model.least = 25.001
    assert not sm.relax(problem, model=model).feasible


def test_a_model_on_which_highs_fails_after_its_presolve_is_proved():
    data = uncertain.mission(100168, "crews+structure")
    result = sm.solve(sm.load(data), "milp", formulation="patterns")
    assert (result.status, result.objective) == ("optimal", approx(uncertain.best_objective(data)))

"""Each formulation of the schedules, under each kind of edit, against exhaustive search."""

import itertools

import physics
import pyomo.environ as pyo
import pytest
from pytest import approx
from schedule_edits import EDITS, Case, instance

import selmaint_mp as sm

every_problem = pytest.mark.parametrize("kind", ["horizon", "spares", "robust"])
every_formulation = pytest.mark.parametrize("formulation", ["network", "minlp"])
every_edit = pytest.mark.parametrize("edit", EDITS)
NETWORKS = ["horizon network", "spares network"]
METHODS = {"network": "milp", "minlp": "minlp"}  # which hand the model itself to a solver


def check(data, formulation, edit, seed, width=None):
    case = Case(data, formulation, seed, width)
    EDITS[edit](case, case.model)
    case.check(METHODS[formulation])


def every_case():
    """All of them. In the quick sixth, each edit meets one model."""
    models = itertools.product(["horizon", "spares", "robust"], ["network", "minlp"])
    for (i, (kind, formulation)), (seed, edit) in itertools.product(
        enumerate(models), enumerate(EDITS)
    ):
        marks = pytest.mark.slow if (i + seed) % 6 else ()
        yield pytest.param(kind, formulation, edit, seed, marks=marks)


@pytest.mark.parametrize(("kind", "formulation", "edit", "seed"), list(every_case()))
def test_an_edit_is_honoured(kind, formulation, edit, seed):
    check(instance(kind, seed, small=True), formulation, edit, seed)


@pytest.mark.parametrize("kind", ["horizon", "any life", "spares", "robust", *NETWORKS])
def test_merged_states_are_made_exact(kind):
    check(instance(kind, 2), "network", "priced_objective", 2, width=2)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["horizon", "any life", "spares", "robust", *NETWORKS])
@every_formulation
@every_edit
@pytest.mark.parametrize("seed", range(4))
def test_an_edit_is_honoured_on_larger_instances(kind, formulation, edit, seed):
    number = 100 * seed + list(EDITS).index(edit)
    # Plans whose loss is too low are set aside one by one, which takes long among thousands.
    data = instance(kind, number, small=edit == "rewarded_loss")
    check(data, formulation, edit, number, width=2 if seed % 2 else None)


@every_formulation
def test_a_horizons_costs_may_be_changed_in_the_model(formulation):
    data = physics.random_horizon(0)
    problem = sm.load(data)
    model = sm.build_model(problem, formulation)
    model.shutdown_cost = data["shutdown_cost"] = 33
    model.failure_cost["C0"] = physics.components(data)[0]["failure_cost"] = 900
    best = physics.best(physics.horizon, data, problem.action_names, problem.breaks)
    result = sm.solve(problem, METHODS[formulation], model=model)
    assert (result.status, result.objective) == ("optimal", approx(best))


@every_problem
def test_a_change_to_a_definition_is_refused_by_name(kind):
    problem = sm.load(instance(kind, 0, small=True))
    model = sm.build_model(problem, "network")
    model.link.deactivate()
    with pytest.raises(sm.InputError, match=r"link\[.*defines what a plan is"):
        sm.solve(problem, model=model)


@every_problem
def test_a_relaxation_is_that_of_plain_pyomo_and_bounds_the_optimum(kind):
    problem = sm.load(instance(kind, 0))
    model = sm.build_model(problem, "network")
    bound = sm.relax(problem, model=model).bound
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    assert bound == approx(pyo.value(model.objective / model.objective_scale), rel=1e-6)
    assert 0 < bound <= sm.solve(problem, "enumerate").objective * (1 + 1e-9)

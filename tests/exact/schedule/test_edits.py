"""Linear edits of the schedules' models on the decomposition, against exhaustive search."""

import itertools

import hard_schedules
import pyomo.environ as pyo
import pytest
from pytest import approx
from schedule_edits import EDITS, Case, instance

import selmaint_mp as sm
from selmaint_mp.exact.blocks import state_graphs

KINDS = ["horizon", "spares", "robust", "horizon network", "spares network"]
WITH_VARIABLES = ["own_variable", "disjunction", "bought_budget"]
LINEAR = [name for name in EDITS if name not in ("nothing", "rewarded_loss")]
# These leave the objective alone, and add to the rules without undoing another edit's.
RULES = ["fixed_choices", "fewer_actions", "one_more_replacement", "signed_rows", "spaced_breaks"]


def solved(kind, edits, seed, monkeypatch):
    """Every other case has merged states and full beams, as a large instance does."""
    case = Case(instance(kind, seed), "network", seed)
    for edit in edits:
        EDITS[edit](case, case.model)
    if seed % 2:
        hard_schedules.shrink_thresholds(monkeypatch, seed)
        monkeypatch.setattr(state_graphs, "_WIDEST", 8192)
    return case, case.check()


def needs_the_whole_model(case, edit):
    if case.problem.problem == "robust":
        return edit in WITH_VARIABLES
    if edit == "subsystem_floor":
        space = case.problem.space
        networked = [space.names[s] for s in space.structure.networked]
        return case.subsystem in networked and len(case.model.members[case.subsystem]) > 1
    return False


def every_case():
    """In the quick ones, each edit meets `robust` or a series, and one kind with a structure."""
    for (k, kind), (e, edit), draw in itertools.product(
        enumerate(KINDS), enumerate(LINEAR), range(6)
    ):
        quick = not draw and k in (e % 3, 3 + e % 2)
        seed = 100 * draw + e + k + draw
        yield pytest.param(kind, edit, seed, marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize(("kind", "edit", "seed"), list(every_case()))
def test_a_linear_edit_needs_no_whole_model(kind, edit, seed, monkeypatch):
    case, result = solved(kind, [edit], seed, monkeypatch)
    if not needs_the_whole_model(case, edit):
        assert result.statistics["route"] == "decomposition", result.notes
        assert not any("whole model" in note for note in result.notes)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 20))]
)
@pytest.mark.parametrize("kind", KINDS)
def test_edits_combine(kind, seed, monkeypatch):
    number = seed + KINDS.index(kind)
    goal = ["rewarded_replacements", "changed_parameters", "bought_budget"][number % 3]
    solved(kind, [goal, RULES[number % 5], RULES[(number + 2) % 5]], number, monkeypatch)


@pytest.mark.parametrize("kind", ["spares", "robust"])
def test_the_edit_that_needs_the_whole_model_is_named(kind):
    case = Case(instance(kind, 1, small=True), "network", 1)
    case.replace_objective(case.model.loss[case.when], case.loss[case.when], pyo.maximize)
    result = case.check()
    assert result.statistics["route"] == "whole model"
    assert any("goal rewards a loss" in note for note in result.notes)


@pytest.mark.parametrize(
    ("name", "changes", "most", "optimum"),
    [
        ("pandey-horizon", {"missions": 5}, 4, 936.788746),
        ("molaei-insurance", {}, 11, 0.0346385285),
    ],
)
def test_one_replacement_fewer_at_the_papers_sizes(name, changes, most, optimum):
    problem = sm.load(name, changes)
    model = sm.build_model(problem)
    model.few_spares = pyo.Constraint(expr=sum(model.choose[:, :, "replace"]) <= most)
    result = sm.solve(problem, model=model, time_limit=600)
    assert (result.status, result.statistics["route"]) == ("optimal", "decomposition")
    assert result.objective == approx(optimum)


def test_a_cost_of_the_instance_may_be_changed_in_the_model():
    data = instance("horizon", 0)
    problem = sm.load(data)
    model = sm.build_model(problem)
    model.shutdown_cost = data["shutdown_cost"] = 33
    model.failure_cost["C0"] = data["subsystems"][0]["components"][0]["failure_cost"] = 900
    result = sm.solve(problem, model=model)
    assert (result.status, result.statistics["route"]) == ("optimal", "decomposition")
    assert result.objective == approx(sm.solve(sm.load(data), "enumerate").objective)


@pytest.mark.parametrize("edit", ["signed_rows", "fixed_choices", "disjunction"])
@pytest.mark.parametrize(
    "kind", ["horizon", pytest.param("horizon network", marks=pytest.mark.slow)]
)
def test_the_least_time_takes_edits(kind, edit):
    case = Case(instance(kind, 2) | {"objective": "min_time"}, "network", 2)
    EDITS[edit](case, case.model)
    assert case.check().statistics["route"] == "decomposition"

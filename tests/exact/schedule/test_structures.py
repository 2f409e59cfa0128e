"""Schedules on networks, against every state and plan, and against the engine for a series."""

import numpy as np
import pytest
import structured
from oracles import assert_optimal
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.exact.schedule import route
from selmaint_mp.reliability.blocks import complement
from selmaint_mp.reliability.modules import logarithms

MAKERS = [structured.random_horizon, structured.random_spares]
SEEDS = [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 150))]
slow = pytest.mark.slow


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", MAKERS)
def test_the_optimum_is_that_of_exhaustive_search(make, seed, monkeypatch):
    if seed % 2:  # merged states and a full beam, as a large instance has
        monkeypatch.setattr(route, "graph_widths", lambda *_: [2, 4, 256])
        monkeypatch.setattr(route, "_FIRST_BEAM", 2)
    data = make(seed)
    problem, best = sm.load(data), structured.best(data)
    result = sm.solve(problem, time_limit=60)
    assert_optimal(problem, result, best)
    for remedy in result.details.get("remedies", []):
        if remedy["alone"]:
            assert sm.solve(problem.updated({remedy["limit"]: remedy["nearest"]})).plan
    if best is not None:
        assert max(row["bound"] or 0 for row in result.history) <= best * (1 + 1e-9)
        loose = sm.solve(problem, gap=0.2)
        assert loose.bound <= best * (1 + 1e-9) <= loose.objective * (1 + 2e-9)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("make", MAKERS)
def test_a_tangent_touches_the_loss_and_is_nowhere_above_it(make, seed):
    space, rng = sm.load(make(seed)).space, np.random.default_rng(seed)
    modules = space.modules
    hazards = rng.lognormal(-2.5, 1.5, size=(len(space.dynamics.counts), 300))
    subsystems = -complement(np.add.reduceat(complement(-hazards), space.members[:-1]))
    losses = space.structure.loss(subsystems.T)
    risk, survival = logarithms(hazards)
    assert modules.losses(risk, survival).sum(axis=0) == approx(losses)
    planes = modules.tangents(risk, survival)
    values = planes.on_risk.T @ risk + planes.on_survival.T @ survival
    values += planes.constant.sum(axis=0)[:, None]
    assert np.all(values <= losses)
    assert np.diag(values)[losses < 3] == approx(losses[losses < 3])


@pytest.mark.parametrize("formulation", ["network", "minlp"])
@pytest.mark.parametrize("seed", [1, 2, *(pytest.param(n, marks=slow) for n in range(3, 30))])
@pytest.mark.parametrize("make", MAKERS)
def test_a_reference_model_has_that_optimum_too(make, seed, formulation):
    data = make(seed)
    problem = sm.load(data)
    method = "minlp" if formulation == "minlp" else "milp"
    result = sm.solve(problem, method, formulation=formulation)
    assert_optimal(problem, result, structured.best(data))


def test_the_number_of_missions_is_chosen():
    data = structured.random_horizon(1) | {"objective": "min_cost"}
    each = [structured.best(data | {"missions": n}) for n in (2, 3)]
    problem = sm.load(data | {"missions": None, "max_missions": 3})
    assert_optimal(problem, sm.solve(problem), min(own for own in each if own))


@pytest.mark.parametrize("floor", [0.985, pytest.param(0.99, marks=slow)])
def test_two_subsystems_in_parallel_are_one_of_all_their_components(floor):
    data = sm.load("pandey-horizon", {"missions": 6, "min_reliability": floor}).to_dict()
    first, second, third, fourth, fifth = data["subsystems"]
    pair = {"parallel": [second["name"], fourth["name"]]}
    joined = data | {"structure": {"series": [first["name"], pair, third["name"], fifth["name"]]}}
    both = second | {"components": second["components"] + fourth["components"]}
    merged = data | {"subsystems": [first, both, third, fifth]}
    found, expected = (sm.solve(sm.load(own)) for own in (joined, merged))
    assert (found.status, expected.status) == ("optimal", "optimal")
    assert found.objective == approx(expected.objective)
    assert found.objective > sm.solve(sm.load(joined | {"min_reliability": None})).objective


def five_spares():
    return sm.generate("spares", components=5, periods=10, seed=1)


@pytest.mark.parametrize(
    ("name", "structure", "floor"),
    [
        ("eldhadaf-spares", lambda names: {"k": 2, "of": names}, 0.97),
        ("five", structured.bridge, 0.97),
        pytest.param("five", structured.bridge, 0.99, marks=slow),
        pytest.param("pandey-horizon", structured.bridge, 0.99995, marks=slow),
        pytest.param("pandey-horizon", lambda names: {"k": 4, "of": names}, 0.9995, marks=slow),
        pytest.param("five", lambda names: {"k": 4, "of": names}, 0.96, marks=slow),
    ],
)
def test_a_proof_at_the_papers_sizes(name, structure, floor):
    problem = five_spares() if name == "five" else sm.load(name)
    problem = problem.updated({"structure": structure(problem.joined[1]), "min_reliability": None})
    result = sm.solve(problem.updated({"min_reliability": floor}))
    assert result.status == "optimal"
    assert result.objective > sm.solve(problem).objective  # the floor binds
    assert result.metrics["reliability"] >= floor

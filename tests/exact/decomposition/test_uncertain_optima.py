"""Uncertain instances, alone and in pairs, against a search of every plan."""

import math
from functools import cache

import numpy as np
import pyscipopt
import pytest
import uncertain
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.features.chance.compile import Deviation
from selmaint_mp.features.random_mission.compile import MeanLoss

IN_SERIES = ("length", "confidence", "length+confidence")
MULTISTATE = ("demand", "demand+length", "demand+confidence")
PAIRS = tuple(f"{a}+{b}" for a in uncertain.FEATURES[:2] for b in uncertain.FEATURES[2:])
FORMULATIONS = ("patterns", "outer", "chain", "piecewise", "minlp")


@cache
def case(seed, features):
    data = (uncertain.multistate if "demand" in features else uncertain.mission)(seed, features)
    return sm.load(data), uncertain.best_objective(data)


def check(seed, features, **options):
    problem, best = case(seed, features)
    result = sm.solve(problem, **options)
    if best is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", approx(best, rel=2e-6, abs=1e-12))


@pytest.mark.parametrize("features", IN_SERIES + MULTISTATE)
@pytest.mark.parametrize("seed", range(4))
def test_subsystems_in_series(seed, features):
    check(seed, features)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("features", PAIRS)
def test_pairs(features, method):
    check(0, features, method=method)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("features", ["length+confidence+structure", "demand+length"])
def test_each_formulation(formulation, features):
    check(1, features, formulation=formulation)


@pytest.mark.slow
@pytest.mark.parametrize("formulation", [None, *FORMULATIONS])
@pytest.mark.parametrize(
    "features", [*IN_SERIES, *MULTISTATE, *PAIRS, "+".join(uncertain.FEATURES)]
)
def test_each_formulation_of_each_combination(formulation, features):
    for seed in (2, 3, 4):
        check(seed, features, formulation=formulation)


@pytest.mark.parametrize(
    ("kind", "family"),
    [
        ("mission", "random_length"),
        ("mission", "random_durations"),
        ("multistate", "random_demand"),
    ],
)
def test_a_generated_instance_against_enumeration(kind, family):
    problem = sm.generate(kind, family=family, components=8, redundancy=2, actions=4, seed=3)
    result = sm.solve(problem)
    assert result.statistics["exact_method"] == "decomposition"
    assert result.objective == approx(sm.solve(problem, "enumerate").objective, rel=1e-9)


@pytest.mark.parametrize("method", ["de", "ga", "tabu"])
def test_heuristics_find_a_small_optimum(method):
    problem, best = case(1, "length+confidence")
    assert sm.solve(problem, method, evaluations=1500).objective == approx(best)


def test_a_front_is_not_combined_as_if_losses_added_up():
    data = uncertain.mission(0, "length")
    data["limits"]["cost"] = None
    points = sm.pareto(sm.load(data), "cost").tables["front"]
    assert len(points) > 2
    for point in points:
        limited = data | {"limits": data["limits"] | {"cost": point["cost"]}}
        assert point["reliability"] == approx(uncertain.best_objective(limited))


def test_an_edited_model_keeps_the_reserve_and_the_mean():
    data = uncertain.mission(1, "length+confidence")
    problem = sm.load(data)
    model = sm.build_model(problem, "outer")
    model.available["time"] = data["limits"]["time"] = 14
    best = uncertain.best_objective(data)
    assert best > case(1, "length+confidence")[1]
    assert sm.solve(problem, model=model).objective == approx(best)
    assert sm.relax(problem, model=model).bound >= best


@pytest.mark.parametrize("scale", [1e-9, 1, 300])
@pytest.mark.parametrize(
    "curve", [MeanLoss(np.array([0.6, 0.3, 0.1])), Deviation(0), Deviation(0.1)]
)
def test_a_curve_lies_between_its_secants_and_its_tangents(curve, scale):
    size = (200, 4, 3 if isinstance(curve, MeanLoss) else 1)
    for low, point, other, high in np.sort(
        np.random.default_rng(0).exponential(scale, size), axis=1
    ):
        below, above = curve.secant(low, high, curve.at(other)), curve.tangent(other, high)
        assert below.at(point) <= curve.at(point) * (1 + 1e-13) <= above.at(point) * (1 + 1e-12)
        assert curve.errors(low, high, point).min() >= -1e-15 * curve.at(high)


@pytest.mark.parametrize("formulation", ["patterns", "outer"])
def test_an_exported_file_has_the_same_optimum(formulation, tmp_path):
    problem, best = case(1, "length+confidence")
    with pytest.warns(UserWarning, match="replaced by lines"):
        notes = sm.export(problem, tmp_path / "model.lp", formulation)
    other = pyscipopt.Model()
    other.hideOutput()
    other.readProblem(str(tmp_path / "model.lp"))
    other.optimize()
    found = eval(notes[1].partition(" = ")[2], {"exp": math.exp, "objective": other.getObjVal()})
    assert found == approx(best, rel=1e-5)

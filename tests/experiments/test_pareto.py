"""Fronts by both routes, against exhaustive search."""

import itertools
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import oracles
import physics
import pytest
from oracles import option
from pytest import approx
from scipy.optimize import linprog

import selmaint_mp as sm
from selmaint_mp.exact.one_break import front
from selmaint_mp.experiments.fronts import geometry
from selmaint_mp.spaces.table import Table

BOTH = ["cost", "time"]


def signed(rows, axes):
    signs = [-1 if name in ("reliability", "availability") else 1 for name in axes]
    return np.array([[row[name] for name in axes] for row in rows]).reshape(-1, len(axes)) * signs


def ordered(points):
    return sorted(tuple(float(f"{x:.11e}") for x in point) for point in points)


def exhaustive_front(problem, axes):
    vectors = np.array(list(itertools.product(*map(range, problem.space.sizes))))
    feasible = (v for v in vectors[problem.space.evaluate(vectors)[1] == 0])
    points = np.array(
        sorted(set(ordered(signed([problem.report(v).metrics for v in feasible], axes))))
    )
    return [tuple(p) for p in points if np.all(points <= p, axis=1).sum() == 1]


def check(problem, against, route):
    study = sm.pareto(problem, against)
    axes = study.settings["axes"]
    assert (study.settings["complete"], study.settings["route"]) == (True, route)
    assert ordered(signed(study.rows, axes)) == exhaustive_front(problem, axes)
    for row, result in list(zip(study.rows, study.results, strict=True))[::5]:
        found = sm.evaluate(problem, result.plan)
        assert found.feasible
        assert [found.metrics[name] for name in axes] == [row[name] for name in axes]
    return study


@pytest.fixture
def no_room_to_combine(monkeypatch):
    monkeypatch.setattr(front, "_MAX_KEPT", -1)


@pytest.mark.parametrize("family", ["plain", "k_of_n", "on_limit", "identical", "many"])
@pytest.mark.parametrize("seed", range(3))
def test_combined_fronts_with_ties_and_limits(family, seed):
    problem = sm.load(oracles.random_mission(seed, family))
    for against in ("cost", BOTH, [*BOTH, "crew"])[: 2 + (family == "many")]:
        check(problem, against, "combining")


@pytest.mark.parametrize(("family", "seed"), [("on_limit", 1), ("many", 0)])
def test_a_front_too_wide_to_combine_is_solved_under_limits(family, seed, no_room_to_combine):
    problem = sm.load(oracles.random_mission(seed, family))
    check(problem, [*BOTH, "crew"] if family == "many" else BOTH, "under_limits")


def test_sums_that_differ_only_by_rounding_are_one_point():
    parts = [[[option("no", 0.7), option("yes", 0.9, cost=c, time=1 / 3)]] for c in (0.1, 0.2, 0.3)]
    study = check(sm.load(oracles.mission(parts, {})), BOTH, "combining")
    assert [row["cost"] for row in study.rows] == approx([0, 0.1, 0.3, 0.6])


def test_a_distribution_of_demand_is_never_combined():
    problem = sm.load(physics.random_multistate(3))
    assert problem.space.mixture is not None
    check(problem, BOTH, "under_limits")


@pytest.mark.parametrize(
    "changes",
    [
        {"structure": {"paths": [["S0", "S1"], ["S2", "S3"], ["S0", "S3"]]}},
        {"subsystems.0.min_reliability": 0.8},
    ],
)
def test_a_network_is_never_combined(changes):
    parts = [
        [[option("no", 0.6), option("yes", 0.9, cost=c, time=4 - c), option("new", 0.95, cost=4)]]
        for c in (1, 2, 2, 3)
    ]
    check(sm.load(oracles.mission(parts, {"cost": 8}), changes), BOTH, "under_limits")


def test_a_new_kind_of_table_is_never_combined():
    @dataclass(eq=False)
    class Tied(Table):
        pass

    plain = sm.load("pandey-imperfect")

    class Own(type(plain)):
        @cached_property
        def space(self):
            return Tied(
                **{f.name: getattr(super(Own, self).space, f.name) for f in fields(Table) if f.init}
            )

    check(Own.parse(plain.to_dict()), "cost", "under_limits")


def test_a_new_field_of_a_table_must_be_weighed_in_is_additive():
    known = "sizes use blocks labels caps objective offset mixture counts_dead groups start"
    assert [f.name for f in fields(Table)] == known.split()


def test_several_axes_of_the_other_problems():
    machine = sm.load(physics.random_opportunity(0) | {"min_availability": None})
    check(machine, ["time", "availability"], "combining")
    horizon = sm.load(physics.random_horizon(0) | {"min_reliability": None, "missions": 2})
    study = check(horizon, ["time", "cost"], "under_limits")
    assert study.settings["axes"] == ["time", "reliability", "cost"]


def test_an_infeasible_instance_has_no_front():
    study = sm.pareto(sm.load("pandey-imperfect", {"min_reliability": 0.999}), BOTH, ["priority"])
    assert (study.rows, study.notes[0]) == ([], "The instance is infeasible.")


@pytest.mark.parametrize("wide", [False, True])
def test_a_front_cut_short_keeps_both_ends_and_says_so(wide, request):
    problem = sm.load("pandey-two-modes")
    whole = sm.pareto(problem).rows
    if wide:
        request.getfixturevalue("no_room_to_combine")
    study = sm.pareto(problem, points=5)
    assert (len(study.rows), study.settings["complete"]) == (5, False)
    costs = np.array([row["cost"] for row in study.rows])
    assert costs[[0, -1]] == approx([whole[0]["cost"], whole[-1]["cost"]])
    assert np.diff(costs).max() < np.ptp(costs) * 0.6


@pytest.mark.parametrize("axes", [2, 3])
def test_supported_points_are_those_that_a_linear_programme_finds_weights_for(axes):
    drawn = np.random.default_rng(axes).integers(12, size=(300, axes)).astype(float)
    points = drawn[np.square(drawn - 12).sum(axis=1) < 150]
    points = points[geometry.front(points)]
    weights = [
        linprog(np.zeros(axes), p - points, 0 * points[:, 0], bounds=(1, None)) for p in points
    ]
    expected = [found.success for found in weights]
    assert geometry.supported(points).tolist() == expected
    assert 0 < sum(expected) < len(points)


@pytest.mark.parametrize("against", [[], ["cost", "cost"], ["cost", "weight"], 3])
def test_bad_axes_are_refused(against):
    with pytest.raises(sm.InputError, match=r"^against: "):
        sm.pareto(sm.load("pandey-imperfect"), against)


def uncertain_pump(confidence, repair_deviation, limit=20):
    def action(name, reliability, time, deviation):
        return option(name, reliability, time=time) | {"deviation": {"time": deviation}}

    options = [action("repair", 0.8, 4, repair_deviation), action("replace", 0.9, 6, 1)]
    data = oracles.mission([[[option("nothing", 0.5), *options]]], {"time": limit})
    return sm.load(data | {"confidence": {"time": confidence}})


@pytest.mark.parametrize(
    ("confidence", "deviation", "limit", "times"),
    [
        (0.95, 2, 20, [0, 4, 6]),
        (0.95, 2, None, [0, 4, 6]),
        (0.95, 3, 8, [0, 6]),  # the repair is quicker on average, and too likely to overrun
        (0.3, 1, 20, [0, 4, 6]),
        (0.3, 1, 5.6, [0, 4, 6]),  # a low confidence admits a mean above the limit
    ],
)
def test_a_front_under_a_confidence_is_that_of_the_mean_use(confidence, deviation, limit, times):
    problem = uncertain_pump(confidence, deviation, limit)
    study = sm.pareto(problem, "time", [lambda task: task.evaluate([[0], [1], [2]])], time_limit=60)
    assert ([row["time"] for row in study.rows], study.settings["complete"]) == (times, True)
    assert study.tables["hypervolume"][1]["of_exact"] == approx(1)


def test_a_front_with_random_durations_is_that_of_exhaustive_search():
    sizes = {"components": 4, "redundancy": 2, "actions": 3}
    check(sm.generate("mission", family="random_durations", **sizes), "time", "under_limits")


@pytest.mark.parametrize("wide", [False, True])
def test_a_thinned_front_is_judged_as_part_of_the_whole(wide, request):
    problem = sm.load("pandey-two-modes")
    whole = {row["cost"]: row["supported"] for row in sm.pareto(problem).rows}
    if wide:
        request.getfixturevalue("no_room_to_combine")
    study = sm.pareto(problem, "cost", ["tabu"], points=6, evaluations=3000)
    reference, tabu = study.tables["hypervolume"]
    assert reference["method"] == ("best known" if wide else "exact")
    assert tabu["hypervolume"] <= reference["hypervolume"]
    assert tabu["of_exact"] == approx(tabu["hypervolume"] / reference["hypervolume"])
    labelled = [row for row in study.rows if row["supported"] is not None]
    assert [row["supported"] for row in labelled] == [whole[row["cost"]] for row in labelled]
    assert wide or (len(labelled), reference["points"]) == (6, len(whole))


def test_the_whole_front_of_an_availability_is_known_when_thinned():
    problem, options = sm.generate("opportunity", components=12), {"evaluations": 50}
    volumes = [
        sm.pareto(problem, "availability", ["tabu"], points=points, **options).tables["hypervolume"]
        for points in (3, None)
    ]
    assert volumes[0][0] == approx(volumes[1][0])


@pytest.mark.parametrize("problem", [sm.load("pandey-imperfect"), uncertain_pump(0.95, 3, 8)])
def test_a_multi_objective_method_gets_the_front_of_the_plans_that_it_paid_for(problem):
    vectors = np.array(list(itertools.product(*map(range, problem.space.sizes))))

    def listing(task, step=50):
        assert task.axes == ["time", "reliability"]
        order = np.random.default_rng(task.seed).permutation(vectors)
        for first in range(0, len(order), step):
            values, _ = task.objectives(order[first : first + step])
            metrics = problem.report(order[first]).metrics
            assert values[0] == approx([metrics["time"], -np.log(metrics["reliability"])])

    def shares(budget):
        study = sm.pareto(problem, "time", [listing], seeds=3, evaluations=budget)
        runs = study.tables["runs"]
        assert [(run["seed"], run["evaluations"]) for run in runs] == [
            (s, budget) for s in range(3)
        ]
        found = [run["of_exact"] for run in runs]
        assert study.tables["hypervolume"][1]["of_exact"] == np.median(found)
        return found

    assert shares(len(vectors)) == approx([1, 1, 1])
    assert 0 < np.mean(shares(1 + len(vectors) // 100)) < 1

"""The field `structure`, as a user meets it."""

import networks
import numpy as np
import pytest
from pytest import approx

import selmaint_mp as sm

LINKS = {"s1": ["in", "a"], "s2": ["a", "out"], "s3": ["in", "b"], "s4": ["b", "out"]}
BRIDGE = {"source": "in", "sink": "out", "links": LINKS | {"s5": ["a", "b"]}}
NESTED = {"series": ["s1", {"parallel": ["s2", "s3"]}, {"k": 2, "of": ["s4", "s5", "s2"]}]}


def bridge(structure=BRIDGE, **more):
    options = [
        {"name": "nothing", "reliability": 0.7},
        {"name": "replace", "reliability": 0.95, "use": {"cost": 1}},
    ]
    subsystems = [
        {"name": f"s{n}", "components": [{"name": f"c{n}", "options": options}]}
        for n in range(1, 6)
    ]
    data = {"format": 1, "problem": "mission", "limits": {"cost": 2}, "subsystems": subsystems}
    return sm.load(data | {"structure": structure}, more)


def test_a_bridge_is_mended_along_one_path():
    result = sm.solve(bridge())
    assert [name for name, action in result.plan.items() if action == "replace"] in (
        ["c1", "c2"],
        ["c3", "c4"],
    )
    chances = {"s1": 0.95, "s2": 0.95, "s3": 0.7, "s4": 0.7, "s5": 0.7}
    assert result.objective == approx(networks.chance(BRIDGE, chances))


def test_a_simulation_of_the_components_agrees():
    problem = sm.generate("mission", family="grid", components=24, seed=5)
    result, rng = sm.solve(problem.updated({"limits.cost": 5})), np.random.default_rng(0)
    rows, structure = result.details["components"], problem.to_dict()["structure"]
    draws = rng.random((20_000, len(rows))) < [row["reliability"] for row in rows]
    names = np.array([row["subsystem"] for row in rows])
    share = np.mean([networks.works(structure, set(names[up])) for up in draws])
    assert share == approx(result.objective, abs=4 * (share * (1 - share) / len(draws)) ** 0.5)


def test_importance_is_the_gain_from_a_perfect_component_over_a_failed_one():
    problem = sm.generate("mission", family="bridge", components=15, redundancy=3)
    problem = problem.updated({"subsystems.S2.k": 2, "subsystems.S3.k": 3})
    result = sm.solve(problem)
    for row in result.details["components"][::2]:
        path = f"subsystems.{row['subsystem']}.components.{row['component']}.options.*.reliability"
        for column, plan in (("importance_before", {}), ("importance_after", result.plan)):
            up, down = (sm.evaluate(problem.updated({path: r}), plan).objective for r in (1, 0))
            assert row[column] == approx(up - down)


def test_a_subsystem_has_a_floor_of_its_own():
    problem = bridge(**{"subsystems.s5.min_reliability": 0.9})
    assert sm.solve(problem).plan["c5"] == "replace"
    assert sm.evaluate(problem, {}).violations == [
        "the reliability of 's5' is 0.7, below the floor of 0.9"
    ]
    poor = sm.solve(problem.updated({"limits.cost": 0}))
    assert poor.status == "infeasible" and poor.details["remedies"][0]["nearest"] == 1


def test_a_link_that_leads_nowhere_is_pointed_out():
    notes = sm.solve(bridge(BRIDGE | {"links": LINKS | {"s5": ["a", "B"]}})).notes
    assert any("never depends on s5" in note for note in notes)


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ({"paths": [["s1", "s2", "s3", "s4", "s55"]]}, "no subsystem 's55'"),
        ({"parallel": ["s1", "s2", "s3", "s4"]}, "never uses the subsystem 's5'"),
        (BRIDGE | {"sink": "z", "links": LINKS | {"s5": ["y", "z"]}}, "'z' cannot be reached"),
        (BRIDGE | {"sink": "Out"}, "sink: no link has the node 'Out'"),
        (BRIDGE | {"sink": "in"}, "the same node"),
        (BRIDGE | {"links": LINKS | {"s5": ["a", "a"]}}, "to itself"),
        ({"links": LINKS}, "exactly one of these"),
        (
            {"series": ["s1", {"k": 5, "of": ["s2", "s3", "s4", "s5"]}]},
            r"series\[1\]: k: 5 is more",
        ),
        ({"series": ["s1", {"paths": []}]}, r"series\[1\].paths: unknown key"),
    ],
)
def test_a_faulty_structure_is_named(structure, message):
    with pytest.raises(sm.InputError, match=f"structure.*{message}"):
        bridge(structure)


def test_a_diagram_past_the_limit_is_refused():
    with pytest.raises(sm.InputError, match="more than the limit of 100,000 nodes"):
        sm.generate("mission", family="grid", components=1000)


@pytest.mark.parametrize("name", ["plant.xlsx", "plant.csv"])
@pytest.mark.parametrize("structure", [BRIDGE, {"paths": networks.BRIDGE}, NESTED])
def test_a_structure_survives_a_table(tmp_path, name, structure):
    problem = bridge(structure, **{"subsystems.s5.min_reliability": 0.9})
    table, *settings = sm.template(problem, tmp_path / name)
    again = sm.load(table, settings=settings[0] if settings else None)
    assert (again.structure, again.subsystems) == (problem.structure, problem.subsystems)

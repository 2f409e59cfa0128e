"""Structures whose first order of subsystems gives too large a diagram."""

import numpy as np
import pytest
from oracles import option
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.reliability import diagrams


def system(structure, names, reliability=0.9):
    options = [option("nothing", reliability)]
    subsystems = [{"name": n, "components": [{"name": n, "options": options}]} for n in names]
    data = {"format": 1, "problem": "mission", "structure": structure, "subsystems": subsystems}
    return sm.load(data)


def test_two_trains_with_a_cross_feed_at_each_of_ten_stages():
    def live(p, q):
        """The chances that 0, 1 or 2 trains are live."""
        return np.array([(1 - p) * (1 - q), p * (1 - q) + q * (1 - p), p * q])

    def stage(unit, cross_feed, own, other):
        return {"series": [unit, {"parallel": [own, {"series": [cross_feed, other]}]}]}

    a, b, names, chances = "A0", "B0", ["A0", "B0"], live(0.9, 0.9)
    for i in range(1, 11):
        names += [f"{kind}{i}" for kind in "ABXY"]
        a, b = stage(f"A{i}", f"X{i}", a, b), stage(f"B{i}", f"Y{i}", b, a)
        chances = chances @ [live(0, 0), live(0.9, 0.81), live(0.9, 0.9)]
    found = sm.evaluate(system({"parallel": [a, b]}, names), {})
    assert found.objective == approx(1 - chances[0], rel=1e-12)


def test_a_mesh_whose_ends_lie_in_its_middle(monkeypatch):
    """A sweep from the source spreads both ways along this strip at once."""
    links = {f"rung{i}": [i, 100 + i] for i in range(12)}
    links |= {f"rail{i}": [i, i + 1] for i in (*range(11), *range(100, 111))}
    structure = {"source": 6, "sink": 106, "links": links}
    swept = system(structure, links, 0.6)
    monkeypatch.setattr(diagrams, "MAX_NODES", swept.network.nodes - 1)
    other = system(structure, links, 0.6)
    assert other.network.nodes < swept.network.nodes
    assert sm.evaluate(other, {}).objective == approx(sm.evaluate(swept, {}).objective, rel=1e-12)
    monkeypatch.setattr(diagrams, "MAX_NODES", 10)
    with pytest.raises(sm.InputError, match=r"limit of 10 nodes \(in each of \d orders tried\)"):
        system(structure, links)


def test_nodes_may_be_numbers():
    structure = {"source": 0, "sink": 2, "links": {"a": [0, 1], "b": [1, 2], "c": [0, np.int64(2)]}}
    assert sm.evaluate(system(structure, "abc"), {}).objective == approx(0.981)


def nested(depth):
    group = "s0"
    for i in range(1, depth + 1):
        group = {("series", "parallel")[i % 2]: [f"s{i}", group]}
    return system(group, [f"s{i}" for i in range(depth + 1)])


def test_a_deep_structure_is_read_up_to_its_limit_and_then_refused_in_a_line():
    assert sm.evaluate(nested(250), {}).objective == approx(0.81 / 0.91)
    with pytest.raises(sm.InputError, match="structure: is nested more than 250 deep") as refusal:
        nested(300)
    assert len(str(refusal.value)) < 120

"""Decision diagrams against every state of the subsystems, in exact fractions."""

import math

import networks
import numpy as np
import pytest
from pytest import approx

from selmaint_mp.features.structure.fields import StructureField
from selmaint_mp.reliability.diagrams import Diagram


def built(data, names):
    return StructureField.model_validate(data).of_subsystems(names)


def drawn(seed):
    rng = np.random.default_rng(seed)
    names = [f"s{number}" for number in range(rng.integers(2, 8))]
    return names, networks.random_structure(rng, names), rng.uniform(0.2, 0.99, len(names))


def test_the_loss_and_the_importance_are_those_of_all_states():
    for seed in range(60):
        names, data, chances = drawn(seed)
        structure, known = built(data, names), dict(zip(names, chances, strict=True))
        assert math.exp(-structure.loss(-np.log(chances))) == approx(networks.chance(data, known))
        name = names[seed % len(names)]
        up, down = (networks.chance(data, known | {name: sure}) for sure in (1, 0))
        assert structure.importance(-np.log(chances))[names.index(name)] == approx(up - down)


def test_another_order_and_a_joined_diagram_give_the_same_loss():
    for seed in range(100):
        names, data, chances = drawn(seed)
        diagrams, losses = built(data, names).networks, -np.log(chances)
        for diagram in diagrams:
            wishes = np.random.default_rng(seed).permutation(diagram.order).tolist()
            other = diagram.reordered(wishes, widest=1000)
            assert other.order.tolist() == wishes
            assert other.loss(losses) == approx(diagram.loss(losses))
            twice = Diagram(other.order + len(names), other.works, other.fails)
            joined = diagram.followed_by(twice).loss(np.tile(losses, 2))
            assert joined == approx(2 * diagram.loss(losses))


@pytest.mark.parametrize("q", [1e-5, 1e-12, 1e-100])
def test_a_small_unreliability_keeps_its_digits(q):
    structure = built({"paths": networks.BRIDGE}, ["s1", "s2", "s3", "s4", "s5"])
    failure = 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5
    loss = structure.loss(np.full(5, -math.log1p(-q)))
    assert loss == approx(-math.log1p(-failure), rel=1e-13, abs=0)


def test_parts_in_series_are_told_apart_in_each_form():
    names = ["a", "s1", "s2", "s3", "s4", "s5", "b", "c"]
    ends = ["in-x", "x-u", "u-y", "x-v", "v-y", "u-v", "y-out", "y-out"]
    links = {name: pair.split("-") for name, pair in zip(names, ends, strict=True)}
    bridge = {"parallel": [{"series": path} for path in networks.BRIDGE]}
    for data in (
        {"source": "in", "sink": "out", "links": links},
        {"paths": [["a", *path, last] for path in networks.BRIDGE for last in "bc"]},
        {"series": [{"parallel": ["b", "c"]}, bridge, "a"]},
    ):
        structure = built(data, names)
        assert structure.series.tolist() == [0]
        assert sorted(sorted(own.order) for own in structure.networks) == [[1, 2, 3, 4, 5], [6, 7]]

"""Certificates for a mean of reliabilities and for limits with a confidence."""

import copy
import math
from dataclasses import replace
from functools import cache

import pytest
import uncertain

import selmaint_mp as sm
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.cases import check_argument
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.certificates.provers.chords import ChordProver
from selmaint_mp.clock import Clock
from selmaint_mp.results import OPTIMAL_GAP

CASES = [(1, "length"), (2, "length"), (0, "confidence"), (1, "confidence"), (1, "demand")]


def instance(seed, features):
    return (uncertain.multistate if "demand" in features else uncertain.mission)(seed, features)


@cache
def certified(seed, features):
    return sm.certify(sm.load(instance(seed, features)))


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        *CASES,
        *(
            pytest.param(1, f"length+{own}", marks=pytest.mark.slow)
            for own in ("confidence", "crews")
        ),
    ],
)
def test_the_optimum_is_proved(seed, features):
    found, best = (
        sm.verify(certified(seed, features)),
        uncertain.best_objective(instance(seed, features)),
    )
    assert found.valid
    if best is None:
        assert found.proved_bound is None
    else:  # the gap of a reliability is that of its loss
        assert best <= found.proved_bound <= best ** (1 - OPTIMAL_GAP)


@pytest.mark.parametrize(
    ("seed", "features"), [(1, "length"), (0, "confidence"), (1, "confidence")]
)
def test_no_argument_proves_more_than_the_optimum(seed, features):
    problem = sm.load(instance(seed, features))
    best = -math.log(uncertain.best_objective(instance(seed, features)))
    prover = ChordProver(problem.space, best * (1 - 1e-7), [])
    assert prover.reach(prover.goal, Clock())
    with pytest.raises(Unproved):
        check_argument(prover.argument, Claim(problem.space, best * (1 + 1e-9)), Clock())


def test_the_first_bound_is_that_of_each_level_on_its_own():
    data = instance(1, "length")
    each = (
        own["probability"] * uncertain.best_objective(data | {"mission_length": own["level"]})
        for own in data["mission_length"]
    )
    prover = ChordProver(sm.load(data).space, 10.0, [])
    prover.root(Clock())
    assert 0 < prover.proved <= -math.log(sum(each))


def _nodes(proof):
    return proof["cases"][0]["argument"]["nodes"]


def _drop_a_leaf(proof):
    proof["cases"][0]["argument"]["nodes"] = _nodes(proof)[:-1]


def _rename_the_splits(proof):
    for node in _nodes(proof):
        if node["kind"] == "split":
            node["on"] += "0"


def _move_the_splits(proof):
    for node in _nodes(proof):
        if node["kind"] == "split":
            node["at"] *= 100


def _raise_the_floors(proof):
    for node in _nodes(proof):
        if node["kind"] == "chords":
            node["patterns"]["floors"] = [2 * abs(x) + 1 for x in node["patterns"]["floors"]]


@pytest.mark.parametrize(
    "alter", [_drop_a_leaf, _rename_the_splits, _move_the_splits, _raise_the_floors]
)
def test_an_altered_proof_is_refused(alter):
    certificate = certified(1, "length")
    proof = copy.deepcopy(certificate.proof)
    alter(proof)
    assert not sm.verify(replace(certificate, proof=proof)).valid


def test_a_proof_does_not_carry_over_to_a_lower_confidence():
    data = instance(1, "confidence")
    easier = data | {"confidence": {"time": 0.01}}
    assert uncertain.best_objective(easier) > uncertain.best_objective(data)
    altered = replace(certified(1, "confidence"), instance=sm.load(easier).to_dict())
    assert not sm.verify(altered).valid


def test_a_structure_is_refused_by_name():
    with pytest.raises(sm.InputError, match="structure"):
        sm.certify(sm.load(instance(0, "length+structure")))

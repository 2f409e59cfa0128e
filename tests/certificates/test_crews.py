"""Crews and set-ups: true claims are proved, and no alteration proves a false one."""

import math
from pathlib import Path

import numpy as np
import pytest
from crews import KINDS, best_score, random_instance

import selmaint_mp as sm
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.certificates.checker.format2.crew_prices import CrewPriceProof
from selmaint_mp.certificates.checker.format2.crews import Part, WeightedSum
from selmaint_mp.clock import Clock

STATION = Path(__file__).parents[2] / "formulations/crews/station.json"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [1, 2, 4])
def test_the_optimum_is_proved(seed, kind):
    data = random_instance(seed, kind)
    checked, best = sm.verify(sm.certify(sm.load(data))), best_score(data)
    assert (checked.valid, checked.status) == (True, "infeasible" if best is None else "optimal")
    if best is not None:
        expected = best if "objective" in data else math.exp(-best)
        assert checked.proved_bound == pytest.approx(expected, rel=1e-5)


def _reason(stored):
    try:
        return sm.verify(stored).reason
    except sm.InputError as error:
        return str(error)


@pytest.mark.parametrize(
    "changes", [{"crews.*.time": None}, {"crews.*.hire": {}}, {"setups": None}]
)
def test_a_proof_fails_for_an_easier_instance(changes):
    problem = sm.load(STATION, {"limits.cost": 85, "crews.early.time": 3})
    easier = problem.updated(changes)
    assert sm.solve(easier).objective > sm.solve(problem).objective
    assert _reason(sm.certify(problem).to_dict() | {"instance": easier.to_dict()})


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_any_weights_keep_every_feasible_plan(seed):
    space, rng = sm.load(random_instance(seed, "both")).space, np.random.default_rng(seed)
    plans = rng.integers(space.sizes, size=(400, len(space.sizes)))
    for plan in plans[space.evaluate(plans)[1] == 0][:12]:
        score = space.assess(plan)[0]
        due = space.counts(plan)[-5:] > 0
        ranges = {f"due {g}": (1, 1) if due[g] else (0, 0) for g in rng.choice(5, 2)}
        claim = Claim(space, min(score, 1e5), ranges=ranges)
        part, grains = Part(claim), tuple(rng.uniform(0.1, 2, 2))
        weights = WeightedSum(
            resources=tuple(rng.random(2) * np.isfinite(part.caps)),
            crews=tuple(rng.random(2) * np.isfinite(part.crews.caps)),
            calls=tuple((int(g), int(rng.integers(4)), rng.random()) for g in rng.choice(5, 3)),
        )
        amounts, cap = part.limit(weights, grains)
        assert amounts[space.choices.option[plan + space.start[:-1]]].sum() <= cap
        calls = tuple((g, 0, 5 * rng.random()) for g in range(5))
        prices = CrewPriceProof(
            grains=grains, sum=weights, loss=50 * rng.random(), block_calls=calls
        )
        with pytest.raises(Unproved, match="may score less"):
            prices.check(claim, Clock())


def test_the_argument_refuses_another_space():
    with pytest.raises(Unproved, match="for crews and set-ups"):
        Part(Claim(sm.load("pandey-imperfect").space, 1.0))

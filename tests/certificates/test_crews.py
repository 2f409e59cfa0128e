"""Crews and set-ups: true claims are proved, and no alteration proves a false one."""

import copy
import math
import random
from pathlib import Path

import numpy as np
import pytest
from crews import KINDS, best_score, random_instance

import selmaint_mp as sm
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.certificates.checker.crew_prices import CrewPriceProof
from selmaint_mp.certificates.checker.crews import Part, WeightedSum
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


def _lists(node):
    """Yield every list in a proof."""
    if isinstance(node, list):
        yield node
    for item in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _lists(item)


def _reason(stored):
    try:
        return sm.verify(stored).reason
    except sm.InputError as error:
        return str(error)


@pytest.mark.parametrize("kind", ["identical", "both", "both+structure"])
def test_no_altered_proof_shows_too_much(kind):
    problem = sm.load(random_instance(3, kind))
    stored, rng = sm.certify(problem).to_dict(), random.Random(kind)
    score = -math.log(stored["objective"]) * (1 + 1e-7)
    stored["proof"]["score"] = score
    stored |= {"proved_bound": stored["objective"], "proved_gap": 0.0}
    for attempt in range(40):
        altered = copy.deepcopy(stored)
        for _ in range(attempt % 4):
            own = rng.choice([own for own in _lists(altered["proof"]["cases"][0]) if own])
            k = rng.randrange(len(own))
            if isinstance(own[k], float):
                own[k] = own[k] * rng.choice([0, 0.5, 1.01, 3, 1e9, -1]) + rng.choice([0, 0, 1])
            else:
                del own[k]
        reason = _reason(altered)
        assert reason and "proved_" not in reason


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
        claim = Claim(space, min(score, 1e5), ranges)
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

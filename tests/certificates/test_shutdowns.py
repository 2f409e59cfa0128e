"""The replay of the sets of shutdowns, against exhaustive search."""

import math

import numpy as np
import physics
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.cases import check_argument
from selmaint_mp.certificates.checker.claim import MAX_WORK, Claim
from selmaint_mp.certificates.checker.effort import Exhausted
from selmaint_mp.certificates.checker.paths import PathProof
from selmaint_mp.certificates.checker.shutdowns import ShutdownProof
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.provers.registry import prover_for
from selmaint_mp.clock import Clock
from selmaint_mp.exact.strategy import Strategy

OBJECTIVES = ["min_cost", "max_reliability", "global_criterion"]
ROBUSTNESS = ["scenario", "expected", "absolute", "deviation", "relative"]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("how", ROBUSTNESS[:4])
def test_the_optimum_is_proved_and_never_passed(objective, how):
    data = physics.random_robust(2, objective, how)
    problem, best = sm.load(data), physics.best_robust(data)
    checked = sm.verify(sm.certify(problem).to_dict())
    assert (checked.status, checked.objective) == ("optimal", approx(best))
    assert problem.score_of(checked.proved_bound) <= problem.score_of(best)


def test_no_regret_is_optimal_only_with_proved_references():
    changes = {"objective": "max_reliability", "robustness": "deviation", "periods": 6}
    certificate = sm.certify(sm.load("molaei-insurance", changes)).to_dict()
    assert (sm.verify(certificate).status, certificate["objective"]) == ("optimal", 0)
    certificate["references"][0]["proof"]["score"] *= 1 - 1e-8
    assert "proved_gap" in sm.verify(certificate).reason


def forged_proofs_fail(seed, objective, how, noise):
    """Return False if the instance has no optimum to claim too much of."""
    rng = np.random.default_rng(noise)
    data = physics.random_robust(seed, objective, how)
    for component in data["components"]:
        for field in ("maintenance_cost", "replacement_cost", "premium"):
            component["scenarios"][0][field] = component[field] * rng.choice([0, 0.5, 1, 2])
    try:
        problem = Strategy.of(sm.load(data)).prepared()
        space = problem.space
    except sm.InputError:  # a regret relative to 0
        return False
    scores, violations = space.evaluate(np.indices(space.sizes).reshape(len(space.sizes), -1).T)
    if not (violations == 0).any():
        return False
    best = scores[violations == 0].min()
    prover = prover_for(Statement(problem), best * (1 - 1e-7) or 1.0, [np.zeros_like(space.sizes)])
    prover.root(Clock())
    assert prover.proved < best or prover.proved == 0
    honest = np.array(prover.argue(Claim(space, best), Clock()).prices)
    for spread in (0, 0.01, 0.3, 3):
        prices = honest * rng.lognormal(0, spread, len(honest)) + spread * rng.random() * best / 99
        widths = rng.integers(1, 9, rng.integers(1, 4)).tolist()
        replay = ShutdownProof(work=MAX_WORK, widths=widths, prices=prices.tolist())
        for forged in (replay, PathProof(width=widths[0], prices=prices.tolist())):
            for target in (best * (1 + 1e-14), math.inf):
                with pytest.raises(Unproved) as caught:
                    check_argument(forged, Claim(space, target), Clock())
                assert caught.type is not Exhausted
    return True


@settings(max_examples=12)
@given(
    st.integers(0, 500), st.sampled_from(OBJECTIVES), st.sampled_from(ROBUSTNESS), st.integers(0)
)
def test_no_prices_prove_what_is_false(seed, objective, how, noise):
    forged_proofs_fail(seed, objective, how, noise)

"""The two arguments for networks, honest and altered, against exhaustive search."""

import math

import numpy as np
import pytest
from networks import best_score, random_network

import selmaint_mp as sm
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.cases import check_argument
from selmaint_mp.certificates.checker.claim import MAX_WORK, Claim
from selmaint_mp.certificates.checker.networks import DiagramProof
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.provers import networks, registry
from selmaint_mp.clock import Clock
from selmaint_mp.spaces.network_table import NetworkTable

SEEDS = range(30)


@pytest.fixture(params=["diagram", "decomposition"])
def kind(request, monkeypatch):
    monkeypatch.setattr(registry, "is_one_mesh", lambda _: request.param == "diagram")
    return request.param


def networks_with_optima(seeds):
    for seed in seeds:
        data = random_network(seed, most=5)
        problem = sm.load(data)
        if isinstance(problem.space, NetworkTable):
            yield problem, best_score(data)


def test_the_optimum_is_certified(kind):
    kinds = set()
    for problem, best in networks_with_optima(SEEDS):
        certificate = sm.certify(problem).to_dict()
        checked = sm.verify(certificate)
        assert checked.status == ("infeasible" if best is None else "optimal"), checked
        if best is not None:
            assert checked.objective == pytest.approx(problem.objective_of(best), rel=1e-6)
        kinds.update(case["argument"]["kind"] for case in certificate["proof"]["cases"])
    assert kinds == {kind}


def altered(argument, rng):
    budgets = np.array(argument.budgets)
    changes = {
        "order": tuple(rng.permutation(argument.order).tolist()),
        "budgets": (budgets * rng.lognormal(0, 3, budgets.shape) * rng.integers(2)).tolist(),
        "steps": int(rng.choice([1, 2, 7, 100])),
    }
    return argument.model_copy(update=changes)


def test_no_altered_diagram_proves_a_false_claim():
    rng, tried = np.random.default_rng(0), 0
    for problem, best in networks_with_optima(SEEDS):
        if best is None:
            continue
        for target in (best * (1 + 1e-11) + 1e-200, best + 800, math.inf):
            claim = Claim(problem.space, target)
            prover = networks.MeshProver(Statement(problem), target, [0 * problem.space.sizes])
            honest = prover.argue(claim, Clock())
            for argument in (honest, *(altered(honest, rng) for _ in range(3))):
                tried += 1
                with pytest.raises(Unproved):
                    check_argument(argument, claim, Clock())
    assert tried > 100


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"order": (0, 1, 2, 3, 3)}, "each subsystem once"),
        ({"budgets": ((1.0, -1.0),)}, "negative"),
        ({"work": 10}, "more work"),
        ({"steps": 30_000_000}, "memory"),
    ],
)
def test_a_malformed_argument_is_refused(changes, reason):
    space = sm.generate("mission", family="bridge", seed=1).space
    fields = {"work": MAX_WORK, "order": (0, 1, 2, 3, 4), "budgets": ((1.0, 1.0),), "steps": 9}
    with pytest.raises(Unproved, match=reason):
        DiagramProof(**fields | changes).check(Claim(space, 1e-3), Clock())

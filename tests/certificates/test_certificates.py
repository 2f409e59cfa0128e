"""What the checker accepts, and above all what it does not."""

import copy
import json
import math
import subprocess
import sys

import numpy as np
import physics
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import FAMILIES, best_mission, mission, option, random_mission
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.cases import check_argument
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.certificates.checker.paths import PathProof
from selmaint_mp.certificates.checker.question import question_of
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.provers.patterns import priced
from selmaint_mp.certificates.provers.registry import prover_for
from selmaint_mp.clock import Clock


def stored(certificate):
    return json.loads(json.dumps(certificate.to_dict(), allow_nan=False))


@pytest.fixture(scope="module")
def coal():
    return stored(sm.certify(sm.load("pandey-two-modes")))


@pytest.mark.parametrize("name", sm.bundled())
def test_bundled_optima_are_proved(name):
    problem = sm.load(name)
    result = sm.solve(problem)
    checked = sm.verify(stored(sm.certify(problem, result)))
    assert (checked.valid, checked.status, checked.objective) == (True, "optimal", result.objective)
    assert checked.proved_gap <= 1e-6


@pytest.mark.slow
def test_the_least_time_over_four_missions_is_proved():
    problem = sm.load("pandey-horizon", {"objective": "min_time", "missions": 4})
    checked = sm.verify(stored(sm.certify(problem, time_limit=600)))
    assert (checked.status, checked.objective) == ("optimal", approx(14.4))


def test_a_heuristic_plan_gets_its_proved_gap():
    problem = sm.load("garg-1")
    checked = sm.verify(sm.certify(problem, sm.solve(problem, "priority").plan))
    assert (checked.valid, checked.status) == (True, "feasible")
    assert checked.proved_gap == approx(1 - math.log(0.948573) / math.log(0.909899), abs=1e-4)


def test_a_time_limit_leaves_a_weaker_but_valid_proof():
    problem = sm.load("pandey-horizon")
    certificate = sm.certify(problem, sm.solve(problem), time_limit=0.01)
    checked = sm.verify(certificate)
    assert (checked.valid, checked.status) == (True, "feasible")
    assert checked.proved_bound < checked.solver_bound
    assert "weaker" in certificate.notes[0]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("pandey-two-modes", {"min_reliability": 0.96}),
        ("pandey-multistate", {"min_reliability": 0.958}),
        ("tambe-die-casting", {"min_availability": 0.99}),
        ("eldhadaf-spares", {"min_reliability": 0.9}),
        ("pandey-horizon", {"missions": 3}),
        ("pandey-horizon", {"missions": 4, "limits.time": 5}),
        ("molaei-insurance", {"min_reliability": 0.99, "periods": 8}),
    ],
)
def test_infeasibility_is_proved(name, changes):
    certificate = stored(sm.certify(sm.load(name, changes)))
    assert sm.verify(certificate).status == "infeasible"
    feasible = sm.load(
        name,
        {key: 4 if key == "missions" else 8 for key in changes.keys() & {"missions", "periods"}},
    )
    assert not sm.verify(certificate | {"instance": feasible.to_dict()}).valid


def test_a_system_that_cannot_work():
    parts = [[[option("nothing", 0), option("fix", 0.9, cost=5)]] * 2] * 2
    checked = sm.verify(sm.certify(sm.load(mission(parts, {"cost": 6}))))
    assert (checked.status, checked.objective, checked.proved_bound) == ("optimal", 0, 0)


def argument(certificate):
    return certificate["proof"]["cases"][0]["argument"]


def times(numbers, position, factor):
    numbers[position] *= factor


def claim_more(c):
    c["plan"]["C14"] = "nothing"
    worse = sm.evaluate(sm.load(c["instance"]), c["plan"]).objective
    c["proof"]["score"] = -math.log(worse) * (1 - 1e-7)
    c.update(objective=worse, proved_bound=math.exp(-c["proof"]["score"]), proved_gap=1e-7)


ALTERATIONS = {
    "a worse plan": lambda c: c["plan"].update(C2="nothing"),
    "a worse plan with every figure to match": claim_more,
    "a plan over the limits": lambda c: c["plan"].update(C1="replace"),
    "an unknown action": lambda c: c["plan"].update(C1="polish"),
    "no plan": lambda c: c.update(plan=None),
    "a changed objective": lambda c: c.update(objective=c["objective"] + 1e-7),
    "a changed bound": lambda c: c.update(proved_bound=c["objective"]),
    "a changed gap": lambda c: c.update(proved_gap=0),
    "a claim of infeasibility": lambda c: c["proof"].update(score=None),
    "a loosened limit": lambda c: c["instance"]["limits"].update(time=7.5),
    "a lifted limit": lambda c: c["instance"]["limits"].update(time=None),
    "a changed multiplier": lambda c: times(argument(c)["prices"][0], 1, 0.5),
    "a wrong sign": lambda c: times(argument(c)["prices"][0], 1, -1),
    "a raised floor": lambda c: times(argument(c)["floors"], 2, 1.5),
    "a missing block": lambda c: argument(c)["floors"].pop(),
    "a missing price": lambda c: argument(c)["prices"][0].pop(),
    "a missing case": lambda c: c["proof"]["cases"].clear(),
    "too little work": lambda c: argument(c).update(work=3),
    "huge multipliers": lambda c: argument(c).update(prices=[[1e200] * 3], floors=[1e200] * 5),
}


@pytest.mark.parametrize("alter", ALTERATIONS.values(), ids=ALTERATIONS)
def test_an_altered_certificate_is_not_valid(coal, alter):
    altered = copy.deepcopy(coal)
    alter(altered)
    checked = sm.verify(altered)
    assert sm.verify(coal).valid
    assert (checked.valid, checked.proved_bound) == (False, None)
    assert checked.reason


@pytest.mark.parametrize("missing", [0, 3, -1])
def test_a_missing_number_of_missions(missing):
    certificate = stored(sm.certify(sm.load("pandey-horizon")))
    del certificate["proof"]["cases"][missing]
    assert "missions" in sm.verify(certificate).reason


def test_a_false_reference_is_caught():
    certificate = stored(
        sm.certify(sm.load(physics.random_robust(0, "global_criterion", "absolute")))
    )
    assert sm.verify(certificate).valid
    certificate["references"][0]["proof"]["score"] *= 1.5
    assert not sm.verify(certificate).valid


def test_the_command(cli, coal, tmp_path):
    made = cli("solve", "pandey-two-modes", "--certificate", "c.json", "--json")
    checked = cli("verify", "c.json", "--json")
    assert (made.code, checked.code, checked.json["valid"]) == (0, 0, True)
    assert checked.json["objective"] == made.json["objective"] <= checked.json["proved_bound"]
    text = (tmp_path / "c.json").read_text()
    for content, code, words in [
        (json.dumps(coal | {"objective": 0.99}), 1, "objective is stated"),
        (text[: len(text) // 2], 2, "not valid JSON"),
        (json.dumps(coal | {"format": 4}), 2, "format"),
        (json.dumps(coal | {"proof": []}), 2, "proof"),
        (text.replace('"work": ', '"work": 99999999'), 2, "work"),
        ("[" * 5000, 2, "nested"),
    ]:
        (tmp_path / "bad.json").write_text(content)
        run = cli("verify", "bad.json")
        assert (run.code, words in run.out + run.err) == (code, True), run.err


def test_verifying_loads_no_solver(coal, tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(coal))
    banned = [
        "pyomo",
        "highspy",
        "pyscipopt",
        "moocore",
        "selmaint_mp.exact",
        "selmaint_mp.solving",
    ]
    script = f"import sys; sys.modules.update(dict.fromkeys({banned})); import selmaint_mp.cli"
    run = subprocess.run(
        [sys.executable, "-c", script + "; selmaint_mp.cli.main()", "verify", tmp_path / "c.json"],
        capture_output=True,
        text=True,
    )
    assert (run.returncode, "optimal" in run.stdout) == (0, True), run.stderr


def small_instance(kind, seed):
    """An instance, and its optimal score by exhaustive search (None if it is infeasible)."""
    if kind in FAMILIES:
        data = random_mission(seed, kind)
        return sm.load(data), best_mission(data)
    data = getattr(physics, f"random_{kind}")(seed)
    problem = sm.load(data)
    periods = problem.breaks if problem.scheduled else None
    return problem, physics.best(getattr(physics, kind), data, problem.action_names, periods)


KINDS = st.sampled_from([*FAMILIES, "multistate", "horizon", "opportunity", "spares"])


@given(KINDS, st.integers(0, 500))
def test_the_proved_bound_meets_the_exhaustive_optimum_and_never_passes_it(kind, seed):
    problem, best = small_instance(kind, seed)
    certificate = sm.certify(problem)
    assert sm.verify(stored(certificate)).status == ("infeasible" if best is None else "optimal")
    for goal in () if best is None or math.isinf(best) else (best * (1 + 1e-7) + 1e-200, math.inf):
        prover = prover_for(Statement(problem), goal, [])
        for stage in (prover.start, prover.root, lambda clock, p=prover: p.reach(p.goal, clock)):
            stage(Clock(20))
        assert prover.proved <= best


@given(KINDS, st.integers(0, 500), st.integers(0, 2**32))
def test_no_multipliers_prove_what_is_false(kind, seed, noise):
    problem, best = small_instance(kind, seed)
    if best is None or math.isinf(best):
        return
    target, rng = best * (1 + 1e-7) + 1e-200, np.random.default_rng(noise)
    claim = Claim(problem.space, target)
    found = priced(question_of(claim), Clock(), listing=not problem.scheduled).argument
    honest = found.model_dump()
    for _ in range(5):
        shaken = {
            key: [
                (np.array(row) * rng.lognormal(0, 0.3, np.shape(row))).tolist()
                for row in honest[key]
            ]
            for key in ("prices", "floors", "slopes")
            if rng.random() < 0.7
        }
        forged = found.model_copy(update=shaken)
        with pytest.raises(Unproved):
            check_argument(forged, claim, Clock())


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("width", [1, 3, 50])
def test_merged_paths_never_pass_the_optimum(seed, width):
    problem = sm.load((physics.random_horizon, physics.random_spares)[seed % 2](seed))
    space = problem.space
    count = (2 + int((np.diff(space.members) > 1).sum())) * space.periods
    proof = PathProof(kind="paths", width=width, prices=[0] * count)
    lifted = problem.updated({"min_reliability": None, "objective": "min_cost"})
    if lifted.problem == "spares":
        lifted = lifted.updated({"min_component_reliability": 0.6})
    claim = Claim(lifted.space, sm.solve(lifted, "enumerate").objective)
    with pytest.raises(Unproved):
        check_argument(proof, claim, Clock())

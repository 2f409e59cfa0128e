"""The field `structure` of `horizon` and `spares`: every command honours it, or refuses by name."""

import networks
import numpy as np
import pytest
import structured
from pytest import approx

import selmaint_mp as sm

MAKERS = [structured.random_horizon, structured.random_spares]
TWO_OF_THREE = {"structure": {"k": 2, "of": ["C1", "C2", "C3"]}, "min_reliability": 0.97}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", MAKERS)
def test_a_plan_is_judged_over_every_state_of_the_subsystems(make, seed):
    data = make(seed)
    problem = sm.load(data)
    space = problem.space
    vectors = np.random.default_rng(seed).integers(3, size=(10, len(space.sizes)))
    scores, violations = space.evaluate(vectors)
    spans = enumerate(zip(space.groups[:-1], space.groups[1:], strict=True))
    assert sum(space.part(g, vectors[:, a:b]) for g, (a, b) in spans) == approx(
        space.totals(vectors)
    )
    for vector, score, violation in zip(vectors, scores, violations, strict=True):
        plan = problem.decode(vector)
        found = sm.evaluate(problem, plan)
        (expected,) = structured.outcomes(data, [[own] for own in plan.values()])[2]
        ends = next(v for name, v in found.metrics.items() if name.endswith("_reliabilities"))
        assert ends[-len(expected) :] == approx(expected)
        assert [row["reliability"] for row in sm.over_time(problem, plan, 2).rows[1::2]] == approx(
            ends
        )
        assert found.feasible == (violation == 0) == (not found.violations)
        assert found.objective == approx(score)


@pytest.mark.parametrize("make", MAKERS)
def test_enumeration_and_the_searches_reach_the_optimum(make):
    data = make(1)
    problem, best = sm.load(data), structured.best(data)
    assert sm.solve(problem, "enumerate").objective == approx(best)
    for method in ("tabu", "ga", "de"):
        found = sm.solve(problem, method, seed=0, evaluations=5000, initial=["relaxation"])
        assert best * (1 - 1e-9) <= found.objective <= 1.05 * best


def test_the_benefit_rule_weighs_the_structure():
    problem = sm.load("eldhadaf-spares", TWO_OF_THREE)
    series, alone = sm.load("eldhadaf-spares"), problem.updated({"min_component_reliability": None})
    ruled = sm.solve(alone, "benefit")
    assert ruled.metrics["reliability"] >= 0.97 > 0.9 > ruled.metrics["component_reliability"]
    assert sm.solve(problem, "tsai").plan == sm.solve(series, "tsai").plan  # it sees no system
    plan = {"C1": ["replace"], "C2": ["imperfect"], "C3": ["nothing"]}
    times = np.linspace(0, 12_000, 1201)

    def mean_life(states):
        curves = {
            c.name: first * np.exp(-((speed * (times + age) / c.scale) ** c.shape))
            for c, (first, speed, age) in zip(problem.components, states, strict=True)
        }
        rows = ({name: own[t] for name, own in curves.items()} for t in range(len(times)))
        values = [float(networks.chance(TWO_OF_THREE["structure"], row)) for row in rows]
        return (sum(values) - values[0] / 2) * times[1]

    worn, end = (0.999, 1, 854), 0.999 * np.exp(-((854 / 2600) ** 3))
    gain = mean_life([(0.999, 1, 0), (end + 0.7 * (0.999 - end), 1 / 0.7, 0), worn])
    gain -= mean_life([worn] * 3)
    one = problem.updated({"decisions": 1})
    assert one.worked_example({"plan": plan}) == approx(
        gain / sm.evaluate(one, plan).objective, 1e-4
    )


@pytest.mark.parametrize("make", MAKERS)
def test_whatever_needs_a_series_refuses_by_name(make):
    problem = sm.load(make(1))
    with pytest.raises(sm.InputError, match="structure"):
        sm.solve(problem, formulation="patterns")


@pytest.mark.parametrize("make", MAKERS)
def test_the_model_is_relaxed_and_exported(make, cli, tmp_path):
    data = make(1)
    problem = sm.load(data)
    assert 0 <= sm.relax(problem).bound <= structured.best(data) * (1 + 1e-9)
    sm.save(problem, tmp_path / "plant.json")
    assert cli("export", "plant.json", "--output", "model.lp").code == 0
    assert "network_plane" in (tmp_path / "model.lp").read_text()


def test_a_proof_for_the_series_is_none_for_the_network():
    series = sm.load("eldhadaf-spares", {"min_reliability": 0.85, "decisions": 3})
    forged = sm.certify(series).to_dict()
    forged["instance"]["structure"] = TWO_OF_THREE["structure"]
    assert sm.solve(sm.load(forged["instance"])).objective < forged["objective"]
    try:
        assert not sm.verify(forged).valid
    except sm.InputError as error:
        assert "structure" in str(error)


def test_a_structure_that_is_a_series_changes_nothing():
    problem = sm.load("eldhadaf-spares", {"decisions": 3})
    spelt_out = problem.updated({"structure": {"series": ["C3", "C1", "C2"]}})
    assert sm.solve(spelt_out, "milp").objective == sm.solve(problem).objective


@pytest.mark.parametrize("name", ["horizon", "spares"])
def test_links_go_through_a_workbook(name, tmp_path):
    problem = sm.generate(name, components=15 if name == "horizon" else 5, periods=3, seed=0)
    problem = problem.updated({"structure": structured.bridge(problem.joined[1])})
    sm.template(problem, tmp_path / "plant.xlsx")
    assert sm.load(tmp_path / "plant.xlsx").structure == problem.structure


def test_a_faulty_or_too_large_structure_is_refused():
    with pytest.raises(sm.InputError, match="structure: never uses the subsystem 'C3'"):
        sm.load("eldhadaf-spares", {"structure": {"parallel": ["C1", "C2"]}})
    problem = sm.generate("spares", components=25, periods=2, seed=0)
    with pytest.raises(sm.InputError, match=r"structure: has 25 subsystems .* limits are 24"):
        problem.updated({"structure": {"k": 20, "of": problem.joined[1]}})

"""Lives from failure records and from other packages, and values as NumPy gives them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import selmaint_mp as sm

FAILURES = [212, 305, 348, 420, 466, 531, 610, 788]
RECORDS = {"distribution": "empirical", "failures": FAILURES}
REPLACE = {"name": "replace", "kind": "replace", "use": {"cost": 10}}


class Function:
    def __init__(self, sf):
        self.sf = sf


def mission(life, age=300, **fields):
    component = {"name": "A", "age": age, "life": life, "actions": [REPLACE]}
    subsystems = [{"name": "s", "components": [component]}]
    data = {"format": 1, "problem": "mission", "mission_length": 200, "subsystems": subsystems}
    return sm.load(data | fields)


def opportunity(life):
    costs = {"replace_cost": 100, "replace_time": 1, "failure_cost": 500}
    return sm.load(
        {"format": 1, "problem": "opportunity", "mission_length": 150, "imperfect": False}
        | {"production_rate": 1, "profit": 1, "labour_cost": 1}
        | {"components": [{"name": "A", "life": life, "age": 320} | costs]}
    )


@pytest.mark.parametrize(
    "life", [RECORDS, stats.ecdf(FAILURES), Function(stats.ecdf(FAILURES).sf.evaluate)]
)
def test_the_life_that_a_replacement_loses_on_a_step_curve(life):
    result = sm.solve(opportunity(life))
    assert (result.status, result.plan) == ("optimal", {"A": "replace"})
    assert result.objective == approx(102 + 100 * (np.mean(FAILURES[2:]) - 320) / np.mean(FAILURES))


def test_a_new_part_may_be_dead_on_arrival():
    life = Function(lambda t: 0.9 * np.exp(-((t / 1300) ** 2.3)))
    result = sm.solve(mission(life))
    assert (result.plan, result.objective) == ({"A": "nothing"}, approx(0.926112, abs=1e-6))
    assert sm.evaluate(mission(life), {"A": "replace"}).objective == approx(life.sf(200))


def test_negative_lives_are_cut_off_with_a_note():
    life = stats.norm(400, 250)
    found = sm.evaluate(mission(life), {"A": "replace"})
    assert found.objective == approx(life.sf(200) / life.sf(0))
    assert "negative lives" in found.notes[0]


@pytest.mark.parametrize(
    ("life", "age", "warning"),
    [
        (RECORDS, 580, None),
        (RECORDS, 600, "a failure is taken as certain"),
        (RECORDS | {"censored": [1000]}, 790, None),
        (RECORDS | {"censored": [1000]}, 810, "no failure is counted"),
        (Function(lambda t: np.where(t < 400, 1, 0.2)), 5000, "no failure is counted"),
        (Function(lambda t: np.interp(t, [0, 400], [1, 0.2])), 300, "no failure is counted"),
        (Function(lambda t: np.interp(t, [0, 400], [1, 0.2])), 100, None),
        (stats.uniform(0, 500), 600, "a failure is taken as certain"),
        (stats.lognorm(1, scale=50), 5000, None),
    ],
)
def test_an_age_beyond_the_records_gets_a_warning(life, age, warning):
    notes = sm.solve(mission(life, age)).notes
    assert [("'A'" in note and warning in note) for note in notes] == [True] * bool(warning)


@pytest.mark.parametrize(
    "life",
    [
        RECORDS | {"censored": [300, 900]},
        stats.ecdf(stats.CensoredData(FAILURES, right=[300, 900])),
    ],
)
def test_records_are_saved_and_certified(life, tmp_path):
    problem = mission(life, limits={"cost": 5})
    sm.save(problem, tmp_path / "saved.json")
    assert sm.load(tmp_path / "saved.json") == problem
    checked = sm.verify(sm.certify(problem))
    assert (checked.status, checked.objective) == ("optimal", approx(4 / 8))


def test_records_in_a_campaign(tmp_path):
    sm.save(mission(RECORDS, limits={"cost": 5}), tmp_path / "plant.json")
    (tmp_path / "study.toml").write_text(
        'format = 1\ninstances = ["plant.json"]\nmethods = ["auto"]'
    )
    assert sm.campaign(tmp_path / "study.toml").results[0].objective == approx(3 / 7)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 9))]
)
def test_a_horizon_on_records_against_all_plans(seed):
    rng = np.random.default_rng(seed)
    imperfect = {"name": "imperfect", "kind": "imperfect", "use": {"cost": 4, "time": 1}}
    components = [
        {"name": name, "failure_cost": 60, "age": 50, "actions": [imperfect, REPLACE]}
        | {"life": RECORDS | {"failures": [0, *(rng.weibull(2.5, 12) * 300).round(-1)]}}
        for name in "AB"
    ]
    problem = sm.load(
        {"format": 1, "problem": "horizon", "operating_time": 480, "missions": 4, "p": 5}
        | {"subsystems": [{"name": "s", "components": components}], "limits": {"time": 3}}
    )
    best = sm.solve(problem, "enumerate").objective
    result = sm.solve(problem)
    assert (result.status, result.objective) == ("optimal", approx(best))
    assert sm.verify(sm.certify(problem, result)).status == "optimal"
    low, high = sm.simulate(problem, result, confidence=0.9999).interval
    assert low < best < high


@pytest.mark.parametrize(
    "fitter",
    ["Weibull", "Exponential", "LogNormal", "LogLogistic", "KaplanMeier", "GeneralizedGamma"],
)
@pytest.mark.slow
def test_the_fitters_of_lifelines(fitter):
    model = getattr(pytest.importorskip("lifelines"), f"{fitter}Fitter")()
    with pytest.raises(sm.InputError, match="call its method fit"):
        mission(model)
    model.fit([*FAILURES, 300, 450], [1] * 8 + [0] * 2)
    problem = mission(model)
    assert sm.evaluate(problem, {}).objective == approx(model.predict(500) / model.predict(300))
    assert fitter == "GeneralizedGamma" or sm.load(problem.to_dict()) == problem


@pytest.mark.parametrize(
    ("life", "message"),
    [
        (RECORDS | {"failures": []}, "life.failures"),
        (RECORDS | {"failures": [3, -1]}, r"life.failures\[1\]"),
        (
            RECORDS | {"location": 3},
            "takes failures, or failures and censored, or ages and survival",
        ),
        ({"distribution": "empirical", "ages": [1, 2], "survival": [0.5]}, "1 values for 2 ages"),
        ({"distribution": "empirical", "ages": [2, 1], "survival": [0.5, 0]}, "ages: must rise"),
        ({"distribution": "empirical", "ages": [1, 2], "survival": [0, 0.5]}, "must never rise"),
        (RECORDS | {"censored": [900]}, "'A' has an infinite mean.*never falls to 0"),
    ],
)
def test_faulty_records_are_refused(life, message):
    with pytest.raises(sm.InputError, match=message):
        opportunity(life)


def test_numpy_values_are_read_as_pythons_own():
    changes = {"subsystems.s.k": np.int64(1), "subsystems.s.components.A.working": np.True_}
    given = mission(RECORDS | {"failures": np.array(FAILURES)}, np.float32(300)).updated(changes)
    assert given == mission(RECORDS)
    with pytest.raises(sm.InputError, match=r"k .*integer"):
        given.updated({"subsystems.s.k": np.float64(1.5)})


def test_a_field_of_one_instance_can_be_given_to_another():
    first = mission(RECORDS, mission_length={"distribution": "lognormal", "mu": 4, "sigma": 0.5})
    assert mission(first.components[0].life, mission_length=first.mission_length) == first


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
@pytest.mark.parametrize(
    "life",
    [RECORDS | {"censored": [300.125]}, RECORDS | {"failures": [600]}, stats.ecdf(FAILURES[1:])],
)
def test_records_go_through_a_table(life, suffix, tmp_path):
    problem = mission(life)
    sm.template(problem, tmp_path / f"plant.{suffix}")
    read = sm.load(tmp_path / f"plant.{suffix}", {"mission_length": 200})
    assert read.components[0].life == problem.components[0].life


def test_a_comma_among_records_is_not_guessed_at(tmp_path):
    table = 'subsystem,component,distribution,failure ages\ns,A,empirical,"{}"\n'
    (tmp_path / "plant.csv").write_text(table.format("212, 305.5 400"))
    read = sm.load(tmp_path / "plant.csv", {"mission_length": 9})
    assert read.components[0].life.failures == (212, 305.5, 400)
    (tmp_path / "plant.csv").write_text(table.format("212,305"))
    with pytest.raises(sm.InputError, match="'212,305' is not one number"):
        sm.load(tmp_path / "plant.csv", {"mission_length": 9})


@pytest.mark.filterwarnings("error")
def test_a_dataframe_is_read_like_a_table():
    frame = pd.DataFrame(
        [
            {"component": "A", "distribution": "empirical", "failure_ages": np.array(FAILURES)},
            {"component": "B", "distribution": "weibull", "shape": 2, "scale": 500},
        ]
    ).assign(subsystem="s", age=[300, 0], working=[True, False], replace_cost=10)
    for given in (frame, frame.set_index(["subsystem", "component"]), frame.convert_dtypes()):
        problem = sm.load(given, {"mission_length": 200})
        assert sm.evaluate(problem, {}).objective == approx(3 / 7)
    with pytest.raises(sm.InputError, match=r"DataFrame.*age"):
        sm.load(frame.assign(age=[300, -1]), {"mission_length": 200})
    with pytest.raises(sm.InputError, match="DataFrame"):
        sm.load(pd.DataFrame())

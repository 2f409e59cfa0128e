"""What a person sees of a result."""

import json

import pytest
from click.testing import CliRunner
from oracles import option

import selmaint_mp as sm
from selmaint_mp.certificates import make
from selmaint_mp.cli import selmaint

NAMES = ["Crossover valve XV-402", "High-pressure membrane feed pump with a soft starter P-201A"]


@pytest.fixture
def plant(tmp_path):
    """Each crew has exactly the mean time of its one job."""
    use = {"time": 4, "cost": 12500, "spare parts": 2, "crane hours": 1.25, "permits": 1}
    options = [option("nothing", 0.5), option("replace", 0.9, **use) | {"deviation": {"time": 1}}]
    data = {
        "format": 1,
        "problem": "mission",
        "limits": {"time": 12},
        "confidence": {"time": 0.95},
        "crews": [{"name": name, "time": 4} for name in ("Own fitters", "Contractor")],
        "subsystems": [{"name": n, "components": [{"name": n, "options": options}]} for n in NAMES],
    }
    (tmp_path / "plant.json").write_text(json.dumps(data))
    return str(tmp_path / "plant.json")


def test_a_result_fits_80_columns_and_loses_no_cell(plant):
    shown = CliRunner().invoke(selmaint, ["solve", plant], env={"COLUMNS": "80"}).stdout
    assert max(map(len, shown.splitlines())) <= 80
    assert "Components, continued" in shown and "…" not in shown
    assert set(
        CliRunner()
        .invoke(selmaint, ["solve", plant], env={"COLUMNS": None})
        .stdout.split("status")[0]
        .replace("─", " ")
        .split()
    ) <= set(shown.split())


def test_the_summary_gives_the_chance_that_every_crew_finishes(plant):
    metrics = sm.solve(sm.load(plant)).metrics
    assert metrics["time_chance"] > 0.95
    assert metrics["crews_chance"] == pytest.approx(0.25)


def test_a_null_lifts_a_confidence(plant):
    assert not sm.load(plant, {"confidence.time": None}).confidence


def test_a_refused_certificate_does_not_cost_the_plan(plant, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise sm.InputError("certificate: no argument covers this")

    monkeypatch.setattr(make, "certify", refuse)
    proof, saved = tmp_path / "proof.json", tmp_path / "result.json"
    words = ["solve", plant, "--certificate", str(proof), "--output", str(saved)]
    run = CliRunner().invoke(selmaint, words)
    assert run.exit_code == 0 and "no certificate was written" in run.stderr
    assert sm.load_result(saved).objective == pytest.approx(0.81)
    assert not proof.exists()

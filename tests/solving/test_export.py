"""Exported files, read back by a solver or by LaTeX, and compared with exhaustive search."""

import itertools
import math
import re
import shutil
import subprocess

import physics
import pyomo.environ as pyo
import pyscipopt
import pytest
from oracles import best_mission, mission, option, random_mission
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.models.typesetting.markdown import mathematics
from selmaint_mp.search import Search

ODD = r"\input{x} 50% & $a_b$ #1 ~^ <b>*c*</b> [d](e) | `f` é β 泵"


def optimum(path, notes, fixed=None):
    """The file's optimum by SCIP, mapped back as its header says. None if it is infeasible."""
    other = pyscipopt.Model()
    other.hideOutput()
    other.readProblem(str(path))
    if fixed:
        (var,) = (var for var in other.getVars() if var.name == fixed)
        other.chgVarLb(var, 1)
    other.optimize()
    if other.getStatus() == "infeasible":
        return None
    return eval(notes[1].partition(" = ")[2], {"exp": math.exp, "objective": other.getObjVal()})


@pytest.mark.filterwarnings("error")
def test_every_single_fixing_of_an_exported_model_is_right(tmp_path):
    problem, path = sm.load("pandey-imperfect"), tmp_path / "whole.lp"
    notes, actions, best = sm.export(problem, path), problem.action_names, {}
    for picked in itertools.product(*actions.values()):
        plan = dict(zip(actions, picked, strict=True))
        found = sm.evaluate(problem, plan)
        for pair in plan.items():
            best[pair] = max(best.get(pair, 0), found.objective * found.feasible)
    assert len(best) == 25
    for (component, action), reliability in best.items():
        found = optimum(path, notes, f"choose({component},{action})")
        assert found == (approx(reliability, rel=1e-9) if reliability else None)


def test_a_model_that_is_reduced_on_request_says_so(cli, tmp_path):
    cli("export", "pandey-imperfect", "--output", "whole.mps")
    assert "reduced" not in (tmp_path / "whole.mps").read_text()
    for name in ("small.mps", "small.lp", "small.nl", "small.tex", "small.md"):
        with pytest.warns(UserWarning, match="The model is reduced"):  # to standard error
            assert cli("export", "pandey-imperfect", "--dominance", "--output", name).code == 0
        assert "The model is reduced" in (tmp_path / name).read_text("utf-8")[:1500]
    assert (tmp_path / "small.mps").stat().st_size < (tmp_path / "whole.mps").stat().st_size


def test_a_model_past_the_size_limit_is_reduced_and_says_so(tmp_path):
    pump = [option(f"a{j}", 0.1 + j / 50, cost=j) for j in range(4)]
    problem, path = sm.load(mission([[pump] * 14], {"cost": 10})), tmp_path / "wide.lp"
    with pytest.warns(UserWarning, match="within the size limit"):
        notes = sm.export(problem, path, "patterns")
    assert "The model is reduced" in path.read_text()
    assert optimum(path, notes) == approx(sm.solve(problem).objective)
    with pytest.raises(sm.InputError, match="without dominance"):
        sm.export(problem, path, "patterns", dominance=False)


def test_merged_states_are_declared(tmp_path):
    problem, path = sm.load("eldhadaf-spares", {"decisions": 3}), tmp_path / "spares.lp"
    with pytest.warns(UserWarning, match="states are merged"):
        notes = sm.export(problem, path)
    assert "The model is reduced" in path.read_text()
    assert optimum(path, notes) == approx(sm.solve(problem, "enumerate").objective)


def test_a_huge_horizon_is_refused_before_any_search(monkeypatch, tmp_path):
    data = physics.random_horizon(0) | {"missions": 60}
    one = physics.components(data)[0]
    data["subsystems"] = [
        {"name": f"S{i}", "components": [one | {"name": f"C{i}"}]} for i in range(2000)
    ]
    problem = sm.load(data)
    monkeypatch.setattr(Search, "offer", lambda *_: pytest.fail("it was searched"))
    with pytest.raises(sm.InputError, match="too large"):
        sm.export(problem, tmp_path / "huge.lp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("formulation", ["patterns", "outer", "chain"])
@pytest.mark.parametrize("family", ["tiny", "costly", "on_limit"])
@pytest.mark.parametrize("seed", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_a_file_is_safe_at_awkward_scales(formulation, family, seed, tmp_path):
    data = random_mission(seed, family)
    problem, path, best = sm.load(data), tmp_path / "model.lp", best_mission(data)
    notes = sm.export(problem, path, formulation)
    notes[1] = notes[1].replace("exp(-", "(")  # compare losses, which keep their digits
    assert optimum(path, notes) == (best and approx(best, rel=1e-5, abs=0))


def most_profit(problem):
    model = sm.build_model(problem, "patterns")
    model.objective.deactivate()
    model.profit = pyo.Objective(expr=100 - model.use["cost"] - 90 * model.loss, sense=pyo.maximize)
    model.add_component(ODD, pyo.Constraint(expr=model.choose["C3", "replace"] == 0, doc=ODD))
    return model


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_edited_model_is_exported_as_edited(suffix, tmp_path):
    problem, path = sm.load("pandey-imperfect"), tmp_path / f"model{suffix}"
    notes = sm.export(problem, path, most_profit)
    assert optimum(path, notes) == approx(sm.solve(problem, model=most_profit(problem)).objective)


def test_users_text_stays_text_in_markdown(tmp_path):
    sm.export(sm.load("pandey-imperfect", {"name": ODD}), tmp_path / "model.md", most_profit)
    lines = [
        line for line in (tmp_path / "model.md").read_text("utf-8").splitlines() if "泵" in line
    ]
    assert len(lines) == 2
    for line in lines:
        unescaped = re.sub(r"\\.|\*\*", "", line)
        assert not set(unescaped) & set("$<>*[]|`&#")


def test_formulas_hold_nothing_that_markdown_would_consume():
    written = mathematics(r"\{a\}\, v^*_s < |T| \\ \mathrm{b}_{i}")
    spelt = r"\lbrace a\rbrace \thinspace v^\ast _s \lt \vert T\vert \cr \mathrm{b} _ {i}"
    assert written == spelt


SMALL = {
    "pandey-imperfect": ({}, ["patterns", "outer", "piecewise", "chain", "minlp", most_profit]),
    "pandey-multistate": ({"imperfect": False}, ["patterns", "chain", "minlp"]),
    "tambe-die-casting": ({}, [None]),
    "pandey-horizon": ({"missions": 3}, ["network", "minlp"]),
    "eldhadaf-spares": ({"decisions": 3}, ["network", "minlp"]),
    "molaei-insurance": ({"periods": 3}, ["network", "minlp"]),
}
DOCUMENTS = [
    pytest.param(name, own, marks=() if own is most_profit else pytest.mark.slow)
    for name, (_, formulations) in SMALL.items()
    for own in formulations
]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(("name", "formulation"), DOCUMENTS)
def test_latex_compiles_whatever_the_names(name, formulation, tmp_path):
    problem = sm.load(name, SMALL[name][0] | {"name": ODD})
    sm.export(problem, tmp_path / "model.tex", formulation)
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "model.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout


def printed_by(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    return subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL).stdout


def test_glpk_solves_the_file_of_a_bridge(tmp_path):
    problem = sm.generate("mission", family="bridge", components=10, redundancy=2, actions=3)
    notes = sm.export(problem, path := tmp_path / "bridge.lp")
    log = printed_by("glpsol", "--lp", path)
    assert "INTEGER OPTIMAL" in log
    names = {"exp": math.exp, "objective": float(re.findall(r"mip = +(\S+)", log)[-1])}
    assert eval(notes[1].partition(" = ")[2], names) == approx(sm.solve(problem).objective)


def test_cbc_keeps_long_names(tmp_path):
    data = mission([[[option("nothing", 0.5), option("b" * 50, 0.9, time=1)]]], {"time": 1})
    data["subsystems"][0]["components"][0]["name"] = "a" * 50
    data["crews"] = [{"name": "c" * 50 + end, "time": 2} for end in "12"]
    sm.export(sm.load(data), path := tmp_path / "long.lp")
    printed_by("cbc", "-import", path, "-solve", "-solu", tmp_path / "found")
    assert "choose(aaa" in (tmp_path / "found").read_text()

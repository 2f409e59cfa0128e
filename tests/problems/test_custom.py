"""A problem of a user's own: registering it, what it gets, and when it is called optimal."""

import itertools
import json
import math
import random
import sys
from pathlib import Path
from typing import Literal

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.problems import registry
from selmaint_mp.problems.origins import load_source

EXAMPLE = Path(__file__).parents[2] / "formulations/own_problem/opportunistic_replacement.py"
ACTIONS = ["nothing", "fix"]


@pytest.fixture(autouse=True)
def empty_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    monkeypatch.setattr(registry, "_origins", {})


@pytest.fixture
def example():
    return load_source(str(EXAMPLE))


def replacement(periods=6, occasion=5, costs=(3, 4, 1), lives=(2, 3, 4)):
    parts = [
        {"name": f"P{i}", "cost": cost, "life": life}
        for i, (cost, life) in enumerate(zip(costs, lives, strict=True))
    ]
    head = {"format": 1, "problem": "replacement"}
    return head | {"periods": periods, "occasion_cost": occasion, "parts": parts}


def cheapest(data):
    """Try every sequence of every part."""
    periods = range(data["periods"])

    def allowed(part):
        runs = [set(range(s, s + part["life"])) for s in range(len(periods) - part["life"] + 1)]
        sets = (set(c) for k in range(len(periods) + 1) for c in itertools.combinations(periods, k))
        return [(part["cost"] * len(s), s) for s in sets if all(s & run for run in runs)]

    return min(
        sum(cost for cost, _ in plan)
        + data["occasion_cost"] * len(set().union(*(times for _, times in plan)))
        for plan in itertools.product(*map(allowed, data["parts"]))
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_example_agrees_with_exhaustive_search(example, seed):
    rng = random.Random(seed)
    unit = (1, 1e-8, 1e6)[seed % 3]
    costs = [unit * rng.randint(0, 9) for _ in range(3)]
    data = replacement(5, unit * rng.randint(1, 12), costs, [rng.randint(1, 6) for _ in range(3)])
    for method in ("auto", "milp", "minlp", "enumerate"):
        result = sm.solve(sm.load(data), method)
        assert (result.status, result.objective) == ("optimal", approx(cheapest(data), abs=0))


def test_the_example_is_short_and_prints_its_gaps(example, capsys):
    assert len(EXAMPLE.read_text("utf-8").splitlines()) <= 150
    example.main(periods=20, seconds=0.2)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    # Only the parts with lives of 18 and 11 are due, and one occasion serves both.
    assert rows[1] == ["auto", "optimal", "55", "0.0%"]
    assert [row[0] for row in rows[2:]] == ["tabu", "ga"]


@pytest.mark.slow
def test_the_published_optimum(example):
    result = sm.solve(example.example(100))
    assert (result.status, result.objective) == ("optimal", 615)


@pytest.mark.parametrize("method", ["de", "ga", "tabu"])
def test_a_heuristic_finds_a_plan_and_claims_nothing(example, method):
    problem = sm.load(replacement())
    result = sm.solve(problem, method, iterations=30)
    assert (result.status, result.bound) == ("feasible", None)
    assert sm.evaluate(problem, result.plan).objective == result.objective
    assert result.objective >= cheapest(replacement())


def test_the_genetic_algorithm_crosses_components(example):
    def best(crossover):
        plain = {"repair": False, "local_search": False, "mutation": 0, "crossover": crossover}
        result = sm.solve(example.example(30), "ga", iterations=20, parameters=plain)
        return result.objective

    assert best(1) < best(0)


def test_compare_and_sweep(example):
    problem, best = sm.load(replacement()), cheapest(replacement())
    study = sm.compare(problem, ["auto", "tabu"], formulations=["occasions"], iterations=20)
    assert study.settings["bound"] == approx(best)
    (row,) = study.tables["formulations"]
    assert (row["variables"], row["reduced"], row["proved"]) == (3 * 6 * 2 + 6, "no", True)
    assert cheapest(replacement(6, 0)) < row["root_bound"] <= best + 1e-6
    rows = sm.sweep(problem, {"occasion_cost": [0, 9]}).rows
    assert [row["objective"] for row in rows] == [cheapest(replacement(6, d)) for d in (0, 9)]


def test_an_exported_model_has_the_same_optimum(example, tmp_path):
    import highspy

    sm.export(sm.load(replacement()), tmp_path / "model.lp")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == approx(cheapest(replacement()))


def test_the_commands_take_a_plugin(cli):
    Path("own.json").write_text(json.dumps(replacement()))
    assert "--plugin" in cli("solve", "own.json").err
    run = cli("solve", "own.json", "--plugin", EXAMPLE, "--json")
    assert (run.json["status"], run.json["objective"]) == ("optimal", cheapest(replacement()))
    assert cli("--plugin", EXAMPLE, "evaluate", "own.json").code == 1
    assert "occasion_cost" in cli("schema", "replacement", "--plugin", EXAMPLE).out
    run = cli("solve", "own.json", "--set", "parts.P1.life=0")
    assert run.code == 2 and "own.json: parts[1].life" in run.err


@pytest.mark.parametrize(
    ("text", "said"),
    [(None, "no such file"), ("x = 1", "registers no problem"), ("1 / 0", "ZeroDivisionError")],
)
def test_a_bad_plugin(cli, text, said):
    if text:
        Path("own.py").write_text(text)
    run = cli("list", "--plugin", "own.py")
    assert run.code == 2 and "own.py: " in run.err and said in run.err


def test_a_campaign_runs_in_workers_and_notices_an_edit(cli):
    Path("own.json").write_text(json.dumps(replacement()))
    Path("study.toml").write_text('format = 1\ninstances = ["own.json"]\n')
    source = EXAMPLE.read_text("utf-8")
    doubled = source.replace("self.occasion_cost *", "2 * self.occasion_cost *")
    for text, occasion in ((source, 5), (doubled, 10)):
        Path("own.py").write_text(text, "utf-8")
        run = cli("campaign", "study.toml", "--plugin", "own.py", "--workers", 1, "--json")
        (row,) = run.json["tables"]["runs"]
        assert (row["status"], row["objective"]) == ("optimal", cheapest(replacement(6, occasion)))


def test_an_installed_package_needs_no_plugin(tmp_path, monkeypatch):
    (tmp_path / "own_package.py").write_text(
        EXAMPLE.read_text("utf-8").replace("@sm.register\n", ""), "utf-8"
    )
    info = tmp_path / "own_package-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: own_package\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[selmaint_mp.problems]\nreplacement = own_package:Replacement\nbroken = own_package:No\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    try:
        assert sm.load(replacement()).breaks == 6
        with pytest.raises(sm.InputError, match="entry point broken = own_package:No"):
            sm.load({"format": 1, "problem": "broken"})
    finally:
        sys.modules.pop("own_package", None)


@pytest.mark.parametrize(
    ("call", "feature"),
    [
        (sm.certify, "certificate"),
        (sm.pareto, "pareto"),
        (sm.options, "options"),
        (sm.relaxed_plan, "relaxed plan"),
        (sm.ignoring_insurance, "insurance"),
        (lambda problem: sm.over_time(problem, {}), "over time"),
        (lambda problem: sm.generate(problem.problem), "generator"),
        (lambda problem: sm.solve(problem, "priority"), "priority"),
        (lambda problem: sm.solve(problem, dominance=True), "dominance"),
    ],
)
def test_what_it_cannot_have_is_refused_by_name(example, call, feature):
    with pytest.raises(sm.InputError, match=feature) as refusal:
        call(sm.load(replacement()))
    assert "replacement" in str(refusal.value)


def test_a_problem_on_an_existing_space_gets_its_engine_and_certificates():
    known = sm.generate("opportunity", components=6)

    @sm.register
    class Renamed(type(known)):
        problem: Literal["renamed"]

    problem = sm.load(known.to_dict() | {"problem": "renamed"})
    result = sm.solve(problem)
    assert (result.status, result.objective) == ("optimal", sm.solve(known, "enumerate").objective)
    assert sm.verify(sm.certify(problem, result)).status == "optimal"


class Repairs(sm.CustomProblem):
    """Fixing a and b uses all 8 hours and leaves 9. Fixing c, as a descent does, leaves 11."""

    problem: Literal["repairs"]
    hours: float = 8
    min_reliability: float = 0  # named like a limit, but added to the objective

    def choices(self):
        return dict.fromkeys("abc", ACTIONS)

    def evaluate(self, plans):
        cost = (1 - plans) @ [6, 5, 9] + self.min_reliability
        return cost, plans @ [4, 4, 6] - self.hours

    def knapsack(self, risk=(6, 5, 9), hours=None):
        model = pyo.ConcreteModel()
        model.choose = x = pyo.Var(list("abc"), ACTIONS, domain=pyo.Binary)
        model.one = pyo.Constraint(list("abc"), rule=lambda _, c: sum(x[c, :]) == 1)
        used = 4 * x["a", "fix"] + 4 * x["b", "fix"] + 6 * x["c", "fix"]
        model.limit = pyo.Constraint(expr=used <= (self.hours if hours is None else hours))
        left = sum(r * x[c, "nothing"] for r, c in zip(risk, "abc", strict=True))
        model.objective = pyo.Objective(expr=left + self.min_reliability)
        return model


def repairs(claim, edit=None, **changes):
    class Formulated(Repairs):
        @sm.formulation(claim)
        def model(self):
            model = self.knapsack(**changes)
            if edit:
                edit(model)
            return model

    return Formulated


def continuous(model):
    model.choose.domain = pyo.UnitInterval


def squared(model):
    model.objective.expr += model.choose["a", "fix"] * model.choose["c", "fix"]


@pytest.mark.parametrize(
    "kind",
    [
        repairs("exact"),
        repairs("exact", continuous),
        repairs("exact", squared),
        repairs("relaxation", hours=14),
        repairs("relaxation", risk=(5, 5, 5)),
    ],
)
def test_a_true_claim_proves_the_optimum(kind):
    result = sm.solve(kind())
    assert (result.status, result.objective, result.bound) == ("optimal", 9, approx(9))
    assert sm.solve(kind(hours=-1)).status in ("infeasible", "unknown")


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(
    ("kind", "said"),
    [
        (repairs("approximation"), "declared an approximation"),
        (repairs("exact", hours=14), "breaks a limit"),
        (repairs("exact", risk=(6, 5, 8)), "at 8 and the evaluator at 9"),
        (repairs("exact", hours=4), "rules out a feasible plan"),
        (repairs("relaxation", risk=(60, 50, 90)), "rules out a feasible plan"),
        (repairs("relaxation", hours=-1), "rules out a feasible plan"),
    ],
)
def test_without_a_true_claim_there_is_no_bound(kind, said, method):
    result = sm.solve(kind(), method, time_limit=0.6 if method == "auto" else None)
    assert (result.status, result.bound) == ("feasible", None)
    assert said in " ".join(result.notes)


def test_only_a_claim_makes_an_instance_infeasible():
    assert sm.solve(repairs("exact")(hours=-1)).status == "infeasible"
    assert sm.solve(repairs("approximation")(hours=-1), "milp").status == "unknown"


def test_a_cost_of_nothing_is_not_optimal_without_a_claim():
    result = sm.solve(Repairs(hours=14), time_limit=0.3)
    assert (result.status, result.objective, result.bound) == ("feasible", 0, None)
    with pytest.raises(sm.InputError, match=r"add a method .* @sm\.formulation"):
        sm.solve(Repairs(), "milp")


def test_a_changed_model_has_no_bound():
    problem = repairs("exact")()
    model = sm.build_model(problem)
    model.choose["a", "fix"].fix(0)
    result = sm.solve(problem, model=model)
    assert (result.status, result.objective, result.bound) == ("feasible", 11, None)


def test_a_sweep_takes_no_field_for_a_limit():
    rows = sm.sweep(repairs("exact")(), {"min_reliability": [0, 1]}).rows
    assert [row["objective"] for row in rows] == [9, 10]


def test_a_reliability_is_maximised():
    class Reliable(repairs("exact", risk=(6e-8, 5e-8, 9e-8))):
        objective_name = "reliability"

        def evaluate(self, plans):
            loss, violation = super().evaluate(plans)
            return np.exp(-1e-8 * loss), violation

    result = sm.solve(Reliable())
    assert (result.status, -math.log(result.objective)) == ("optimal", approx(9e-8, abs=1e-15))


def disjunction(model):
    model.either = Disjunction(expr=[[model.choose[c, "fix"] == 0] for c in "ab"])


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (disjunction, "either is a Disjunction"),
        (lambda model: model.objective.set_sense(pyo.maximize), "minimises cost"),
        (lambda model: model.del_component("choose"), r"add the variable choose\[component, act"),
    ],
)
def test_a_faulty_model_says_what_to_change(edit, said):
    with pytest.raises(sm.InputError, match=said):
        sm.solve(repairs("exact", edit)())


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (lambda n: np.zeros(n), r"must return \(objective, violation\)"),
        (lambda n: (np.full(n, np.nan), np.zeros(n)), "NaN"),
        (lambda n: (np.full(n, -1), np.zeros(n)), "add a constant"),
    ],
)
def test_a_faulty_evaluator_says_what_to_change(answer, said):
    class Faulty(Repairs):
        def evaluate(self, plans):
            return answer(len(plans))

    with pytest.raises(sm.InputError, match=f"Faulty.evaluate: .*{said}"):
        sm.solve(Faulty(), "tabu")


@pytest.mark.filterwarnings("ignore:Field name")
def test_register_says_what_to_add():
    class Empty(sm.CustomProblem):
        problem: Literal["empty"]

    class Bare(sm.Problem):
        problem: Literal["bare"]

    class Nameless(Repairs):
        problem: str

    class BuiltIn(Repairs):
        problem: Literal["mission"]

    class Twin(Repairs):
        pass

    class Hiding(Repairs):
        breaks: int

    assert sm.register(Repairs) is sm.register(Repairs) is Repairs
    for kind, said in [
        (Empty, r"add the method choices\(self\).*add the method evaluate\(self, plans\)"),
        (Bare, "add CustomProblem as its base class"),
        (Nameless, "add its name"),
        (BuiltIn, "'mission' is taken by the package"),
        (Twin, "'repairs' is taken by Repairs"),
        (Hiding, "'breaks' hides"),
        (dict, "needs a subclass of CustomProblem"),
    ]:
        with pytest.raises(sm.InputError, match=said):
            sm.register(kind)
    with pytest.raises(sm.InputError, match="needs its claim"):
        sm.formulation(Repairs.knapsack)

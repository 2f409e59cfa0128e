import functools
import json

import pytest
from pytest import approx

import selmaint_mp as sm
from selmaint_mp.heuristics.parameters import KINDS

OTHER_VALUES = {
    "de": {
        "strategy": "rand2exp",
        "mutation": 0.3,
        "crossover": 0.1,
        "improve_every": 1,
    },
    "ga": {
        "selection": "roulette",
        "tournament_size": 5,
        "crossover": 0.3,
        "crossover_operator": "uniform",
        "mutation": 0.01,
        "mutation_decay": True,
        "elitism": 0,
        "distinct": False,
        "improved_children": 1,
    },
    "tabu": {
        "tenure": 30,
        "min_tenure": 5,
        "patience": 3,
        "penalty_growth": 3,
        "penalty_decay": 0.2,
    },
}
for values in OTHER_VALUES.values():
    values.update(iterations=1, repair=False, local_search=False)
for name in ("de", "ga"):
    OTHER_VALUES[name].update(population=9, first_population="uniform")


@functools.cache
def run(method, **parameters):
    problem = sm.generate("mission", components=16, seed=2)
    too_much = problem.decode(problem.space.sizes - 1)  # so that there is something to repair
    length = {"iterations": {"de": 16, "ga": 8, "tabu": 60}[method]}
    return sm.solve(problem, method, initial=[too_much], parameters=length | parameters)


@pytest.mark.parametrize("method", KINDS)
def test_every_parameter_changes_the_run_and_is_recorded(method):
    def course(result):
        return [(point["evaluations"], point["objective"]) for point in result.history]

    assert OTHER_VALUES[method].keys() == KINDS[method].model_fields.keys()
    for name, value in OTHER_VALUES[method].items():
        result = run(method, **{name: value})
        assert course(result) != course(run(method)), name
        assert result.statistics["parameters"] == run(method).statistics["parameters"] | {
            name: value
        }


@pytest.mark.parametrize("method", KINDS)
def test_the_recorded_values_repeat_the_run(method):
    first = run(method)
    recorded = json.loads(json.dumps(first.to_dict()))["statistics"]["parameters"]
    again = run.__wrapped__(method, **recorded)
    assert (again.plan, again.statistics) == (first.plan, first.statistics)


@pytest.mark.parametrize(
    ("name", "method", "preset", "objective"),
    [
        ("tambe-die-casting", "de", "paper", 219580.564492),
        ("tambe-die-casting", "ga", "paper", 126207.345854),
    ],
)
def test_a_seeded_run_of_a_papers_preset_is_that_of_the_first_release(
    name, method, preset, objective
):
    result = sm.solve(sm.load(name), method, preset=preset, seed=1, iterations=3)
    assert result.objective == approx(objective, rel=1e-9)


def test_a_functions_arguments_are_its_parameters():
    seen = []

    def mine(task, cooling=0.9, steps=10):
        seen.append((cooling, steps))

    problem = sm.load("garg-1")
    result = sm.solve(problem, functools.partial(mine, steps=3), parameters={"cooling": 0.5})
    assert seen == [(0.5, 3)]
    assert result.statistics["parameters"] == {"cooling": 0.5, "steps": 3}
    with pytest.raises(sm.InputError, match=r"'heat' is unknown.*cooling, steps"):
        sm.solve(problem, mine, parameters={"heat": 1})


@pytest.mark.parametrize(
    ("method", "parameters", "message"),
    [
        ("de", {"F": 0.5}, "'F' is unknown.*crossover.*mutation.*strategy"),
        ("de", {"mutation": 2.5}, "mutation: must be less than 2"),
        ("de", {"strategy": "best"}, "best1bin"),
        ("de", {"strategy": "rand2bin", "population": 5}, "at least 6"),
        ("ga", {"mutation": float("nan")}, "mutation"),
        ("ga", {"repair": "no"}, "repair: must be a valid boolean"),
        ("ga", {"elitism": 99}, "more than the population"),
        ("ga", {"selection": "roulette", "tournament_size": 3}, "no effect"),
        ("ga", [1], "must map names"),
        ("tabu", {"tenure": 2, "min_tenure": 3}, "more than the tenure"),
        ("milp", {"tenure": 2}, "does not apply"),
    ],
)
def test_faulty_parameters_are_refused(method, parameters, message):
    with pytest.raises(sm.InputError, match=message):
        sm.solve(sm.load("garg-1"), method, parameters=parameters)


def test_on_the_command_line(cli):
    flags = "--method de --preset paper --evaluations 250 --parameter mutation=0.5 --json"
    statistics = cli("solve", "garg-1", *flags.split()).json["statistics"]
    assert (statistics["evaluations"], statistics["parameters"]["mutation"]) == (250, 0.5)

"""Each component's reliability over time."""

import numpy as np
import pytest
from pytest import approx

import selmaint_mp as sm


def curves(problem, plan, points=3):
    """Return the system's reliabilities, and the components' by time and component."""
    tables = sm.over_time(problem, plan, points).tables
    own = [row["reliability"] for row in tables["component_reliability"]]
    system = [row["reliability"] for row in tables["reliability"]]
    return system, np.reshape(own, (len(system), len(problem.action_names)))


@pytest.mark.parametrize(
    ("name", "plan"),
    [
        ("pandey-two-modes", {"C2": "replace", "C4": "replace"}),
        ("pandey-horizon", {"C2": ["replace", "nothing", "imperfect_1"]}),
        ("tambe-die-casting", {"C8": "repair"}),
        ("eldhadaf-spares", {"C1": ["imperfect", "replace"] * 5}),
        ("molaei-insurance", {"II": ["nothing", "maintain", "replace"] * 8}),
    ],
)
def test_the_components_make_up_the_system(name, plan):
    problem = sm.load(name)
    system, own = curves(problem, plan)
    sizes = [len(s.components) for s in getattr(problem, "subsystems", ())] or [1] * own.shape[1]
    failures = np.multiply.reduceat(1 - own, np.cumsum([0, *sizes[:-1]]), axis=1)
    assert (1 - failures).prod(axis=1) == approx(system, rel=1e-6)


def test_a_new_part_follows_its_weibull_curve_and_a_failed_one_stays_down():
    problem = sm.load("pandey-imperfect")
    _, own = curves(problem, {"C2": "replace"})
    new, times = problem.components[1], np.linspace(0, problem.mission_length, 3)
    assert own[:, 1] == approx(np.exp(-((times / new.scale) ** new.shape)))
    assert own[:, 2].tolist() == [0, 0, 0]


def test_a_multistate_component_works_while_it_has_capacity():
    _, own = curves(sm.load("pandey-multistate"), {"C1": "state_1"})
    assert own[:, 0] == approx(np.exp([0, -0.125, -0.25]))


def test_the_plot_has_each_curve():
    problem, plan = sm.load("eldhadaf-spares"), {"C1": ["replace"] * 10}
    lines = sm.plots.components(problem, plan).lines[:3]
    assert approx(curves(problem, plan, 21)[1]) == np.array([line.get_ydata() for line in lines]).T
    with pytest.raises(sm.InputError, match="no scenario"):
        sm.plots.components(problem, plan, "S1")

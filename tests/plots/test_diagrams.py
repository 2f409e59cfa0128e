"""A diagram is read back from its wires and boxes, and must be the system that it stands for."""

import itertools

import numpy as np
import pytest
from oracles import mission, option
from scipy.sparse.csgraph import connected_components

import selmaint_mp as sm
from selmaint_mp.plots.shapes import BOX_HEIGHT, BOX_WIDTH

BRIDGE = {"S0": ["in", "a"], "S1": ["a", "out"], "S2": ["in", "b"], "S3": ["b", "out"]}
STRUCTURES = {
    "series": None,
    "paths": {"paths": [["S0", "S1"], ["S2", "S3"], ["S0", "S4", "S3"], ["S2", "S4", "S1"]]},
    "nested": {"series": ["S0", {"parallel": ["S1", {"series": ["S2", "S3"]}, "S4"]}]},
    "bridge": BRIDGE | {"S4": ["a", "b"]},
    "twins and a tail": BRIDGE | {"S2": ["a", "in"], "S3": ["out", "z"], "S4": ["a", "z"]},
    "stages": {"S0": ["in", "a"], "S1": ["a", "z"], "S2": ["a", "b"], "S3": ["b", "a"]}
    | {"S4": ["out", "b"]},
}


def system(form):
    structure = STRUCTURES[form]
    if structure and "S0" in structure:
        structure = {"source": "in", "sink": "out", "links": structure}
    parts = [[[option("down", 0), option("up", 1)]]] * 5
    return sm.load(mission(parts, {}, structure=structure))


def touching(points, boxes):
    """Which points lie in which boxes, each given by two opposite corners."""
    points = np.asarray(points)[..., None, :]
    return np.all((points >= boxes[:, 0] - 1e-9) & (points <= boxes[:, 1] + 1e-9), axis=-1)


def conducts(ax):
    """Whether the wires and the boxes that say "up" join the diagram's two ends."""
    wires = [
        np.array(pair) for w in ax.collections[0].get_segments() for pair in itertools.pairwise(w)
    ]
    half = np.array([BOX_WIDTH, BOX_HEIGHT]) / 2
    up = [np.array(t.get_position()) for t in ax.texts if t.get_text().endswith("\nup")]
    frames = [p.get_bbox().get_points() for p in ax.patches if p.get_width() > BOX_WIDTH + 0.01]
    solid = [np.array([centre - half, centre + half]) for centre in up]
    solid += [frame for frame in frames if up and touching(up, frame[None]).any()]
    ends = [
        np.array([point, point]) for wire in wires if np.ptp(wire, axis=0).all() for point in wire
    ]
    straight = [np.sort(wire, axis=0) for wire in wires if not np.ptp(wire, axis=0).all()]
    # A slanting wire is its two ends, which are joined to each other.
    parts = np.array(ends + straight + solid)
    joined = touching(parts, parts).any(axis=1)
    joined[range(0, len(ends), 2), range(1, len(ends), 2)] = True
    labels = connected_components(joined, directed=False)[1]
    corners = parts[:, :, 0]
    return labels[corners[:, 0].argmin()] == labels[corners[:, 1].argmax()]


@pytest.mark.parametrize("form", STRUCTURES)
def test_the_drawing_conducts_exactly_when_the_system_works(form):
    problem = system(form)
    ax = sm.plots.blocks(problem, dict.fromkeys(problem.action_names, "up"))
    boxes = [(text, text.get_text().split("\n")[0]) for text in ax.texts if "\n" in text.get_text()]
    for actions in itertools.product(["down", "up"], repeat=5):
        plan = dict(zip(problem.action_names, actions, strict=True))
        for text, name in boxes:
            text.set_text(f"{name}\n{plan[name]}")
        assert conducts(ax) == (sm.evaluate(problem, plan).objective == 1), plan


def test_the_boxes_of_a_grid_do_not_overlap():
    problem = sm.generate("mission", components=24, redundancy=2, family="grid")
    frames = [p.get_bbox() for p in sm.plots.network(problem, {}).patches if p.get_height() > 0.5]
    assert len(frames) == 12
    assert not any(a.overlaps(b) for a, b in itertools.combinations(frames, 2))


def test_failed_components_are_marked_and_actions_are_words():
    problem = sm.load("pandey-two-modes")
    ax = sm.plots.blocks(problem, {"C14": "imperfect_1"})
    texts = {text.get_text(): np.array(text.get_position()) for text in ax.texts}
    assert "C14\nimperfect, level 1" in texts
    centres = {words.split("\n")[0]: place for words, place in texts.items()}
    failed = [centres[c.name] for c in problem.components if not c.working]
    offsets = ax.lines[0].get_xydata() - failed
    assert len(failed) == 3 and np.all(np.abs(offsets) < [BOX_WIDTH / 2, BOX_HEIGHT / 2])


LONG = [
    "Hochdruck-Speisewasserpumpe WP-2041 (Reserve Nord)",
    "WWWWWWWWWWWWWWWWWWWWWWWWWWWWWW",
    "V1",
]


def plant(**fields):
    options = [option("nothing", 0.5), option("overhaul in the workshop", 0.9, time=2)]
    components = [{"name": name, "options": options} for name in LONG]
    subsystems = [{"name": "Feed water of the northern boiler house", "components": components}]
    problem = sm.load({"format": 1, "problem": "mission", "subsystems": subsystems} | fields)
    return problem, sm.solve(problem).plan


def assert_each_name_is_whole_and_inside_a_patch(ax, names):
    ax.figure.draw_without_rendering()
    patches = [patch.get_window_extent().padded(1) for patch in ax.patches]
    for name in names:
        (text,) = [t for t in ax.texts if "".join(name.split()) in "".join(t.get_text().split())]
        corners = text.get_window_extent().corners()
        assert any(all(patch.contains(*corner) for corner in corners) for patch in patches), name


def test_long_names_fit_their_boxes():
    links = {"Feed water of the northern boiler house": ["condenser hot well", "drum"]}
    problem, plan = plant(
        structure={"source": "condenser hot well", "sink": "drum", "links": links}
    )
    assert_each_name_is_whole_and_inside_a_patch(sm.plots.network(problem, plan), [*LONG, *links])


def test_the_gantt_chart_names_its_jobs_and_set_ups():
    setups = [
        {"name": "Drain and flush the line", "components": LONG, "use": {"time": 0.4}},
        {"name": "Permit", "components": LONG, "use": {"cost": 5}},
    ]
    ax = sm.plots.gantt(*plant(crews=[{"name": "day", "time": 24}], setups=setups))
    assert_each_name_is_whole_and_inside_a_patch(ax, [*LONG, setups[0]["name"]])
    assert "Permit (set-up, at 0.4)" in ax.texts[-1].get_text()

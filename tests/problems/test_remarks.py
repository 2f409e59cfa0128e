"""What every output of an instance says about it."""

import selmaint_mp as sm


def says_so(notes):
    return any("mission_length leaves the tabulated components" in note for note in notes)


def test_a_new_mission_length_is_said_to_leave_tabulated_components_alone():
    tabulated = sm.generate("mission", components=4)
    before, after = sm.solve(tabulated), sm.solve(tabulated.updated({"mission_length": 500}))
    assert after.objective == before.objective
    assert says_so(after.notes) and not says_so(before.notes)
    assert says_so(sm.sweep(tabulated, {"mission_length": [10, 20]}).notes)


def test_only_the_tabulated_components_are_named():
    data = sm.generate("mission", components=2, family="physics").to_dict()
    assert not says_so(sm.load(data).remarks())
    given = {"name": "valve", "options": [{"name": "nothing", "reliability": 0.9}]}
    data["subsystems"].append({"name": "valves", "components": [given]})
    assert "(valve)" in sm.load(data).remarks()[0]

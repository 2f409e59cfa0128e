"""Garg & Singh, and Pandey (2014) ch. 2 and 3, against values from a separate program."""

import pytest
from pytest import approx

import selmaint_mp as sm


def limits(cost, time, **more):
    return {"limits.cost": cost, "limits.time": time} | more


def column(result, name):
    return [row[name] for row in result.details["components"]]


OPTIMA = [
    ("garg-1", {}, 0.948573),
    ("garg-1", {"survival": "conditional"}, 0.955315),
    ("garg-2", {}, 0.993460),
    ("garg-2", {"survival": "conditional"}, 0.994939),
    ("pandey-imperfect", limits(None, 16), 0.892487),
    ("pandey-imperfect", limits(None, 12), 0.858894),
    ("pandey-imperfect", limits(None, 9), 0.796909),
    ("pandey-imperfect", limits(None, 9, hazard_exponent="1/m"), 0.802906),
    ("pandey-imperfect", {}, 0.729280),
    ("pandey-imperfect", {"hazard_exponent": "1/m"}, 0.727501),
    ("pandey-imperfect", limits(25, 6), 0.635367),
    ("pandey-imperfect", limits(None, 9, imperfect=False), 0.775300),
    ("pandey-imperfect", {"imperfect": False}, 0.614008),
    ("pandey-imperfect", {"effect": "age_reduction"}, 0.732436),
    ("pandey-imperfect", {"effect": "hazard_adjustment"}, 0.881603),
    ("pandey-two-modes", {}, 0.950920),
    ("pandey-two-modes", {"coupling": 1}, 0.950975),
    ("pandey-two-modes", {"coupling": 5}, 0.946185),
    ("pandey-two-modes", limits(400, None), 0.961022),
    ("pandey-two-modes", limits(500, 13), 0.962606),
    ("pandey-two-modes", limits(500, 13, imperfect=False), 0.962542),
    ("pandey-two-modes", limits(100, 3), 0.912263),
]


@pytest.mark.parametrize("formulation", [None, "outer"])
@pytest.mark.parametrize(("name", "changes", "optimum"), OPTIMA)
def test_optimum(name, changes, optimum, formulation):
    result = sm.solve(sm.load(name, changes), formulation=formulation)
    assert result.status == "optimal"
    assert result.objective == approx(optimum, abs=6e-7)
    assert result.objective <= result.bound <= result.objective + 1e-6


@pytest.mark.parametrize(("name", "changes", "optimum"), [o for o in OPTIMA if not o[1]])
def test_optimum_of_the_product_form(name, changes, optimum):
    result = sm.solve(sm.load(name), "minlp")
    assert (result.status, result.solver) == ("optimal", "scip")
    assert result.objective == approx(optimum, abs=6e-7)


@pytest.mark.parametrize(
    ("name", "order", "repaired", "reliability"),
    [
        ("garg-1", ["C1.1", "C2.1", "C3.4", "C1.3"], "C3.4", 0.909899),
        ("garg-2", ["C2.1", "C3.4", "C2.5", "C3.3", "C1.2"], "C1.2", 0.954172),
    ],
)
def test_priority_rule(name, order, repaired, reliability):
    result = sm.solve(sm.load(name), "priority", threshold=0.65)
    assert [(row["component"], row["action"]) for row in result.details["work_list"]] == [
        (c, "minimal_repair" if c == repaired else "replace") for c in order
    ]
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == approx(reliability, abs=6e-7)


def test_age_threshold_turns_a_repair_into_a_replacement():
    assert sm.solve(sm.load("garg-1"), "priority", age_threshold=75).plan["C3.4"] == "replace"


def test_characteristic_constants_and_ages():
    result = sm.solve(sm.load("pandey-imperfect", limits(None, 9)))
    assert column(result, "m") == approx([1.8126, 2.6582, 0.7515, 2.3047], abs=6e-5)
    assert column(result, "effective_age") == approx([7.8071, 0, 0, 12.8936], abs=6e-5)


def replace(*numbers):
    return {f"C{n}": "replace" for n in numbers}


TABLE_3_2 = replace(2, 3, 4, 5, 6, 7, 9, 10) | {"C11": "imperfect_1", "C14": "imperfect_1"}
TABLE_3_3 = replace(2, 4, 7, 9, 10) | {"C14": "imperfect_1"}
TABLE_3_4 = replace(*range(1, 11)) | {"C14": "minimal_repair"}
TABLE_3_5 = replace(*range(1, 8), 9, 10) | {
    "C8": "imperfect_1",
    "C11": "imperfect_2",
    "C14": "imperfect_2",
}


@pytest.mark.parametrize(
    ("changes", "plan", "reliability", "cost"),
    [
        ({}, TABLE_3_3, 0.95092, 250),
        ({"coupling": 1}, TABLE_3_3, 0.95097, 250),
        ({"coupling": 5}, TABLE_3_3, 0.94619, 250),
        ({"coupling": 5, "coupling_frozen": True}, TABLE_3_3, 0.94938, 250),
        (limits(400, None), TABLE_3_2, 0.96040, 397),
        (limits(500, 13), TABLE_3_5, 0.96257, 484),
        (limits(500, 13, imperfect=False), TABLE_3_4, 0.96208, 464),
    ],
)
def test_printed_plans_of_chapter_3(changes, plan, reliability, cost):
    found = sm.evaluate(sm.load("pandey-two-modes", changes), plan)
    assert found.feasible
    assert found.objective == approx(reliability, abs=6e-6)
    assert found.metrics["cost"] == cost

"""A parameter that the objective holds changes the problem that a certificate is about."""

import pytest

import selmaint_mp as sm


@pytest.mark.parametrize("name", ["failure_cost", "shutdown_cost"])
def test_a_changed_cost_is_certified_as_the_instance_with_that_cost(name):
    problem = sm.generate("horizon", components=3, periods=3)
    model = sm.build_model(problem)
    for cost in model.component(name).values():
        cost.set_value(500)
    path = name if name == "shutdown_cost" else f"subsystems.*.components.*.{name}"
    optimum = sm.solve(problem.updated({path: 500}), "enumerate").objective

    checked = sm.verify(sm.certify(problem, sm.solve(problem, model=model)))

    assert checked.status == "optimal"
    assert checked.objective == pytest.approx(optimum, rel=1e-9)

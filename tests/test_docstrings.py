"""Each public function explains its parameters and its result, and its example runs."""

import doctest
import inspect

import matplotlib.pyplot as plt
import pytest

import selmaint_mp as sm
from selmaint_mp.problems import registry

FUNCTIONS = [
    member
    for module in (sm, sm.plots)
    for member in (getattr(module, name) for name in module.__all__)
    if inspect.isfunction(member)
]
every_function = pytest.mark.parametrize(
    "function", FUNCTIONS, ids=lambda function: f"{function.__module__}.{function.__name__}"
)


@every_function
def test_the_parameters_and_the_result_are_explained(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    assert [name for name in signature.parameters if f"{name}: " not in text] == []
    assert ("Returns:" in text) == (signature.return_annotation not in (None, "None"))


@every_function
def test_the_example_runs(function, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
    plt.switch_backend("agg")
    names = {"sm": sm, "__name__": __name__}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(function), names, "", None, 0)
    outcome = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert outcome.attempted > 0
    assert outcome.failed == 0
